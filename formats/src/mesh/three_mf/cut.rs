//! Subtracts a slicer's negative parts from the solid ones.

use manifold_rust::manifold::Manifold;
use manifold_rust::types::{BooleanEngine, Error, MeshGL};
use msgeo_diagnostic::Diagnostic;

use super::slicer::Role;
use crate::error::Parsed;
use crate::mesh::{Mesh, merge_equal_vertices};

/// What is left of each solid part of one object. As in a slicer, a negative part cuts only those
/// that are listed before it, unless there are none.
pub(super) fn solids(mut parts: Vec<(Role, Mesh)>) -> Parsed<Vec<Mesh>> {
    let leading = parts.iter().take_while(|it| it.0 == Role::Negative).count();
    parts.rotate_left(leading);
    let (mut cutters, mut solids) = (Vec::new(), Vec::new());
    for (role, mesh) in parts.into_iter().rev() {
        if role == Role::Negative {
            cutters.push(closed(&mesh)?);
        } else if cutters.is_empty() {
            solids.push(mesh);
        } else {
            let cut =
                |left: Manifold, cutter| left.difference_with_engine(cutter, BooleanEngine::Auto);
            let left = checked(cutters.iter().fold(closed(&mesh)?, cut))?.get_mesh_gl(-1);
            let vertices = left.vert_properties.as_chunks().0.to_vec();
            solids.push(Mesh { vertices, triangles: left.tri_verts.as_chunks().0.to_vec() });
        }
    }
    Ok(solids)
}

fn closed(mesh: &Mesh) -> Parsed<Manifold> {
    let Mesh { vertices, mut triangles } = merge_equal_vertices(mesh);
    let corner = |index: u32| glam::Vec3::from(vertices[index as usize]).as_dvec3();
    let volume: f64 =
        triangles.iter().map(|it| corner(it[0]).dot(corner(it[1]).cross(corner(it[2])))).sum();
    if volume < 0.0 {
        triangles.iter_mut().for_each(|triangle| triangle.reverse());
    }
    let (vert_properties, tri_verts) = (vertices.into_flattened(), triangles.into_flattened());
    checked(Manifold::from_mesh_gl_robust(&MeshGL {
        num_prop: 3,
        vert_properties,
        tri_verts,
        ..MeshGL::default()
    }))
}

fn checked(solid: Manifold) -> Parsed<Manifold> {
    match solid.status() {
        Error::NoError => Ok(solid),
        _ => Err(Diagnostic::new(
            "open_mesh",
            "a negative part, or a part that it cuts, is not a closed mesh",
        )
        .remedy("repair it in the slicer, or export the object from there as STL")),
    }
}
