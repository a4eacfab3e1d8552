//! Meshes as they come from CAD programs, as containers and as fields.

use std::fmt::Write;

use glam::DVec3;
use msgeo_scene::Scene;

use crate::checks::closed;
use crate::{assert_near, filled, reach, sharp, spread, text_of, values, volume};

const MESH: &str = "type = 'mesh', path = 'part.obj'";
const FULL: &str = "type = 'expr', formula = '-1'";

type Triangles = Vec<[DVec3; 3]>;

/// Each face has `parts` squares a side.
fn cuboid(size: [f64; 3], parts: u32) -> Triangles {
    let mut triangles = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, -0.5), (axis, 0.5)]) {
        let [normal, across, along] =
            [0, 1, 2].map(|turn| DVec3::AXES[(axis + turn) % 3] * DVec3::from(size));
        let share = |index: u32| f64::from(index) / f64::from(parts) - 0.5;
        let at = |u, v| normal * side + across * share(u) * 2.0 * side + along * share(v);
        for (u, v) in (0..parts * parts).map(|index| (index % parts, index / parts)) {
            triangles.extend([
                [at(u, v), at(u + 1, v), at(u + 1, v + 1)],
                [at(u, v), at(u + 1, v + 1), at(u, v + 1)],
            ]);
        }
    }
    triangles
}

/// Runs a check while the mesh's file exists.
fn with_mesh(triangles: &Triangles, objects: &str, check: impl FnOnce(Scene)) {
    let (folder, mut text) = (tempfile::tempdir().unwrap(), String::new());
    for triangle in triangles {
        triangle.iter().for_each(|it| writeln!(text, "v {} {} {}", it.x, it.y, it.z).unwrap());
        text += "f -3 -2 -1\n";
    }
    std::fs::write(folder.path().join("part.obj"), text).unwrap();
    check(
        Scene::parse(&text_of(objects), &folder.path().join("part.toml"))
            .unwrap_or_else(|it| panic!("{it}")),
    );
}

#[test]
fn rounded_seams_are_welded() {
    for rounding in [4e-16, 1e-6] {
        let (mut triangles, mut errors) = (cuboid([10.0, 6.0, 4.0], 2), spread(1000, rounding));
        triangles
            .as_flattened_mut()
            .iter_mut()
            .for_each(|corner| *corner += errors.next().unwrap());
        with_mesh(&triangles, &filled(MESH, FULL, ""), |scene| {
            assert!(scene.warnings().is_empty(), "{:?}", scene.warnings());
            assert_near(volume(&scene, 0.1), 240.0, 1e-6);
        });
    }
}

#[test]
fn a_cavity_stays_empty_whichever_triangle_is_flipped() {
    let cavity = cuboid([6.0; 3], 1).into_iter().map(|[a, b, c]| [a, c, b]);
    let hollow = Vec::from_iter(cuboid([10.0; 3], 1).into_iter().chain(cavity));
    for flipped in 0..hollow.len() {
        let mut triangles = hollow.clone();
        triangles[flipped].swap(0, 1);
        with_mesh(&triangles, &filled(MESH, FULL, ""), |scene| {
            assert_near(volume(&scene, 0.5), 784.0, 1e-6)
        });
    }
}

#[test]
fn small_holes_are_covered_with_a_warning() {
    let mut triangles = cuboid([10.0, 6.0, 4.0], 4);
    [150, 11, 10].into_iter().for_each(|index| _ = triangles.remove(index));
    with_mesh(&triangles, &filled(MESH, FULL, ""), |scene| {
        assert!(scene.warnings()[0].contains("2 small holes"), "{:?}", scene.warnings());
        assert_near(volume(&scene, 0.1), 240.0, 1e-6);
    });
}

#[test]
fn a_pot_and_its_lid_close_each_other() {
    let is_not_at =
        |y: f64| move |triangle: &[DVec3; 3]| triangle.iter().any(|corner| corner.y != y);
    let lid = cuboid([9.8, 1.0, 9.8], 2)
        .into_iter()
        .filter(is_not_at(-0.5))
        .map(|it| it.map(|corner| corner + DVec3::Y * 5.5));
    let triangles = cuboid([10.0; 3], 2).into_iter().filter(is_not_at(5.0)).chain(lid).collect();
    with_mesh(&triangles, &filled(MESH, FULL, ""), |scene| {
        assert_near(volume(&scene, 0.1), 1096.04, 1e-6)
    });
}

#[test]
fn a_skin_follows_a_curved_mesh() {
    let ball = Vec::from_iter(
        cuboid([1.0; 3], 12).iter().map(|it| it.map(|corner| corner.normalize() * 9.0)),
    );
    with_mesh(&ball, &filled(MESH, "type = 'expr', formula = '1'", "skin = 0.6"), |scene| {
        let values = values(&scene);
        for [a, b, c] in ball.iter().step_by(7) {
            assert_near(
                reach(&values, (a + b + c) / 3.0, (c - a).cross(b - a).normalize()),
                0.6,
                0.03,
            );
        }
    });
}

#[test]
fn a_mesh_s_flat_face_can_be_left_open() {
    let cup = filled(MESH, "type = 'expr', formula = '1'", "skin = 1, open = ['-z']");
    with_mesh(&cuboid([10.0, 6.0, 4.0], 2), &cup, |scene| {
        assert_near(volume(&scene, 0.1), 240.0 - 96.0, 1e-3)
    });
}

#[test]
fn a_turned_mesh_keeps_its_corners() {
    let turn = glam::DQuat::from_scaled_axis(DVec3::new(0.3, -0.5, 0.7));
    let triangles =
        Vec::from_iter(cuboid([10.0, 6.0, 4.0], 1).iter().map(|it| it.map(|corner| turn * corner)));
    with_mesh(&triangles, &filled(MESH, FULL, ""), |scene| {
        let mesh = closed(&sharp(&scene, 0.3));
        assert!(triangles.as_flattened().iter().all(|corner| mesh.gap_to(*corner) < 0.03));
        assert_eq!(mesh.crossing(), None);
    });
}

#[test]
fn a_mesh_is_a_field_of_true_distances() {
    // Steiner's formula, for the faces, the edges and the corners.
    let grown = filled(
        "type = 'box', size = 14",
        &format!("type = 'offset', by = 1, field = {{ {MESH} }}"),
        "",
    );
    let truth = 240.0 + 248.0 + std::f64::consts::PI * (20.0 + 4.0 / 3.0);
    with_mesh(&cuboid([10.0, 6.0, 4.0], 1), &grown, |scene| {
        assert_near(volume(&scene, 0.1), truth, 0.005)
    });
}
