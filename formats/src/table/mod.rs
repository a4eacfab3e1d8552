//! Tables of numbers, from NumPy arrays and from text as people and spreadsheets save it.

mod columns;
mod fields;
mod header;
mod layout;
mod lengths;
mod numbers;
mod rows;
mod summary;
mod title;

use std::io::{self, Write};
use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::{Error, Result, atomic, extension, npy, text};
pub use columns::Columns;
use columns::Wanted;
use layout::TableLayout;
#[doc(hidden)]
pub use lengths::Lengths;
use title::Title;

const MAX_TEXT_BYTES: u64 = 2 << 30;
const TEXT_EXTENSIONS: [&str; 7] = ["csv", "tsv", "txt", "dat", "dump", "lammpstrj", "liggghts"];

/// Reads N rows of finite numbers, one for each of `columns`, row after row.
///
/// An `.npy` file must hold N × `columns.len()` values. In `.csv`, `.tsv` and `.txt` files:
///
/// - commas, semicolons, tabs or spaces separate the fields, or whatever a `sep=` line names;
/// - fields may be quoted, and numbers may have decimal commas;
/// - titles above the table, `#` comments, empty rows and rows of totals are skipped;
/// - under a header, each column is found by its name, in any case and with or without a unit.
///   `x`, `y`, `z`, `radius` and `value` also have their usual other names, such as `Centroid X` or
///   `diameter_mm`, and lengths are converted to the first unit that is named;
/// - a table with no header must have just those columns, in order.
///
/// What could be read in two ways is an error.
pub fn read(path: &Path, columns: &[&str]) -> Result<Vec<f64>> {
    Ok(read_rows(path, columns, &Columns::new(), Lengths::AsWritten)?.values)
}

/// A table's numbers, row after row, and what was assumed or left out in reading them.
#[doc(hidden)]
pub struct Rows {
    pub values: Vec<f64>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Like [`read`], with the titles of some columns given, and a unit for lengths.
#[doc(hidden)]
pub fn read_rows(path: &Path, columns: &[&str], named: &Columns, lengths: Lengths) -> Result<Rows> {
    let wanted = Wanted { columns, named };
    wanted.check().map_err(|fault| Error::in_file(path, fault))?;
    let rows = match extension(path).as_str() {
        _ if columns.is_empty() => {
            Err(Diagnostic::new("invalid_input", "no columns were asked for"))
        }
        "npy" => from_array(npy::read(path)?, wanted),
        ending if TEXT_EXTENSIONS.contains(&ending) => {
            rows::from_text(&text::read_leniently(path, MAX_TEXT_BYTES)?, wanted, lengths)
        }
        _ => Err(Diagnostic::new("unsupported_format", "cannot read this as a table")
            .remedy("save it as .npy, .csv, .tsv or .txt")),
    };
    rows.map_err(|fault| Error::in_file(path, fault))
}

/// Where a table in memory holds some quantities.
#[doc(hidden)]
pub struct Found {
    /// The place of each, and the factor on its numbers.
    pub columns: Vec<(usize, f64)>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Finds `columns` among some titles, as [`read_rows`] does in a header.
#[doc(hidden)]
pub fn find(
    titles: &[String],
    columns: &[&str],
    named: &Columns,
    lengths: Lengths,
) -> std::result::Result<Found, Diagnostic> {
    let wanted = Wanted { columns, named };
    wanted.check()?;
    let mut picks = wanted.by_title(&Vec::from_iter(titles.iter().map(|it| Title::new(it))))?;
    let mut diagnostics = Vec::from_iter(picks.iter().flat_map(rows::guessed_value));
    diagnostics.extend(lengths::convert(columns, &mut picks, lengths)?);
    Ok(Found { columns: picks.iter().map(|it| (it.index, it.factor)).collect(), diagnostics })
}

/// Whether a text table has a header that names all of `columns`, as [`read`] would find it.
pub fn names(path: &Path, columns: &[&str]) -> bool {
    let is_text = TEXT_EXTENSIONS.contains(&&*extension(path));
    let text = is_text.then(|| text::read_leniently(path, MAX_TEXT_BYTES).ok()).flatten();
    let wanted = Wanted { columns, named: &Columns::new() };
    text.is_some_and(|text| TableLayout::detect(&text, wanted).is_ok_and(|layout| layout.is_named))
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

fn from_array(mut array: npy::Array, wanted: Wanted) -> Parsed<Rows> {
    let (columns, width) = (wanted.columns, wanted.columns.len());
    match array.shape[..] {
        [0, ..] => return Err(no_rows(columns)),
        [_, found] if wanted.is_chosen() => {
            let picks = wanted.by_position(found)?;
            let picked =
                |row: &[f64]| Vec::from_iter(picks.iter().map(|it| row[it.index] * it.factor));
            array.data = array.data.chunks(found).flat_map(picked).collect();
        }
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
        None => Ok(Rows { values: array.data, diagnostics: Vec::new() }),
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

fn no_rows(columns: &[&str]) -> Diagnostic {
    Diagnostic::new("no_data", "there are no rows of numbers")
        .remedy(format!("give at least one row of {}", columns.join(", ")))
}
