//! The length of the scale bar.

const UNITS: [(i32, &str); 6] =
    [(3, "km"), (0, "m"), (-3, "mm"), (-6, "µm"), (-9, "nm"), (-12, "pm")];

/// The digit and the power of the largest of 1, 2 or 5 times a power of ten that is at most `most`.
fn round_down(most: f64) -> (f64, i32) {
    let power = most.log10().floor() as i32;
    let fits = |digit: &f64| digit * 10_f64.powi(power) <= most;
    ([5.0, 2.0].into_iter().find(fits).unwrap_or(1.0), power)
}

/// A round number that is at most `most`, and its label, for lengths that have no unit.
pub(crate) fn round_number(most: f64) -> (f64, String) {
    let (digit, power) = round_down(most);
    let number = digit * 10_f64.powi(power);
    (number, format!("{number:.*} (no unit)", power.min(0).unsigned_abs() as usize))
}

/// A round length that is at most `metres`, and its label.
pub(crate) fn round_length(metres: f64) -> (f64, String) {
    let (digit, power) = round_down(metres);
    let label = match UNITS.iter().find(|unit| (0..3).contains(&power.saturating_sub(unit.0))) {
        Some((unit, symbol)) => format!("{} {symbol}", digit * 10_f64.powi(power - unit)),
        None => format!("{digit}e{power} m"),
    };
    (digit * 10_f64.powi(power), label)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_round_and_in_a_fitting_unit() {
        let labels = [0.0073, 0.19, 2.4e-4, 1.1e-9, 30.0, 6e-14].map(|most| round_length(most).1);
        assert_eq!(labels, ["5 mm", "100 mm", "200 µm", "1 nm", "20 m", "5e-14 m"]);
        assert!((round_length(0.0073).0 - 0.005).abs() < 1e-15);
        assert_eq!(
            [31.0, 0.07].map(|most| round_number(most).1),
            ["20 (no unit)", "0.05 (no unit)"]
        );
    }
}
