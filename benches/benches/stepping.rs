//! Fixed, adaptive and automatic stepping over the multiscale cloud.
//!
//! The CPU finds first hits on one core. Vulkan traces whole paths, on each back end there is.

use std::cell::LazyCell;

use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput, measurement::WallTime};
use msgeo_benches::{MultiscaleCloud, Rays, Reference, Result, Studio, scene};
use msgeo_scene::Stepping;
use tracer_vk::{Backend, Device, View};

const METHODS: [Stepping; 9] = [
    Stepping::Fixed,
    Stepping::Bisection,
    Stepping::Adaptive,
    Stepping::Every(10),
    Stepping::Every(100),
    Stepping::Every(500),
    Stepping::Polynomial,
    Stepping::Trigonometric,
    Stepping::Auto,
];
const TIMED_SIDE: u32 = 128;
/// Just over 100,000 rays.
const JUDGED_SIDE: u32 = 320;

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group.throughput(Throughput::Elements(u64::from(TIMED_SIDE * TIMED_SIDE)));
    group
}

fn report(evaluations: f64, wrong_share: f64) {
    let percent = 100.0 * wrong_share;
    println!("{:24}{evaluations:.1} evaluations a ray, {percent:.4} % wrong first hits\n", "");
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let scene = scene("multiscale_cloud", &[])?;
    // Work is put off until a benchmark runs, so that those filtered out cost nothing.
    let reference = LazyCell::new(|| Reference::new(&scene, JUDGED_SIDE).unwrap());

    let cloud = MultiscaleCloud::new(&scene)?;
    let [timed, judged] = [TIMED_SIDE, JUDGED_SIDE].map(|side| Rays::new(scene.camera(1.0), side));
    let mut cpu = group(&mut criterion, "cpu");
    for method in METHODS {
        let trace = |rays: &Rays| -> (Vec<f64>, Vec<f64>) {
            rays.directions.iter().map(|&along| cloud.first_hit(method, rays.eye, along)).unzip()
        };
        let mut has_run = false;
        cpu.bench_function(method.to_string(), |bencher| {
            has_run = true;
            bencher.iter(|| trace(&timed));
        });
        if has_run {
            let (depths, counts) = trace(&judged);
            report(
                counts.iter().sum::<f64>() / counts.len() as f64,
                reference.wrong_share(&depths),
            );
        }
    }
    cpu.finish();

    for (name, backend) in [("compute", Backend::Compute), ("rt", Backend::RayTracing)] {
        let device = Device::open(None, Some(backend));
        let Ok(device) = device.inspect_err(|error| eprintln!("Skipping {name}: {error}")) else {
            continue;
        };
        let mut vulkan = group(&mut criterion, &format!("vulkan-{name}"));
        for method in METHODS {
            let mut compiled = None;
            vulkan.bench_function(method.to_string(), |bencher| {
                let studio =
                    compiled.get_or_insert_with(|| Studio::new(&device, &scene, method).unwrap());
                bencher.iter(|| studio.film(View::Lit, TIMED_SIDE, 1).unwrap());
            });
            if let Some(mut studio) = compiled {
                let wrong_share = reference.wrong_share(&studio.depths(JUDGED_SIDE)?);
                report(studio.evaluations_a_ray(JUDGED_SIDE)?, wrong_share);
            }
        }
        vulkan.finish();
    }
    criterion.final_summary();
    Ok(())
}
