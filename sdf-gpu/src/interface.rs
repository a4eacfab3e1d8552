//! Writes `interface.glsl`: what the host and a scene's structure tell the shaders.

use crate::{Backend, Counter, Launch, View, binding};
use msgeo_scene::plan::{Boundary, Class, Plan, Tree};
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
    ] {
        defines.set(&format!("BINDING_{name}"), index);
    }
    for counter in [Counter::Rays, Counter::TruncatedPaths, Counter::ExhaustedRays] {
        defines.variant("COUNTER", counter, counter as u32);
    }
    for view in [View::Lit, View::Depth, View::Normal, View::Steps] {
        defines.variant("VIEW", view, view as u32);
    }
    defines.set("BLOCK", format!("{}u", Launch::BLOCK));
    defines.set("LAUNCH_FIELDS", format!("uint {};", Launch::FIELDS.join(", ")));
}

fn geometry(defines: &mut Defines, plan: &Plan) {
    let objects = || plan.objects.iter().enumerate();
    let with = |boundary| objects().filter(move |(_, object)| object.boundary == boundary);
    defines.set("MAX_STEPS", format!("{}u", plan.max_steps));
    defines.flag("HAS_MESHES", plan.meshes.is_some());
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

    let families =
        plan.objects.iter().filter_map(|object| object.fill.as_ref()).flat_map(|(tree, _)| {
            let mut parts = Vec::new();
            tree.map(&mut |&part| parts.push(part));
            let family: u32 = parts.iter().map(|part| 1 << part).sum();
            parts.into_iter().map(move |part| format!("{part}, {family}u"))
        });
    defines.each("PART", families);

    let choices = objects().rev().map(|(index, object)| {
        let fill = object
            .fill
            .as_ref()
            .map(|(tree, material)| format!("if ({}) return {material};", condition(tree)));
        let uncut = plan.cut.filter(|_| fill.is_some()).map(|cut| format!(" && !IN_SHAPE({cut})"));
        let host = object.host.map(|material| format!("return {material};"));
        format!(
            "if (IN_SHAPE({index}){}) {{ {} {} }} ",
            uncut.unwrap_or_default(),
            fill.unwrap_or_default(),
            host.unwrap_or_default()
        )
    });
    defines.set("RETURN_MATERIAL", choices.collect::<String>() + "return 0;");
}

fn condition(tree: &Tree<u32>) -> String {
    let joined = |trees: &[Tree<u32>], operator| {
        format!("({})", trees.iter().map(condition).collect::<Vec<_>>().join(operator))
    };
    match tree {
        Tree::Part(part) => format!("IN_PART({part})"),
        Tree::Not(tree) => format!("!{}", condition(tree)),
        Tree::Any(trees) => joined(trees, " || "),
        Tree::All(trees) => joined(trees, " && "),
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
    defines.set("DIMS", scatters || plan.absorbs);
    defines.flag("ABSORBS", plan.absorbs);
    defines.flag("HAS_SUN", plan.has_sun);
    defines.flag("HAS_MAP", plan.environment.is_some());
    defines.set("LIGHT_CONES", plan.lights);
}
