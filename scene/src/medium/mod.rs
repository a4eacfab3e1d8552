//! The scattering medium that can stand for a clear fill, measured from the field itself. Not a
//! stable interface.
//!
//! Coefficients are those of a medium with the index of the fill's background.

mod boundary;
mod choice;
mod kept;
mod specimen;
mod tally;

pub use crate::preparation::Watch;
pub use boundary::{Boundary, fresnel, turned};
pub use choice::Survey;
pub(crate) use choice::{Candidate, background, is_clear, mean_chord};
pub use fastrand::Rng as Random;

use crate::formula::Control;
use glam::DMat3;
use rayon::prelude::*;
use specimen::{Effort, Specimen};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use tally::Tally;

/// Knots in a phase function's inverse distribution.
const QUANTILES: usize = 257;
/// Nodes along each axis of a table over no, one, two and three controls.
const SIDES: [usize; 4] = [1, 9, 5, 4];
/// A medium stands for a field only up to these values of [`Measurement::anisotropy`] and
/// [`Measurement::tail`].
const MOST_ANISOTROPY: f64 = 0.2;
const MOST_TAIL: f64 = 2.5;
/// With fewer, the coefficients are uncertain by over 4 %.
const LEAST_ENCOUNTERS: f64 = 3000.0;

/// A clear material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Phase {
    /// The index of refraction.
    pub ior: f64,
    /// For each unit of length.
    pub absorption: [f64; 3],
    /// Of its surface.
    pub roughness: f64,
}

/// What is inside a field, and what is around it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Materials {
    pub fill: Phase,
    pub background: Phase,
}

impl Materials {
    /// The fill, or else the background.
    pub fn phase(&self, in_fill: bool) -> Phase {
        if in_fill { self.fill } else { self.background }
    }

    /// How much more light the mixture holds than its background alone would.
    pub fn capacity(&self, fraction: f64) -> f64 {
        1.0 + fraction * ((self.fill.ior / self.background.ior).powi(2) - 1.0)
    }
}

/// A medium at one place. Rates are for each unit of length.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    /// The fill's share of the volume.
    pub fraction: f64,
    /// One over the transport mean free path.
    pub transport: f64,
    /// For red, green and blue.
    pub absorption: [f64; 3],
    /// The transport mean free path along x, y and z, over their mean.
    pub along: [f64; 3],
    /// Meetings with a particle, or with whatever else lies between two flights.
    pub encounters: f64,
    /// Reflections and refractions.
    pub segments: f64,
    /// The share of light that one particle absorbs, in the darkest channel.
    pub loss: f64,
}

/// Why a medium would be a poor likeness of a field.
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
    /// The coefficients change too abruptly with what grades them.
    Abrupt,
}

/// A field's medium, for each value of what grades it.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The two materials.
    pub materials: Materials,
    /// How many nodes lie along each control.
    pub side: usize,
    /// With the first control running fastest.
    pub nodes: Vec<Coefficients>,
    /// The cosines of deflection at even steps of their distribution, from backward to forward.
    pub quantiles: Vec<f64>,
    /// How many encounters turned a path by each whole number of degrees, rounded down.
    pub deflections: [u32; 180],
    /// How many encounters were traced.
    pub encounters: f64,
    /// The norm of the departure from isotropic spreading.
    pub anisotropy: f64,
    /// The flights' mean square over that of exponential ones.
    pub tail: f64,
    /// The length over which the field's pattern repeats or forgets itself.
    pub spacing: f64,
}

/// Where a medium is measured.
struct Nodes {
    /// How many lie along each control.
    side: usize,
    /// For each, the value of the parameter that stands for each control.
    held: Vec<Vec<(usize, f64)>>,
    is_for_report: bool,
}

impl Nodes {
    /// Over the whole range of each control or, if `at` gives their values, there alone.
    fn new(controls: &[Control], at: Option<&[f64]>) -> Self {
        let side = if at.is_some() { 1 } else { SIDES[controls.len()] };
        let held = |node: usize| -> Vec<_> {
            let value = |axis: usize, [low, high]: [f64; 2]| {
                let step = (node / side.pow(axis as u32) % side) as f64;
                at.map_or_else(|| low + (high - low) * step / (side - 1) as f64, |at| at[axis])
            };
            let each = controls.iter().enumerate();
            each.map(|(axis, control)| (control.parameter, value(axis, control.range))).collect()
        };
        let held = (0..side.pow(controls.len() as u32)).map(held).collect();
        Self { side, held, is_for_report: at.is_some() }
    }
}

impl Measurement {
    /// `None` if the watch stops it.
    fn new(specimen: &Specimen, nodes: &Nodes, watch: Watch) -> Option<Self> {
        let Nodes { side, ref held, is_for_report } = *nodes;
        let count = held.len();
        let (batches, encounters, work) = match (is_for_report, count) {
            // One point is for a report. A picture needs only 1 % in the transport mean free path.
            (true, _) => (16, 1e5, 2e8),
            (false, 1) => (4, 6e4, 2e8),
            (false, _) => (1, (5e5 / count as f64).max(1.5e4), 6e8 / count as f64),
        };
        let effort = Effort { encounters, work };
        let all = Effort { encounters: encounters * batches as f64, ..effort };
        let fractions: Vec<_> =
            (0..count).into_par_iter().map(|node| specimen.fraction(&held[node], all)).collect();
        // In thousandths of a job.
        let done = AtomicUsize::new(0);
        let trace = |job: usize| {
            let (node, counted) = (job / batches, Cell::new(0));
            specimen.trace(&held[node], fractions[node], effort, job as u64, |share| {
                let own = (share * 1000.0) as usize;
                let more = own - counted.replace(own);
                let all = done.fetch_add(more, Ordering::Relaxed) + more;
                more == 0 && own > 0 || watch(all as f64 / (1000 * count * batches) as f64)
            })
        };
        let jobs = (0..count * batches).into_par_iter().with_max_len(1);
        let mut traced = jobs.map(trace).collect::<Option<Vec<_>>>()?.into_iter();
        let tallies: Vec<_> =
            (0..count).filter_map(|_| traced.by_ref().take(batches).reduce(Tally::merge)).collect();
        Some(Self::of_tallies(&tallies, side, specimen))
    }

    fn of_tallies(tallies: &[Tally], side: usize, specimen: &Specimen) -> Self {
        let encounters: f64 = tallies.iter().map(|tally| tally.encounters).sum();
        let weight = |tally: &Tally| tally.encounters / encounters.max(1.0);
        let departure = |kind: usize| {
            let pooled = tallies.iter().map(|tally| tally.departures()[kind] * weight(tally));
            pooled.sum::<DMat3>().to_cols_array().iter().map(|part| part * part).sum::<f64>().sqrt()
        };
        let mut cosines: Vec<_> =
            tallies.iter().flat_map(|tally| &tally.cosines).copied().collect();
        cosines.sort_unstable_by(f32::total_cmp);
        let mut deflections = [0; 180];
        for cosine in &cosines {
            deflections[(cosine.clamp(-1.0, 1.0).acos().to_degrees() as usize).min(179)] += 1;
        }
        Self {
            materials: specimen.materials,
            side,
            nodes: tallies.iter().map(|tally| tally.coefficients(&specimen.materials)).collect(),
            quantiles: quantiles(&cosines),
            deflections,
            encounters,
            anisotropy: departure(0).max(departure(1)),
            tail: tallies.iter().map(|tally| tally.tail() * weight(tally)).sum(),
            spacing: specimen.spacing,
        }
    }

    /// The mean cosine of the phase function, with straight lines between its quantiles.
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

    /// What keeps the medium from standing for its field, if anything does.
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

    /// Whether straight lines between nodes would miss the root of the scattering by much.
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
