//! Thresholds, filters and classification, against brute force.

use msgeo_volume::segment::{Histogram, classify, gaussian, median};
use msgeo_volume::{GreyArray, GreyVolume, OUTSIDE};

use super::{hash, place};

#[test]
fn a_level_at_a_threshold_is_in_the_darker_phase() {
    let scan = GreyArray::new([7, 1, 1], vec![0.0, 1.0, 1.5, 2.0, 9.0, f32::NAN, 9.0]).unwrap();
    let volume = classify(&scan, Some(&[1, 1, 1, 1, 1, 1, 0]), &[1.0, 2.0], [1.0; 3]).unwrap();
    assert_eq!(volume.labels(), [0, 0, 1, 1, 2, OUTSIDE, OUTSIDE]);
    assert_eq!(volume.into_binary(|phase| phase != 1).voxels(), [1, 1, 0, 0, 1, 0, 0]);
    assert_eq!(classify(&scan, None, &[0.5; 254], [1.0; 3]).unwrap().phase_count(), 255);
    assert_eq!(classify(&scan, None, &[0.5; 255], [1.0; 3]).unwrap_err().code(), "too_large");
}

#[test]
fn the_median_filter_matches_sorting() {
    let size = [19, 4, 3];
    let levels = Vec::from_iter((0..19 * 4 * 3).map(|at| hash([at.into(), 0.0, 0.0]) as f32));
    let scan = GreyArray::new(size, levels).unwrap();
    for (index, found) in (0..3).flat_map(|z| median(&scan, None, z)).enumerate() {
        let mut around = Vec::from_iter((0..27).map(|near| {
            let (at, step) = (place(size, index), place([3; 3], near));
            let [x, y, z] = [0, 1, 2].map(|it| (at[it] + step[it]).clamp(1, size[it]) - 1);
            scan.level((z * size[1] + y) * size[0] + x)
        }));
        around.sort_by(f32::total_cmp);
        assert_eq!(found, around[13]);
    }
}

#[test]
fn the_gaussian_filter_takes_nothing_from_outside_the_mask() {
    let scan = GreyArray::new([4, 1, 1], vec![2.0, 2.0, 2.0, 100.0]).unwrap();
    let blurred = gaussian(&scan, Some(&[1, 1, 1, 0]), 0);
    assert_eq!(blurred[..3], [2.0; 3]);
    assert!(blurred[3].is_nan());
}

/// One row of integer levels, each of which gets a bin of its own.
struct Bytes<'a>(&'a [u8]);

impl GreyVolume for Bytes<'_> {
    fn size(&self) -> [usize; 3] {
        [self.0.len(), 1, 1]
    }

    fn level(&self, index: usize) -> f32 {
        self.0[index].into()
    }

    fn levels_at(&self, _: usize) -> Vec<f32> {
        self.0.iter().copied().map(f32::from).collect()
    }

    fn range(&self) -> [f64; 2] {
        [self.0.iter().min(), self.0.iter().max()].map(|level| f64::from(*level.unwrap()))
    }

    fn has_integer_levels(&self) -> bool {
        true
    }
}

#[test]
fn three_thresholds_leave_the_least_variance_of_any() {
    let levels = Vec::from_iter((0..300_u32).map(|at| (at * at % 23 + at % 7 * (at % 3)) as u8));
    let found = Histogram::of(&Bytes(&levels), None).unwrap().thresholds(4);
    let variance = |thresholds: [f64; 3]| -> f64 {
        let mut sums = [[0.0; 3]; 4];
        for level in levels.iter().copied().map(f64::from) {
            let own = &mut sums[thresholds.iter().filter(|&&it| level > it).count()];
            *own = [own[0] + 1.0, own[1] + level, own[2] + level * level];
        }
        sums.iter().map(|[count, sum, squares]| squares - sum * sum / count.max(1.0)).sum()
    };
    let all = (0..35).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [c, b, a])));
    let least = all.map(|it| variance(it.map(f64::from))).fold(f64::INFINITY, f64::min);
    assert!(variance(found.try_into().unwrap()) < least + 1e-6);
}
