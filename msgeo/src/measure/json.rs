//! The measurements as one JSON object.

use msgeo_scene::Unit;
use msgeo_solid::measure::{Measurements, Phase};
use serde_json::{Value, json};

use super::{AXES, Specimen};

pub(super) fn report(specimen: &Specimen, measured: &Measurements) -> Value {
    let spacing = specimen.volume.spacing();
    let two_point = by_axis(specimen, |axis| {
        let curve = &measured.two_point[axis];
        json!({ "distance": steps(curve.len(), spacing[axis]), "probability": curve })
    });
    json!({
        "unit": specimen.unit.map(Unit::name),
        "size": specimen.volume.size(),
        "spacing": spacing,
        "threshold": specimen.segmentation.map(|(threshold, _)| threshold),
        "solid_is_bright": specimen.segmentation.map(|(_, is_bright)| is_bright),
        "region": if specimen.region.is_some() { "objects" } else { "box" },
        "volume": measured.voxel_count as f64 * spacing.iter().product::<f64>(),
        "solid_fraction": measured.solid_fraction,
        "porosity": 1.0 - measured.solid_fraction,
        "specific_surface": measured.specific_surface,
        "specific_perimeter": measured.specific_perimeter,
        "two_point": two_point,
        "solid": phase(specimen, &measured.solid),
        "pores": phase(specimen, &measured.pores),
    })
}

fn phase(specimen: &Specimen, Phase { chords, sizes, pieces, .. }: &Phase) -> Value {
    let column = |index: usize| sizes.classes.iter().map(|class| class[index]).collect::<Value>();
    json!({
        "pieces": pieces.count,
        "largest_piece_share": pieces.largest_share,
        "enclosed_share": pieces.enclosed_share,
        "percolates": by_axis(specimen, |axis| pieces.percolates[axis].into()),
        "sizes": {
            "mean": sizes.mean(),
            "median": sizes.quantile(0.5),
            "largest": sizes.largest,
            "diameter": column(0),
            "share": column(1),
        },
        "chords": by_axis(specimen, |axis| json!({
            "mean": chords[axis].mean,
            "corrected_mean": chords[axis].corrected_mean,
            "length": steps(chords[axis].counts.len(), specimen.volume.spacing()[axis]),
            "count": chords[axis].counts,
        })),
    })
}

fn by_axis(specimen: &Specimen, value: impl Fn(usize) -> Value) -> Value {
    specimen.axes().map(|axis| (AXES[axis], value(axis))).collect()
}

fn steps(count: usize, step: f64) -> Value {
    (0..count).map(|index| index as f64 * step).collect()
}
