//! A scan's levels at many evenly spread places, and the peaks of their histogram.

use glam::DVec3;
use rayon::prelude::*;

use super::histogram::Histogram;
use crate::numeric::{quantile, quasirandom_point};
use crate::{GreyArray, GreyVolume};

const COUNT: usize = 60_000;
const BINS: usize = 96;
/// A peak of the histogram is a phase if it holds this fraction of the flat probes, and the valley
/// beside it is this low.
const MIN_SHARE: f64 = 0.02;
const VALLEY: f64 = 0.5;
/// A phase of fine grains has no flat probes. It is counted if twice `MIN_SHARE` of all probes lie
/// beyond the peaks by this fraction of their span.
const BEYOND: f64 = 0.2;
/// A threshold that leaves less than this share on one side may have missed the pores.
const LOPSIDED: f64 = 0.1;
const SLABS: usize = 8;

/// The levels in one neighbourhood of 3 × 3 × 3 voxels.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    /// Its position, from -1 to 1 along each axis.
    pub(crate) place: DVec3,
    pub(crate) centre: f64,
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

/// A sample of a scan's neighbourhoods, from which its noise, drift and phases are estimated.
pub struct Probes {
    pub(crate) all: Vec<Probe>,
    /// Those that straddle no boundary, and so show a phase's own level.
    pub(crate) flat: Vec<Probe>,
}

pub(crate) fn place(voxel: [usize; 3], size: [usize; 3]) -> DVec3 {
    DVec3::from([0, 1, 2].map(|axis| (2 * voxel[axis] + 1) as f64 / size[axis] as f64 - 1.0))
}

/// Otsu's thresholds for a list of levels. Of an odd number of levels, the last is left out.
pub(crate) fn otsu_thresholds(levels: impl Iterator<Item = f64>, classes: usize) -> Vec<f64> {
    let mut levels = Vec::from_iter(levels.map(|level| level as f32));
    levels.truncate(levels.len() / 2 * 2);
    let row = GreyArray::new([levels.len(), 1, 1], levels).ok();
    row.and_then(|row| Histogram::of(&row, None)).map_or_else(Vec::new, |it| it.thresholds(classes))
}

impl Probes {
    /// Samples the neighbourhoods that lie wholly within the mask.
    pub fn new(scan: &dyn GreyVolume, mask: Option<&[u8]>) -> Self {
        let size @ [width, height, _] = scan.size();
        let probe = |index: usize| {
            let voxel: [usize; 3] = std::array::from_fn(|axis| {
                (quasirandom_point(index as u32)[axis] * size[axis] as f64) as usize
            });
            let levels: [f64; 27] = std::array::from_fn(|near| {
                let [x, y, z] = [(0, near % 3), (1, near / 3 % 3), (2, near / 9)]
                    .map(|(axis, step)| (voxel[axis] + step).clamp(1, size[axis]) - 1);
                let at = (z * height + y) * width + x;
                if mask.is_none_or(|mask| mask[at] != 0) { scan.level(at).into() } else { f64::NAN }
            });
            let mean = levels.iter().sum::<f64>() / 27.0;
            let deviation =
                (levels.iter().map(|level| (level - mean).powi(2)).sum::<f64>() / 26.0).sqrt();
            mean.is_finite().then(|| Probe {
                place: place(voxel, size),
                centre: levels[13],
                mean,
                deviation,
            })
        };
        let all: Vec<_> =
            (1..=COUNT.min(size.iter().product())).into_par_iter().filter_map(probe).collect();
        Self::of(all)
    }

    fn of(all: Vec<Probe>) -> Self {
        let most = 1.6 * quantile(all.iter().map(|it| it.deviation), 0.15);
        Self { flat: all.iter().copied().filter(|it| it.deviation <= most).collect(), all }
    }

    /// How many phases the levels show.
    pub(crate) fn count_phases(&self) -> usize {
        // A few dense grains can stretch the range so far that the other peaks merge.
        let cut =
            otsu_thresholds(self.all.iter().map(|it| it.mean), 2).pop().unwrap_or(f64::INFINITY);
        let (dark, bright): (Vec<_>, Vec<_>) = self.all.iter().partition(|it| it.mean <= cut);
        let most = if dark.len() > bright.len() { dark } else { bright };
        let is_lopsided = most.len() as f64 > (1.0 - LOPSIDED) * self.all.len() as f64;
        let hidden = is_lopsided.then(|| Self::of(most).peaks()).filter(|peaks| *peaks > 1);
        self.peaks().max(hidden.map_or(0, |peaks| peaks + 1))
    }

    /// The greatest step, as a share of the contrast, by which both dark and bright levels differ
    /// between two slabs, as they do between the parts of a stitched scan.
    pub(crate) fn brightness_step(&self) -> f64 {
        let [low, high] =
            [0.03, 0.97].map(|share| quantile(self.all.iter().map(|it| it.mean), share));
        let span = high - low;
        let along = |axis: usize| {
            let slab = |number: usize| {
                let holds =
                    |it: &&Probe| ((it.place[axis] + 1.0) / 2.0 * SLABS as f64) as usize == number;
                [0.03, 0.97]
                    .map(|share| quantile(self.all.iter().filter(holds).map(|it| it.mean), share))
            };
            let slabs = Vec::from_iter((0..SLABS).map(slab));
            let contrast =
                quantile(slabs.iter().map(|[low, high]| high - low).filter(|it| *it > 0.0), 0.5);
            if contrast < 0.25 * span {
                return 0.0;
            }
            // A slab of air, or one with no pores, has only one of the two levels.
            let whole = || {
                slabs.iter().filter(|[low, high]| (0.7..1.4).contains(&((high - low) / contrast)))
            };
            let steps = whole().flat_map(|a| whole().map(move |b| (a[0] - b[0]).min(a[1] - b[1])));
            steps.fold(0.0, f64::max) / contrast
        };
        (0..3).map(along).fold(0.0, f64::max)
    }

    fn peaks(&self) -> usize {
        let [low, high] =
            [0.002, 0.998].map(|share| quantile(self.flat.iter().map(|it| it.mean), share));
        let [darkest, brightest] =
            [0.002, 0.998].map(|share| quantile(self.all.iter().map(|it| it.centre), share));
        // Against the whole range, so that the steps of a narrow peak do not count.
        let (low, high) = (low.min(darkest), high.max(brightest));
        let mut counts = [0.0; BINS + 6];
        for probe in self.flat.iter().filter(|it| (low..=high).contains(&it.mean)) {
            let bin = ((probe.mean - low) / (high - low) * BINS as f64) as usize;
            counts[bin..]
                .iter_mut()
                .zip([1.0, 4.0, 6.0, 4.0, 1.0])
                .for_each(|(count, weight)| *count += weight / 16.0);
        }
        let is_peak = |&bin: &usize| {
            let height = counts[bin];
            // The lowest bin on the way to a higher one, if there is one.
            let valley = |side: &mut dyn Iterator<Item = &f64>, ties: bool| {
                let mut lowest = height;
                for &count in side {
                    if count > height || (ties && count == height) {
                        return lowest;
                    }
                    lowest = lowest.min(count);
                }
                0.0
            };
            let floor = valley(&mut counts[..bin].iter().rev(), true)
                .max(valley(&mut counts[bin + 1..].iter(), false));
            let flanks = counts[..bin]
                .iter()
                .rev()
                .take_while(|it| **it > floor)
                .chain(counts[bin..].iter().take_while(|it| **it > floor));
            floor < VALLEY * height
                && height - floor > 4.0 * height.sqrt()
                && flanks.sum::<f64>() > MIN_SHARE * self.flat.len() as f64
        };
        let peaks = Vec::from_iter(
            (0..counts.len())
                .filter(is_peak)
                .map(|bin| low + (bin as f64 - 1.5) / BINS as f64 * (high - low)),
        );
        let [first, .., last] = peaks[..] else { return peaks.len() };
        let margin =
            BEYOND * (last - first) + 3.0 * quantile(self.flat.iter().map(|it| it.deviation), 0.5);
        let holds_more = |is_beyond: &dyn Fn(f64) -> bool| {
            self.all.iter().filter(|it| is_beyond(it.centre)).count() as f64
                > 2.0 * MIN_SHARE * self.all.len() as f64
        };
        peaks.len()
            + usize::from(holds_more(&|level| level < first - margin))
            + usize::from(holds_more(&|level| level > last + margin))
    }
}
