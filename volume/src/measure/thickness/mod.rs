//! Local thickness: the diameter of the largest ball within a phase that covers each voxel.

mod balls;
mod cover;
mod refine;

use rayon::prelude::*;

use super::report_progress;
use crate::{Label, LabelVolume, OUTSIDE, Result, Watch, distance};
use balls::{Ball, BallPruner, CLASSES, Peaks};
use cover::count_covered;
use refine::Refiner;

/// The balls that are refined for the corrected mean have about this much surface in all, in voxel
/// faces, or are this many.
const REFINED_AREA: f64 = 100_000.0;
const MOST_REFINED: f64 = 400.0;

/// The distribution of a phase's local thickness, by volume.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sizes {
    /// Rising diameters, each with its fraction of the volume. It is empty if the phase is absent,
    /// or fills the specimen.
    pub classes: Vec<[f64; 2]>,
    /// The diameter of the largest ball of all.
    pub largest: Option<f64>,
    /// The mean diameter by volume, without the bias that whole voxels give [`Self::mean`].
    pub corrected_mean: Option<f64>,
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
}

/// The distribution of a phase's local thickness, in up to 16 geometric classes. For pores this is
/// the pore size distribution.
///
/// The local thickness at a voxel is the diameter of the largest ball that lies within the phase
/// and covers the voxel. Balls may cross the specimen's boundary. It fails only if it is stopped.
pub fn local_thickness(volume: &LabelVolume, phase: Label, watch: Watch) -> Result<Sizes> {
    report_progress(watch, 0.0)?;
    let (size, (unit, spacing)) = (volume.size(), distance::in_shortest_sides(volume.spacing()));
    let (area, start) =
        (
            volume.strides()[2],
            |&label: &u8| {
                if label == phase || label == OUTSIDE { f32::INFINITY } else { 0.0 }
            },
        );
    let slices = || volume.labels().par_chunks(area);
    let mut squares: Vec<Vec<f32>> =
        slices().map(|labels| labels.iter().map(start).collect()).collect();
    distance::squared_transform(
        &mut Vec::from_iter(squares.iter_mut().map(Vec::as_mut_slice)),
        size[0],
        spacing,
    );
    let greatest = squares.par_iter_mut().zip(slices()).map(|(squares, labels)| {
        squares
            .iter_mut()
            .zip(labels)
            .for_each(|(square, &label)| *square = if label == OUTSIDE { 0.0 } else { *square });
        // The bits of floats that are not negative are in their order.
        squares.iter().map(|square| square.to_bits()).max().unwrap_or(0)
    });
    let greatest = f32::from_bits(greatest.max().unwrap_or(0));
    if greatest == 0.0 || greatest.is_infinite() {
        return Ok(Sizes::default());
    }
    report_progress(watch, 0.35)?;
    let (balls, radii, peaks) = BallPruner::new(size, spacing, greatest).prune(squares);
    let count = |z: usize| {
        count_covered(&balls, z, (&volume.labels()[z * area..][..area], phase), size[0], spacing)
    };
    let mut covered = [0; CLASSES];
    let at_once = (size[2] / 16).max(2 * rayon::current_num_threads());
    for first in (0..size[2]).step_by(at_once) {
        report_progress(watch, 0.6 + 0.4 * first as f64 / size[2] as f64)?;
        for counts in
            (first..size[2].min(first + at_once)).into_par_iter().map(count).collect::<Vec<_>>()
        {
            covered.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
    }
    let total = covered.iter().sum::<usize>() as f64;
    let class = |(radius, count): (Option<f64>, usize)| {
        Some([2.0 * radius.filter(|_| count > 0)? * unit, count as f64 / total])
    };
    let classes = radii.into_iter().zip(covered).flat_map(class).collect();
    let refiner = Refiner { volume, phase, spacing: spacing.into() };
    let corrected = radii.into_iter().zip(covered).zip(peaks).map(|((radius, count), peaks)| {
        let (radius, share) = (radius.filter(|_| count > 0)?, count as f64 / total);
        Some(2.0 * (radius + mean_correction(&refiner, peaks, radius, share)) * unit * share)
    });
    let corrected_mean = Some(corrected.flatten().sum());
    Ok(Sizes { classes, largest: Some(2.0 * f64::from(greatest).sqrt() * unit), corrected_mean })
}

/// How much refining adds to the radius of a class's balls. A class gets its share of the work.
fn mean_correction(refiner: &Refiner, mut peaks: Peaks, radius: f64, share: f64) -> f64 {
    let affordable = REFINED_AREA / (4.0 * std::f64::consts::PI * radius * radius);
    peaks.thin_to((share * affordable.min(MOST_REFINED)).ceil().max(2.0) as usize);
    let width = refiner.volume.size()[0] as u32;
    let correction = |&(z, ball): &(usize, Ball)| {
        let (centre, radius) =
            ([ball.pixel % width, ball.pixel / width, z as u32], f64::from(ball.square).sqrt());
        refiner.radius(centre.map(|it| it as i32).into(), radius) - radius
    };
    let corrections: Vec<f64> = peaks.kept.par_iter().map(correction).collect();
    corrections.iter().sum::<f64>() / corrections.len().max(1) as f64
}
