//! Rows of totals and other statistics, which spreadsheets and ImageJ add to a table's data.

use msgeo_diagnostic::Diagnostic;

use super::numbers::value_of;
use super::title::letters_of;

const LABELS: &str = "total totals subtotal grandtotal sum sums mean average avg median sd std \
    stdev stddev standarddeviation variance min minimum max maximum count summe gesamt mittelwert";
/// Totals may have been rounded, by this share of the sum of the magnitudes.
const ROUNDING: f64 = 1e-4;
/// Fewer rows add up to the next too often by chance, as 1, 2 and 3 do.
const FEWEST_SUMMED: usize = 3;

/// Whether a cell labels its row as a statistic of the others, as `Total:` or `Mean` does.
pub(super) fn is_label(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && {
        let first_word = cell.split([' ', ':']).next().unwrap_or(cell);
        let letters = letters_of(cell);
        first_word.eq_ignore_ascii_case("total")
            || LABELS.split_whitespace().any(|it| it == letters)
    }
}

/// Whether the last row's numbers are each the sum of those above.
pub(super) fn ends_in_sums(values: &[f64], width: usize) -> bool {
    let (above, last) = values.split_at(values.len() - width);
    let is_sum = |(column, total): (usize, &f64)| {
        let own = || above.iter().skip(column).step_by(width);
        (own().sum::<f64>() - total).abs() <= ROUNDING * own().map(|it| it.abs()).sum::<f64>()
    };
    above.len() >= 2 * width
        && last.iter().any(|it| *it != 0.0)
        && last.iter().enumerate().all(is_sum)
}

/// Whether a row has a gap or a word where the first row has a number or a name, as a row of totals
/// has in place of an identifier.
pub(super) fn lacks_identifier(row: &[&str], first_row: &[&str]) -> bool {
    row.iter().zip(first_row).any(|(own, usual)| {
        (own.is_empty() && !usual.is_empty())
            || (value_of(own).is_none() && value_of(usual).is_some())
    })
}

/// The error for a last row of sums that nothing else marks as totals, if it can hardly be chance.
pub(super) fn unmarked_sums(values: &[f64], width: usize, line: usize) -> Option<Diagnostic> {
    let (above, last) = values.split_at(values.len() - width);
    // Points that are symmetric about the origin, or about a point near it, add up to little.
    let exceeds_all = |column: usize| {
        above.iter().skip(column).step_by(width).all(|it| it.abs() < last[column].abs())
    };
    (above.len() >= FEWEST_SUMMED * width && (0..width).any(exceeds_all)).then(|| {
        Diagnostic::new("invalid_table", format!("line {line}: this row is the sum of those above"))
            .remedy("remove it or, if it is data, move it up")
    })
}

pub(super) fn left_out(lines: &[usize]) -> Option<Diagnostic> {
    let message = match lines {
        [] => return None,
        [line] => format!("line {line} is left out, as a row of totals or statistics"),
        [first, .., last] => format!(
            "{} rows from line {first} to line {last} are left out, as totals or statistics",
            lines.len()
        ),
    };
    Some(Diagnostic::new("summary_row", message).remedy("if that is data, give it another label"))
}
