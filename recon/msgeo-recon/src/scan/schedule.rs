//! How the search of a scan spends its work.
//!
//! Every number here is a choice, which trades time against the chance of eliminating the right family.
//! None was measured on its own. `benches/scan_families.py` (synthetic scans of 100³ voxels) and
//! `benches/scan_verdicts.py` (real scans) measure them all together.

use super::candidate::Sampling::{self, InBox, Training, Validation};
use super::step::StepEffort;
use crate::halving::{Round, Schedule};

/// The samples on which a starting model is first measured. In a volume that is about two blocks.
pub(super) const FIRST_SAMPLES: usize = 130_000;
/// The samples on which the finalists are compared.
pub(super) const FINAL_SAMPLES: usize = 800_000;
/// A round prefers at most this many models of one type of field and one phase.
pub(super) const PER_GROUP: usize = 2;

/// Candidates are ranked by their mismatch times (1 - d) for each free parameter. The discount d is
/// given here for the start, and after each step. It is positive at first, since a model with more
/// parameters has more to gain from the steps to come.
const DISCOUNTS: [f64; 4] = [0.08, 0.05, 0.03, 0.0];
/// From then on it is a penalty, since any parameter can lower the mismatch a little by fitting noise.
pub(super) const FINAL_DISCOUNT: f64 = -0.03;

pub(super) fn discount(steps: usize) -> f64 {
    DISCOUNTS.get(steps).copied().unwrap_or(FINAL_DISCOUNT)
}

/// A candidate that has had a step, and has `cutoff` times the best mismatch, is left out.
const fn round(
    (survivors, cutoff): (usize, f64),
    difference: f64,
    [for_derivatives, for_result]: [Sampling; 2],
    progress: f64,
) -> Round<StepEffort> {
    let effort = StepEffort { difference, for_derivatives, for_result };
    Round { survivors, cutoff, effort, progress }
}

const fn schedule(progress: f64, rounds: &[Round<StepEffort>]) -> Schedule<'_, StepEffort> {
    Schedule { progress, noise_floor: 0.0, per_group: PER_GROUP, rounds }
}

// With no model, the families go through these three in turn. The last counts conductivity too.

pub(super) const EARLY: Schedule<StepEffort> = schedule(
    0.08,
    &[
        round((10, 2.6), 0.3, [Training(FIRST_SAMPLES); 2], 0.16),
        round((6, 2.4), 0.25, [Training(FIRST_SAMPLES), Training(250_000)], 0.24),
    ],
);
pub(super) const LATE: Schedule<StepEffort> = schedule(
    0.24,
    &[
        round((5, 1.9), 0.22, [Training(160_000), Training(450_000)], 0.3),
        round((3, 1.7), 0.2, [Training(160_000), Training(450_000)], 0.36),
    ],
);
pub(super) const FINAL: Schedule<StepEffort> = schedule(
    0.4,
    &[
        round((2, 1.35), 0.16, [Validation(220_000), Validation(FINAL_SAMPLES)], 0.46),
        round((1, 1.35), 0.12, [Validation(220_000), Validation(FINAL_SAMPLES)], 0.52),
    ],
);

/// Before the early rounds, the weights are learnt from this many leaders, on this many samples.
pub(super) const FIRST_WEIGHTS_FROM: usize = 3;
pub(super) const FIRST_WEIGHTS_SAMPLES: usize = 500_000;
/// After the early rounds, this many leaders are refined, unless their mismatch is already as low as `GOOD`,
/// or over so many times the best.
pub(super) const REFINED: usize = 4;
pub(super) const REFINED_WITHIN: f64 = 1.6;
pub(super) const GOOD: f64 = 0.05;
/// After the late rounds, this many are compared on blocks that their search never saw. The weights
/// are then learnt again from the first few.
pub(super) const FINALISTS: usize = 4;
pub(super) const FINAL_WEIGHTS_FROM: usize = 2;

// A user's model is tried at its own values and at random ones, and goes through these two.

pub(super) const MODEL_STARTS: usize = 48;
pub(super) const MODEL_ROUGH: Schedule<StepEffort> = schedule(
    0.2,
    &[
        round((3, 2.6), 0.25, [InBox(FIRST_SAMPLES); 2], 0.275),
        round((3, 2.6), 0.2, [InBox(FIRST_SAMPLES); 2], 0.35),
        round((2, 2.6), 0.15, [InBox(FIRST_SAMPLES), InBox(400_000)], 0.425),
        round((2, 2.6), 0.1, [InBox(FIRST_SAMPLES), InBox(400_000)], 0.5),
    ],
);
pub(super) const MODEL_FINE: Schedule<StepEffort> = schedule(
    0.55,
    &[
        round((1, 2.6), 0.08, [InBox(300_000), InBox(FINAL_SAMPLES)], 0.675),
        round((1, 2.6), 0.04, [InBox(300_000), InBox(FINAL_SAMPLES)], 0.8),
    ],
);
/// Between the two, the weights are learnt from this many other seeds of the leader, on this many samples.
pub(super) const MODEL_WEIGHTS_SEEDS: u32 = 3;
pub(super) const MODEL_WEIGHTS_SAMPLES: usize = 400_000;

/// Under a time limit, each stage must leave some time to the stages after it.
pub(super) mod deadline {
    use crate::scan::scorer::Deadline::{self, Share};

    pub(crate) const FAMILY_STARTS: Deadline = Share(0.3);
    pub(crate) const FAMILY_ROUNDS: Deadline = Share(0.6);
    pub(crate) const GRADIENT_AND_SEED: Deadline = Share(0.68);
    pub(crate) const FRACTION: Deadline = Share(0.76);
    /// As a share of the limit.
    pub(crate) const EXAMPLE: f64 = 0.9;
    pub(crate) const MODEL_STARTS: Deadline = Share(0.3);
    pub(crate) const MODEL_ROUNDS: Deadline = Share(0.72);
    pub(crate) const MODEL_SCATTER: Deadline = Share(0.8);
    pub(crate) const END: Deadline = Share(1.0);
}

/// The share of the work that is done once the winner has its seed, once it has been judged, and once
/// a field by example has been made.
pub(super) const SEED_CHOSEN: f64 = 0.56;
pub(super) const FAMILY_JUDGED: f64 = 0.66;
pub(super) const EXAMPLE_MADE: f64 = 0.9;
