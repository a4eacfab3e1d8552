//! Measures a model as the scan was measured, and gives the mismatch between the two.

use super::OUTSIDE;
use super::candidate::{Measured, Sampling, ScanCandidate};
use super::layout::BlockLayout;
use super::prepared::PreparedScan;
use super::statistics::Statistics;
use super::tally::Tally;
use super::voxels::quasi_random_voxel;
use super::weights::Weights;
use crate::family::Roles;
use crate::space::value_of;
use crate::tracker::Tracker;
use msgeo_scene::{Evaluator, Scene, Target};
use nalgebra::DVector;
use rayon::prelude::*;
use std::array::from_fn;

/// The deadline is checked after each batch of this many points.
const BATCH: usize = 4096;
/// Blocks are spread over a cube that is this many of them wide, so that two hardly ever overlap.
const SPREAD: f64 = 60.0;
/// That cube grows with the model's length scale, by at most this, so that it stays inside the model's box.
const MOST_GROWTH: f64 = 50.0;
/// A model is measured on at most this many times the scan's blocks, since the scan's own noise then
/// outweighs the model's. The limit is never under the second number.
const MOST_SCANS: usize = 4;
const FEWEST_BLOCKS: usize = 12;
/// The validation blocks are numbered from here, beyond the training blocks of all but the tiniest scans.
const FIRST_VALIDATION_BLOCK: usize = 1000;

/// When the present stage gives up its work.
#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    /// Once this share of the time limit has passed, or the fit is stopped.
    Share(f64),
    Never,
}

pub(super) struct Scorer<'a> {
    pub(super) scan: &'a PreparedScan,
    pub(super) layout: BlockLayout,
    /// The scan's counts, over all of its blocks.
    pub(super) target: Tally,
    pub(super) weights: Weights,
    pub(super) tracker: &'a Tracker<'a>,
    pub(super) deadline: Deadline,
    /// The part of a model that stands for the scan's solid.
    pub(super) part: Target<'static>,
    /// For each block that is partly outside the specimen, the scan's labels there.
    masks: Vec<Option<Vec<u8>>>,
}

impl<'a> Scorer<'a> {
    pub(super) fn new(scan: &'a PreparedScan, tracker: &'a Tracker<'a>) -> Self {
        let layout = BlockLayout::new(scan);
        let blocks =
            Vec::from_iter(layout.corners.iter().map(|&it| layout.labels(&scan.labels, it)));
        let tallies: Vec<_> =
            blocks.par_iter().map(|labels| Tally::of(labels, &layout, false)).collect();
        let masks = blocks.into_iter().map(|it| it.contains(&OUTSIDE).then_some(it)).collect();
        let (target, weights) = (Tally::total(&tallies), Weights::default());
        Self {
            scan,
            layout,
            target,
            weights,
            tracker,
            deadline: Deadline::Share(1.0),
            part: Target::Solid,
            masks,
        }
    }

    /// From now on, conductivities count too, unless the scan is a section or it is too late. What was
    /// measured earlier must be measured again.
    pub(super) fn count_conductivity(&mut self) {
        let (layout, is_volume) = (&self.layout, !self.scan.is_section());
        let block = |&corner: &[usize; 3]| {
            (is_volume && !self.is_late())
                .then(|| Tally::of(&layout.labels(&self.scan.labels, corner), layout, true))
        };
        if let Some(blocks) = layout.corners.par_iter().map(block).collect::<Option<Vec<_>>>() {
            (self.target, self.weights.counts_conductivity) = (Tally::total(&blocks), true);
        }
    }

    pub(super) fn is_late(&self) -> bool {
        match self.deadline {
            Deadline::Share(share) => self.tracker.is_past(share),
            Deadline::Never => false,
        }
    }

    /// 1 at each point that is solid, and 0 elsewhere. `None` if the deadline passes.
    pub(super) fn labels(
        &self,
        evaluator: &Evaluator,
        points: impl Iterator<Item = [f64; 3]>,
    ) -> Option<Vec<u8>> {
        let (points, mut worker, mut values) =
            (Vec::from_iter(points), evaluator.worker(), [0.0; BATCH]);
        let mut labels = Vec::with_capacity(points.len());
        for points in points.chunks(BATCH) {
            (!self.is_late()).then_some(())?;
            worker.fill(points, &mut values[..points.len()]);
            labels.extend(values[..points.len()].iter().map(|value| u8::from(*value < 0.0)));
        }
        Some(labels)
    }

    /// Where to put sample `number`, which is `length` wide, in a family's wide box.
    pub(super) fn distant_offset(
        &self,
        scene: &Scene,
        roles: &Roles,
        number: usize,
        length: f64,
    ) -> [f64; 3] {
        // The offsets scale with the structure, so a block shows the same particles after a change
        // of size. That keeps most of the sampling noise out of finite differences.
        let growth = roles.length_scale().map_or(1.0, |it| value_of(scene, it) / self.scan.chord);
        quasi_random_voxel(number + 1, [1 << 20; 3]).map(|at| {
            (at as f64 / f64::from(1 << 20) - 0.5) * SPREAD * length * growth.min(MOST_GROWTH)
        })
    }

    pub(super) fn block_count(&self, sampling: Sampling) -> usize {
        match sampling {
            Sampling::InBox(samples) => {
                self.layout.blocks_in(samples).min(self.layout.corners.len())
            }
            Sampling::Training(samples) | Sampling::Validation(samples) => self
                .layout
                .blocks_in(samples)
                .min((MOST_SCANS * self.layout.corners.len()).max(FEWEST_BLOCKS)),
        }
    }

    /// The counts in each block of a model. `None` if the deadline passes, or it cannot be evaluated.
    pub(super) fn tallies(
        &self,
        scene: &Scene,
        roles: &Roles,
        sampling: Sampling,
    ) -> Option<Vec<Tally>> {
        (!self.is_late()).then_some(())?;
        self.tracker.count_evaluations(1);
        self.uncounted_tallies(scene, roles, sampling)
    }

    /// The same, for a report and not for the search.
    pub(super) fn uncounted_tallies(
        &self,
        scene: &Scene,
        roles: &Roles,
        sampling: Sampling,
    ) -> Option<Vec<Tally>> {
        let (layout, evaluator) = (&self.layout, scene.sign_evaluator(self.part).ok()?);
        let distant = |number| self.distant_offset(scene, roles, number, layout.block_length());
        let block = |number: usize| {
            let in_scan = number % layout.corners.len();
            let offset = match sampling {
                Sampling::InBox(_) => [0.0; 3],
                Sampling::Training(_) => distant(number),
                Sampling::Validation(_) => distant(FIRST_VALIDATION_BLOCK + number),
            };
            let points = layout
                .voxels(layout.corners[in_scan])
                .map(|voxel| layout.centre(voxel))
                .map(|at| from_fn(|axis| at[axis] + offset[axis]));
            let mut labels = self.labels(&evaluator, points)?;
            for (label, &scan) in labels.iter_mut().zip(self.masks[in_scan].iter().flatten()) {
                *label = if scan == OUTSIDE { OUTSIDE } else { *label };
            }
            Some(Tally::of(&labels, layout, self.weights.counts_conductivity))
        };
        (0..self.block_count(sampling)).into_par_iter().map(block).collect()
    }

    /// Measures a candidate, unless it was last measured in the same way. False if that cannot be done.
    pub(super) fn measure(&self, candidate: &mut ScanCandidate, sampling: Sampling) -> bool {
        if candidate.measured.as_ref().is_none_or(|it| it.sampling != Some(sampling)) {
            let Some(blocks) = self.tallies(&candidate.scene, &candidate.roles, sampling) else {
                return false;
            };
            candidate.measured = Some(Measured { sampling: Some(sampling), blocks });
        }
        true
    }

    pub(super) fn statistics(&self, blocks: &[Tally]) -> Statistics {
        Statistics::of(&Tally::total(blocks), &self.target)
    }

    /// The weighted differences from the scan's statistics.
    pub(super) fn residuals(&self, blocks: &[Tally]) -> DVector<f64> {
        let target = Statistics::of(&self.target, &self.target);
        self.weights.residuals(&self.statistics(blocks), &target).into()
    }

    /// The norm of a candidate's residuals; infinite if it has not been measured.
    pub(super) fn mismatch(&self, candidate: &ScanCandidate) -> f64 {
        candidate.blocks().map_or(f64::INFINITY, |blocks| self.residuals(blocks).norm())
    }

    /// Weights each statistic by how little it varies between the blocks of each of some models.
    pub(super) fn learn_weights<'b>(&mut self, models: impl IntoIterator<Item = &'b [Tally]>) {
        let models = Vec::from_iter(models.into_iter().filter(|blocks| blocks.len() > 1));
        self.weights.learn(&models, &self.target, self.layout.independent_blocks());
    }
}
