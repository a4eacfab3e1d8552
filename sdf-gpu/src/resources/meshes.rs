//! Meshes as shaders read them, under one BVH.

use super::wide_bvh::{LEAF, Primitive, WideBvh};
use crate::interface::Record;
use crate::interface::records::{CornerNormals, MeshesHeader, TriangleRecord};
use glam::DVec3;
use msgeo_scene::recorded::Mesh;
use std::sync::Arc;

/// Some meshes, ready for a device.
#[derive(Default)]
pub struct PackedMeshes {
    /// The buffer that shaders read.
    pub words: Arc<[u32]>,
    /// For an acceleration structure.
    pub triangles: Arc<[[f32; 9]]>,
    /// The most nodes on the way to a triangle.
    pub depth: usize,
    /// Whether some mesh has shading normals.
    pub has_normals: bool,
    /// Where each mesh is.
    pub(crate) starts: Vec<MeshStart>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct MeshStart {
    /// The root of the mesh's own BVH.
    pub(crate) root: u32,
    pub(crate) first_triangle: usize,
}

/// Each mesh comes with its object's index. There is at least one.
pub(crate) fn pack(meshes: &[(usize, Arc<Mesh>)]) -> PackedMeshes {
    let (mut nodes, mut faces, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    let (mut shading, mut roots, mut starts, mut depth) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for &(object, ref mesh) in meshes {
        let [low, high] = mesh.bounds().map(DVec3::from);
        let margin = low.abs().max(high.abs()).max_element() * 1e-6;
        let item = |(index, &[a, b, c]): (usize, &[DVec3; 3])| Primitive {
            corners: [a.min(b).min(c) - margin, a.max(b).max(c) + margin],
            child: LEAF | index as u32,
        };
        let mut items = Vec::from_iter((triangles.len()..).zip(mesh.triangles()).map(item));
        let tree = WideBvh::new(&mut items, nodes.len());
        nodes.extend(tree.nodes);
        let root = nodes.len() as u32 - 1;
        roots.push(Primitive { corners: tree.corners, child: root });
        starts.push(MeshStart { root, first_triangle: triangles.len() });
        depth = depth.max(tree.depth);
        for (index, &[a, b, c]) in mesh.triangles().iter().enumerate() {
            let normals = mesh.normals.get(index).map(|corners| {
                let [a, b, c] = corners.map(octahedral);
                shading.push(CornerNormals { a, b, c });
                shading.len() - 1
            });
            TriangleRecord { a, b, c, object, is_closed: mesh.open_edges == 0, normals }
                .pack(&mut faces);
            triangles.push(std::array::from_fn(|index| [a, b, c][index / 3][index % 3] as f32));
        }
    }
    if roots.len() > 1 {
        let top = WideBvh::new(&mut roots, nodes.len());
        nodes.extend(top.nodes);
        depth += top.depth;
    }
    let mut words = Vec::new();
    MeshesHeader { node_count: nodes.len() as u32, triangle_count: triangles.len() as u32 }
        .pack(&mut words);
    nodes.iter().for_each(|node| node.pack(&mut words));
    words.extend(faces);
    shading.iter().for_each(|normals| normals.pack(&mut words));
    PackedMeshes {
        words: words.into(),
        triangles: triangles.into(),
        depth,
        has_normals: !shading.is_empty(),
        starts,
    }
}

/// A unit vector as a point of an unfolded octahedron, in two signed 16-bit fractions.
fn octahedral(normal: DVec3) -> u32 {
    let DVec3 { x, y, z } = normal / normal.abs().element_sum();
    let flat =
        if z < 0.0 { [(1.0 - y.abs()).copysign(x), (1.0 - x.abs()).copysign(y)] } else { [x, y] };
    let [low, high] = flat.map(|part| u32::from((part * 32767.0).round() as i16 as u16));
    low | high << 16
}
