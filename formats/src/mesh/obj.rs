//! Wavefront OBJ: positions and faces, and nothing else.

use std::borrow::Cow;

use msgeo_diagnostic::Diagnostic;

use super::{Mesh, parse_position, polygon::MAX_CORNERS};
use crate::error::{Parsed, quoted};

pub(super) fn parse(text: &str) -> Parsed<Mesh> {
    let mut mesh = Mesh::default();
    // Vertices get a pass of their own, since a face may come before those that it uses.
    for (line, statement) in statements(text) {
        let mut words = statement.split_ascii_whitespace();
        if words.next() == Some("v") {
            parse_position(words)
                .and_then(|position| mesh.add_vertex(position))
                .map_err(|fault| fault.at(format!("line {line}")))?;
        }
    }
    let mut vertices_above = 0;
    for (line, statement) in statements(text) {
        let mut words = statement.split_ascii_whitespace();
        match words.next() {
            Some("v") => vertices_above += 1,
            Some("f") => words
                .take(MAX_CORNERS + 1)
                .map(|word| parse_corner(word, vertices_above, mesh.vertices.len()))
                .collect::<Parsed<Vec<u32>>>()
                .and_then(|corners| mesh.add_polygon(&corners))
                .map_err(|fault| fault.at(format!("line {line}")))?,
            _ => {}
        }
    }
    Ok(mesh)
}

/// Numbered lines without their comments, joined where one ends in a backslash.
fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    let code = text.lines().map(|line| line.split_once('#').map_or(line, |(code, _)| code));
    let mut lines = (1..).zip(code.map(str::trim_ascii_end));
    std::iter::from_fn(move || {
        let (number, line) = lines.next()?;
        let mut statement = Cow::Borrowed(line);
        while statement.ends_with('\\') {
            let joined = statement.to_mut();
            joined.pop();
            joined.push(' ');
            joined.extend(lines.next().map(|(_, line)| line));
        }
        Some((number, statement))
    })
}

/// A corner is `position/texture/normal`. It counts from 1, or back from the latest vertex.
fn parse_corner(word: &str, vertices_above: i64, vertex_count: usize) -> Parsed<u32> {
    let position = word.split_once('/').map_or(word, |(position, _)| position);
    let index = position.parse::<i64>().map(|number| match number {
        ..0 => vertices_above + number,
        _ => number - 1,
    });
    match index {
        Ok(index) if (0..vertex_count as i64).contains(&index) => Ok(index as u32),
        _ => Err(Diagnostic::new(
            "damaged_file",
            format!("{} is not one of the {vertex_count} vertices", quoted(word)),
        )
        .remedy("export the mesh again")),
    }
}
