//! A cube of triangles behaves as a box does, however its faces are wound.

use std::fmt::Write;

use glam::DVec3;
use msgeo_scene::{Error, Quantity, Scene, Target};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, assert_near, assert_same_depths, mean};
use tracer_vk::View;

const BOX: &str = r#"{ type = "box", size = 4 }"#;
const MESH: &str = r#"{ type = "mesh", path = "cube.obj" }"#;
const LATTICE: &str = r#"fill = { field = "lattice", material = "clay" }"#;
const HOST: &str = r#"material = "glass""#;
const EYES: [[f64; 3]; 2] = [[-4.1, 3.7, 5.3], [0.13, 1.02, 0.91]];
/// A bit for each triangle to reverse: none, all and some.
const WINDINGS: [u32; 3] = [0, 0xFFF, 0b0110_1000_1101];

fn cube(reversed: u32, triangles: usize) -> String {
    let mut text = String::new();
    for corner in 0..8 {
        let [x, y, z] = [0, 1, 2].map(|axis| (corner >> axis & 1) * 4 - 2);
        writeln!(text, "v {x} {y} {z}").unwrap();
    }
    let faces =
        [[1, 3, 4, 2], [5, 6, 8, 7], [1, 2, 6, 5], [3, 7, 8, 4], [1, 5, 7, 3], [2, 4, 8, 6]];
    let halves = faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
    for (index, [a, b, c]) in halves.take(triangles).enumerate() {
        let [b, c] = if reversed >> index & 1 == 1 { [c, b] } else { [b, c] };
        writeln!(text, "f {a} {b} {c}").unwrap();
    }
    text
}

/// Runs a check while the mesh's file exists.
fn with_scene<T>(
    mesh: &str,
    shape: &str,
    keys: &str,
    check: impl FnOnce(Result<Scene, Error>) -> T,
) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cube.obj"), mesh).unwrap();
    let text = format!(
        r#"version = 1
        render.max_depth = 2000
        environment.color = 1
        materials.clay = {{ type = "diffuse" }}
        materials.glass = {{ type = "dielectric", ior = 1.3 }}
        materials.air = {{ type = "dielectric", ior = 1 }}
        fields.lattice = {{ type = "particles", cell = 1, jitter = 0.2, radius = 0.55 }}
        [[objects]]
        shape = {shape}
        rotate = [10, 20, 5]
        translate = [0.1, 0, -0.2]
        {keys}"#
    );
    check(Scene::parse(&text, &folder.path().join("scene.toml")))
}

#[test]
fn it_has_the_same_solid() {
    let points = Random(13).points(20_000, 3.0);
    for keys in [LATTICE, &format!("{HOST}\n{LATTICE}")] {
        let solid = |mesh: &str, shape| {
            let values = with_scene(mesh, shape, keys, |scene| {
                scene.unwrap().evaluate(Target::Solid, Quantity::Value, &points).unwrap()
            });
            values.iter().map(|value| *value < 0.0).collect::<Vec<_>>()
        };
        let truth = solid("", BOX);
        assert!(truth.contains(&true) && truth.contains(&false));
        for winding in WINDINGS {
            assert!(solid(&cube(winding, 12), MESH) == truth, "winding {winding:b}: {keys}");
        }
    }
}

#[test]
fn it_has_the_same_depths_from_outside_and_inside() {
    for keys in [LATTICE, &format!("{HOST}\n{LATTICE}")] {
        let depths = |mesh: &str, shape, backend| {
            with_scene(mesh, shape, keys, |scene| {
                let mut studio = Studio::new(&scene.unwrap(), backend);
                EYES.map(|eye| studio.depths(aimed(eye, DVec3::ZERO, 70.0), 24)).concat()
            })
        };
        let truth = depths("", BOX, BACKENDS[0]);
        for (backend, winding) in BACKENDS.into_iter().flat_map(|b| WINDINGS.map(|w| (b, w))) {
            let found = depths(&cube(winding, 12), MESH, backend);
            assert_same_depths(&found, &truth, 1e-3, (backend, winding, keys));
        }
    }
}

#[test]
fn a_face_that_touches_another_object_is_still_seen() {
    let depths = |shape: &str, neighbour: &str, backend| {
        let beside = neighbour.replace(" }", ", center = [-4, 0, 0] }");
        let keys = format!(
            "material = 'clay'\n[[objects]]\nshape = {beside}\nmaterial = 'air'\nrotate = [10, 20, 5]\ntranslate = [0.1, 0, -0.2]"
        );
        with_scene(&cube(0, 12), shape, &keys, |scene| {
            Studio::new(&scene.unwrap(), backend)
                .depths(aimed([-12.0, 1.0, 5.0], DVec3::ZERO, 30.0), 24)
        })
    };
    let truth = depths(BOX, BOX, BACKENDS[0]);
    for (backend, neighbour) in BACKENDS.into_iter().flat_map(|it| [(it, MESH), (it, BOX)]) {
        assert_same_depths(&depths(MESH, neighbour, backend), &truth, 1e-3, (backend, neighbour));
    }
}

#[test]
fn it_keeps_a_white_furnace_white() {
    let keys = format!("{HOST}\n{}", LATTICE.replace("clay", "air"));
    for (backend, winding) in BACKENDS.into_iter().flat_map(|b| WINDINGS.map(|w| (b, w))) {
        with_scene(&cube(winding, 12), MESH, &keys, |scene| {
            let mut studio = Studio::new(&scene.unwrap(), backend);
            // Radiance in a medium is the square of its index times that outside.
            for (eye, truth) in [(EYES[0], 1.0), ([0.1, 0.0, -0.2], 1.3 * 1.3)] {
                let film = studio.film(aimed(eye, DVec3::X, 50.0), View::Lit, 16, 8);
                assert_near(mean(&film).x, truth, 0.005, (backend, winding, eye));
            }
        });
    }
}

#[test]
fn an_open_one_may_be_opaque_but_holds_nothing() {
    let open = cube(0, 10);
    with_scene(&open, MESH, r#"material = "clay""#, |scene| assert!(scene.is_ok()));
    for keys in [LATTICE, HOST] {
        let report = with_scene(&open, MESH, keys, |scene| scene.expect_err(keys).to_string());
        assert!(report.contains("not closed: 4 of its edges"), "{report}");
        assert!(report.contains("fill its holes"), "{report}");
    }
}
