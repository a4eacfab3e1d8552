//! Writes `interface.glsl`: the macros through which shaders know the host and a scene's structure.

mod compiled;
mod instanced;

use crate::interface::{Counter, Launch, binding, lane};
use crate::package::{Backend, View};
use crate::plan::{DIELECTRIC_KIND, EMITTER_KIND, FIRST_BSDF_KIND, Objects, Plan};
use crate::resources::acceleration::Mask;
use crate::sharing::Sharing;
use msgeo_scene::limits;
use msgeo_scene::recorded::{Csg, NUDGE};
use sdf_core::bsdf::{LEAST_ROUGHNESS, MOST_BOUNCES};
use std::fmt::{Debug, Display};

/// A search of this cost takes several times as long as the rest of a round.
const COSTLY_SEARCH: usize = 8;

#[derive(Default)]
struct Defines(String);

impl Defines {
    fn set(&mut self, name: &str, value: impl Display) {
        self.0 += &format!("#define {name} {value}\n");
    }

    fn flag(&mut self, name: &str, holds: bool) {
        self.set(name, u8::from(holds));
    }

    fn variant(&mut self, prefix: &str, variant: impl Debug, value: impl Display) {
        self.set(&format!("{prefix}_{variant:?}").to_uppercase(), value);
    }

    /// A macro that applies another to each set of arguments.
    fn each(&mut self, name: &str, arguments: impl Iterator<Item = impl Display>) {
        self.set(
            &format!("EACH_{name}(APPLY)"),
            arguments.map(|arguments| format!("APPLY({arguments}) ")).collect::<String>(),
        );
    }
}

pub(crate) fn write(plan: &Plan, sharing: &Sharing, backend: Backend) -> String {
    let mut defines = Defines::default();
    host(&mut defines, backend);
    defines.set("UNIFORM_QUADS", plan.uniforms.word_count() / 4);
    defines.flag("INSTANCED", matches!(plan.geometry.objects, Objects::Instanced(_)));
    parts(&mut defines, plan);
    defines.flag("SHARES_CODE", !sharing.codes.is_empty());
    defines.set("PART_DIRECTORY", sharing.directory);
    match &plan.geometry.objects {
        Objects::Instanced(instanced) => instanced::write(&mut defines, plan, sharing, instanced),
        Objects::Compiled(objects) => compiled::write(&mut defines, plan, sharing, objects),
    }
    shading(&mut defines, plan);
    defines.0
}

/// The part of `interface.glsl` that does not depend on the scene.
pub fn declarations(backend: Backend) -> String {
    let mut defines = Defines::default();
    host(&mut defines, backend);
    defines.0
}

fn host(defines: &mut Defines, backend: Backend) {
    use binding::*;
    for (name, index) in [
        ("UNIFORMS", UNIFORMS),
        ("FILM", FILM),
        ("COUNTERS", COUNTERS),
        ("MESHES", MESHES),
        ("ENVIRONMENT", ENVIRONMENT),
        ("OBJECTS", OBJECTS),
        ("TABLES", TABLES),
        ("LANES", LANES),
        ("LAYOUT", LAYOUT),
        ("TEXELS", TEXELS),
    ] {
        defines.set(&format!("BINDING_{name}"), index);
    }
    for counter in Counter::ALL {
        defines.variant("COUNTER", counter, counter as u32);
    }
    for view in [View::Lit, View::Depth, View::Normal, View::Steps, View::Albedo, View::MeanNormal]
    {
        defines.variant("VIEW", view, view as u32);
    }
    defines.set("NO_DEPTH_LIMIT", format!("{}u", limits::NO_DEPTH_LIMIT));
    defines.set("NUDGE", NUDGE);
    for (name, number) in [
        ("GROUP", Launch::GROUP),
        ("PATCH", Launch::PATCH),
        ("STEPS_A_COUNT", Counter::STEPS_A_COUNT),
        ("LANE_EFFORT", lane::EFFORT),
        ("LANE_QUERY", lane::QUERY),
        ("LANE_WAITING", lane::WAITING),
        ("LANE_STATE", lane::STATE),
        ("LANE_WORDS", lane::WORDS),
        ("MASK_BOUNDARIES", Mask::Boundaries as u32),
        ("MASK_FILLS", Mask::Fills as u32),
    ] {
        defines.set(name, format!("{number}u"));
    }
    let is_ray_tracing = backend == Backend::RayTracing;
    defines.flag("RAY_TRACING", is_ray_tracing);
    // The stages of a ray-tracing pipeline share the lanes' words.
    defines.set("LANE_ACCESS", if is_ray_tracing { "coherent" } else { "" });
    defines.set("LAUNCH_FIELDS", format!("uint {};", Launch::FIELDS.join(", ")));
}

fn parts(defines: &mut Defines, Plan { geometry, media, .. }: &Plan) {
    defines.set("MAX_STEPS", format!("{}u", geometry.max_steps));
    defines.flag("HAS_MESHES", geometry.meshes.is_some());
    defines.set("MESH_DEPTH", geometry.meshes.as_ref().map_or(0, |meshes| meshes.depth));
    defines
        .flag("HAS_SMOOTH_MESH", geometry.meshes.as_ref().is_some_and(|meshes| meshes.has_normals));
    let greatest_cost = geometry.parts.iter().map(|part| part.cost).max().unwrap_or(0);
    defines.set("GREATEST_COST", format!("{greatest_cost}u"));
    // A walk through a medium is no cheaper than a search.
    let is_worth_waiting = greatest_cost >= COSTLY_SEARCH && media.tables.is_empty();
    defines.set("SEARCH_PERIOD", if is_worth_waiting { "4u" } else { "1u" });
    defines.set("MEDIA", media.tables.len());
    defines.set("GRADING_AXES", media.grading_axes);
}

/// A GLSL expression for whether a point is in a fill.
fn condition(tree: &Csg<u32>, sharing: &Sharing, in_background: &str) -> String {
    let of = |tree| condition(tree, sharing, in_background);
    match tree {
        Csg::Part(part) if sharing.has(*part) => format!("IN_SHARED_PART({part})"),
        Csg::Part(part) => format!("IN_PART({part})"),
        Csg::Not(tree) => format!("!{}", of(tree)),
        Csg::Any(trees) => format!("({})", Vec::from_iter(trees.iter().map(of)).join(" || ")),
        Csg::All(trees) => format!("({})", Vec::from_iter(trees.iter().map(of)).join(" && ")),
        Csg::Medium { index, negated, parts } => format!(
            "(USES_MEDIUM({index}) && {in_background} ? IN_MEDIUM({index}) != {negated} : {})",
            of(parts)
        ),
    }
}

/// The parts of a fill's finest medium, which are never traced while any of its media is in use.
fn finest_parts(tree: &Csg<u32>) -> Vec<u32> {
    match tree {
        Csg::Part(_) => Vec::new(),
        Csg::Not(tree) => finest_parts(tree),
        Csg::Any(trees) | Csg::All(trees) => trees.iter().flat_map(finest_parts).collect(),
        Csg::Medium { parts, .. } => match finest_parts(parts) {
            none if none.is_empty() => parts.leaves().into_iter().copied().collect(),
            finer => finer,
        },
    }
}

fn shading(defines: &mut Defines, Plan { materials, lights, media, is_orthographic, .. }: &Plan) {
    defines.set("KIND_DIELECTRIC", DIELECTRIC_KIND);
    defines.set("KIND_EMITTER", EMITTER_KIND);
    defines.set("BSDF_COUNT", materials.bsdf_count);
    defines.each("BSDF", (FIRST_BSDF_KIND..).take(materials.bsdf_count));
    defines.set("LEAST_ROUGHNESS", LEAST_ROUGHNESS);
    defines.set("MOST_BOUNCES", MOST_BOUNCES);
    defines.flag("HAS_DIELECTRIC", materials.has_dielectric);
    defines.flag("HAS_ROUGH_DIELECTRIC", materials.has_rough_dielectric);
    defines.flag("ABSORBS", materials.absorbs);
    let has_opaque = materials.bsdf_count > 0;
    defines.set("ATTENUATES", has_opaque || materials.absorbs);
    defines.set("SOFTENS_LIGHTS", format!("({} && LIGHT_CHOICES > 0)", media.softens_lights));
    let has_shadows = has_opaque || media.softens_lights || materials.has_rough_dielectric;
    defines.set("SAMPLES_LIGHTS", format!("({has_shadows} && LIGHT_CHOICES > 0)"));
    defines.flag("ORTHOGRAPHIC", *is_orthographic);
    defines.flag("ELECTRON", lights.is_electron);
    defines.flag("HAS_SUN", lights.has_sun);
    defines.flag("HAS_MAP", lights.environment.is_some());
    defines.set("LIGHT_CONES", lights.cone_count);
}
