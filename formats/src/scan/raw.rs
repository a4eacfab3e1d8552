//! Files of voxels with no header, or with one that is skipped.

use std::io::{Seek, SeekFrom};
use std::str::FromStr;

use msgeo_diagnostic::{Diagnostic, option, setting, text};

use super::{Levels, Stack, voxel_count};
use crate::error::Parsed;
use crate::input::{Input, unreadable};
use crate::scalar::{Kind, Scalar};

/// The type of a raw file's voxels, parsed from a name such as `u8`, `uint16`, `i16be` or `f32`.
/// It is little-endian unless the name ends in `be`.
#[derive(Clone, Copy, Debug)]
pub struct RawType(pub(super) Scalar);

impl Default for RawType {
    fn default() -> Self {
        Self(Scalar { kind: Kind::Unsigned, size: 1, big_endian: false })
    }
}

impl FromStr for RawType {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const HELP: &str =
            "use u8, i8, u16, i16, u32, i32, f32 or f64, and add `be` for big-endian, as in u16be";
        let text = text.trim().to_lowercase();
        let name = text.strip_suffix("be").or(text.strip_suffix("le")).unwrap_or(&text);
        let (kind, bits) = name.split_at(name.find(char::is_numeric).ok_or(HELP)?);
        let kind = match (kind, bits) {
            ("u" | "uint", "8" | "16" | "32" | "64") => Kind::Unsigned,
            ("i" | "int", "8" | "16" | "32" | "64") => Kind::Signed,
            ("f" | "float", "16" | "32" | "64") => Kind::Float,
            _ => return Err(HELP),
        };
        let size = bits.parse::<usize>().map_err(|_| HELP)? / 8;
        Ok(Self(Scalar { kind, size, big_endian: text.ends_with("be") }))
    }
}

/// With no `offset`, the voxels must be the whole file.
pub(super) fn read(
    mut input: Input,
    offset: Option<u64>,
    size: [usize; 3],
    RawType(scalar): RawType,
) -> Parsed<Stack> {
    let ([x, y, z], count, start) = (size, voxel_count(size)?, offset.unwrap_or(0));
    let (expected, left) = (count as u64 * scalar.size as u64, input.length.saturating_sub(start));
    if expected > left || (expected < left && offset.is_none()) {
        let after = offset.map(|offset| format!(" after the first {offset}")).unwrap_or_default();
        let message = format!(
            "the file has {left} bytes{after}, but {x} × {y} × {z} voxels of {} bits take {expected}",
            8 * scalar.size
        );
        let fault = Diagnostic::new("shape_mismatch", message).remedy(text!(
            "check {} and {}",
            option("shape"),
            option("dtype")
        ));
        return Err(match input.length.checked_sub(expected) {
            Some(rest) => fault.remedy_after(
                ", or ",
                text!("give {} if the rest is a header", setting("offset", rest)),
            ),
            None => fault.remedy_after(", and ", "that the file is whole"),
        });
    }
    input.reader.seek(SeekFrom::Start(start)).map_err(unreadable)?;
    let notes = Vec::from_iter((left > expected).then(|| {
        Diagnostic::new(
            "data_left_out",
            format!("{} bytes after the voxels are left out", left - expected),
        )
        .remedy(text!(
            "check {}, {} and {}",
            option("shape"),
            option("dtype"),
            option("offset")
        ))
    }));
    let stack = Stack::plain(size, Levels::read(input.reader, scalar, count)?);
    Ok(Stack { notes, files: vec![input.path], ..stack })
}
