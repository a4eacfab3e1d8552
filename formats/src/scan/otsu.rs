//! Otsu's threshold, with scikit-image's bins and ties.

use super::Levels;

const FLOAT_BINS: usize = 256;
/// Integers get a bin each, unless they span more than this.
const MOST_INTEGER_BINS: f64 = (1 << 24) as f64;

pub(super) fn threshold(levels: &Levels, [least, greatest]: [f64; 2]) -> f64 {
    let span = greatest - least;
    let (bins, width, first_centre) = match levels {
        Levels::Floats(_) => even_bins(least, span),
        _ if span > MOST_INTEGER_BINS => even_bins(least, span),
        _ => (span as usize + 1, 1.0, least),
    };
    let mut counts = vec![0_u32; bins];
    levels.for_each(|level| counts[(((level - least) / width) as usize).min(bins - 1)] += 1);
    first_centre + last_dark_bin(&counts) as f64 * width
}

fn even_bins(least: f64, span: f64) -> (usize, f64, f64) {
    let width = span / FLOAT_BINS as f64;
    (FLOAT_BINS, width, least + width / 2.0)
}

/// The first split with the greatest variance between its two classes.
fn last_dark_bin(counts: &[u32]) -> usize {
    let bins = || counts.iter().enumerate().map(|(bin, &count)| (bin, f64::from(count)));
    let total: f64 = bins().map(|(_, count)| count).sum();
    let total_moment: f64 = bins().map(|(bin, count)| bin as f64 * count).sum();
    let (mut dark, mut dark_moment, mut best) = (0.0, 0.0, (0, 0.0));
    for (bin, count) in bins().take(counts.len() - 1) {
        dark += count;
        dark_moment += bin as f64 * count;
        let bright = total - dark;
        let contrast = dark_moment / dark - (total_moment - dark_moment) / bright;
        let variance = dark * bright * contrast * contrast;
        if variance > best.1 {
            best = (bin, variance);
        }
    }
    best.0
}
