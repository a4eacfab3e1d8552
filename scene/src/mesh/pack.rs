//! Lays out meshes as `mesh.glsl` reads them.

use super::bvh::around;
use super::wide::{Item, LEAF, WideBvh};
use super::{Mesh, normals};
use glam::DVec3;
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
    /// Each mesh's own root, and its first triangle.
    pub(crate) starts: Vec<[usize; 2]>,
}

/// Each mesh comes with its object's index. There is at least one.
pub(crate) fn pack(meshes: &[(u32, &Mesh)]) -> PackedMeshes {
    let quad = |v: DVec3, last: usize| {
        let [x, y, z] = v.as_vec3().to_array().map(f32::to_bits);
        [x, y, z, last as u32]
    };
    let (mut nodes, mut faces, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    let (mut shading, mut roots, mut starts, mut depth) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for &(object, mesh) in meshes {
        let margin = mesh.nodes[0].low.abs().max(mesh.nodes[0].high.abs()).max_element() * 1e-6;
        let item = |(index, triangle): (usize, &[DVec3; 3])| {
            let [low, high] = around(triangle.iter().copied());
            Item { corners: [low - margin, high + margin], child: LEAF | index as u32 }
        };
        let mut items = Vec::from_iter((triangles.len()..).zip(mesh.triangles()).map(item));
        let tree = WideBvh::new(&mut items, nodes.len());
        nodes.extend(tree.nodes);
        roots.push(Item { corners: tree.corners, child: nodes.len() as u32 - 1 });
        starts.push([nodes.len() - 1, triangles.len()]);
        depth = depth.max(tree.depth);
        for (index, &[a, b, c]) in mesh.triangles().iter().enumerate() {
            shading.extend(mesh.normals.get(index).map(|corners| {
                let [a, b, c] = corners.map(normals::packed);
                [a, b, c, 0]
            }));
            faces.extend([
                quad(a, object as usize),
                quad(b, usize::from(mesh.open_edges == 0)),
                quad(c, if mesh.is_smooth() { shading.len() } else { 0 }),
            ]);
            triangles.push(std::array::from_fn(|index| [a, b, c][index / 3][index % 3] as f32));
        }
    }
    if roots.len() > 1 {
        let top = WideBvh::new(&mut roots, nodes.len());
        nodes.extend(top.nodes);
        depth += top.depth;
    }
    let header = [[nodes.len() as u32, triangles.len() as u32, 0, 0]];
    let words = [&header[..], nodes.as_flattened(), &faces, &shading].concat().into_flattened();
    PackedMeshes { words: words.into(), triangles: triangles.into(), depth, starts }
}
