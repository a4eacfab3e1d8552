//! The path tracer's hand-written shaders, embedded so that a package carries them.
//!
//! They include `interface.glsl` and `scene.glsl`, which are generated for each scene.
//!
//! ```
//! assert!(msgeo_glsl::file("film.glsl").is_some_and(|text| text.contains("void main()")));
//! ```
#![no_std]

macro_rules! files {
    ($($name:literal),*) => {
        /// The text of a shader file, by its name.
        pub fn file(name: &str) -> Option<&'static str> {
            match name {
                $($name => Some(include_str!(concat!("../shaders/", $name))),)*
                _ => None,
            }
        }
    };
}

files!(
    "brick.rchit",
    "brick.rint",
    "bsdf.glsl",
    "common.glsl",
    "dielectric.glsl",
    "film.glsl",
    "geometry.glsl",
    "guides.glsl",
    "hit.glsl",
    "instance.glsl",
    "instance_nearest.glsl",
    "instance_place.glsl",
    "launch.glsl",
    "light.glsl",
    "media.glsl",
    "mesh.glsl",
    "mesh_nodes.glsl",
    "miss.rmiss",
    "nearest.glsl",
    "path.glsl",
    "place.glsl",
    "probe.comp",
    "ray.glsl",
    "sampler.glsl",
    "sky.glsl",
    "soft_light.glsl",
    "state.glsl",
    "surface.glsl",
    "trace.comp",
    "trace.rgen",
    "triangle.rchit",
    "volume.glsl"
);
