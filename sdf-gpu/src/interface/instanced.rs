//! The macros that spell out the fields and shapes of instances.

use super::{Defines, condition, finest_parts};
use crate::sharing::Sharing;
use msgeo_scene::limits;
use msgeo_scene::plan::{Instanced, PART_BITS, PLANE_FORM, Plan};
use std::collections::BTreeSet;

pub(super) fn write(defines: &mut Defines, plan: &Plan, sharing: &Sharing, instanced: &Instanced) {
    let Instanced { forms, kinds, recipes } = instanced;
    defines.set("PART_BITS", PART_BITS);
    defines.set("PLANE_FORM", PLANE_FORM);
    defines.flag("CUTS", plan.cut.is_some());
    // No object has this index.
    defines.set("CUT", limits::OBJECTS);
    defines.each("FORM", forms.iter());

    let parts = kinds.iter().enumerate().flat_map(|(kind, parts)| {
        parts.iter().filter(|part| !sharing.has(**part)).map(move |&part| {
            (part, format!("{part}, {kind}, {}u", plan.parts[part as usize].cost))
        })
    });
    defines.each("PART", parts.clone().map(|part| part.1));
    let coarse: BTreeSet<_> = (recipes[kinds.len()..].iter())
        .flat_map(|tree| {
            tree.leaves().into_iter().filter(|part| !finest_parts(tree).contains(part))
        })
        .collect();
    defines.each("COARSE_PART", parts.filter(|part| coarse.contains(&part.0)).map(|part| part.1));
    let codes = sharing.codes.iter().enumerate().map(|(number, code)| {
        let is_coarse = code.parts.iter().any(|part| coarse.contains(part));
        format!("{number}, {is_coarse}, {}u", plan.parts[code.parts[0] as usize].cost)
    });
    defines.each("CODE", codes);
    let choices = recipes.iter().enumerate().map(|(index, tree)| {
        format!("if (recipe == {index}) return {}; ", condition(tree, sharing, "true"))
    });
    defines.set("RETURN_IN_FILL", choices.collect::<String>() + "return false;");
}
