use std::io::{Cursor, Write};

use msgeo_formats::Result;
use msgeo_formats::mesh::{self, Mesh};
use zip::write::SimpleFileOptions;

use crate::{Scratch, assert_refused, survive_damage};

const CORNERS: [[f32; 3]; 3] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
const OBJ_VERTICES: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";
const STL_BODY: &str = "solid a vertex\r\nfacet normal 0 0 1\r\nouter loop\r\nvertex 0 0 \
                        0\r\nvertex 1 0 0\r\nvertex 0 1 0\r\nendloop\r\nendfacet\r\nendsolid\r\n";

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Mesh> {
    mesh::read(&Scratch::new().file(name, bytes))
}

fn binary_stl(count: u32) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, but binary").into_bytes();
    bytes.extend(count.to_le_bytes());
    let floats = [f32::NAN; 3].iter().chain(CORNERS.as_flattened());
    bytes.extend(floats.flat_map(|value| value.to_le_bytes()));
    bytes.extend([0, 0]);
    bytes
}

fn ply_header(format: &str, faces: u64) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment test\nelement nothing 99999999999999\nelement vertex \
         3\nproperty float x\nproperty float y\nproperty float z\nproperty uchar red\nelement \
         face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
    )
}

fn ascii_ply(face: &str) -> String {
    ply_header("ascii", 1) + "0 0 0 9\n1 0 0 9\n0 1 0 9\n" + face
}

fn binary_ply(format: &str, to_bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let mut bytes = ply_header(format, 1).into_bytes();
    for corner in CORNERS {
        bytes.extend(corner.map(f32::to_bits).map(to_bytes).as_flattened());
        bytes.push(9);
    }
    bytes.push(3);
    bytes.extend([0, 1, 2].map(to_bytes).as_flattened());
    bytes
}

/// A package, stored plainly so that damage reaches its text.
fn three_mf(unit: &str, more_objects: &str, items: &str) -> Vec<u8> {
    let model = format!(
        "<model unit='{unit}'><resources><object id='4'><mesh><vertices><vertex x='0' y='0' z='0'/>\
         <vertex x='1' y='0' z='0'/><vertex z='0' y='1' x='0'/></vertices><triangles>\
         <triangle v1='0' v2='1' v3='2'/></triangles></mesh></object>{more_objects}</resources><build>{items}</build></model>"
    );
    let mut package = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in
        [("_rels/.rels", "<Relationship Target='/a.model' Type='/3dmodel'/>"), ("a.model", &model)]
    {
        package
            .start_file(
                name,
                SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        package.write_all(text.as_bytes()).unwrap();
    }
    package.finish().unwrap().into_inner()
}

fn glb(nodes: &str) -> Vec<u8> {
    let text = format!(
        r#"{{"asset":{{"version":"2.0"}},"scenes":[{{"nodes":[0]}}],"nodes":[{nodes}],
        "meshes":[{{"primitives":[{{"attributes":{{"POSITION":0}},"indices":1}}]}}],
        "accessors":[{{"bufferView":0,"componentType":5126,"count":3,"type":"VEC3","min":[0,0,0],"max":[1,1,0]}},
        {{"bufferView":0,"byteOffset":36,"componentType":5121,"count":3,"type":"SCALAR"}}],
        "bufferViews":[{{"buffer":0,"byteLength":40}}],"buffers":[{{"byteLength":40}}]}}"#
    );
    let text = format!("{text:0$}", text.len().next_multiple_of(4));
    let (word, data) = (
        |number: usize| (number as u32).to_le_bytes(),
        CORNERS.as_flattened().iter().flat_map(|it| it.to_le_bytes()),
    );
    let header = [*b"glTF", word(2), word(text.len() + 68), word(text.len()), *b"JSON"];
    header
        .into_iter()
        .flatten()
        .chain(text.bytes())
        .chain(word(40))
        .chain(*b"BIN\0")
        .chain(data)
        .chain([0, 1, 2, 0])
        .collect()
}

#[test]
fn parts_lie_where_their_transforms_put_them_and_a_mirror_keeps_them_outward() {
    let assembly = "<object id='5'><components><component objectid='4' transform='-2 0 0 0 2 0 0 0 2 0 0 0'/></components></object>";
    let package =
        three_mf("inch", assembly, "<item objectid='5' transform='1 0 0 0 1 0 0 0 1 0 0 7'/>");
    let scene = glb(r#"{"translation":[0,0,7],"children":[1]},{"scale":[-2,2,2],"mesh":0}"#);
    for (name, bytes, unit) in [("a.3mf", package, Some(0.0254)), ("a.glb", scene, None)] {
        let (mesh, found) = mesh::read_with_unit(&Scratch::new().file(name, bytes)).unwrap();
        let [a, b, c] =
            mesh.triangles[0].map(|index| glam::Vec3::from(mesh.vertices[index as usize]));
        assert_eq!(
            (found, a + b + c, (b - a).cross(c - a)),
            (unit, [-2.0, 2.0, 21.0].into(), [0.0, 0.0, 4.0].into())
        );
    }
}

#[test]
fn parts_that_hold_themselves_are_refused() {
    let looped = "<object id='5'><components><component objectid='5'/></components></object>";
    assert_refused(read("a.3mf", three_mf("meter", looped, "<item objectid='5'/>")), "parts");
    assert_refused(read("a.glb", glb(r#"{"children":[0]}"#)), "parts");
    assert_refused(
        read("a.3mf", three_mf("meter", "", "<item objectid='5'/>")),
        "object 5 is missing",
    );
}

#[test]
fn every_format_gives_the_same_triangle_and_survives_damage() {
    let expected = Mesh { vertices: CORNERS.to_vec(), triangles: vec![[0, 1, 2]] };
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [
        ("a.obj", format!("{OBJ_VERTICES}f 1/1/1 2//1 \\\n 3 # note\n").into_bytes()),
        ("a.OBJ", format!("{OBJ_VERTICES}f -3 -2 -1\nv 9 9 9\n").into_bytes()),
        ("a.obj", [b"# \xa9 Latin-1\nf 1 2 3\n", OBJ_VERTICES.as_bytes()].concat()),
        ("a.3mf", three_mf("micron", "", "<item objectid='4'/>")),
        ("a.glb", glb(r#"{"mesh":0}"#)),
        ("a.stl", STL_BODY.into()),
        ("a.stl", utf16(STL_BODY)),
        ("a.STL", binary_stl(1)),
        ("a.stl", [binary_stl(1), vec![0; 7]].concat()),
        ("a.ply", ascii_ply("3 0 1 2\n").replace('\n', "\r\n").into_bytes()),
        ("a.ply", binary_ply("binary_little_endian", u32::to_le_bytes)),
        ("a.ply", binary_ply("binary_big_endian", u32::to_be_bytes)),
    ] {
        assert_eq!(read(name, &bytes).unwrap(), expected, "{name}");
        survive_damage(name, &bytes, mesh::read);
    }
}

#[test]
fn equal_vertices_merge_and_collapsed_triangles_go() {
    let mesh =
        read("a.obj", format!("{OBJ_VERTICES}v -0 0 0\nf 1 2 3\nf 4 3 2\nf 1 4 2\n")).unwrap();
    assert_eq!(mesh.vertices, CORNERS);
    assert_eq!(mesh.triangles, [[0, 1, 2], [0, 2, 1]]);
    let bodies = read("a.stl", STL_BODY.repeat(2)).unwrap();
    assert_eq!((bodies.vertices.len(), bodies.triangles.len()), (3, 2));
}

#[test]
fn a_concave_polygon_keeps_its_area_and_winding() {
    let ell = "v 2 0 1\nv 1 0 1\nv 1 0 2\nv 0 0 2\nv 0 0 0\nv 2 0 0\n";
    for (face, sign) in [("f 1 2 3 4 5 6", 1.0), ("f 1 6 5 4 3 2", -1.0)] {
        let mesh = read("a.obj", format!("{ell}{face}")).unwrap();
        let area = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|corner| mesh.vertices[corner as usize]);
            sign * ((b[0] - a[0]) * (c[2] - a[2]) - (b[2] - a[2]) * (c[0] - a[0])) / 2.0
        };
        assert!(mesh.triangles.iter().all(|triangle| area(triangle) >= 0.0));
        assert_eq!(mesh.triangles.iter().map(area).sum::<f32>(), 3.0);
    }
}

#[test]
fn broken_meshes_are_refused() {
    for face in ["f 1 2 4", "f 0 1 2", "f -4 1 2", "f 1 2", "v nan 0 0", "v 1 2"] {
        assert_refused(read("a.obj", format!("{OBJ_VERTICES}{face}")), "line 4");
    }
    assert_refused(read("a.obj", OBJ_VERTICES), "no triangles");
    assert_refused(read("a.stl", STL_BODY.replace("endsolid", "")), "cut short");
    assert_refused(read("a.stl", binary_stl(u32::MAX)), "cut short");
    assert_refused(read("a.ply", ascii_ply("3 0 1 3")), "line 16: 3 is not one of");
    assert_refused(read("a.ply", ascii_ply("3 0 1")), "holds less");
    assert_refused(read("a.ply", ply_header("ascii", 20_000_001)), "20 million");
    assert_refused(read("a.step", ""), ".3mf");
}

#[test]
fn the_liberties_that_exporters_take_are_accepted() {
    let ply = ascii_ply("3 0 1 2\n");
    for (name, text) in [
        ("a.obj", format!("{OBJ_VERTICES}usemtl\nvn -1.#IND 0 0\nf 1 2 3\n")),
        ("a.obj", format!("f 1 2 3\ng next\n{OBJ_VERTICES}")),
        ("a.stl", STL_BODY.to_uppercase()),
        ("a.stl", STL_BODY.replace("solid a vertex", "solid")),
        ("a.stl", STL_BODY.replace("normal 0 0 1", "normal nan nan nan")),
        ("a.ply", ply.replace("uchar int", "uchar int64")),
        ("a.ply", ply.replace("uchar red", "float nx").replace(" 9\n", " nan\n")),
        ("a.ply", ply.replace("element face", "\nelement face")),
        ("a.ply", ascii_ply("\n3\n0 1 2\n")),
    ] {
        assert_eq!(read(name, &text).unwrap().vertices, CORNERS, "{text}");
    }
}
