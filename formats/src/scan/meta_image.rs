//! MetaImage: `.mha`, or `.mhd` with its data beside it.

use std::io::{Seek, SeekFrom};

use super::array::{Array, Axis, Shape};
use super::calibration::Spacing;
use super::payload::{Encoding, Fields, Payload, unsupported};
use super::{Selection, Stack};
use crate::error::Parsed;
use crate::input::{Input, unreadable};
use crate::scalar::Scalar;

pub(super) fn read(mut input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let fields = Fields::read(&mut input.reader, '=', |line| {
        line.to_lowercase().starts_with("elementdatafile")
    })?;
    let flag = |key| fields.get(key).map(|value| value.starts_with(['T', 't', '1']));
    fields.required("dimsize")?;
    let names = [Axis::X, Axis::Y, Axis::Z].into_iter().chain(std::iter::repeat(Axis::Frame));
    let channels = (Axis::Channel, fields.numbers("elementnumberofchannels")?.pop().unwrap_or(1));
    let mut shape =
        Shape([channels].into_iter().chain(names.zip(fields.numbers("dimsize")?)).collect());
    shape.0.reverse();

    let (name, is_big) = (
        fields.required("elementtype")?,
        flag("binarydatabyteordermsb").or(flag("elementbyteordermsb")),
    );
    let scalar = Scalar::named(
        name.trim_start_matches("MET_").trim_end_matches("_ARRAY"),
        is_big == Some(true),
    );
    let encoding = match (flag("binarydata"), flag("compresseddata")) {
        (Some(false), _) => Encoding::Text,
        (_, Some(true)) => Encoding::Deflate,
        _ => Encoding::Raw,
    };
    // Unlike NRRD's, this header's size counts from the start of the file, before any inflating.
    let start =
        fields.numbers::<i64>("headersize")?.first().map_or(Some(0), |&it| u64::try_from(it).ok());
    let pass = |Input { reader, .. }: &mut Input| {
        let here = reader.stream_position().map_err(unreadable)?;
        reader.seek(SeekFrom::Start(here.max(start.unwrap_or(0)))).map(drop).map_err(unreadable)
    };
    let payload = Payload {
        scalar: scalar.ok_or_else(|| unsupported("type", name))?,
        count: shape.count()?,
        encoding,
        skip: start.map(|_| 0),
    };
    let (levels, files) = match fields.required("elementdatafile")? {
        name if name.eq_ignore_ascii_case("local") => {
            (pass(&mut input).and_then(|()| payload.read(input))?, Vec::new())
        }
        name => payload.read_beside(&input.path, name, pass)?,
    };
    let sides = fields.numbers(if fields.get("elementspacing").is_some() {
        "elementspacing"
    } else {
        "elementsize"
    })?;
    let key = ["transformmatrix", "rotation", "orientation"]
        .into_iter()
        .find(|it| fields.get(it).is_some());
    let matrix = key.and_then(|key| fields.numbers::<f64>(key).ok()).unwrap_or_default();
    // Each row is the direction of one axis.
    let rank = matrix.len().isqrt();
    let entry = |axis: usize, part: usize| {
        if axis.max(part) < rank { matrix[axis * rank + part] } else { 0.0 }
    };
    let spacing =
        Spacing::of(&sides).along([0, 1, 2].map(|axis| [0, 1, 2].map(|part| entry(axis, part))));
    Array { spacing, files, ..Array::plain(shape, levels) }.into_stack(selection)
}
