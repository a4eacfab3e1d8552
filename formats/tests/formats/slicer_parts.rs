//! The parts that slicers add to a 3MF file, against the volumes of boxes.

use std::io::{Cursor, Write};

use glam::Vec3;
use msgeo_formats::mesh;
use zip::write::SimpleFileOptions;

use crate::{Scratch, assert_refused, survive_damage};

/// Half the sides of a cube of 1000, and of a bar of 224 that takes 160 out of it.
const CUBE: [i32; 3] = [5; 3];
const BAR: [i32; 3] = [2, 2, 7];
const PRUSA: &str = "Metadata/Slic3r_PE_model.config";
const BAMBU: &str = "Metadata/model_settings.config";

/// One mesh of some boxes about the origin, each of twelve triangles.
fn object(id: u32, boxes: &[[i32; 3]], metadata: &str) -> String {
    let quads =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    let (mut vertices, mut triangles) = (String::new(), String::new());
    for (index, half) in boxes.iter().enumerate() {
        for bits in 0..8 {
            let [x, y, z] = [0, 1, 2].map(|axis| half[axis] * (2 * (bits >> axis & 1) - 1));
            vertices += &format!("<vertex x='{x}' y='{y}' z='{z}'/>");
        }
        for [a, b, c, d] in quads.map(|quad| quad.map(|corner| 8 * index + corner)) {
            triangles += &format!(
                "<triangle v1='{a}' v2='{b}' v3='{c}'/><triangle v1='{a}' v2='{c}' v3='{d}'/>"
            );
        }
    }
    format!(
        "<object id='{id}'>{metadata}<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh></object>"
    )
}

fn package(objects: &str, items: &str, (name, settings): (&str, &str)) -> Vec<u8> {
    let mut package = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [
        ("_rels/.rels", "<Relationship Target='/a.model' Type='/3dmodel'/>"),
        (
            "a.model",
            &format!("<model><resources>{objects}</resources><build>{items}</build></model>"),
        ),
        (name, &format!("<config><object id='9'>{settings}</object></config>")),
    ] {
        package.start_file(name, SimpleFileOptions::default()).unwrap();
        package.write_all(text.as_bytes()).unwrap();
    }
    package.finish().unwrap().into_inner()
}

fn prusa(parts: &[([i32; 3], &str)]) -> Vec<u8> {
    let volume = |(index, (_, kind)): (usize, &(_, &str))| {
        let (first, last) = (12 * index, 12 * index + 11);
        format!(
            "<volume firstid='{first}' lastid='{last}'><metadata key='volume_type' value='{kind}'/></volume>"
        )
    };
    let boxes = Vec::from_iter(parts.iter().map(|part| part.0));
    package(
        &object(9, &boxes, ""),
        "<item objectid='9'/>",
        (PRUSA, &String::from_iter(parts.iter().enumerate().map(volume))),
    )
}

#[track_caller]
fn assert_volume(file: Vec<u8>, expected: f32) {
    let mesh = mesh::read(&Scratch::new().file("a.3mf", file)).unwrap();
    let corners =
        mesh.triangles.iter().map(|it| it.map(|index| Vec3::from(mesh.vertices[index as usize])));
    let volume: f32 = corners.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
    assert!((volume - expected).abs() < 1e-2, "{volume} is not {expected}");
}

#[test]
fn a_negative_volume_cuts_the_parts_before_it_and_a_modifier_is_left_out() {
    let (solid, negative) = ("ModelPart", "NegativeVolume");
    assert_volume(prusa(&[(CUBE, solid), (BAR, negative)]), 840.0);
    assert_volume(prusa(&[(BAR, negative), (CUBE, solid)]), 840.0);
    assert_volume(prusa(&[(CUBE, solid), ([2, 2, 5], negative), ([1, 7, 1], negative)]), 816.0);
    assert_volume(prusa(&[(CUBE, solid), ([1; 3], negative)]), 992.0);
    assert_volume(prusa(&[(CUBE, solid), (BAR, negative), ([1; 3], solid)]), 848.0);
    for kind in ["ParameterModifier", "SupportBlocker", "SupportEnforcer"] {
        assert_volume(prusa(&[(CUBE, solid), (BAR, kind)]), 1000.0);
    }
    survive_damage("a.3mf", &prusa(&[(CUBE, solid), (BAR, negative)]), mesh::read);
}

#[test]
fn a_negative_component_cuts_only_its_own_object() {
    let components = "<object id='9'><components><component objectid='1'/><component objectid='2'/>\
        <component objectid='2' transform='1 0 0 0 1 0 0 0 1 5 0 0'/></components></object>";
    let objects = [object(1, &[CUBE], ""), object(2, &[BAR], ""), components.into()].concat();
    let parts = "<part id='1' subtype='normal_part'/><part id='2' subtype='modifier_part'/><part id='2' subtype='negative_part'/>";
    let mirrored = "<item objectid='9' transform='-1 0 0 0 1 0 0 0 1 0 0 0'/>";
    assert_volume(package(&objects, mirrored, (BAMBU, parts)), 920.0);
    assert_volume(
        package(&objects, "<item objectid='1'/><item objectid='9'/>", (BAMBU, parts)),
        1920.0,
    );
    let open = objects.replace("<triangle v1='0' v2='4' v3='6'/>", "");
    assert_refused(
        mesh::read(&Scratch::new().file("a.3mf", package(&open, mirrored, (BAMBU, parts)))),
        "not a closed mesh",
    );
}

#[test]
fn a_modifier_of_cura_is_left_out() {
    for (value, volume) in [("True", 1000.0), ("False", 1224.0)] {
        let setting = format!(
            "<metadatagroup><metadata name='cura:infill_mesh'>{value}</metadata></metadatagroup>"
        );
        let objects = object(1, &[CUBE], "") + &object(2, &[BAR], &setting);
        assert_volume(
            package(&objects, "<item objectid='1'/><item objectid='2'/>", ("other", "")),
            volume,
        );
    }
}

#[test]
fn what_would_not_be_printed_is_left_out() {
    let objects = object(1, &[CUBE], "") + &object(2, &[BAR], "");
    let unprinted = "<item objectid='2' printable='0'/>";
    assert_volume(
        package(&objects, &format!("<item objectid='1'/>{unprinted}"), ("a", "")),
        1000.0,
    );
    assert_volume(package(&objects, unprinted, ("a", "")), 224.0);
    let hollowed = prusa(&[([1; 3], "ModelPart"), (CUBE, "NegativeVolume")]);
    assert_refused(mesh::read(&Scratch::new().file("a.3mf", hollowed)), "leave nothing");
}
