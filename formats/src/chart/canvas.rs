//! Smooth lines and text on a white ground, in linear light.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

pub(super) type Colour = [f32; 3];

pub(super) const INK: Colour = [0.015, 0.018, 0.025];

#[derive(Clone, Copy)]
pub(super) enum Face {
    Title,
    Label,
}

impl Face {
    fn font(self) -> (FontWeight, RasterHeight) {
        match self {
            Self::Title => (FontWeight::Bold, RasterHeight::Size20),
            Self::Label => (FontWeight::Regular, RasterHeight::Size16),
        }
    }

    pub(super) fn width(self, text: &str) -> f64 {
        let (weight, height) = self.font();
        (text.chars().count() * get_raster_width(weight, height)) as f64
    }
}

#[derive(Clone, Debug)]
pub(super) struct Canvas {
    size: [usize; 2],
    pixels: Vec<Colour>,
}

impl Canvas {
    pub(super) fn new(size: [usize; 2]) -> Self {
        Self { size, pixels: vec![[1.0; 3]; size[0] * size[1]] }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[Colour]> {
        self.pixels.chunks_exact(self.size[0])
    }

    pub(super) fn blend(&mut self, x: usize, y: usize, colour: Colour, coverage: f32) {
        if x < self.size[0] && y < self.size[1] {
            // Squared, since dark strokes look thin when they are mixed in linear light.
            let kept = (1.0 - coverage.clamp(0.0, 1.0)).powi(2);
            for (old, new) in self.pixels[y * self.size[0] + x].iter_mut().zip(colour) {
                *old = *old * kept + new * (1.0 - kept);
            }
        }
    }

    /// A line with round ends, so one of no length is a dot.
    pub(super) fn line(&mut self, from: [f64; 2], to: [f64; 2], width: f64, colour: Colour) {
        let reach = width / 2.0 + 0.5;
        let span = |axis: usize| {
            let (low, high) = (from[axis].min(to[axis]) - reach, from[axis].max(to[axis]) + reach);
            low as usize..(high.ceil() as usize).min(self.size[axis])
        };
        let (columns, rows) = (span(0), span(1));
        let (run, rise) = (to[0] - from[0], to[1] - from[1]);
        let length_squared = (run * run + rise * rise).max(1e-12);
        for y in rows {
            for x in columns.clone() {
                let (across, down) = (x as f64 - from[0], y as f64 - from[1]);
                let along = ((across * run + down * rise) / length_squared).clamp(0.0, 1.0);
                let distance = (across - along * run).hypot(down - along * rise);
                self.blend(x, y, colour, (reach - distance) as f32);
            }
        }
    }

    /// Writes from `left`, centred on the height `middle`. Latin-1 is all that the font holds.
    pub(super) fn text(
        &mut self,
        [left, middle]: [f64; 2],
        text: &str,
        face: Face,
        colour: Colour,
    ) {
        let (weight, height) = face.font();
        let top = (middle as usize).saturating_sub(height.val() / 2);
        let glyph = |letter| get_raster(letter, weight, height);
        let glyphs = text.chars().filter_map(|letter| glyph(letter).or_else(|| glyph('?')));
        for (index, glyph) in glyphs.enumerate() {
            let left = left as usize + index * glyph.width();
            for (y, row) in glyph.raster().iter().enumerate() {
                for (x, &coverage) in row.iter().enumerate() {
                    self.blend(left + x, top + y, colour, f32::from(coverage) / 255.0);
                }
            }
        }
    }
}
