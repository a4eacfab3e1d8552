//! A PNG, JPEG or BMP file as one slice. Its levels are kept as stored, and not made linear.

use super::array::{Array, Axis, Shape};
use super::{Levels, Selection, Stack};
use crate::error::Parsed;
use crate::raster::Raster;
use crate::scalar::{Kind, Scalar};

pub(super) fn stack(picture: Raster, selection: &mut Selection) -> Parsed<Stack> {
    let shape =
        Shape::of_pixels([picture.width, picture.height, 1], (Axis::Colour, picture.samples));
    let scalar = Scalar { kind: Kind::Unsigned, size: picture.sample_size, big_endian: true };
    let levels = Levels::read(&picture.bytes[..], scalar, shape.count()?)?;
    Array::plain(shape, levels).into_stack(selection)
}
