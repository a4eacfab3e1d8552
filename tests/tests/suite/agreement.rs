//! The CPU and both back ends compute the same thing.

use glam::DVec3;
use msgeo_graph::program::Slots;
use msgeo_graph::{Kernel, Sym, Table};
use msgeo_scene::{Quantity, Scene, Stepping, Target, Transport};
use msgeo_tests::table::{self, HALF_SIDE};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, assert_near, device, mean, scene_file};
use sdf_core::Real;
use sdf_gpu::host::Specialised;
use sdf_gpu::plan::{Plan, Request, Viewpoint};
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
        is_draft: false,
    };
    let mut plan = Plan::new(&scene, request).unwrap();
    assert!(!plan.media.tables.is_empty());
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

type Truth = fn(i64) -> f64;

/// Formulas that sit exactly on a jump over whole regions, with the same in whole numbers.
const ON_JUMPS: [(&str, Truth); 22] = [
    ("mod(n, 7)", |n| n.rem_euclid(7) as f64),
    ("mod(n, 49)", |n| n.rem_euclid(49) as f64),
    ("mod(n, -41)", |n| -(-n).rem_euclid(41) as f64),
    ("mod(n * 1001, 7)", |_| 0.0),
    ("mod(n, abs(n) + 3)", |n| n.rem_euclid(n.abs() + 3) as f64),
    ("10 * mod(n * 0.1, 0.3)", |n| n.rem_euclid(3) as f64),
    ("mod(n * 0.1, 0.7) == 0", |n| f64::from(n % 7 == 0)),
    ("47 * fract(n / 47)", |n| n.rem_euclid(47) as f64),
    ("floor(n / 49)", |n| n.div_euclid(49) as f64),
    ("floor(n / 41)", |n| n.div_euclid(41) as f64),
    ("floor(n * 0.7)", |n| (7 * n).div_euclid(10) as f64),
    ("ceil(n / 7)", |n| -(-n).div_euclid(7) as f64),
    ("round(n / 82)", |n| (n + 41).div_euclid(82) as f64),
    ("sign(n / 41 - 1)", |n| (n - 41).signum() as f64),
    ("step(3, n / 47)", |n| f64::from(n >= 141)),
    ("(n / 41 < 2) + 2 * (n / 7 > -3)", |n| f64::from(n < 82) + 2.0 * f64::from(n > -21)),
    ("(n / 49 <= 1) + 2 * (n / 49 >= 1)", |n| f64::from(n <= 49) + 2.0 * f64::from(n >= 49)),
    ("(n / 55 == 2) + 2 * (n / 61 != 1)", |n| f64::from(n == 110) + 2.0 * f64::from(n != 61)),
    ("not (mod(n, 3) and mod(n, 5) or 0)", |n| f64::from(n % 3 == 0 || n % 5 == 0)),
    ("atan2(mod(n, 7), -1) > 3", |n| f64::from(n % 7 == 0)),
    ("pow(mod(n, 7), 0.3) > 0", |n| f64::from(n % 7 != 0)),
    ("clamp(floor(n / 47), -1, 1) + min(mod(n, 2), max(n, 0))", |n| {
        (n.div_euclid(47).clamp(-1, 1) + n.rem_euclid(2).min(n.max(0))) as f64
    }),
];

#[test]
fn every_function_is_the_same_at_its_jumps_in_both_precisions() {
    // One field holds them all, each in a layer of its own.
    let layer =
        |(index, (formula, _)): (usize, &(&str, _))| format!("(floor(y) == {index}) * ({formula})");
    let layers = Vec::from_iter(ON_JUMPS.iter().enumerate().map(layer)).join(" + ");
    let scene = msgeo_tests::scene(&format!(
        r#"params.n = "floor(x)"
        fields.subject = {{ type = "expr", formula = "{layers}" }}
        objects = [{{ shape = {{ type = "box", size = 600 }}, fill = {{ field = "subject", material = {{ type = "diffuse" }} }} }}]"#
    ));
    let cases =
        Vec::from_iter((0..ON_JUMPS.len()).flat_map(|index| (-256..256).map(move |n| (index, n))));
    let points =
        Vec::from_iter(cases.iter().map(|&(index, n)| [n as f64 + 0.5, index as f64 + 0.5, 0.0]));
    let cpu = scene.evaluate(Target::Field("subject"), Quantity::Value, &points).unwrap();

    let shaders =
        Specialised::new(&scene, Backend::Compute, Stepping::Fixed, Transport::Exact, false)
            .unwrap();
    let package =
        shaders.package(&Viewpoint { camera: aimed([0.0; 3], DVec3::X, 30.0), cut: None });
    let inputs = Vec::from_iter(points.as_flattened().iter().map(|&c| c as f32));
    let groups = points.len() as u32 / 64;
    for device in [device(Backend::Compute), &device(Backend::Compute).as_a_gpu().unwrap()] {
        let vulkan =
            device.probe(&shaders.probe(), &package, &inputs, 2 * points.len(), groups).unwrap();
        for ((&(index, n), cpu), vulkan) in cases.iter().zip(&cpu).zip(vulkan.iter().step_by(2)) {
            let (formula, truth) = (ON_JUMPS[index].0, ON_JUMPS[index].1(n));
            assert!(
                (cpu - truth).abs() < 1e-9,
                "{formula} at {n} is {cpu} on the CPU, not {truth}"
            );
            assert!(
                (f64::from(*vulkan) - truth).abs() < 1e-3,
                "{formula} at {n} is {vulkan} on Vulkan, not {truth}"
            );
        }
    }
}
