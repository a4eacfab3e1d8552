//! STL, binary and ASCII.

use std::io::Read;

use msgeo_diagnostic::Diagnostic;

use super::{Mesh, check_triangle_count, parse_position, read_text};
use crate::error::{Parsed, quoted};
use crate::input::{Input, cut_short, unreadable};
use crate::text;

const HEADER_BYTES: usize = 84;
const TRIANGLE_BYTES: usize = 50;

pub(super) fn read(mut input: Input) -> Parsed<Mesh> {
    let head = input.peek(1024)?;
    let count = head.get(HEADER_BYTES - 4..).and_then(<[u8]>::first_chunk);
    let count = count.map_or(0, |&bytes| u32::from_le_bytes(bytes));
    let binary_length = HEADER_BYTES as u64 + TRIANGLE_BYTES as u64 * u64::from(count);
    if input.length != binary_length && is_ascii_stl(head) {
        return parse_ascii(&read_text(input)?);
    }
    if input.length < binary_length {
        let promised = format!("the {count} triangles that it claims as a binary STL file");
        return Err(cut_short(input.length, &promised));
    }
    check_triangle_count(count as usize)?;
    read_binary(input, count)
}

/// Binary files may begin with "solid" too, but have zero bytes. So has UTF-16, but with keywords.
fn is_ascii_stl(head: Vec<u8>) -> bool {
    let has_zero_byte = head.contains(&0);
    let text = text::decode_marking_faults(head).to_ascii_lowercase();
    let has_keyword = text.contains("facet") || text.contains("endsolid");
    text.trim_start().starts_with("solid") && (!has_zero_byte || has_keyword)
}

fn read_binary(mut input: Input, count: u32) -> Parsed<Mesh> {
    input.reader.seek_relative(HEADER_BYTES as i64).map_err(unreadable)?;
    let mut mesh = Mesh::default();
    let mut record = [0; TRIANGLE_BYTES];
    for triangle in 0..count {
        input.reader.read_exact(&mut record).map_err(unreadable)?;
        let (floats, _attribute) = record.as_chunks::<4>();
        let (vectors, _) = floats.as_chunks::<3>();
        // The first vector is the normal, which is often wrong or NaN.
        for position in &vectors[1..] {
            mesh.add_vertex(position.map(f32::from_le_bytes)).map_err(|fault| {
                fault.at(format!("byte {}", HEADER_BYTES + TRIANGLE_BYTES * triangle as usize))
            })?;
        }
        mesh.triangles.push([0, 1, 2].map(|corner| 3 * triangle + corner));
    }
    Ok(mesh)
}

fn parse_ascii(text: &str) -> Parsed<Mesh> {
    let mut parser = AsciiParser::default();
    let mut last_line = 0;
    for (line, content) in (1..).zip(text.lines()) {
        parser.take_line(content).map_err(|fault| fault.at(format!("line {line}")))?;
        last_line = line;
    }
    if parser.in_solid || !parser.corners.is_empty() {
        return Err(Diagnostic::new(
            "truncated_file",
            format!("line {last_line}: the file is cut short, before `endsolid`"),
        )
        .remedy("save or copy it again"));
    }
    Ok(parser.mesh)
}

#[derive(Default)]
struct AsciiParser {
    mesh: Mesh,
    corners: Vec<u32>,
    in_solid: bool,
}

impl AsciiParser {
    fn take_line(&mut self, line: &str) -> Parsed<()> {
        let mut words = line.split_ascii_whitespace();
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if is("vertex") {
                self.corners.push(self.mesh.vertices.len() as u32);
                self.mesh.add_vertex(parse_position(&mut words)?)?;
            } else if is("endloop") {
                self.mesh.add_polygon(&self.corners)?;
                self.corners.clear();
            } else if is("normal") {
                words.nth(2);
            } else if is("solid") || is("endsolid") {
                self.in_solid = is("solid");
                // The rest of the line is the body's name.
                break;
            } else if is("color") {
                break;
            } else if self.in_solid && !["facet", "outer", "loop", "endfacet"].into_iter().any(is) {
                return Err(Diagnostic::new(
                    "damaged_file",
                    format!("{} does not belong in an STL file", quoted(word)),
                )
                .remedy("export the mesh again"));
            }
        }
        Ok(())
    }
}
