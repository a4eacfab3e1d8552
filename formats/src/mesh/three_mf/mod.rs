//! 3MF: the objects of its build, each where its item and components put it, and
//! without what a slicer cuts from it.

mod cut;
mod package;
mod slicer;

use std::collections::HashMap;
use std::io::{Read, Seek};

use glam::DAffine3;
use msgeo_diagnostic::Diagnostic;
use quick_xml::events::BytesStart;
use zip::ZipArchive;

use super::{MAX_PARTS, Mesh, check_triangle_count, not_a_number, too_many_parts};
use crate::error::{Parsed, quoted};
use crate::input::Input;
use package::{attribute, damaged, damaged_by, each_element, numbers};
use slicer::{Part, Role};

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
    role: Role,
}

#[derive(Default)]
struct Object {
    /// Its own triangles, which are one solid piece unless a slicer has divided them.
    pieces: Vec<(Role, Mesh)>,
    components: Vec<Placed>,
    is_modifier: bool,
}

impl Object {
    fn divide(&mut self, parts: &[Part]) -> Parsed<()> {
        let mut unused = Vec::from_iter(parts);
        for component in &mut self.components {
            // Two components may be the same object, in different roles.
            if let Some(index) = unused.iter().position(|it| it.component == Some(component.id)) {
                component.role = unused.remove(index).role;
            }
        }
        let ranges =
            Vec::from_iter(parts.iter().flat_map(|it| Some((it.role, it.triangles.clone()?))));
        let Some((_, whole)) = self.pieces.pop_if(|_| !ranges.is_empty()) else { return Ok(()) };
        let mut count = 0;
        for (role, range) in ranges {
            let triangles = whole
                .triangles
                .get(range)
                .ok_or_else(|| damaged("a part has triangles that its object lacks"))?;
            count += triangles.len();
            check_triangle_count(count)?;
            let corner = |index: &u32| whole.vertices.get(*index as usize).copied();
            let vertices = triangles.as_flattened().iter().map(corner).collect::<Option<_>>();
            let vertices = vertices
                .ok_or_else(|| damaged("a triangle uses a vertex that its object lacks"))?;
            let triangles = (0..triangles.len() as u32)
                .map(|it| [0, 1, 2].map(|corner| 3 * it + corner))
                .collect();
            self.pieces.push((role, Mesh { vertices, triangles }));
        }
        Ok(())
    }
}

#[derive(Default)]
struct Model {
    unit: f64,
    objects: HashMap<u32, Object>,
    build: Vec<Placed>,
}

pub(super) fn read(input: Input, unit: &mut Option<f64>) -> Parsed<Mesh> {
    let (mut package, mut root) = (ZipArchive::new(input.reader).map_err(damaged_by)?, None);
    each_element(&mut package, "_rels/.rels", |element, _| {
        if attribute(element, "Type")?.is_some_and(|kind| kind.ends_with("/3dmodel")) {
            root = attribute(element, "Target")?;
        }
        Ok(())
    })?;
    let root = root.ok_or_else(|| damaged("it names no model"))?;
    let mut model = read_model(&mut package, &root)?;
    *unit = Some(model.unit);
    for (id, parts) in slicer::parts(&mut package)? {
        model.objects.get_mut(&id).map(|object| object.divide(&parts)).transpose()?;
    }
    // A project whose objects are all switched off can only have been given for their shapes.
    if model.build.iter().all(|item| item.role == Role::Setting) {
        model.build.iter_mut().for_each(|item| item.role = Role::Solid);
    }
    let (build, mut models) = (std::mem::take(&mut model.build), HashMap::from([(root, model)]));
    let (mut mesh, mut visited, mut is_cut) = (Mesh::default(), 0, false);
    for item in build.into_iter().rev() {
        // They are gathered from the last to the first.
        let (mut pending, mut pieces, mut triangles) =
            (vec![item], Vec::new(), mesh.triangles.len());
        while let Some(Placed { file, id, transform, role }) = pending.pop() {
            if !models.contains_key(&file) {
                models.insert(file.clone(), read_model(&mut package, &file)?);
            }
            let object = models[&file]
                .objects
                .get(&id)
                .ok_or_else(|| damaged(format!("object {id} is missing")))?;
            visited += object.components.len() + object.pieces.len().saturating_sub(1);
            if visited > MAX_PARTS {
                return Err(too_many_parts());
            } else if role == Role::Setting || object.is_modifier {
                continue;
            }
            let within = |own: Role| if own == Role::Solid { role } else { own };
            for (own, piece) in object.pieces.iter().rev().filter(|it| it.0 != Role::Setting) {
                let mut placed = Mesh::default();
                triangles += piece.triangles.len();
                check_triangle_count(triangles)?;
                placed.add_placed(piece, transform)?;
                pieces.push((within(*own), placed));
            }
            let placed = |it: &Placed| Placed {
                transform: transform * it.transform,
                role: within(it.role),
                ..it.clone()
            };
            pending.extend(object.components.iter().map(placed));
        }
        pieces.reverse();
        is_cut |= pieces.iter().any(|it| it.0 == Role::Negative);
        cut::solids(pieces)?
            .iter()
            .try_for_each(|solid| mesh.add_placed(solid, DAffine3::IDENTITY))?;
    }
    if is_cut && mesh.triangles.is_empty() {
        return Err(Diagnostic::new("no_data", "its negative parts leave nothing")
            .remedy("check the parts' types in the slicer"));
    }
    Ok(mesh)
}

fn read_model(package: &mut ZipArchive<impl Read + Seek>, file: &str) -> Parsed<Model> {
    let (mut model, mut id) = (Model::default(), 0);
    each_element(package, file, |element, text| {
        let Object { pieces, components, is_modifier } = model.objects.entry(id).or_default();
        if matches!(element.local_name().as_ref(), b"vertex" | b"triangle") && pieces.is_empty() {
            pieces.push(Default::default());
        }
        match element.local_name().as_ref() {
            b"model" => {
                let name = attribute(element, "unit")?.unwrap_or("millimeter".into());
                let unit = UNITS.iter().find(|unit| unit.0 == name);
                model.unit =
                    unit.ok_or_else(|| damaged(format!("{} is no unit", quoted(&name))))?.1;
            }
            b"object" => [id] = numbers(element, ["id"])?,
            b"vertex" => pieces[0].1.add_vertex(numbers(element, ["x", "y", "z"])?)?,
            b"triangle" => {
                pieces[0].1.triangles.push(numbers(element, ["v1", "v2", "v3"])?);
                check_triangle_count(pieces[0].1.triangles.len())?;
            }
            b"metadata" if text.eq_ignore_ascii_case(b"true") && model.build.is_empty() => {
                *is_modifier |=
                    attribute(element, "name")?.is_some_and(|it| slicer::is_cura_modifier(&it));
            }
            b"component" => components.push(placed(element, file)?),
            b"item" => {
                let is_printed = attribute(element, "printable")?.is_none_or(|it| it != "0");
                let role = if is_printed { Role::Solid } else { Role::Setting };
                model.build.push(Placed { role, ..placed(element, file)? });
            }
            b"beamlattice" | b"booleanshape" => {
                return Err(Diagnostic::new(
                    "unsupported_format",
                    "beam lattices and boolean shapes are not supported",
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
    Ok(Placed {
        file: attribute(element, "path")?.unwrap_or(file.into()),
        id,
        transform,
        role: Role::Solid,
    })
}
