//! The views and curves that a report shows of a scan and its model.

use super::OUTSIDE;
use super::layout::BlockLayout;
use super::reference::phases;
use super::statistics::{specific_euler, variance};
use super::tally::{EULER_EROSIONS, LAGS, RADII, Tally, mean};
use msgeo_scene::Scene;
use msgeo_solid::{Grid, Volume};
use msgeo_volume::LabelVolume;
use std::array::from_fn;

/// The most pixels along a side of a section, and voxels along that of a box.
const WIDEST_SECTION: usize = 512;
const WIDEST_BOX: usize = 128;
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

/// The phases of a scan, and of its model at the same voxels.
pub struct Views {
    /// Normal to z, through the middle.
    pub sections: [LabelVolume; 2],
    /// Boxes at the middle. A section has only the model's.
    pub volumes: [Option<LabelVolume>; 2],
}

impl Views {
    pub(super) fn new(
        scan: &LabelVolume,
        model: &Scene,
        layout: &BlockLayout,
        is_hurried: bool,
    ) -> Self {
        let fine = layout.strides[0].min(layout.strides[1]).div_ceil(PIXELS_PER_SAMPLE);
        let both = |stride: usize, most: [usize; 3]| {
            let size: [usize; 3] =
                from_fn(|axis| layout.size[axis].div_ceil(stride).min(most[axis]));
            let first: [usize; 3] =
                from_fn(|axis| (layout.size[axis] - 1 - (size[axis] - 1) * stride).div_ceil(2));
            let spacing = layout.spacing.map(|side| side * stride as f64);
            let corner = |voxels: [f64; 3]| {
                from_fn(|axis| {
                    layout.centre_in_box(first)[axis] + (voxels[axis] - 0.5) * spacing[axis]
                })
            };
            let grid = Grid::covering([corner([0.0; 3]), corner(size.map(|it| it as f64))], size);
            let of_scan = (0..size.iter().product()).map(|at: usize| {
                let voxel = [at % size[0], at / size[0] % size[1], at / (size[0] * size[1])];
                let [x, y, z] =
                    from_fn(|axis| (first[axis] + voxel[axis] * stride).min(scan.size()[axis] - 1));
                scan.labels()[(z * scan.size()[1] + y) * scan.size()[0] + x]
            });
            [
                LabelVolume::new(size, spacing, of_scan.collect()).ok(),
                phases(model, &grid, scan.phase_count(), &|| false),
            ]
        };
        let blank = || LabelVolume::new([1; 3], layout.spacing, vec![0]).expect("it has a voxel");
        let sections =
            both(fine, [WIDEST_SECTION, WIDEST_SECTION, 1]).map(|it| it.unwrap_or_else(blank));
        let (stride, side) =
            if is_hurried { (2 * fine, WIDEST_BOX / 2) } else { (fine, WIDEST_BOX) };
        let [of_scan, of_model] = both(stride, [side; 3]);
        Self { sections, volumes: [of_scan.filter(|_| scan.size()[2] > 1), of_model] }
    }

    /// The sections with 1 in any solid, and 2 outside the specimen.
    pub(super) fn binary_sections(&self) -> [Volume; 2] {
        self.sections.each_ref().map(|section| {
            let label =
                |&phase: &u8| if phase == msgeo_volume::OUTSIDE { OUTSIDE } else { phase.min(1) };
            let labels = section.labels().iter().map(label).collect();
            Volume::new(section.size(), section.spacing(), labels)
                .expect("it has a label for each pixel")
        })
    }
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
