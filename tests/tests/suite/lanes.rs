//! Paths that are carried between dispatches, or parked as on a GPU, come out the same.

use std::ops::ControlFlow;

use msgeo_scene::Stepping;
use msgeo_tests::*;
use sdf_gpu::Package;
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
        let [frugal, frugal_split] = pictures(&device(backend).as_a_gpu().unwrap());
        assert!(
            whole.sums() == split.sums() && frugal.sums() == frugal_split.sums(),
            "{backend:?}"
        );
        assert_eq!(whole.statistics(), split.statistics());
        // Other code may round otherwise.
        assert_near(mean(&frugal).x, mean(&whole).x, 0.03, backend);
    }
}
