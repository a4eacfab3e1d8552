//! Pushes overlapping spheres apart in a periodic tile, by minimising their overlap energy with
//! FIRE (Bitzek and others, 2006).
//!
//! It runs on one thread and uses nothing but arithmetic and roots, so every machine gets the same bits.

use super::bins::{Grid, Piece};
use crate::preparation::Watch;
use glam::DVec3;

/// Spheres repel as if they were larger by this fraction, which leaves room for rounding.
const INFLATION: f64 = 1e-3;
const MAX_STEPS: usize = 12_000;
/// The spheres are jammed if this many steps hardly lower the energy.
const STALL_STEPS: usize = 600;
const MAX_TIME_STEP: f64 = 0.55;
const MIXING: f64 = 0.1;

struct Pair {
    ends: [u32; 2],
    /// The shift to the periodic image of the second sphere that is nearest to the first.
    shift: DVec3,
    contact: f64,
}

/// The Verlet list: the pairs that are within `skin` of touching.
fn neighbour_list(balls: &[Piece], grid: Grid, skin: f64) -> Vec<Pair> {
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
                        contact: contact * (1.0 + INFLATION),
                    });
                }
            }
        }
    }
    pairs.sort_unstable_by_key(|pair| pair.ends);
    pairs.dedup_by_key(|pair| pair.ends);
    pairs
}

/// Sets the force on each sphere. It returns the sum of the squared overlaps, and whether any
/// spheres overlap by nearly the whole inflation or more.
fn compute_forces(balls: &[Piece], pairs: &[Pair], forces: &mut [DVec3]) -> (f64, bool) {
    forces.fill(DVec3::ZERO);
    let (mut energy, mut overlaps) = (0.0, false);
    for pair in pairs {
        let [a, b] = pair.ends.map(|index| index as usize);
        let gap = balls[a].centre - balls[b].centre - pair.shift;
        if gap.length_squared() < pair.contact * pair.contact {
            let distance = gap.length();
            let overlap = pair.contact - distance;
            let push = if distance > 0.0 { gap / distance } else { DVec3::X } * overlap;
            (forces[a], forces[b]) = (forces[a] + push, forces[b] - push);
            energy += overlap * overlap;
            overlaps |= overlap > 0.8 * INFLATION * pair.contact;
        }
    }
    (energy, overlaps)
}

/// Removes all overlaps. It returns false if the spheres jam first, or if the work is cancelled.
/// `typical` is their median radius.
pub(super) fn separate(balls: &mut [Piece], grid: Grid, typical: f64, watch: Watch) -> bool {
    let skin = 0.5 * typical;
    let [mut velocities, mut forces, mut drifts] = [(); 3].map(|()| vec![DVec3::ZERO; balls.len()]);
    let (mut near, mut masses) = (Vec::new(), Vec::new());
    let (mut step, mut mixing, mut downhill) = (MAX_TIME_STEP / 2.0, MIXING, 0);
    let (mut furthest, mut earlier) = (f64::INFINITY, f64::INFINITY);
    let (mut first_energy, mut share) = (None, 0.0_f64);
    for round in 0..MAX_STEPS {
        // The list is rebuilt before two spheres can have closed the whole skin. What is left
        // covers the inflation.
        if furthest > (0.4 * skin) * (0.4 * skin) {
            (near, masses) = (neighbour_list(balls, grid, skin), vec![0.0_f64; balls.len()]);
            // Mass grows with the number of neighbours. A large sphere has many contacts, and would
            // otherwise oscillate.
            near.iter().flat_map(|pair| pair.ends).for_each(|end| masses[end as usize] += 0.1);
            drifts.fill(DVec3::ZERO);
        }
        let (energy, overlaps) = compute_forces(balls, &near, &mut forces);
        if !overlaps {
            let side = DVec3::splat(grid.side());
            balls.iter_mut().for_each(|ball| ball.centre -= (ball.centre / side).floor() * side);
            return true;
        } else if round % STALL_STEPS == 0
            && energy > 0.97 * std::mem::replace(&mut earlier, energy)
        {
            return false;
        }
        // For progress: the energy falls about exponentially, until it is that of one overlap as
        // large as the inflation.
        let first = *first_energy.get_or_insert(energy);
        share = share
            .max((first / energy).ln() / (first / (INFLATION * typical).powi(2)).ln().max(1.0));
        if !watch(share.min(1.0)) {
            return false;
        }
        let sums = velocities
            .iter()
            .zip(&forces)
            .map(|(v, f)| DVec3::new(v.dot(*f), v.dot(*v), f.dot(*f)));
        let [power, speed, force] = sums.sum::<DVec3>().to_array();
        let kept = if power < 0.0 { 0.0 } else { 1.0 - mixing };
        if power < 0.0 {
            (step, mixing, downhill) = (step * 0.5, MIXING, 0);
        } else if downhill > 4 {
            (step, mixing) = ((step * 1.1).min(MAX_TIME_STEP), mixing * 0.99);
        }
        let steer = if power < 0.0 { 0.0 } else { mixing * (speed / force).sqrt() };
        (furthest, downhill) = (0.0, downhill + 1);
        for (at, ball) in balls.iter_mut().enumerate() {
            // A sphere with no force on it is damped, so that it stays close to what pushed it.
            let kept = if forces[at] == DVec3::ZERO { 0.3 * kept } else { kept };
            velocities[at] =
                velocities[at] * kept + forces[at] * (steer + step / masses[at].max(1.0));
            ball.centre += velocities[at] * step;
            drifts[at] += velocities[at] * step;
            furthest = furthest.max(drifts[at].length_squared());
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: f64 = 10.0;

    /// Random unit spheres whose volumes add up to about this fraction of the tile's.
    fn scattered(fraction: f64) -> Vec<Piece> {
        let mut random = fastrand::Rng::with_seed(1);
        let count = fraction * SIDE.powi(3) / (4.0 / 3.0 * std::f64::consts::PI);
        let ball = |at| Piece::ball(at, [(); 3].map(|()| SIDE * random.f64()).into(), 1.0);
        (0..count as usize).map(ball).collect()
    }

    fn separates(balls: &mut [Piece], watch: Watch) -> bool {
        separate(balls, Grid::of_tile(SIDE, 3.0, false), 1.0, watch)
    }

    #[test]
    fn no_two_spheres_overlap_afterwards_even_across_the_tiles_faces() {
        let mut balls = scattered(0.55);
        assert!(separates(&mut balls, &|_| true));
        for (at, a) in balls.iter().enumerate() {
            assert!(a.centre.min_element() >= 0.0 && a.centre.max_element() <= SIDE);
            for b in &balls[..at] {
                let gap = a.centre - b.centre;
                assert!((gap - (gap / SIDE).round() * SIDE).length() >= 2.0);
            }
        }
    }

    #[test]
    fn it_gives_up_when_jammed_or_cancelled() {
        assert!(!separates(&mut scattered(0.8), &|_| true));
        assert!(!separates(&mut scattered(0.55), &|_| false));
    }
}
