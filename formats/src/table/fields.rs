//! Splitting one line of a text table into fields.

/// Bounds the memory that one endless line can take.
pub(super) const MAX_FIELDS: usize = 1 << 16;

/// Stands for any run of blanks.
pub(super) const BLANKS: char = ' ';

/// In the order to try them: a comma may be a decimal mark, and blanks may be padding.
pub(super) const SEPARATORS: [char; 4] = [';', '\t', ',', BLANKS];

/// COMSOL and MATLAB use the second.
pub(super) const COMMENT_SIGNS: [char; 2] = ['#', '%'];

/// The fields of `line`, without their padding and quotes.
pub(super) fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    line.split(move |letter: char| {
        in_quotes ^= letter == '"';
        !in_quotes && (letter == separator || (separator == BLANKS && letter == '\t'))
    })
    .filter(move |field| separator != BLANKS || !field.is_empty())
    .map(|field| unquote(field.trim()))
}

/// Only a pair of quotes is removed, so that an unclosed one is noticed.
fn unquote(field: &str) -> &str {
    let inside = |quote| field.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(field, str::trim)
}

/// Drops the empty fields that a spreadsheet pads rows with, down to `width`.
pub(super) fn drop_padding(fields: &mut Vec<&str>, width: usize) {
    while fields.len() > width && fields.last() == Some(&"") {
        fields.pop();
    }
}

/// `name` as a field of a CSV file.
pub(super) fn escape(name: &str) -> String {
    if name.contains([',', '"', '\n']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.to_owned()
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    // A row that opens with a spreadsheet's error must be reported, not skipped.
    const ERRORS: [&str; 6] = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!"];
    let comment = line.trim_start().strip_prefix(COMMENT_SIGNS);
    comment.is_some_and(|comment| !ERRORS.iter().any(|error| comment.starts_with(error)))
}
