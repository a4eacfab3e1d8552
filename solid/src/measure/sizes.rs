//! Local thickness: the diameter of the largest ball within a phase that covers each voxel.

use rayon::prelude::*;

use super::balls::{CLASSES, Sifter};
use super::cover::count_covered;
use super::{OUTSIDE, Specimen};
use crate::{Result, distance};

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
        let (area, start) = (specimen.strides()[2], |&code: &u8| {
            if code == phase || code == OUTSIDE { f32::INFINITY } else { 0.0 }
        });
        let slices = || specimen.phases.par_chunks(area);
        let mut squares: Vec<Vec<f32>> =
            slices().map(|codes| codes.iter().map(start).collect()).collect();
        distance::spread(
            &mut Vec::from_iter(squares.iter_mut().map(Vec::as_mut_slice)),
            specimen.size[0],
            spacing,
        );
        let greatest = squares.par_iter_mut().zip(slices()).map(|(squares, codes)| {
            squares
                .iter_mut()
                .zip(codes)
                .for_each(|(square, &code)| *square = if code == OUTSIDE { 0.0 } else { *square });
            // The bits of floats that are not negative are in their order.
            squares.iter().map(|square| square.to_bits()).max().unwrap_or(0)
        });
        let greatest = f32::from_bits(greatest.max().unwrap_or(0));
        if greatest == 0.0 || greatest.is_infinite() {
            return Ok(Self::default());
        }
        reached(0.35)?;
        let (balls, radii) = Sifter::new(specimen.size, spacing, greatest).sift(squares);
        let mut covered = [0; CLASSES];
        let at_once = (specimen.size[2] / 16).max(2 * rayon::current_num_threads());
        for first in (0..specimen.size[2]).step_by(at_once) {
            reached(0.6 + 0.4 * first as f64 / specimen.size[2] as f64)?;
            let count = |z: usize| {
                count_covered(
                    &balls,
                    z,
                    (&specimen.phases[z * area..][..area], phase),
                    specimen.size[0],
                    spacing,
                )
            };
            for counts in (first..specimen.size[2].min(first + at_once))
                .into_par_iter()
                .map(count)
                .collect::<Vec<_>>()
            {
                covered.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
            }
        }
        let total = covered.iter().sum::<usize>() as f64;
        let class = |(radius, count): (Option<f64>, usize)| {
            Some([2.0 * radius.filter(|_| count > 0)? * unit, count as f64 / total])
        };
        let classes = radii.into_iter().zip(covered).flat_map(class).collect();
        Ok(Self { classes, largest: Some(2.0 * f64::from(greatest).sqrt() * unit) })
    }
}
