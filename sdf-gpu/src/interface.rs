//! Writes `interface.glsl`: what the host and a scene's structure tell the shaders.

use crate::host::{Counter, Launch, binding};
use crate::{Backend, View};
use msgeo_scene::limits;
use msgeo_scene::plan::{Boundary, Class, MEDIUM_WORDS, NUDGE, Plan, Tree};
use std::fmt::{Debug, Display};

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

pub(crate) fn write(plan: &Plan, backend: Backend) -> String {
    let mut defines = Defines::default();
    host(&mut defines);
    defines.flag("RAY_TRACING", backend == Backend::RayTracing);
    defines.set("UNIFORM_QUADS", plan.uniform_count() / 4);
    geometry(&mut defines, plan);
    materials(&mut defines, plan);
    media(&mut defines, plan);
    shading(&mut defines, plan);
    defines.0
}

fn host(defines: &mut Defines) {
    use binding::*;
    for (name, index) in [
        ("UNIFORMS", UNIFORMS),
        ("FILM", FILM),
        ("COUNTERS", COUNTERS),
        ("MESHES", MESHES),
        ("ENVIRONMENT", ENVIRONMENT),
        ("OBJECTS", OBJECTS),
        ("TABLES", TABLES),
    ] {
        defines.set(&format!("BINDING_{name}"), index);
    }
    for counter in
        [Counter::Rays, Counter::TruncatedPaths, Counter::ExhaustedRays, Counter::LongestPath]
    {
        defines.variant("COUNTER", counter, counter as u32);
    }
    for view in [View::Lit, View::Depth, View::Normal, View::Steps, View::Albedo, View::MeanNormal]
    {
        defines.variant("VIEW", view, view as u32);
    }
    defines.set("NO_DEPTH_LIMIT", format!("{}u", limits::NO_DEPTH_LIMIT));
    defines.set("NUDGE", NUDGE);
    defines.set("BLOCK", format!("{}u", Launch::BLOCK));
    defines.set("LAUNCH_FIELDS", format!("uint {};", Launch::FIELDS.join(", ")));
}

fn geometry(defines: &mut Defines, plan: &Plan) {
    let objects = || plan.objects.iter().enumerate();
    let with = |boundary| objects().filter(move |(_, object)| object.boundary == boundary);
    defines.set("MAX_STEPS", format!("{}u", plan.max_steps));
    defines.flag("HAS_MESHES", plan.meshes.is_some());
    defines.flag("HAS_SMOOTH_MESH", plan.has_smooth_mesh);
    defines.each(
        "SHAPE",
        with(Boundary::Plane).chain(with(Boundary::Bounded)).map(|(index, _)| index),
    );
    defines.each("PLANE", with(Boundary::Plane).map(|(index, _)| index));
    defines.each(
        "BOUNDED",
        with(Boundary::Bounded)
            .enumerate()
            .map(|(in_boxes, (index, _))| format!("{index}, {in_boxes}")),
    );
    defines.each(
        "FILLED_MESH",
        with(Boundary::Mesh).filter(|(_, object)| object.fill.is_some()).map(|(index, _)| index),
    );
    let lone =
        with(Boundary::Bounded).filter(|(_, object)| object.alone).map(|(index, _)| 1 << index);
    defines.set("LONE_SHAPES", format!("{}u", lone.sum::<u32>()));

    let families = fills(plan).flat_map(|(tree, _)| {
        let family = bits(tree.leaves());
        tree.leaves().into_iter().map(move |part| format!("{part}, {family}u"))
    });
    defines.each("PART", families);
}

fn fills(plan: &Plan) -> impl Iterator<Item = &(Tree<u32>, usize)> {
    plan.objects.iter().filter_map(|object| object.fill.as_ref())
}

fn bits(parts: Vec<&u32>) -> u32 {
    parts.into_iter().map(|part| 1 << part).sum()
}

fn materials(defines: &mut Defines, plan: &Plan) {
    let choices = plan.objects.iter().enumerate().rev().map(|(index, object)| {
        let mut body = String::new();
        if let Some((tree, material)) = &object.fill {
            body += &format!(
                "if ({}) return {material}; ",
                condition(tree, &in_background(plan, index))
            );
        }
        body += &match object.host {
            Some(material) => format!("return {material};"),
            None => format!("if (place.medium >= 0) return {};", object.background),
        };
        let uncut =
            plan.cut.filter(|_| object.fill.is_some()).map(|cut| format!(" && !IN_SHAPE({cut})"));
        format!("if (IN_SHAPE({index}){}) {{ {body} }} ", uncut.unwrap_or_default())
    });
    defines.set("RETURN_MATERIAL", choices.collect::<String>() + "return 0;");
    let owners = fills(plan)
        .map(|(tree, material)| format!("has({}u, part) ? {material} : ", bits(tree.leaves())));
    defines.set("FILL_OF_PART(part)", format!("({}0)", owners.collect::<String>()));
}

/// Whether what lies between an object's particles is the material that its media were measured in.
fn in_background(plan: &Plan, index: usize) -> String {
    let object = &plan.objects[index];
    let earlier = if object.host.is_some() { &[][..] } else { &plan.objects[..index] };
    let decides = earlier.iter().enumerate().rev().filter_map(|(index, other)| {
        let is_foreign = object.foreign.contains(&index);
        (is_foreign || other.host.is_some())
            .then(|| format!("IN_SHAPE({index}) ? {} : ", !is_foreign))
    });
    format!("({}{})", decides.collect::<String>(), object.host.is_some() || object.background == 0)
}

fn condition(tree: &Tree<u32>, in_background: &str) -> String {
    let of = |tree| condition(tree, in_background);
    match tree {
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
fn finest_parts(tree: &Tree<u32>) -> u32 {
    match tree {
        Tree::Part(_) => 0,
        Tree::Not(tree) => finest_parts(tree),
        Tree::Any(trees) | Tree::All(trees) => trees.iter().map(finest_parts).sum(),
        Tree::Medium { parts, .. } => match finest_parts(parts) {
            0 => bits(parts.leaves()),
            finer => finer,
        },
    }
}

fn media(defines: &mut Defines, plan: &Plan) {
    defines.set("MEDIA", plan.media);
    defines.set("MEDIUM_WORDS", MEDIUM_WORDS);
    defines.set("CONTROLS", plan.controls);
    let fine: u32 = fills(plan).map(|(tree, _)| finest_parts(tree)).sum();
    defines.set("FINE_PARTS", format!("{fine}u"));
    let parts = fills(plan).flat_map(|(tree, _)| tree.leaves());
    let coarse = plan.parts_near_media & !fine;
    defines.each("COARSE_PART", parts.filter(|part| coarse >> *part & 1 == 1));
    defines.set("PARTS_NEAR_MEDIA", format!("{}u", plan.parts_near_media));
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
    defines.set("SAMPLES_LIGHTS", scatters || plan.softens_lights || plan.has_rough_dielectric);
    defines.flag("HAS_ROUGH_DIELECTRIC", plan.has_rough_dielectric);
    defines.set("DIMS", scatters || plan.absorbs);
    defines.flag("ABSORBS", plan.absorbs);
    defines.flag("HAS_SUN", plan.has_sun);
    defines.flag("HAS_MAP", plan.environment.is_some());
    defines.set("LIGHT_CONES", plan.lights);
}
