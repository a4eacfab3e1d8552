//! The range of an axis, and round numbers along it.
//!
//! Plotters' own axes have no ticks from 2 to 8 on a logarithmic scale, and never finish finding
//! those from 1e-200 to 1e200.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

const MAX_INTERVALS: f64 = 7.0;
/// Beyond this, the width of a range could overflow.
const LARGEST: f64 = 1e300;

/// On a logarithmic axis, the ends are powers of ten.
pub(super) struct Axis {
    low: f64,
    high: f64,
    is_log: bool,
}

impl Axis {
    /// Covers finite values, which must be positive if `is_log`, with a little room to spare.
    pub(super) fn around(values: impl Iterator<Item = f64>, is_log: bool) -> Self {
        let ends = values.map(|value| [scaled(value, is_log); 2]);
        let [low, high] =
            ends.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0]);
        let is_flat = high - low <= (high.abs() * 1e-9).max(LARGEST.recip());
        let spare = match (is_flat, is_log || high.abs() <= LARGEST.recip()) {
            (false, _) => (high - low) * 0.04,
            (true, true) => 1.0,
            (true, false) => high.abs() * 0.1,
        };
        Self { low: low - spare, high: high + spare, is_log }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high one.
    fn share(&self, value: f64) -> f64 {
        (scaled(value, self.is_log) - self.low) / (self.high - self.low)
    }

    /// Round values within the range.
    pub(super) fn ticks(&self) -> Vec<f64> {
        let decades = self.high - self.low;
        let mut values = if !self.is_log {
            round_numbers(self.low, self.high, 0.0)
        } else if decades < 1.0 {
            round_numbers(10_f64.powf(self.low), 10_f64.powf(self.high), 0.0)
        } else {
            let leads: &[f64] = if decades < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers = round_numbers(self.low.floor(), self.high, 1.0).into_iter();
            powers.flat_map(|power| leads.iter().map(move |n| n * 10_f64.powf(power))).collect()
        };
        values.retain(|&value| value.is_finite() && (0.0..=1.0).contains(&self.share(value)));
        values
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * self.share(*value)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        let unscaled = |end| if self.is_log { 10_f64.powf(end) } else { end };
        unscaled(self.low)..unscaled(self.high)
    }
}

fn scaled(value: f64, is_log: bool) -> f64 {
    if is_log { value.log10() } else { value.clamp(-LARGEST, LARGEST) }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn round_numbers(low: f64, high: f64, least_step: f64) -> Vec<f64> {
    let rough = ((high - low) / MAX_INTERVALS).max(least_step);
    let power = 10_f64.powf(rough.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|n| n * power >= rough).unwrap_or(10.0);
    let first = (low / step).ceil();
    let multiples = (0..=MAX_INTERVALS as u32).map(|index| (first + f64::from(index)) * step);
    multiples.filter(|&value| value <= high).collect()
}

pub(super) fn label(&value: &f64) -> String {
    // Twelve digits drop the rounding error of a multiple such as 3 × 0.1.
    let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e5 => value.to_string(),
        _ => format!("{value:e}"),
    }
}
