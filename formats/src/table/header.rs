//! The row of a text table that names its columns.

use msgeo_diagnostic::Diagnostic;

use super::fields::{self, MAX_FIELDS, is_comment};
use crate::error::Parsed;

pub(super) struct Header {
    pub(super) line: usize,
    pub(super) is_comment: bool,
    /// In lower case and without units.
    pub(super) names: Vec<String>,
}

impl Header {
    pub(super) fn new(line: usize, content: &str, separator: char) -> Self {
        let is_comment = is_comment(content);
        // NumPy writes its header as a comment. But in `#,x,y`, the sign names a column.
        let content = match content.trim_start().strip_prefix('#') {
            Some(rest) if separator == fields::BLANKS || !rest.starts_with(separator) => rest,
            _ => content,
        };
        let mut titles: Vec<&str> = fields::split(content, separator).take(MAX_FIELDS).collect();
        fields::drop_padding(&mut titles, 0);
        if separator == fields::BLANKS {
            titles.retain(|title| !title.starts_with(['(', '[']));
        }
        let name =
            |title: &str| title.split(['(', '[']).next().unwrap_or(title).trim().to_lowercase();
        Self { line, is_comment, names: titles.into_iter().map(name).collect() }
    }

    pub(super) fn naming_all(
        line: usize,
        content: &str,
        separators: &[char],
        columns: &[&str],
    ) -> Option<Self> {
        let mut readings = separators.iter().map(|&separator| Self::new(line, content, separator));
        readings.find(|header| columns.iter().all(|column| header.places(column).next().is_some()))
    }

    fn places(&self, column: &str) -> impl Iterator<Item = usize> {
        let column = column.to_lowercase();
        (0..self.names.len()).filter(move |&index| self.names[index] == column)
    }

    pub(super) fn picks(&self, columns: &[&str]) -> Parsed<Vec<usize>> {
        let pick = |column: &&str| match self.places(column).collect::<Vec<_>>()[..] {
            [index] => Ok(index),
            _ => Err(Diagnostic::new(
                "invalid_table",
                format!("line {}: more than one column is named {column}", self.line),
            )
            .remedy("rename the others")),
        };
        columns.iter().map(pick).collect()
    }

    /// With some names missing, columns go by position, which the other names must not contradict.
    pub(super) fn check_order(&self, columns: &[&str]) -> Parsed<()> {
        let misplaced =
            |&(index, column): &(usize, &&str)| self.places(column).any(|place| place != index);
        match columns.iter().enumerate().find(misplaced) {
            Some((_, column)) if self.names.len() == columns.len() => Err(Diagnostic::new(
                "invalid_table",
                format!(
                    "line {}: the header has {column} out of order and lacks other names",
                    self.line
                ),
            )
            .remedy(format!("name the columns {}", columns.join(", ")))),
            _ => Ok(()),
        }
    }
}
