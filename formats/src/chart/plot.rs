//! Line plots.

use super::axis::Axis;
use super::canvas::{Canvas, Colour, Face, INK};
use super::{MARGIN, PANEL, TITLE_HEIGHT};

/// Blue, orange, green, red, violet, cyan, brown, pink, olive and grey.
const PALETTE: [Colour; 10] = [
    [0.015, 0.16, 0.55],
    [0.9, 0.24, 0.01],
    [0.02, 0.35, 0.08],
    [0.65, 0.025, 0.04],
    [0.25, 0.1, 0.52],
    [0.02, 0.48, 0.6],
    [0.26, 0.1, 0.05],
    [0.78, 0.18, 0.5],
    [0.45, 0.45, 0.02],
    [0.18, 0.18, 0.18],
];
const GRID: Colour = [0.8, 0.82, 0.85];
const FRAME: Colour = [0.25, 0.27, 0.3];
const LINE_WIDTH: f64 = 2.5;
const DOT_WIDTH: f64 = 7.0;
/// In a longer series, dots would hide the line.
const MOST_DOTS: usize = 24;
const ROW_HEIGHT: f64 = 20.0;
const MOST_LEGEND_ROWS: usize = 6;
const SWATCH: f64 = 18.0;
const GAP: f64 = 8.0;

/// Lines over shared axes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plot {
    /// Shown above; it should name the vertical axis.
    pub title: String,
    /// Shown below.
    pub x_label: String,
    /// Whether the vertical axis is logarithmic, which leaves out values that are not positive.
    pub log_y: bool,
    /// Each line's name, empty for no legend entry, and its points. One not finite leaves a gap.
    pub series: Vec<(String, Vec<[f64; 2]>)>,
}

impl Plot {
    fn shows(&self, &[x, y]: &[f64; 2]) -> bool {
        x.is_finite() && y.is_finite() && (y > 0.0 || !self.log_y)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas) {
        let shown = || self.series.iter().flat_map(|line| &line.1).filter(|at| self.shows(at));
        let across = Axis::around(shown().map(|point| point[0]), false);
        let up = Axis::around(shown().map(|point| point[1]), self.log_y);
        let levels = up.ticks();
        let widest = levels.iter().map(|tick| Face::Label.width(&tick.1)).fold(0.0, f64::max);
        let (left, right) = (MARGIN as f64 + widest + GAP, (PANEL[0] - 2 * MARGIN) as f64);
        let (top, bottom) = (self.draw_legend(canvas), PANEL[1] as f64 - 3.0 * ROW_HEIGHT);
        let column = |x| left + (right - left) * across.share(x);
        let row = |y| bottom + (top - bottom) * up.share(y);

        for (value, label) in &levels {
            let y = row(*value).round();
            canvas.line([left, y], [right, y], 1.0, GRID);
            canvas.text([left - GAP - Face::Label.width(label), y], label, Face::Label, INK);
        }
        for (value, label) in across.ticks() {
            let x = column(value).round();
            canvas.line([x, top], [x, bottom], 1.0, GRID);
            centred(canvas, [x, bottom + 0.75 * ROW_HEIGHT], &label);
        }
        canvas.line([left, top], [left, bottom], 1.0, FRAME);
        canvas.line([left, bottom], [right, bottom], 1.0, FRAME);
        centred(canvas, [(left + right) / 2.0, bottom + 1.9 * ROW_HEIGHT], &self.x_label);

        for ((_, points), &colour) in self.series.iter().zip(PALETTE.iter().cycle()) {
            for unbroken in points.split(|point| !self.shows(point)) {
                let places: Vec<_> = unbroken.iter().map(|&[x, y]| [column(x), row(y)]).collect();
                for pair in places.windows(2) {
                    canvas.line(pair[0], pair[1], LINE_WIDTH, colour);
                }
                if points.len() <= MOST_DOTS || places.len() == 1 {
                    places.iter().for_each(|&place| canvas.line(place, place, DOT_WIDTH, colour));
                }
            }
        }
    }

    /// Draws it above the axes, where it hides no data, and returns the height at which it ends.
    fn draw_legend(&self, canvas: &mut Canvas) -> f64 {
        let room = (PANEL[0] - 2 * MARGIN) as f64;
        let width = |name: &str| SWATCH + 3.0 * GAP + Face::Label.width(name);
        let entries = self.series.iter().map(|line| line.0.as_str()).zip(PALETTE.iter().cycle());
        let mut entries = entries.filter(|entry| !entry.0.is_empty()).peekable();
        let mut top = TITLE_HEIGHT as f64;
        for _ in 0..MOST_LEGEND_ROWS {
            let Some(first) = entries.next() else { break };
            let (mut used, mut row) = (width(first.0), vec![first]);
            while let Some(entry) = entries.next_if(|entry| used + width(entry.0) <= room) {
                used += width(entry.0);
                row.push(entry);
            }
            let (mut x, y) = (MARGIN as f64 + GAP + (room - used).max(0.0) / 2.0, top + GAP / 2.0);
            for (name, &colour) in row {
                canvas.line([x, y], [x + SWATCH, y], 4.0, colour);
                canvas.text([x + SWATCH + GAP, y], name, Face::Label, INK);
                x += width(name);
            }
            top += ROW_HEIGHT;
        }
        top
    }
}

fn centred(canvas: &mut Canvas, [x, y]: [f64; 2], text: &str) {
    canvas.text([x - Face::Label.width(text) / 2.0, y], text, Face::Label, INK);
}
