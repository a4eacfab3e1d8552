//! Files of voxels with no header.

use std::str::FromStr;

use msgeo_diagnostic::{Diagnostic, option, text};

use super::{Levels, Stack, voxel_count};
use crate::error::Parsed;
use crate::input::Input;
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

pub(super) fn read(input: Input, size: [usize; 3], RawType(scalar): RawType) -> Parsed<Stack> {
    let expected = voxel_count(size)? as u64 * scalar.size as u64;
    if expected != input.length {
        let [x, y, z] = size;
        return Err(Diagnostic::new(
            "shape_mismatch",
            format!(
                "the file has {} bytes, but {x} × {y} × {z} voxels of {} bits take {expected}",
                input.length,
                8 * scalar.size
            ),
        )
        .remedy(text!(
            "check {} and {}, and that the file is whole and has no header",
            option("shape"),
            option("dtype")
        )));
    }
    Ok(Stack::plain(size, Levels::read(input.reader, scalar, voxel_count(size)?)?))
}
