//! The measurements as a sheet of plots, beside a slice.

use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::Picture;
use msgeo_solid::measure::{Measurements, Phase};

use super::{AXES, Specimen};

/// The longer side of the slice, in pixels.
const SLICE_SIDE: f64 = 1024.0;
/// Linear greys, which both show on white paper.
const SOLID_GREY: f32 = 0.6;
const PORE_GREY: f32 = 0.01;

pub(super) fn sheet(specimen: &Specimen, measured: &Measurements) -> Sheet {
    let plot = |title: &str, x_label: &str, series| Plot {
        title: title.into(),
        x_label: format!("{x_label} ({})", specimen.unit_name()),
        series,
        ..Plot::default()
    };
    let by_axis = |curve: &dyn Fn(usize) -> Vec<f64>, first: usize| {
        let series = |axis: usize| {
            let point = |(index, value)| [index as f64 * specimen.volume.spacing()[axis], value];
            let points = curve(axis).into_iter().enumerate().skip(first).map(point);
            (format!("along {}", AXES[axis]), points.collect())
        };
        specimen.axes().map(series).collect()
    };
    let mut sheet = Sheet::new(3);
    sheet.picture("Middle slice: solid is light", &middle_slice(specimen));
    let two_point = by_axis(&|axis| measured.two_point[axis].clone(), 0);
    sheet.plot(&plot("Chance that two points are solid", "distance", two_point));
    let sizes = [("walls", &measured.solid), ("pores", &measured.pores)];
    let sizes = sizes.map(|(name, phase)| (name.into(), cumulative_sizes(phase)));
    sheet.plot(&plot("Share of volume up to a size", "diameter", sizes.into()));
    for (name, phase) in [("solid", &measured.solid), ("pore", &measured.pores)] {
        let shares = |axis: usize| {
            let counts = &phase.chords[axis].counts;
            let total = counts.iter().sum::<u64>() as f64;
            counts.iter().map(|&count| count as f64 / total).collect()
        };
        sheet.plot(&plot(&format!("Share of {name} chords"), "length", by_axis(&shares, 1)));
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

/// Across z, in its true proportions. A scan's first row is on top, and a scene has y up.
fn middle_slice(specimen: &Specimen) -> Picture {
    let ([columns, rows, slices], spacing) = (specimen.volume.size(), specimen.volume.spacing());
    let extent = [columns as f64 * spacing[0], rows as f64 * spacing[1]];
    let scale = SLICE_SIDE / extent[0].max(extent[1]);
    let [width, height] = extent.map(|side| (side * scale).ceil() as usize);
    let grey = |pixel: usize| {
        let (x, from_top) = (pixel % width * columns / width, pixel / width * rows / height);
        let y = if specimen.segmentation.is_some() { from_top } else { rows - 1 - from_top };
        let index = (slices / 2 * rows + y) * columns + x;
        match &specimen.region {
            Some(region) if region.voxels()[index] == 0 => 1.0,
            _ if specimen.volume.voxels()[index] != 0 => SOLID_GREY,
            _ => PORE_GREY,
        }
    };
    Picture { width, height, channels: 1, data: (0..width * height).map(grey).collect() }
}
