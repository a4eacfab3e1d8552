//! A PNG file as one slice. Its levels are kept as stored, and not made linear.

use png::BitDepth;

use super::{Levels, Stack, voxel_count};
use crate::error::Parsed;
use crate::input::Input;
use crate::picture::read_png_samples;
use crate::scalar::{Kind, Scalar};

pub(super) fn read(input: Input) -> Parsed<Stack> {
    let (frame, bytes) = read_png_samples(input)?;
    let size = [frame.width as usize, frame.height as usize, 1];
    let sample_size = if frame.bit_depth == BitDepth::Sixteen { 2 } else { 1 };
    let scalar = Scalar { kind: Kind::Unsigned, size: sample_size, big_endian: true };
    let mut levels = Levels::with_room_for(scalar, voxel_count(size)?)?;
    levels.push_pixels(&bytes, scalar, frame.color_type.samples());
    Ok(Stack::plain(size, levels))
}
