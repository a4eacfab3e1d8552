//! The keys and rows of the statistics that are computed only to be reported: topology,
//! orientation, interfaces, profiles and particles.

use msgeo_volume::measure;
use msgeo_volume::{Label, LabelVolume};
use serde_json::{Value, json};

use super::section::Section;
use super::source::Source;
use super::voxels::AXES;
use crate::Volume;
use crate::text::rounded;

pub(super) fn euler(source: &Source, section: &mut Section) {
    let number = |phase| measure::euler_characteristic(source.labels, phase);
    section.phase_number(
        "euler_characteristic",
        "Euler characteristic",
        |it: i64| it.to_string(),
        number,
    );
}

pub(super) fn orientation(source: &Source, section: &mut Section) {
    let Some(found) = measure::orientation(source.labels, Volume::SOLID) else {
        return section.key("orientation", Value::Null);
    };
    let listed = |numbers: [f64; 3]| {
        numbers.map(|it| format!("{:.3}", (it * 1e3).round() / 1e3 + 0.0)).join(", ")
    };
    section.row("orientation, xx, yy, zz".into(), listed([0, 1, 2].map(|at| found.tensor[at][at])));
    let main =
        format!("{}, with {:.3}", listed(found.principal_directions[0]), found.principal_values[0]);
    section.row("main direction".into(), main);
    section.key(
        "orientation",
        json!({
            "tensor": found.tensor,
            "principal_values": found.principal_values,
            "principal_directions": found.principal_directions,
            "normal_tensor": found.normal_tensor,
        }),
    );
}

/// A scan's own phases if it has more than two, and otherwise the pores and the solid.
fn all_phases<'a>(source: &'a Source) -> &'a LabelVolume {
    source.voxels.scan.as_ref().and_then(|scan| scan.labels.as_ref()).unwrap_or(source.labels)
}

pub(super) fn interfaces(source: &Source, section: &mut Section) {
    let (volume, unit) = (all_phases(source), source.voxels.unit_name());
    let areas = match source.measured.specific_surface {
        area if volume.phase_count() <= 2 && area.is_finite() => {
            vec![vec![0.0, area], vec![area, 0.0]]
        }
        _ => measure::interface_areas(volume),
    };
    let lines = measure::triple_line_density(volume);
    // With two phases, these rows would only repeat the specific surface.
    if areas.len() > 2 || !source.measured.specific_surface.is_finite() {
        for (a, row) in areas.iter().enumerate() {
            for (b, area) in row.iter().enumerate().skip(a + 1) {
                section.row(
                    format!("area of {} with {} (1/{unit})", a + 1, b + 1),
                    rounded(Some(*area)),
                );
            }
        }
        section.row(format!("triple lines (1/{unit}²)"), rounded(Some(lines)));
    }
    section.key("interface_areas", areas);
    section.key("triple_line_density", lines);
}

pub(super) fn profiles(source: &Source, section: &mut Section) {
    let phases = all_phases(source);
    let along = |axis: usize| {
        let solid = measure::profile(source.labels, Volume::SOLID, axis);
        let centres = (0..solid.len()).map(|at| (at as f64 + 0.5) * phases.spacing()[axis]);
        let mut profile = json!({ "position": Value::from_iter(centres), "solid_fraction": solid });
        if phases.phase_count() > 2 {
            let each =
                (0..phases.phase_count()).map(|it| measure::profile(phases, it as Label, axis));
            profile["phase_fractions"] = json!(Vec::from_iter(each));
        }
        profile
    };
    let profiles = source.by_axis(along);
    for axis in source.voxels.axes().map(|axis| AXES[axis]) {
        let fractions = || {
            profiles[axis]["solid_fraction"]
                .as_array()
                .into_iter()
                .flatten()
                .flat_map(Value::as_f64)
        };
        let [least, most] = [fractions().fold(1.0, f64::min), fractions().fold(0.0, f64::max)];
        section.row(format!("solid in slices across {axis}"), format!("{least:.4} to {most:.4}"));
    }
    section.key("profiles", profiles);
}

pub(super) fn particles(source: &Source, section: &mut Section) {
    source.watershed.iter().for_each(|found| found.report(source.voxels.unit_name(), section));
}
