//! The macros that spell out a few objects, for `place.glsl` and `nearest.glsl`.

use super::{Defines, condition, finest_parts};
use crate::sharing::Sharing;
use msgeo_scene::plan::{Boundary, FIRST_PART, Plan, Tree};

pub(super) fn write(defines: &mut Defines, plan: &Plan, sharing: &Sharing) {
    shapes(defines, plan);
    parts(defines, plan, sharing);
    materials(defines, plan, sharing);
}

fn shapes(defines: &mut Defines, plan: &Plan) {
    let objects = || plan.objects.iter().enumerate();
    let with = |boundary| objects().filter(move |(_, object)| object.boundary == boundary);
    defines.each(
        "SHAPE",
        with(Boundary::Plane).chain(with(Boundary::Bounded)).map(|(index, _)| index),
    );
    defines.each("PLANE", with(Boundary::Plane).map(|(index, _)| index));
    defines.each("BOUNDED", with(Boundary::Bounded).map(|(index, _)| index));
    defines.each(
        "FILLED_MESH",
        with(Boundary::Mesh).filter(|(_, object)| object.fill.is_some()).map(|(index, _)| index),
    );
    let lone =
        with(Boundary::Bounded).filter(|(_, object)| object.alone).map(|(index, _)| 1 << index);
    defines.flag(
        "MESHES_MAY_TOUCH",
        plan.objects.iter().any(|it| it.boundary == Boundary::Mesh && !it.alone),
    );
    defines.set("LONE_SHAPES", format!("{}u", lone.sum::<u32>()));
}

fn parts(defines: &mut Defines, plan: &Plan, sharing: &Sharing) {
    let each = fills(plan).flat_map(|(tree, _)| {
        let family = bits(tree.leaves());
        tree.leaves().into_iter().map(move |&part| (part, family, plan.parts[part as usize]))
    });
    let all = Vec::from_iter(each.map(|(number, family, part)| {
        (number, part.is_sparse, format!("{number}, {family}u, {}u", part.cost))
    }));
    let own = || all.iter().filter(|part| !sharing.has(part.0));
    defines.each("PART", own().map(|part| &part.2));
    let codes = sharing.codes.iter().enumerate().map(|(number, code)| {
        format!("{number}, {}u, {}u", bits(&code.parts), plan.parts[code.parts[0] as usize].cost)
    });
    defines.each("CODE", codes);
    let families =
        fills(plan).map(|(tree, _)| format!("has({0}u, part) ? {0}u : ", bits(tree.leaves())));
    defines.set("FAMILY_OF(part)", format!("({}0u)", families.collect::<String>()));
    let sparse = all.iter().filter(|part| part.1).map(|part| &part.0);
    defines.set("SPARSE_PARTS", format!("{}u", bits(sparse)));
    defines.set("FIRST_PART", FIRST_PART);

    let fine = bits(&Vec::from_iter(fills(plan).flat_map(|(tree, _)| finest_parts(tree))));
    defines.set("FINE_PARTS", format!("{fine}u"));
    let coarse = plan.parts_near_media & !fine;
    defines.each("COARSE_PART", own().map(|part| part.0).filter(|part| coarse >> part & 1 == 1));
    defines.set("COARSE_PARTS", format!("{coarse}u"));
    defines.set("PARTS_NEAR_MEDIA", format!("{}u", plan.parts_near_media));
}

fn fills(plan: &Plan) -> impl Iterator<Item = &(Tree<u32>, usize)> {
    plan.objects.iter().filter_map(|object| object.fill.as_ref())
}

fn bits<'a>(parts: impl IntoIterator<Item = &'a u32>) -> u32 {
    parts.into_iter().map(|part| 1 << part).sum()
}

fn materials(defines: &mut Defines, plan: &Plan, sharing: &Sharing) {
    let choices = plan.objects.iter().enumerate().rev().map(|(index, object)| {
        let mut body = String::new();
        if let Some((tree, material)) = &object.fill {
            body += &format!(
                "if ({}) return {material}; ",
                condition(tree, sharing, &in_background(plan, index))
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
