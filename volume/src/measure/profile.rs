//! How a phase's fraction changes along an axis.

use crate::{Label, LabelVolume, OUTSIDE};

/// A phase's fraction in each slice across an axis. It is `None` where all is outside the specimen.
pub fn profile(volume: &LabelVolume, phase: Label, axis: usize) -> Vec<Option<f64>> {
    let size @ [width, height, _] = volume.size();
    let count = |label: Label| {
        let mut counts = vec![0_u64; size[axis]];
        for (number, row) in volume.labels().chunks(width).enumerate() {
            let marks = row.iter().map(|own| u32::from(*own == label));
            match axis {
                0 => counts.iter_mut().zip(marks).for_each(|(sum, mark)| *sum += u64::from(mark)),
                _ => {
                    counts[[number % height, number / height][axis - 1]] +=
                        u64::from(marks.sum::<u32>())
                }
            }
        }
        counts
    };
    let outside = if volume.has_outside() { count(OUTSIDE) } else { vec![0; size[axis]] };
    let in_slice = (volume.labels().len() / size[axis]) as u64;
    let fraction = |(own, outside): (u64, u64)| {
        (outside < in_slice).then(|| own as f64 / (in_slice - outside) as f64)
    };
    count(phase).into_iter().zip(outside).map(fraction).collect()
}
