//! Each sampler draws from its own pdf, by χ² tests: in the shaders, and where media are measured.

use fastrand::Rng;
use glam::DVec3;
use msgeo_formats::picture::{self, Picture};
use msgeo_optics::homogenise::{Interface, random_direction};
use msgeo_scene::{Scene, Stepping, Transport};
use msgeo_tests::chi_square::{self, CRITICAL_SCORE, quadrature};
use msgeo_tests::{aimed, device, scene, scene_file};
use sdf_core::V3;
use sdf_core::bsdf::{Bsdf, Conductor, Ggx, Lambertian, MOST_BOUNCES, RoughDielectric};
use sdf_gpu::host::Specialised;
use sdf_gpu::plan::{Plan, Request, Viewpoint};
use std::f64::consts::PI;
use tracer_vk::Backend;

const SAMPLES: usize = 60_000;
/// Cosines of the view: head on, oblique and grazing.
const VIEWS: [f64; 3] = [1.0, 0.6, 0.1];

fn view(cosine: f64) -> DVec3 {
    DVec3::new((1.0 - cosine * cosine).sqrt(), 0.0, cosine)
}

fn above(direction: DVec3) -> Option<DVec3> {
    (direction.z > 0.0).then_some(direction)
}

fn score_on_cpu(sampled: &dyn Bsdf<f64>, claimed: &dyn Bsdf<f64>, view: DVec3) -> f64 {
    let mut random = Rng::with_seed(1);
    let samples = (0..SAMPLES)
        .map(|_| above(sampled.sample(view.into(), [random.f64(), random.f64()]).into()));
    let pdf = quadrature().into_iter().map(|light| claimed.pdf(view.into(), light.into()));
    chi_square::of_directions(&Vec::from_iter(samples), &Vec::from_iter(pdf))
}

fn metal(roughness: f64) -> Conductor<f64> {
    Conductor { color: V3::splat(1.0), roughness }
}

#[test]
fn opaque_bsdfs_on_the_cpu() {
    let bsdfs: [&dyn Bsdf<f64>; 3] =
        [&Lambertian { color: V3::splat(1.0) }, &metal(0.4), &metal(1.0)];
    for (number, bsdf) in bsdfs.into_iter().enumerate() {
        for cosine in VIEWS {
            let score = score_on_cpu(bsdf, bsdf, view(cosine));
            assert!(score < CRITICAL_SCORE, "BSDF {number} from {cosine}: {score}");
        }
    }
}

#[test]
fn the_test_notices_a_roughness_that_is_three_per_cent_off() {
    assert!(score_on_cpu(&metal(0.5), &metal(0.515), view(0.6)) > CRITICAL_SCORE);
}

/// An unbiased estimate of the density with which a rough interface sends a ray towards a light.
fn walked_pdf(
    mut surface: RoughDielectric<f64>,
    view: DVec3,
    mut light: DVec3,
    random: &mut Rng,
) -> f64 {
    let (mut view, mut sum) = (V3::from(view), 0.0);
    for _ in 0..MOST_BOUNCES {
        sum += surface.evaluate_bounce(view, light.into());
        let bounce = surface.sample_bounce(view, [(); 3].map(|()| random.f64()));
        if random.f64() < bounce.escape_probability {
            break;
        } else if bounce.is_refracted {
            (surface.ratio, light.z) = (surface.ratio.recip(), -light.z);
        }
        view = -bounce.direction;
    }
    sum
}

/// Such estimates are noisy. So each is a mean of some walks, and fewer samples are compared with them.
const WALKS: usize = 8;
const ROUGH_SAMPLES: usize = 15_000;

/// α, the ratio of the indices, and the view's cosine.
const ROUGH_GLASS: [[f64; 3]; 4] =
    [[0.3, 1.0 / 1.5, 0.6], [0.3, 1.5, 0.6], [1.0, 1.0 / 1.5, 0.1], [0.8, 2.4, 1.0]];

#[test]
fn rough_interfaces_in_measured_media() {
    let mut random = Rng::with_seed(2);
    for [alpha, ratio, cosine] in ROUGH_GLASS {
        let interface = Interface { normal: DVec3::Z, ratio, alpha };
        let samples = Vec::from_iter(
            (0..ROUGH_SAMPLES).map(|_| Some(interface.scatter(-view(cosine), &mut random).0)),
        );
        let surface = RoughDielectric { ggx: Ggx { alpha }, ratio };
        let pdf = quadrature().into_iter().map(|light| {
            (0..WALKS).map(|_| walked_pdf(surface, view(cosine), light, &mut random)).sum::<f64>()
                / WALKS as f64
        });
        let score = chi_square::of_directions(&samples, &Vec::from_iter(pdf));
        assert!(score < CRITICAL_SCORE, "{alpha} {ratio} {cosine}: {score}");
    }
}

#[test]
fn the_first_directions_in_measured_media() {
    let (axis, mut random) = (DVec3::new(2.0, 1.0, -2.0) / 3.0, Rng::with_seed(3));
    let samples =
        (0..SAMPLES).map(|_| Some(random_direction(axis, 2.0 * random.f64() - 1.0, &mut random)));
    let pdf = vec![0.25 / PI; quadrature().len()];
    assert!(chi_square::of_directions(&Vec::from_iter(samples), &pdf) < CRITICAL_SCORE);
}

/// Some of the path tracer's own GLSL, for one scene.
struct Shaders(Specialised);

impl Shaders {
    fn new(plan: Plan) -> Self {
        Self(Specialised::of_plan(plan, Backend::Compute))
    }

    /// Runs statements that set `drawn`, and the `pdf` of the direction `given`. They read `setting`.
    /// Gives some samples, and the pdf at each direction of the quadrature.
    fn run(&self, statements: &str, setting: [f64; 3]) -> (Vec<DVec3>, Vec<f64>) {
        let files = ["common", "geometry", "bsdf", "sky", "light", "dielectric"];
        let source = format!(
            "#version 460
{}layout(local_size_x = 64) in;
layout(set = 0, binding = BINDING_MESHES) readonly buffer Inputs {{ float inputs[]; }};
layout(set = 0, binding = BINDING_FILM) buffer Results {{ vec4 results[]; }};
vec3 input_at(uint at) {{ return vec3(inputs[3u * at], inputs[3u * at + 1u], inputs[3u * at + 2u]); }}
void main() {{
    uint index = gl_WorkGroupID.y * 64u + gl_LocalInvocationID.x;
    random = sampler_for(mix_bits(index), 0u);
    vec3 setting = input_at(0u), given = input_at(index + 1u), drawn = vec3(0);
    vec3 view = vec3(sqrt(1.0 - setting.z * setting.z), 0, setting.z);
    float pdf = 0.0, unused;
    {statements}
    results[index] = vec4(drawn, pdf);
}}",
            files.map(|file| format!("#include \"{file}.glsl\"\n")).concat()
        );
        let directions = quadrature();
        let inputs = [setting.into()]
            .iter()
            .chain(&directions)
            .flat_map(|it| it.as_vec3().to_array())
            .collect::<Vec<_>>();
        let package =
            self.0.package(&Viewpoint { camera: aimed([0.0; 3], DVec3::X, 30.0), cut: None });
        let (shader, count) = (self.0.with_includes(&source), directions.len());
        let results = device(Backend::Compute)
            .probe(&shader, &package, &inputs, 4 * count, count as u32 / 64)
            .unwrap();
        let rows = || results.as_chunks::<4>().0.iter().map(|row| row.map(f64::from));
        (
            rows().take(SAMPLES).map(|row| DVec3::from_slice(&row)).collect(),
            rows().map(|row| row[3]).collect(),
        )
    }

    fn score(&self, statements: &str, setting: [f64; 3], keep: fn(DVec3) -> Option<DVec3>) -> f64 {
        let (samples, pdf) = self.run(statements, setting);
        chi_square::of_directions(&Vec::from_iter(samples.into_iter().map(keep)), &pdf)
    }
}

fn plan(scene: &Scene) -> Plan {
    let request = Request {
        stepping: Stepping::Auto,
        transport: Transport::Auto,
        cutting: false,
        is_draft: false,
    };
    Plan::new(scene, request).unwrap()
}

/// A ball of each material, which are then numbered from 1.
fn balls_of(materials: &[&str]) -> Shaders {
    let ball = |material| format!("[[objects]]\nshape = 'sphere'\nmaterial = {material}\n");
    Shaders::new(plan(&scene(&String::from_iter(materials.iter().map(ball)))))
}

/// One of each opaque kind. A new material belongs here.
const OPAQUE: [&str; 3] = [
    "{ type = 'conductor', roughness = 0.4 }",
    "{ type = 'diffuse' }",
    "{ type = 'conductor', roughness = 1 }",
];

#[test]
fn opaque_bsdfs_in_shaders() {
    let statements = "float kind;
        material_kind(setting.x, kind, unused);
        Bsdf bsdf = Bsdf(int(kind), setting.x, vec3(1));
        drawn = sample_bsdf(bsdf, view, next_pair(random), unused);
        evaluate_bsdf(bsdf, view, given, pdf);";
    let shaders = balls_of(&OPAQUE);
    for (index, material) in (1..).zip(OPAQUE) {
        for cosine in VIEWS {
            let score = shaders.score(statements, [index.into(), 0.0, cosine], above);
            assert!(score < CRITICAL_SCORE, "{material} from {cosine}: {score}");
        }
    }
}

#[test]
fn rough_dielectrics_in_shaders() {
    let shaders = balls_of(&["{ type = 'dielectric', roughness = 0.5 }"]);
    let statements = format!(
        "for (int walk = 0; walk < {WALKS}; walk++) {{
            float estimate;
            drawn = sample_rough_dielectric(setting.x, setting.y, view, given, estimate);
            pdf += estimate / {WALKS}.0;
        }}"
    );
    for setting in ROUGH_GLASS {
        let (samples, pdf) = shaders.run(&statements, setting);
        let samples = Vec::from_iter(samples.into_iter().take(ROUGH_SAMPLES).map(Some));
        let score = chi_square::of_directions(&samples, &pdf);
        assert!(score < CRITICAL_SCORE, "{setting:?}: {score}");
    }
}

#[test]
fn smooth_dielectrics_in_shaders() {
    // Each sample has its own angle of incidence, so that the reflected ones have a distribution.
    let statements = "float cosine = next_number(random), is_refracted;
        vec3 direction = vec3(sqrt(1.0 - cosine * cosine), 0, -cosine);
        sample_smooth_dielectric(direction, vec3(0, 0, 1), setting.x, next_number(random), drawn, is_refracted, unused);
        drawn.z = is_refracted != 0.0 ? -cosine : cosine;";
    let shaders = balls_of(&["{ type = 'dielectric' }"]);
    for ratio in [1.0 / 1.5, 1.5] {
        let reflectance = |cosine: f64| {
            let (incident, sine) = (cosine.acos(), ratio * cosine.acos().sin());
            let [less, more] = [incident - sine.asin(), incident + sine.asin()];
            if sine < 1.0 {
                0.5 * ((less.sin() / more.sin()).powi(2) + (less.tan() / more.tan()).powi(2))
            } else {
                1.0
            }
        };
        let density = |z: f64| if z > 0.0 { reflectance(z) } else { 1.0 - reflectance(-z) };
        let cumulative = |end: f64| {
            let step = (end + 1.0) / 20_000.0;
            (0..20_000)
                .map(|at| density((f64::from(at) + 0.5).mul_add(step, -1.0).max(-1.0 + 1e-9)))
                .sum::<f64>()
                * step
        };
        let cosines =
            Vec::from_iter(shaders.run(statements, [ratio, 0.0, 0.0]).0.iter().map(|it| it.z));
        let score = chi_square::of_cosines(&cosines, cumulative);
        assert!(score < CRITICAL_SCORE, "{ratio}: {score}");
    }
}

const LIGHTS: &str =
    "drawn = normalize(sample_light(setting, random)); pdf = light_pdf(setting, given);";

#[test]
fn lamps_and_the_sun() {
    let lit = scene(
        "sun = { direction = [1, 1, 0], angle = 70 }
        materials.lamp = { type = 'emitter', radiance = 1 }
        objects = [
            { shape = { type = 'sphere', center = [2, 1, 0], radius = 1.2 }, material = 'lamp' },
            { shape = { type = 'sphere', center = [0, -3, 1], radius = 2 }, material = 'lamp' },
        ]",
    );
    let shaders = Shaders::new(plan(&lit));
    for position in [[0.0; 3], [0.0, -2.5, 0.5]] {
        let score = shaders.score(LIGHTS, position, Some);
        assert!(score < CRITICAL_SCORE, "from {position:?}: {score}");
    }
}

#[test]
fn an_environment_map() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(4));
    let (width, height, path) = (16, 8, folder.path().join("sky.exr"));
    let data = Vec::from_iter((0..3 * width * height).map(|_| 20.0 * random.f32().powi(8)));
    picture::write(&path, &Picture { width, height, channels: 3, data }).unwrap();
    let lit = scene(&format!("environment = {{ map = '{}', rotate = 40 }}", path.display()));
    // The map's poles, where its pdf is infinite, go to the poles of the bins.
    let statements = "drawn = normalize(sample_light(setting, random)).zxy; pdf = light_pdf(setting, given.yzx);";
    let score = Shaders::new(plan(&lit)).score(statements, [0.0; 3], Some);
    assert!(score < CRITICAL_SCORE, "{score}");
}

#[test]
fn phase_functions() {
    let plan = plan(&Scene::load(&scene_file("thick/snow.toml")).unwrap());
    let quantiles = plan.media.tables[0].quantiles.clone();
    let shaders = Shaders::new(plan);
    let cosines = |statements, g| {
        Vec::from_iter(shaders.run(statements, [g, 0.0, 0.0]).0.iter().map(|it| it.x))
    };

    let measured = |cosine: f64| {
        let passed =
            |pair: &[f64]| ((cosine - pair[0]) / (pair[1] - pair[0]).max(1e-300)).clamp(0.0, 1.0);
        quantiles.windows(2).map(passed).sum::<f64>() / (quantiles.len() - 1) as f64
    };
    let drawn = cosines("drawn.x = measured_cosine(shared_medium(0), next_number(random));", 0.0);
    let score = chi_square::of_cosines(&drawn, measured);
    assert!(score < CRITICAL_SCORE, "measured: {score}");

    for g in [0.0_f64, 0.3, 0.9] {
        let cumulative = |cosine: f64| match g {
            0.0 => (cosine + 1.0) / 2.0,
            _ => {
                (1.0 - g * g) / (2.0 * g)
                    * ((1.0 + g * g - 2.0 * g * cosine).powf(-0.5) - 1.0 / (1.0 + g))
            }
        };
        let drawn =
            cosines("drawn.x = henyey_greenstein_cosine(setting.x, next_number(random));", g);
        let score = chi_square::of_cosines(&drawn, cumulative);
        assert!(score < CRITICAL_SCORE, "Henyey-Greenstein at {g}: {score}");
    }
}
