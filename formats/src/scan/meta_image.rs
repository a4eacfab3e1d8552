//! MetaImage: `.mha`, or `.mhd` with its data beside it.

use super::array::{Array, Axis, Shape};
use super::payload::{Encoding, Fields, Payload, unsupported};
use super::{Calibration, Selection, Stack};
use crate::error::Parsed;
use crate::input::Input;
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
    let skip =
        fields.numbers::<i64>("headersize")?.first().map_or(Some(0), |&skip| skip.try_into().ok());
    let payload = Payload {
        scalar: scalar.ok_or_else(|| unsupported("type", name))?,
        count: shape.count()?,
        encoding,
        skip,
    };
    let levels = match fields.required("elementdatafile")? {
        name if name.eq_ignore_ascii_case("local") => payload.read(input)?,
        name => payload.read_beside(&input.path, name, 0)?,
    };
    let sides = fields.numbers(if fields.get("elementspacing").is_some() {
        "elementspacing"
    } else {
        "elementsize"
    })?;
    let mut notes = Vec::new();
    let calibration =
        Calibration::new([0, 1, 2].map(|axis| sides.get(axis).copied()), [None; 3], &mut notes);
    Array { shape, levels, calibration, notes }.into_stack(selection)
}
