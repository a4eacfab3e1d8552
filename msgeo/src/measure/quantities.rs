//! Each statistic's keys in the JSON report and rows in the table.
//!
//! To report a new statistic, write a function like those below and add it to [`REPORTERS`]. It
//! calls its function of `msgeo_volume::measure` on [`Source::labels`].

use msgeo_solid::Watch;
use msgeo_volume::measure;
use serde_json::json;

use super::particles::Watershed;
use super::section::{Section, fraction};
use super::source::Source;
use super::structure;
use super::voxels::{AXES, Voxels};
use crate::text::rounded;
use crate::{Measurements, Statistic};

type Reporter = fn(&Source, &mut Section);

/// In the order of the table. The volume fractions are not here, since they are always reported.
const REPORTERS: &[(Statistic, Reporter)] = &[
    (Statistic::Surface, surface),
    (Statistic::Correlation, correlation),
    (Statistic::Sizes, sizes),
    (Statistic::Chords, chords),
    (Statistic::Pieces, pieces),
    (Statistic::Euler, structure::euler),
    (Statistic::Interfaces, structure::interfaces),
    (Statistic::Orientation, structure::orientation),
    (Statistic::Profiles, structure::profiles),
    (Statistic::Particles, structure::particles),
];

/// Measures the statistics that are wanted, and gives each one's section of the report.
pub(super) fn measure(
    voxels: &Voxels,
    wanted: &[Statistic],
    watch: Watch,
) -> msgeo_volume::Result<(Measurements, Vec<Section>)> {
    let labels = voxels.volume.to_labels(voxels.region.as_ref())?;
    let measured = Measurements::of_labels(wanted, &labels, &mut |done| watch(0.8 * done))?;
    let watershed = Statistic::Particles.is_among(wanted).then(|| {
        Watershed::new(&labels, &measured, !wanted.is_empty(), &mut |done| watch(0.8 + 0.2 * done))
    });
    let source =
        Source { voxels, labels: &labels, measured: &measured, watershed: watershed.transpose()? };
    let report = |&(statistic, reporter): &(Statistic, Reporter)| {
        let mut section = Section::new(statistic);
        reporter(&source, &mut section);
        section
    };
    let sections = REPORTERS.iter().filter(|it| it.0.is_among(wanted)).map(report).collect();
    Ok((measured, sections))
}

fn surface(source: &Source, section: &mut Section) {
    let Measurements { specific_surface, specific_perimeter, .. } = *source.measured;
    section.key("specific_surface", specific_surface);
    section.key("specific_perimeter", specific_perimeter);
    let (unit, mut surface) = (source.voxels.unit_name(), rounded(Some(specific_surface)));
    if specific_perimeter.is_some() {
        section.row(format!("specific perimeter (1/{unit})"), rounded(specific_perimeter));
        surface += ", if isotropic";
    }
    section.row(format!("specific surface (1/{unit})"), surface);
}

fn correlation(source: &Source, section: &mut Section) {
    let Measurements { two_point, solid_fraction, .. } = source.measured;
    let curve = |axis: usize| {
        let distance = source.lengths(axis, two_point[axis].len());
        json!({ "distance": distance, "probability": two_point[axis] })
    };
    section.key("two_point", source.by_axis(curve));
    let length = |axis: usize| {
        Some(measure::decay_lag(&two_point[axis], *solid_fraction)? * source.labels.spacing()[axis])
    };
    section.key("correlation_length", source.by_axis(|axis| length(axis).into()));
    for axis in source.voxels.axes() {
        let label = format!("correlation length, {} ({})", AXES[axis], source.voxels.unit_name());
        section.row(label, rounded(length(axis)));
    }
}

fn sizes(source: &Source, section: &mut Section) {
    let (sizes, unit) = (|phase| &source.phase(phase).sizes, source.voxels.unit_name());
    section.phase_key("sizes", |phase| {
        let sizes = sizes(phase);
        let column = |index: usize| sizes.classes.iter().map(|it| it[index]).collect::<Vec<_>>();
        json!({
            "mean": sizes.mean(),
            "corrected_mean": sizes.corrected_mean,
            "median": sizes.quantile(0.5),
            "largest": sizes.largest,
            "diameter": column(0),
            "share": column(1),
        })
    });
    section.phase_row(format!("mean size ({unit})"), |it| rounded(sizes(it).mean()));
    section
        .phase_row(format!("corrected mean size ({unit})"), |it| rounded(sizes(it).corrected_mean));
    section.phase_row(format!("median size ({unit})"), |it| rounded(sizes(it).quantile(0.5)));
    section.phase_row(format!("largest size ({unit})"), |it| rounded(sizes(it).largest));
}

fn chords(source: &Source, section: &mut Section) {
    section.phase_key("chords", |phase| {
        source.by_axis(|axis| {
            let chords = &source.phase(phase).chords[axis];
            json!({
                "mean": chords.mean,
                "corrected_mean": chords.corrected_mean,
                "length": source.lengths(axis, chords.counts.len()),
                "count": chords.counts,
            })
        })
    });
    for axis in source.voxels.axes() {
        let label = format!("mean chord, {} ({})", AXES[axis], source.voxels.unit_name());
        section.phase_row(label, |phase| rounded(source.phase(phase).chords[axis].corrected_mean));
    }
}

fn pieces(source: &Source, section: &mut Section) {
    let pieces = |phase| &source.phase(phase).pieces;
    section.phase_number(
        "pieces",
        "pieces",
        |count: usize| count.to_string(),
        |it| pieces(it).count,
    );
    section.phase_number("largest_piece_share", "share in the largest piece", fraction, |it| {
        pieces(it).largest_share
    });
    section
        .phase_number("enclosed_share", "share enclosed", fraction, |it| pieces(it).enclosed_share);
    section.phase_key("percolates", |it| source.by_axis(|axis| pieces(it).percolates[axis].into()));
    for axis in source.voxels.axes() {
        section.phase_row(format!("percolates along {}", AXES[axis]), |phase| {
            if pieces(phase).percolates[axis] == Some(true) { "yes" } else { "no" }.into()
        });
    }
}
