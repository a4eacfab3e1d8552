//! The macros that spell out the fields and shapes of instances.

use super::{Defines, condition, finest_parts};
use crate::plan::{Instanced, PART_BITS, PLANE_SHAPE, Plan};
use crate::sharing::Sharing;
use msgeo_scene::limits;
use std::collections::BTreeSet;

pub(super) fn write(defines: &mut Defines, plan: &Plan, sharing: &Sharing, instanced: &Instanced) {
    let Instanced { shapes, fields, variants, .. } = instanced;
    defines.set("PART_BITS", PART_BITS);
    defines.set("PLANE_SHAPE", PLANE_SHAPE);
    defines.flag("CUTS", plan.geometry.cut.is_some());
    // No object has this index.
    defines.set("CUT", limits::OBJECTS);
    defines.each("SHAPE_SORT", shapes.iter());

    let parts = fields.iter().enumerate().flat_map(|(field, parts)| {
        parts.iter().filter(|part| !sharing.has(**part)).map(move |&part| {
            (part, format!("{part}, {field}, {}u", plan.geometry.parts[part as usize].cost))
        })
    });
    defines.each("PART", parts.clone().map(|part| part.1));
    let coarse: BTreeSet<_> = (variants[fields.len()..].iter())
        .flat_map(|tree| {
            tree.leaves().into_iter().filter(|part| !finest_parts(tree).contains(part))
        })
        .collect();
    defines.each("COARSE_PART", parts.filter(|part| coarse.contains(&part.0)).map(|part| part.1));
    let codes = sharing.codes.iter().enumerate().map(|(number, code)| {
        let is_coarse = code.parts.iter().any(|part| coarse.contains(part));
        format!("{number}, {is_coarse}, {}u", plan.geometry.parts[code.parts[0] as usize].cost)
    });
    defines.each("CODE", codes);
    let choices = variants.iter().enumerate().map(|(index, tree)| {
        format!("if (variant == {index}) return {}; ", condition(tree, sharing, "true"))
    });
    defines.set("RETURN_IN_FILL", choices.collect::<String>() + "return false;");
}
