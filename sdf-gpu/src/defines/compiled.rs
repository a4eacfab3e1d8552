//! The macros that spell out a few objects, for `place.glsl` and `nearest.glsl`.

use super::{Defines, condition, finest_parts};
use crate::plan::{CompiledFill, CompiledObject, Plan, ShapeKind};
use crate::resources::acceleration::FIRST_PART;
use crate::sharing::Sharing;

pub(super) fn write(
    defines: &mut Defines,
    plan: &Plan,
    sharing: &Sharing,
    objects: &[CompiledObject],
) {
    shapes(defines, objects);
    parts(defines, plan, sharing, objects);
    materials(defines, plan.geometry.cut, sharing, objects);
}

fn shapes(defines: &mut Defines, objects: &[CompiledObject]) {
    let with = |shape| objects.iter().enumerate().filter(move |(_, object)| object.shape == shape);
    defines.each(
        "SHAPE",
        with(ShapeKind::Plane).chain(with(ShapeKind::Bounded)).map(|(index, _)| index),
    );
    defines.each("PLANE", with(ShapeKind::Plane).map(|(index, _)| index));
    defines.each("BOUNDED", with(ShapeKind::Bounded).map(|(index, _)| index));
    defines.each(
        "FILLED_MESH",
        with(ShapeKind::Mesh).filter(|(_, object)| object.fill.is_some()).map(|(index, _)| index),
    );
    let lone =
        with(ShapeKind::Bounded).filter(|(_, object)| object.is_alone).map(|(index, _)| 1 << index);
    defines.flag(
        "MESHES_MAY_TOUCH",
        objects.iter().any(|it| it.shape == ShapeKind::Mesh && !it.is_alone),
    );
    defines.set("LONE_SHAPES", format!("{}u", lone.sum::<u32>()));
}

fn parts(defines: &mut Defines, plan: &Plan, sharing: &Sharing, objects: &[CompiledObject]) {
    let each = fills(objects).flat_map(|CompiledFill { parts: tree, .. }| {
        let siblings = bits(tree.leaves());
        tree.leaves()
            .into_iter()
            .map(move |&part| (part, siblings, &plan.geometry.parts[part as usize]))
    });
    let all = Vec::from_iter(each.map(|(number, siblings, part)| {
        (number, part.bricks.is_some(), format!("{number}, {siblings}u, {}u", part.cost))
    }));
    let own = || all.iter().filter(|part| !sharing.has(part.0));
    defines.each("PART", own().map(|part| &part.2));
    let codes = sharing.codes.iter().enumerate().map(|(number, code)| {
        format!(
            "{number}, {}u, {}u",
            bits(&code.parts),
            plan.geometry.parts[code.parts[0] as usize].cost
        )
    });
    defines.each("CODE", codes);
    let siblings = fills(objects).map(|CompiledFill { parts: tree, .. }| {
        format!("has({0}u, part) ? {0}u : ", bits(tree.leaves()))
    });
    defines.set("SIBLINGS_OF(part)", format!("({}0u)", siblings.collect::<String>()));
    let sparse = all.iter().filter(|part| part.1).map(|part| &part.0);
    defines.set("SPARSE_PARTS", format!("{}u", bits(sparse)));
    defines.set("FIRST_PART", FIRST_PART);

    let fine = bits(&Vec::from_iter(
        fills(objects).flat_map(|CompiledFill { parts: tree, .. }| finest_parts(tree)),
    ));
    defines.set("FINE_PARTS", format!("{fine}u"));
    let coarse = plan.media.parts_nearby & !fine;
    defines.each("COARSE_PART", own().map(|part| part.0).filter(|part| coarse >> part & 1 == 1));
    defines.set("COARSE_PARTS", format!("{coarse}u"));
    defines.set("PARTS_NEAR_MEDIA", format!("{}u", plan.media.parts_nearby));
}

fn fills(objects: &[CompiledObject]) -> impl Iterator<Item = &CompiledFill> {
    objects.iter().filter_map(|object| object.fill.as_ref())
}

fn bits<'a>(parts: impl IntoIterator<Item = &'a u32>) -> u32 {
    parts.into_iter().map(|part| 1 << part).sum()
}

fn materials(
    defines: &mut Defines,
    cut: Option<usize>,
    sharing: &Sharing,
    objects: &[CompiledObject],
) {
    let choices = objects.iter().enumerate().rev().map(|(index, object)| {
        let mut body = String::new();
        if let Some(CompiledFill { parts: tree, material }) = &object.fill {
            body += &format!(
                "if ({}) return {material}; ",
                condition(tree, sharing, &in_background(objects, index))
            );
        }
        body += &match object.host {
            Some(material) => format!("return {material};"),
            None => format!("if (place.medium >= 0) return {};", object.background),
        };
        let uncut =
            cut.filter(|_| object.fill.is_some()).map(|cut| format!(" && !IN_SHAPE({cut})"));
        format!("if (IN_SHAPE({index}){}) {{ {body} }} ", uncut.unwrap_or_default())
    });
    defines.set("RETURN_MATERIAL", choices.collect::<String>() + "return 0;");
    let owners = fills(objects).map(|CompiledFill { parts: tree, material }| {
        format!("has({}u, part) ? {material} : ", bits(tree.leaves()))
    });
    defines.set("FILL_OF_PART(part)", format!("({}0)", owners.collect::<String>()));
}

/// A GLSL expression for whether the material between an object's particles is the one that its
/// media were measured in.
fn in_background(objects: &[CompiledObject], index: usize) -> String {
    let object = &objects[index];
    let earlier = if object.host.is_some() { &[][..] } else { &objects[..index] };
    let decides = earlier.iter().enumerate().rev().filter_map(|(index, other)| {
        let is_foreign = object.foreign.contains(&index);
        (is_foreign || other.host.is_some())
            .then(|| format!("IN_SHAPE({index}) ? {} : ", !is_foreign))
    });
    format!("({}{})", decides.collect::<String>(), object.host.is_some() || object.background == 0)
}
