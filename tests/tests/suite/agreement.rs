//! The CPU and both back ends compute the same thing.

use glam::DVec3;
use msgeo_scene::plan::Viewpoint;
use msgeo_scene::{Quantity, Scene, Stepping, Target, Transport};
use msgeo_tests::table::{self, HALF_SIDE};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, assert_near, device, mean, scene_file};
use sdf_gpu::Specialised;
use tracer_vk::{Backend, View};

#[test]
fn every_field_is_the_same_on_the_cpu_and_on_vulkan() {
    const GROUPS: u32 = 8;
    table::check(table::all(), |row| {
        let scene = row.scene();
        let points = Random(3).points(64 * GROUPS as usize, HALF_SIDE);
        let inputs: Vec<_> = points.as_flattened().iter().map(|&c| c as f32).collect();
        let shaders =
            Specialised::new(&scene, Backend::Compute, Stepping::Fixed, Transport::Exact, false)
                .unwrap();
        let camera = aimed([1.3, -2.1, 4.7], DVec3::ZERO, 30.0);
        let uniforms = shaders.package(&Viewpoint { camera, cut: None }).uniforms;
        let vulkan = device(Backend::Compute)
            .probe(&shaders.probe(), &uniforms, &inputs, 2 * points.len(), GROUPS)
            .unwrap();

        for (column, quantity) in [Quantity::Value, Quantity::Distance].into_iter().enumerate() {
            let cpu = scene.surface_evaluator(Target::Fill, quantity).unwrap().at(&points);
            for (index, (&point, cpu)) in points.iter().zip(cpu).enumerate() {
                // The probe does not clip the fill to its box.
                let wall = DVec3::from(point).abs().max_element() - HALF_SIDE;
                let unclipped = f64::from(vulkan[2 * index + column]);
                let found = unclipped.max(wall);
                assert!(
                    unclipped.is_finite() && (found - cpu).abs() < 1e-4 * (1.0 + cpu.abs()),
                    "{}: {quantity:?} at {point:?} is {cpu} on the CPU, {found} on Vulkan",
                    row.name
                );
            }
        }
    });
}

#[test]
fn both_back_ends_give_the_same_picture() {
    let settings = [("t".to_owned(), 1.2), ("eta".to_owned(), 30.0)];
    for (name, settings) in [("ice", &[][..]), ("lattice", &[]), ("model", &settings)] {
        let scene = Scene::load_with(&scene_file(&format!("{name}.toml")), settings).unwrap();
        let [compute, rt] = BACKENDS
            .map(|backend| Studio::new(&scene, backend).film(scene.camera(1.0), View::Lit, 32, 4));
        assert_near(mean(&rt).element_sum(), mean(&compute).element_sum(), 0.01, name);

        // The two compilations may round differently, which sends a few long paths elsewhere.
        let (compute, rt) = (compute.into_mean(), rt.into_mean());
        let unlike = compute.iter().zip(&rt).filter(|(a, b)| (*a - *b).abs() > 1e-3).count();
        assert!(unlike * 20 < rt.len(), "{name}: {unlike} of {} values differ", rt.len());
        assert!(rt.iter().any(|value| (value - rt[0]).abs() > 0.1), "{name} is blank");
    }
}
