//! Fitting a model to a scan. A real sample follows no seed, so only its statistics can match.

mod families;
mod sections;
mod signature;

use crate::least_squares::wide_step;
use crate::space::Space;
use crate::watch::Watch;
use crate::{Error, Fit, Options, Progress};
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use sections::Layout;
use signature::Signature;
use std::time::Duration;

/// Pixels of sections: for a first look at each family, for the best few, and for the last choices.
const GLANCE: usize = 50_000;
const LOOK: usize = 150_000;
const STUDY: usize = 1_000_000;
/// Above this mismatch, the model plainly differs from the scan.
const POOR: f64 = 0.06;

/// One statistic of the scan and of the model, against length.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curves {
    /// What it is.
    pub title: String,
    /// The scan's.
    pub scan: Vec<[f64; 2]>,
    /// The model's.
    pub model: Vec<[f64; 2]>,
}

/// The best model of a scan.
#[non_exhaustive]
pub struct ScanFit {
    /// Its residual is the mismatch of the statistics: about 0.02 between two samples of one
    /// material, and over 0.06 between materials that look different.
    pub fit: Fit,
    /// Each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// The solid's share of the scan, and of the model.
    pub fractions: [f64; 2],
    /// A section of the scan, and one of the model.
    pub sections: [Volume; 2],
    /// Their statistics.
    pub curves: Vec<Curves>,
}

struct Contender {
    name: String,
    scene: Scene,
    mismatch: f64,
}

struct Judge<'a> {
    layout: Layout,
    scan: Signature,
    watch: &'a Watch<'a>,
}

/// Fits a model, or else each built-in family, to a scan whose spacing is in `unit`.
///
/// The result has one box of the scan's size. One section gives an isotropic model, as deep as
/// its shorter side. `observer` is called often; once it returns false, the best so far is kept.
pub fn fit_scan(
    scan: &Volume,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    let watch = Watch::new(&[], options.time_limit.unwrap_or(Duration::from_secs(38)), observer);
    let judge = Judge::new(scan, &watch)?;
    let mut contenders = match model {
        Some(model) => vec![judge.fit_model(model)?],
        None => judge.fit_families(scan, unit, options.seed)?,
    };
    let ranking =
        contenders.iter().map(|contender| (contender.name.clone(), contender.mismatch)).collect();
    let scene = contenders.swap_remove(0).scene;

    let layout = &judge.layout;
    let found = Signature::of(
        &layout.of_model(&scene, if watch.is_over() { GLANCE } else { STUDY })?,
        layout,
    );
    let mismatch = norm(&found.residuals(&judge.scan));
    let mut warnings = Vec::new();
    if mismatch > POOR {
        let (subject, remedy) = if model.is_some() {
            ("the model does not fit", "try without a model")
        } else {
            ("no family fits", "try a model of your own")
        };
        warnings.push(format!("{subject} well: the mismatch is {mismatch:.3}, and a good one is below {POOR}. Check the threshold, look at --report, or {remedy}"));
    }
    if model.is_some() {
        let space = Space::of(&scene)?;
        warnings.extend(space.warn_of_bounds(&space.start));
    }
    let across_z =
        |mut sections: Vec<(usize, Volume)>| sections.pop().expect("there is a section across z").1;
    let sections = [across_z(layout.of_scan(scan, 0)), across_z(layout.of_model(&scene, 0)?)];
    let (fractions, curves) = ([judge.scan.fraction(), found.fraction()], judge.curves(&found));
    Ok(ScanFit {
        fit: watch.finish(scene, mismatch, warnings),
        ranking,
        fractions,
        sections,
        curves,
    })
}

fn norm(residuals: &[f64]) -> f64 {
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
    fn new(scan: &Volume, watch: &'a Watch<'a>) -> Result<Self, Error> {
        let ([width, height, depth], mut spacing) = (scan.size(), scan.spacing());
        let flat = depth == 1;
        if width.min(height) < 16 || (!flat && depth < 4) {
            return Err(Error::Data("the scan is too small for statistics; give at least 16 × 16 pixels, in one slice or four".into()));
        }
        spacing[2] = if flat { spacing[0] } else { spacing[2] };
        let mut layout = Layout {
            size: [width, height, if flat { width.min(height) } else { depth }],
            spacing,
            stride: 1,
            flat,
        };
        let measure = |layout: &Layout| {
            Signature::of(&layout.of_scan(scan, 6 * STUDY / if flat { 6 } else { 1 }), layout)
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
        let (scene, late) =
            (&contender.scene, || self.watch.is_over() || self.watch.share() > until);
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

    fn fit_model(&self, model: &Scene) -> Result<Contender, Error> {
        let sides = [0, 1, 2].map(|axis| self.layout.size[axis] as f64 * self.layout.spacing[axis]);
        let unfilled = || {
            Error::Model(format!(
                "{}: no object has a `fill`\n  help: add a filled object",
                model.path().display()
            ))
        };
        let scene = Scene::parse(&model.in_box(sides).ok_or_else(unfilled)?, model.path())?;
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
                Some(Contender {
                    name: "the given model".into(),
                    mismatch: self.mismatch(&scene, GLANCE),
                    scene,
                })
            });
        let mut contenders: Vec<_> = starts.collect();
        self.race(
            &mut contenders,
            &[
                (3, 0.25, GLANCE),
                (3, 0.2, GLANCE),
                (2, 0.15, LOOK),
                (1, 0.1, LOOK),
                (1, 0.06, STUDY),
                (1, 0.03, STUDY),
            ],
            1.0,
        );
        Ok(contenders.into_iter().next().unwrap_or(Contender {
            name: "the given model".into(),
            scene,
            mismatch: f64::INFINITY,
        }))
    }

    /// In each heat, the best so many take a step of some reach, judged on some pixels.
    fn race(&self, contenders: &mut [Contender], heats: &[(usize, f64, usize)], until: f64) {
        // A family with more to vary must earn it.
        let handicap = |contender: &Contender| {
            contender.mismatch * (1.0 + 0.04 * contender.scene.parameters().len() as f64)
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

    fn fit_families(&self, scan: &Volume, unit: Unit, seed: u64) -> Result<Vec<Contender>, Error> {
        let chord = self.scan.chord() * signature::pixel(&self.layout);
        let families = families::all(scan, &self.layout, unit.name(), self.scan.fraction(), chord);
        let seed = (seed % 1_000_000 * 100) as f64;
        // With the fraction right, the amount of boundary gives the size.
        let sized = families
            .iter()
            .enumerate()
            .par_bridge()
            .filter(|(index, _)| *index == 0 || !self.watch.is_over())
            .filter_map(|(index, family)| {
                let mut scene = Scene::parse_with(
                    &family.text,
                    "model.toml".as_ref(),
                    &[("seed".into(), seed)],
                )
                .ok()?;
                for _ in 0..2 {
                    scene = changed(
                        &scene,
                        "size",
                        value(&scene, "size")
                            * (self.measure(&scene, GLANCE)?.boundary() / self.scan.boundary())
                                .clamp(0.3, 3.0),
                    );
                }
                Some((
                    index,
                    Contender {
                        name: family.name.clone(),
                        mismatch: self.mismatch(&scene, GLANCE),
                        scene,
                    },
                ))
            });
        let mut sized: Vec<_> = sized.collect();
        sized.sort_by_key(|entry| entry.0);
        let mut contenders: Vec<_> = sized.into_iter().map(|entry| entry.1).collect();
        self.race(
            &mut contenders,
            &[
                (10, 0.25, GLANCE),
                (7, 0.2, GLANCE),
                (4, 0.2, LOOK),
                (3, 0.15, LOOK),
                (2, 0.12, LOOK),
                (1, 0.1, 2 * LOOK),
            ],
            0.75,
        );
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
        let timely = |until: f64| !self.watch.is_over() && self.watch.share() < until;
        let arrangements = (0..8)
            .into_par_iter()
            .filter(|_| timely(0.85))
            .map(|next| changed(&best.scene, "seed", seed + f64::from(next)));
        let judged = arrangements
            .map(|scene| (self.mismatch(&scene, STUDY), scene))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(judged) = judged {
            (best.mismatch, best.scene) = judged;
        }
        let error = |scene: &Scene| {
            self.measure(scene, STUDY)
                .filter(|_| timely(1.0))
                .map(|found| found.fraction() - self.scan.fraction())
        };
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

    fn curves(&self, model: &Signature) -> Vec<Curves> {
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
