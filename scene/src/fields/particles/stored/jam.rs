//! Pushes overlapping spheres apart in a periodic tile, by FIRE (Bitzek and others, 2006).
//!
//! It runs on one thread and uses nothing but arithmetic and roots, so every machine gets the same bits.

use super::bins::{Grid, Piece};
use crate::preparation::Watch;
use glam::DVec3;

/// Spheres are pushed as if they were larger by this share, which leaves room for rounding.
const SWELL: f64 = 1e-3;
const MOST_STEPS: usize = 12_000;
/// So many steps that hardly lower the overlap mean that the spheres are jammed.
const PATIENCE: usize = 600;
const LONGEST_STEP: f64 = 0.55;
const STEERING: f64 = 0.1;

struct Pair {
    ends: [u32; 2],
    /// To the copy of the second that is near the first.
    shift: DVec3,
    contact: f64,
}

/// Those that are within `skin` of touching.
fn pairs(balls: &[Piece], grid: Grid, skin: f64) -> Vec<Pair> {
    let lists = grid.sort(balls, skin / 2.0, usize::MAX).expect("there is no limit");
    let (side, mut pairs) = (grid.side(), Vec::new());
    for list in lists.iter() {
        for (at, &first) in list.iter().enumerate() {
            for &second in list[at + 1..].iter().filter(|second| **second != first) {
                let [a, b] = [first, second].map(|index| &balls[index as usize]);
                let shift = ((a.centre - b.centre) / side + 0.5).floor() * side;
                let contact = a.radius + b.radius;
                if a.centre.distance_squared(b.centre + shift) < (contact + skin) * (contact + skin)
                {
                    pairs.push(Pair {
                        ends: [first, second],
                        shift,
                        contact: contact * (1.0 + SWELL),
                    });
                }
            }
        }
    }
    pairs.sort_unstable_by_key(|pair| pair.ends);
    pairs.dedup_by_key(|pair| pair.ends);
    pairs
}

/// Sets each one's push. Gives the sum of the squared overlaps, and whether any is a true one.
fn push(balls: &[Piece], pairs: &[Pair], pushes: &mut [DVec3]) -> (f64, bool) {
    pushes.fill(DVec3::ZERO);
    let (mut energy, mut overlaps) = (0.0, false);
    for pair in pairs {
        let [a, b] = pair.ends.map(|index| index as usize);
        let gap = balls[a].centre - balls[b].centre - pair.shift;
        if gap.length_squared() < pair.contact * pair.contact {
            let distance = gap.length();
            let overlap = pair.contact - distance;
            let push = if distance > 0.0 { gap / distance } else { DVec3::X } * overlap;
            (pushes[a], pushes[b]) = (pushes[a] + push, pushes[b] - push);
            energy += overlap * overlap;
            overlaps |= overlap > 0.8 * SWELL * pair.contact;
        }
    }
    (energy, overlaps)
}

/// False if they jam first, or if the watch stops it. `typical` is their middle radius.
pub(super) fn separate(balls: &mut [Piece], grid: Grid, typical: f64, watch: Watch) -> bool {
    let skin = 0.5 * typical;
    let [mut speeds, mut pushes, mut drifts] = [(); 3].map(|()| vec![DVec3::ZERO; balls.len()]);
    let (mut near, mut masses) = (Vec::new(), Vec::new());
    let (mut step, mut steering, mut downhill) = (LONGEST_STEP / 2.0, STEERING, 0);
    let (mut furthest, mut earlier) = (f64::INFINITY, f64::INFINITY);
    let (mut first_energy, mut share) = (None, 0.0_f64);
    for round in 0..MOST_STEPS {
        // The rest of the skin covers the swelling.
        if furthest > (0.4 * skin) * (0.4 * skin) {
            (near, masses) = (pairs(balls, grid, skin), vec![0.0_f64; balls.len()]);
            // A large sphere has many contacts, and would otherwise ring.
            near.iter().flat_map(|pair| pair.ends).for_each(|end| masses[end as usize] += 0.1);
            drifts.fill(DVec3::ZERO);
        }
        let (energy, overlaps) = push(balls, &near, &mut pushes);
        if !overlaps {
            let side = DVec3::splat(grid.side());
            balls.iter_mut().for_each(|ball| ball.centre -= (ball.centre / side).floor() * side);
            return true;
        } else if round % PATIENCE == 0 && energy > 0.97 * std::mem::replace(&mut earlier, energy) {
            return false;
        }
        // The energy falls about exponentially, until it is that of one overlap by the swelling.
        let first = *first_energy.get_or_insert(energy);
        share =
            share.max((first / energy).ln() / (first / (SWELL * typical).powi(2)).ln().max(1.0));
        if !watch(share.min(1.0)) {
            return false;
        }
        let sums =
            speeds.iter().zip(&pushes).map(|(v, f)| DVec3::new(v.dot(*f), v.dot(*v), f.dot(*f)));
        let [power, speed, force] = sums.sum::<DVec3>().to_array();
        let kept = if power < 0.0 { 0.0 } else { 1.0 - steering };
        if power < 0.0 {
            (step, steering, downhill) = (step * 0.5, STEERING, 0);
        } else if downhill > 4 {
            (step, steering) = ((step * 1.1).min(LONGEST_STEP), steering * 0.99);
        }
        let steer = if power < 0.0 { 0.0 } else { steering * (speed / force).sqrt() };
        (furthest, downhill) = (0.0, downhill + 1);
        for (at, ball) in balls.iter_mut().enumerate() {
            // One that has come free soon stops, so that it still touches what pushed it.
            let kept = if pushes[at] == DVec3::ZERO { 0.3 * kept } else { kept };
            speeds[at] = speeds[at] * kept + pushes[at] * (steer + step / masses[at].max(1.0));
            ball.centre += speeds[at] * step;
            drifts[at] += speeds[at] * step;
            furthest = furthest.max(drifts[at].length_squared());
        }
    }
    false
}
