//! Local thickness: the diameter of the largest ball within a phase that covers each voxel.

use rayon::prelude::*;

use super::{OUTSIDE, Specimen};
use crate::{Result, distance};

/// Each class of sizes costs a distance transform.
const CLASSES: usize = 16;
/// Keeps rounding from letting a ball cover the voxels that lie on its surface.
const SHRINK: f32 = 1.0 - 1e-5;

/// How a phase's volume is shared among the diameters of the largest balls that cover it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sizes {
    /// Rising diameters, each with its share of the volume. Empty unless there are two phases.
    pub classes: Vec<[f64; 2]>,
    /// The diameter of the largest ball of all.
    pub largest: Option<f64>,
}

impl Sizes {
    /// The mean diameter, by volume.
    pub fn mean(&self) -> Option<f64> {
        self.classes.iter().map(|[diameter, share]| diameter * share).reduce(|a, b| a + b)
    }

    /// The least diameter that, with those below it, holds this share of the volume.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let mut so_far = 0.0;
        let reached = self.classes.iter().find(|[_, own]| {
            so_far += own;
            so_far >= share
        });
        reached.or(self.classes.last()).map(|[diameter, _]| *diameter)
    }

    pub(super) fn of(
        specimen: &Specimen,
        phase: u8,
        reached: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<Self> {
        reached(0.0)?;
        let unit = specimen.spacing.into_iter().fold(f64::INFINITY, f64::min);
        let spacing = specimen.spacing.map(|side| side / unit);
        let start = |&code: &u8| if code == phase || code == OUTSIDE { f32::INFINITY } else { 0.0 };
        let mut squares: Vec<f32> = specimen.phases.iter().map(start).collect();
        distance::spread(&mut squares, specimen.size, spacing, f32::INFINITY);
        let outside =
            squares.iter_mut().zip(&specimen.phases).filter(|(_, code)| **code == OUTSIDE);
        outside.for_each(|(square, _)| *square = 0.0);
        let greatest = squares.iter().copied().fold(0.0, f32::max);
        if greatest == 0.0 || greatest.is_infinite() {
            return Ok(Self::default());
        }

        let edge = |class: usize| greatest.powf(class as f32 / CLASSES as f32);
        let edges: Vec<f32> = (1..CLASSES).map(edge).collect();
        let total = squares.iter().filter(|&&square| square > 0.0).count();
        let mut is_bare: Vec<bool> = squares.iter().map(|&square| square > 0.0).collect();
        let (mut classes, mut reach) = (Vec::new(), Vec::new());
        let radii = typical_radii(specimen, &squares, &edges);
        for (class, radius) in radii.into_iter().enumerate().rev() {
            let Some(radius) = radius else { continue };
            reached(1.0 - (class + 1) as f64 / (CLASSES + 1) as f64)?;
            let least = class.checked_sub(1).map_or(0.0, |below| edges[below]);
            let own = least..edges.get(class).copied().unwrap_or(f32::INFINITY);
            // After spreading, a value is negative exactly within one of this class's balls.
            let ball = |square: &f32| if own.contains(square) { -square * SHRINK } else { 0.0 };
            reach.clear();
            reach.par_extend(squares.par_iter().map(ball));
            if class > 0 {
                distance::spread(&mut reach, specimen.size, spacing, 0.0);
            }
            let mut covered = 0_usize;
            for (is_bare, &reach) in is_bare.iter_mut().zip(&reach) {
                covered += usize::from(*is_bare & (reach < 0.0));
                *is_bare &= reach >= 0.0;
            }
            if covered > 0 {
                classes.push([2.0 * radius * unit, covered as f64 / total as f64]);
            }
        }
        classes.reverse();
        Ok(Self { classes, largest: Some(2.0 * f64::from(greatest).sqrt() * unit) })
    }
}

/// For each class with any balls, the mean radius of those that no neighbour exceeds, or of all
/// if there are none such. Unlike a class's middle, that is right for walls or pores of one size.
fn typical_radii(specimen: &Specimen, squares: &[f32], edges: &[f32]) -> [Option<f64>; CLASSES] {
    let mut sums = [[(0.0, 0.0); 2]; CLASSES];
    for (number, row) in squares.chunks(specimen.size[0]).enumerate() {
        let first = number * row.len();
        let [_, y, z] = specimen.place(first);
        for (x, &square) in row.iter().enumerate().filter(|(_, square)| **square > 0.0) {
            let is_peak = (0..3).all(|axis| {
                let neighbours = specimen.neighbours(first + x, [x, y, z], axis);
                neighbours.into_iter().flatten().all(|other| squares[other] <= square)
            });
            let class = edges.partition_point(|&edge| edge <= square);
            let (sum, count) = &mut sums[class][usize::from(!is_peak)];
            *sum += f64::from(square).sqrt();
            *count += 1.0;
        }
    }
    sums.map(|kinds| kinds.into_iter().find(|kind| kind.1 > 0.0).map(|(sum, count)| sum / count))
}
