//! A bar of a round length, below a picture.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::PANEL;
use super::canvas::{self, DOTS, LABEL_SIZE};

pub(super) const HEIGHT: usize = 34;
/// The bar is at most this many pixels long.
const LONGEST: f64 = 180.0;

/// The greatest of 1, 2 and 5 times a power of ten that is no more than a length, and how it is written.
fn round_length(most: f64) -> (f64, String) {
    let power = most.log10().floor() as i32;
    let digit = [5, 2]
        .into_iter()
        .find(|digit| f64::from(*digit) * 10_f64.powi(power) <= most)
        .unwrap_or(1);
    let length: f64 = format!("{digit}e{power}").parse().unwrap_or(most);
    (length, if (-4..6).contains(&power) { format!("{length}") } else { format!("{length:e}") })
}

/// The last [`HEIGHT`] rows of a panel, in which a pixel spans `pixel` of `unit`.
pub(super) fn rows(pixel: f64, unit: &str) -> Vec<[f32; 3]> {
    let (length, label) = round_length(LONGEST * pixel);
    let (right, y) = (PANEL[0] as i32 * DOTS / 2 + 20 * DOTS, HEIGHT as i32 * DOTS / 2);
    let left = right - (length / pixel * f64::from(DOTS)).round() as i32;
    canvas::render([PANEL[0], HEIGHT], |canvas| {
        canvas
            .draw(&Rectangle::new([(left, y - 2 * DOTS), (right, y + 2 * DOTS)], BLACK.filled()))?;
        let label = canvas::shorten(&format!("{label} {unit}"), LABEL_SIZE, 240 * DOTS);
        canvas::write(canvas, &label, LABEL_SIZE, HPos::Left, (right + 8 * DOTS, y))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_is_as_long_as_its_label_says() {
        assert_eq!(
            [0.00031, 1.0, 99.0, 7e7].map(|it| round_length(it).1),
            ["0.0002", "1", "50", "5e7"]
        );
        let middle = &rows(0.4, "µm")[PANEL[0] * (HEIGHT / 2)..][..PANEL[0] / 2 + 24];
        assert_eq!(middle.iter().filter(|pixel| pixel[0] < 0.3).count(), 125);
    }
}
