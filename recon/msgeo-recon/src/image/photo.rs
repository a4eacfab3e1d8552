//! The picture that is to be matched.

use super::frame::Frame;
use crate::error::{Error, Failure};
use itertools::Itertools;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;
use std::ops::Range;

/// A larger picture is shrunk to this many pixels. A choice: a fit makes hundreds of renders of that size.
const MOST_PIXELS: usize = 200 * 200;
/// Two pixels have the same level if the square roots of their green differ by less than this.
const SAME_LEVEL: f32 = 0.012;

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
    /// The columns and rows that are compared, if not all. The camera still frames the whole picture.
    pub window: Option<[Range<usize>; 2]>,
}

impl Photo {
    /// From its fields.
    pub fn new(size: [usize; 2], pixels: Vec<f32>, is_tone_mapped: bool) -> Self {
        Self { size, pixels, is_tone_mapped, window: None }
    }

    /// Checks that it is whole, and has something to fit.
    pub fn check(&self) -> Result<(), Error> {
        Ok(self.diagnose()?)
    }

    /// Like [`Self::check`], with an error that keeps its code.
    #[doc(hidden)]
    pub fn diagnose(&self) -> Result<(), Failure> {
        let ([width, height], [columns, rows]) = (self.size, self.window_or_all());
        let fault = if self.pixels.len() != width * height * 3 {
            let message =
                format!("a picture of {width} × {height} cannot have {} values", self.pixels.len());
            Diagnostic::new("shape_mismatch", message).remedy("give three for each pixel")
        } else if columns.end > width || rows.end > height {
            Diagnostic::new("shape_mismatch", "the window reaches beyond the picture")
                .remedy("narrow it")
        } else if columns.len().min(rows.len()) < 8 {
            Diagnostic::new("too_little_data", "the picture is too small to fit")
                .remedy("give one at least 8 pixels a side")
        } else if !self.pixels.iter().all(|value| value.is_finite()) {
            Diagnostic::new("non_finite_value", "some pixels are not finite").remedy("replace them")
        } else if self.cropped().pixels.chunks(3).all_equal() {
            Diagnostic::new(
                "uniform_data",
                "the picture is all one colour, so there is nothing to fit",
            )
        } else {
            return Ok(());
        };
        Err(Failure::Data(fault))
    }

    /// The rows that are left without a caption bar at the top or the bottom, if there is one.
    pub fn without_caption(&self) -> Option<Range<usize>> {
        let greens = self.pixels.as_chunks().0.iter().map(|[_, green, _]| green.max(0.0).sqrt());
        msgeo_volume::caption::rows_without_caption(
            &Vec::from_iter(greens),
            self.size[0],
            SAME_LEVEL,
        )
    }

    pub(super) fn window_or_all(&self) -> [Range<usize>; 2] {
        self.window.clone().unwrap_or(self.size.map(|side| 0..side))
    }

    /// Its window alone, as a whole picture.
    #[must_use]
    pub fn cropped(&self) -> Self {
        let frame = Frame { size: self.size, window: self.window_or_all() };
        Self::new(
            frame.cropped_size(),
            frame.crop(self.pixels.as_chunks::<3>().0).into_flattened(),
            self.is_tone_mapped,
        )
    }

    /// The frame in which candidates are rendered.
    pub(super) fn frame(&self) -> Frame {
        let shrink = ((self.size[0] * self.size[1]) as f64 / MOST_PIXELS as f64).sqrt().max(1.0);
        let size = self.size.map(|side| (side as f64 / shrink).round().max(1.0) as usize);
        let window = [0, 1].map(|axis| {
            let (Range { start, end }, whole) =
                (self.window_or_all()[axis].clone(), self.size[axis]);
            let end = (end * size[axis] / whole).max(1);
            (start * size[axis]).div_ceil(whole).min(end - 1)..end
        });
        Frame { size, window }
    }

    /// Shrinks an image of this picture's size to another size, with a box filter.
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

/// Applies a model's exposure and tone map. The result is linear RGB from 0 to 1.
pub(super) fn tone_mapped(model: &Scene, radiance: &[f32]) -> Vec<f64> {
    let settings = model.settings();
    let pixels = radiance.as_chunks().0.iter();
    pixels
        .flat_map(|&pixel| settings.tone_map.apply(pixel, settings.exposure))
        .map(|value| value.clamp(0.0, 1.0).into())
        .collect()
}
