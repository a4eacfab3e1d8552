//! Finds the caption bar that a microscope adds to a picture.
//!
//! The constants are choices. Looser ones would crop a plain substrate, and tighter ones would miss a
//! bar in a noisy or compressed file.

use std::ops::Range;

/// A row is plain if more than this share of it has its median level.
const PLAIN_ROW: f64 = 0.9;
/// The rows of a bar must average this share, despite their lettering.
const PLAIN_BAR: f64 = 0.6;
/// Where the picture has plain rows too, the median must change by this much at the bar's edge.
const EDGE: f32 = 0.05;

struct Row {
    median: f32,
    /// The share of its pixels that have the median level.
    plainness: f64,
}

impl Row {
    fn new(levels: &[f32], same_level: f32) -> Self {
        let (count, mut levels) = (levels.len(), levels.to_vec());
        let median = *levels.select_nth_unstable_by(count / 2, f32::total_cmp).1;
        let alike = levels.iter().filter(|level| (*level - median).abs() < same_level).count();
        Self { median, plainness: alike as f64 / count as f64 }
    }
}

/// The rows that are left without a caption bar at the top or the bottom, if there is one. Levels
/// run from 0 to 1, and two are the same if they differ by less than `same_level`.
///
/// A bar is lettering on one plain colour, and ends at a row that has little else. Where the
/// picture has plain rows too, as a powder on a stub does, the colour must change there.
pub fn rows_without_caption(levels: &[f32], width: usize, same_level: f32) -> Option<Range<usize>> {
    let rows = Vec::from_iter(levels.chunks(width).map(|row| Row::new(row, same_level)));
    let height = rows.len();
    let middle = &rows[height / 3..height - height / 3];
    let is_textured = middle.iter().all(|row| row.plainness < PLAIN_ROW);
    // A bar covers at most a third of the picture.
    let bar_height = |inwards: &mut dyn Iterator<Item = &Row>| {
        let rows = Vec::from_iter(inwards.take(height / 3 + 1));
        let is_bar = |&count: &usize| {
            let plainness = rows[..count].iter().map(|row| row.plainness).sum::<f64>();
            rows[count - 1].plainness > PLAIN_ROW
                && plainness > PLAIN_BAR * count as f64
                && (is_textured || (rows[count].median - rows[count - 1].median).abs() > EDGE)
        };
        (1..rows.len()).rfind(is_bar).unwrap_or(0)
    };
    Some(bar_height(&mut rows.iter())..height - bar_height(&mut rows.iter().rev()))
        .filter(|rows| rows.len() < height)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caption_is_found_below_a_plain_stub_by_its_colour_or_its_rule() {
        let caption_of = |stub: f32, bar: &dyn Fn(usize) -> f32| {
            let level = |at: usize| match (at % 100, at / 100) {
                (column, 84..88) if column % 5 == 0 => 1.0,
                (_, row @ 80..) => bar(row),
                (column, row) if column % 40 < 6 && row % 25 > 18 => 0.8,
                _ => stub,
            };
            let levels = Vec::from_iter((0..100 * 92).map(level));
            rows_without_caption(&levels, 100, 0.012)
        };
        assert_eq!(caption_of(0.1, &|_| 0.0), Some(0..80));
        assert_eq!(caption_of(0.0, &|row| f32::from(row == 80)), Some(0..80));
        assert_eq!(caption_of(0.1, &|_| 0.1), None);
    }
}
