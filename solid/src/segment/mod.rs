//! From a scan's grey levels to its phases: masks, filters, and the signs of a doubtful result.
//!
//! A mask has a byte for each voxel, which is 0 outside the specimen.

mod air;
mod cylinder;
mod filter;
mod hull;
mod noise;
mod outline;
mod probes;
mod silhouette;
mod trend;

pub use air::{Air, air};
pub use cylinder::Cylinder;
pub use filter::{gaussian, median};
pub use noise::false_surface;
pub use outline::outline;
pub use probes::Probes;
pub use silhouette::{Padding, silhouette};
pub use trend::Trend;

use msgeo_formats::scan::Scan;
use rayon::prelude::*;

use crate::Volume;

/// A byte for each voxel, which `fill` sets for one z at a time.
fn bytes(size: [usize; 3], fill: impl Fn(usize, &mut [u8]) + Sync) -> Vec<u8> {
    let mut bytes = vec![0; size.iter().product()];
    bytes.par_chunks_mut(size[0] * size[1]).enumerate().for_each(|(z, slice)| fill(z, slice));
    bytes
}

/// The mask of the voxels that are not NaN, if any is.
pub fn known_voxels(scan: &Scan) -> Option<Vec<u8>> {
    let fill = |z, known: &mut [u8]| {
        known
            .iter_mut()
            .zip(scan.slice(z, None))
            .for_each(|(it, level)| *it = u8::from(!level.is_nan()))
    };
    (!scan.is_whole()).then(|| bytes(scan.size(), fill)).filter(|known| known.contains(&0))
}

/// 1 for each voxel in a class that `is_solid`, and how many voxels each class has. Rising
/// thresholds part the classes, and each belongs to the darker one.
pub fn classify(
    scan: &Scan,
    mask: Option<&[u8]>,
    thresholds: &[f64],
    is_solid: &[bool],
) -> (Vec<u8>, Vec<u64>) {
    let (mut solid, area) =
        (vec![0; scan.size().iter().product()], scan.size()[0] * scan.size()[1]);
    let each = solid.par_chunks_mut(area).enumerate().map(|(z, solid)| {
        let (levels, bounds) =
            (scan.slice(z, mask), [&[f64::NEG_INFINITY], thresholds, &[f64::INFINITY]].concat());
        let count = |(ends, &is_solid): (&[f64], &bool)| {
            let ([low, high], mut count) = ([ends[0], ends[1]], 0);
            for (solid, &level) in solid.iter_mut().zip(&levels) {
                let is_in = (f64::from(level) > low) & (f64::from(level) <= high);
                (*solid, count) = (*solid | u8::from(is_in & is_solid), count + u64::from(is_in));
            }
            count
        };
        Vec::from_iter(bounds.windows(2).zip(is_solid).map(count))
    });
    let counts = each
        .reduce(|| vec![0; is_solid.len()], |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect());
    (solid, counts)
}

/// The value that a share of some lie below; NaN if there are none.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}

/// For the zeros and the ones, the mean length of their runs along x that end within the volume.
fn inner_chords(volume: &Volume) -> [f64; 2] {
    let (width, mut sums) = (volume.size()[0], [[0; 2]; 2]);
    for row in volume.voxels().chunks(width).step_by((volume.voxels().len() / width / 4000) | 1) {
        let mut runs = row.chunk_by(|a, b| a == b);
        _ = (runs.next(), runs.next_back());
        for run in runs {
            let [length, count] = &mut sums[usize::from(run[0])];
            (*length, *count) = (*length + run.len(), *count + 1);
        }
    }
    sums.map(|[length, count]| length as f64 / count.max(1) as f64)
}
