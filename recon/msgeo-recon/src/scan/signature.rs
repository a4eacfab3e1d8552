//! The statistics that a model must share with a scan.
//!
//! Correlation alone cannot tell round voids from a blobby random field, so the depth of each
//! phase, the amount of boundary and the way it curves count too.

use super::OUTSIDE;
use super::sections::{Layout, SIDES};
use msgeo_solid::Volume;

const LAGS: [usize; 14] = [1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 24, 32, 44];
/// In pixels. They stay clear of the distances that a square grid can hold.
const DEPTHS: [f64; 12] = [1.2, 1.7, 2.5, 3.3, 4.3, 5.5, 7.1, 9.3, 12.1, 16.2, 22.1, 30.2];
/// Along a section's sides, and then its diagonals.
const STEPS: [[isize; 2]; 4] = [[1, 0], [0, 1], [1, 1], [-1, 1]];

/// A sum and a count.
#[derive(Clone, Copy, Default)]
struct Mean(f64, f64);

impl Mean {
    fn add(&mut self, sum: usize, count: usize) {
        *self = Self(self.0 + sum as f64, self.1 + count as f64);
    }

    fn get(self) -> f64 {
        self.0 / self.1.max(1.0)
    }
}

#[derive(Clone, Default)]
pub(super) struct Signature {
    solid: Mean,
    /// The chance that two points differ, along x, y, z and then the six diagonals.
    differing: [[Mean; LAGS.len()]; 9],
    /// For pores and solid, the share that lies deeper than each depth.
    deeper: [[Mean; DEPTHS.len()]; 2],
    /// Convex and concave corners of the solid, for each pixel.
    corners: [Mean; 2],
}

impl Signature {
    pub(super) fn of(sections: &[(usize, Volume)], layout: &Layout) -> Self {
        let mut signature = Self::default();
        for (normal, section) in sections {
            let count = |code| section.voxels().iter().filter(|voxel| **voxel == code).count();
            signature.solid.add(count(1), count(0) + count(1));
            signature.add_pairs(*normal, section);
            signature.add_depths(section, pixel(layout));
            signature.add_corners(section);
        }
        signature
    }

    fn add_pairs(&mut self, normal: usize, section: &Volume) {
        let ([width, height, _], voxels) = (section.size(), section.voxels());
        for (kind, [right, down]) in STEPS.into_iter().enumerate() {
            let direction = if kind < 2 { SIDES[normal][kind] } else { 1 + 2 * normal + kind };
            for (mean, lag) in self.differing[direction].iter_mut().zip(LAGS) {
                let (across, below) = (right.unsigned_abs() * lag, down as usize * lag);
                for row in (below..height).filter(|_| 2 * across <= width && 2 * below <= height) {
                    let [near, far] =
                        [(row - below, right < 0), (row, right > 0)].map(|(row, shifted)| {
                            &voxels[row * width + usize::from(shifted) * across..][..width - across]
                        });
                    let count = |test: fn(u8, u8) -> bool| {
                        near.iter()
                            .zip(far)
                            .map(|(a, b)| u16::from(test(*a, *b)))
                            .sum::<u16>()
                            .into()
                    };
                    mean.add(count(|a, b| a ^ b == 1), count(|a, b| a | b < OUTSIDE));
                }
            }
        }
    }

    fn add_depths(&mut self, section: &Volume, pixel: f64) {
        for (means, is_solid) in self.deeper.iter_mut().zip([false, true]) {
            // Like a face of the box, the region's surface is no boundary of a phase.
            let own = section
                .voxels()
                .iter()
                .map(|&code| u8::from(code != u8::from(!is_solid)))
                .collect();
            let mut depths = Volume::new(section.size(), section.spacing(), own)
                .expect("it is the section's size")
                .distances(true);
            depths
                .iter_mut()
                .zip(section.voxels())
                .filter(|it| *it.1 == OUTSIDE)
                .for_each(|it| *it.0 = 0.0);
            let count = |least: f64| depths.iter().filter(|depth| **depth > least as f32).count();
            let all = count(0.0);
            means
                .iter_mut()
                .zip(DEPTHS)
                .for_each(|(mean, depth)| mean.add(count(depth * pixel), all));
        }
    }

    fn add_corners(&mut self, section: &Volume) {
        let rows: Vec<_> = section.voxels().chunks(section.size()[0]).collect();
        for pair in rows.windows(2) {
            let filled = || {
                pair[0]
                    .windows(2)
                    .zip(pair[1].windows(2))
                    .filter(|(above, below)| above[0] | above[1] | below[0] | below[1] < OUTSIDE)
                    .map(|(above, below)| above[0] + above[1] + below[0] + below[1])
            };
            self.corners.iter_mut().zip([1, 3]).for_each(|(mean, wanted)| {
                mean.add(filled().filter(|count| *count == wanted).count(), filled().count())
            });
        }
    }

    pub(super) fn fraction(&self) -> f64 {
        self.solid.get()
    }

    fn variance(&self) -> f64 {
        (self.fraction() * (1.0 - self.fraction())).max(1e-6)
    }

    /// The chance that neighbouring pixels differ.
    pub(super) fn boundary(&self) -> f64 {
        self.differing[..3]
            .iter()
            .fold(Mean::default(), |all, means| Mean(all.0 + means[0].0, all.1 + means[0].1))
            .get()
            .max(1e-7)
    }

    /// The mean chord of the rarer phase, in pixels.
    pub(super) fn chord(&self) -> f64 {
        2.0 * self.fraction().min(1.0 - self.fraction()) / self.boundary()
    }

    /// Lags and the normalised two-point correlation at each.
    pub(super) fn correlation(&self, direction: usize) -> impl Iterator<Item = [f64; 2]> {
        let measured = self.differing[direction].iter().zip(LAGS).filter(|(mean, _)| mean.1 > 0.0);
        measured.map(|(mean, lag)| [lag as f64, 1.0 - mean.get() / (2.0 * self.variance())])
    }

    /// Depths, in pixels, and the share of a phase that lies deeper.
    pub(super) fn depths(&self, is_solid: bool) -> impl Iterator<Item = [f64; 2]> {
        DEPTHS
            .into_iter()
            .zip(self.deeper[usize::from(is_solid)])
            .map(|(depth, mean)| [depth, mean.get()])
    }

    /// How this differs from a scan. The root of the sum of the squares is the mismatch.
    pub(super) fn residuals(&self, scan: &Self) -> Vec<f64> {
        let group = |differences: Vec<f64>, weight: f64| {
            let scale = weight / (differences.len() as f64).sqrt();
            differences.into_iter().map(move |difference| difference * scale)
        };
        let correlations = (0..9)
            .flat_map(|direction| self.correlation(direction).zip(scan.correlation(direction)))
            .map(|(a, b)| a[1] - b[1]);
        // Roots give weight to the few large pores that a picture is known by.
        let depths = [false, true]
            .into_iter()
            .flat_map(|phase| self.depths(phase).zip(scan.depths(phase)))
            .map(|(a, b)| a[1].sqrt() - b[1].sqrt());
        let turning = |of: &Self| {
            (of.corners[0].get() - of.corners[1].get()) / of.boundary() * scan.chord() / 4.0
        };
        let single = [
            (self.fraction() - scan.fraction()) / scan.variance().sqrt(),
            0.2 * (self.boundary() / scan.boundary()).ln(),
            0.15 * (turning(self) - turning(scan)),
        ];
        single
            .into_iter()
            .chain(group(correlations.collect(), 1.0))
            .chain(group(depths.collect(), 1.0))
            .collect()
    }
}

/// The side of a section's pixel, or the mean of them if they differ.
pub(super) fn pixel(layout: &Layout) -> f64 {
    layout.spacing.iter().product::<f64>().cbrt() * layout.stride as f64
}
