//! The CPU and both back ends compute the same thing.

use glam::DVec3;
use msgeo_graph::program::Slots;
use msgeo_graph::{Kernel, Sym, Table};
use msgeo_scene::plan::{Plan, Request, Viewpoint};
use msgeo_scene::{Quantity, Scene, Stepping, Target, Transport};
use msgeo_tests::table::{self, HALF_SIDE};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, assert_near, device, mean, scene_file};
use sdf_core::Real;
use sdf_gpu::host::Specialised;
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
        let package = shaders.package(&Viewpoint { camera, cut: None });
        let vulkan = device(Backend::Compute)
            .probe(&shaders.probe(), &package, &inputs, 2 * points.len(), GROUPS)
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

#[test]
fn tables_are_the_same_on_the_cpu_and_on_vulkan() {
    // The scene has a medium, whose numbers come first in the same buffer.
    let scene = Scene::load(&scene_file("thick/snow.toml")).unwrap();
    let request = Request {
        stepping: Stepping::Auto,
        transport: Transport::Auto,
        cutting: false,
        in_hardware: false,
        is_draft: false,
    };
    let mut plan = Plan::new(&scene, request).unwrap();
    assert!(!plan.tables.is_empty());
    let [waves, squares] =
        [(100, f32::sin as fn(f32) -> f32), (7, |x| x * x)].map(|(count, entry)| {
            Table::new(Vec::from_iter((0..count).map(|i| entry(i as f32)))).unwrap()
        });
    let probed = plan.functions.iter_mut().find(|it| it.name == "sample_part_0").unwrap();
    let kernel = msgeo_graph::record(|| {
        let [x, y, _] = Sym::inputs(3).to_array();
        let outputs = [waves.interpolate(x), squares.read((y * 0.1).floor().to_int())];
        probed.program = Slots::default().program(&outputs);
        Kernel::new(&outputs)
    });

    let shaders = Specialised::of_plan(plan, Backend::Compute);
    let package =
        shaders.package(&Viewpoint { camera: aimed([0.0; 3], DVec3::X, 30.0), cut: None });
    let inputs: Vec<_> =
        Random(4).points(256, 150.0).as_flattened().iter().map(|&c| c as f32).collect();
    let vulkan =
        device(Backend::Compute).probe(&shaders.probe(), &package, &inputs, 512, 4).unwrap();
    let cpu = kernel.rows(256, |input, point| inputs[3 * point + input - 3].into());
    assert!(cpu.contains(&36.0) && cpu.contains(&0.0), "both ends are read");
    for (vulkan, cpu) in vulkan.into_iter().zip(cpu) {
        assert!((f64::from(vulkan) - cpu).abs() < 1e-5, "{vulkan} on Vulkan, {cpu} on the CPU");
    }
}
