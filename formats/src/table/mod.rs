//! Tables of numbers, from NumPy arrays and from text as people and spreadsheets save it.

mod fields;
mod header;
mod layout;
mod numbers;

use std::io::{self, Write};
use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::{Error, Result, atomic, extension, npy, text};
use layout::TableLayout;
use numbers::Numbers;

const MAX_TEXT_BYTES: u64 = 2 << 30;

/// Reads N rows of finite numbers, one for each of `columns`, row after row.
///
/// An `.npy` file must hold N × `columns.len()` values. In `.csv`, `.tsv` and `.txt` files:
///
/// - commas, semicolons, tabs or spaces separate the fields, or whatever a `sep=` line names;
/// - fields may be quoted, and numbers may have decimal commas;
/// - titles above the table, `#` comments and empty rows are skipped;
/// - a header that names all of `columns`, in any case and with or without units in brackets,
///   picks them out of any others. Otherwise the table must have just those columns, in order.
///
/// What could be read in two ways is an error.
pub fn read(path: &Path, columns: &[&str]) -> Result<Vec<f64>> {
    let values = match extension(path).as_str() {
        _ if columns.is_empty() => {
            Err(Diagnostic::new("invalid_input", "no columns were asked for"))
        }
        "npy" => from_array(npy::read(path)?, columns),
        "csv" | "tsv" | "txt" => from_text(&text::read(path, MAX_TEXT_BYTES)?, columns),
        _ => Err(Diagnostic::new("unsupported_format", "cannot read this as a table")
            .remedy("save it as .npy, .csv, .tsv or .txt")),
    };
    values.map_err(|fault| Error::in_file(path, fault))
}

/// Whether a text table has a header that names all of `columns`, as [`read`] would find it.
pub fn names(path: &Path, columns: &[&str]) -> bool {
    let is_text = ["csv", "tsv", "txt"].contains(&&*extension(path));
    let text = is_text.then(|| text::read(path, MAX_TEXT_BYTES).ok()).flatten();
    text.is_some_and(|text| TableLayout::detect(&text, columns).is_ok_and(|layout| layout.is_named))
}

/// Streams rows to a CSV file, atomically. Each number has the fewest digits that read back
/// exactly.
pub fn write_csv(path: &Path, header: &[&str], rows: impl Iterator<Item = Vec<f64>>) -> Result<()> {
    write_csv_batches(path, header, [Some(rows)].into_iter())
}

/// The same, some rows at a time. `None` stops it, which is an error and leaves no file.
pub fn write_csv_batches<Rows: IntoIterator<Item = Vec<f64>>>(
    path: &Path,
    header: &[&str],
    mut batches: impl Iterator<Item = Option<Rows>>,
) -> Result<()> {
    atomic::write(path, |writer| {
        let names: Vec<String> = header.iter().map(|name| fields::escape(name)).collect();
        writeln!(writer, "{}", names.join(","))?;
        batches.try_for_each(|rows| {
            let rows = rows.ok_or_else(|| io::Error::other("it was stopped"))?;
            rows.into_iter().try_for_each(|row| write_row(writer, &row))
        })
    })
}

fn write_row(writer: &mut impl Write, row: &[f64]) -> io::Result<()> {
    for (column, value) in row.iter().enumerate() {
        if column > 0 {
            writer.write_all(b",")?;
        }
        if *value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
            write!(writer, "{value}")?;
        } else {
            write!(writer, "{value:e}")?;
        }
    }
    writer.write_all(b"\n")
}

fn from_array(array: npy::Array, columns: &[&str]) -> Parsed<Vec<f64>> {
    let width = columns.len();
    match array.shape[..] {
        [0, ..] => return Err(no_rows(columns)),
        [_, found] if found == width => {}
        [_] if width == 1 => {}
        ref shape => {
            let remedy = match *shape {
                [rows, _] if rows == width => "transpose it",
                _ => "save one row for each entry",
            };
            let names = columns.join(", ");
            return Err(Diagnostic::new(
                "shape_mismatch",
                format!("the array has shape {shape:?}, not N × {width} ({names})"),
            )
            .remedy(remedy));
        }
    }
    match array.data.iter().position(|value| !value.is_finite()) {
        None => Ok(array.data),
        Some(index) => Err(Diagnostic::new(
            "non_finite_value",
            format!(
                "row {} (from 0): {} is {}",
                index / width,
                columns[index % width],
                array.data[index]
            ),
        )
        .remedy("remove the row, or give a finite number")),
    }
}

fn from_text(text: &str, columns: &[&str]) -> Parsed<Vec<f64>> {
    let layout = TableLayout::detect(text, columns)?;
    let mut numbers = Numbers::default();
    let mut values = Vec::new();
    let mut row = Vec::new();
    for (line, content) in layout::lines(text).filter(|&(line, _)| line >= layout.first_line) {
        if fields::is_comment(content) {
            continue;
        }
        layout
            .split_row(content, &mut row, columns)
            .map_err(|fault| fault.at(format!("line {line}")))?;
        for (&index, name) in layout.picks.iter().zip(columns) {
            let value = numbers.parse(row[index], name, line);
            values.push(value.map_err(|fault| fault.at(format!("line {line}")))?);
        }
    }
    numbers.check_unambiguous(layout.separator)?;
    Ok(values)
}

fn no_rows(columns: &[&str]) -> Diagnostic {
    Diagnostic::new("no_data", "there are no rows of numbers")
        .remedy(format!("give at least one row of {}", columns.join(", ")))
}
