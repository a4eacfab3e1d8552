//! Finds the round outlines in a micrograph, and tells whether they are a powder on a substrate.
//!
//! Edges vote for centres, as in a Hough transform, at each radius of a pyramid. Each peak is then
//! fitted to the edges around it. The largest are taken first, so that they hide what lies on them.
//! The constants are choices.

use crate::image::grey::GreyImage;
use rayon::prelude::*;
use std::f32::consts::{PI, TAU};

/// The radii that are sought, in pixels of a level of the pyramid. All but the finest start at half the greatest.
const RADII: [f32; 2] = [3.0, 14.0];
const RADIUS_STEP: f32 = 1.12;
/// An edge is this steep, as a share of the picture's range for each pixel, and this many times its noise.
const STEEPNESS: f32 = 0.02;
const ABOVE_NOISE: f32 = 0.7;
/// A centre needs the votes of this share of its outline.
const VOTES: f32 = 0.16;
const RAYS: usize = 48;
/// Along each ray, an edge is sought within this share of the radius.
const SOUGHT: f32 = 0.22;
/// So much of an outline must be in view.
const IN_VIEW: f32 = 0.4;
/// True circles are taken first, so that a loose one cannot span several of them.
const TOLERANCES: [Tolerance; 2] = [
    Tolerance { agreeing: 0.04, support: 0.7, takes_small: false },
    Tolerance { agreeing: 0.12, support: 0.62, takes_small: true },
];
/// A level within this share of the range from the darkest tenth is background. A particle holds at most the second share of it.
const BACKGROUND: [f32; 2] = [0.07, 0.08];
/// Two outlines overlap by at most this share of the smaller's radius, which then has its centre outside the other.
const OVERLAP: f32 = 0.9;
/// One that is under this share of the other's size is a bump on it, if they overlap by half as much.
const BUMP: f32 = 0.25;
/// A powder has so many particles, which hide so much of the substrate. So much of the rest is plain.
const FEWEST: usize = 12;
const LEAST_COVERAGE: f64 = 0.03;
const PLAIN: f64 = 0.7;
/// A pixel is plain within this share of the contrast between the particles and the substrate.
const PLAIN_LEVELS: f32 = 0.2;
/// The substrate's level is taken apart in so many regions along each side, since its light may be uneven.
const REGIONS: usize = 4;

struct Tolerance {
    /// An edge agrees with a circle within this share of its radius.
    agreeing: f32,
    /// The share of what is in view that must agree.
    support: f32,
    takes_small: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Circle {
    pub(super) centre: [f32; 2],
    pub(super) radius: f32,
}

impl Circle {
    fn distance(&self, [x, y]: [f32; 2]) -> f32 {
        ((x - self.centre[0]).powi(2) + (y - self.centre[1]).powi(2)).sqrt()
    }

    fn leaves_room_for(&self, other: &Self) -> bool {
        let [smaller, larger] = [self.radius.min(other.radius), self.radius.max(other.radius)];
        let overlap = if smaller < BUMP * larger { OVERLAP / 2.0 } else { OVERLAP };
        self.distance(other.centre) > smaller + larger - overlap * smaller
    }

    fn point(&self, [cosine, sine]: [f32; 2], distance: f32) -> [f32; 2] {
        [self.centre[0] + cosine * distance, self.centre[1] + sine * distance]
    }

    /// In pixels that are so many times as small. A pixel's centre has whole coordinates.
    fn scaled(&self, factor: f32) -> Self {
        Self {
            centre: self.centre.map(|at| (at + 0.5) * factor - 0.5),
            radius: self.radius * factor,
        }
    }
}

/// One level of the pyramid.
struct Level {
    smooth: GreyImage,
    slopes: [GreyImage; 2],
    /// The least slope of an edge, and the level up to which a pixel is background.
    steep: f32,
    dark: f32,
}

impl Level {
    fn new(picture: &GreyImage, [low, range]: [f32; 2]) -> Self {
        let smooth = picture.blurred(0.9);
        let steep = (STEEPNESS * range).max(ABOVE_NOISE * picture.noise().sqrt() as f32);
        Self { slopes: smooth.gradient(), smooth, steep, dark: low + BACKGROUND[0] * range }
    }

    fn slope(&self, at: [f32; 2]) -> Option<[f32; 2]> {
        Some([self.slopes[0].at(at)?, self.slopes[1].at(at)?])
    }

    /// Each pixel at which the slope peaks, with the direction in which the picture brightens.
    fn edges(&self) -> Vec<([f32; 2], [f32; 2])> {
        let steepness = self.slopes[0].zip(&self.slopes[1], |x, y| (x * x + y * y).sqrt());
        let edge = |(index, &own): (usize, &f32)| {
            (own > self.steep).then_some(())?;
            let (at, towards) =
                (steepness.place(index), self.slopes.each_ref().map(|it| it.levels[index] / own));
            let beside =
                |sign: f32| steepness.at([at[0] + sign * towards[0], at[1] + sign * towards[1]]);
            (own >= beside(1.0)? && own > beside(-1.0)?).then_some((at, towards))
        };
        steepness.levels.iter().enumerate().flat_map(edge).collect()
    }

    /// The centres that get enough votes at a radius.
    fn candidates(&self, edges: &[([f32; 2], [f32; 2])], radius: f32) -> Vec<Circle> {
        let ([width, height], mut votes) = (self.smooth.size, self.smooth.map(|_| 0.0));
        for (at, towards) in edges {
            let [x, y] = [0, 1].map(|axis| (at[axis] + radius * towards[axis] + 1.5) as usize);
            if (1..=width).contains(&x) && (1..=height).contains(&y) {
                votes.levels[(y - 1) * width + x - 1] += 1.0;
            }
        }
        let blur = (0.12 * radius).max(0.8);
        let (votes, enough) = (votes.blurred(blur.into()).levels, VOTES * radius / (blur * blur));
        let is_peak = |&at: &usize| {
            let around = [1, width - 1, width, width + 1]
                .into_iter()
                .flat_map(|by| [at + by, at.wrapping_sub(by)]);
            votes[at] > enough
                && around.flat_map(|other| votes.get(other)).all(|it| *it <= votes[at])
        };
        (0..votes.len())
            .filter(is_peak)
            .map(|at| Circle { centre: self.smooth.place(at), radius })
            .collect()
    }

    /// Those at every radius.
    fn all_candidates(&self, is_finest: bool) -> Vec<Circle> {
        let radii =
            std::iter::successors(Some(if is_finest { RADII[0] } else { RADII[1] / 2.0 }), |it| {
                Some(it * RADIUS_STEP)
            });
        let (edges, radii) = (self.edges(), Vec::from_iter(radii.take_while(|it| *it < RADII[1])));
        radii.par_iter().flat_map(|radius| self.candidates(&edges, *radius)).collect()
    }

    /// How far beyond a circle the best edge lies along a ray, if there is one that faces the centre.
    fn edge_along(&self, circle: &Circle, ray: [f32; 2]) -> Option<f32> {
        let reach = SOUGHT * circle.radius + 0.8;
        let steps = (2.0 * reach) as i32;
        let each = (-steps..=steps).flat_map(|step| {
            let beyond = step as f32 / 2.0;
            let [x, y] = self.slope(circle.point(ray, circle.radius + beyond))?;
            Some((beyond, -(x * ray[0] + y * ray[1]), (x * x + y * y).sqrt()))
        });
        let nearness = |&(beyond, inwards, _): &(f32, f32, f32)| {
            inwards * (1.0 - 0.4 * (beyond / reach).powi(2))
        };
        let (beyond, inwards, whole) = each.max_by(|a, b| nearness(a).total_cmp(&nearness(b)))?;
        (inwards > self.steep.max(0.85 * whole)).then_some(beyond)
    }

    /// A candidate moved onto its edges, with the share of its outline that agrees. `found` may hide some of it.
    fn refined(
        &self,
        mut circle: Circle,
        found: &[Circle],
        tolerance: &Tolerance,
    ) -> Option<(Circle, f32)> {
        let is_near = |it: &&Circle| it.distance(circle.centre) < it.radius + 2.0 * circle.radius;
        let near = Vec::from_iter(found.iter().filter(is_near));
        let rays: [_; RAYS] =
            std::array::from_fn(|ray| (TAU * ray as f32 / RAYS as f32).sin_cos().into());
        let mut support = 0.0;
        for _ in 0..4 {
            near.iter().all(|it| it.distance(circle.centre) > it.radius).then_some(())?;
            let is_seen = |at: [f32; 2]| {
                self.smooth.at(at).is_some()
                    && near.iter().all(|it| it.distance(at) > it.radius + 1.0)
            };
            let seen = Vec::from_iter(
                rays.into_iter().filter(|ray| is_seen(circle.point(*ray, circle.radius))),
            );
            (seen.len() as f32 >= IN_VIEW * RAYS as f32).then_some(())?;
            let (mut normal, mut right) =
                (nalgebra::Matrix3::<f32>::identity() * 0.3, nalgebra::Vector3::zeros());
            let (agreeing, mut count) = (tolerance.agreeing * circle.radius + 0.3, 0.0);
            for (ray, beyond) in
                seen.iter().flat_map(|ray| Some((ray, self.edge_along(&circle, *ray)?)))
            {
                let (row, weight) = (
                    nalgebra::Vector3::new(ray[0], ray[1], 1.0),
                    1.0 / (1.0 + (beyond / agreeing).powi(2)),
                );
                (normal, right) =
                    (normal + row * row.transpose() * weight, right + row * beyond * weight);
                count += f32::from(beyond.abs() < agreeing);
            }
            let step = normal.cholesky()?.solve(&right);
            circle = Circle {
                centre: circle.point([step.x, step.y], 1.0),
                radius: circle.radius + step.z,
            };
            support = count / seen.len() as f32;
        }
        let within = rays.iter().zip((1..=4).cycle()).flat_map(|(ray, ring)| {
            self.smooth.at(circle.point(*ray, 0.2 * ring as f32 * circle.radius))
        });
        let dark = within.filter(|level| *level < self.dark).count() as f32 / RAYS as f32;
        (support >= tolerance.support && dark <= BACKGROUND[1] && circle.radius > 0.8 * RADII[0])
            .then_some((circle, support))
    }
}

/// The bright, round things in a picture.
pub(super) struct Outlines {
    /// Those whose centres are in it, from the smallest.
    pub(super) circles: Vec<Circle>,
    /// The sum of their areas, over the picture's.
    pub(super) coverage: f64,
    /// The share of that which is in true circles, and not in loose ones.
    pub(super) round_share: f64,
    /// If the rest of the picture is plain, its level as a share of theirs.
    pub(super) substrate: Option<f64>,
}

impl Outlines {
    pub(super) fn of(picture: &GreyImage) -> Self {
        let [low, high] = picture.quantiles([0.1, 0.99]);
        let has_room = |it: &GreyImage| it.size[0].min(it.size[1]) as f32 >= 5.0 * RADII[1];
        let pyramid = Vec::from_iter(std::iter::successors(Some(picture.clone()), |it| {
            has_room(it).then(|| it.halved())
        }));
        let levels: Vec<_> =
            pyramid.par_iter().map(|it| Level::new(it, [low, high - low])).collect();
        let candidates: Vec<_> = levels
            .par_iter()
            .enumerate()
            .map(|(depth, it)| it.all_candidates(depth == 0))
            .collect();
        let (mut circles, mut round_area) = (Vec::<Circle>::new(), 0.0);
        for (tolerance, depth) in
            TOLERANCES.iter().flat_map(|it| (0..levels.len()).rev().map(move |depth| (it, depth)))
        {
            let scale = (1 << depth) as f32;
            let mut found = Vec::from_iter(circles.iter().map(|it| it.scaled(1.0 / scale)));
            // Small things are often bumps on a particle that is not round, so they wait for the last pass.
            let due = candidates[depth]
                .par_iter()
                .filter(|it| tolerance.takes_small || it.radius >= RADII[1] / 2.0);
            let mut refined: Vec<_> =
                due.flat_map(|it| levels[depth].refined(*it, &found, tolerance)).collect();
            refined.sort_by(|a, b| (b.1 * b.0.radius.sqrt()).total_cmp(&(a.1 * a.0.radius.sqrt())));
            for (circle, _) in refined {
                if found.iter().all(|it| it.leaves_room_for(&circle)) {
                    // The level that finds a square has all but blurred its corners away.
                    let finer = depth.saturating_sub(1);
                    let in_finer = |it: &Circle| it.scaled(1.0 / (1 << finer) as f32);
                    let hiding = Vec::from_iter(circles.iter().map(in_finer));
                    let own = in_finer(&circle.scaled(scale));
                    let is_round = levels[finer].refined(own, &hiding, &TOLERANCES[0]).is_some();
                    round_area += f32::from(is_round) * (circle.radius * scale).powi(2);
                    found.push(circle);
                    circles.push(circle.scaled(scale));
                }
            }
        }
        let substrate = substrate(picture, &circles);
        let round_share =
            (round_area / circles.iter().map(|it| it.radius * it.radius).sum::<f32>()).into();
        circles.retain(|it| picture.at(it.centre).is_some());
        circles.sort_by(|a, b| a.radius.total_cmp(&b.radius));
        let area: f64 = circles.iter().map(|it| f64::from(PI * it.radius * it.radius)).sum();
        Self { coverage: area / picture.levels.len() as f64, circles, round_share, substrate }
    }

    pub(super) fn is_powder(&self) -> bool {
        self.circles.len() >= FEWEST && self.coverage > LEAST_COVERAGE && self.substrate.is_some()
    }

    pub(super) fn radii(&self) -> Vec<f64> {
        self.circles.iter().map(|it| it.radius.into()).collect()
    }
}

/// The median level outside the circles over that within them, if most of the outside is near that level
/// and the circles hold most of what is not.
fn substrate(picture: &GreyImage, circles: &[Circle]) -> Option<f64> {
    let ([width, height], smooth) = (picture.size, picture.blurred(1.5));
    let mut is_covered = vec![false; width * height];
    for circle in circles {
        let reach = 1.05 * circle.radius + 1.5;
        let span = |axis: usize| {
            (circle.centre[axis] - reach) as usize
                ..((circle.centre[axis] + reach + 1.0) as usize).min(picture.size[axis])
        };
        for at in span(1).flat_map(|y| span(0).map(move |x| y * width + x)) {
            is_covered[at] |= circle.distance(picture.place(at)) < reach;
        }
    }
    let levels_where = |side: bool, region: Option<usize>| {
        let region_of =
            |at: usize| at / width * REGIONS / height * REGIONS + at % width * REGIONS / width;
        let own = (0..width * height)
            .filter(|at| is_covered[*at] == side && region.is_none_or(|it| it == region_of(*at)));
        Vec::from_iter(own.map(|at| smooth.levels[at]))
    };
    let median = |levels: &[f32]| {
        (!levels.is_empty())
            .then(|| *levels.to_vec().select_nth_unstable_by(levels.len() / 2, f32::total_cmp).1)
    };
    let [outside, inside] = [false, true].map(|side| levels_where(side, None));
    let (ground, particles) = (median(&outside)?, median(&inside)?);
    let rough_in = |region: usize| {
        let levels = levels_where(false, Some(region));
        let own = median(&levels).unwrap_or(ground);
        levels
            .iter()
            .filter(|level| (*level - own).abs() >= PLAIN_LEVELS * (particles - ground))
            .count()
    };
    let rough = (0..REGIONS * REGIONS).into_par_iter().map(rough_in).sum::<usize>() as f64;
    (rough < (1.0 - PLAIN) * outside.len().min(inside.len()) as f64)
        .then(|| (ground.max(0.0) / particles).into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    #[test]
    fn discs_are_found_on_a_noisy_ground_and_are_a_powder_only_if_that_is_plain() {
        let (random, mut discs) = (&mut crate::stream(1, [0, 0]), Vec::<Circle>::new());
        while discs.len() < 60 {
            let radius = 42.0 * 0.962_f32.powi(discs.len() as i32);
            let disc = Circle {
                centre: [400.0, 300.0].map(|side| random.random_range(radius..side - radius)),
                radius,
            };
            if discs.iter().all(|it| it.distance(disc.centre) > 0.97 * (it.radius + radius)) {
                discs.push(disc);
            }
        }
        let blank = GreyImage::new([400, 300], vec![0.0; 120_000]);
        let drawn = |ground: &GreyImage| {
            let level = |at: usize| {
                let depths = discs.iter().map(|it| it.distance(blank.place(at)) / it.radius);
                depths
                    .into_iter()
                    .find(|it| *it < 1.0)
                    .map_or(0.1 + ground.levels[at], |it| 0.5 + 0.3 * it.powi(4))
            };
            GreyImage::new(blank.size, (0..120_000).map(level).map(f64::from))
                .blurred(0.7)
                .with_noise(0.04, 2)
        };
        let found = Outlines::of(&drawn(&blank));
        assert!(
            found.is_powder() && found.circles.len().abs_diff(discs.len()) <= 2,
            "{}",
            found.circles.len()
        );
        let is_found = |disc: &&Circle| {
            found.circles.iter().any(|it| {
                it.distance(disc.centre) + (it.radius - disc.radius).abs()
                    < 1.0 + 0.03 * disc.radius
            })
        };
        let squares = (0..120_000).map(|at| f64::from(at % 400 % 50 > 22 && at / 400 % 50 > 22));
        let of_squares = Outlines::of(&GreyImage::new(blank.size, squares)).round_share;
        assert!(found.round_share > 0.9 && of_squares < 0.1, "{}, {of_squares}", found.round_share);
        assert!(discs.iter().filter(is_found).count() >= 57);
        assert!(!Outlines::of(&drawn(&blank.with_noise(2.0, 3).blurred(2.5))).is_powder());
    }
}
