//! 3MF: the objects of its build, each where its item and components put it.

use std::collections::HashMap;
use std::io::{BufReader, Read, Seek};
use std::str::FromStr;

use glam::DAffine3;
use msgeo_diagnostic::Diagnostic;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{MAX_FILE_BYTES, MAX_PARTS, Mesh, check_triangle_count, not_a_number, too_many_parts};
use crate::error::{Parsed, quoted};
use crate::input::Input;

const UNITS: [(&str, f64); 6] = [
    ("micron", 1e-6),
    ("millimeter", 1e-3),
    ("centimeter", 1e-2),
    ("inch", 0.0254),
    ("foot", 0.3048),
    ("meter", 1.0),
];

/// A use of an object, which the production extension may put in another of the package's files.
#[derive(Clone)]
struct Placed {
    file: String,
    id: u32,
    transform: DAffine3,
}

#[derive(Default)]
struct Model {
    unit: f64,
    objects: HashMap<u32, (Mesh, Vec<Placed>)>,
    build: Vec<Placed>,
}

fn damaged(what: impl std::fmt::Display) -> Diagnostic {
    crate::error::damaged("3MF", what)
}

fn damaged_by(cause: impl std::error::Error + Send + Sync + 'static) -> Diagnostic {
    crate::error::damaged_by("3MF", cause)
}

pub(super) fn read(input: Input, unit: &mut Option<f64>) -> Parsed<Mesh> {
    let (mut package, mut root) = (ZipArchive::new(input.reader).map_err(damaged_by)?, None);
    each_element(&mut package, "_rels/.rels", |element| {
        if attribute(element, "Type")?.is_some_and(|kind| kind.ends_with("/3dmodel")) {
            root = attribute(element, "Target")?;
        }
        Ok(())
    })?;
    let root = root.ok_or_else(|| damaged("it names no model"))?;
    let mut model = read_model(&mut package, &root)?;
    *unit = Some(model.unit);
    let (mut pending, mut models) =
        (std::mem::take(&mut model.build), HashMap::from([(root, model)]));
    let (mut mesh, mut visited) = (Mesh::default(), 0);
    while let Some(Placed { file, id, transform }) = pending.pop() {
        if !models.contains_key(&file) {
            models.insert(file.clone(), read_model(&mut package, &file)?);
        }
        let (own, components) = models[&file]
            .objects
            .get(&id)
            .ok_or_else(|| damaged(format!("object {id} is missing")))?;
        visited += components.len();
        if visited > MAX_PARTS {
            return Err(too_many_parts());
        }
        mesh.add_placed(own, transform)?;
        pending.extend(
            components
                .iter()
                .map(|it| Placed { transform: transform * it.transform, ..it.clone() }),
        );
    }
    Ok(mesh)
}

fn read_model(package: &mut ZipArchive<impl Read + Seek>, file: &str) -> Parsed<Model> {
    let (mut model, mut id) = (Model::default(), 0);
    each_element(package, file, |element| {
        let (mesh, components) = model.objects.entry(id).or_default();
        match element.local_name().as_ref() {
            b"model" => {
                let name = attribute(element, "unit")?.unwrap_or("millimeter".into());
                let unit = UNITS.iter().find(|unit| unit.0 == name);
                model.unit =
                    unit.ok_or_else(|| damaged(format!("{} is no unit", quoted(&name))))?.1;
            }
            b"object" => [id] = numbers(element, ["id"])?,
            b"vertex" => mesh.add_vertex(numbers(element, ["x", "y", "z"])?)?,
            b"triangle" => {
                mesh.triangles.push(numbers(element, ["v1", "v2", "v3"])?);
                check_triangle_count(mesh.triangles.len())?;
            }
            b"component" => components.push(placed(element, file)?),
            b"item" => model.build.push(placed(element, file)?),
            b"beamlattice" => {
                return Err(Diagnostic::new(
                    "unsupported_format",
                    "beam lattices are not supported",
                )
                .remedy("export triangles"));
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(model)
}

fn placed(element: &BytesStart, file: &str) -> Parsed<Placed> {
    let transform = attribute(element, "transform")?.map_or(Ok(DAffine3::IDENTITY), |text| {
        let entries =
            text.split_ascii_whitespace().map(|word| word.parse().map_err(|_| not_a_number(word)));
        let entries = entries.collect::<Parsed<Vec<f64>>>()?.try_into();
        entries
            .map(|it| DAffine3::from_cols_array(&it))
            .map_err(|_| damaged("a transform needs 12 numbers"))
    })?;
    let [id] = numbers(element, ["objectid"])?;
    Ok(Placed { file: attribute(element, "path")?.unwrap_or(file.into()), id, transform })
}

fn each_element(
    package: &mut ZipArchive<impl Read + Seek>,
    file: &str,
    mut visit: impl FnMut(&BytesStart) -> Parsed<()>,
) -> Parsed<()> {
    let entry = package
        .by_name(file.trim_start_matches('/'))
        .map_err(|error| damaged(format!("{file}: {error}")).caused_by(error))?;
    let (mut reader, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(entry.take(MAX_FILE_BYTES))), Vec::new());
    loop {
        buffer.clear();
        let outcome = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => visit(&element),
            Ok(Event::Eof) => return Ok(()),
            other => other.map(drop).map_err(damaged_by),
        };
        outcome.map_err(|fault| {
            fault.at(format!("{}, byte {}", quoted(file), reader.buffer_position()))
        })?;
    }
}

/// By its name without a prefix.
fn attribute(element: &BytesStart, name: &str) -> Parsed<Option<String>> {
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(damaged_by)?;
        if attribute.key.local_name().as_ref() == name.as_bytes() {
            return Ok(Some(String::from_utf8_lossy(&attribute.value).trim().into()));
        }
    }
    Ok(None)
}

fn numbers<T: FromStr + Default + Copy, const N: usize>(
    element: &BytesStart,
    names: [&str; N],
) -> Parsed<[T; N]> {
    let mut numbers = [T::default(); N];
    for (number, name) in numbers.iter_mut().zip(names) {
        let text = attribute(element, name)?
            .ok_or_else(|| damaged(format!("an element has no {name}")))?;
        *number = text.parse().map_err(|_| not_a_number(&text))?;
    }
    Ok(numbers)
}
