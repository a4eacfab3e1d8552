//! The XML files within a 3MF package.

use std::io::{BufReader, Read, Seek};
use std::str::FromStr;

use msgeo_diagnostic::Diagnostic;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::error::{Parsed, quoted};
use crate::mesh::{MAX_FILE_BYTES, not_a_number};

pub(super) fn damaged(what: impl std::fmt::Display) -> Diagnostic {
    crate::error::damaged("3MF", what)
}

pub(super) fn damaged_by(cause: impl std::error::Error + Send + Sync + 'static) -> Diagnostic {
    crate::error::damaged_by("3MF", cause)
}

/// Visits each element. One of metadata is visited with its text.
pub(super) fn each_element(
    package: &mut ZipArchive<impl Read + Seek>,
    file: &str,
    mut visit: impl FnMut(&BytesStart, &[u8]) -> Parsed<()>,
) -> Parsed<()> {
    let entry = package
        .by_name(file.trim_start_matches('/'))
        .map_err(|error| damaged(format!("{file}: {error}")).caused_by(error))?;
    let (mut reader, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(entry.take(MAX_FILE_BYTES))), Vec::new());
    let mut metadata = None;
    loop {
        buffer.clear();
        let outcome = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element)) if element.local_name().as_ref() == b"metadata" => {
                metadata.replace(element.into_owned()).map_or(Ok(()), |it| visit(&it, b""))
            }
            Ok(Event::Text(text)) => {
                metadata.take().map_or(Ok(()), |it| visit(&it, text.trim_ascii()))
            }
            Ok(Event::End(_)) => metadata.take().map_or(Ok(()), |it| visit(&it, b"")),
            Ok(Event::Start(element) | Event::Empty(element)) => visit(&element, b""),
            Ok(Event::Eof) => return Ok(()),
            other => other.map(drop).map_err(damaged_by),
        };
        outcome.map_err(|fault| {
            fault.at(format!("{}, byte {}", quoted(file), reader.buffer_position()))
        })?;
    }
}

/// By its name without a prefix.
pub(super) fn attribute(element: &BytesStart, name: &str) -> Parsed<Option<String>> {
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(damaged_by)?;
        if attribute.key.local_name().as_ref() == name.as_bytes() {
            return Ok(Some(String::from_utf8_lossy(&attribute.value).trim().into()));
        }
    }
    Ok(None)
}

pub(super) fn numbers<T: FromStr + Default + Copy, const N: usize>(
    element: &BytesStart,
    names: [&str; N],
) -> Parsed<[T; N]> {
    let mut numbers = [T::default(); N];
    for (number, name) in numbers.iter_mut().zip(names) {
        let text = attribute(element, name)?
            .ok_or_else(|| damaged(format!("an element has no {name}")))?;
        *number = text.parse().map_err(|_| not_a_number(&text))?;
    }
    Ok(numbers)
}
