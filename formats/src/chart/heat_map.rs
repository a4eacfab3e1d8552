//! Values as colours, above a bar that gives their scale.

use plotters::style::text_anchor::HPos;

use super::canvas::{self, DOTS, LABEL_SIZE};
use super::{MARGIN, PANEL};
use crate::picture::Picture;

/// The rows of a panel that the bar and its labels take.
pub(super) const BAR_HEIGHT: usize = 36;
const BAR_THICKNESS: usize = 12;
const BAR_ENDS: [usize; 2] = [6 * MARGIN, PANEL[0] - 6 * MARGIN];
/// From dark blue through red to pale yellow, in sRGB. It rises evenly in lightness.
const RAMP: [[f32; 3]; 6] = [
    [0.07, 0.06, 0.24],
    [0.33, 0.10, 0.48],
    [0.65, 0.19, 0.45],
    [0.90, 0.36, 0.27],
    [0.99, 0.65, 0.20],
    [0.99, 0.95, 0.62],
];
const BACKGROUND: f32 = 0.82;

/// A picture of one quantity.
#[derive(Clone, Debug, PartialEq)]
pub struct HeatMap {
    /// The number of columns.
    pub width: usize,
    /// Row by row from the top: a value, and a factor on its brightness. NaN is drawn as grey.
    pub pixels: Vec<[f32; 2]>,
    /// The values at the two ends of the scale.
    pub range: [f64; 2],
    /// The labels of those ends.
    pub labels: [String; 2],
}

fn colour(share: f32) -> [f32; 3] {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f32;
    let below = (place as usize).min(RAMP.len() - 2);
    let [from, to] = [RAMP[below], RAMP[below + 1]];
    [0, 1, 2].map(|at| (from[at] + (to[at] - from[at]) * (place - below as f32)).powf(2.2))
}

impl HeatMap {
    /// The brightness that turns that grey into white.
    pub const WHITE: f32 = 1.0 / BACKGROUND;

    pub(super) fn picture(&self) -> Picture {
        let [low, high] = self.range;
        let shade = |&[value, brightness]: &[f32; 2]| match value.is_nan() {
            true => [BACKGROUND * brightness; 3],
            false => {
                let share = (f64::from(value) - low) / (high - low).max(f64::MIN_POSITIVE);
                colour(share as f32).map(|channel| channel * brightness)
            }
        };
        let (height, data) =
            (self.pixels.len() / self.width.max(1), self.pixels.iter().flat_map(shade));
        Picture { width: self.width, height, channels: 3, data: data.collect() }
    }

    /// The last [`BAR_HEIGHT`] rows of a panel.
    pub(super) fn bar(&self) -> Vec<[f32; 3]> {
        let [left, right] = BAR_ENDS;
        let mut rows = canvas::render([PANEL[0], BAR_HEIGHT], |canvas| {
            let ends = [(HPos::Right, left - MARGIN / 2), (HPos::Left, right + MARGIN / 2)];
            self.labels.iter().zip(ends).try_for_each(|(label, (side, x))| {
                let at = (x as i32 * DOTS, BAR_THICKNESS as i32 * DOTS);
                canvas::write(canvas, label, LABEL_SIZE, side, at)
            })
        });
        for row in rows.chunks_mut(PANEL[0]).skip(BAR_THICKNESS / 2).take(BAR_THICKNESS) {
            (left..right).for_each(|x| row[x] = colour((x - left) as f32 / (right - left) as f32));
        }
        rows
    }
}
