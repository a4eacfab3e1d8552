//! The sections and curves that a report shows of a scan and its model.

use super::OUTSIDE;
use super::layout::BlockLayout;
use super::scorer::Scorer;
use super::statistics::{specific_euler, variance};
use super::tally::{EULER_EROSIONS, LAGS, RADII, Tally, mean};
use super::voxels::label_at;
use msgeo_scene::{Scene, Target};
use msgeo_solid::Volume;

/// The most pixels along a side of a section.
const WIDEST_SECTION: usize = 384;
/// A section has about this many pixels for each sample of a block, or one for each voxel if that is fewer.
const PIXELS_PER_SAMPLE: usize = 3;

/// One statistic of the scan and of the model, against length.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curves {
    /// What it is.
    pub title: String,
    /// The scan's.
    pub scan: Vec<[f64; 2]>,
    /// The model's.
    pub model: Vec<[f64; 2]>,
}

/// Sections normal to z, through the middle of the scan and of the model.
pub(super) fn sections(scorer: &Scorer, model: &Scene) -> [Volume; 2] {
    let (scan, layout) = (&scorer.scan.labels, &scorer.layout);
    let [columns, rows, slices] = scan.size();
    let stride = layout.strides[0].min(layout.strides[1]).div_ceil(PIXELS_PER_SAMPLE);
    let [width, height] = [columns, rows].map(|side| (side / stride).min(WIDEST_SECTION));
    let [left, top] = [(columns - width * stride) / 2, (rows - height * stride) / 2];
    let voxels = || {
        (0..width * height)
            .map(move |at| [left + at % width * stride, top + at / width * stride, slices / 2])
    };
    let of_model = model.sign_evaluator(Target::Solid).ok();
    let of_model =
        of_model.and_then(|it| scorer.labels(&it, voxels().map(|voxel| layout.centre(voxel))));
    let of_scan = voxels().map(|voxel| label_at(scan, voxel)).collect();
    [of_scan, of_model.unwrap_or_else(|| vec![OUTSIDE; width * height])].map(|labels| {
        Volume::new([width, height, 1], layout.spacing.map(|side| side * stride as f64), labels)
            .expect("it has a label for each pixel")
    })
}

pub(super) fn curves(scan: &Tally, model: Option<&Tally>, layout: &BlockLayout) -> Vec<Curves> {
    let both = |title: String, length: f64, curve: &dyn Fn(&Tally) -> Vec<[f64; 2]>| {
        let scaled =
            |of: &Tally| curve(of).into_iter().map(|[samples, y]| [samples * length, y]).collect();
        Curves { title, scan: scaled(scan), model: model.map_or_else(Vec::new, scaled) }
    };
    let axes = (0..3).filter(|&axis| layout.block[axis] > 1);
    let step =
        axes.clone().map(|axis| layout.step(axis)).sum::<f64>() / axes.clone().count() as f64;
    let from_one = |points: &mut dyn Iterator<Item = [f64; 2]>| {
        [[0.0, 1.0]].into_iter().chain(points).collect()
    };
    let correlations = axes.map(|axis| {
        both(format!("Correlation along {}", ["x", "y", "z"][axis]), layout.step(axis), &|of| {
            let seen = LAGS.into_iter().zip(of.differing[axis]).filter(|it| it.1[1] > 0.0);
            from_one(
                &mut seen.map(|(lag, own)| [lag as f64, 1.0 - mean(own) / (2.0 * variance(of))]),
            )
        })
    });
    let erosions = [("Pores", 0), ("Solid", 1)].map(|(name, phase)| {
        both(format!("{name} left after erosion"), step, &|of| {
            let shares = RADII.into_iter().zip(of.phases[phase].eroded);
            from_one(&mut shares.map(|(radius, own)| [radius, mean(own)]))
        })
    });
    let euler = both("Euler characteristic of pores".into(), step, &|of| {
        let radii = [0.0].into_iter().chain(RADII).take(EULER_EROSIONS + 1);
        let each = radii.zip(of.phases[0].euler);
        each.map(|(radius, own)| [radius, specific_euler(of, scan, own)]).collect()
    });
    correlations.chain(erosions).chain([euler]).collect()
}
