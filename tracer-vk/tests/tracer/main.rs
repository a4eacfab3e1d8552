//! The host side of tracing, on both back ends and under the validation layer.

mod stand_in;

use std::ops::ControlFlow;
use std::sync::Arc;

use sdf_gpu::Package;
use sdf_gpu::host::{Mask, Model, Placed, Shader, Stage};
use stand_in::*;
use tracer_vk::{Backend, Device, Error, Film, Tracer, View};

#[test]
fn a_picture_is_the_same_however_its_samples_are_split() {
    for backend in BACKENDS {
        let mut tracer = tracer(backend, &package(backend, COORDINATES));
        let whole = render(&mut tracer, [37, 21], 150);
        assert_holds(&whole, 0..150);
        let counts = whole.statistics();
        assert_eq!(
            [counts.paths, counts.rays, counts.truncated_paths, counts.exhausted_rays],
            [1, 3, 2, 1].map(|each| each * 37 * 21 * 150)
        );

        let mut film = whole.clone();
        film.clear();
        for samples in [0..1, 1..70, 70..70, 70..150] {
            add(&mut tracer, &mut film, samples);
        }
        assert_holds(&film, 0..150);
        assert_eq!(film.statistics(), counts);

        film.clear();
        add(&mut tracer, &mut film, 40..50);
        assert_holds(&film, 40..50);
    }
}

#[test]
fn the_samples_of_a_small_film_are_summed_in_order() {
    for backend in BACKENDS {
        let mut tracer = tracer(backend, &package(backend, COORDINATES));
        for size in [[1, 1], [3, 9], [13, 5]] {
            assert_holds(&render(&mut tracer, size, 150), 0..150);
        }
    }
}

#[test]
fn an_interrupted_job_keeps_whole_passes_and_can_be_finished() {
    let mut tracer = tracer(Backend::Compute, &package(Backend::Compute, COORDINATES));
    let mut film = Film::new([100, 100], View::Lit).unwrap();
    tracer.trace(&mut film, &job(0..200), |_| ControlFlow::Break(())).unwrap();
    assert_eq!((film.samples(), film.statistics().rays), (0, 0));

    let stop_early =
        |share| if share > 0.3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    tracer.trace(&mut film, &job(0..200), stop_early).unwrap();
    assert!([0, 64].contains(&film.samples()));
    add(&mut tracer, &mut film, 0..64);
    assert_holds(&film, 0..64);

    let mut shares = Vec::new();
    let watch = |share| {
        shares.push(share);
        ControlFlow::Continue(())
    };
    tracer.trace(&mut film, &job(0..200), watch).unwrap();
    assert_holds(&film, 0..200);
    assert!(shares.is_sorted() && shares.last() == Some(&1.0));
}

#[test]
fn a_large_picture_is_traced_in_bands() {
    for backend in BACKENDS {
        let mut tracer = tracer(backend, &package(backend, COORDINATES));
        assert_holds(&render(&mut tracer, [2049, 2101], 1), 0..1);
    }
}

#[test]
fn other_views_take_one_sample() {
    let mut tracer = tracer(Backend::Compute, &package(Backend::Compute, COORDINATES));
    let mut film = Film::new([9, 9], View::Depth).unwrap();
    add(&mut tracer, &mut film, 0..16);
    add(&mut tracer, &mut film, 16..32);
    assert_eq!(film.samples(), 1);
    assert_holds(&film, 0..1);
}

#[test]
fn an_update_compiles_only_when_it_must() {
    for backend in BACKENDS {
        let mut package = package(backend, BUFFERS);
        let mut tracer = tracer(backend, &package);
        assert_eq!(render(&mut tracer, [1, 1], 1).mean(), [1.0, 0.0, 0.0]);

        let compile_seconds = tracer.compile_seconds();
        (package.uniforms, package.meshes) = (vec![7], [].into());
        tracer.update(&package).unwrap();
        assert_eq!(render(&mut tracer, [1, 1], 1).mean(), [7.0, 0.0, 0.0]);
        assert_eq!(tracer.compile_seconds(), compile_seconds);

        (package.meshes, package.environment) = ([8].into(), [9].into());
        tracer.update(&package).unwrap();
        assert_eq!(render(&mut tracer, [1, 1], 1).mean(), [7.0, 8.0, 9.0]);
    }
}

#[test]
fn rays_find_triangles_from_both_sides_and_boxes() {
    const MISS: [f32; 3] = [-1.0; 3];
    let box_at = |x: f32| [x - 0.25, -1.0, 4.0, x + 0.25, 1.0, 6.0];
    let triangle_at = |x: f32, half: f32| [x - half, -1.0, 2.0, x + half, -1.0, 2.0, x, 1.0, 2.0];
    let mut package = package(Backend::RayTracing, HITS);
    let mut tracer = tracer(Backend::RayTracing, &package);
    let mut check = |package: &Package, expected: [[f32; 3]; 4]| {
        tracer.update(package).unwrap();
        let found = render(&mut tracer, [4, 1], 1).mean();
        let mut pairs = found.iter().zip(expected.as_flattened());
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-5), "{found:?}");
    };
    check(&package, [MISS; 4]);
    let add = |package: &mut Package, model, shift: f32, index| {
        let transform = [1.0, 0.0, 0.0, shift, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0];
        let structure = Arc::make_mut(&mut package.structure);
        structure.instances.push(Placed {
            model: structure.models.len(),
            transform,
            index,
            mask: Mask::Fills,
        });
        structure.models.push(model);
    };
    add(&mut package, Model::Boxes([box_at(2.0), box_at(-1.0)].into()), 1.0, 1);
    check(&package, [[5.0, 1.0, 1.0], MISS, MISS, [5.0, 1.0, 0.0]]);
    package.triangles = [triangle_at(0.0, 0.5), triangle_at(1.0, -0.5)].into();
    add(&mut package, Model::Triangles(0..2), 0.0, 0);
    check(&package, [[2.0, 0.0, 0.0], [2.0, 0.0, 1.0], MISS, [5.0, 1.0, 0.0]]);
    Arc::make_mut(&mut package.structure).models[0] = Model::Boxes([].into());
    check(&package, [[2.0, 0.0, 0.0], [2.0, 0.0, 1.0], MISS, MISS]);
}

#[test]
fn a_probe_maps_inputs_to_outputs() {
    let source = "#version 460
        layout(binding = 0) uniform Uniforms { uint gain; };
        layout(binding = 1) buffer Outputs { float outputs[]; };
        layout(binding = 3) readonly buffer Inputs { float inputs[]; };
        void main() { outputs[gl_WorkGroupID.y] = gain * inputs[gl_WorkGroupID.y]; }";
    let shader = Shader { stage: Stage::Compute, source: source.into() };
    for backend in BACKENDS {
        let mut package = package(backend, BUFFERS);
        package.uniforms = vec![2];
        let outputs = device(backend).probe(&shader, &package, &[1.0, 2.5], 3, 2).unwrap();
        assert_eq!(outputs, [2.0, 5.0, 0.0]);
    }
}

#[test]
fn a_complaint_from_the_validation_layer_is_an_error() {
    // A uniform block where the layout has a storage buffer, in a shader that is never launched.
    let source = "#version 460
        layout(binding = 1) uniform Wrong { float value; };
        layout(binding = 2) buffer Outputs { float result; };
        void main() { result = value; }";
    let shader = Shader { stage: Stage::Compute, source: source.into() };
    let outcome =
        device(Backend::Compute).probe(&shader, &package(Backend::Compute, BUFFERS), &[], 1, 0);
    assert!(matches!(outcome, Err(Error::Validation(_))), "{outcome:?}");
}

#[test]
fn what_cannot_work_is_refused() {
    let device = device(Backend::Compute);
    let message = |package| Tracer::new(&device, &package).err().unwrap().to_string();
    assert!(message(package(Backend::RayTracing, BUFFERS)).contains("back end"));
    let mut crowded = package(Backend::Compute, BUFFERS);
    crowded.uniforms = vec![0; 4097];
    assert!(message(crowded).contains("at most 4096"));

    let package = package(Backend::Compute, BUFFERS);
    let error = device.probe(&package.shaders[0], &package, &[], 1 << 31, 1).unwrap_err();
    assert!(error.to_string().contains("would take 8192 MiB"), "{error}");

    assert!(matches!(Film::new([0, 4], View::Lit), Err(Error::Limit(_))));
    let error = Device::open(Some("abacus"), None).unwrap_err();
    assert!(error.to_string().contains(device.name()), "{error}");
}

#[test]
fn the_device_that_opens_is_listed_as_usable() {
    let device = device(Backend::Compute);
    let devices = tracer_vk::devices().unwrap();
    assert!(devices.iter().any(|info| info.name == device.name() && info.unusable.is_none()));
}
