//! NRRD, with its data attached or in a file beside it.

use msgeo_diagnostic::Diagnostic;

use super::array::{Array, Axis, Shape};
use super::calibration::Spacing;
use super::payload::{Encoding, Fields, Payload, skip_lines, unsupported};
use super::{Selection, Stack};
use crate::error::Parsed;
use crate::input::Input;
use crate::scalar::Scalar;

pub(super) fn read(mut input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let fields = Fields::read(&mut input.reader, ':', str::is_empty)?;
    fields.required("sizes")?;
    let (sizes, mut notes) = (fields.numbers::<usize>("sizes")?, Vec::new());
    let words = |key| Vec::from_iter(fields.get(key).unwrap_or_default().split_whitespace());
    let directions = fields.get("spacedirections").unwrap_or_default().replace("none", "()");
    let vector =
        |text: &str| Vec::from_iter(text.split(['(', ',']).flat_map(|it| it.trim().parse::<f64>()));
    let vectors = Vec::from_iter(directions.split_terminator(')').map(vector));
    let lengths =
        Vec::from_iter(vectors.iter().map(|it| it.iter().map(|it| it * it).sum::<f64>().sqrt()));
    let spacings = fields.numbers::<f64>("spacings")?;
    let (mut spacing, mut directions) = (Spacing::default(), [[0.0; 3]; 3]);

    let (mut spatial, mut axes) = ([Axis::X, Axis::Y, Axis::Z].into_iter().enumerate(), Vec::new());
    for (index, &size) in sizes.iter().enumerate() {
        let kind = words("kinds")
            .get(index)
            .map(|it| it.to_lowercase())
            .filter(|it| !["???", "none"].contains(&&**it));
        let is_spare = sizes.len() == 4 && index == 0 && size <= 4;
        let axis = match kind.as_deref() {
            Some(kind) if kind.starts_with("rgb") => Axis::Colour,
            Some("time") => Axis::Frame,
            None if is_spare || lengths.get(index) == Some(&0.0) => Axis::Channel,
            None | Some("domain" | "space") => {
                spatial.next().map_or(Axis::Frame, |(place, axis)| {
                    spacing.sides[place] = lengths.get(index).or(spacings.get(index)).copied();
                    let parts =
                        directions[place].iter_mut().zip(vectors.get(index).into_iter().flatten());
                    parts.for_each(|(part, given)| *part = *given);
                    axis
                })
            }
            Some(_) => Axis::Channel,
        };
        axes.insert(0, (axis, size));
    }
    let units = fields.get("spaceunits").or(fields.get("units")).unwrap_or_default();
    let units = Vec::from_iter(units.split(['"', ' ']).filter(|unit| !unit.is_empty()));
    spacing.units = [0, 1, 2].map(|axis| units.get(axis).map(|unit| (*unit).into()));

    let (shape, name) = (Shape(axes), fields.required("type")?);
    let scalar = Scalar::named(name, fields.get("endian") == Some("big"))
        .ok_or_else(|| unsupported("type", name))?;
    if scalar.size > 1
        && fields.get("endian").is_none()
        && !fields.required("encoding")?.starts_with(['a', 't', 'A', 'T'])
    {
        notes.push(
            Diagnostic::new("levels_assumed", "it gives no byte order, so little-endian is taken")
                .remedy("add `endian: little` or `endian: big` to its header"),
        );
    }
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
    let pass = |input: &mut Input| skip_lines(&mut input.reader, lines);
    let (levels, files) = match fields.get("datafile") {
        Some(name) => payload.read_beside(&input.path, name, pass)?,
        None => (pass(&mut input).and_then(|()| payload.read(input))?, Vec::new()),
    };
    Array { shape, levels, spacing: spacing.along(directions), notes, files }.into_stack(selection)
}
