//! Basin hopping (Wales and Doye, 1997).

use super::{Objective, mirrored};
use rand::RngExt;

/// The value in the paper that msgeo implements.
const TEMPERATURE: f64 = 1e-3;
/// It ends after this many hops without a new best. A choice: more would solve more rugged problems, and take longer on easy ones.
const MOST_HOPS_WITHOUT_GAIN: usize = 2000;
/// The length of a hop is adjusted this often. A choice.
const HOPS_BETWEEN_ADJUSTMENTS: usize = 20;

pub(super) fn search(objective: &Objective, seed: u64) {
    let mut random = crate::stream(seed, [0, 5]);
    let (mut here, mut loss) = objective.descend(&objective.unit_start());
    let (mut best, mut best_hop, mut hop_length, mut accepted) = (loss, 0, 0.25, 0);
    for hop in 1.. {
        if hop > best_hop + MOST_HOPS_WITHOUT_GAIN || (objective.stop)() {
            break;
        }
        let landing: Vec<_> = here
            .iter()
            .map(|share| mirrored(share + random.random_range(-hop_length..hop_length)))
            .collect();
        let (there, found) = objective.descend(&landing);
        if found < best - 1e-9 * best.abs() {
            (best, best_hop) = (found, hop);
        }
        if random.random::<f64>() < ((loss - found) / TEMPERATURE).exp() {
            (here, loss, accepted) = (there, found, accepted + 1);
        }
        if hop % HOPS_BETWEEN_ADJUSTMENTS == 0 {
            // Aims to accept half of the hops.
            hop_length = f64::clamp(
                hop_length * if 2 * accepted > HOPS_BETWEEN_ADJUSTMENTS { 1.1 } else { 0.9 },
                0.05,
                1.0,
            );
            accepted = 0;
        }
    }
}
