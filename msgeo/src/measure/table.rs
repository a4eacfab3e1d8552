//! The measurements as a table to read.

use super::section::{PHASES, Section, fraction};
use super::voxels::Voxels;
use crate::Measurements;

pub(super) fn report(voxels: &Voxels, measured: &Measurements, sections: &[Section]) -> String {
    let mut lines = Vec::new();
    let mut line = |label: &str, value: &str| lines.push(format!("{label:<34}{value}"));
    let which = if voxels.region.is_some() { "within the" } else { "the whole" };
    line("counted", &format!("{which} {}, {} voxels", voxels.region_name(), measured.voxel_count));
    line("solid fraction", &fraction(measured.solid_fraction));
    line("porosity", &fraction(1.0 - measured.solid_fraction));
    let phases = voxels.scan.as_ref().map(|scan| &scan.phases);
    if let Some(phases) = phases.filter(|phases| phases.fractions.len() > 2) {
        for (index, (&own, &is_solid)) in phases.fractions.iter().zip(&phases.is_solid).enumerate()
        {
            let kind = if is_solid { "solid" } else { "pores" };
            line(&format!("phase {} ({kind})", index + 1), &fraction(own));
        }
    }
    for (label, value) in sections.iter().flat_map(|section| &section.rows) {
        line(label, value);
    }

    let mut phase_rows = sections.iter().flat_map(|section| &section.phase_rows).peekable();
    if phase_rows.peek().is_some() {
        line("\n", &format!(" {:<12}{}", PHASES[0].0, PHASES[1].0));
    }
    for (label, [solid, pores]) in phase_rows {
        line(label, &format!("{solid:<12}{pores}"));
    }
    lines.join("\n")
}
