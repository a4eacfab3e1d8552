//! The measurements as a table to read.

use msgeo_solid::measure::{Measurements, Phase};

use super::{AXES, Specimen};
use crate::Statistic;
use crate::text::brief;

pub(super) fn report(specimen: &Specimen, measured: &Measurements) -> String {
    let unit = specimen.unit_name();
    let mut lines = Vec::new();
    let mut line = |name: &str, value: String| lines.push(format!("{name:<34}{value}"));
    let (region, axes) = (specimen.region_name(), |statistic| {
        specimen.axes().filter(move |_| specimen.has(statistic))
    });
    let which = if specimen.region.is_some() { "within the" } else { "the whole" };
    line("counted", format!("{which} {region}, {} voxels", measured.voxel_count));
    line("solid fraction", format!("{:.4}", measured.solid_fraction));
    line("porosity", format!("{:.4}", 1.0 - measured.solid_fraction));
    for (phases, _) in specimen.scan.iter().filter(|scan| scan.0.fractions.len() > 2) {
        for (index, (fraction, &is_solid)) in
            phases.fractions.iter().zip(&phases.is_solid).enumerate()
        {
            line(
                &format!("phase {} ({})", index + 1, if is_solid { "solid" } else { "pores" }),
                format!("{fraction:.4}"),
            );
        }
    }
    if specimen.has(Statistic::Surface) {
        let mut surface = rounded(Some(measured.specific_surface));
        if let Some(perimeter) = measured.specific_perimeter {
            line(&format!("specific perimeter (1/{unit})"), rounded(Some(perimeter)));
            surface += ", if isotropic";
        }
        line(&format!("specific surface (1/{unit})"), surface);
    }
    for axis in axes(Statistic::Correlation) {
        let steps = correlation_length(&measured.two_point[axis], measured.solid_fraction);
        let length = steps.map(|steps| steps * specimen.volume.spacing()[axis]);
        line(&format!("correlation length, {} ({unit})", AXES[axis]), rounded(length));
    }

    if [Statistic::Sizes, Statistic::Chords, Statistic::Pieces]
        .into_iter()
        .any(|it| specimen.has(it))
    {
        line("\n", format!(" {:<12}pores", "solid"));
    }
    let mut both = |name: &str, value: &dyn Fn(&Phase) -> String| {
        line(name, format!("{:<12}{}", value(&measured.solid), value(&measured.pores)));
    };
    if specimen.has(Statistic::Sizes) {
        both(&format!("mean size ({unit})"), &|phase| rounded(phase.sizes.mean()));
        both(&format!("median size ({unit})"), &|phase| rounded(phase.sizes.quantile(0.5)));
        both(&format!("largest size ({unit})"), &|phase| rounded(phase.sizes.largest));
    }
    for axis in axes(Statistic::Chords) {
        let name = format!("mean chord, {} ({unit})", AXES[axis]);
        both(&name, &|phase| rounded(phase.chords[axis].corrected_mean));
    }
    if specimen.has(Statistic::Pieces) {
        both("pieces", &|phase| phase.pieces.count.to_string());
        both("share in the largest piece", &|phase| format!("{:.4}", phase.pieces.largest_share));
        both("share enclosed", &|phase| format!("{:.4}", phase.pieces.enclosed_share));
    }
    for axis in axes(Statistic::Pieces) {
        both(&format!("percolates along {}", AXES[axis]), &|phase| {
            if phase.pieces.percolates[axis] == Some(true) { "yes" } else { "no" }.into()
        });
    }
    lines.join("\n")
}

/// The lag at which the normalised correlation first falls to 1/e.
fn correlation_length(two_point: &[f64], fraction: f64) -> Option<f64> {
    let level = fraction * fraction + fraction * (1.0 - fraction) / std::f64::consts::E;
    let lag = two_point.windows(2).position(|pair| pair[0] > level && pair[1] <= level)?;
    Some(lag as f64 + (two_point[lag] - level) / (two_point[lag] - two_point[lag + 1]))
}

/// Four significant digits, or a dash for what does not exist.
fn rounded(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| brief(format!("{value:.3e}").parse().unwrap_or(value)))
}
