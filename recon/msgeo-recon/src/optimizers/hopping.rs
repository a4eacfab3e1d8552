//! Basin hopping (Wales and Doye, 1997).

use super::{Objective, mirrored};
use rand::RngExt;

/// The paper's.
const TEMPERATURE: f64 = 1e-3;
/// It ends after this many hops without a new best.
const PATIENCE: usize = 2000;
const HOPS_BETWEEN_ADJUSTMENTS: usize = 20;

pub(super) fn search(objective: &Objective, seed: u64) {
    let mut random = crate::stream(seed, [0, 5]);
    let (mut here, mut loss) = objective.descend(&objective.unit_start());
    let (mut best, mut best_hop, mut reach, mut accepted) = (loss, 0, 0.25, 0);
    for hop in 1.. {
        if hop > best_hop + PATIENCE || (objective.stop)() {
            break;
        }
        let landing: Vec<_> =
            here.iter().map(|share| mirrored(share + random.random_range(-reach..reach))).collect();
        let (there, found) = objective.descend(&landing);
        if found < best - 1e-9 * best.abs() {
            (best, best_hop) = (found, hop);
        }
        if random.random::<f64>() < ((loss - found) / TEMPERATURE).exp() {
            (here, loss, accepted) = (there, found, accepted + 1);
        }
        if hop % HOPS_BETWEEN_ADJUSTMENTS == 0 {
            // Aims to accept half of the hops.
            reach = f64::clamp(
                reach * if 2 * accepted > HOPS_BETWEEN_ADJUSTMENTS { 1.1 } else { 0.9 },
                0.05,
                1.0,
            );
            accepted = 0;
        }
    }
}
