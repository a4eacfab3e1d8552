//! The header of a PLY file, which declares the layout of the rest.

use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, quoted};
use crate::scalar::{Kind, Scalar};

#[derive(Default)]
pub(super) struct Header {
    pub(super) is_binary: bool,
    big_endian: bool,
    pub(super) elements: Vec<Element>,
    pub(super) line_count: usize,
}

pub(super) struct Element {
    pub(super) name: String,
    pub(super) count: usize,
    pub(super) properties: Vec<Property>,
}

pub(super) struct Property {
    pub(super) name: String,
    pub(super) scalar: Scalar,
    /// For a list, the type of its length.
    pub(super) length: Option<Scalar>,
}

impl Header {
    pub(super) fn parse(text: &str) -> Parsed<Self> {
        let mut lines = (1..).zip(text.lines().map(str::trim));
        if lines.next() != Some((1, "ply")) {
            return Err(Diagnostic::new(
                "unsupported_format",
                "line 1: a PLY file begins with `ply`",
            )
            .remedy("is this the right file?"));
        }
        let mut header = Self::default();
        for (line, content) in lines {
            if content == "end_header" {
                header.line_count = line;
                return Ok(header);
            }
            header.take_line(content).ok_or_else(|| {
                Diagnostic::new(
                    "damaged_file",
                    format!("line {line}: {} does not belong in a PLY header", quoted(content)),
                )
                .remedy("export the mesh again")
            })?;
        }
        Err(Diagnostic::new("truncated_file", "the header is cut short, before `end_header`")
            .remedy("save or copy the file again"))
    }

    pub(super) fn count_of(&self, name: &str) -> usize {
        let element = self.elements.iter().find(|element| element.name == name);
        element.map_or(0, |element| element.count)
    }

    fn take_line(&mut self, line: &str) -> Option<()> {
        match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
            [] | ["comment" | "obj_info", ..] | ["format", "ascii", _] => {}
            ["format", order @ ("binary_little_endian" | "binary_big_endian"), _] => {
                self.is_binary = true;
                self.big_endian = order == "binary_big_endian";
            }
            ["element", name, count] => self.elements.push(Element {
                name: name.to_owned(),
                count: count.parse().ok()?,
                properties: Vec::new(),
            }),
            ["property", "list", length, scalar, name] => {
                self.add_property(name, scalar, Some(self.scalar(length)?))?;
            }
            ["property", scalar, name] => self.add_property(name, scalar, None)?,
            _ => return None,
        }
        Some(())
    }

    fn add_property(&mut self, name: &str, scalar: &str, length: Option<Scalar>) -> Option<()> {
        let property = Property { name: name.to_owned(), scalar: self.scalar(scalar)?, length };
        self.elements.last_mut()?.properties.push(property);
        Some(())
    }

    fn scalar(&self, name: &str) -> Option<Scalar> {
        let (kind, size) = match name {
            "char" | "int8" => (Kind::Signed, 1),
            "short" | "int16" => (Kind::Signed, 2),
            "int" | "int32" => (Kind::Signed, 4),
            "int64" => (Kind::Signed, 8),
            "uchar" | "uint8" => (Kind::Unsigned, 1),
            "ushort" | "uint16" => (Kind::Unsigned, 2),
            "uint" | "uint32" => (Kind::Unsigned, 4),
            "uint64" => (Kind::Unsigned, 8),
            "float" | "float32" => (Kind::Float, 4),
            "double" | "float64" => (Kind::Float, 8),
            _ => return None,
        };
        Some(Scalar { kind, size, big_endian: self.big_endian })
    }
}
