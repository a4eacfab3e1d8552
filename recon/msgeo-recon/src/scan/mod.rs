//! Fitting a model to a scan. No seed reproduces a real sample, so the fit matches its statistics.
//!
//! The scan is cleaned (`prepared`) and cut into blocks (`layout`). Scan and model are measured
//! alike in those blocks (`tally`, `statistics`), and the weighted difference is the mismatch
//! (`weights`, `scorer`). The search (`search`, `schedule`, `step`) lowers it. The `winner` then gets a
//! gradient if the scan has one (`homogeneity`), a seed (`seed`), the scan's fraction (`fraction`) and
//! any `second_solid`. Its `figures` are compared with the scan's (`reference`, `judge`), and if they
//! miss, a field by `example` may take its place (`decision`).

mod axes;
mod candidate;
mod clues;
mod coordinates;
mod decision;
mod example;
mod figures;
mod fraction;
mod homogeneity;
mod judge;
mod layout;
mod prepared;
mod reference;
mod report;
mod schedule;
mod scorer;
mod search;
mod second_solid;
mod seed;
mod statistics;
mod step;
mod tally;
mod throats;
mod voxels;
mod weights;
mod winner;

pub use report::{Curves, Views};

use crate::error::Failure;
use crate::families::{self, Choice};
use crate::options::Options;
use crate::outcome::Fit;
use crate::tracker::{Observer, Tracker};
use candidate::{Sampling, ScanCandidate};
use decision::{Case, Decision, Fallback};
use judge::Trial;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use msgeo_volume::LabelVolume;
use prepared::PreparedScan;
use scorer::{Deadline, Scorer};
use second_solid::SecondSolid;
use std::time::Duration;
use winner::Winner;

/// The statistics differ if their mismatch exceeds √(`TOLERATED`² + (`SCATTERS` × scatter)²), where the
/// scatter is the mismatch between two seeds of the model. Both numbers are choices. 0.06 is three times
/// a slight difference in one statistic; lower values find more bad fits, and more fault with good ones.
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
    /// What a report draws of both.
    #[doc(hidden)]
    pub views: Views,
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
    fit_phases(&scan.to_labels(region).map_err(Failure::Data)?, unit, model, options, observer)
}

/// The same for a scan whose phase 0 is the pores. It has one solid or, if no model is given, two.
pub fn fit_phases(
    scan: &LabelVolume,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: Observer,
) -> Result<ScanFit, Failure> {
    let tracker = Tracker::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let choice = Choice::for_scan(options.family.as_deref(), scan.size()[2] == 1)?;
    let scan = &*prepared::checked(scan)?;
    let second = (scan.phase_count() > 2).then(|| SecondSolid::of(scan));
    let arrangement = second.as_ref().map(|it| it.arrangement);
    let prepared = PreparedScan::new(scan, |phase| {
        arrangement.map_or(phase != 0, |it| it.is_in_structure(phase))
    })?;
    let (mut scorer, seed) = (Scorer::new(&prepared, &tracker), seed::first(options.seed));
    let Winner {
        mut best,
        searched_mismatch,
        others,
        mut scatter,
        gradient,
        unevenness,
        mut warnings,
    } = match model {
        Some(model) => Winner::of_model(&mut scorer, model, options.seed)?,
        None if choice == Choice::Example => Winner::unsearched(&mut scorer, unit, seed)?,
        None => Winner::of_families(&mut scorer, &choice, unit, seed)?,
    };
    scorer.measure(&mut best, Sampling::WHOLE_BOX);
    let (mut mismatch, good) =
        (scorer.mismatch(&best), TOLERATED.hypot(SCATTERS * scatter.unwrap_or(0.0)));
    let finished = |scorer: &Scorer, it: &ScanCandidate| match &second {
        Some(second) => second.added_to(&it.scene, &scorer.layout, &|| scorer.is_late()),
        None => Ok(it.scene.clone()),
    };
    let named = |it: &ScanCandidate| {
        arrangement.map_or(it.name.clone(), |how| format!("{}, {}", it.name, how.name()))
    };
    let family = finished(&scorer, &best)?;

    let misfit = (mismatch > good && mismatch.is_finite()).then(|| {
        format!("the mismatch is {mismatch:.3}, and a good one for a scan of this size is below {good:.3}")
    });
    let fallback = match choice {
        Choice::Example => Fallback::Always,
        Choice::Any if model.is_none() && gradient.is_none() && !prepared.is_section() => {
            Fallback::IfPoor
        }
        _ => Fallback::Never,
    };
    let case = Case {
        trial: Trial::new(family.clone(), model.is_none()),
        misfit,
        unevenness,
        fallback,
        is_named: choice != Choice::Any,
        unit,
        seed,
    };
    let Decision { scene, is_example, verdict, warnings: doubts } =
        decision::decide(&mut scorer, scan, case);
    warnings.extend(doubts);

    let mut ranking = vec![(named(&best), searched_mismatch.unwrap_or(mismatch))];
    ranking.extend(others.iter().map(|it| (named(it), scorer.mismatch(it))));
    let mut runners_up =
        Vec::from_iter((is_example && choice == Choice::Any).then(|| (named(&best), family)));
    for mut other in others.into_iter().take(options.runners_up.saturating_sub(runners_up.len())) {
        other.scene = search::in_box(&other.scene, scorer.layout.sides())?;
        fraction::match_scan(&scorer, &mut other, false);
        runners_up.push((named(&other), finished(&scorer, &other)?));
    }
    runners_up.truncate(options.runners_up);

    // What a report needs is measured however late it is.
    let is_unmeasured = !is_example && !mismatch.is_finite();
    let sampling = if tracker.was_cut_short() { Sampling::InBox(0) } else { Sampling::WHOLE_BOX };
    scorer.deadline = Deadline::Never;
    scorer.part = arrangement.map_or(scorer.part, |it| it.target());
    let blocks = best
        .blocks()
        .filter(|_| !is_example)
        .map(Vec::from)
        .or_else(|| scorer.uncounted_tallies(&scene, &best.roles, sampling));
    if is_example {
        (mismatch, scatter) =
            (blocks.as_ref().map_or(f64::INFINITY, |it| scorer.residuals(it).norm()), None);
        ranking.retain(|_| choice == Choice::Any);
        ranking.insert(0, (families::EXAMPLE_NAME.into(), mismatch));
    }
    if is_unmeasured && tracker.was_cut_short() {
        let message =
            "there was no time to compare a model with the scan, so the values mean nothing";
        warnings.retain(|it| it.code() != "poor_fit");
        warnings.push(
            Diagnostic::new("fit_cut_short", message)
                .remedy(text!("raise {}", option("time_limit"))),
        );
    }
    let solid = 1.0 - msgeo_volume::measure::volume_fraction(scan, 0);
    let views = Views::new(scan, &scene, &scorer.layout, tracker.was_cut_short());
    let tally = blocks.map(|it| tally::Tally::total(&it));
    Ok(ScanFit {
        curves: report::curves(&scorer.target, tally.as_ref(), &scorer.layout),
        fractions: [
            solid,
            fraction::measure(&scorer, &scene, gradient.is_some()).unwrap_or(f64::NAN),
        ],
        fit: Fit {
            verdict: Some(verdict),
            runners_up,
            ..tracker.finish(scene, mismatch, warnings)
        },
        sections: views.binary_sections(),
        ranking,
        scatter,
        gradient,
        views,
    })
}
