//! The best family or the best values of a user's model, with its gradient, seed and fraction.

use super::candidate::ScanCandidate;
use super::homogeneity::HomogeneityTest;
use super::schedule::{self, deadline};
use super::scorer::Scorer;
use super::{fraction, search, seed};
use crate::error::Failure;
use crate::families::Choice;
use crate::space::ParameterSpace;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::{Scene, Unit};

/// The best model, and what was learnt on the way to it.
pub(super) struct Winner {
    pub(super) best: ScanCandidate,
    /// Its mismatch in the search, before its last adjustments, so that it compares with the others'.
    pub(super) searched_mismatch: Option<f64>,
    /// The other families, with the best first. Each is still in its wide box.
    pub(super) others: Vec<ScanCandidate>,
    pub(super) scatter: Option<f64>,
    pub(super) gradient: Option<String>,
    /// A warning, if the scan varies in a way that the model does not.
    pub(super) unevenness: Option<Diagnostic>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Winner {
    fn of(best: ScanCandidate) -> Self {
        let (others, warnings) = Default::default();
        Self {
            best,
            searched_mismatch: None,
            others,
            scatter: None,
            gradient: None,
            unevenness: None,
            warnings,
        }
    }

    pub(super) fn of_model(
        scorer: &mut Scorer,
        model: &Scene,
        fit_seed: u64,
    ) -> Result<Self, Failure> {
        let best = search::fit_model(scorer, model, fit_seed)?;
        let space = ParameterSpace::of(&best.scene)?;
        scorer.deadline = deadline::MODEL_SCATTER;
        let (scatter, warnings) =
            (seed::scatter(scorer, &best, fit_seed), space.bound_warnings(&space.start));
        Ok(Self { scatter, warnings, ..Self::of(best) })
    }

    /// A random field that has had no search. It serves to test the scan's homogeneity, and as the
    /// result if there is no time for another.
    pub(super) fn unsearched(scorer: &mut Scorer, unit: Unit, seed: f64) -> Result<Self, Failure> {
        let mut best = search::random_field(scorer, unit, seed)?;
        let unevenness = HomogeneityTest::new(scorer, &best).and_then(|test| test.warning(None));
        best.scene = search::in_box(&best.scene, scorer.layout.sides())?;
        Ok(Self { unevenness, ..Self::of(best) })
    }

    pub(super) fn of_families(
        scorer: &mut Scorer,
        choice: &Choice,
        unit: Unit,
        seed: f64,
    ) -> Result<Self, Failure> {
        let mut others = search::fit_families(scorer, choice, unit, seed)?;
        let mut best = others.remove(0);
        others.sort_by(|a, b| scorer.mismatch(a).total_cmp(&scorer.mismatch(b)));
        let searched_mismatch = Some(scorer.mismatch(&best));

        scorer.deadline = deadline::GRADIENT_AND_SEED;
        let test = HomogeneityTest::new(scorer, &best);
        best.scene = search::in_box(&best.scene, scorer.layout.sides())?;
        let (mut gradient, mut unevenness) = (None, None);
        if let Some(test) = &test {
            let graded =
                test.gradient().and_then(|along| Some((along, test.graded(scorer, &best, along)?)));
            unevenness = test.warning(graded.as_ref().map(|(along, _)| *along));
            if let Some((along, scene)) = graded {
                (gradient, best.scene) = (Some(along.name.clone()), scene);
            }
        }
        scorer.weights.ignores_gradient = false;
        let scatter = seed::choose(scorer, &mut best, gradient.is_some());
        scorer.tracker.set_progress(schedule::SEED_CHOSEN);
        scorer.deadline = deadline::FRACTION;
        fraction::match_scan(scorer, &mut best, gradient.is_some());
        Ok(Self { searched_mismatch, others, scatter, gradient, unevenness, ..Self::of(best) })
    }
}
