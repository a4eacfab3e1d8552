//! The tile of a field by example, as a safetensors file.
//!
//! Its one tensor, `distances`, holds bytes that are indexed (channel, z, y, x). The metadata's key
//! `msgeo_example` holds JSON: a `version` and a `crc32`.

use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, damaged, damaged_by};
use crate::{Error, Result, atomic, input, packed};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::Path;

const VERSION: u64 = 1;
const KEY: &str = "msgeo_example";
const TENSOR: &str = "distances";
const MAX_BYTES: u64 = 32 << 20;

/// A periodic block of coded distances.
#[derive(Clone, Debug, PartialEq)]
pub struct Example {
    size: [usize; 3],
    codes: Vec<u8>,
}

impl Example {
    /// The most codes, which leaves room in a device's buffer for a layer of padding.
    pub const MOST_CODES: usize = 24_000_000;
    /// The fewest voxels along a side.
    pub const SHORTEST_SIDE: usize = 4;

    /// Checks that the shape is (channel, z, y, x), with one channel or two, and fits the codes.
    pub fn new(shape: &[usize], codes: Vec<u8>) -> Parsed<Self> {
        let count = shape.iter().try_fold(1_usize, |count, side| count.checked_mul(*side));
        let fault = |what: String| {
            Diagnostic::new("shape_mismatch", what).remedy("give the tile that `fit` wrote")
        };
        match *shape {
            [1 | 2, z, y, x]
                if count == Some(codes.len()) && x.min(y).min(z) >= Self::SHORTEST_SIDE =>
            {
                let padded = shape[0] * (x + 1) * (y + 1) * (z + 1);
                if codes.len() > Self::MOST_CODES || padded > Self::MOST_CODES * 5 / 4 {
                    return Err(fault(format!("a tile of shape {shape:?} is too large")));
                }
                Ok(Self { size: [x, y, z], codes })
            }
            _ => Err(fault(format!(
                "a tile has one or two channels and three sides of {} or more, and not the shape {shape:?}",
                Self::SHORTEST_SIDE
            ))),
        }
    }

    /// The number of voxels along x, y and z.
    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    /// Each channel's codes in turn, with x varying fastest.
    pub fn codes(&self) -> &[u8] {
        &self.codes
    }

    /// One for each solid.
    pub fn channels(&self) -> usize {
        self.codes.len() / self.size.iter().product::<usize>()
    }

    fn shape(&self) -> Vec<usize> {
        vec![self.channels(), self.size[2], self.size[1], self.size[0]]
    }

    /// Of the shape too, since another one can fit the same codes.
    fn checksum(&self) -> u32 {
        let mut crc = flate2::Crc::new();
        self.shape().iter().for_each(|side| crc.update(&(*side as u32).to_le_bytes()));
        crc.update(&self.codes);
        crc.sum()
    }

    /// As a [packed] array, for a scene to hold.
    pub fn packed(&self) -> String {
        packed::of_bytes(&self.shape(), &self.codes)
    }

    /// The inverse of that.
    pub fn of_packed(text: &str) -> Result<Self> {
        let array = packed::to_array(text)?;
        let codes =
            array.data.iter().map(|it| Some(*it as u8).filter(|code| f64::from(*code) == *it));
        let not_bytes = || {
            Diagnostic::new("unsupported_format", "a tile holds whole numbers from 0 to 255")
                .remedy("give the tile that `fit` wrote")
        };
        let example = codes
            .collect::<Option<_>>()
            .ok_or_else(not_bytes)
            .and_then(|it| Self::new(&array.shape, it));
        example.map_err(|fault| Error::in_file(packed::NAME.as_ref(), fault))
    }
}

/// Reads a tile.
pub fn read(path: &Path) -> Result<Example> {
    input::parse(path, |input| parse(&input.into_bytes(MAX_BYTES)?))
}

fn label(bytes: &[u8]) -> Parsed<Value> {
    let remedy = "name the tile that `fit` wrote, or use the type \"volume\" for a scan";
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(|cause| {
        Diagnostic::new("damaged_file", "this is not a safetensors file, or not a whole one")
            .remedy(remedy)
            .caused_by(cause)
    })?;
    let text = header.metadata().as_ref().and_then(|keys| keys.get(KEY)).ok_or_else(|| {
        Diagnostic::new("unsupported_format", format!("its metadata has no `{KEY}` key"))
            .remedy(remedy)
    })?;
    serde_json::from_str(text).map_err(|it| damaged_by("tile", it))
}

fn parse(bytes: &[u8]) -> Parsed<Example> {
    let label = label(bytes)?;
    match label["version"].as_u64() {
        Some(1..=VERSION) => {}
        Some(newer @ 2..) => {
            return Err(Diagnostic::new(
                "newer_version",
                format!("this tile is of version {newer}"),
            )
            .remedy(format!("upgrade msgeo, which reads version {VERSION}")));
        }
        _ => return Err(damaged("tile", "it has no version")),
    }
    let file = SafeTensors::deserialize(bytes).map_err(|it| damaged_by("safetensors", it))?;
    let view = file.tensor(TENSOR).ok().filter(|view| view.dtype() == Dtype::U8);
    let view = view.ok_or_else(|| damaged("tile", format!("it has no bytes named `{TENSOR}`")))?;
    let example = Example::new(view.shape(), view.data().to_vec())?;
    if label["crc32"] != example.checksum() {
        return Err(damaged("tile", "its checksum is wrong"));
    }
    Ok(example)
}

/// Checks that [`write()`] could start, and that it would replace nothing but another tile.
pub fn check_output(path: &Path) -> Result<()> {
    if path.is_file() && input::parse(path, |it| label(&it.into_bytes(MAX_BYTES)?)).is_err() {
        let fault =
            Diagnostic::new("unusable_output", "a field by example would replace this other file");
        return Err(Error::in_file(path, fault.remedy("move it, or choose another output")));
    }
    atomic::check_writable(path)
}

/// Writes a tile, whole or not at all.
pub fn write(path: &Path, example: &Example) -> Result<()> {
    let label = json!({ "version": VERSION, "crc32": example.checksum() });
    let view =
        TensorView::new(Dtype::U8, example.shape(), &example.codes).expect("its shape was checked");
    let contents =
        safetensors::serialize([(TENSOR, view)], Some([(KEY.into(), label.to_string())].into()));
    atomic::write(path, |file| file.write_all(&contents.map_err(io::Error::other)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved() -> (Example, Vec<u8>) {
        let example = Example::new(&[2, 4, 5, 6], (0..240).collect()).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.safetensors");
        write(&path, &example).unwrap();
        check_output(&path).unwrap();
        (example, std::fs::read(path).unwrap())
    }

    #[test]
    fn a_tile_comes_back_from_its_file_and_from_text() {
        let (example, bytes) = saved();
        assert_eq!((example.size(), example.channels()), ([6, 5, 4], 2));
        assert_eq!(parse(&bytes).unwrap(), example);
        assert_eq!(Example::of_packed(&example.packed()).unwrap(), example);
        assert!(Example::of_packed(&packed::of_floats(&[1, 4, 4, 4], &[0.5; 64])).is_err());
        assert!(Example::of_packed(&packed::of_bytes(&[4, 4, 4], &[0; 64])).is_err());
    }

    #[test]
    fn damage_is_refused_or_changes_nothing() {
        let (example, bytes) = saved();
        for at in 0..bytes.len() {
            assert!(parse(&bytes[..at]).is_err());
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            assert!(parse(&flipped).map_or(true, |it| it == example), "{at}");
        }
        let at = bytes.windows(10).position(|it| it == b"version\\\":").unwrap();
        let mut newer = bytes;
        newer[at + 10] = b'2';
        assert_eq!(parse(&newer).unwrap_err().code(), "newer_version");
    }
}
