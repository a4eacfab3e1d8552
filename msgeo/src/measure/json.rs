//! The measurements as one JSON object.

use msgeo_scene::Unit;
use msgeo_solid::measure::{Measurements, Phase};
use serde_json::{Value, json};

use super::{AXES, Specimen};
use crate::{Shade, Statistic};

/// The keys that each statistic has, in the report or in each of its two phases.
const KEYS: [(Statistic, &[&str]); 5] = [
    (Statistic::Surface, &["specific_surface", "specific_perimeter"]),
    (Statistic::Correlation, &["two_point"]),
    (Statistic::Chords, &["chords"]),
    (Statistic::Sizes, &["sizes"]),
    (Statistic::Pieces, &["pieces", "largest_piece_share", "enclosed_share", "percolates"]),
];

fn wanted(specimen: &Specimen, mut report: Value) -> Value {
    if let Some(members) = report.as_object_mut() {
        members.retain(|key, _| {
            KEYS.iter().all(|(statistic, keys)| specimen.has(*statistic) || !keys.contains(&&**key))
        });
    }
    report
}

pub(super) fn report(specimen: &Specimen, measured: &Measurements) -> Value {
    let spacing = specimen.volume.spacing();
    let two_point = by_axis(specimen, |axis| {
        let curve = &measured.two_point[axis];
        json!({ "distance": steps(curve.len(), spacing[axis]), "probability": curve })
    });
    let boundary = specimen.scan.as_ref().map(|scan| scan.0.boundary());
    let mut report = json!({
        "unit": specimen.unit.map(Unit::name),
        "size": specimen.volume.size(),
        "spacing": spacing,
        "threshold": boundary.map(|(threshold, _)| threshold),
        "solid_is_bright": boundary.map(|(_, solid)| solid == Shade::Bright),
        "region": specimen.region_name(),
        "volume": measured.voxel_count as f64 * spacing.iter().product::<f64>(),
        "solid_fraction": measured.solid_fraction,
        "porosity": 1.0 - measured.solid_fraction,
        "specific_surface": measured.specific_surface,
        "specific_perimeter": measured.specific_perimeter,
        "two_point": two_point,
        "solid": wanted(specimen, phase(specimen, &measured.solid)),
        "pores": wanted(specimen, phase(specimen, &measured.pores)),
    });
    specimen.scan.iter().for_each(|scan| scan.0.add_to(&mut report));
    wanted(specimen, report)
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
