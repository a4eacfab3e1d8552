//! Numbers with decimal points or decimal commas, and telling those from thousands separators.

use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, quoted};

/// The number in `field`, taking a comma as a decimal mark.
pub(super) fn value_of(field: &str) -> Option<f64> {
    let localised = || field.replace(',', ".").replace('\u{2212}', "-").parse().ok();
    field.parse().ok().or_else(localised)
}

/// Parses a table's numbers, and remembers which decimal marks they used on which lines.
#[derive(Default)]
pub(super) struct Numbers<'a> {
    first_point: Option<(usize, &'a str)>,
    first_comma: Option<(usize, &'a str)>,
    commas_are_decimal: bool,
    points_are_decimal: bool,
}

impl<'a> Numbers<'a> {
    /// The number in a field of the named column.
    pub(super) fn parse(&mut self, field: &'a str, column: &str, line: usize) -> Parsed<f64> {
        if field.is_empty() {
            return Err(Diagnostic::new("invalid_table", format!("{column} is empty"))
                .remedy("fill it in, or remove the row"));
        }
        let Some(value) = value_of(field).filter(|value| value.is_finite()) else {
            let field = quoted(field);
            return Err(Diagnostic::new(
                "invalid_table",
                format!("{column} is {field}, not a finite number"),
            )
            .remedy("correct it, or remove the row"));
        };
        if let Some((whole, fraction)) = field.split_once('.') {
            self.first_point.get_or_insert((line, field));
            self.points_are_decimal |= !could_be_thousands(whole, fraction);
        } else if let Some((whole, fraction)) = field.split_once(',') {
            self.first_comma.get_or_insert((line, field));
            self.commas_are_decimal |= !could_be_thousands(whole, fraction);
        }
        Ok(value)
    }

    /// A warning if each point could mark thousands, as it does where semicolons are usual.
    pub(super) fn doubtful_points(&self, separator: char) -> Option<Diagnostic> {
        let (line, field) =
            self.first_point.filter(|_| separator == ';' && !self.points_are_decimal)?;
        let message = format!(
            "line {line}: the point in {} is taken to mark decimals, not thousands",
            quoted(field)
        );
        Some(
            Diagnostic::new("decimals_assumed", message)
                .remedy("save with no thousands separators"),
        )
    }

    pub(super) fn check_unambiguous(&self, separator: char) -> Parsed<()> {
        let Some((line, field)) = self.first_comma else {
            return Ok(());
        };
        let field = quoted(field);
        let remedy = "save with decimal points and no thousands separators";
        if let Some((other_line, other)) = self.first_point {
            let other = quoted(other);
            return Err(Diagnostic::new(
                "invalid_table",
                format!(
                    "line {line}: {field} has a comma, but {other} on line {other_line} has a point"
                ),
            )
            .remedy(remedy));
        }
        // Spreadsheets separate by semicolons just where the comma is the decimal mark.
        if self.commas_are_decimal || separator == ';' {
            return Ok(());
        }
        Err(Diagnostic::new(
            "invalid_table",
            format!("line {line}: the comma in {field} could mark decimals or thousands"),
        )
        .remedy(remedy))
    }
}

fn could_be_thousands(whole: &str, fraction: &str) -> bool {
    let whole = whole.trim_start_matches(['+', '-', '\u{2212}']);
    (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
        && fraction.bytes().all(|byte| byte.is_ascii_digit())
}
