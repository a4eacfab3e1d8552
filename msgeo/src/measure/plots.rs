//! The measurements as a sheet of plots, beside a slice.

use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::Picture;
use msgeo_solid::measure::{Measurements, Phase};

use super::voxels::{AXES, ScanDetails, Voxels};
use crate::scan::GreyLevels;
use crate::text::brief;
use crate::{Phases, Statistic, Volume};
use msgeo_volume::measure::profile;

/// The longer side of the slice, in pixels.
const SLICE_SIDE: f64 = 1024.0;
/// Linear greys, which both show on white paper.
const SOLID_GREY: f32 = 0.6;
const PORE_GREY: f32 = 0.01;
const OUTLINE: [f32; 3] = [1.0, 0.25, 0.0];
const OUTSIDE: [f32; 3] = [0.02, 0.12, 0.5];
/// The half width of an outline, in pixels.
const STROKE: usize = 2;
const MAX_BARS: usize = 256;

pub(super) fn sheet(voxels: &Voxels, measured: &Measurements, wanted: &[Statistic]) -> Sheet {
    let plot = |title: &str, x_label: &str, series| Plot {
        title: title.into(),
        x_label: format!("{x_label} ({})", voxels.unit_name()),
        series,
        ..Plot::default()
    };
    let by_axis = |curve: &dyn Fn(usize) -> Vec<f64>, first: usize| {
        let series = |axis: usize| {
            let point = |(index, value)| [index as f64 * voxels.volume.spacing()[axis], value];
            let points = curve(axis).into_iter().enumerate().skip(first).map(point);
            (format!("along {}", AXES[axis]), points.collect())
        };
        voxels.axes().map(series).collect()
    };
    let mut sheet = Sheet::new(if voxels.scan.is_some() { 4 } else { 3 });
    if let Some(ScanDetails { phases, greys, .. }) = &voxels.scan {
        let title = if voxels.region.is_some() {
            "Threshold in orange; outside the mask in blue"
        } else {
            "Middle slice, with the threshold in orange"
        };
        sheet.picture(title, &annotated_slice(voxels, greys));
        sheet.plot(&histogram(phases, greys));
    }
    sheet.picture("Middle slice: solid is light", &middle_slice(voxels));
    if Statistic::Correlation.is_among(wanted) {
        let two_point = by_axis(&|axis| measured.two_point[axis].clone(), 0);
        sheet.plot(&plot("Two-point correlation of the solid", "distance", two_point));
    }
    if Statistic::Sizes.is_among(wanted) {
        let sizes = [("walls", &measured.solid), ("pores", &measured.pores)];
        let sizes = sizes.map(|(name, phase)| (name.into(), cumulative_sizes(phase)));
        sheet.plot(&plot(
            "Cumulative volume fraction by local thickness",
            "diameter",
            sizes.into(),
        ));
    }
    for (name, phase) in [("solid", &measured.solid), ("pores", &measured.pores)]
        .into_iter()
        .filter(|_| Statistic::Chords.is_among(wanted))
    {
        let shares = |axis: usize| {
            let counts = &phase.chords[axis].counts;
            let total = counts.iter().sum::<u64>() as f64;
            counts.iter().map(|&count| count as f64 / total).collect()
        };
        sheet.plot(&plot(
            &format!("Chord length distribution, {name}"),
            "length",
            by_axis(&shares, 1),
        ));
    }
    if Statistic::Profiles.is_among(wanted)
        && let Ok(labels) = voxels.volume.to_labels(voxels.region.as_ref())
    {
        let fractions = |axis| {
            Vec::from_iter(
                profile(&labels, Volume::SOLID, axis).iter().map(|it| it.unwrap_or(f64::NAN)),
            )
        };
        sheet.plot(&plot("Solid fraction in each slice", "position", by_axis(&fractions, 0)));
    }
    sheet
}

fn cumulative_sizes(phase: &Phase) -> Vec<[f64; 2]> {
    let add = |so_far: &mut f64, &[diameter, share]: &[f64; 2]| {
        *so_far += share;
        Some([diameter, *so_far])
    };
    phase.sizes.classes.iter().scan(0.0, add).collect()
}

fn histogram(phases: &Phases, greys: &GreyLevels) -> Plot {
    let bins = Vec::from_iter(greys.histogram.bins());
    let (total, half) =
        (bins.iter().map(|bin| bin[1]).sum::<f64>(), (bins[1][0] - bins[0][0]) / 2.0);
    let steps = bins.chunks(bins.len().div_ceil(MAX_BARS)).flat_map(|some| {
        let share = some.iter().map(|bin| bin[1]).sum::<f64>() / total;
        [[some[0][0] - half, share], [some[some.len() - 1][0] + half, share]]
    });
    let steps = Vec::from_iter(steps);
    let highest = steps.iter().map(|step| step[1]).fold(0.0, f64::max);
    let lines = phases.thresholds.iter().map(|&level| {
        (format!("threshold {}", brief(level)), vec![[level, 0.0], [level, highest]])
    });
    let series = [("levels".into(), steps)].into_iter().chain(lines).collect();
    Plot {
        title: "Histogram: fraction of the voxels".into(),
        x_label: "grey level".into(),
        series,
        ..Plot::default()
    }
}

/// The size of a picture of the middle slice across z, in its true proportions, and the voxel at
/// each pixel. A scan's first row is on top, and a scene has y up.
fn across_z(voxels: &Voxels) -> ([usize; 2], impl Fn(usize, usize) -> usize) {
    let ([columns, rows, slices], spacing) = (voxels.volume.size(), voxels.volume.spacing());
    let extent = [columns as f64 * spacing[0], rows as f64 * spacing[1]];
    let scale = SLICE_SIDE / extent[0].max(extent[1]);
    let [width, height] = extent.map(|side| (side * scale).ceil() as usize);
    let voxel = move |x: usize, y: usize| {
        let from_top = y.min(height - 1) * rows / height;
        let y = if voxels.scan.is_some() { from_top } else { rows - 1 - from_top };
        (slices / 2 * rows + y) * columns + x.min(width - 1) * columns / width
    };
    ([width, height], voxel)
}

fn is_outside(voxels: &Voxels, voxel: usize) -> bool {
    voxels.region.as_ref().is_some_and(|region| region.voxels()[voxel] == 0)
}

fn middle_slice(voxels: &Voxels) -> Picture {
    let ([width, height], voxel) = across_z(voxels);
    let grey = |pixel: usize| match voxel(pixel % width, pixel / width) {
        at if is_outside(voxels, at) => 1.0,
        at if voxels.volume.voxels()[at] != 0 => SOLID_GREY,
        _ => PORE_GREY,
    };
    Picture { width, height, channels: 1, data: (0..width * height).map(grey).collect() }
}

fn annotated_slice(voxels: &Voxels, greys: &GreyLevels) -> Picture {
    // A few dense grains must not leave the rest black.
    let all: f64 = greys.histogram.bins().map(|bin| bin[1]).sum();
    let passed = greys.histogram.bins().scan(0.0, |sum, [level, count]| {
        *sum += count;
        Some((level, *sum / all))
    });
    let ends =
        [0.005, 0.96].map(|share| passed.clone().find(|it| it.1 >= share).map_or(0.0, |it| it.0));
    let [darkest, brightest] = if ends[0] < ends[1] { ends } else { greys.histogram.range() };
    let ([width, height], voxel) = across_z(voxels);
    let colour = |pixel: usize| {
        let (x, y, solid) = (pixel % width, pixel / width, voxels.volume.voxels());
        let share = (f64::from(greys.middle_slice[voxel(x, y) % greys.middle_slice.len()])
            - darkest)
            / (brightest - darkest);
        let grey = if share > 0.0 { share.min(1.0).powf(2.2) as f32 * 0.8 } else { 0.0 };
        let corners = [x.saturating_sub(STROKE), x + STROKE - 1]
            .map(|x| [y.saturating_sub(STROKE), y + STROKE - 1].map(|y| voxel(x, y)));
        match voxel(x, y) {
            at if is_outside(voxels, at) => OUTSIDE.map(|tint| 0.5 * (tint + grey)),
            at if corners
                .as_flattened()
                .iter()
                .any(|&near| solid[near] != solid[at] && !is_outside(voxels, near)) =>
            {
                OUTLINE
            }
            _ => [grey; 3],
        }
    };
    Picture { width, height, channels: 3, data: (0..width * height).flat_map(colour).collect() }
}
