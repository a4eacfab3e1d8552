//! Races models against each other, by how closely their statistics match a scan's.

use super::sections::Layout;
use super::signature::{self, Signature};
use super::{Curves, families};
use crate::Error;
use crate::least_squares::wide_step;
use crate::space::Space;
use crate::watch::Watch;
use msgeo_scene::description::{Cuboid, Object};
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// Pixels of sections: for a first look at each family, for the best few, and for the last choices.
pub(super) const COARSE_PIXELS: usize = 80_000;
const MEDIUM_PIXELS: usize = 250_000;
const FINE_PIXELS: usize = 1_000_000;
/// A family that starts this far off will not catch up.
const HOPELESS: f64 = 0.35;
/// How much the mismatch differs between samples of one material.
const NOISE: f64 = 0.012;

pub(super) struct Contender {
    pub(super) name: String,
    pub(super) scene: Scene,
    pub(super) mismatch: f64,
    /// How much it must win by.
    margin: f64,
}

impl Contender {
    fn given(scene: Scene, mismatch: f64) -> Self {
        Self { name: "the given model".into(), scene, mismatch, margin: 0.0 }
    }
}

/// The model with one object: a box of these sides, with the first fill in it.
fn in_box(model: &Scene, sides: [f64; 3]) -> Result<Scene, Error> {
    let mut description = model.description();
    let filled =
        description.objects.drain(..).find(|object| object.fill.is_some()).ok_or_else(|| {
            let path = model.path().display();
            Error::Model(format!("{path}: no object has a `fill`\n  help: add a filled object"))
        })?;
    let mut object = Object::new(Cuboid::new().size(sides));
    (object.material, object.fill, description.camera) = (filled.material, filled.fill, None);
    Ok(model.with_description(description.object(object))?)
}

pub(super) struct Judge<'a> {
    pub(super) layout: Layout,
    pub(super) scan: Signature,
    watch: &'a Watch<'a>,
}

pub(super) fn norm(residuals: &[f64]) -> f64 {
    residuals.iter().map(|residual| residual * residual).sum::<f64>().sqrt()
}

fn value(scene: &Scene, name: &str) -> f64 {
    scene
        .parameters()
        .iter()
        .find(|parameter| parameter.name == name)
        .map_or(0.0, |parameter| parameter.value)
}

/// The scene with one parameter changed, within its range, if it can be.
fn changed(scene: &Scene, name: &str, to: f64) -> Scene {
    let range = scene
        .parameters()
        .iter()
        .find(|parameter| parameter.name == name)
        .and_then(|parameter| parameter.range);
    let to = range.map_or(to, |[low, high]| families::rounded(to, 4).clamp(low, high));
    scene.with_parameters(&[(name.into(), to)]).unwrap_or_else(|_| scene.clone())
}

impl<'a> Judge<'a> {
    pub(super) fn new(scan: &Volume, watch: &'a Watch<'a>) -> Result<Self, Error> {
        let ([width, height, depth], mut spacing) = (scan.size(), scan.spacing());
        let flat = depth == 1;
        if width.min(height) < 16 || (!flat && depth < 4) {
            return Err(Error::Data(
                "the scan is too small for statistics; give at least 16 × 16 pixels, in one slice \
                 or four"
                    .into(),
            ));
        }
        spacing[2] = if flat { spacing[0] } else { spacing[2] };
        let mut layout = Layout {
            size: [width, height, if flat { width.min(height) } else { depth }],
            spacing,
            stride: 1,
            flat,
        };
        let measure = |layout: &Layout| {
            Signature::of(&layout.of_scan(scan, FINE_PIXELS * if flat { 1 } else { 6 }), layout)
        };
        let first = measure(&layout);
        if !(1e-4..=1.0 - 1e-4).contains(&first.fraction()) {
            return Err(Error::Data(
                "the scan is almost all one phase, so there is nothing to fit; check the threshold"
                    .into(),
            ));
        }
        layout.stride = ((first.chord() / 8.0) as usize).clamp(1, (width.min(height) / 96).max(1));
        Ok(Self { scan: if layout.stride == 1 { first } else { measure(&layout) }, layout, watch })
    }

    /// The pixels for the last choices: fewer if time is short.
    pub(super) fn final_pixels(&self) -> usize {
        if self.watch.was_cut_short() { FINE_PIXELS / 3 } else { FINE_PIXELS }
    }

    fn measure(&self, scene: &Scene, budget: usize) -> Option<Signature> {
        self.watch.count(1);
        Some(Signature::of(&self.layout.of_model(scene, budget).ok()?, &self.layout))
    }

    fn mismatch(&self, scene: &Scene, budget: usize) -> f64 {
        self.measure(scene, budget)
            .map_or(f64::INFINITY, |found| norm(&found.residuals(&self.scan)))
    }

    /// One step, from differences of about `reach` of each value. It is given up once a share
    /// `until` of the time has passed.
    fn improve(&self, contender: &mut Contender, reach: f64, budget: usize, until: f64) {
        let (scene, late) = (&contender.scene, || self.watch.is_past(until));
        let Ok(space) = Space::of(scene) else { return };
        let lengths = DVector::from_fn(space.len(), |index, _| match space.bounds[index] {
            [low, high] if low > 0.0 && high < 1.0 => {
                space.start[index] * (1.0 - space.start[index])
            }
            [low, _] if low > 0.0 => space.start[index].min(space.width(index)),
            _ => space.width(index) * 0.4,
        });
        let tidy = |values: &[f64]| {
            space
                .apply(scene, &space.clamp(values.iter().map(|value| families::rounded(*value, 3))))
        };
        let residuals = |values: &[f64]| {
            Some(
                self.measure(&tidy(Some(values).filter(|_| !late())?).ok()?, budget)?
                    .residuals(&self.scan),
            )
        };
        let best = wide_step(
            &space,
            space.start.clone(),
            &DMatrix::from_diagonal(&(lengths * reach)),
            residuals,
        );
        if let Some(scene) = tidy(&best.values).ok().filter(|_| best.cost.is_finite()) {
            (contender.scene, contender.mismatch) =
                (scene, self.watch.offer(&[], best.cost.sqrt()));
        }
    }

    pub(super) fn fit_model(&self, model: &Scene) -> Result<Contender, Error> {
        let sides = [0, 1, 2].map(|axis| self.layout.size[axis] as f64 * self.layout.spacing[axis]);
        let scene = in_box(model, sides)?;
        let space = Space::of(&scene)?;
        let starts = (0..48)
            .into_par_iter()
            .filter(|&index| index == 0 || (!self.watch.is_over() && self.watch.share() < 0.3))
            .filter_map(|index| {
                let scene = space
                    .apply(
                        &scene,
                        &if index == 0 {
                            space.start.clone()
                        } else {
                            space.draw(&mut crate::stream(0, [7, index]))
                        },
                    )
                    .ok()?;
                Some(Contender::given(scene.clone(), self.mismatch(&scene, COARSE_PIXELS)))
            });
        let mut contenders: Vec<_> = starts.collect();
        self.race(
            &mut contenders,
            &[
                (3, 0.25, COARSE_PIXELS),
                (3, 0.2, COARSE_PIXELS),
                (2, 0.15, MEDIUM_PIXELS),
                (1, 0.1, MEDIUM_PIXELS),
                (1, 0.06, FINE_PIXELS),
                (1, 0.03, FINE_PIXELS),
            ],
            1.0,
        );
        Ok(contenders.into_iter().next().unwrap_or(Contender::given(scene, f64::INFINITY)))
    }

    /// In each heat, the best so many take a step of some reach, judged on some pixels.
    fn race(&self, contenders: &mut [Contender], heats: &[(usize, f64, usize)], until: f64) {
        // A family with more to vary must earn it.
        let handicap = |contender: &Contender| {
            contender.mismatch * (1.0 + 0.04 * contender.scene.parameters().len() as f64)
                + contender.margin
        };
        let rank = |contenders: &mut [Contender]| {
            contenders.sort_by(|a, b| handicap(a).total_cmp(&handicap(b)))
        };
        rank(contenders);
        for &(count, reach, budget) in heats {
            let count = count.min(contenders.len());
            contenders[..count]
                .iter_mut()
                .for_each(|contender| self.improve(contender, reach, budget, until));
            rank(&mut contenders[..count]);
        }
    }

    pub(super) fn fit_families(
        &self,
        scan: &Volume,
        unit: Unit,
        seed: u64,
    ) -> Result<Vec<Contender>, Error> {
        let chord = self.scan.chord() * signature::pixel(&self.layout);
        let families = families::all(scan, &self.layout, unit, self.scan.fraction(), chord);
        let seed = (seed % 1_000_000 * 100) as f64;
        // With the fraction right, the amount of boundary gives the size.
        let sized = families
            .iter()
            .enumerate()
            .par_bridge()
            .filter(|(index, _)| *index == 0 || !self.watch.is_over())
            .filter_map(|(index, family)| {
                let description = family.description.clone().param("seed", seed);
                let mut scene = Scene::new(description, "model.toml".as_ref()).ok()?;
                for _ in 0..2 {
                    scene = changed(
                        &scene,
                        "size",
                        value(&scene, "size")
                            * (self.measure(&scene, COARSE_PIXELS)?.boundary()
                                / self.scan.boundary())
                            .clamp(0.3, 3.0),
                    );
                }
                Some((
                    index,
                    Contender {
                        name: family.name.clone(),
                        margin: if family.mimics_clumps { NOISE } else { 0.0 },
                        mismatch: self.mismatch(&scene, COARSE_PIXELS),
                        scene,
                    },
                ))
            });
        let mut sized: Vec<_> = sized.collect();
        sized.sort_by_key(|entry| entry.0);
        // Families with many parameters start far from their best, so they get a head start.
        let (mut contenders, others): (Vec<_>, Vec<_>) =
            sized.into_iter().partition(|entry| families[entry.0].is_flexible);
        for (_, contender) in contenders.iter_mut().filter(|entry| entry.1.mismatch < HOPELESS) {
            [0.3, 0.2]
                .into_iter()
                .for_each(|reach| self.improve(contender, reach, COARSE_PIXELS, 0.6));
        }
        let mut contenders: Vec<_> =
            contenders.into_iter().chain(others).map(|entry| entry.1).collect();
        let heats = [
            (6, 0.2, COARSE_PIXELS),
            (4, 0.15, MEDIUM_PIXELS),
            (2, 0.12, MEDIUM_PIXELS),
            (1, 0.1, 2 * MEDIUM_PIXELS),
        ];
        self.race(&mut contenders, &heats, 0.72);
        let best = contenders.first_mut().ok_or_else(|| {
            Error::Data(
                "no built-in family can have such a solid fraction; check the threshold".into(),
            )
        })?;
        self.settle(best, seed);
        Ok(contenders)
    }

    /// A box holds few of the largest features, so this picks the arrangement that is most like
    /// the scan, and then trims its solid fraction.
    fn settle(&self, best: &mut Contender, seed: f64) {
        let arrangements = (0..6)
            .into_par_iter()
            .filter(|_| !self.watch.is_past(0.85))
            .map(|next| changed(&best.scene, "seed", seed + f64::from(next)));
        let judged = arrangements
            .map(|scene| (self.mismatch(&scene, FINE_PIXELS), scene))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(judged) = judged {
            (best.mismatch, best.scene) = judged;
        }
        let error = |scene: &Scene| {
            self.measure(scene, self.final_pixels())
                .map(|found| found.fraction() - self.scan.fraction())
        };
        if self.watch.is_over() && self.watch.share() < 1.0 {
            return;
        }
        let start = value(&best.scene, "fraction");
        let [first, second] = [start, start * (1.0 + 0.2 * (0.5 - start).signum() * (1.0 - start))]
            .map(|fraction| changed(&best.scene, "fraction", fraction));
        if let (Some(near), Some(far)) = rayon::join(|| error(&first), || error(&second)) {
            let trimmed = changed(
                &first,
                "fraction",
                start + (value(&second, "fraction") - start) * near / (near - far + 1e-12),
            );
            if error(&trimmed).is_some_and(|left| left.abs() < near.abs()) {
                best.scene = trimmed;
            }
        }
    }

    pub(super) fn curves(&self, model: &Signature) -> Vec<Curves> {
        let both = |title: String, length: f64, curve: &dyn Fn(&Signature) -> Vec<[f64; 2]>| {
            let [scan, model] = [&self.scan, model].map(|of| {
                [[0.0, 1.0]]
                    .into_iter()
                    .chain(curve(of))
                    .map(|[pixels, y]| [pixels * length, y])
                    .collect()
            });
            Curves { title, scan, model }
        };
        let (layout, axes) = (&self.layout, if self.layout.flat { 0..2 } else { 0..3 });
        let correlations = axes.map(|axis| {
            both(
                format!("Correlation along {}", ["x", "y", "z"][axis]),
                layout.spacing[axis] * layout.stride as f64,
                &|of| of.correlation(axis).collect(),
            )
        });
        let depths = [("pores", false), ("solid", true)].map(|(name, phase)| {
            both(format!("Share of {name} deeper than"), signature::pixel(layout), &|of| {
                of.depths(phase).collect()
            })
        });
        correlations.chain(depths).collect()
    }
}
