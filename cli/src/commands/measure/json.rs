//! The measurements as one JSON object.

use msgeo_scene::Unit;
use msgeo_solid::measure::{Measurements, Phase};
use serde_json::{Value, json};

use super::{AXES, Subject};

pub(super) fn report(subject: &Subject, measured: &Measurements) -> Value {
    let spacing = subject.volume.spacing();
    let two_point = by_axis(subject, |axis| {
        let curve = &measured.two_point[axis];
        json!({ "distance": steps(curve.len(), spacing[axis]), "probability": curve })
    });
    json!({
        "unit": subject.unit.map(Unit::name),
        "size": subject.volume.size(),
        "spacing": spacing,
        "threshold": subject.segmentation.map(|(threshold, _)| threshold),
        "solid_is_bright": subject.segmentation.map(|(_, is_bright)| is_bright),
        "region": if subject.region.is_some() { "objects" } else { "box" },
        "volume": measured.voxel_count as f64 * spacing.iter().product::<f64>(),
        "solid_fraction": measured.solid_fraction,
        "porosity": 1.0 - measured.solid_fraction,
        "specific_surface": measured.specific_surface,
        "specific_perimeter": measured.specific_perimeter,
        "two_point": two_point,
        "solid": phase(subject, &measured.solid),
        "pores": phase(subject, &measured.pores),
    })
}

fn phase(subject: &Subject, Phase { chords, sizes, pieces, .. }: &Phase) -> Value {
    let column = |index: usize| sizes.classes.iter().map(|class| class[index]).collect::<Value>();
    json!({
        "pieces": pieces.count,
        "largest_piece_share": pieces.largest_share,
        "enclosed_share": pieces.enclosed_share,
        "percolates": by_axis(subject, |axis| pieces.percolates[axis].into()),
        "sizes": {
            "mean": sizes.mean(),
            "median": sizes.quantile(0.5),
            "largest": sizes.largest,
            "diameter": column(0),
            "share": column(1),
        },
        "chords": by_axis(subject, |axis| json!({
            "mean": chords[axis].mean,
            "corrected_mean": chords[axis].corrected_mean,
            "length": steps(chords[axis].counts.len(), subject.volume.spacing()[axis]),
            "count": chords[axis].counts,
        })),
    })
}

fn by_axis(subject: &Subject, value: impl Fn(usize) -> Value) -> Value {
    subject.axes().map(|axis| (AXES[axis], value(axis))).collect()
}

fn steps(count: usize, step: f64) -> Value {
    (0..count).map(|index| index as f64 * step).collect()
}
