//! A scan's histogram, and Otsu's thresholds with scikit-image's bins and ties.

use rayon::prelude::*;

use crate::GreyVolume;
use crate::grey::range_of;

const FLOAT_BINS: usize = 256;
/// Integers get a bin each, unless they span more than this.
const MAX_INTEGER_BINS: f64 = (1 << 24) as f64;
/// For more than two classes, bins that are not empty are merged into this many at most.
const MAX_GROUPS: usize = 1024;
/// A level is an outlier, such as a hot or dead pixel, if it is this many times the bulk's range
/// beyond the bulk.
const OUTLYING: f64 = 2.0;
/// The bulk is all but this fraction of the voxels at each end.
const RARE: f64 = 1e-4;
const SAMPLES: usize = 200_000;

/// How many voxels have each level, in bins of one width.
#[derive(Clone, Debug)]
pub struct Histogram {
    counts: Vec<u64>,
    range: [f64; 2],
    first_centre: f64,
    width: f64,
}

/// The range that the bins cover. Outliers would capture the threshold or stretch the bins, so they
/// are counted in the first or the last bin.
fn without_outliers(
    scan: &dyn GreyVolume,
    mask: Option<&[u8]>,
    [least, greatest]: [f64; 2],
) -> [f64; 2] {
    let count: usize = scan.size().iter().product();
    let places =
        (0..count).step_by((count / SAMPLES) | 1).filter(|&at| mask.is_none_or(|it| it[at] != 0));
    let mut levels =
        Vec::from_iter(places.map(|at| scan.level(at)).filter(|level| !level.is_nan()));
    let Some(last) = levels.len().checked_sub(1) else { return [least, greatest] };
    let skipped = (RARE * last as f64).round() as usize;
    let [low, high] = [skipped, last - skipped]
        .map(|rank| f64::from(*levels.select_nth_unstable_by(rank, f32::total_cmp).1));
    let far = if high > low { OUTLYING * (high - low) } else { f64::INFINITY };
    [
        if least < low - far { low } else { least },
        if greatest > high + far { high } else { greatest },
    ]
}

impl Histogram {
    /// Counts the voxels that are not NaN, nor zero in the mask. `None` if they all have one level.
    ///
    /// Integers get a bin each, and floats get 256 bins.
    pub fn of(scan: &dyn GreyVolume, mask: Option<&[u8]>) -> Option<Self> {
        let slices = || (0..scan.size()[2]).into_par_iter().map(|z| scan.slice(z, mask));
        let range = match mask {
            None => scan.range(),
            Some(_) => {
                let join = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
                slices().map(|slice| range_of(&slice)).reduce_with(join)?
            }
        };
        let [least, greatest] = without_outliers(scan, mask, range);
        let span = Some(greatest - least).filter(|span| *span > 0.0)?;
        let (bins, width, first_centre) = if scan.has_integer_levels() && span <= MAX_INTEGER_BINS {
            (span as usize + 1, 1.0, least)
        } else {
            (FLOAT_BINS, span / FLOAT_BINS as f64, least + span / FLOAT_BINS as f64 / 2.0)
        };
        let add = |mut counts: Vec<u64>, slice: Vec<f32>| {
            for level in slice.into_iter().filter(|level| !level.is_nan()) {
                counts[(((f64::from(level) - least) / width) as usize).min(bins - 1)] += 1;
            }
            counts
        };
        let parts = slices().with_min_len(scan.size()[2].div_ceil(4)).fold(|| vec![0; bins], add);
        let counts = parts.reduce_with(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())?;
        Some(Self { counts, range, first_centre, width })
    }

    /// The darkest and the brightest level.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// Each bin's centre and count.
    pub fn bins(&self) -> impl DoubleEndedIterator<Item = [f64; 2]> + Clone {
        let each = self.counts.iter().enumerate();
        each.map(|(bin, &count)| [self.first_centre + bin as f64 * self.width, count as f64])
    }

    /// The difference between the mean levels on the two sides of Otsu's threshold.
    #[doc(hidden)]
    pub fn contrast(&self) -> f64 {
        let threshold = self.thresholds(2)[0];
        let mean = |is_bright: bool| {
            let side = self.bins().filter(|bin| (bin[0] > threshold) == is_bright);
            side.clone().map(|[level, count]| level * count).sum::<f64>()
                / side.map(|bin| bin[1]).sum::<f64>()
        };
        mean(true) - mean(false)
    }

    /// Otsu's thresholds, which separate the classes with the greatest variance between them.
    ///
    /// A level that equals a threshold belongs to the darker class. There are fewer thresholds if
    /// there are too few different levels.
    pub fn thresholds(&self, classes: usize) -> Vec<f64> {
        let bins = Vec::from_iter(self.bins().filter(|bin| bin[1] > 0.0));
        let groups = Vec::from_iter(bins.chunks(if classes > 2 {
            bins.len().div_ceil(MAX_GROUPS)
        } else {
            1
        }));
        let mut sums = vec![[0.0; 2]];
        for group in &groups {
            let add = |[count, moment]: [f64; 2], [level, own]: &[f64; 2]| {
                [count + own, moment + own * (level - self.first_centre)]
            };
            sums.push(group.iter().fold(sums[sums.len() - 1], add));
        }
        let gain = |from: usize, to: usize| {
            (sums[to][1] - sums[from][1]).powi(2) / (sums[to][0] - sums[from][0])
        };
        // For each number of groups, the best way to divide them into the classes so far.
        let (classes, all) = (classes.min(groups.len()), groups.len());
        let mut best = Vec::from_iter((0..=all).map(|to| (gain(0, to), Vec::new())));
        for class in 1..classes {
            let extended = |to: usize| {
                let ways = (class..to).map(|from| (best[from].0 + gain(from, to), from));
                let first_best = ways.reduce(|a, b| if b.0 > a.0 { b } else { a });
                first_best.map_or_else(Default::default, |(sum, from)| {
                    (sum, [&best[from].1[..], &[from]].concat())
                })
            };
            best = (if class + 1 == classes { all } else { 0 }..=all).map(extended).collect();
        }
        let cuts = best.pop().unwrap_or_default().1;
        cuts.into_iter().flat_map(|cut| Some(groups[cut - 1].last()?[0])).collect()
    }
}
