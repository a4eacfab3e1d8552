//! Working out where a text table starts, what separates its fields, and which of them are wanted.

use msgeo_diagnostic::Diagnostic;

use super::fields::{self, MAX_FIELDS, SEPARATORS, is_comment};
use super::header::Header;
use super::{no_rows, numbers::value_of};
use crate::error::Parsed;

pub(super) struct TableLayout {
    /// The number of the first line of data.
    pub(super) first_line: usize,
    pub(super) separator: char,
    /// For each wanted column, its place in a row.
    pub(super) picks: Vec<usize>,
    /// Whether a header gave those places.
    pub(super) is_named: bool,
    width: usize,
}

/// The lines that hold anything but separators, numbered from 1.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let has_content = |line: &str| line.contains(|letter| !is_punctuation(letter));
    (1..).zip(text.lines()).filter(move |(_, line)| has_content(line))
}

impl TableLayout {
    pub(super) fn detect(text: &str, columns: &[&str]) -> Parsed<Self> {
        let declared = lines(text).next().and_then(|(_, line)| declared_separator(line));
        let separators = declared.map_or(SEPARATORS.to_vec(), |separator| vec![separator]);
        let body = || lines(text).skip(usize::from(declared.is_some()));

        // Nothing below a full row of numbers can be the header.
        let mut named = None;
        for (line, content) in body().take_while(|(_, line)| !is_all_numbers(line, columns.len())) {
            match Header::naming_all(line, content, &separators, columns) {
                // The last one wins, since a title may mention the names too.
                Some(header) => named = Some(header),
                None if named.is_some() && !is_comment(content) && has_number(content) => break,
                None => {}
            }
        }
        let header_line = named.as_ref().map_or(0, |header| header.line);
        let mut rows = body().filter(|&(line, content)| line > header_line && !is_comment(content));
        let (first_line, first_row) = rows
            .find(|(_, content)| match named {
                // A row of units may come between the names and the numbers.
                Some(_) => has_number(content) || content.contains('#'),
                None => looks_like_data(content, columns.len()),
            })
            .ok_or_else(|| no_rows(columns))?;

        // A remark such as `# the x y z of each point` is not a header, as its length shows.
        let is_plain_row =
            is_all_numbers(first_row, columns.len()) && words(first_row).count() == columns.len();
        let is_remark = |header: &mut Header| {
            header.is_comment && is_plain_row && header.names.len() > columns.len()
        };
        if let Some(remark) = named.take_if(is_remark)
            && !remark.picks(columns).is_ok_and(|picks| picks.is_sorted())
        {
            return Err(Diagnostic::new(
                "invalid_table",
                format!(
                    "line {}: this comment leaves the order of the columns in doubt",
                    remark.line
                ),
            )
            .remedy("replace it with a header"));
        }

        let (picks, width) = match &named {
            Some(header) => (header.picks(columns)?, header.names.len()),
            None => ((0..columns.len()).collect(), columns.len()),
        };
        let mut layout =
            Self { first_line, separator: ',', picks, is_named: named.is_some(), width };
        layout.choose_separator(first_row, &separators, columns);
        if named.is_none() {
            let above = body().take_while(|&(line, _)| line < first_line).last();
            if let Some((line, content)) = above {
                Header::new(line, content, layout.separator).check_order(columns)?;
            }
        }
        Ok(layout)
    }

    /// Splits a line of data into `row`, which then has the table's width.
    pub(super) fn split_row<'a>(
        &self,
        line: &'a str,
        row: &mut Vec<&'a str>,
        columns: &[&str],
    ) -> Parsed<()> {
        let line = match line.split_once('#') {
            Some((data, comment)) if data.ends_with([' ', '\t']) && comment.starts_with(' ') => {
                data
            }
            _ => line,
        };
        row.clear();
        row.extend(fields::split(line, self.separator).take(MAX_FIELDS));
        fields::drop_padding(row, self.width);
        if row.len() == self.width {
            return Ok(());
        }
        let names = columns.join(", ");
        let remedy = match self.separator {
            _ if row.len() < self.width => format!("fill every column ({names} are needed)"),
            ',' => format!(
                "name {names} in a full header, or use semicolons if numbers have decimal commas"
            ),
            _ => format!("name {names} in a full header, or remove the other columns"),
        };
        Err(Diagnostic::new(
            "invalid_table",
            format!("expected {} columns but found {}", self.width, row.len()),
        )
        .remedy(remedy))
    }

    /// Takes the first separator that makes sense of `line`, or else the one that best explains
    /// what is wrong with it.
    fn choose_separator(&mut self, line: &str, separators: &[char], columns: &[&str]) {
        let mut row = Vec::new();
        for &separator in separators {
            self.separator = separator;
            let fits = self.split_row(line, &mut row, columns).is_ok()
                && self.picks.iter().all(|&index| value_of(row[index]).is_some());
            // In a single column, a comma could equally be the start of a second one.
            if fits && (self.width > 1 || separators.len() == 1 || separator == ',') {
                return;
            }
        }
        let splits = |&separator: &char| fields::split(line.trim(), separator).nth(1).is_some();
        self.separator = separators.iter().copied().find(splits).unwrap_or(separators[0]);
    }
}

fn declared_separator(line: &str) -> Option<char> {
    let line = line.trim_start_matches('"').to_ascii_lowercase();
    line.strip_prefix("sep=")?.chars().next()
}

fn is_punctuation(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, ',' | ';' | '"' | '\'' | '|')
}

/// The pieces of a line, whichever separator it has.
fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(is_punctuation).filter(|word| !word.is_empty())
}

fn has_number(line: &str) -> bool {
    words(line).any(|word| value_of(word).is_some())
}

fn is_all_numbers(line: &str, width: usize) -> bool {
    words(line).all(|word| value_of(word).is_some()) && words(line).count() >= width
}

/// Leans towards data: a first row with a typing mistake must be reported, not taken for a title.
fn looks_like_data(line: &str, width: usize) -> bool {
    let is_number = |word: &&str| value_of(word).is_some();
    let numbers = words(line).filter(is_number).count();
    words(line).next().as_ref().is_some_and(is_number)
        || (numbers > 0 && numbers + 1 >= width.max(words(line).count()))
}
