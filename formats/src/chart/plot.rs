//! Line plots.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::axis::{Axis, label};
use super::canvas::{self, Canvas, DOTS, Drawn, LABEL_SIZE};
use super::{MARGIN, ROOM, TITLE_HEIGHT, draw_title};

/// Blue, orange, green, red, violet, cyan, brown, pink, olive and grey.
const PALETTE: [RGBColor; 10] = [
    RGBColor(38, 111, 194),
    RGBColor(243, 133, 31),
    RGBColor(43, 158, 81),
    RGBColor(210, 48, 59),
    RGBColor(136, 90, 189),
    RGBColor(43, 183, 202),
    RGBColor(138, 90, 65),
    RGBColor(228, 117, 186),
    RGBColor(177, 177, 43),
    RGBColor(117, 117, 117),
];
const GRID: RGBColor = RGBColor(226, 229, 234);
const FRAME: RGBColor = RGBColor(136, 141, 148);
const LINE_WIDTH: u32 = 5 * DOTS as u32 / 2;
const MARK_RADIUS: i32 = 7 * DOTS / 2;
/// In a longer series, marks would hide the line.
const MAX_MARKS: usize = 24;
const EDGE: i32 = MARGIN as i32 * DOTS;
const ROW_HEIGHT: i32 = 20 * DOTS;
const MAX_LEGEND_ROWS: usize = 6;
const SWATCH: i32 = 18 * DOTS;
const GAP: i32 = 8 * DOTS;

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

    pub(super) fn draw(&self, canvas: &Canvas) -> Drawn {
        draw_title(canvas, &self.title)?;
        let shown = || self.series.iter().flat_map(|line| &line.1).filter(|at| self.shows(at));
        let across = Axis::around(shown().map(|point| point[0]), false);
        let up = Axis::around(shown().map(|point| point[1]), self.log_y);
        let widest = up.ticks().iter().map(|tick| canvas::width(&label(tick), LABEL_SIZE)).max();
        let mut chart = ChartBuilder::on(canvas)
            .margin(EDGE)
            .margin_top(self.draw_legend(canvas)?)
            .margin_right(2 * EDGE)
            .x_label_area_size(2 * ROW_HEIGHT + GAP / 2)
            .y_label_area_size(widest.unwrap_or(0) + GAP)
            .build_cartesian_2d(across, up)?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(DOTS as u32))
            .axis_style(FRAME.stroke_width(DOTS as u32))
            .set_all_tick_mark_size(GAP / 2)
            .label_style(canvas::font(LABEL_SIZE))
            .x_label_formatter(&label)
            .y_label_formatter(&label)
            .x_desc(canvas::shorten(&self.x_label, LABEL_SIZE, ROOM - widest.unwrap_or(0)))
            .draw()?;

        for ((_, points), colour) in self.series.iter().zip(PALETTE.iter().cycle()) {
            for unbroken in points.split(|point| !self.shows(point)) {
                // Piece by piece, since plotters leaves holes where one wide path overlaps itself.
                chart.draw_series(unbroken.array_windows().map(|pair: &[_; 2]| {
                    PathElement::new(pair.map(<(f64, f64)>::from), colour.stroke_width(LINE_WIDTH))
                }))?;
                let is_marked = points.len() <= MAX_MARKS || unbroken.len() == 1;
                let radius = if is_marked { MARK_RADIUS } else { LINE_WIDTH as i32 / 2 };
                let joint = |&[x, y]: &[f64; 2]| Circle::new((x, y), radius, colour.filled());
                chart.draw_series(unbroken.iter().map(joint))?;
            }
        }
        Ok(())
    }

    /// Draws it above the axes, as plotters' own would hide data, and returns where it ends.
    fn draw_legend(&self, canvas: &Canvas) -> DrawResult<i32, BitMapBackend<'static>> {
        let width = |name: &str| SWATCH + 3 * GAP + canvas::width(name, LABEL_SIZE);
        let names = self.series.iter().map(|line| &line.0);
        let names = names.map(|name| canvas::shorten(name, LABEL_SIZE, ROOM - width("")));
        let entries = names.zip(PALETTE.iter().cycle());
        let mut entries = entries.filter(|entry| !entry.0.is_empty()).peekable();
        let mut top = TITLE_HEIGHT as i32 * DOTS;
        for _ in 0..MAX_LEGEND_ROWS {
            let Some(first) = entries.next() else { break };
            let (mut used, mut row) = (width(&first.0), vec![first]);
            while let Some(entry) = entries.next_if(|entry| used + width(&entry.0) <= ROOM) {
                used += width(&entry.0);
                row.push(entry);
            }
            let (mut x, y) = (EDGE + GAP + (ROOM - used) / 2, top + GAP / 2);
            for (name, colour) in row {
                let corners = [(x, y - 2 * DOTS), (x + SWATCH, y + 2 * DOTS)];
                canvas.draw(&Rectangle::new(corners, colour.filled()))?;
                canvas::write(canvas, &name, LABEL_SIZE, HPos::Left, (x + SWATCH + GAP, y))?;
                x += width(&name);
            }
            top += ROW_HEIGHT;
        }
        Ok(top)
    }
}
