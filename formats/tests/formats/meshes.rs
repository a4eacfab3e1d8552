use msgeo_formats::Result;
use msgeo_formats::mesh::{self, Mesh};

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

#[test]
fn every_format_gives_the_same_triangle_and_survives_damage() {
    let expected = Mesh { vertices: CORNERS.to_vec(), triangles: vec![[0, 1, 2]] };
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [
        ("a.obj", format!("{OBJ_VERTICES}f 1/1/1 2//1 \\\n 3 # note\n").into_bytes()),
        ("a.OBJ", format!("{OBJ_VERTICES}f -3 -2 -1\nv 9 9 9\n").into_bytes()),
        ("a.obj", [b"# \xa9 Latin-1\nf 1 2 3\n", OBJ_VERTICES.as_bytes()].concat()),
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
    assert_refused(read("a.step", ""), ".obj, .stl or .ply");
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
