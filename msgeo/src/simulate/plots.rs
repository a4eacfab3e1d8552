//! The solution on a section, and Young's modulus by direction.

use super::options::Load;
use super::property::Property;
use super::sample::Sample;
use crate::text::rounded;
use glam::DVec3;
use msgeo_formats::chart::{HeatMap, Plot, Sheet};
use msgeo_volume::simulate::{Moduli, Physics, VoxelField};
use std::f64::consts::{PI, TAU};

const AXES: [&str; 3] = ["x", "y", "z"];
/// The longer side of a picture, in pixels.
const SIDE: usize = 760;
/// For each load case, the axes of a section that holds it: across, and then up.
const PLANES: [[usize; 2]; 6] = [[0, 1], [0, 1], [0, 2], [2, 1], [0, 2], [0, 1]];
/// A few hot voxels must not leave the rest dark, so a scale ends at this quantile.
const SCALE_END: f64 = 0.995;
/// The surface of Young's modulus is drawn from this many circles of latitude.
const LATITUDES: usize = 1400;

pub(super) fn sheet(sample: &Sample, properties: &[Property]) -> Sheet {
    let mut sheet = Sheet::new(2);
    for property in properties {
        let (load, fields) = (property.load, &property.solution.fields);
        let shown = |(names, title): (&[&str], &str)| {
            Some((fields.iter().find(|it| names.contains(&it.name))?, title.to_owned()))
        };
        let panels = match property.physics {
            Physics::Stiffness(_) => {
                [("displacement", "Displacement"), ("von_mises_stress", "Von Mises stress")]
            }
            Physics::Permeability(_) => [("pressure", "Pressure"), ("velocity", "Speed")],
            _ => [("potential", "Potential"), ("flux", "Flux")],
        };
        let section = Section::through_the_load(sample, property, PLANES[load]);
        for (name, title) in panels {
            let [across, up] = section.plane.map(|axis| AXES[axis]);
            match shown((&[name], title)) {
                Some((field, title)) => {
                    let sense = if section.runs_down() { "down" } else { "up" };
                    let title = format!(
                        "{title} under load {}; {across} across, {up} {sense}",
                        Load::WORDS[load]
                    );
                    sheet.heat_map(&title, &section.of(field));
                }
                None => sheet.plot(&Plot {
                    title: format!("{title}: nothing carries this load"),
                    ..Plot::default()
                }),
            }
        }
        if let Some(moduli) = property.moduli() {
            sheet.heat_map("Young's modulus by direction; y up, z to the left", &surface(&moduli));
            sheet.plot(&planes(&moduli));
        }
    }
    sheet
}

fn magnitude(field: &VoxelField, voxel: usize) -> f32 {
    match &field.values[voxel * field.components..][..field.components] {
        [value] => *value,
        vector => vector.iter().map(|part| f64::from(*part).powi(2)).sum::<f64>().sqrt() as f32,
    }
}

fn heat_map(width: usize, pixels: Vec<[f32; 2]>, range: [f64; 2]) -> HeatMap {
    HeatMap { width, pixels, range, labels: range.map(|end| rounded(Some(end))) }
}

/// One slice of a sample.
struct Section<'a> {
    sample: &'a Sample,
    plane: [usize; 2],
    slice: usize,
    /// Whether each phase carries the load.
    is_carrier: Vec<bool>,
}

impl<'a> Section<'a> {
    /// The slice nearest to the middle in which at least the mean share of voxels carries the load.
    fn through_the_load(sample: &'a Sample, property: &Property, plane: [usize; 2]) -> Self {
        let is_carrier = property.physics.strengths().iter().map(|it| *it > 0.0).collect();
        let (mut section, size) =
            (Self { sample, plane, slice: 0, is_carrier }, sample.labels.size());
        let depth = size[3 - plane[0] - plane[1]];
        let count = |slice: usize| {
            section.slice = slice;
            let places = (0..size[plane[1]])
                .flat_map(|up| (0..size[plane[0]]).map(move |across| [across, up]));
            places.filter(|&place| section.carries(section.voxel(place))).count()
        };
        let counts = Vec::from_iter((0..depth).map(count));
        let total: usize = counts.iter().sum();
        let full = (0..depth).filter(|&slice| counts[slice] * depth >= total);
        Self { slice: full.min_by_key(|slice| slice.abs_diff(depth / 2)).unwrap_or(0), ..section }
    }

    fn voxel(&self, [across, up]: [usize; 2]) -> usize {
        let ([width, height, _], mut place) = (self.sample.labels.size(), [self.slice; 3]);
        (place[self.plane[0]], place[self.plane[1]]) = (across, up);
        (place[2] * height + place[1]) * width + place[0]
    }

    /// A scan's first row is at the top, as in its own pictures.
    fn runs_down(&self) -> bool {
        self.sample.is_scan && self.plane[1] == 1
    }

    fn carries(&self, voxel: usize) -> bool {
        self.is_carrier[usize::from(self.sample.labels.labels()[voxel])]
    }

    fn of(&self, field: &VoxelField) -> HeatMap {
        let labels = &self.sample.labels;
        let counts = self.plane.map(|axis| labels.size()[axis]);
        let extent = self.plane.map(|axis| labels.size()[axis] as f64 * labels.spacing()[axis]);
        let [width, height] =
            extent.map(|side| (side / extent[0].max(extent[1]) * SIDE as f64).ceil() as usize);
        let pixel = |at: usize| {
            let row = if self.runs_down() { at / width } else { height - 1 - at / width };
            let voxel = self.voxel([at % width * counts[0] / width, row * counts[1] / height]);
            [if self.carries(voxel) { magnitude(field, voxel) } else { f32::NAN }, 1.0]
        };
        let pixels = Vec::from_iter((0..width * height).map(pixel));
        let mut values =
            Vec::from_iter(pixels.iter().map(|it| f64::from(it[0])).filter(|it| !it.is_nan()));
        values.sort_by(f64::total_cmp);
        let end = values.get((values.len() as f64 * SCALE_END) as usize).copied();
        heat_map(width, pixels, [0.0, end.unwrap_or(0.0)])
    }
}

/// The surface whose distance from the origin is Young's modulus in that direction.
fn surface(moduli: &Moduli) -> HeatMap {
    let range @ [_, most] = moduli.youngs_range();
    let towards = DVec3::new(0.55, 0.42, 0.72).normalize();
    let right = DVec3::Y.cross(towards).normalize();
    let (up, light) = (towards.cross(right), (towards + DVec3::Y * 0.6 - right * 0.5).normalize());
    let circle = |latitude: usize| {
        let (radius, y) = (PI * latitude as f64 / LATITUDES as f64).sin_cos();
        Vec::from_iter((0..=2 * LATITUDES).map(|longitude| {
            let (z, x) = (TAU * longitude as f64 / (2 * LATITUDES) as f64).sin_cos();
            let direction = DVec3::new(x * radius, y, z * radius);
            direction * moduli.youngs_along(direction.into()) / most.max(f64::MIN_POSITIVE)
        }))
    };
    let paper = [f32::NAN, HeatMap::WHITE];
    let (mut pixels, mut depths) = (vec![paper; SIDE * SIDE], vec![f64::MIN; SIDE * SIDE]);
    let mut above = circle(0);
    for own in (1..=LATITUDES).map(circle) {
        for (&[point, beside], above) in own.array_windows().zip(&above) {
            let normal = (beside - point).cross(above - point).normalize_or_zero();
            let [x, y] =
                [right, -up].map(|axis| ((point.dot(axis) * 0.49 + 0.5) * SIDE as f64) as usize);
            // Each point covers four pixels, so that none is missed where the surface is steep.
            for at in
                [0, 1, SIDE, SIDE + 1].map(|offset| (y * SIDE + x + offset).min(SIDE * SIDE - 1))
            {
                if point.dot(towards) > depths[at] {
                    depths[at] = point.dot(towards);
                    pixels[at] = [point.length() * most, 0.3 + 0.7 * normal.dot(light).abs()]
                        .map(|it| it as f32);
                }
            }
        }
        above = own;
    }
    heat_map(SIDE, pixels, range)
}

fn planes(moduli: &Moduli) -> Plot {
    let curve = |[from, to]: [usize; 2]| {
        let point = |degrees: u8| {
            let ((sine, cosine), mut direction) =
                (f64::from(degrees).to_radians().sin_cos(), [0.0; 3]);
            (direction[from], direction[to]) = (cosine, sine);
            [degrees.into(), moduli.youngs_along(direction)]
        };
        (format!("from {} to {}", AXES[from], AXES[to]), (0..=180).map(point).collect())
    };
    Plot {
        title: "Young's modulus in three planes".into(),
        x_label: "angle (degrees)".into(),
        series: [[0, 1], [1, 2], [2, 0]].map(curve).into(),
        ..Plot::default()
    }
}
