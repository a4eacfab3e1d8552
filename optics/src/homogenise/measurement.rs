//! A fill's medium, tabulated against each formula that grades the fill.

use super::coefficients::{Coefficients, MaterialPair};
use super::endless_field::{Budget, EndlessField};
use super::statistics::PathStatistics;
use glam::DMat3;
use msgeo_scene::preparation::Watch;
use msgeo_scene::recorded::GradingAxis;
use rayon::prelude::*;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Knots in a phase function's inverse cumulative distribution.
pub(super) const QUANTILES: usize = 257;
/// Nodes along each axis of a table that has no, one, two and three axes.
pub(super) const SIDES: [usize; 4] = [1, 9, 5, 4];
/// A medium replaces a field only up to these values of [`Measurement::anisotropy`] and
/// [`Measurement::tail`].
const MOST_ANISOTROPY: f64 = 0.2;
const MOST_TAIL: f64 = 2.5;
/// With fewer, the coefficients are uncertain by over 4 %.
const LEAST_ENCOUNTERS: f64 = 3000.0;

/// Why a medium would be a poor approximation of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Paths met too few surfaces.
    Sparse,
    /// Light spreads faster in some directions.
    Aligned,
    /// Lattices and clusters leave corridors, along which light runs far.
    Corridors,
    /// Light diffuses between the coarsest features, and long paths would be needed to see them.
    ScalesApart,
    /// The coefficients change too abruptly along an axis of the table.
    Abrupt,
}

/// A field's medium. For a graded field it is a table, with an axis for each slowly varying formula.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The two materials.
    pub materials: MaterialPair,
    /// How many nodes lie along each axis.
    pub side: usize,
    /// With the first axis running fastest.
    pub nodes: Vec<Coefficients>,
    /// The cosines of deflection at even steps of their distribution, from backward to forward.
    pub quantiles: Vec<f64>,
    /// How many encounters deflected a path by each whole number of degrees, rounded down.
    pub deflections: [u32; 180],
    /// How many encounters were traced.
    pub encounters: f64,
    /// The norm of the departure from isotropic spreading.
    pub anisotropy: f64,
    /// The mean squared length of flights, over that of exponential ones with the same mean.
    pub tail: f64,
    /// The field's period, or its correlation length.
    pub spacing: f64,
}

/// The points of the table at which a medium is measured.
pub(super) struct Nodes {
    /// How many lie along each axis.
    side: usize,
    /// For each node, the index and the value of the parameter that replaces each grading formula.
    pub(super) fixed: Vec<Vec<(usize, f64)>>,
    pub(super) is_for_report: bool,
}

impl Nodes {
    /// Over the whole range of each axis or, if `at` gives their values, there alone.
    pub(super) fn new(grading_axes: &[GradingAxis], at: Option<&[f64]>) -> Self {
        let side = if at.is_some() { 1 } else { SIDES[grading_axes.len()] };
        let fixed = |node: usize| -> Vec<_> {
            let value = |axis: usize, [low, high]: [f64; 2]| {
                let step = (node / side.pow(axis as u32) % side) as f64;
                at.map_or_else(|| low + (high - low) * step / (side - 1) as f64, |at| at[axis])
            };
            let each = grading_axes.iter().enumerate();
            each.map(|(axis, grading)| (grading.parameter, value(axis, grading.range))).collect()
        };
        let fixed = (0..side.pow(grading_axes.len() as u32)).map(fixed).collect();
        Self { side, fixed, is_for_report: at.is_some() }
    }
}

impl Measurement {
    /// `None` if the watch stops it.
    pub(super) fn new(field: &EndlessField, nodes: &Nodes, watch: Watch) -> Option<Self> {
        let Nodes { side, ref fixed, is_for_report } = *nodes;
        let count = fixed.len();
        let (batches, encounters, work) = match (is_for_report, count) {
            // One point is for a report. A picture needs only 1 % in the transport mean free path.
            (true, _) => (16, 1e5, 2e8),
            (false, 1) => (4, 6e4, 2e8),
            (false, _) => (1, (5e5 / count as f64).max(1.5e4), 6e8 / count as f64),
        };
        let budget = Budget { encounters, work };
        let all = Budget { encounters: encounters * batches as f64, ..budget };
        let fractions: Vec<_> =
            (0..count).into_par_iter().map(|node| field.fraction(&fixed[node], all)).collect();
        // In thousandths of a job.
        let done = AtomicUsize::new(0);
        let trace = |job: usize| {
            let (node, counted) = (job / batches, Cell::new(0));
            field.trace(&fixed[node], fractions[node], budget, job as u64, |share| {
                let own = (share * 1000.0) as usize;
                let more = own - counted.replace(own);
                let all = done.fetch_add(more, Ordering::Relaxed) + more;
                more == 0 && own > 0 || watch(all as f64 / (1000 * count * batches) as f64)
            })
        };
        let jobs = (0..count * batches).into_par_iter().with_max_len(1);
        let mut traced = jobs.map(trace).collect::<Option<Vec<_>>>()?.into_iter();
        let statistics_by_node: Vec<_> = (0..count)
            .filter_map(|_| traced.by_ref().take(batches).reduce(PathStatistics::merge))
            .collect();
        Some(Self::of_statistics(&statistics_by_node, side, field))
    }

    fn of_statistics(
        statistics_by_node: &[PathStatistics],
        side: usize,
        field: &EndlessField,
    ) -> Self {
        let encounters: f64 =
            statistics_by_node.iter().map(|statistics| statistics.encounters).sum();
        let weight = |statistics: &PathStatistics| statistics.encounters / encounters.max(1.0);
        let departure = |kind: usize| {
            let pooled = statistics_by_node
                .iter()
                .map(|statistics| statistics.departures()[kind] * weight(statistics));
            pooled.sum::<DMat3>().to_cols_array().iter().map(|part| part * part).sum::<f64>().sqrt()
        };
        let mut cosines: Vec<_> =
            statistics_by_node.iter().flat_map(|statistics| &statistics.cosines).copied().collect();
        cosines.sort_unstable_by(f32::total_cmp);
        let mut deflections = [0; 180];
        for cosine in &cosines {
            deflections[(cosine.clamp(-1.0, 1.0).acos().to_degrees() as usize).min(179)] += 1;
        }
        Self {
            materials: field.materials,
            side,
            nodes: statistics_by_node
                .iter()
                .map(|statistics| statistics.coefficients(&field.materials))
                .collect(),
            quantiles: quantiles(&cosines),
            deflections,
            encounters,
            anisotropy: departure(0).max(departure(1)),
            tail: statistics_by_node
                .iter()
                .map(|statistics| statistics.tail() * weight(statistics))
                .sum(),
            spacing: field.spacing,
        }
    }

    /// The mean cosine of the phase function, interpolated linearly between its quantiles.
    pub fn mean_cosine(&self) -> f64 {
        let middles = self.quantiles.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        middles.sum::<f64>() / (QUANTILES - 1) as f64
    }

    /// The node that scatters most.
    pub fn densest(&self) -> &Coefficients {
        self.nodes
            .iter()
            .max_by(|a, b| a.transport.total_cmp(&b.transport))
            .expect("there is a node")
    }

    /// Why the medium cannot replace its field, if there is a reason.
    pub fn flaw(&self) -> Option<Flaw> {
        // Noise alone gives a departure of about this.
        let noise = 20.0 / self.encounters.max(1.0).sqrt();
        [
            (self.encounters < LEAST_ENCOUNTERS, Flaw::Sparse),
            (self.anisotropy > MOST_ANISOTROPY.hypot(noise), Flaw::Aligned),
            (self.tail > MOST_TAIL, Flaw::Corridors),
            (self.densest().transport * self.spacing > 2.0, Flaw::ScalesApart),
            (self.is_abrupt(), Flaw::Abrupt),
        ]
        .into_iter()
        .find_map(|(holds, flaw)| holds.then_some(flaw))
    }

    /// Whether linear interpolation between nodes would badly miss the square root of the scattering.
    fn is_abrupt(&self) -> bool {
        let root = |node: usize| (self.nodes[node].transport / self.densest().transport).sqrt();
        let strides =
            (0..3).map(|axis| self.side.pow(axis)).filter(|stride| *stride < self.nodes.len());
        strides.into_iter().any(|stride| {
            let is_inner = |node: &usize| (1..self.side - 1).contains(&(node / stride % self.side));
            let second_difference =
                |node| root(node - stride) + root(node + stride) - 2.0 * root(node);
            (0..self.nodes.len()).filter(is_inner).any(|node| second_difference(node).abs() > 0.5)
        })
    }
}

/// Each knot is the mean of the cosines nearest to it, so that their overall mean is kept.
fn quantiles(sorted: &[f32]) -> Vec<f64> {
    let edge =
        |half_steps: usize| (half_steps * sorted.len() / (2 * QUANTILES - 2)).min(sorted.len());
    let knot = |index: usize| {
        let near = &sorted[edge((2 * index).saturating_sub(1))..edge(2 * index + 1)];
        let sum: f64 = near.iter().copied().map(f64::from).sum();
        let nearest = || sorted.get(edge(2 * index)).map_or(1.0, |cosine| f64::from(*cosine));
        if near.is_empty() { nearest() } else { sum / near.len() as f64 }.clamp(-1.0, 1.0)
    };
    (0..QUANTILES).map(knot).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::homogenise::coefficients::Dielectric;

    /// A sound measurement of one axis, with these transport coefficients at its nodes.
    fn graded(transports: &[f64]) -> Measurement {
        let air = Dielectric { ior: 1.0, absorption: [0.0; 3], roughness: 0.0 };
        let node = |&transport: &f64| Coefficients {
            fraction: 0.3,
            transport,
            absorption: [0.0; 3],
            along: [1.0; 3],
            encounters: 1.0,
            segments: 2.0,
            loss: 0.0,
        };
        Measurement {
            materials: MaterialPair { fill: air, background: air },
            side: transports.len(),
            nodes: transports.iter().map(node).collect(),
            quantiles: vec![0.0; QUANTILES],
            deflections: [0; 180],
            encounters: 1e6,
            anisotropy: 0.0,
            tail: 1.0,
            spacing: 1.0,
        }
    }

    #[test]
    fn quantiles_keep_the_mean_cosine_of_a_forward_peak() {
        let cosines =
            Vec::from_iter((0..100_000).map(|at| 1.0 - 2.0 * (1.0 - at as f32 / 1e5).powi(9)));
        let measured = Measurement { quantiles: quantiles(&cosines), ..graded(&[1.0]) };
        assert!((measured.mean_cosine() - 0.8).abs() < 1e-4);
        assert!(measured.quantiles.is_sorted());
    }

    #[test]
    fn each_flaw_is_found() {
        let sound = graded(&[0.0, 0.25, 1.0]);
        assert_eq!(sound.flaw(), None);
        assert_eq!(Measurement { encounters: 100.0, ..sound.clone() }.flaw(), Some(Flaw::Sparse));
        assert_eq!(Measurement { anisotropy: 0.3, ..sound.clone() }.flaw(), Some(Flaw::Aligned));
        assert_eq!(Measurement { tail: 3.0, ..sound.clone() }.flaw(), Some(Flaw::Corridors));
        assert_eq!(Measurement { spacing: 3.0, ..sound }.flaw(), Some(Flaw::ScalesApart));
        assert_eq!(graded(&[0.0, 0.0, 1.0]).flaw(), Some(Flaw::Abrupt));
    }

    #[test]
    fn anisotropy_within_the_noise_of_a_short_measurement_is_no_flaw() {
        assert_eq!(
            Measurement { anisotropy: 0.3, encounters: 4000.0, ..graded(&[1.0]) }.flaw(),
            None
        );
    }
}
