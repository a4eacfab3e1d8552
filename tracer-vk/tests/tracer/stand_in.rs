//! Small shaders that replace the path tracer inside the real film's code, and whose pictures are
//! known exactly.

use std::ops::{ControlFlow, Range};

use sdf_gpu::Package;
use sdf_gpu::host::{Contents, Shader, Stage, declarations};
use tracer_vk::{Backend, Device, Film, Job, Tracer, View};

pub(crate) const BACKENDS: [Backend; 2] = [Backend::Compute, Backend::RayTracing];

const BUFFER_DECLARATIONS: &str = "
    layout(binding = 0) uniform Uniforms { uint gain; };
    layout(binding = 3) readonly buffer Meshes { uint meshes[]; };
    layout(binding = 4) readonly buffer Environment { uint environment[]; };";

/// Each sample takes a few rounds, and now and then hundreds, before it is shaded.
const SAMPLES: &str = "
    vec3 radiance;
    uint rays = 0u, truncated_paths = 0u, exhausted_rays = 0u, longest_path = 0u;
    uvec2 own_pixel;
    uint own_index, rounds_left;
    void prepare_samples() {}
    void start_sample(uvec2 pixel, uint index) {
        own_pixel = pixel;
        own_index = index;
        rounds_left = (pixel.x + 7u * pixel.y + index) % 997u == 0u ? 500u : 1u + (pixel.x + index) % 3u;
    }
    bool advance_sample(uint round) {
        work++;
        if (--rounds_left > 0u) return true;
        radiance = shade(own_pixel, own_index);
        rays += 3u;
        truncated_paths += 2u;
        exhausted_rays++;
        return false;
    }
    #define SAMPLE_STATE(CARRY) CARRY##_UINT(own_pixel.x) CARRY##_UINT(own_pixel.y) \
        CARRY##_UINT(own_index) CARRY##_UINT(rounds_left)";

/// Writes the pixel's coordinates to two channels. The third has a sum whose rounding depends on
/// its order.
pub(crate) const COORDINATES: &str = "vec3 shade(uvec2 pixel, uint index) {
    return vec3(pixel, gain * ((index + launch.seed) * 2654435761u >> 8));
}";

/// Shows the first word of each buffer.
pub(crate) const BUFFERS: &str =
    "vec3 shade(uvec2 pixel, uint index) { return vec3(gain, meshes[0], environment[0]); }";

/// Looks along z from (x, 0, 0), and shows the distance, the instance and the primitive.
pub(crate) const HITS: &str = "
    layout(binding = 5) uniform accelerationStructureEXT objects;
    layout(location = 0) rayPayloadEXT vec3 hit;
    vec3 shade(uvec2 pixel, uint index) {
        traceRayEXT(objects, 0, 255, 0, 0, 0, vec3(pixel.x, 0, 0), 0, vec3(0, 0, 1), 100, 0);
        return hit;
    }";

pub(crate) fn package(backend: Backend, shade: &str) -> Package {
    let [launch, film] = ["launch.glsl", "film.glsl"].map(|name| msgeo_glsl::file(name).unwrap());
    let own_lane = match backend {
        Backend::Compute => {
            "layout(local_size_x = 64) in; uint own_lane() { return 64 * gl_WorkGroupID.y + gl_LocalInvocationID.x; }"
        }
        _ => "uint own_lane() { return 64 * gl_LaunchIDEXT.y + gl_LaunchIDEXT.x; }",
    };
    let body = [
        "#extension GL_EXT_control_flow_attributes : require",
        &declarations(backend),
        launch,
        BUFFER_DECLARATIONS,
        shade,
        SAMPLES,
        own_lane,
        film,
    ]
    .join("\n");
    let shaders = if backend == Backend::Compute {
        vec![Shader { stage: Stage::Compute, source: format!("#version 460\n{body}") }]
    } else {
        let setting = |value| {
            format!(
                "layout(location = 0) rayPayloadInEXT vec3 hit; void main() {{ hit = {value}; }}"
            )
        };
        let header = "#version 460\n#extension GL_EXT_ray_tracing : require\n";
        [
            (Stage::RayGeneration, body),
            (Stage::Miss, setting("vec3(-1)")),
            (
                Stage::TriangleHit,
                setting("vec3(gl_HitTEXT, gl_InstanceCustomIndexEXT, gl_PrimitiveID)"),
            ),
            (
                Stage::BrickHit,
                setting("vec3(gl_HitTEXT, gl_InstanceCustomIndexEXT, gl_PrimitiveID)"),
            ),
            (Stage::Intersection, "void main() { reportIntersectionEXT(5.0, 0); }".into()),
        ]
        .map(|(stage, source)| Shader { stage, source: format!("{header}{source}") })
        .into()
    };
    Package::from(Contents {
        shaders,
        uniforms: vec![1],
        meshes: [].into(),
        environment: [].into(),
        tables: [].into(),
        layout: [].into(),
        structure: Default::default(),
        triangles: [].into(),
    })
}

pub(crate) fn device(backend: Backend) -> Device {
    Device::open_validated(None, Some(backend)).unwrap_or_else(|error| panic!("{error}"))
}

pub(crate) fn tracer(backend: Backend, package: &Package) -> Tracer {
    Tracer::new(&device(backend), package).unwrap_or_else(|error| panic!("{error}"))
}

pub(crate) fn job(samples: Range<u32>) -> Job {
    Job { seed: 3, max_depth: 1, samples }
}

pub(crate) fn add(tracer: &mut Tracer, film: &mut Film, samples: Range<u32>) {
    tracer.trace(film, &job(samples), |_| ControlFlow::Continue(())).unwrap();
}

pub(crate) fn render(tracer: &mut Tracer, size: [u32; 2], samples: u32) -> Film {
    let mut film = Film::new(size, View::Lit).unwrap();
    add(tracer, &mut film, 0..samples);
    film
}

/// Checks a film of [`COORDINATES`], bit for bit.
pub(crate) fn assert_holds(film: &Film, samples: Range<u32>) {
    let count = samples.len() as f32;
    let term = |index: u32| ((index + 3).wrapping_mul(2_654_435_761) >> 8) as f32;
    let mean = samples.map(term).sum::<f32>() / count;
    let width = film.size()[0] as usize;
    for (index, pixel) in film.mean().chunks(3).enumerate() {
        assert_eq!(pixel, [(index % width) as f32, (index / width) as f32, mean]);
    }
}
