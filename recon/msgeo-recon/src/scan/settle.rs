//! The last choices for a model in the scan's own box: its seed, and its exact fraction.

use super::OUTSIDE;
use super::judge::{Contender, Judge, View, changed, value};
use super::specimen::{code_at, even_voxel};
use msgeo_scene::{Scene, Target};
use rayon::prelude::*;

pub(super) const WHOLE: View = View::InBox(usize::MAX);
/// So many seeds show how a model scatters.
const SEEDS: usize = 5;
/// Of so many more, those whose fraction is nearest are looked at too, if the scan has few blocks.
const SPARE_SEEDS: [usize; 2] = [32, 4];
const FEW_BLOCKS: f64 = 8.0;
/// The error in the fraction that is left alone.
const NEAR: f64 = 0.002;

impl Judge<'_> {
    /// The model's fraction less the scan's. A graded model is only right within the specimen.
    fn excess(&self, scene: &Scene, probes: usize, is_graded: bool) -> Option<f64> {
        let (evaluator, scan) = (scene.sign_evaluator(Target::Solid).ok()?, &self.specimen.codes);
        let part = |part: usize| {
            let numbers = part * probes / 8..(part + 1) * probes / 8;
            match is_graded {
                true => {
                    let inside = numbers
                        .map(|it| even_voxel(it, scan.size()))
                        .filter(|it| code_at(scan, *it) != OUTSIDE);
                    self.codes(&evaluator, inside.map(|voxel| self.layout.centre(voxel)))
                }
                false => {
                    let (size, spacing) = (self.layout.size, self.layout.spacing);
                    let centre = |voxel: [usize; 3]| {
                        [0, 1, 2].map(|axis| {
                            (voxel[axis] as f64 + 0.5 - size[axis] as f64 / 2.0) * spacing[axis]
                        })
                    };
                    self.codes(&evaluator, numbers.map(|it| centre(even_voxel(it, size))))
                }
            }
        };
        let codes = (0..8).into_par_iter().map(part).collect::<Option<Vec<_>>>()?.concat();
        Some(
            codes.iter().filter(|code| **code == 1).count() as f64 / codes.len() as f64
                - self.specimen.given_fraction,
        )
    }

    /// The model's solid fraction, if there is time to find it.
    pub(super) fn fraction(&self, scene: &Scene, is_graded: bool) -> Option<f64> {
        let probes = if self.watch.was_cut_short() { 40_000 } else { 400_000 };
        Some(self.excess(scene, probes, is_graded)? + self.specimen.given_fraction)
    }

    /// Each as it is seen whole.
    fn seen_whole(
        &self,
        like: &Contender,
        scenes: impl ParallelIterator<Item = Scene>,
    ) -> Vec<Contender> {
        let seen = |scene| {
            Some(Contender {
                seen: Some((WHOLE, self.measure(&scene, WHOLE)?)),
                scene,
                ..like.clone()
            })
        };
        scenes.flat_map(seen).collect()
    }

    /// The RMS mismatch between pairs of them.
    fn scatter_of(&self, seeds: &[Contender]) -> Option<f64> {
        let signatures =
            Vec::from_iter(seeds.iter().flat_map(|it| Some(self.signature(&it.seen.as_ref()?.1))));
        let pairs = signatures
            .iter()
            .enumerate()
            .flat_map(|(at, a)| signatures[..at].iter().map(move |b| (a, b)));
        let squares = Vec::from_iter(pairs.map(|(a, b)| self.trust.mismatch(a, b).powi(2)));
        (!squares.is_empty()).then(|| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt())
    }

    /// Between seeds of a user's model.
    pub(super) fn scatter(&self, model: &Contender) -> Option<f64> {
        let reseeded = |by: u32| {
            (!self.is_late()).then(|| {
                model.scene.with_description(model.scene.description().reseeded(by)).ok()
            })?
        };
        self.scatter_of(
            &self.seen_whole(model, (1..SEEDS as u32).into_par_iter().flat_map(reseeded)),
        )
    }

    /// A box holds few of the largest features, so this picks the seed that is most like the scan.
    /// It gives the scatter between seeds.
    pub(super) fn choose_seed(&mut self, best: &mut Contender, is_graded: bool) -> Option<f64> {
        let first = value(&best.scene, "seed");
        let seeded = |next: usize| {
            (!self.is_late()).then(|| changed(&best.scene, "seed", first + next as f64))
        };
        let mut seeds = self.seen_whole(best, (0..SEEDS).into_par_iter().flat_map(seeded));
        let scatter = self.scatter_of(&seeds);
        if self.layout.coverage() < FEW_BLOCKS && scatter.is_some_and(|scatter| scatter > 0.0) {
            let spare = (SEEDS..SEEDS + SPARE_SEEDS[0]).into_par_iter().flat_map(seeded);
            let mut spare: Vec<_> = spare
                .flat_map(|it| Some((self.excess(&it, 20_000, is_graded)?.abs(), it)))
                .collect();
            spare.sort_by(|a, b| a.0.total_cmp(&b.0));
            spare.truncate(SPARE_SEEDS[1]);
            seeds.extend(self.seen_whole(best, spare.into_par_iter().map(|it| it.1)));
        }
        self.trust.insists_on_fraction = true;
        let chosen = seeds.into_iter().min_by(|a, b| self.mismatch(a).total_cmp(&self.mismatch(b)));
        self.trust.insists_on_fraction = false;
        chosen.into_iter().for_each(|chosen| *best = chosen);
        scatter
    }

    /// Brings the fraction to the scan's, by the secant method on one parameter.
    pub(super) fn trim(&self, best: &mut Contender, is_graded: bool) {
        let name = if value(&best.scene, "sinter") > 0.0 { "sinter" } else { "fraction" };
        let attempt = |scene: Scene| {
            Some((
                value(&scene, name),
                self.fraction(&scene, is_graded)? - self.specimen.given_fraction,
                scene,
            ))
        };
        let mut tried = Vec::from_iter(attempt(best.scene.clone()));
        let tolerance =
            NEAR.min(0.03 * self.specimen.given_fraction.min(1.0 - self.specimen.given_fraction));
        // A structure of voids takes solid away.
        let mut slope = if best.kind.1 { -1.0 } else { 1.0 };
        for _ in 0..4 {
            let Some((at, excess, scene)) = tried.last().filter(|last| last.1.abs() > tolerance)
            else {
                break;
            };
            let Some(next) = attempt(changed(scene, name, at - excess / slope)) else { break };
            // Some families rearrange themselves, which makes a measured slope wild.
            let found = (next.1 - excess) / (next.0 - at) / slope;
            slope *= if found.is_finite() { found.clamp(0.5, 2.0) } else { 1.0 };
            tried.push(next);
        }
        if let Some((at, _, scene)) =
            tried.into_iter().min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            && at != value(&best.scene, name)
        {
            // What was seen of it stands in, should there be no time to look again.
            best.seen = best.seen.take().map(|seen| (View::InBox(0), seen.1));
            best.scene = scene;
        }
    }
}
