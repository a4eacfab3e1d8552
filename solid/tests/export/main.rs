//! Meshes and voxels of scenes whose answers are known.

mod checks;
mod containers;
mod lattices;
mod meshes;
mod parts;
mod periods;
mod voxels;

use std::ops::ControlFlow;

use glam::DVec3;
use msgeo_scene::{Evaluator, Quantity, Scene, Target};
use msgeo_solid::{Grid, Isosurface, Occupancy, WholeMesh};

const GYROID: &str = "type = 'tpms'\nsurface = 'gyroid'\npart = 'sheet'\ncell = 5\ndensity = 0.3";

/// A box about the origin, filled with a field that has these keys.
fn filled_box(size: [f64; 3], field: &str) -> Scene {
    let text = format!(
        "version = 1\n[materials.clay]\ntype = 'diffuse'\ncolor = \
         0.5\n[fields.fill]\n{field}\n[[objects]]\nshape = {{ type = 'box', size = {size:?} \
         }}\nfill = {{ field = 'fill', material = 'clay' }}"
    );
    Scene::parse(&text, "test.toml".as_ref()).unwrap()
}

fn formula_in_box(size: [f64; 3], formula: &str) -> Scene {
    filled_box(size, &format!("type = 'expr'\nformula = '{formula}'"))
}

fn go_on(_: f64) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Objects that may use the materials `clay`, `wax` and `air`.
fn text_of(objects: &str) -> String {
    format!(
        "version = 1\nmaterials = {{ clay.type = 'diffuse', wax.type = 'diffuse', air = {{ type = 'dielectric', ior = 1 }} }}\n{objects}"
    )
}

/// An object whose fill is of clay. The shape and the field are the keys of inline tables.
fn filled(shape: &str, field: &str, fill_keys: &str) -> String {
    format!("[[objects]]\nshape = {{ {shape} }}\nfill = {{ material = 'clay', field = {{ {field} }}, {fill_keys} }}\n").replace(",  }", " }")
}

#[track_caller]
fn scene(objects: &str) -> Scene {
    Scene::parse(&text_of(objects), "test.toml".as_ref()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_refused(objects: &str, remedy: &str) {
    let message =
        Scene::parse(&text_of(objects), "test.toml".as_ref()).expect_err(remedy).to_string();
    assert!(message.contains(remedy), "{message}");
}

#[track_caller]
fn assert_near(found: f64, truth: f64, share: f64) {
    assert!((found / truth - 1.0).abs() <= share, "{found} is not within {share} of {truth}");
}

fn surface(scene: &Scene, voxel: Option<f64>) -> Isosurface {
    Isosurface::new(scene, Target::Solid, &Grid::new(scene, voxel).unwrap(), &mut go_on).unwrap()
}

fn sharp(scene: &Scene, voxel: f64) -> WholeMesh {
    surface(scene, Some(voxel)).sharpened(&mut go_on).unwrap().unwrap()
}

/// By counting voxels.
fn volume(scene: &Scene, voxel: f64) -> f64 {
    let grid = Grid::new(scene, Some(voxel)).unwrap();
    Occupancy::new(scene, Target::Solid, &grid, &mut go_on).unwrap().count() as f64 * voxel.powi(3)
}

fn values(scene: &Scene) -> Evaluator {
    scene.surface_evaluator(Target::Solid, Quantity::Value).unwrap()
}

/// How far the solid reaches along a way that starts in it, to a thousandth of that way.
fn reach(values: &Evaluator, start: DVec3, way: DVec3) -> f64 {
    let points =
        Vec::from_iter((1..=1000).map(|step| (start + way * f64::from(step) / 1e3).into()));
    values.at(&points).iter().take_while(|value| **value < 0.0).count() as f64 * way.length() / 1e3
}

/// Evenly spread in a cube about the origin.
fn spread(count: u32, half_side: f64) -> impl Iterator<Item = DVec3> {
    let step = DVec3::new(0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9);
    (1..=count).map(move |index| ((step * f64::from(index)).fract_gl() * 2.0 - 1.0) * half_side)
}
