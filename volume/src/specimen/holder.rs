//! Finds a round core within a dark ring, such as a holder's wall or the gap inside it, whatever lies
//! beyond that ring.
//!
//! The core's wall is the innermost circle across which the levels fall nearly all the way round.

use std::f64::consts::TAU;

use glam::DVec2;
use rayon::prelude::*;

use super::circle::{Circle, axis_through, refitted, trial_circle};
use super::cylinder::{Cylinder, ORIENTATIONS};
use crate::GreyVolume;
use crate::binary::{BinaryVolume, fill_slices};
use crate::numeric::quantile;
use crate::segment::filter::blur;

/// The wall is looked for in this many slabs, each the mean of up to this many sections.
const SLABS: usize = 5;
const SECTIONS: usize = 12;
const RAYS: usize = 240;
/// The steepest falls that are kept on each ray, and the circles that are tried among them.
const FALLS: usize = 3;
const CIRCLES: usize = 3;
const TRIALS: u32 = 600;
/// The least radius of a core, as a share of that of the frame or of what was found around it.
const LEAST_RADIUS: f64 = 0.5;
/// The share of the way round for which the ring must be dark.
const ALL_ROUND: f64 = 0.85;
/// A core that is no smaller than this share of the cylinder around all the material is that cylinder.
const SAME_RADIUS: f64 = 0.98;

/// The mean of some sections, in which pores and noise have faded. NaN is unknown.
struct Slab {
    size: [usize; 2],
    /// A pixel's height over its width.
    aspect: f64,
    levels: Vec<f32>,
}

/// A core's wall in one slab.
struct Wall {
    circle: Circle,
    /// The radius at which the ring is darkest.
    ring_radius: f64,
    /// The level halfway between the core's and the ring's.
    threshold: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let [sum, count] =
        values.filter(|it| !it.is_nan()).fold([0.0; 2], |[sum, count], it| [sum + it, count + 1.0]);
    sum / count
}

fn directions() -> impl Iterator<Item = DVec2> + Clone {
    (0..RAYS).map(|ray| DVec2::from_angle(TAU * ray as f64 / RAYS as f64))
}

impl Slab {
    fn new(
        scan: &dyn GreyVolume,
        known: Option<&[u8]>,
        axes: [usize; 3],
        aspect: f64,
        middle: usize,
    ) -> Self {
        let whole @ [width, height, _] = scan.size();
        let (size, strides) =
            (axes.map(|axis| whole[axis]), axes.map(|axis| [1, width, width * height][axis]));
        let sections = middle.saturating_sub(SECTIONS / 2)..size[2].min(middle + SECTIONS / 2);
        let level = |pixel: usize| {
            let first = pixel % size[0] * strides[0] + pixel / size[0] * strides[1];
            let places = sections.clone().map(|w| first + w * strides[2]);
            mean(
                places
                    .filter(|at| known.is_none_or(|known| known[*at] != 0))
                    .map(|at| scan.level(at).into()),
            ) as f32
        };
        Self {
            size: [size[0], size[1]],
            aspect,
            levels: (0..size[0] * size[1]).into_par_iter().map(level).collect(),
        }
    }

    fn at(&self, point: DVec2) -> f64 {
        let [u, v] = [point.x, point.y / self.aspect];
        let is_within =
            point.min_element() >= 0.0 && u < self.size[0] as f64 && v < self.size[1] as f64;
        if is_within {
            self.levels[v as usize * self.size[0] + u as usize].into()
        } else {
            f64::NAN
        }
    }

    fn around(&self, (centre, radius): Circle) -> impl Iterator<Item = f64> {
        directions()
            .map(move |direction| self.at(centre + radius * direction))
            .filter(|it| !it.is_nan())
    }

    /// Where the levels fall most steeply along rays from a centre.
    fn falls(&self, (centre, radius): Circle) -> Vec<DVec2> {
        let (first, window) = (LEAST_RADIUS * radius, (radius / 100.0).max(2.0) as usize);
        let along = |direction: DVec2| {
            let point = |step: f64| centre + (first + step) * direction;
            let levels =
                Vec::from_iter((0..radius as usize).map(|step| self.at(point(step as f64))));
            let fall = |pair: &[f64]| {
                pair[..window].iter().sum::<f64>() - pair[window..].iter().sum::<f64>()
            };
            let falls = Vec::from_iter(levels.windows(2 * window).map(fall));
            let peaks = falls
                .windows(3)
                .zip(1..)
                .filter(|(it, _)| it[1] > it[0].max(0.0) && it[1] >= it[2]);
            let mut peaks =
                Vec::from_iter(peaks.map(|(it, at)| (it[1], point((at + window) as f64 - 0.5))));
            peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
            peaks.truncate(FALLS);
            peaks
        };
        let rays = Vec::from_iter(directions().map(along));
        let steep = quantile(rays.iter().flat_map(|peaks| Some(peaks.first()?.0)), 0.5);
        rays.concat().into_iter().filter(|peak| peak.0 > steep / 3.0).map(|peak| peak.1).collect()
    }

    /// The innermost wall, within or about a circle.
    fn wall(&self, outer: Circle) -> Option<Wall> {
        let (mut points, tolerance) = (self.falls(outer), (outer.1 / 150.0).max(1.2));
        let is_on = |point: &DVec2, (centre, radius): &Circle| {
            (point.distance(*centre) - radius).abs() <= tolerance
        };
        let mut walls = Vec::new();
        for _ in 0..CIRCLES {
            let trials = (1..=TRIALS)
                .filter(|_| !points.is_empty())
                .map(|number| trial_circle(&points, number));
            let plausible = trials.filter(|it| (LEAST_RADIUS..1.5).contains(&(it.1 / outer.1)));
            let best =
                plausible.max_by_key(|circle| points.iter().filter(|it| is_on(it, circle)).count());
            let Some(circle) = best.and_then(|best| refitted(best, &points, tolerance)) else {
                break;
            };
            points.retain(|point| !is_on(point, &circle));
            walls.extend(self.wall_at(circle));
        }
        walls.into_iter().min_by(|a, b| a.circle.1.total_cmp(&b.circle.1))
    }

    /// `None` unless the circle parts one bright core from a ring that is about as dark as any.
    fn wall_at(&self, circle @ (centre, radius): Circle) -> Option<Wall> {
        (4.0..(self.size[0] + self.size[1]) as f64).contains(&radius).then_some(())?;
        let annulus = |radius: f64| {
            let is_seen = self.around((centre, radius)).count() >= RAYS / 8;
            is_seen.then(|| (radius, mean(self.around((centre, radius)))))
        };
        let between = |from: f64, to: f64| {
            (0..(to - from) as usize).flat_map(move |step| annulus(from + step as f64))
        };
        let darkest = |from, to| between(from, to).min_by(|a, b| a.1.total_cmp(&b.1));
        let core = mean(between(0.7 * radius, radius - 1.0).map(|it| it.1));
        let (ring_radius, ring) = darkest(radius + 0.5, 1.03 * radius + 4.0)?;
        let (threshold, air) = ((core + ring) / 2.0, darkest(radius + 0.5, 2.0 * radius)?.1);
        let on_ring = || self.around((centre, ring_radius));
        let is_all_round = quantile(on_ring(), ALL_ROUND) < threshold;
        // A specimen that is made of rings has others within.
        let is_one_body = darkest(0.4 * radius, radius - 2.0)?.1 > threshold;
        (is_all_round && is_one_body && ring < (core + air) / 2.0).then_some(Wall {
            circle,
            ring_radius,
            threshold,
        })
    }
}

/// The core within a dark ring, if there is one. `outer` is the cylinder around all the material,
/// which is then the holder's or that of the field of view.
pub fn core_in_holder(
    scan: &dyn GreyVolume,
    known: Option<&[u8]>,
    spacing: [f64; 3],
    outer: Option<&Cylinder>,
) -> Option<Cylinder> {
    let size = scan.size();
    let (cut, core, threshold) = ORIENTATIONS.into_iter().find_map(|axes| {
        outer.is_none_or(|outer| outer.axes == axes).then_some(())?;
        let (aspect, length) = (spacing[axes[1]] / spacing[axes[0]], size[axes[2]]);
        let frame = DVec2::new(size[axes[0]] as f64, size[axes[1]] as f64 * aspect) / 2.0;
        let wall = |slab: usize| {
            let w = (2 * slab + 1) * length / (2 * SLABS);
            let around =
                outer.map_or((frame, frame.min_element()), |it| (it.centre_at(w), it.radius));
            Some((w as f64, Slab::new(scan, known, axes, aspect, w).wall(around)?))
        };
        let walls = Vec::from_iter((0..SLABS).flat_map(wall));
        (2 * walls.len() > SLABS).then_some(())?;
        let median = |value: fn(&Wall) -> f64| quantile(walls.iter().map(|it| value(&it.1)), 0.5);
        let axis = axis_through(&Vec::from_iter(walls.iter().map(|(w, wall)| (*w, wall.circle))));
        let [cut, core] = [median(|it| it.ring_radius), median(|it| it.circle.1)]
            .map(|radius| Cylinder::endless(axes, radius, axis, aspect));
        Some((cut, core, median(|it| it.threshold)))
    })?;
    outer.is_none_or(|outer| core.radius < SAME_RADIUS * outer.radius).then_some(())?;
    // With all beyond the ring cut away, it is a specimen in air, whose wall and ends can be fitted.
    let within = cut.mask(size, 0.0);
    let material = fill_slices(size, |z, material| {
        let levels = blur(scan, known, z, &[1.0; 3]).into_iter().zip(&within[z * material.len()..]);
        material.iter_mut().zip(levels).for_each(|(it, (level, within))| {
            *it = within & u8::from(f64::from(level) > threshold)
        });
    });
    Cylinder::around(&BinaryVolume::new(size, spacing, material).ok()?).or(Some(core))
}
