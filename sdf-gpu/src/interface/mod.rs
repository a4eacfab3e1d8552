//! Writes `interface.glsl`: what the host and a scene's structure tell the shaders.

mod compiled;
mod instanced;

use crate::host::{Counter, Launch, binding, lane};
use crate::sharing::Sharing;
use crate::{Backend, View};
use msgeo_scene::limits;
use msgeo_scene::plan::{Class, MEDIUM_WORDS, Mask, NUDGE, Plan, Tree};
use std::fmt::{Debug, Display};

/// A search of this cost takes several times as long as the rest of a round.
const DEAR_SEARCH: usize = 8;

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
    defines.set("UNIFORM_QUADS", plan.uniform_count() / 4);
    defines.flag("INSTANCED", plan.instanced.is_some());
    parts(&mut defines, plan);
    defines.flag("SHARES_CODE", !sharing.codes.is_empty());
    defines.set("PART_DIRECTORY", sharing.directory);
    match &plan.instanced {
        Some(instanced) => instanced::write(&mut defines, plan, sharing, instanced),
        None => compiled::write(&mut defines, plan, sharing),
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

fn parts(defines: &mut Defines, plan: &Plan) {
    defines.set("MAX_STEPS", format!("{}u", plan.max_steps));
    defines.flag("HAS_MESHES", plan.meshes.is_some());
    defines.set("MESH_DEPTH", plan.meshes.as_ref().map_or(0, |meshes| meshes.depth));
    defines.flag("HAS_SMOOTH_MESH", plan.has_smooth_mesh);
    let greatest_cost = plan.parts.iter().map(|part| part.cost).max().unwrap_or(0);
    defines.set("GREATEST_COST", format!("{greatest_cost}u"));
    // A walk through a medium is no cheaper than a search.
    let is_worth_waiting = greatest_cost >= DEAR_SEARCH && plan.media == 0;
    defines.set("SEARCH_PERIOD", if is_worth_waiting { "4u" } else { "1u" });
    defines.set("MEDIA", plan.media);
    defines.set("MEDIUM_WORDS", MEDIUM_WORDS);
    defines.set("CONTROLS", plan.controls);
}

fn condition(tree: &Tree<u32>, sharing: &Sharing, in_background: &str) -> String {
    let of = |tree| condition(tree, sharing, in_background);
    match tree {
        Tree::Part(part) if sharing.has(*part) => format!("IN_SHARED_PART({part})"),
        Tree::Part(part) => format!("IN_PART({part})"),
        Tree::Not(tree) => format!("!{}", of(tree)),
        Tree::Any(trees) => format!("({})", Vec::from_iter(trees.iter().map(of)).join(" || ")),
        Tree::All(trees) => format!("({})", Vec::from_iter(trees.iter().map(of)).join(" && ")),
        Tree::Medium { index, negated, parts } => format!(
            "(USES_MEDIUM({index}) && {in_background} ? IN_MEDIUM({index}) != {negated} : {})",
            of(parts)
        ),
    }
}

/// The parts of a fill's finest medium, which are never traced while any of its media is in use.
fn finest_parts(tree: &Tree<u32>) -> Vec<u32> {
    match tree {
        Tree::Part(_) => Vec::new(),
        Tree::Not(tree) => finest_parts(tree),
        Tree::Any(trees) | Tree::All(trees) => trees.iter().flat_map(finest_parts).collect(),
        Tree::Medium { parts, .. } => match finest_parts(parts) {
            none if none.is_empty() => parts.leaves().into_iter().copied().collect(),
            finer => finer,
        },
    }
}

fn shading(defines: &mut Defines, plan: &Plan) {
    for class in [Class::Dielectric, Class::Diffuse, Class::Conductor, Class::Emitter] {
        defines.variant("CLASS", class, class as u32);
        defines.variant("HAS", class, u8::from(plan.classes.contains(&class)));
    }
    let scatters =
        plan.classes.contains(&Class::Diffuse) || plan.classes.contains(&Class::Conductor);
    defines.set("SCATTERS", scatters);
    defines.set("SOFTENS_LIGHTS", format!("({} && LIGHT_CHOICES > 0)", plan.softens_lights));
    let has_shadows = scatters || plan.softens_lights || plan.has_rough_dielectric;
    defines.set("SAMPLES_LIGHTS", format!("({has_shadows} && LIGHT_CHOICES > 0)"));
    defines.flag("HAS_ROUGH_DIELECTRIC", plan.has_rough_dielectric);
    defines.set("DIMS", scatters || plan.absorbs);
    defines.flag("ABSORBS", plan.absorbs);
    defines.flag("ORTHOGRAPHIC", plan.is_orthographic);
    defines.flag("ELECTRON", plan.is_electron);
    defines.flag("HAS_SUN", plan.has_sun);
    defines.flag("HAS_MAP", plan.environment.is_some());
    defines.set("LIGHT_CONES", plan.lights);
}
