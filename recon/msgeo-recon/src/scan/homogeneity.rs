//! Tests whether a scan is homogeneous, and grades a model if it is not.
//!
//! It is a Monte Carlo test. A homogeneous model is sampled in several boxes of the scan's size, and a
//! trend in the scan counts only if it is far larger than those that the boxes have by chance.

use super::OUTSIDE;
use super::candidate::ScanCandidate;
use super::coordinates::{self, Coordinate, mean};
use super::scorer::Scorer;
use super::voxels::{label_at, quasi_random_voxel};
use crate::family::STRUCTURE;
use crate::rounding::rounded;
use crate::space::{value_of, with_value};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::description::{Offset, Parameter};
use msgeo_scene::{Scene, Target};
use rayon::prelude::*;
use std::array::from_fn;

/// The pairs of voxels that are sampled, and the boxes of the model. These are choices: more of
/// either would detect a fainter trend, at a cost in proportion.
const PROBES: usize = 24_000;
const BOXES: usize = 12;
/// No test is made if a mask leaves no more probes than this.
const FEWEST_PROBES: usize = PROBES / 20;

/// What a variation must exceed to count. The values are choices: lower ones would grade, or warn of,
/// more scans that are uneven only by chance.
struct Threshold {
    /// In multiples of its RMS among the model's boxes.
    significance: f64,
    /// As a share of the quantity's mean.
    size: f64,
}

/// For a linear trend. Up to eleven coordinates are tested, which calls for a higher significance.
const TREND: Threshold = Threshold { significance: 4.5, size: 0.07 };
/// For the differences between the cells of the box.
const PATCHINESS: Threshold = Threshold { significance: 3.0, size: 0.2 };

/// A material with large features is patchier than any family, but its patches average out: cells twice
/// as wide have an eighth of the variance, or a third if they are few features wide. Parts of different
/// materials keep more than the first of these shares, and plainly so beyond the second.
const PERSISTING: [f64; 2] = [0.5, 0.65];
/// The cells along each side of the box, in pairs of grids. A cell is wide if it spans so many mean chords.
const GRIDS: [[usize; 2]; 2] = [[3, 6], [2, 4]];
const WIDE_CELL: f64 = 1.5;

/// The parameter that a graded model gains.
const GRADIENT: &str = "gradient";
/// Its range, as multiples of its first estimate.
const GRADIENT_RANGE: [f64; 2] = [0.25, 2.5];
/// It is corrected up to this often, each time by a factor within `CORRECTION`, until the model's trend
/// is within `GRADIENT_TOLERANCE` of the scan's. These are choices; each correction costs one box of probes.
const CORRECTIONS: usize = 3;
const CORRECTION: [f64; 2] = [0.5, 2.0];
const GRADIENT_TOLERANCE: f64 = 0.05;

/// What may vary over a scan.
#[derive(Clone, Copy)]
enum Quantity {
    SolidFraction,
    /// The interface per volume, which rises as the features get smaller.
    Interface,
}

/// Each is 0 or 1 at each probe.
struct Observations {
    solid: Vec<f64>,
    /// Whether the probe's two voxels are of different phases.
    interface: Vec<f64>,
}

impl Observations {
    /// From the labels of each probe's two voxels.
    fn new(labels: &[u8]) -> Self {
        let pairs = || labels.as_chunks().0.iter();
        Self {
            solid: pairs().map(|[own, _]| f64::from(*own)).collect(),
            interface: pairs().map(|[own, next]| f64::from(own != next)).collect(),
        }
    }

    fn of(&self, quantity: Quantity) -> &[f64] {
        match quantity {
            Quantity::SolidFraction => &self.solid,
            Quantity::Interface => &self.interface,
        }
    }
}

pub(super) struct HomogeneityTest {
    coordinates: Vec<Coordinate>,
    /// Two for each probe.
    points: Vec<[f64; 3]>,
    /// For each of `GRIDS`, the cell that each probe is in.
    cells: [[Vec<usize>; 2]; 2],
    /// Whether the finest of those cells are several features wide.
    has_wide_cells: bool,
    scan: Observations,
    /// In each box of the homogeneous model.
    boxes: Vec<Observations>,
}

impl HomogeneityTest {
    /// The model must be a family's, in its wide box. `None` if there is no time, or too little specimen.
    pub(super) fn new(scorer: &Scorer, model: &ScanCandidate) -> Option<Self> {
        let (scan, layout) = (&scorer.scan.labels, &scorer.layout);
        let axes = if scorer.scan.is_section() { 2 } else { 3 };
        let pair = |probe: usize| {
            let own = quasi_random_voxel(probe, scan.size());
            let mut next = own;
            next[probe % axes] += layout.strides[probe % axes];
            [own, next]
        };
        let is_inside = |voxel: &[usize; 3]| label_at(scan, *voxel) != OUTSIDE;
        let pairs = Vec::from_iter((0..PROBES).map(pair).filter(|pair| pair.iter().all(is_inside)));
        (pairs.len() > FEWEST_PROBES).then_some(())?;
        let is_masked = !(0..PROBES).all(|probe| is_inside(&pair(probe)[0]));
        let voxels = || pairs.as_flattened().iter().copied();
        let points = Vec::from_iter(voxels().map(|voxel| layout.centre(voxel)));
        let firsts = Vec::from_iter(points.iter().copied().step_by(2));

        let evaluator = model.scene.sign_evaluator(Target::Solid).ok()?;
        let model_box = |number: usize| {
            let offset =
                scorer.distant_offset(&model.scene, &model.roles, number, layout.longest_side());
            let moved = points.iter().map(|at| from_fn(|axis| at[axis] + offset[axis]));
            Some(Observations::new(&scorer.labels(&evaluator, moved)?))
        };
        let cell = |[voxel, _]: &[[usize; 3]; 2], across: usize| {
            (0..3).fold(0, |cell, axis| across * cell + across * voxel[axis] / scan.size()[axis])
        };
        Some(Self {
            coordinates: coordinates::all(&firsts, layout.sides(), axes, is_masked),
            cells: GRIDS
                .map(|pair| pair.map(|across| pairs.iter().map(|it| cell(it, across)).collect())),
            has_wide_cells: layout.longest_side()
                > WIDE_CELL * GRIDS[0][1] as f64 * scorer.scan.chord,
            scan: Observations::new(&Vec::from_iter(voxels().map(|it| label_at(scan, it)))),
            boxes: (0..BOXES).into_par_iter().map(model_box).collect::<Option<_>>()?,
            points,
        })
    }

    /// Whether the scan's value of a statistic, `found`, is both significant and large enough to matter.
    fn exceeds(
        &self,
        threshold: &Threshold,
        quantity: Quantity,
        found: f64,
        statistic: impl Fn(&[f64]) -> f64,
    ) -> bool {
        let squares =
            Vec::from_iter(self.boxes.iter().map(|it| statistic(it.of(quantity)).powi(2)));
        let (by_chance, level) = (mean(&squares).sqrt(), mean(self.scan.of(quantity)));
        let size = match quantity {
            Quantity::SolidFraction => threshold.size,
            Quantity::Interface => threshold.size * 2.0,
        };
        found.abs() > (threshold.significance * by_chance).max(size * level.min(1.0 - level))
    }

    fn strongest_trend(&self, quantity: Quantity) -> Option<&Coordinate> {
        let observed = self.scan.of(quantity);
        let trends = self.coordinates.iter().map(|along| (along.trend(observed).abs(), along));
        // A model may be more uniform than the material, so the trend must also exceed the scan's own patchiness.
        let significant = trends.filter(|&(trend, along)| {
            self.exceeds(&TREND, quantity, trend, |it| along.trend(it))
                && trend > self.patchiness(&along.detrended(observed))
        });
        significant.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, along)| along)
    }

    /// The coordinate along which the solid fraction has its strongest significant trend, if any.
    pub(super) fn gradient(&self) -> Option<&Coordinate> {
        self.strongest_trend(Quantity::SolidFraction)
    }

    /// The standard deviation between the means of the box's 3³ cells.
    fn patchiness(&self, observed: &[f64]) -> f64 {
        variance_between(&self.cells[0][0], observed).sqrt()
    }

    /// Whether some observations of the scan differ between its parts as those of one material would not.
    fn is_patchy(&self, quantity: Quantity, observed: &[f64]) -> bool {
        self.cells.iter().any(|[broad_cells, fine_cells]| {
            let [broad, fine] =
                [broad_cells, fine_cells].map(|cells| variance_between(cells, observed));
            let exceeds = |threshold| {
                self.exceeds(threshold, quantity, broad.sqrt(), |it| {
                    variance_between(broad_cells, it).sqrt()
                })
            };
            // A family can mimic the parts with a few huge features, so the plainest cases need no model.
            (broad > PERSISTING[0] * fine && exceeds(&PATCHINESS))
                || (broad > PERSISTING[1] * fine
                    && self.has_wide_cells
                    && exceeds(&Threshold { significance: 0.0, ..PATCHINESS }))
        })
    }

    /// Warns if the scan varies in a way that the model does not. `graded` is the model's gradient, if it has one.
    pub(super) fn warning(&self, graded: Option<&Coordinate>) -> Option<Diagnostic> {
        let changes = |quantity, what: &str| {
            let along = self.strongest_trend(quantity).filter(|_| graded.is_none())?;
            Some(format!("{what} changes {}", along.name))
        };
        let differs = |quantity, what: &str| {
            let observed = self.scan.of(quantity);
            let observed = graded.map_or(observed.to_vec(), |it| it.detrended(observed));
            self.is_patchy(quantity, &observed)
                .then(|| format!("{what} differs from place to place"))
        };
        let how = changes(Quantity::SolidFraction, "its solid fraction")
            .or_else(|| changes(Quantity::Interface, "the size of its features"))
            .or_else(|| differs(Quantity::SolidFraction, "its solid fraction"))
            .or_else(|| differs(Quantity::Interface, "the size of its features"))?;
        let message =
            format!("the scan is not homogeneous: {how}, which the model does not follow");
        let remedy = text!(
            "fit its parts one at a time with {}, or leave out air with {}",
            option("crop"),
            option("mask")
        );
        Some(Diagnostic::new("inhomogeneous_scan", message).remedy(remedy))
    }

    /// A family's model in the scan's box, with its structure thickened in proportion to a coordinate.
    pub(super) fn graded(
        &self,
        scorer: &Scorer,
        model: &ScanCandidate,
        along: &Coordinate,
    ) -> Option<Scene> {
        let (wanted, scan) = (along.trend(&self.scan.solid), scorer.scan);
        // Offsetting the interface by a length adds that times the specific surface to the fraction.
        // By Cauchy's formula, the specific surface is four times a phase's fraction over its mean chord.
        let surface = 4.0 * scan.fraction.min(1.0 - scan.fraction) / scan.chord;
        let start = rounded(model.phase.sign() * wanted / along.deviation() / surface, 3);
        let [a, b] = GRADIENT_RANGE.map(|factor| rounded(factor * start, 3));
        let offset = format!("{GRADIENT} * {}", along.centred_formula());
        let mut description = model.scene.description();
        let structure = description.fields.shift_remove(STRUCTURE)?;
        let description = description
            .param(GRADIENT, Parameter::new(start).range([a.min(b), a.max(b)]))
            .comment(
                &["params", GRADIENT],
                &format!("how fast the structure thickens {}", along.name),
            )
            .field("even", structure)
            .field(STRUCTURE, Offset::new("even", offset));
        let mut scene = model.scene.with_description(description).ok()?;
        for _ in 0..CORRECTIONS {
            let evaluator = scene.sign_evaluator(Target::Solid).ok()?;
            let labels = scorer.labels(&evaluator, self.points.iter().copied().step_by(2))?;
            let found = along.trend(&Vec::from_iter(labels.into_iter().map(f64::from)));
            if (found / wanted - 1.0).abs() < GRADIENT_TOLERANCE {
                break;
            }
            let correction = (wanted / found).clamp(CORRECTION[0], CORRECTION[1]);
            scene = with_value(&scene, GRADIENT, value_of(&scene, GRADIENT) * correction);
        }
        Some(scene)
    }
}

/// The variance between the means of some cells, given each observation's cell.
fn variance_between(cells: &[usize], observed: &[f64]) -> f64 {
    let (middle, mut sums) =
        (mean(observed), vec![[0.0; 2]; cells.iter().max().map_or(0, |last| last + 1)]);
    for (&cell, value) in cells.iter().zip(observed) {
        sums[cell] = [sums[cell][0] + value - middle, sums[cell][1] + 1.0];
    }
    sums.iter().map(|[sum, count]| sum * sum / count.max(1.0)).sum::<f64>() / observed.len() as f64
}
