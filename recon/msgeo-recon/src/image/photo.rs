//! The picture that is to be matched.

use crate::Error;
use msgeo_scene::Scene;
use std::ops::Range;

/// Larger pictures are averaged down, since a fit renders hundreds.
const MOST_PIXELS: usize = 200 * 200;

/// A picture to match.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Photo {
    /// Width and height.
    pub size: [usize; 2],
    /// Linear RGB, top row first.
    pub pixels: Vec<f32>,
    /// Whether the model's exposure and tone map are already in it, as in a PNG.
    pub is_tone_mapped: bool,
    /// The columns and rows that count, if not all. The camera takes in the whole picture.
    pub window: Option<[Range<usize>; 2]>,
}

impl Photo {
    /// From its fields.
    pub fn new(size: [usize; 2], pixels: Vec<f32>, is_tone_mapped: bool) -> Self {
        Self { size, pixels, is_tone_mapped, window: None }
    }

    /// Checks that it is whole, and has something to fit.
    pub fn check(&self) -> Result<(), Error> {
        let ([width, height], [columns, rows]) = (self.size, self.counted());
        let fault = if self.pixels.len() != width * height * 3 {
            format!(
                "a picture of {width} × {height} cannot have {} values; give three for each pixel",
                self.pixels.len()
            )
        } else if columns.end > width || rows.end > height {
            "the window reaches beyond the picture; narrow it".into()
        } else if columns.len().min(rows.len()) < 8 {
            "the picture is too small to fit; give one at least 8 pixels a side".into()
        } else if !self.pixels.iter().all(|value| value.is_finite()) {
            "some pixels are not finite; replace them".into()
        } else if self
            .cropped()
            .pixels
            .chunks(3)
            .collect::<Vec<_>>()
            .windows(2)
            .all(|pair| pair[0] == pair[1])
        {
            "the picture is all one colour, so there is nothing to fit".into()
        } else {
            return Ok(());
        };
        Err(Error::Data(fault))
    }

    pub(super) fn counted(&self) -> [Range<usize>; 2] {
        self.window.clone().unwrap_or(self.size.map(|side| 0..side))
    }

    /// Its window alone, as a whole picture.
    #[must_use]
    pub fn cropped(&self) -> Self {
        let frame = Frame { size: self.size, window: self.counted() };
        Self::new(
            frame.kept(),
            frame.crop(self.pixels.as_chunks::<3>().0).into_flattened(),
            self.is_tone_mapped,
        )
    }

    /// The rows that are left without a caption bar at the top or the bottom, if there is one.
    ///
    /// A bar is lettering on one plain colour, and ends at a row that has little else. Where the
    /// picture has plain rows too, as a powder on a stub does, the colour must change there.
    pub fn without_caption(&self) -> Option<Range<usize>> {
        let ([width, height], pixels) = (self.size, self.pixels.as_chunks::<3>().0);
        // A row's median, and the share of it that has that level.
        let plainness = |row: &[[f32; 3]]| {
            let mut levels = Vec::from_iter(row.iter().map(|it| it[1].max(0.0).sqrt()));
            let middle = *levels.select_nth_unstable_by(width / 2, f32::total_cmp).1;
            let alike = levels.iter().filter(|level| (*level - middle).abs() < 0.012).count();
            (middle, alike as f64 / width as f64)
        };
        let plain = Vec::from_iter(pixels.chunks(width).map(plainness));
        let is_textured = plain[height / 3..height - height / 3].iter().all(|row| row.1 < 0.9);
        let bar = |rows: &mut dyn Iterator<Item = &(f32, f64)>| {
            let (medians, shares): (Vec<_>, Vec<_>) = rows.take(height / 3 + 1).copied().unzip();
            let is_bar = |&count: &usize| {
                shares[count - 1] > 0.9
                    && shares[..count].iter().sum::<f64>() > 0.6 * count as f64
                    && (is_textured || (medians[count] - medians[count - 1]).abs() > 0.05)
            };
            (1..shares.len()).rfind(is_bar).unwrap_or(0)
        };
        Some(bar(&mut plain.iter())..height - bar(&mut plain.iter().rev()))
            .filter(|rows| rows.len() < height)
    }

    /// The frame in which candidates are rendered.
    pub(super) fn frame(&self) -> Frame {
        let shrink = ((self.size[0] * self.size[1]) as f64 / MOST_PIXELS as f64).sqrt().max(1.0);
        let size = self.size.map(|side| (side as f64 / shrink).round().max(1.0) as usize);
        let window = [0, 1].map(|axis| {
            let (Range { start, end }, whole) = (self.counted()[axis].clone(), self.size[axis]);
            let end = (end * size[axis] / whole).max(1);
            (start * size[axis]).div_ceil(whole).min(end - 1)..end
        });
        Frame { size, window }
    }

    /// Some values of its own size, with so many for each pixel, averaged down to another size.
    pub(super) fn shrink(
        &self,
        values: impl Iterator<Item = f64>,
        channels: usize,
        size: [usize; 2],
    ) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); size[0] * size[1] * channels];
        for (index, value) in values.enumerate() {
            let [column, row] =
                [(index / channels % self.size[0], 0), (index / channels / self.size[0], 1)]
                    .map(|(at, axis)| (2 * at + 1) * size[axis] / (2 * self.size[axis]));
            let sum = &mut sums[(row * size[0] + column) * channels + index % channels];
            *sum = (sum.0 + value, sum.1 + 1.0);
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }
}

/// The size of a render, and the part of it that counts.
#[derive(Clone)]
pub(super) struct Frame {
    pub(super) size: [usize; 2],
    pub(super) window: [Range<usize>; 2],
}

impl Frame {
    pub(super) fn kept(&self) -> [usize; 2] {
        self.window.each_ref().map(|range| range.len())
    }

    pub(super) fn crop<T: Clone>(&self, pixels: &[T]) -> Vec<T> {
        let rows = pixels.chunks(self.size[0]).take(self.window[1].end).skip(self.window[1].start);
        rows.flat_map(|row| &row[self.window[0].clone()]).cloned().collect()
    }
}

/// Radiance as a screen shows it, in linear RGB.
pub(super) fn shown(model: &Scene, radiance: &[f32]) -> Vec<f64> {
    let settings = model.settings();
    let pixels = radiance.as_chunks().0.iter();
    pixels
        .flat_map(|&pixel| settings.tone_map.apply(pixel, settings.exposure))
        .map(|value| value.clamp(0.0, 1.0).into())
        .collect()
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
