//! A mesh from its description.

use super::orient::Shells;
use super::{Mesh, bounding_box};
use crate::check::*;
use crate::description::{self, Unit};
use crate::error::{Result, brief};
use glam::{DAffine3, DVec3, Vec3};
use msgeo_diagnostic::Diagnostic;
use std::path::Path;
use std::sync::Arc;

/// A mesh as its file holds it.
struct MeshFile {
    file: msgeo_formats::mesh::Mesh,
    /// In metres, if the format states one.
    unit: Option<f64>,
    corners: [DVec3; 2],
}

/// Loads a mesh and applies a placement. It also returns the corners of its bounding box before
/// that placement.
pub(crate) fn load(
    table: &At<description::Mesh>,
    placement: DAffine3,
    must_close: bool,
) -> Result<(Arc<Mesh>, [[f64; 3]; 2])> {
    let entry = table.path();
    let (scope, path) = (entry.scope(), entry.file());
    let read = entry.load(
        "mesh",
        |_| "paths start at the scene file's folder",
        |path| {
            let (file, unit) = msgeo_formats::mesh::read_with_unit(path)?;
            let corners =
                bounding_box(file.vertices.iter().map(|&vertex| Vec3::from(vertex).as_dvec3()));
            Ok(MeshFile { file, unit, corners })
        },
    )?;
    let MeshFile { ref file, unit, corners: [low, high] } = *read;
    let (centre, scale) = match table.size() {
        Some(_) if table.value.scale.is_some() => {
            return Err(table.scale().fault(
                "`size` and `scale` cannot both be given",
                "give exactly one of: size, scale",
            ));
        }
        Some(size) => {
            (low.midpoint(high), scope.freeze(size.positive()?) / (high - low).max_element())
        }
        None => {
            let unit = unit.map_or(1.0, |metres| metres / scope.unit.get().metres());
            (DVec3::ZERO, scope.freeze(table.scale().positive()?) * unit)
        }
    };
    let is_scaled = table.value.size.is_some()
        || table.value.scale.is_some()
        || (placement.matrix3.determinant().abs() - 1.0).abs() > 1e-6;
    if msgeo_formats::extension(&path) == "glb" && !is_scaled && scope.unit.get().metres() != 1.0 {
        scope.warn(metres_taken_as(scope.unit.get(), entry.value));
    }
    let local = |corner: DVec3| (corner - centre) * scale;
    let crease = scope.freeze(table.crease().within(0.0, 180.0)?).to_radians();
    let crease = table.smooth().value.then_some(crease);
    let name = format!("{} {scale} {centre}", path.display());
    let mesh = scope.cache.get_or_compute(
        format!("placed {name} {placement} {crease:?} {must_close}"),
        || {
            let shells = Shells::new(
                file,
                |corner| placement.matrix3 * local(corner) + placement.translation,
                must_close,
            );
            let is_3mf = unit.is_some();
            Mesh::new(name, if is_3mf { shells.with_inserts() } else { shells }, crease).ok_or_else(
                || entry.fault("this mesh has no triangle with an area", "export it again"),
            )
        },
    )?;
    if must_close && mesh.open_edges > 0 {
        return Err(entry.fault(
            format!("this mesh is not closed: {} of its edges border holes too large to cover, so it has no inside", mesh.open_edges),
            "fill its holes in a mesh editor, or give it an opaque material and no fill",
        ).coded("open_mesh"));
    } else if mesh.covered_holes > 0 {
        let (file, count) = (entry.value.display(), mesh.covered_holes);
        let holes = if count == 1 {
            "a small hole, which is".into()
        } else {
            format!("{count} small holes, which are")
        };
        let message = format!("the mesh {file} is not closed: it has {holes} taken as covered");
        scope.warn(Diagnostic::new("mesh_holes_covered", message));
    }
    Ok((mesh, [local(low).into(), local(high).into()]))
}

/// Released scenes keep their geometry, so a glTF's metres cannot simply be converted.
fn metres_taken_as(unit: Unit, file: &Path) -> Diagnostic {
    let (file, name, scale) = (file.display(), unit.name(), brief(unit.metres().recip()));
    Diagnostic::new(
        "unit_assumed",
        format!("glTF is in metres, but the lengths in {file} are taken as {name}"),
    )
    .remedy(format!("give the mesh `scale = {scale}` to convert them, or `scale = 1` to keep them"))
}
