//! NRRD, with its data attached or in a file beside it.

use super::array::{Array, Axis, Shape};
use super::payload::{Encoding, Fields, Payload, skip_lines, unsupported};
use super::{Calibration, Selection, Stack};
use crate::error::Parsed;
use crate::input::Input;
use crate::scalar::Scalar;

pub(super) fn read(mut input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let fields = Fields::read(&mut input.reader, ':', str::is_empty)?;
    fields.required("sizes")?;
    let (sizes, mut notes) = (fields.numbers::<usize>("sizes")?, Vec::new());
    let words = |key| Vec::from_iter(fields.get(key).unwrap_or_default().split_whitespace());
    let directions = fields.get("spacedirections").unwrap_or_default().replace("none", "()");
    let length = |vector: &str| {
        vector
            .split(['(', ','])
            .flat_map(|it| it.trim().parse::<f64>())
            .map(|it| it * it)
            .sum::<f64>()
            .sqrt()
    };
    let (directions, spacings) = (
        Vec::from_iter(directions.split_terminator(')').map(length)),
        fields.numbers::<f64>("spacings")?,
    );

    let (mut spatial, mut sides, mut axes) =
        ([Axis::X, Axis::Y, Axis::Z].into_iter(), Vec::new(), Vec::new());
    for (index, &size) in sizes.iter().enumerate() {
        let kind = words("kinds")
            .get(index)
            .map(|it| it.to_lowercase())
            .filter(|it| !["???", "none"].contains(&&**it));
        let is_spare = sizes.len() == 4 && index == 0 && size <= 4;
        let axis = match kind.as_deref() {
            Some(kind) if kind.starts_with("rgb") => Axis::Colour,
            Some("time") => Axis::Frame,
            None if is_spare || directions.get(index) == Some(&0.0) => Axis::Channel,
            None | Some("domain" | "space") => {
                sides.push(directions.get(index).or(spacings.get(index)).copied());
                spatial.next().unwrap_or(Axis::Frame)
            }
            Some(_) => Axis::Channel,
        };
        axes.insert(0, (axis, size));
    }
    let units = fields.get("spaceunits").or(fields.get("units")).unwrap_or_default();
    let units = Vec::from_iter(units.split(['"', ' ']).filter(|unit| !unit.is_empty()));
    let calibration = Calibration::new(
        [0, 1, 2].map(|axis| *sides.get(axis)?),
        [0, 1, 2].map(|axis| units.get(axis).copied()),
        &mut notes,
    );

    let (shape, name) = (Shape(axes), fields.required("type")?);
    let scalar = Scalar::named(name, fields.get("endian") == Some("big"))
        .ok_or_else(|| unsupported("type", name))?;
    let encoding = match &*fields.required("encoding")?.to_lowercase() {
        "raw" => Encoding::Raw,
        "gzip" | "gz" => Encoding::Deflate,
        "ascii" | "text" | "txt" => Encoding::Text,
        other => return Err(unsupported("encoding", other)),
    };
    let skip =
        fields.numbers::<i64>("byteskip")?.first().map_or(Some(0), |&skip| skip.try_into().ok());
    let (payload, lines) = (
        Payload { scalar, count: shape.count()?, encoding, skip },
        fields.numbers("lineskip")?.pop().unwrap_or(0),
    );
    let levels = match fields.get("datafile") {
        Some(name) => payload.read_beside(&input.path, name, lines)?,
        None => skip_lines(&mut input.reader, lines).and_then(|()| payload.read(input))?,
    };
    Array { shape, levels, calibration, notes }.into_stack(selection)
}
