//! Rows of totals and other statistics, which spreadsheets and ImageJ add to a table's data.

use msgeo_diagnostic::Diagnostic;

use super::numbers::value_of;
use super::title::letters_of;

const LABELS: &str = "total totals subtotal grandtotal sum sums mean average avg median sd std \
    stdev stddev standarddeviation variance min minimum max maximum count summe gesamt mittelwert \
    somme moyenne suma promedio totale 合计 合計 平均 итого среднее";
/// Totals may have been rounded, by this share of the sum of the magnitudes.
const ROUNDING: f64 = 1e-4;
/// A row that lacks an identifier is a statistic even if it was rounded by this share.
const COARSE_ROUNDING: f64 = 0.01;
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

/// Whether a row's first cell is one of the quartiles that pandas lists.
pub(super) fn is_quartile(cell: &str) -> bool {
    ["25%", "50%", "75%"].contains(&cell)
}

/// Whether a row's numbers are each the same statistic of the data in their column.
pub(super) fn is_statistic(row: &[f64], data: &[f64]) -> bool {
    let (width, count) = (row.len(), (data.len() / row.len()) as f64);
    let matches = |(column, value): (usize, &f64)| {
        let mut own = Vec::from_iter(data.iter().copied().skip(column).step_by(width));
        own.sort_unstable_by(f64::total_cmp);
        let (sum, last) = (own.iter().sum::<f64>(), own.len() - 1);
        let squares: f64 = own.iter().map(|it| (it - sum / count).powi(2)).sum();
        let median = f64::midpoint(own[last / 2], own[own.len() / 2]);
        let deviations = [count, count - 1.0].map(|it| (squares / it).sqrt());
        [sum, sum / count, median, own[0], own[last], deviations[0], deviations[1]]
            .map(|it| (it - value).abs() <= COARSE_ROUNDING * it.abs().max(own[last] - own[0]))
    };
    count >= 2.0 && {
        let each = Vec::from_iter(row.iter().enumerate().map(matches));
        (0..each[0].len()).any(|statistic| each.iter().all(|it| it[statistic]))
    }
}

/// Whether the last row's numbers are each the sum of those above.
fn ends_in_sums(values: &[f64], width: usize) -> bool {
    let (above, last) = values.split_at(values.len() - width);
    let is_sum = |(column, total): (usize, &f64)| {
        let own = || above.iter().skip(column).step_by(width);
        (own().sum::<f64>() - total).abs() <= ROUNDING * own().map(|it| it.abs()).sum::<f64>()
    };
    last.iter().any(|it| *it != 0.0) && last.iter().enumerate().all(is_sum)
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
    let is_clear = above.len() >= FEWEST_SUMMED * width && (0..width).any(exceeds_all);
    (is_clear && ends_in_sums(values, width)).then(|| {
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
