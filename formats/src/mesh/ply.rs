//! The body of a PLY file, ASCII or binary.

use msgeo_diagnostic::Diagnostic;

use super::ply_header::{Element, Header, Property};
use super::{MAX_FILE_BYTES, Mesh, check_triangle_count, not_a_number, polygon, read_text};
use crate::error::Parsed;
use crate::input::Input;
use crate::scalar::Scalar;
use crate::text;

const MAX_HEADER_BYTES: u64 = 1 << 16;

fn cut_short() -> Diagnostic {
    Diagnostic::new("truncated_file", "the file holds less than its header claims")
        .remedy("save or copy it again")
}

pub(super) fn read(mut input: Input) -> Parsed<Mesh> {
    let mut head = input.peek(MAX_HEADER_BYTES)?;
    let body_start = header_length(&head).unwrap_or(head.len());
    head.truncate(body_start);
    let header = Header::parse(&text::decode_marking_faults(head))?;
    check_triangle_count(header.count_of("face"))?;
    check_triangle_count(header.count_of("vertex") / 3)?;

    if header.is_binary {
        let bytes = input.into_bytes(MAX_FILE_BYTES)?;
        return read_body(&header, Binary { bytes: &bytes, offset: body_start });
    }
    let text = read_text(input)?;
    let lines = (1..).zip(text.lines()).skip(header.line_count);
    let words =
        lines.flat_map(|(line, text)| text.split_ascii_whitespace().map(move |word| (line, word)));
    read_body(&header, Ascii { words, line: header.line_count })
}

fn header_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    bytes.split_inclusive(|&byte| byte == b'\n').find_map(|line| {
        length += line.len();
        (line.trim_ascii() == b"end_header").then_some(length)
    })
}

/// The numbers of the body, one after another.
trait Values {
    fn next(&mut self, scalar: Scalar) -> Parsed<f64>;
    fn place(&self) -> String;
}

struct Binary<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl Values for Binary<'_> {
    fn next(&mut self, scalar: Scalar) -> Parsed<f64> {
        let bytes = self.bytes.get(self.offset..self.offset + scalar.size).ok_or_else(cut_short)?;
        self.offset += scalar.size;
        Ok(scalar.decode(bytes))
    }

    fn place(&self) -> String {
        format!("byte {}", self.offset)
    }
}

struct Ascii<Words> {
    words: Words,
    line: usize,
}

impl<'a, Words: Iterator<Item = (usize, &'a str)>> Values for Ascii<Words> {
    fn next(&mut self, _: Scalar) -> Parsed<f64> {
        let (line, word) = self.words.next().ok_or_else(cut_short)?;
        self.line = line;
        word.parse().map_err(|_| not_a_number(word))
    }

    fn place(&self) -> String {
        format!("line {}", self.line)
    }
}

fn read_body(header: &Header, mut values: impl Values) -> Parsed<Mesh> {
    let mut mesh = Mesh::default();
    let mut faces = Faces::default();
    for element in &header.elements {
        let read = match element.name.as_str() {
            "vertex" => read_vertices(element, &mut values, &mut mesh),
            "face" => faces.read(element, &mut values, header.count_of("vertex")),
            // These take no room, so nothing else would bound their count.
            _ if element.properties.is_empty() => Ok(()),
            _ => (0..element.count).try_for_each(|_| {
                element.properties.iter().try_for_each(|property| skip(property, &mut values))
            }),
        };
        read.map_err(|fault| fault.at(values.place()))?;
    }
    let mut start = 0;
    for (face, &end) in faces.ends.iter().enumerate() {
        mesh.add_polygon(&faces.corners[start..end])
            .map_err(|fault| fault.at(format!("face {face}")))?;
        start = end;
    }
    Ok(mesh)
}

fn read_vertices(element: &Element, values: &mut impl Values, mesh: &mut Mesh) -> Parsed<()> {
    let axis_of = |property: &Property| {
        let axis = ["x", "y", "z"].iter().position(|&name| name == property.name);
        axis.filter(|_| property.length.is_none())
    };
    let axes: Vec<Option<usize>> = element.properties.iter().map(axis_of).collect();
    if !(0..3).all(|axis| axes.contains(&Some(axis))) {
        return Err(Diagnostic::new("damaged_file", "the vertices lack x, y or z")
            .remedy("export the mesh again"));
    }
    for _ in 0..element.count {
        let mut position = [0.0; 3];
        for (property, axis) in element.properties.iter().zip(&axes) {
            match *axis {
                Some(axis) => position[axis] = values.next(property.scalar)? as f32,
                None => skip(property, values)?,
            }
        }
        mesh.add_vertex(position)?;
    }
    Ok(())
}

/// Faces as they were read. They are cut up last, since their vertices may follow them.
#[derive(Default)]
struct Faces {
    corners: Vec<u32>,
    ends: Vec<usize>,
}

impl Faces {
    fn read(
        &mut self,
        element: &Element,
        values: &mut impl Values,
        vertex_count: usize,
    ) -> Parsed<()> {
        let is_corners =
            |property: &Property| matches!(&*property.name, "vertex_indices" | "vertex_index");
        if element.count > 0 && !element.properties.iter().any(is_corners) {
            return Err(Diagnostic::new("damaged_file", "the faces lack vertex_indices")
                .remedy("export the mesh again"));
        }
        for _ in 0..element.count {
            for property in &element.properties {
                if is_corners(property) {
                    self.read_corners(property, values, vertex_count)?;
                } else {
                    skip(property, values)?;
                }
            }
        }
        Ok(())
    }

    fn read_corners(
        &mut self,
        property: &Property,
        values: &mut impl Values,
        vertex_count: usize,
    ) -> Parsed<()> {
        let length = read_length(property, values)?;
        if length > polygon::MAX_CORNERS {
            return Err(polygon::too_many_corners());
        }
        for _ in 0..length {
            let index = values.next(property.scalar)?;
            if index.fract() != 0.0 || !(0.0..vertex_count as f64).contains(&index) {
                return Err(Diagnostic::new(
                    "damaged_file",
                    format!("{index} is not one of the {vertex_count} vertices"),
                )
                .remedy("export the mesh again"));
            }
            self.corners.push(index as u32);
        }
        self.ends.push(self.corners.len());
        check_triangle_count(self.corners.len() / 3)
    }
}

fn read_length(property: &Property, values: &mut impl Values) -> Parsed<usize> {
    let length = property.length.map_or(Ok(1.0), |scalar| values.next(scalar))?;
    if length < 0.0 || length.fract() != 0.0 {
        return Err(Diagnostic::new(
            "damaged_file",
            format!("{length} is not the length of a list"),
        )
        .remedy("export the mesh again"));
    }
    Ok(length as usize)
}

fn skip(property: &Property, values: &mut impl Values) -> Parsed<()> {
    (0..read_length(property, values)?).try_for_each(|_| values.next(property.scalar).map(drop))
}
