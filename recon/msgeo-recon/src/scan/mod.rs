//! Fitting a model to a scan. A real sample follows no seed, so only its statistics can match.

mod axes;
mod bits;
mod candidates;
mod gradient;
mod judge;
mod layout;
mod race;
mod settle;
mod signature;
mod specimen;
mod tally;

use crate::space::Space;
use crate::watch::Watch;
use crate::{Error, Fit, Options, Progress};
use gradient::Trends;
use judge::{Contender, Judge};
use msgeo_scene::{Scene, Target, Unit};
use msgeo_solid::Volume;
use specimen::Specimen;
use std::time::Duration;

/// Beyond the scatter between seeds, a model with this mismatch plainly differs from the scan.
const POOR: f64 = 0.06;
/// Voxels along a side of a section in a report.
const WIDEST_SECTION: usize = 384;

/// Marks a voxel that is not the specimen's, beside 0 for pores and 1 for the solid.
const OUTSIDE: u8 = 2;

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
    /// Its residual is the mismatch of the statistics, which `scatter` gives a scale to.
    pub fit: Fit,
    /// Each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// The solid's share of the scan, and of the model.
    pub fractions: [f64; 2],
    /// A section of the scan, and one of the model: 1 in the solid, and 2 outside a region.
    pub sections: [Volume; 2],
    /// Their statistics.
    pub curves: Vec<Curves>,
    /// The mismatch between two seeds of the model at the scan's size, if there was time to find it.
    pub scatter: Option<f64>,
    /// How the model is graded, if it is, as in "along z".
    pub gradient: Option<String>,
}

/// Fits a model, or else each built-in family, to a scan whose spacing is in `unit`.
///
/// The result has one box of the scan's size. One section gives an isotropic model, as deep as
/// its shorter side. `observer` is called often; once it returns false, the best so far is kept.
/// Unless that or a time limit cuts it short, the result does not depend on the machine.
pub fn fit_scan(
    scan: &Volume,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    fit_scan_within(scan, None, unit, model, options, observer)
}

/// Like [`fit_scan`], with the statistics of the voxels that are not zero in a region of the scan's size.
pub fn fit_scan_within(
    scan: &Volume,
    region: Option<&Volume>,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    let watch = Watch::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let specimen = Specimen::new(scan, region)?;
    let mut judge = Judge::new(&specimen, &watch);
    let mut outcome = Outcome::default();
    let mut best = match model {
        Some(model) => outcome.of_model(&mut judge, model)?,
        None => outcome.of_families(&mut judge, unit, (options.seed % 1_000_000 * 100) as f64)?,
    };
    let Outcome { mut ranking, scatter, gradient, mut warnings } = outcome;

    judge.until = f64::INFINITY;
    let fraction = judge.fraction(&best.scene, gradient.is_some());
    let sections = sections(&judge, &best.scene);
    judge.until = 1.0;
    judge.look(&mut best, settle::WHOLE);
    let (mismatch, tally) = (judge.mismatch(&best), best.tally());
    if ranking.is_empty() {
        ranking.push((best.name, mismatch));
    }
    let good = POOR.hypot(1.5 * scatter.unwrap_or(0.0));
    if mismatch > good {
        let (subject, remedy) = match model {
            Some(_) => ("the model does not fit", "try without a model"),
            None => ("no family fits", "try a model of your own"),
        };
        let remedy = if watch.was_cut_short() { "raise the `time_limit` option" } else { remedy };
        warnings.push(format!(
            "{subject} well: the mismatch is {mismatch:.3}, and a good one for a scan of this size is \
             below {good:.3}. Check the threshold, compare the two with the `report` option, or {remedy}"
        ));
    }
    let fraction = fraction.or(tally.as_ref().map(signature::fraction)).unwrap_or(f64::NAN);
    Ok(ScanFit {
        curves: signature::curves(&judge.scan, tally.as_ref(), &judge.layout),
        fit: watch.finish(best.scene, mismatch, warnings),
        ranking,
        fractions: [specimen.given_fraction, fraction],
        sections,
        scatter,
        gradient,
    })
}

/// What is learnt on the way to the best model.
#[derive(Default)]
struct Outcome {
    /// As the race had them, so that they compare.
    ranking: Vec<(String, f64)>,
    scatter: Option<f64>,
    gradient: Option<String>,
    warnings: Vec<String>,
}

impl Outcome {
    fn of_model(&mut self, judge: &mut Judge, model: &Scene) -> Result<Contender, Error> {
        let best = judge.fit_model(model)?;
        let space = Space::of(&best.scene)?;
        judge.until = 0.95;
        (self.scatter, self.warnings) = (judge.scatter(&best), space.warn_of_bounds(&space.start));
        Ok(best)
    }

    fn of_families(
        &mut self,
        judge: &mut Judge,
        unit: Unit,
        seed: f64,
    ) -> Result<Contender, Error> {
        let mut contenders = judge.fit_families(unit, seed)?;
        self.ranking = contenders.iter().map(|it| (it.name.clone(), judge.mismatch(it))).collect();
        self.ranking[1..].sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut best = contenders.swap_remove(0);

        judge.until = 0.85;
        let trends = Trends::new(judge, &best.scene);
        best.scene = race::in_box(&best.scene, judge.layout.sides())?;
        if let Some(trends) = &trends {
            let graded = trends
                .steepest()
                .and_then(|along| Some((along, trends.graded(judge, &best.scene, along)?)));
            self.warnings.extend(trends.unexplained(graded.as_ref().map(|it| it.0)).map(|how| {
                format!(
                    "the scan is not homogeneous: {how}, which the model does not follow; fit its \
                     parts one at a time with the `crop` option"
                )
            }));
            if let Some((along, scene)) = graded {
                (self.gradient, best.scene) = (Some(along.name.clone()), scene);
            }
        }
        judge.trust.ignores_gradient = false;
        self.scatter = judge.choose_seed(&mut best, self.gradient.is_some());
        judge.watch.reach(0.96);
        judge.until = 1.0;
        judge.trim(&mut best, self.gradient.is_some());
        Ok(best)
    }
}

/// Across z, through the middle of the scan and of the model.
fn sections(judge: &Judge, model: &Scene) -> [Volume; 2] {
    let (scan, layout) = (&judge.specimen.codes, &judge.layout);
    let ([columns, rows, slices], stride) =
        (scan.size(), layout.strides[0].min(layout.strides[1]).div_ceil(3));
    let [width, height] = [columns, rows].map(|side| (side / stride).min(WIDEST_SECTION));
    let [left, top] = [(columns - width * stride) / 2, (rows - height * stride) / 2];
    let voxels = || {
        (0..width * height)
            .map(move |at| [left + at % width * stride, top + at / width * stride, slices / 2])
    };
    let of_model = model.sign_evaluator(Target::Solid).ok();
    let of_model =
        of_model.and_then(|it| judge.codes(&it, voxels().map(|voxel| layout.centre(voxel))));
    let of_scan = voxels().map(|voxel| specimen::code_at(scan, voxel)).collect();
    [of_scan, of_model.unwrap_or_else(|| vec![OUTSIDE; width * height])].map(|codes| {
        Volume::new([width, height, 1], layout.spacing.map(|side| side * stride as f64), codes)
            .expect("it has a code for each pixel")
    })
}
