//! Finds the caption bar that a microscope adds to a picture.
//!
//! The constants are choices. Looser ones would crop a plain substrate, and tighter ones would miss a
//! bar in a noisy or compressed file.

use super::photo::Photo;
use std::ops::Range;

/// Two pixels have the same level if the square roots of their green differ by less than this.
const SAME_LEVEL: f32 = 0.012;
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
    fn new(pixels: &[[f32; 3]]) -> Self {
        let mut levels = Vec::from_iter(pixels.iter().map(|[_, green, _]| green.max(0.0).sqrt()));
        let median = *levels.select_nth_unstable_by(pixels.len() / 2, f32::total_cmp).1;
        let alike = levels.iter().filter(|level| (*level - median).abs() < SAME_LEVEL).count();
        Self { median, plainness: alike as f64 / pixels.len() as f64 }
    }
}

impl Photo {
    /// The rows that are left without a caption bar at the top or the bottom, if there is one.
    ///
    /// A bar is lettering on one plain colour, and ends at a row that has little else. Where the
    /// picture has plain rows too, as a powder on a stub does, the colour must change there.
    pub fn without_caption(&self) -> Option<Range<usize>> {
        let [width, height] = self.size;
        let rows = Vec::from_iter(self.pixels.as_chunks::<3>().0.chunks(width).map(Row::new));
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
            let pixels = (0..100 * 92).flat_map(|at| [level(at); 3]).collect();
            Photo::new([100, 92], pixels, true).without_caption()
        };
        assert_eq!(caption_of(0.1, &|_| 0.0), Some(0..80));
        assert_eq!(caption_of(0.0, &|row| f32::from(row == 80)), Some(0..80));
        assert_eq!(caption_of(0.1, &|_| 0.1), None);
    }
}
