//! Fits a cylinder to a round specimen, from the outermost material in some of its cross-sections.

use std::f64::consts::TAU;

use glam::DVec2;

use super::circle::{Circle, axis_through, refitted, trial_circle};
use crate::binary::{BinaryVolume, fill_slices};
use crate::hull::convex_hull;
use crate::numeric::quantile;

/// The [`Cylinder::axes`] of one along z, y and x.
pub(super) const ORIENTATIONS: [[usize; 3]; 3] = [[0, 1, 2], [0, 2, 1], [1, 2, 0]];
/// Circles are fitted at this many places along the axis, to a few sections each.
const STATIONS: usize = 8;
const SECTIONS: usize = 3;
const TRIALS: u32 = 300;
const SECTORS: usize = 36;
/// A section with under this share of the usual material is beyond the specimen's end.
const EMPTY: f64 = 0.25;
const MAX_OUTSIDE: f64 = 0.03;

/// Lengths are measured from the scan's corner, in units of a voxel's side along `axes[0]`.
#[derive(Clone, Debug)]
pub struct Cylinder {
    /// The two axes of its cross-sections, and then the axis that it is nearly along.
    pub axes: [usize; 3],
    pub radius: f64,
    /// The centre of the first section, and how far the centre moves from one section to the next.
    centre: DVec2,
    tilt: DVec2,
    /// A voxel's second side over its first.
    aspect: f64,
    /// Where it starts and ends, in sections; infinite if beyond the scan.
    ends: [f64; 2],
}

struct Sections<'a> {
    material: &'a BinaryVolume,
    axes: [usize; 3],
    size: [usize; 3],
    aspect: f64,
}

impl Sections<'_> {
    fn is_material(&self, [u, v, w]: [usize; 3]) -> bool {
        let [width, height, _] = self.material.size();
        let [across, down, along] = self.axes.map(|axis| [1, width, width * height][axis]);
        self.material.voxels()[u * across + v * down + w * along] != 0
    }

    /// The centre of each pixel in a section, and whether it is material.
    fn pixels(&self, w: usize, step: usize) -> impl Iterator<Item = (DVec2, bool)> {
        let all = (0..self.size[0] * self.size[1])
            .step_by(step)
            .map(|at| [at % self.size[0], at / self.size[0]]);
        all.map(move |[u, v]| {
            (
                DVec2::new(u as f64 + 0.5, (v as f64 + 0.5) * self.aspect),
                self.is_material([u, v, w]),
            )
        })
    }

    /// Where each row and column first meets material from either end, unless the scan cuts it
    /// there.
    fn outermost(&self, w: usize) -> Vec<DVec2> {
        let mut points = Vec::new();
        for (side, line) in
            (0..2).flat_map(|side| (0..self.size[1 - side]).map(move |line| (side, line)))
        {
            let (length, is_material) = (self.size[side], |at: &usize| {
                self.is_material(if side == 0 { [*at, line, w] } else { [line, *at, w] })
            });
            let edges = [
                (0..length).find(is_material),
                (0..length).rfind(is_material).map(|last| last + 1),
            ];
            for edge in edges.into_iter().flatten().filter(|edge| (1..length).contains(edge)) {
                let point = DVec2::new(edge as f64, line as f64 + 0.5);
                points.push(
                    if side == 0 { point } else { DVec2::new(point.y, point.x) }
                        * DVec2::new(1.0, self.aspect),
                );
            }
        }
        points
    }
}

/// Finds by RANSAC the circle with the most points on it and the fewest beyond it. Points within it
/// are in pores.
fn outer_circle(points: &[DVec2], tolerance: f64) -> Option<Circle> {
    let corners = Some(convex_hull(points.to_vec())).filter(|corners| corners.len() > 4)?;
    let score = |(centre, radius): &Circle| {
        let each = points.iter().map(|point| (point.distance(*centre) - radius) / tolerance);
        each.map(|gap| i64::from(gap.abs() <= 1.0) - 2 * i64::from(gap > 1.5)).sum::<i64>()
    };
    // Dust spoils the hull, and deep pores the rest, so both are drawn from.
    let trial = |number: u32| {
        trial_circle(if number.is_multiple_of(2) { points } else { &corners }, number)
    };
    let best = (1..=TRIALS).map(trial).filter(|it| it.1.is_finite()).max_by_key(score)?;
    refitted(best, points, tolerance)
}

impl Cylinder {
    /// The cylinder around the material, roughly along z, y or x, if the material is round.
    pub fn around(material: &BinaryVolume) -> Option<Self> {
        ORIENTATIONS.into_iter().find_map(|axes| {
            let (size, spacing) =
                (axes.map(|axis| material.size()[axis]), axes.map(|axis| material.spacing()[axis]));
            Self::fit(&Sections { material, axes, size, aspect: spacing[1] / spacing[0] })
        })
    }

    /// The widest cylinder along z that fits in the scan.
    pub fn inscribed(scan: &BinaryVolume) -> Self {
        let aspect = scan.spacing()[1] / scan.spacing()[0];
        let centre = DVec2::new(scan.size()[0] as f64, scan.size()[1] as f64 * aspect) / 2.0;
        Self::endless(ORIENTATIONS[0], centre.min_element(), [centre, DVec2::ZERO], aspect)
    }

    pub(super) fn endless(
        axes: [usize; 3],
        radius: f64,
        [centre, tilt]: [DVec2; 2],
        aspect: f64,
    ) -> Self {
        Self { axes, radius, centre, tilt, aspect, ends: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    fn fit(sections: &Sections) -> Option<Self> {
        let Sections { axes, size: [width, height, length], aspect, .. } = *sections;
        let amounts = Vec::from_iter((0..length).map(|w| {
            sections.pixels(w, (width * height / 4000) | 1).filter(|it| it.1).count() as f64
        }));
        let least = EMPTY * quantile(amounts.iter().copied().filter(|it| *it > 0.0), 0.75);
        let (first, last) = amounts
            .iter()
            .position(|it| *it > least)
            .zip(amounts.iter().rposition(|it| *it > least))?;
        let (tolerance, station) = (aspect.max(1.0).max(width as f64 / 400.0), |at: usize| {
            first + (2 * at + 1) * (last + 1 - first) / (2 * STATIONS)
        });
        let stations = Vec::from_iter((0..STATIONS).map(station).map(|w| {
            let near = w.saturating_sub(SECTIONS / 2).max(first)..=(w + SECTIONS / 2).min(last);
            (w, Vec::from_iter(near.flat_map(|w| sections.outermost(w))))
        }));
        let circles = Vec::from_iter(
            stations
                .iter()
                .flat_map(|(w, points)| Some((*w as f64, outer_circle(points, tolerance)?))),
        );
        let [centre, tilt] = axis_through(&circles);
        let ends = [
            if first > 0 { first as f64 } else { f64::NEG_INFINITY },
            if last + 1 < length { last as f64 + 1.0 } else { f64::INFINITY },
        ];
        let radius = Some(quantile(circles.iter().map(|it| it.1.1), 0.5))
            .filter(|it| (4.0..2.0 * (width + height) as f64).contains(it))?;
        let cylinder = Self { axes, radius, centre, tilt, aspect, ends };
        Some(Self { radius: cylinder.wall(sections, &stations)?, ..cylinder })
            .filter(|it| it.is_round(sections, &stations, radius, tolerance))
    }

    /// The radius at which the material thins out, which is within the tips of a rough wall. `None`
    /// if much of it is outside the cylinder.
    fn wall(&self, sections: &Sections, stations: &[(usize, Vec<DVec2>)]) -> Option<f64> {
        let mut rings = vec![[0.0; 2]; (2.0 * self.radius) as usize + 6];
        let beyond = rings.len() - 1;
        for (w, _) in stations {
            for (point, is_material) in sections.pixels(*w, 1) {
                let ring =
                    &mut rings[beyond.min((2.0 * point.distance(self.centre_at(*w))) as usize)];
                *ring = [ring[0] + f64::from(u8::from(is_material)), ring[1] + 1.0];
            }
        }
        let sum =
            |rings: &[[f64; 2]], part: usize| rings.iter().map(|ring| ring[part]).sum::<f64>();
        let band = &rings[beyond * 3 / 4..beyond * 9 / 10];
        let wall = rings[..beyond]
            .iter()
            .rposition(|ring| ring[0] > 0.6 * ring[1] * sum(band, 0) / sum(band, 1))?;
        (rings[beyond][0] <= MAX_OUTSIDE * sum(&rings, 0))
            .then_some(self.radius.min((wall + 1) as f64 / 2.0))
    }

    /// Whether material comes near to most of a circle that is in the scan.
    fn is_round(
        &self,
        sections: &Sections,
        stations: &[(usize, Vec<DVec2>)],
        radius: f64,
        tolerance: f64,
    ) -> bool {
        let mut is_met = [false; SECTORS];
        for offset in stations
            .iter()
            .flat_map(|(w, points)| points.iter().map(|point| point - self.centre_at(*w)))
        {
            is_met
                [(offset.to_angle().rem_euclid(TAU) / TAU * SECTORS as f64) as usize % SECTORS] |=
                (offset.length() - radius).abs() <= tolerance + 0.02 * radius;
        }
        let corner = DVec2::new(sections.size[0] as f64, sections.size[1] as f64 * self.aspect);
        let point = |sector: usize| {
            self.centre_at(sections.size[2] / 2)
                + DVec2::from_angle((sector as f64 + 0.5) * TAU / SECTORS as f64) * radius
        };
        let seen = (0..SECTORS)
            .map(point)
            .filter(|it| it.min_element() > 1.0 && (corner - it).min_element() > 1.0)
            .count();
        let met = is_met.iter().filter(|it| **it).count();
        seen >= SECTORS / 6 && 4 * met >= 3 * seen
    }

    pub(super) fn centre_at(&self, section: usize) -> DVec2 {
        self.centre + self.tilt * section as f64
    }

    /// The centre of the middle section, in voxels along its two axes.
    pub fn middle(&self, size: [usize; 3]) -> [f64; 2] {
        (self.centre_at(size[self.axes[2]] / 2) / DVec2::new(1.0, self.aspect)).into()
    }

    /// The mask of all that is at least `inset` voxels within it.
    pub fn mask(&self, size: [usize; 3], inset: f64) -> Vec<u8> {
        let (radius, slant) =
            ((self.radius - inset).max(0.0), inset + 2.0 * self.radius * self.tilt.length());
        fill_slices(size, |z, mask| {
            for (y, row) in mask.chunks_mut(size[0]).enumerate() {
                for (x, inside) in row.iter_mut().enumerate() {
                    let [u, v, w] = self.axes.map(|axis| [x, y, z][axis]);
                    let point = DVec2::new(u as f64 + 0.5, (v as f64 + 0.5) * self.aspect);
                    let is_between =
                        (self.ends[0] + slant..self.ends[1] - slant).contains(&(w as f64 + 0.5));
                    *inside = u8::from(
                        is_between && point.distance_squared(self.centre_at(w)) < radius * radius,
                    );
                }
            }
        })
    }
}
