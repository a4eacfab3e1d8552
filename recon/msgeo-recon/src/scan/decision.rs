//! Chooses between the best family and a field by example, and gives the verdict on the choice.

use super::example::{CENTRING, EQUALISING, Spell, TileFit};
use super::judge::{self, Trial};
use super::reference::Reference;
use super::schedule::{self, deadline};
use super::scorer::Scorer;
use crate::family::SEED;
use crate::verdict::Verdict;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::{Scene, Unit};
use msgeo_volume::LabelVolume;

/// A field by example is steered once more if one part takes solves of at most so many voxels, and its
/// worst figure is over so many tolerances off.
const SECOND_ATTEMPTS: [(usize, f64); 2] = [(1_500_000, 0.75), (9_000_000, 1.0)];

/// When a field by example takes the place of a model.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fallback {
    Never,
    IfPoor,
    Always,
}

/// A model of a scan, and what is already known against it.
pub(super) struct Case {
    pub(super) trial: Trial,
    /// Says how its statistics differ from the scan's, if they do.
    pub(super) misfit: Option<String>,
    /// Warns that the scan is not one material.
    pub(super) unevenness: Option<Diagnostic>,
    pub(super) fallback: Fallback,
    /// Whether its family was asked for.
    pub(super) is_named: bool,
    /// For a field by example.
    pub(super) unit: Unit,
    pub(super) seed: f64,
}

pub(super) struct Decision {
    pub(super) scene: Scene,
    pub(super) is_example: bool,
    pub(super) verdict: Verdict,
    pub(super) warnings: Vec<Diagnostic>,
}

pub(super) fn decide(scorer: &mut Scorer, scan: &LabelVolume, mut case: Case) -> Decision {
    scorer.deadline = deadline::END;
    let (tracker, is_late) = (scorer.tracker, &|| scorer.is_late());
    let (mut is_example, mut doubts) =
        (false, Vec::from_iter(judge::flaw(scan).or(case.unevenness.take())));
    let reference = Reference::new(scan, is_late);
    if let Some(reference) = &reference {
        let too_small = judge::too_small(reference);
        // An example would copy a small scan's chances, and repeat an uneven one's trend.
        let may_fall_back =
            case.fallback == Fallback::IfPoor && too_small.is_none() && doubts.is_empty();
        if case.fallback != Fallback::Always {
            case.trial.run(reference, may_fall_back, is_late);
        }
        tracker.set_progress(schedule::FAMILY_JUDGED);
        let is_poor = |case: &Case| case.misfit.is_some() || case.trial.excess(reference) > 1.0;
        let noise = (is_poor(&case) && case.misfit.is_none())
            .then(|| noise_warning(scorer, scan, reference, &case.trial))
            .flatten();
        if case.fallback == Fallback::Always || (may_fall_back && is_poor(&case) && noise.is_none())
        {
            let is_better = |it: &Trial| {
                case.fallback == Fallback::Always
                    || it.excess(reference) < case.trial.excess(reference).max(1.0)
            };
            if let Some(example) = by_example(scorer, reference, &case).filter(is_better) {
                (case.trial, case.misfit, is_example) = (example, None, true);
            }
        }
        case.trial.run(reference, false, is_late);
        // A lattice is the same in every part, so a few of its cells are enough.
        doubts.extend(too_small.filter(|_| !case.trial.is_regular()).into_iter().chain(noise));
    }
    if case.fallback == Fallback::Always && !is_example {
        // There was no time, so the tile is coarse and is not corrected.
        let coarse = Reference::coarse(scan);
        if let Some(example) = coarse
            .and_then(|it| trial_of(&TileFit::new(&it, case.seed, &|| true), scorer, &case, 0))
        {
            (case.trial, case.misfit, is_example) = (example, None, true);
        }
    }

    let mut faults = Vec::from_iter(doubts.iter().map(|it| it.message().plain()));
    let comparisons = match reference.filter(|_| case.trial.part_count() > 0) {
        Some(reference) => case.trial.comparisons(&reference),
        None => hurried_comparisons(scan, &case.trial.scene),
    };
    let mut shortfalls = judge::shortfalls(&comparisons);
    shortfalls.extend(case.misfit);
    if !case.trial.is_complete {
        faults.push(match tracker.was_cut_short() {
            true => "the fit was cut short before the model could be judged in full, so these figures are rough".into(),
            false => "the specimen holds no box with every phase in it, so the model could not be judged".into(),
        });
    }
    let is_explained = !doubts.is_empty() && comparisons.iter().all(|it| it.bias() <= 1.0);
    faults.extend(shortfalls);
    if let Some(first) = faults.get(doubts.len()).filter(|_| !is_explained) {
        doubts.push(poor_fit(
            first,
            (case.trial.is_built_in, case.is_named),
            tracker.was_cut_short(),
        ));
    }
    let checked = judge::checked(&comparisons, scan.size()[2] == 1);
    Decision {
        scene: case.trial.scene,
        is_example,
        verdict: Verdict::new(faults, checked, comparisons),
        warnings: doubts,
    }
}

/// A tile's model, with a seed for each attempt so that each is judged on parts of its own.
fn trial_of(fit: &TileFit, scorer: &Scorer, case: &Case, attempt: u32) -> Option<Trial> {
    let description = fit.description(scorer.layout.sides())?.unit(case.unit);
    let description = description.param(SEED, case.seed + f64::from(50 * attempt));
    Some(Trial::new(Scene::new(description, "model.toml".as_ref()).ok()?, true))
}

/// The field by example, judged as far as there is time.
fn by_example(scorer: &Scorer, reference: &Reference, case: &Case) -> Option<Trial> {
    let (tracker, [from, to]) = (scorer.tracker, [schedule::FAMILY_JUDGED, schedule::EXAMPLE_MADE]);
    (!scorer.is_late()).then_some(())?;
    let (is_late, report) = (&|| tracker.is_past(deadline::EXAMPLE), &|share| {
        tracker.set_progress(from + (to - from) * share)
    });
    let mut fit = TileFit::new(reference, case.seed, is_late);
    let mut judged = |attempt: u32, spell: &Spell| {
        fit.steer(spell, is_late, &|share| report(if attempt == 0 { share } else { 1.0 }));
        let mut trial = trial_of(&fit, scorer, case, attempt)?;
        trial.run(reference, false, &|| scorer.is_late());
        Some(trial)
    };
    let first = judged(0, &CENTRING)?;
    let (voxels, excess) =
        (reference.volume.labels().len() * reference.conductors.len(), first.excess(reference));
    let is_worthwhile =
        SECOND_ATTEMPTS.iter().any(|(most, least)| voxels <= *most && excess > *least);
    let second = (is_worthwhile && !is_late()).then(|| judged(1, &EQUALISING)).flatten();
    Some(
        second
            .filter(|it| it.is_complete && it.excess(reference) < first.excess(reference))
            .unwrap_or(first),
    )
}

/// Warns if a model misses only because the scan has specks, which the search left out and an example would copy.
fn noise_warning(
    scorer: &Scorer,
    scan: &LabelVolume,
    reference: &Reference,
    trial: &Trial,
) -> Option<Diagnostic> {
    let cleaned =
        scorer.scan.cleaned().filter(|_| scan.phase_count() == 2 && trial.part_count() > 0)?;
    let cleaned = Reference::new(&cleaned, &|| scorer.is_late())?;
    let gain = reference.figures.amounts.surface / cleaned.figures.amounts.surface - 1.0;
    let is_surface_lacking =
        trial.comparisons(reference).iter().any(|it| it.name == "surface" && it.bias() > 1.0);
    (is_surface_lacking && trial.comparisons(&cleaned).iter().all(|it| it.bias() <= 1.0)).then(|| {
        let message = format!("the scan has specks that add {:.0} % to its surface, and the model matches it only without them", 100.0 * gain);
        Diagnostic::new("noisy_scan", message).remedy(text!("if they are noise, give {}", option("filter")))
    })
}

/// The figures of the model's own box on a coarse grid, which take a moment however late it is.
fn hurried_comparisons(scan: &LabelVolume, model: &Scene) -> Vec<crate::Comparison> {
    let mut trial = Trial::new(model.clone(), false);
    let reference = Reference::coarse(scan).filter(|it| trial.measure(None, it, &|| false));
    reference.map_or_else(Vec::new, |it| trial.comparisons(&it))
}

fn poor_fit(
    reason: &str,
    (is_built_in, is_named): (bool, bool),
    was_cut_short: bool,
) -> Diagnostic {
    let subject =
        if is_built_in && !is_named { "no family fits" } else { "the model does not fit" };
    let last_remedy = match (was_cut_short, is_built_in) {
        (true, _) => text!("raise {}", option("time_limit")),
        (false, false) => "try without a model".into(),
        (false, true) if is_named => text!("leave out {}", option("family")),
        (false, true) => "try a model of your own".into(),
    };
    Diagnostic::new("poor_fit", format!("{subject} well: {reason}"))
        .remedy_after(". ", "check the threshold")
        .remedy_after(", ", text!("compare the two with {}", option("report")))
        .remedy_after(", or ", last_remedy)
}
