//! Reads the rows of a text table.

use std::collections::VecDeque;

use msgeo_diagnostic::Diagnostic;

use super::columns::{Pick, Wanted};
use super::layout::{self, TableLayout};
use super::lengths::{self, Lengths};
use super::numbers::Numbers;
use super::title::letters_of;
use super::{Rows, fields, no_rows, summary};
use crate::error::{Parsed, quoted};

/// Statistics with no known label are looked for in this many of the last rows.
const MOST_STATISTICS: usize = 12;

/// A line's number and its text.
type Line<'a> = (usize, &'a str);

pub(super) fn from_text(text: &str, wanted: Wanted, lengths: Lengths) -> Parsed<Rows> {
    let (mut layout, columns) = (TableLayout::detect(text, wanted)?, wanted.columns);
    let (first_line, separator) = (layout.first_line, layout.separator);
    let remarks = || layout::lines(text).take_while(|it| it.0 < first_line);
    let body = || layout::lines(text).filter(|it| it.0 >= first_line && !fields::is_comment(it.1));
    let is_summary = |content: &str| {
        let mut cells = fields::split(content, separator).peekable();
        cells.peek().is_some_and(|it| summary::is_quartile(it)) || cells.any(summary::is_label)
    };
    let (first_line, first) =
        body().find(|it| !is_summary(it.1)).ok_or_else(|| no_rows(columns))?;
    let mut first_row = Vec::new();
    layout.split_row(first, &mut first_row, columns).map_err(at_line(first_line))?;
    let unit_column =
        layout.unit_column.filter(|&it| lengths::assign(first_row[it], columns, &mut layout.picks));
    for unit in remarks().flat_map(|it| lengths::remarked_unit(it.1)) {
        lengths::assign(unit, columns, &mut layout.picks);
    }
    let mut diagnostics = Vec::from_iter(layout.picks.iter().flat_map(guessed_value));
    if !layout.is_named && !wanted.is_chosen() && columns.contains(&"radius") {
        diagnostics.extend(remarks().find_map(mention_of_diameters));
    }
    diagnostics.extend(lengths::convert(columns, &mut layout.picks, lengths)?);

    let (mut numbers, mut values, mut summaries) = (Numbers::default(), Vec::new(), Vec::new());
    let (mut row, mut last_rows) = (Vec::new(), VecDeque::new());
    for (line, content) in body() {
        if is_summary(content) {
            summaries.push(line);
            continue;
        }
        layout.split_row(content, &mut row, columns).map_err(at_line(line))?;
        if let Some(at) = unit_column.filter(|&at| row[at] != first_row[at] && !row[at].is_empty())
        {
            let message =
                format!("the unit changes from {} to {}", quoted(first_row[at]), quoted(row[at]));
            let fault = Diagnostic::new("unknown_unit", message).remedy("give all rows one unit");
            return Err(at_line(line)(fault));
        }
        for (pick, name) in layout.picks.iter().zip(columns) {
            let number = numbers.parse(row[pick.index], name, line).map_err(at_line(line))?;
            values.push(number * pick.factor);
        }
        last_rows.truncate(MOST_STATISTICS);
        last_rows.push_front((line, content));
    }
    numbers.check_unambiguous(separator)?;
    diagnostics.extend(numbers.doubtful_points(separator));
    let lacks_identifier = |(_, content): &&Line| {
        summary::lacks_identifier(&Vec::from_iter(fields::split(content, separator)), &first_row)
    };
    let mut unnamed = Vec::from_iter(last_rows.iter().take_while(lacks_identifier).map(|it| it.0));
    unnamed.reverse();
    let statistics = remove_statistics(&mut values, columns.len(), &unnamed);
    if statistics.is_empty() {
        summary::unmarked_sums(&values, columns.len(), last_rows[0].0).map_or(Ok(()), Err)?;
    }
    summaries.extend(statistics);
    summaries.sort_unstable();
    diagnostics.extend(summary::left_out(&summaries));
    Ok(Rows { values, diagnostics })
}

fn at_line(line: usize) -> impl Fn(Diagnostic) -> Diagnostic {
    move |fault| fault.at(format!("line {line}"))
}

/// Removes the longest run of the last rows, whose lines are given, that are each a statistic of
/// all those before the run. Returns their lines.
fn remove_statistics(values: &mut Vec<f64>, width: usize, lines: &[usize]) -> Vec<usize> {
    for count in (1..=lines.len()).rev() {
        let (data, last) = values.split_at(values.len() - count * width);
        if last.chunks(width).all(|row| summary::is_statistic(row, data)) {
            values.truncate(data.len());
            return lines[lines.len() - count..].into();
        }
    }
    Vec::new()
}

pub(super) fn guessed_value(pick: &Pick) -> Option<Diagnostic> {
    let message =
        format!("the column {} is taken as the value", quoted(pick.guessed_from.as_ref()?));
    Some(Diagnostic::new("column_assumed", message).remedy("title it `value`"))
}

fn mention_of_diameters((line, content): Line) -> Option<Diagnostic> {
    let message = format!(
        "line {line} speaks of a diameter, but with no header the sizes are taken as radii"
    );
    let warning = Diagnostic::new("column_assumed", message).remedy("title the columns");
    letters_of(content).contains("diam").then_some(warning)
}
