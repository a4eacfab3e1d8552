//! Meshes and voxels of scenes whose answers are known.

mod meshes;
mod voxels;

use std::ops::ControlFlow;

use msgeo_scene::Scene;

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
