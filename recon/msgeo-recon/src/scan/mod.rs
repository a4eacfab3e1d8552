//! Fitting a model to a scan. No seed reproduces a real sample, so the fit matches its statistics.
//!
//! The scan is cleaned (`prepared`) and cut into blocks (`layout`). Scan and model are measured
//! alike in those blocks (`tally`, `statistics`), and the weighted difference is the mismatch
//! (`weights`, `scorer`). The search (`search`, `schedule`, `step`) lowers it. The winner then gets a
//! gradient if the scan has one (`homogeneity`), a seed (`seed`) and the scan's fraction (`fraction`).

mod axes;
mod candidate;
mod clues;
mod coordinates;
mod fraction;
mod homogeneity;
mod layout;
mod prepared;
mod report;
mod schedule;
mod scorer;
mod search;
mod seed;
mod statistics;
mod step;
mod tally;
mod voxels;
mod weights;

pub use report::Curves;

use crate::error::Failure;
use crate::options::Options;
use crate::outcome::Fit;
use crate::space::ParameterSpace;
use crate::tracker::{Observer, Tracker};
use candidate::{Sampling, ScanCandidate};
use homogeneity::HomogeneityTest;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use prepared::PreparedScan;
use schedule::deadline;
use scorer::{Deadline, Scorer};
use std::time::Duration;

/// A fit is poor if its mismatch exceeds √(`TOLERATED`² + (`SCATTERS` × scatter)²), where the scatter is
/// the mismatch between two seeds of the model. Both numbers are choices. 0.06 is three times a
/// slight difference in one statistic; lower values warn of more bad fits, and of more good ones.
const TOLERATED: f64 = 0.06;
const SCATTERS: f64 = 1.5;

/// Marks a voxel that is outside the specimen, beside 0 for pores and 1 for the solid.
const OUTSIDE: u8 = 2;

/// The best model of a scan.
#[non_exhaustive]
pub struct ScanFit {
    /// Its residual is the mismatch of the statistics. Compare that with `scatter`.
    pub fit: Fit,
    /// Each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// The solid fraction of the scan, and of the model.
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

/// See [`crate::fit_scan_within`].
pub fn fit_scan(
    scan: &Volume,
    region: Option<&Volume>,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: Observer,
) -> Result<ScanFit, Failure> {
    let tracker = Tracker::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let scan = PreparedScan::new(scan, region)?;
    let mut scorer = Scorer::new(&scan, &tracker);
    let Winner { mut best, mut ranking, scatter, gradient, mut warnings } = match model {
        Some(model) => Winner::of_model(&mut scorer, model, options.seed)?,
        None => Winner::of_families(&mut scorer, unit, seed::first(options.seed))?,
    };

    scorer.deadline = Deadline::EndOfGrace;
    let fraction = fraction::measure(&scorer, &best.scene, gradient.is_some());
    let sections = report::sections(&scorer, &best.scene);
    scorer.deadline = deadline::END;
    scorer.measure(&mut best, Sampling::WHOLE_BOX);
    let (mismatch, tally) = (scorer.mismatch(&best), best.tally());
    if ranking.is_empty() {
        ranking.push((best.name, mismatch));
    }
    let good = TOLERATED.hypot(SCATTERS * scatter.unwrap_or(0.0));
    if !mismatch.is_finite() && tracker.was_cut_short() {
        let message =
            "there was no time to compare a model with the scan, so the values mean nothing";
        let remedy = text!("raise {}", option("time_limit"));
        warnings.push(Diagnostic::new("fit_cut_short", message).remedy(remedy));
    } else if mismatch > good {
        warnings.push(poor_fit(mismatch, good, model.is_some(), tracker.was_cut_short()));
    }
    let fraction = fraction.or(tally.as_ref().map(statistics::fraction)).unwrap_or(f64::NAN);
    Ok(ScanFit {
        curves: report::curves(&scorer.target, tally.as_ref(), &scorer.layout),
        fit: tracker.finish(best.scene, mismatch, warnings),
        ranking,
        fractions: [scan.raw_fraction, fraction],
        sections,
        scatter,
        gradient,
    })
}

fn poor_fit(mismatch: f64, good: f64, has_model: bool, was_cut_short: bool) -> Diagnostic {
    let subject = if has_model { "the model does not fit" } else { "no family fits" };
    let message = format!(
        "{subject} well: the mismatch is {mismatch:.3}, and a good one for a scan of this size is \
         below {good:.3}"
    );
    let last_remedy = match (was_cut_short, has_model) {
        (true, _) => text!("raise {}", option("time_limit")),
        (false, true) => "try without a model".into(),
        (false, false) => "try a model of your own".into(),
    };
    Diagnostic::new("poor_fit", message)
        .remedy_after(". ", "check the threshold")
        .remedy_after(", ", text!("compare the two with {}", option("report")))
        .remedy_after(", or ", last_remedy)
}

/// The best model, and what was learnt on the way to it.
struct Winner {
    best: ScanCandidate,
    /// The mismatches from the search, before the winner's last adjustments, so that they compare.
    ranking: Vec<(String, f64)>,
    scatter: Option<f64>,
    gradient: Option<String>,
    warnings: Vec<Diagnostic>,
}

impl Winner {
    fn of_model(scorer: &mut Scorer, model: &Scene, fit_seed: u64) -> Result<Self, Failure> {
        let best = search::fit_model(scorer, model, fit_seed)?;
        let space = ParameterSpace::of(&best.scene)?;
        scorer.deadline = deadline::MODEL_SCATTER;
        let (scatter, warnings) =
            (seed::scatter(scorer, &best, fit_seed), space.bound_warnings(&space.start));
        Ok(Self { best, ranking: Vec::new(), scatter, gradient: None, warnings })
    }

    fn of_families(scorer: &mut Scorer, unit: Unit, seed: f64) -> Result<Self, Failure> {
        let mut candidates = search::fit_families(scorer, unit, seed)?;
        let mut ranking =
            Vec::from_iter(candidates.iter().map(|it| (it.name.clone(), scorer.mismatch(it))));
        ranking[1..].sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut best = candidates.swap_remove(0);

        scorer.deadline = deadline::GRADIENT_AND_SEED;
        let test = HomogeneityTest::new(scorer, &best);
        best.scene = search::in_box(&best.scene, scorer.layout.sides())?;
        let (mut gradient, mut warnings) = (None, Vec::new());
        if let Some(test) = &test {
            let graded =
                test.gradient().and_then(|along| Some((along, test.graded(scorer, &best, along)?)));
            warnings.extend(test.warning(graded.as_ref().map(|(along, _)| *along)));
            if let Some((along, scene)) = graded {
                (gradient, best.scene) = (Some(along.name.clone()), scene);
            }
        }
        scorer.weights.ignores_gradient = false;
        let scatter = seed::choose(scorer, &mut best, gradient.is_some());
        scorer.tracker.set_progress(schedule::SEED_CHOSEN);
        scorer.deadline = deadline::END;
        fraction::match_scan(scorer, &mut best, gradient.is_some());
        Ok(Self { best, ranking, scatter, gradient, warnings })
    }
}
