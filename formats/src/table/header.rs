//! The row of a text table that names its columns.

use super::columns::{Pick, Wanted};
use super::fields::{self, BLANKS, COMMENT_SIGNS, MAX_FIELDS, is_comment};
use super::title::{Title, is_unit};
use crate::error::Parsed;

/// What stands before the titles in a dump of LAMMPS or LIGGGHTS.
pub(super) const DUMP_HEADER: &str = "ITEM: ATOMS ";

pub(super) struct Header {
    pub(super) line: usize,
    pub(super) is_comment: bool,
    pub(super) titles: Vec<Title>,
    separator: char,
}

impl Header {
    /// Splits a line at the first separator that gives enough titles, or else the most.
    pub(super) fn new(line: usize, content: &str, separators: &[char], width: usize) -> Self {
        let readings = separators.iter().map(|&separator| (separator, titles(content, separator)));
        let best = readings.rev().max_by_key(|(_, titles)| titles.len().min(width.max(2)));
        let (separator, titles) = best.unwrap_or_default();
        let titles = titles.iter().map(|title| Title::new(title)).collect();
        Self { line, is_comment: is_comment(content), titles, separator }
    }

    /// How many of the wanted columns it has a title for.
    pub(super) fn recognised(&self, wanted: Wanted) -> usize {
        wanted.candidates(&self.titles).iter().filter(|picks| !picks.is_empty()).count()
    }

    pub(super) fn picks(&self, wanted: Wanted) -> Parsed<Vec<Pick>> {
        wanted.by_title(&self.titles).map_err(|fault| fault.at(format!("line {}", self.line)))
    }

    /// Whether it is the header of this row, although it lacks some of the wanted names. Otherwise
    /// it is a title or a remark.
    pub(super) fn heads(&self, row: &str, wanted: Wanted) -> bool {
        let (count, recognised) = (self.titles.len(), self.recognised(wanted));
        let mut fields = Vec::from_iter(fields::split(row, self.separator).take(MAX_FIELDS));
        fields::drop_padding(&mut fields, 0);
        let is_as_wide = count == fields.len() && (count > 1 || wanted.columns.len() == 1);
        match (self.is_comment, self.separator == BLANKS) {
            _ if recognised >= 2 || (recognised == 1 && is_as_wide) => true,
            (true, true) => false,
            (false, false) => is_as_wide || (fields.len() > 1 && count >= wanted.columns.len()),
            _ => is_as_wide,
        }
    }

    /// The place of a column that holds each row's unit, as Imaris writes.
    pub(super) fn unit_column(&self) -> Option<usize> {
        self.titles.iter().position(|it| ["unit", "units"].contains(&&*it.letters))
    }

    /// Whether it has nothing but units.
    pub(super) fn is_of_units(&self) -> bool {
        self.titles.iter().all(|it| it.letters.is_empty() || is_unit(&it.letters))
    }

    /// Takes the units from a row of them, for the titles that have none.
    pub(super) fn add_units(&mut self, row: &str) {
        let cells = Vec::from_iter(split(row, self.separator).map(Title::new));
        // Blanks cannot mark an empty cell, so then the row must be full.
        if self.separator != BLANKS || cells.len() == self.titles.len() {
            for (title, cell) in self.titles.iter_mut().zip(cells) {
                let bare = Some(cell.letters).filter(|letters| is_unit(letters));
                title.unit = title.unit.take().or(cell.unit).or(bare);
            }
        }
    }
}

fn split(content: &str, separator: char) -> impl Iterator<Item = &str> {
    // NumPy writes its header as a comment. But in `#,x,y`, the sign names a column.
    let content = match content.trim_start().strip_prefix(COMMENT_SIGNS) {
        Some(rest) if separator == BLANKS || !rest.starts_with(separator) => {
            // As in `# Columns: x, y, z`.
            let labelled = rest.split_once(": ").filter(|it| !it.0.trim().contains(separator));
            labelled.map_or(rest, |(_, titles)| titles)
        }
        _ => content.strip_prefix(DUMP_HEADER).unwrap_or(content),
    };
    fields::split(content, separator).take(MAX_FIELDS)
}

fn titles(content: &str, separator: char) -> Vec<String> {
    let mut pieces = Vec::from_iter(split(content, separator));
    fields::drop_padding(&mut pieces, 0);
    let mut titles = Vec::<String>::new();
    for piece in pieces {
        match titles.last_mut().filter(|_| separator == BLANKS && piece.starts_with(['(', '['])) {
            Some(title) => *title += &format!(" {piece}"),
            None => titles.push(piece.into()),
        }
    }
    titles
}
