//! What slicers add to a 3MF file: parts that cut the others, and parts that only change how those
//! are printed.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::ops::RangeInclusive;

use zip::ZipArchive;

use super::package::{attribute, each_element, numbers};
use crate::error::Parsed;

/// PrusaSlicer's, and that of Bambu Studio and OrcaSlicer.
const SETTINGS: [&str; 2] = ["Metadata/Slic3r_PE_model.config", "Metadata/model_settings.config"];
/// Cura marks such objects in the model itself.
const CURA_MODIFIERS: [&str; 4] =
    ["cutting_mesh", "infill_mesh", "anti_overhang_mesh", "support_mesh"];

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Solid,
    Negative,
    /// A modifier, a region where supports are forced or blocked, or an object that is switched off.
    Setting,
}

impl Role {
    fn named(name: &str) -> Self {
        match &*name.to_lowercase() {
            name if name.contains("negative") => Self::Negative,
            name if name.contains("modifier") || name.contains("support") => Self::Setting,
            _ => Self::Solid,
        }
    }
}

pub(super) fn is_cura_modifier(setting: &str) -> bool {
    CURA_MODIFIERS.contains(&setting.strip_prefix("cura:").unwrap_or(setting))
}

/// A part of an object.
pub(super) struct Part {
    pub(super) role: Role,
    /// The object that is this component, if the part is one.
    pub(super) component: Option<u32>,
    /// Or else its triangles in the object's own mesh.
    pub(super) triangles: Option<RangeInclusive<usize>>,
}

/// The parts of each object of the root model, in their order.
pub(super) fn parts(package: &mut ZipArchive<impl Read + Seek>) -> Parsed<HashMap<u32, Vec<Part>>> {
    let mut objects = HashMap::<u32, Vec<Part>>::new();
    for file in SETTINGS {
        if package.index_for_name(file).is_none() {
            continue;
        }
        let (mut own, mut id) = (HashMap::<u32, Vec<Part>>::new(), 0);
        each_element(package, file, |element, _| {
            let text = |name| attribute(element, name).map(Option::unwrap_or_default);
            let parts = own.entry(id).or_default();
            match (element.local_name().as_ref(), parts.last_mut()) {
                (b"object", _) => [id] = numbers(element, ["id"])?,
                (b"volume" | b"part", _) => parts.push(Part {
                    role: Role::named(&text("subtype")?),
                    component: text("id")?.parse().ok(),
                    triangles: numbers(element, ["firstid", "lastid"])
                        .ok()
                        .map(|[first, last]| first..=last),
                }),
                (b"metadata", Some(part)) => match &*text("key")? {
                    "volume_type" | "part_type" => part.role = Role::named(&text("value")?),
                    "modifier" if text("value")? == "1" && part.role == Role::Solid => {
                        part.role = Role::Setting
                    }
                    _ => {}
                },
                _ => {}
            }
            Ok(())
        })?;
        objects
            .extend(own.into_iter().filter(|it| it.1.iter().any(|part| part.role != Role::Solid)));
    }
    Ok(objects)
}
