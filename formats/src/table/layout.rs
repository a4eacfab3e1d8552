//! Working out where a text table starts, what separates its fields, and which of them are wanted.

use msgeo_diagnostic::Diagnostic;

use super::columns::{Pick, Wanted};
use super::fields::{self, MAX_FIELDS, SEPARATORS, is_comment};
use super::header::{DUMP_HEADER, Header};
use super::{no_rows, numbers::value_of, summary};
use crate::error::Parsed;

/// A header is looked for in this many lines.
const LONGEST_PREAMBLE: usize = 10_000;

pub(super) struct TableLayout {
    /// The number of the first line of data.
    pub(super) first_line: usize,
    pub(super) separator: char,
    /// For each wanted column, its place in a row.
    pub(super) picks: Vec<Pick>,
    /// Whether a header gave those places.
    pub(super) is_named: bool,
    pub(super) unit_column: Option<usize>,
    width: usize,
}

/// The lines that hold anything but separators, numbered from 1.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let has_content = |line: &str| line.contains(|letter| !is_punctuation(letter));
    (1..).zip(text.lines()).filter(move |(_, line)| has_content(line))
}

impl TableLayout {
    pub(super) fn detect(text: &str, wanted: Wanted) -> Parsed<Self> {
        let (columns, count) = (wanted.columns, wanted.columns.len());
        let declared = lines(text).next().and_then(|(_, line)| declared_separator(line));
        let separators = declared.map_or(SEPARATORS.to_vec(), |separator| vec![separator]);
        let start = dump_start(text)?.unwrap_or(usize::from(declared.is_some()));
        let body = || lines(text).skip(start);
        let as_header = |(line, content)| Header::new(line, content, &separators, count);

        let numbered = numbered_header(body().filter(|(_, content)| !is_comment(content)));
        let named = numbered.map(as_header).or_else(|| named_header(body(), wanted, as_header));
        let header_line = named.as_ref().map_or(0, |header| header.line);
        let rows = || body().filter(|&(line, content)| line > header_line && !is_comment(content));
        let first = rows().find(|(_, content)| match named {
            // A row of units may come between the names and the numbers.
            Some(_) => has_number(content) || content.contains('#'),
            None => looks_like_data(content, count),
        });
        if named.is_none()
            && let Some((line, row)) = first.or_else(|| rows().find(|it| numbers(it.1) > 1))
        {
            let above = body().take_while(|it| it.0 < line).take(LONGEST_PREAMBLE).map(as_header);
            let headers = above.filter(|header| header.heads(row, wanted));
            let best = headers.max_by_key(|it| (it.recognised(wanted), !it.is_of_units()));
            best.map(|header| header.picks(wanted)).transpose()?;
        }
        let (first_line, first_row) = first.ok_or_else(|| no_rows(columns))?;

        let (is_named, unit_column) =
            (named.is_some(), named.as_ref().and_then(Header::unit_column));
        let (picks, width) = match named {
            Some(mut header) => {
                let between =
                    body().filter(|it| it.0 > header_line).take_while(|it| it.0 < first_line);
                between.last().inspect(|(_, units)| header.add_units(units));
                columns_under(&header, first_row, wanted)?
            }
            None if wanted.is_chosen() => {
                let mut widths =
                    separators.iter().map(|&it| fields::split(first_row.trim(), it).count());
                let width = widths.find(|width| *width > 1).unwrap_or(1);
                (wanted.by_position(width)?, width)
            }
            None => (wanted.by_position(count)?, count),
        };
        let mut layout = Self { first_line, separator: ',', picks, is_named, unit_column, width };
        let is_data = |row: &&str| !words(row).any(summary::is_label);
        let mut rows = rows().filter(|it| it.0 >= first_line).map(|it| it.1);
        layout.choose_separator(rows.find(is_data).unwrap_or(first_row), &separators, columns);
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
            _ if self.is_named && row.len() == self.width + 1 && !row[0].contains(['.', ',']) => {
                "give each column a title, even one that numbers the rows, and use semicolons if \
                 numbers have decimal commas"
                    .into()
            }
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
                && self.picks.iter().all(|pick| value_of(row[pick.index]).is_some());
            // In a single column, a comma could equally be the start of a second one.
            if fits && (self.width > 1 || separators.len() == 1 || separator == ',') {
                return;
            }
        }
        let splits = |&separator: &char| fields::split(line.trim(), separator).nth(1).is_some();
        self.separator = separators.iter().copied().find(splits).unwrap_or(separators[0]);
    }
}

/// How many lines come before the header, if the text is a dump of LAMMPS or LIGGGHTS.
fn dump_start(text: &str) -> Parsed<Option<usize>> {
    if !text.starts_with("ITEM: ") {
        return Ok(None);
    }
    let mut headers = lines(text).enumerate().filter(|(_, it)| it.1.starts_with(DUMP_HEADER));
    match (headers.next(), headers.next()) {
        (_, Some((_, (line, _)))) => Err(Diagnostic::new(
            "invalid_table",
            format!("line {line}: the particles of a second time step start here"),
        )
        .remedy("save one step alone")),
        (first, None) => Ok(first.map(|it| it.0)),
    }
}

/// The last line above the numbers that names every column. A title may mention the names too.
fn named_header<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    wanted: Wanted,
    as_header: impl Fn((usize, &'a str)) -> Header,
) -> Option<Header> {
    let (count, mut named) = (wanted.columns.len(), None);
    // Nothing below a full row of numbers can be the header.
    for (line, content) in
        lines.take(LONGEST_PREAMBLE).take_while(|it| !is_all_numbers(it.1, count))
    {
        let header = as_header((line, content));
        // Columns that are chosen by their numbers must not make a header of a row such as `a,1,2`.
        if header.recognised(wanted) == count && numbers(content) < count {
            named = Some(header);
        } else if named.is_some() && !is_comment(content) && has_number(content) {
            break;
        }
    }
    named
}

/// The first row, if it is the `0,1,2` that pandas writes above decimals that have no titles.
fn numbered_header<'a>(
    mut rows: impl Iterator<Item = (usize, &'a str)>,
) -> Option<(usize, &'a str)> {
    let (first, (_, second)) = rows.next().zip(rows.next())?;
    let is_counting = words(first.1).enumerate().all(|(index, word)| word == index.to_string());
    let count = words(first.1).count();
    let decimals = words(second).filter(|word| word.contains('.')).count();
    (is_counting && count > 2 && decimals == count).then_some(first)
}

/// The wanted columns under a header, and the width of a row.
fn columns_under(header: &Header, first_row: &str, wanted: Wanted) -> Parsed<(Vec<Pick>, usize)> {
    let (mut picks, count) = (header.picks(wanted)?, wanted.columns.len());
    // A remark such as `# the x y z of each point` is not a header, as its length shows.
    let is_plain_row = is_all_numbers(first_row, count) && words(first_row).count() == count;
    if !(header.is_comment && is_plain_row && header.titles.len() > count) {
        return Ok((picks, header.titles.len()));
    }
    if !picks.is_sorted_by_key(|pick| pick.index) {
        let message =
            format!("line {}: this comment leaves the order of the columns in doubt", header.line);
        return Err(Diagnostic::new("invalid_table", message).remedy("replace it with a header"));
    }
    picks.iter_mut().enumerate().for_each(|(index, pick)| pick.index = index);
    Ok((picks, count))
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

fn numbers(line: &str) -> usize {
    words(line).filter(|word| value_of(word).is_some()).count()
}

fn is_all_numbers(line: &str, width: usize) -> bool {
    words(line).all(|word| value_of(word).is_some()) && words(line).count() >= width
}

/// Leans towards data: a first row with a typing mistake must be reported, not taken for a title.
fn looks_like_data(line: &str, width: usize) -> bool {
    let numbers = numbers(line);
    words(line).next().and_then(value_of).is_some()
        || (numbers > 0 && numbers + 1 >= width.max(words(line).count()))
}
