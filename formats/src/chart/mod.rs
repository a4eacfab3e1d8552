//! Report sheets: pictures and line plots side by side, drawn with a built-in font.

mod axis;
mod canvas;
mod heat_map;
mod plot;
mod scale_bar;
mod table;

use std::path::Path;

use plotters::style::text_anchor::HPos;

use crate::Result;
use crate::picture::{self, Picture};
use canvas::{Canvas, DOTS, Drawn, LABEL_SIZE};
use heat_map::BAR_HEIGHT;
#[doc(hidden)]
pub use heat_map::HeatMap;
pub use plot::Plot;
#[doc(hidden)]
pub use table::{ROWS, Row};

const PANEL: [usize; 2] = [560, 440];
const MARGIN: usize = 16;
const TITLE_HEIGHT: usize = 44;
const TITLE_SIZE: i32 = 20 * DOTS;
/// The dots across a panel, within its margins.
const ROOM: i32 = (PANEL[0] - 2 * MARGIN) as i32 * DOTS;

/// Panels of equal size, which fill rows from the left.
#[derive(Clone, Debug)]
pub struct Sheet {
    columns: usize,
    panels: Vec<Vec<[f32; 3]>>,
}

impl Sheet {
    /// An empty sheet with this many panels in a row, at least one.
    pub fn new(columns: usize) -> Self {
        Self { columns: columns.max(1), panels: Vec::new() }
    }

    /// Adds a picture, scaled to fit. Enlarged pixels stay sharp, and shrunk ones are averaged.
    pub fn picture(&mut self, title: &str, picture: &Picture) {
        self.picture_above(title, picture, MARGIN);
    }

    /// Adds a heat map, with its scale.
    #[doc(hidden)]
    pub fn heat_map(&mut self, title: &str, map: &HeatMap) {
        self.picture_above(title, &map.picture(), BAR_HEIGHT);
        let panel = self.panels.last_mut().expect("one was just added");
        panel[PANEL[0] * (PANEL[1] - BAR_HEIGHT)..].copy_from_slice(&map.bar());
    }

    /// Adds a picture with a scale bar. Each of its pixels spans `pixel` of `unit`.
    #[doc(hidden)]
    pub fn picture_with_scale(&mut self, title: &str, picture: &Picture, pixel: f64, unit: &str) {
        let scale = self.picture_above(title, picture, scale_bar::HEIGHT);
        let panel = self.panels.last_mut().expect("one was just added");
        panel[PANEL[0] * (PANEL[1] - scale_bar::HEIGHT)..]
            .copy_from_slice(&scale_bar::rows(pixel / scale, unit));
    }

    /// Adds a table of at most [`ROWS`] rows.
    #[doc(hidden)]
    pub fn table(&mut self, title: &str, rows: &[Row]) {
        self.panels.push(canvas::render(PANEL, |canvas| table::draw_table(canvas, title, rows)));
    }

    /// Adds some text.
    #[doc(hidden)]
    pub fn paragraphs(&mut self, title: &str, paragraphs: &[String]) {
        self.panels.push(canvas::render(PANEL, |canvas| {
            table::draw_paragraphs(canvas, title, paragraphs)
        }));
    }

    /// Leaves so many rows free below the picture. It returns how much that is enlarged.
    fn picture_above(&mut self, title: &str, picture: &Picture, rows: usize) -> f64 {
        let heading = canvas::render([PANEL[0], TITLE_HEIGHT], |canvas| draw_title(canvas, title));
        let panel = self.panels.push_mut(heading);
        panel.resize(PANEL[0] * PANEL[1], [1.0; 3]);
        if picture.width == 0 || picture.height == 0 {
            return 1.0;
        }
        let room = [PANEL[0] - 2 * MARGIN, PANEL[1] - TITLE_HEIGHT - rows];
        let source = [picture.width, picture.height];
        let scale = (room[0] as f64 / source[0] as f64).min(room[1] as f64 / source[1] as f64);
        let size = [0, 1].map(|i| ((source[i] as f64 * scale).round() as usize).clamp(1, room[i]));
        let covered = |axis: usize, index: usize| {
            let [from, to] = [index, index + 1].map(|edge| edge * source[axis] / size[axis]);
            from..to.max(from + 1)
        };
        let [left, top] = [(PANEL[0] - size[0]) / 2, TITLE_HEIGHT + (room[1] - size[1]) / 2];
        for y in 0..size[1] {
            for x in 0..size[0] {
                let pixels = covered(1, y)
                    .flat_map(|row| covered(0, x).map(move |column| row * source[0] + column));
                panel[(top + y) * PANEL[0] + left + x] = mean_colour(picture, pixels);
            }
        }
        scale
    }

    /// Adds a line plot.
    pub fn plot(&mut self, plot: &Plot) {
        self.panels.push(canvas::render(PANEL, |canvas| plot.draw(canvas)));
    }

    /// Writes the sheet atomically, in the format of the extension: usually PNG.
    pub fn write(&self, path: &Path) -> Result<()> {
        picture::write(path, &self.to_picture())
    }

    /// The whole sheet in linear RGB, as [`Self::write`] writes it.
    pub fn to_picture(&self) -> Picture {
        let count = self.panels.len().max(1);
        let width = self.columns.min(count) * PANEL[0];
        let height = count.div_ceil(self.columns) * PANEL[1];
        let mut data = vec![1.0; width * height * 3];
        for (index, panel) in self.panels.iter().enumerate() {
            let (left, top) = (index % self.columns * PANEL[0], index / self.columns * PANEL[1]);
            for (y, row) in panel.chunks_exact(PANEL[0]).enumerate() {
                let row = row.as_flattened();
                data[((top + y) * width + left) * 3..][..row.len()].copy_from_slice(row);
            }
        }
        Picture { width, height, channels: 3, data }
    }
}

fn draw_title(canvas: &Canvas, title: &str) -> Drawn {
    let size = if canvas::width(title, TITLE_SIZE) <= ROOM { TITLE_SIZE } else { LABEL_SIZE };
    let title = canvas::shorten(title, size, ROOM);
    let [x, y] = [PANEL[0], TITLE_HEIGHT].map(|side| side as i32 * DOTS / 2);
    // The font has no bold face, so the title is struck several times.
    (0..DOTS)
        .try_for_each(|shift| canvas::write(canvas, &title, size, HPos::Center, (x + shift, y)))
}

/// Values that are missing or not finite count as black.
fn mean_colour(picture: &Picture, pixels: impl Iterator<Item = usize>) -> [f32; 3] {
    let (mut sums, mut count) = ([0.0; 3], 0.0);
    for pixel in pixels {
        for (channel, sum) in sums.iter_mut().enumerate() {
            let index = pixel * picture.channels + channel % picture.channels.max(1);
            *sum += picture.data.get(index).filter(|value| value.is_finite()).unwrap_or(&0.0);
        }
        count += 1.0;
    }
    sums.map(|sum: f32| sum / count)
}
