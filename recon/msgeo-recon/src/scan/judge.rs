//! Measures models as the scan was measured, and improves them a step at a time.

use super::OUTSIDE;
use super::layout::Layout;
use super::signature::{Signature, Trust};
use super::specimen::{Specimen, even_voxel};
use super::tally::Tally;
use crate::families::rounded;
use crate::space::Space;
use crate::watch::Watch;
use msgeo_scene::description::Ref;
use msgeo_scene::{Evaluator, Scene, Target};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use std::array::from_fn;

/// A wide box holds this many blocks a side, even once the structure has grown.
pub(super) const WIDE: f64 = 4000.0;
/// The time is looked at after so many points.
const BATCH: usize = 4096;

/// A model's residuals, its values, itself, and its blocks.
type Attempt = (DVector<f64>, Vec<f64>, Scene, Vec<Tally>);

/// Which blocks of a model to measure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum View {
    /// Up to so many samples of those that the scan has, in a box like the scan's.
    InBox(usize),
    /// So many samples, far apart in a wide box. Each `draw` sees other places.
    Wide { samples: usize, draw: usize },
}

#[derive(Clone)]
pub(super) struct Contender {
    pub(super) name: String,
    pub(super) scene: Scene,
    /// Ranged parameters that are right already.
    pub(super) held: Vec<&'static str>,
    /// Its blocks, as they were last seen.
    pub(super) seen: Option<(View, Vec<Tally>)>,
    pub(super) steps: usize,
    /// The type of its first field, and whether that makes voids.
    pub(super) kind: (&'static str, bool),
}

impl Contender {
    pub(super) fn new(name: String, scene: Scene, held: Vec<&'static str>) -> Self {
        let description = scene.description();
        let first = match description.fields.values().next() {
            Some(Ref::Inline(field)) => field.type_name(),
            _ => "",
        };
        let kind = (first, description.objects[0].material.is_some());
        Self { name, scene, held, seen: None, steps: 0, kind }
    }

    pub(super) fn tally(&self) -> Option<Tally> {
        self.seen.as_ref().map(|seen| Tally::total(&seen.1))
    }
}

pub(super) fn value(scene: &Scene, name: &str) -> f64 {
    scene.parameters().iter().find(|it| it.name == name).map_or(0.0, |it| it.value)
}

/// The scene with one parameter changed, within its range, if it can be.
pub(super) fn changed(scene: &Scene, name: &str, to: f64) -> Scene {
    let range = scene.parameters().iter().find(|it| it.name == name).and_then(|it| it.range);
    let to = range.map_or(to, |[low, high]| rounded(to, 4).clamp(low, high));
    scene.with_parameters(&[(name.into(), to)]).unwrap_or_else(|_| scene.clone())
}

pub(super) struct Judge<'a> {
    pub(super) specimen: &'a Specimen,
    pub(super) layout: Layout,
    pub(super) scan: Tally,
    pub(super) trust: Trust,
    pub(super) watch: &'a Watch<'a>,
    /// Work is given up once this share of a time limit has passed; beyond 1, a moment after its end.
    pub(super) until: f64,
    /// Whether a model's `size` scales all of it, so that a wide view can follow it.
    pub(super) follows_size: bool,
    /// The codes of each of the scan's blocks that is partly outside the specimen.
    masks: Vec<Option<Vec<u8>>>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(specimen: &'a Specimen, watch: &'a Watch<'a>) -> Self {
        let layout = Layout::new(specimen);
        let blocks = Vec::from_iter(
            layout.corners.iter().map(|&corner| layout.codes(&specimen.codes, corner)),
        );
        let tallies: Vec<_> = blocks.par_iter().map(|codes| Tally::of(codes, &layout)).collect();
        let masks =
            blocks.into_iter().map(|codes| codes.contains(&OUTSIDE).then_some(codes)).collect();
        let scan = Tally::total(&tallies);
        Self {
            specimen,
            layout,
            scan,
            trust: Trust::default(),
            watch,
            until: 1.0,
            follows_size: false,
            masks,
        }
    }

    pub(super) fn is_late(&self) -> bool {
        if self.until > 1.0 { self.watch.is_long_over() } else { self.watch.is_past(self.until) }
    }

    /// 1 at each point that is solid. `None` if it is too late.
    pub(super) fn codes(
        &self,
        evaluator: &Evaluator,
        points: impl Iterator<Item = [f64; 3]>,
    ) -> Option<Vec<u8>> {
        let (points, mut worker, mut values) =
            (Vec::from_iter(points), evaluator.worker(), [0.0; BATCH]);
        let mut codes = Vec::with_capacity(points.len());
        for points in points.chunks(BATCH) {
            (!self.is_late()).then_some(())?;
            worker.fill(points, &mut values[..points.len()]);
            codes.extend(values[..points.len()].iter().map(|value| u8::from(*value < 0.0)));
        }
        Some(codes)
    }

    /// Where a wide box's block or other sample with this number is centred, for a reach that keeps them apart.
    pub(super) fn far_place(&self, scene: &Scene, number: usize, reach: f64) -> [f64; 3] {
        // Growing with the structure, the places keep showing the same particles.
        let growth =
            if self.follows_size { value(scene, "size") / self.specimen.chord } else { 1.0 };
        even_voxel(number + 1, [1 << 20; 3])
            .map(|at| (at as f64 / f64::from(1 << 20) - 0.5) * 60.0 * reach * growth.min(50.0))
    }

    /// Of its blocks.
    fn count(&self, view: View) -> usize {
        match view {
            View::InBox(samples) => self.layout.blocks_in(samples).min(self.layout.corners.len()),
            View::Wide { samples, .. } => self.layout.blocks_in(samples),
        }
    }

    pub(super) fn measure(&self, scene: &Scene, view: View) -> Option<Vec<Tally>> {
        (!self.is_late()).then_some(())?;
        self.watch.count(1);
        let (layout, evaluator) = (&self.layout, scene.sign_evaluator(Target::Solid).ok()?);
        let block = |number: usize| {
            let own = number % layout.corners.len();
            let shift = match view {
                View::InBox(_) => [0.0; 3],
                View::Wide { draw, .. } => {
                    self.far_place(scene, 1000 * draw + number, layout.reach())
                }
            };
            let centre = |voxel| layout.centre(voxel);
            let points = layout
                .voxels(layout.corners[own])
                .map(centre)
                .map(|at| from_fn(|axis| at[axis] + shift[axis]));
            let mut codes = self.codes(&evaluator, points)?;
            for (code, &scan) in codes.iter_mut().zip(self.masks[own].iter().flatten()) {
                *code = if scan == OUTSIDE { OUTSIDE } else { *code };
            }
            Some(Tally::of(&codes, layout))
        };
        (0..self.count(view)).into_par_iter().map(block).collect()
    }

    pub(super) fn signature(&self, tallies: &[Tally]) -> Signature {
        Signature::of(&Tally::total(tallies), &self.scan)
    }

    fn residuals(&self, tallies: &[Tally]) -> DVector<f64> {
        self.trust
            .residuals(&self.signature(tallies), &Signature::of(&self.scan, &self.scan))
            .into()
    }

    /// Infinite if it has not been seen.
    pub(super) fn mismatch(&self, contender: &Contender) -> f64 {
        contender.seen.as_ref().map_or(f64::INFINITY, |seen| self.residuals(&seen.1).norm())
    }

    /// Measures it in a view, unless it was seen so last. False if that cannot be done.
    pub(super) fn look(&self, contender: &mut Contender, view: View) -> bool {
        if contender.seen.as_ref().is_none_or(|seen| seen.0 != view) {
            let Some(tallies) = self.measure(&contender.scene, view) else { return false };
            contender.seen = Some((view, tallies));
        }
        true
    }

    /// One step of Gauss and Newton, from differences of about `reach` of each value. Those see the
    /// same particles on both sides, so a `glance` at fewer samples does for them.
    pub(super) fn improve(&self, contender: &mut Contender, reach: f64, [glance, view]: [View; 2]) {
        let Some(space) = Space::of(&contender.scene).ok().filter(|_| self.look(contender, view))
        else {
            return;
        };
        let seen = &contender.seen.as_ref().expect("it has been seen").1;
        let (here, glanced) =
            (self.residuals(seen), self.residuals(&seen[..self.count(glance).min(seen.len())]));
        let attempt = |values: Vec<f64>, view: View| {
            let values = space.clamp(values.into_iter().map(|value| rounded(value, 3)));
            (!self.is_late()).then_some(())?;
            let scene = space.apply(&contender.scene, &values).ok()?;
            let tallies = self.measure(&scene, view)?;
            Some((self.residuals(&tallies), values, scene, tallies))
        };
        let free = Vec::from_iter(
            (0..space.len()).filter(|&at| !contender.held.contains(&&*space.names[at])),
        );
        let length = |at: usize| {
            let (value, [low, high]) = (space.start[at], space.bounds[at]);
            reach
                * match () {
                    () if low > 0.0 && high < 1.0 => value * (1.0 - value),
                    // Sizes tell the most, so short differences do for them.
                    () if low > 0.0 => {
                        value.min(space.width(at))
                            * if space.names[at] == "size" { 0.5 } else { 1.0 }
                    }
                    () => space.width(at).min(high.max(-low)),
                }
        };
        let probe = |&at: &usize| {
            // Sides take turns, so that a curved response is not always misjudged alike.
            let ([low, high], mut values) = (space.bounds[at], space.start.clone());
            let by = length(at) * if (contender.steps + at).is_multiple_of(2) { 1.0 } else { -1.0 };
            values[at] += if (low..=high).contains(&(values[at] + by)) { by } else { -by };
            attempt(values, glance)
        };
        let mut tried: Vec<_> = free.par_iter().map(probe).collect();
        let rate = |(&at, found): (&usize, &Option<Attempt>)| match found {
            Some((there, values, ..)) if values[at] != space.start[at] => {
                (there - &glanced) * (length(at) / (values[at] - space.start[at]))
            }
            _ => DVector::zeros(here.len()),
        };
        let mut rates = Vec::from_iter(free.iter().zip(&tried).map(rate));
        for (rate, &at) in rates.iter_mut().zip(&free) {
            // One that presses on its bound is left there, so that the rest can move freely.
            let bound = space.bounds[at][usize::from(rate.dot(&here) < 0.0)];
            *rate *= f64::from(bound != space.start[at]);
        }
        tried.retain(|_| glance == view);
        if !rates.is_empty() {
            let rates = DMatrix::from_columns(&rates);
            let (curvature, gradient) = (rates.tr_mul(&rates), rates.tr_mul(&here));
            let stepped = |(damping, stretch): (f64, f64)| {
                let floor = DMatrix::identity(free.len(), free.len())
                    * (damping * here.norm_squared() + 1e-30);
                let step = (&curvature + floor).cholesky()?.solve(&gradient) * -stretch;
                let mut values = space.start.clone();
                free.iter()
                    .zip(&step)
                    .for_each(|(&at, step)| values[at] += step.clamp(-3.0, 3.0) * length(at));
                attempt(values, view)
            };
            // Noise in the differences makes a step too short, so a longer one is tried as well.
            tried.par_extend([(0.01, 1.3), (0.08, 1.0)].into_par_iter().map(stepped));
        }
        let best = tried.into_iter().flatten().min_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
        if let Some((residuals, _, scene, tallies)) =
            best.filter(|best| best.0.norm() < here.norm())
        {
            self.watch.offer(&[], residuals.norm());
            (contender.scene, contender.seen) = (scene, Some((view, tallies)));
        }
        contender.steps += 1;
    }
}
