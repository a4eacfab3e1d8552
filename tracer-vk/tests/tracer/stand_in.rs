//! Small shaders that keep the path tracer's contract, and whose pictures are known exactly.

use std::ops::{ControlFlow, Range};

use sdf_gpu::Package;
use sdf_gpu::host::{Contents, Launch, Shader, Stage};
use tracer_vk::{Backend, Device, Film, Job, Tracer, View};

pub(crate) const BACKENDS: [Backend; 2] = [Backend::Compute, Backend::RayTracing];

const DECLARATIONS: &str = "
    layout(binding = 0) uniform Uniforms { uint gain; };
    layout(binding = 1) buffer Film { float film[]; };
    layout(binding = 2) buffer Counters { uint counters[]; };
    layout(binding = 3) readonly buffer Meshes { uint meshes[]; };
    layout(binding = 4) readonly buffer Environment { uint environment[]; };";

const PIXEL_LOOP: &str = "
    void run(uvec2 id) {
        uint across = (width + 7) / 8;
        uint block = (first_block + id.y * block_stride) % (across * ((rows + 7) / 8));
        uvec2 pixel = uvec2(block % across, block / across) * 8 + uvec2(id.x % 8, id.x / 8);
        if (pixel.x >= width || pixel.y >= rows) return;
        uint at = 3 * (pixel.y * width + pixel.x);
        vec3 sum = vec3(film[at], film[at + 1], film[at + 2]);
        for (uint i = 0; i < samples; i++) sum += shade(pixel + uvec2(0, first_row), first_sample \
                          + i);
        for (uint c = 0; c < 3; c++) {
            film[at + c] = sum[c];
            atomicAdd(counters[c], (3 - c) * samples);
        }
    }";

/// Names the pixel in two channels. The third has a sum whose rounding depends on its order.
pub(crate) const COORDINATES: &str = "vec3 shade(uvec2 pixel, uint index) {
    return vec3(pixel, gain * ((index + seed) * 2654435761u >> 8));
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
    let constants: String = Launch::FIELDS.iter().map(|field| format!("uint {field};")).collect();
    let body = format!(
        "layout(push_constant) uniform Launch {{ {constants} }};{DECLARATIONS}{shade}{PIXEL_LOOP}"
    );
    let shaders = if backend == Backend::Compute {
        let main = "layout(local_size_x = 64) in; void main() { run(gl_GlobalInvocationID.xy); }";
        vec![Shader { stage: Stage::Compute, source: format!("#version 460\n{body}{main}") }]
    } else {
        let setting = |value| {
            format!(
                "layout(location = 0) rayPayloadInEXT vec3 hit; void main() {{ hit = {value}; }}"
            )
        };
        let header = "#version 460\n#extension GL_EXT_ray_tracing : require\n";
        [
            (Stage::RayGeneration, format!("{body} void main() {{ run(gl_LaunchIDEXT.xy); }}")),
            (Stage::Miss, setting("vec3(-1)")),
            (
                Stage::ClosestHit,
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
        boxes: Vec::new(),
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
