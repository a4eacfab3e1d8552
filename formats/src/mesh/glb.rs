//! Binary glTF: the triangles of its scene, each where its node puts it.

use glam::{DAffine3, Mat4};
use gltf::accessor::{Accessor, DataType, Dimensions};
use gltf::buffer::Source;
use gltf::mesh::{Mode, Primitive, Semantic};
use gltf::{Glb, json};
use msgeo_diagnostic::Diagnostic;

use super::{MAX_PARTS, MAX_VERTICES, Mesh, too_many_parts};
use crate::error::Parsed;

fn damaged(what: impl std::fmt::Display) -> Diagnostic {
    crate::error::damaged("GLB", what)
}

fn damaged_by(cause: impl std::error::Error + Send + Sync + 'static) -> Diagnostic {
    crate::error::damaged_by("GLB", cause)
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    // The crate trusts the header's length.
    let claimed =
        bytes.get(8..).and_then(<[u8]>::first_chunk).map(|it| u32::from_le_bytes(*it) as usize);
    if !claimed.is_some_and(|length| (20..=bytes.len()).contains(&length)) {
        return Err(damaged("it is not as long as it says"));
    }
    let Glb { json: text, bin, .. } = Glb::from_slice(bytes).map_err(damaged_by)?;
    let document = check(json::Root::from_slice(&text).map_err(damaged_by)?)?;
    let scene = document.default_scene().or(document.scenes().next());
    let mut pending =
        Vec::from_iter(scene.iter().flat_map(|it| it.nodes()).map(|it| (it, DAffine3::IDENTITY)));
    let (mut mesh, mut visited) = (Mesh::default(), 0);
    while let Some((node, outer)) = pending.pop() {
        let own = Mat4::from_cols_array_2d(&node.transform().matrix()).as_dmat4();
        let transform = outer * DAffine3::from_mat4(own);
        visited += node.children().len() + node.mesh().map_or(0, |it| it.primitives().len());
        if visited > MAX_PARTS {
            return Err(too_many_parts());
        }
        for primitive in node.mesh().iter().flat_map(|it| it.primitives()) {
            mesh.add_placed(
                &read_primitive(&primitive, bin.as_deref().unwrap_or_default())?,
                transform,
            )?;
        }
        pending.extend(node.children().map(|child| (child, transform)));
    }
    Ok(mesh)
}

/// Only geometry is read, so only it has to be valid.
fn check(mut root: json::Root) -> Parsed<gltf::Document> {
    let of_geometry =
        |name: &&String| ["draco", "meshopt", "instancing"].iter().any(|it| name.contains(it));
    if let Some(name) = root.extensions_required.iter().find(of_geometry) {
        return Err(Diagnostic::new(
            "unsupported_format",
            format!("{} is not supported", crate::error::quoted(name)),
        )
        .remedy("export the mesh without it"));
    }
    (root.extensions_required, root.animations) = Default::default();
    (root.materials, root.textures, root.images) = Default::default();
    for primitive in root.meshes.iter_mut().flat_map(|mesh| &mut mesh.primitives) {
        primitive.material = None;
        primitive
            .attributes
            .retain(|name, _| *name == json::validation::Checked::Valid(Semantic::Positions));
        // The crate looks this one up before it checks it.
        if primitive.attributes.values().any(|index| index.value() >= root.accessors.len()) {
            return Err(damaged("an accessor is missing"));
        }
    }
    gltf::Document::from_json(root).map_err(damaged_by)
}

fn read_primitive(primitive: &Primitive, bin: &[u8]) -> Parsed<Mesh> {
    let positions =
        primitive.get(&Semantic::Positions).ok_or_else(|| damaged("it has no positions"))?;
    if (positions.data_type(), positions.dimensions()) != (DataType::F32, Dimensions::Vec3) {
        return Err(Diagnostic::new("unsupported_format", "quantised positions are not supported")
            .remedy("export the mesh without compression"));
    }
    let position =
        |bytes: &[u8]| std::array::from_fn(|axis| f32::from_le_bytes(bytes.as_chunks().0[axis]));
    let vertices = Vec::from_iter(items(&positions, bin)?.map(position));
    let index =
        |bytes: &[u8]| bytes.iter().rev().fold(0, |index, &byte| index << 8 | u32::from(byte));
    let indices: Vec<u32> = match primitive.indices() {
        Some(indices) => items(&indices, bin)?.map(index).collect(),
        None => (0..vertices.len() as u32).collect(),
    };
    let threes = indices.windows(3);
    let triangles = match primitive.mode() {
        Mode::Triangles => indices.as_chunks().0.to_vec(),
        Mode::TriangleStrip => {
            threes.enumerate().map(|(at, it)| [it[0], it[1 + at % 2], it[2 - at % 2]]).collect()
        }
        Mode::TriangleFan => threes.map(|it| [indices[0], it[1], it[2]]).collect(),
        _ => Vec::new(),
    };
    Ok(Mesh { vertices, triangles })
}

/// The bytes of each item, once they are known to lie within the file.
fn items<'a>(
    accessor: &Accessor,
    bin: &'a [u8],
) -> Parsed<impl Iterator<Item = &'a [u8]> + use<'a>> {
    let is_plain = |view: &gltf::buffer::View| {
        matches!(view.buffer().source(), Source::Bin) && accessor.sparse().is_none()
    };
    let view = accessor.view().filter(is_plain).ok_or_else(|| {
        Diagnostic::new("unsupported_format", "sparse or external data are not supported")
            .remedy("export one plain .glb file")
    })?;
    let (size, count) = (accessor.size(), accessor.count());
    let stride = view.stride().unwrap_or(size).max(size);
    let bytes =
        bin.get(view.offset()..).and_then(|it| it.get(..view.length())?.get(accessor.offset()..));
    let holds_all =
        |bytes: &&[u8]| count <= MAX_VERTICES && count * stride + size <= bytes.len() + stride;
    let bytes = bytes.filter(holds_all).ok_or_else(|| damaged("an accessor runs past its data"))?;
    Ok(bytes.chunks(stride).take(count).map(move |item| &item[..size]))
}
