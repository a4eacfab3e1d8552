//! Paths that are carried between dispatches, or parked as on a GPU, come out the same.

use std::ops::ControlFlow;

use msgeo_scene::Stepping;
use msgeo_tests::*;
use sdf_gpu::Package;
use sdf_gpu::host::{Shader, Stage, Tuning, compile};
use tracer_vk::{Device, Film, Job, Tracer, View};

/// Between them, every piece of a path's state is live: shadow rays, a ray cone and a graded medium.
const SNOW: &str = r#"
    sun = { direction = [1, 2, 1], irradiance = 3, angle = 2 }
    [materials]
    ice = { type = "dielectric", ior = 1.31, absorption = [0.2, 0.1, 0] }
    clay = { type = "diffuse" }
    [[objects]]
    shape = { type = "plane", center = [0, -2, 0] }
    material = "clay"
    [[objects]]
    shape = { type = "sphere", radius = 2 }
    fill = { field = { type = "particles", cell = 0.02, radius = "0.007 + 0.0005 * y" }, material = "ice" }
"#;

#[test]
fn a_picture_does_not_depend_on_where_its_paths_were_stopped() {
    let speck = |at| {
        format!(
            "[[objects]]\nshape = {{ type = 'sphere', center = [{at}, 9, 90] }}\nmaterial = 'clay'\n"
        )
    };
    let crowd =
        SNOW.replace("\"0.007 + 0.0005 * y\"", "0.007") + &String::from_iter((0..25).map(speck));
    for (text, backend) in [SNOW, &crowd].into_iter().zip(BACKENDS) {
        let (scene, camera) = (scene(text), aimed([3.0, 3.0, 9.0], [0.0; 3], 30.0));
        let package = Package::new(&scene, &camera, backend, Stepping::Auto).unwrap();
        let pictures = |device: &Device| {
            let mut tracer = Tracer::new(device, &package).unwrap();
            [24, 1].map(|at_once| {
                let mut film = Film::new([40, 40], View::Lit).unwrap();
                for first in (0..24).step_by(at_once as usize) {
                    let job = Job { seed: 1, max_depth: u32::MAX, samples: first..first + at_once };
                    tracer.trace(&mut film, &job, |_| ControlFlow::Continue(())).unwrap();
                }
                film
            })
        };
        let [whole, split] = pictures(device(backend));
        let [as_gpu, as_gpu_split] = pictures(&device(backend).as_a_gpu().unwrap());
        assert!(
            whole.sums() == split.sums() && as_gpu.sums() == as_gpu_split.sums(),
            "{backend:?}"
        );
        assert_eq!(whole.statistics(), split.statistics());
        // Other code may round otherwise.
        assert_near(mean(&as_gpu).x, mean(&whole).x, 0.03, backend);
    }
}

/// Each leaves out of a lane's state something that another keeps.
fn scenes_with_less_state() -> [(&'static str, String); 5] {
    let ball = "[[objects]]\nshape = { type = 'sphere', radius = 2 }\n";
    let fill = |cell: f64, material: &str| {
        let radius = 0.35 * cell;
        format!(
            "{ball}fill = {{ field = {{ type = 'particles', cell = {cell}, radius = {radius} }}, material = {material} }}\n"
        )
    };
    let (sun, glass) = (
        "sun = { direction = [1, 2, 1], irradiance = 3, angle = 1 }\n",
        "{ type = 'dielectric', ior = 1.31 }",
    );
    let matt = format!("environment.color = 1\n{}", fill(0.5, "{ type = 'diffuse', color = 0.9 }"));
    let speck = "[[objects]]\nshape = { type = 'sphere', center = [0, 9, 90] }\nmaterial = { type = 'diffuse' }\n";
    [
        ("no glass, light or medium", matt.clone()),
        ("instances", matt + &speck.repeat(25)),
        ("a medium that absorbs nothing", format!("environment.color = 1\n{}", fill(0.02, glass))),
        ("softened lights with no medium", format!("{sun}{}", fill(0.2, glass))),
        ("everything", SNOW.into()),
    ]
}

#[test]
fn a_resumed_lane_reads_nothing_that_it_has_not_loaded() {
    let camera = aimed([3.0, 3.0, 9.0], [0.0; 3], 30.0);
    for (index, (name, text)) in scenes_with_less_state().into_iter().enumerate() {
        let (scene, clean) = (scene(&text), device(BACKENDS[usize::from(index == 0)]));
        let spares_registers = index % 2 == 1;
        let poisoned =
            clean.tuned(|own| Tuning { poisons_state: true, spares_registers, ..own }).unwrap();
        let [clean, poisoned] = [clean, &poisoned]
            .map(|device| Studio::on(&scene, device).film(camera, View::Lit, 24, 16));
        let [rays, poisoned_rays] = [&clean, &poisoned].map(|film| film.statistics().rays as f64);
        assert_near(poisoned_rays, rays, 0.02, name);
        assert_near(mean(&poisoned).x, mean(&clean).x, 0.02, name);
        assert_eq!(
            poisoned.statistics().truncated_paths,
            clean.statistics().truncated_paths,
            "{name}"
        );
    }
}

#[test]
fn shaders_for_metal_have_no_precise_operation_and_still_zoom_far() {
    let scene = scene(
        r#"[[objects]]
        shape = { type = "box", size = 2e6 }
        rotate = [10, 20, 30]
        fill = { field = { type = "particles", cell = 0.7, radius = 0.2 }, material = { type = "diffuse" } }"#,
    );
    let plain = device(BACKENDS[0]);
    let for_metal = plain.tuned(|own| Tuning { avoids_precise: true, ..own }).unwrap();
    let camera = aimed([3e5, 2e5, 1e5], [3e5 + 1.0, 2e5, 1e5 + 2.0], 40.0);
    let [truth, found] =
        [plain, &for_metal].map(|device| Studio::on(&scene, device).depths(camera, 16));
    assert_same_depths(&found, &truth, 1e-3, "for Metal");

    const DECORATE: u32 = 3 << 16 | 71;
    const NO_CONTRACTION: u32 = 42;
    let shader = Shader { stage: Stage::Compute, source: Studio::on(&scene, plain).source() };
    let [usual, avoided] = [false, true].map(|avoids_precise| {
        let words = compile(&shader, Tuning { avoids_precise, ..Tuning::default() }).unwrap();
        words.windows(3).filter(|it| [it[0], it[2]] == [DECORATE, NO_CONTRACTION]).count()
    });
    assert!(usual > 0 && avoided == 0, "{usual} and {avoided}");
}
