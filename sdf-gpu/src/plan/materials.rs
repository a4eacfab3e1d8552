//! The functions that describe materials, and that evaluate and sample their BSDFs.

use super::Materials;
use super::choice::choose;
use super::functions::{Functions, Signature};
use super::view::ViewParameters;
use indexmap::IndexMap;
use msgeo_graph::Sym;
use msgeo_scene::recorded::{Beam, Class, Material, Object, Reflection, World};
use sdf_core::Real;
use sdf_core::bsdf::{self, Ggx, RoughDielectric, fresnel};
use std::collections::BTreeSet;

/// A material's *kind* in a shader is one of these. Each model of opaque surface has its own,
/// counted from the last.
pub(crate) const DIELECTRIC_KIND: usize = 0;
pub(crate) const EMITTER_KIND: usize = 1;
pub(crate) const FIRST_BSDF_KIND: usize = 2;

/// `beam` is that of an electron microscope.
pub(super) fn add(
    functions: &mut Functions,
    view: &ViewParameters,
    world: &World,
    beam: Option<Beam>,
) -> Materials {
    let as_electrons_see = beam.map(|beam| {
        define_beam(functions, view, beam);
        Vec::from_iter(world.materials.iter().map(|it| it.under_electrons(beam.has_contrast)))
    });
    let materials = as_electrons_see.as_ref().unwrap_or(&world.materials);
    let in_use = BTreeSet::from_iter(world.objects.iter().flat_map(Object::materials).chain([0]));
    let used = Vec::from_iter(in_use.into_iter().map(|index| (index, &materials[index])));

    let mut models = IndexMap::<_, Vec<_>>::new();
    for (index, material) in &used {
        if let Some(reflection) = &material.reflection {
            models.entry(reflection.model).or_default().push((*index, reflection));
        }
    }
    define_properties(functions, view, &used, |material| match material.class {
        Class::Dielectric => DIELECTRIC_KIND,
        Class::Emitter => EMITTER_KIND,
        Class::Opaque => {
            let model = material.reflection.as_ref().and_then(|it| models.get_index_of(it.model));
            FIRST_BSDF_KIND + model.expect("an opaque material has a model")
        }
    });
    (FIRST_BSDF_KIND..)
        .zip(models.values())
        .for_each(|(kind, members)| define_bsdf(functions, kind, members));

    let any = |holds: fn(&Material) -> bool| used[1..].iter().any(|(_, material)| holds(material));
    let has_rough_dielectric = any(|material| material.roughness.known() != Some(0.0));
    define_smooth_dielectric(functions);
    if has_rough_dielectric {
        define_rough_dielectric(functions);
    }
    Materials {
        bsdf_count: models.len(),
        has_dielectric: any(|material| material.class == Class::Dielectric),
        has_rough_dielectric,
        absorbs: any(|material| material.absorption.sum().known() != Some(0.0)),
    }
}

fn define_beam(functions: &mut Functions, view: &ViewParameters, beam: Beam) {
    let mut inputs = Signature::default();
    functions.define("electron_beam", &inputs, &[("glow", &[beam.glow]), ("blur", &[beam.blur])]);
    // The offset stands for the depth from which electrons escape, which limits the rise.
    let tilt = (inputs.scalar("cosine").abs() + 0.12) / 1.12;
    let (point, along) =
        (view.point(inputs.vector("anchor"), inputs.vector("offset")), inputs.vector("along"));
    let faded = beam.fading.map_or(1.0.into(), |(bounds, length)| {
        let below_middle = point.translated(-bounds.centre()).along(along).sum();
        (-(below_middle + bounds.half_size().dot(along.map(Sym::abs))).max(0.0) / length).exp()
    });
    functions.define(
        "electron_yield",
        &inputs,
        &[("gain", &[tilt.powf(-beam.edge) * 0.45 * faded])],
    );
}

/// The functions that look a material up by its index.
fn define_properties(
    functions: &mut Functions,
    view: &ViewParameters,
    used: &[(usize, &Material)],
    kind_of: impl Fn(&Material) -> usize,
) {
    let mut inputs = Signature::default();
    let (index, each) = (inputs.scalar("index"), || used.iter().copied());
    let [kind, ior] =
        choose(index, each().map(|(at, it)| (at, [(kind_of(it) as f64).into(), it.ior])));
    functions.define("material_kind", &inputs, &[("kind", &[kind]), ("ior", &[ior])]);
    let absorption = choose(index, each().map(|(at, it)| (at, it.absorption.to_array())));
    functions.define("material_absorption", &inputs, &[("absorption", &absorption)]);
    let point = view.point(inputs.vector("anchor"), inputs.vector("offset"));
    let color = choose(index, each().map(|(at, it)| (at, it.color_at(point))));
    let roughness = choose(index, each().map(|(at, it)| (at, [it.roughness])));
    functions.define("material_surface", &inputs, &[("color", &color), ("roughness", &roughness)]);
}

/// One model's methods, for all the materials that use it. Each takes a material's index and its
/// colour at the point.
fn define_bsdf(functions: &mut Functions, kind: usize, members: &[(usize, &Reflection)]) {
    let mut surface = Signature::default();
    let (index, color) = (surface.scalar("index"), surface.vector("color"));
    let Reflection { numbers, bsdf, .. } = members[0].1;
    let number = |k: usize| choose(index, members.iter().map(|(at, it)| (*at, [it.numbers[k]])))[0];
    let bsdf = bsdf(color, &Vec::from_iter((0..numbers.len()).map(number)));

    let mut inputs = surface.clone();
    let reflectance = bsdf.mirror_reflectance(inputs.scalar("cosine")).to_array();
    let outputs =
        [("is_mirror", &[Sym::indicator(bsdf.is_mirror())][..]), ("reflectance", &reflectance)];
    functions.define(format!("mirror_bsdf_{kind}"), &inputs, &outputs);

    let view = surface.vector("view");
    let mut inputs = surface.clone();
    let light = bsdf.sample(view, [inputs.scalar("first"), inputs.scalar("second")]).to_array();
    let outputs = [("light", &light[..]), ("spread", &[bsdf.spread()])];
    functions.define(format!("sample_bsdf_{kind}"), &inputs, &outputs);

    let light = surface.vector("light");
    let outputs =
        [("value", &bsdf.evaluate(view, light).to_array()[..]), ("pdf", &[bsdf.pdf(view, light)])];
    functions.define(format!("evaluate_bsdf_{kind}"), &surface, &outputs);
}

fn define_smooth_dielectric(functions: &mut Functions) {
    let mut inputs = Signature::default();
    let reflectance =
        fresnel::dielectric(inputs.scalar("cosine"), inputs.scalar("ratio")).reflectance;
    functions.define("fresnel_dielectric", &inputs, &[("reflectance", &[reflectance])]);

    let mut inputs = Signature::default();
    let (direction, normal) = (inputs.vector("direction"), inputs.vector("normal"));
    let scattered =
        bsdf::scatter_smoothly(direction, normal, inputs.scalar("ratio"), inputs.scalar("choice"));
    let outputs = [
        ("scattered", &scattered.direction.to_array()[..]),
        ("is_refracted", &[Sym::indicator(scattered.is_refracted)]),
        ("is_total_reflection", &[Sym::indicator(scattered.is_total_reflection)]),
    ];
    functions.define("sample_smooth_dielectric", &inputs, &outputs);
}

fn define_rough_dielectric(functions: &mut Functions) {
    let mut inputs = Signature::default();
    let surface = RoughDielectric {
        ggx: Ggx { alpha: inputs.scalar("alpha") },
        ratio: inputs.scalar("ratio"),
    };
    let view = inputs.vector("view");

    let mut with_numbers = inputs.clone();
    let bounce = surface.sample_bounce(view, with_numbers.vector("numbers").to_array());
    let outputs = [
        ("direction", &bounce.direction.to_array()[..]),
        ("is_refracted", &[Sym::indicator(bounce.is_refracted)]),
        ("escape_probability", &[bounce.escape_probability]),
    ];
    functions.define("sample_rough_bounce", &with_numbers, &outputs);

    let light = inputs.vector("light");
    functions.define(
        "evaluate_rough_bounce",
        &inputs,
        &[("value", &[surface.evaluate_bounce(view, light)])],
    );
    functions.define("approximate_rough_pdf", &inputs, &[("pdf", &[surface.pdf(view, light)])]);
}
