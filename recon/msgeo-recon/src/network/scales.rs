//! Normalises samples for a network, and describes the region that they cover.

use crate::error::Failure;
use crate::samples::Samples;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::description::*;
use nalgebra::{DMatrix, Vector3};
use rayon::prelude::*;
use std::path::Path;

const FIELD: &str = "network";
/// The samples whose nearest neighbours give the typical wavenumber. A choice: each costs a pass over all samples.
const PROBES: usize = 512;

/// Centres the samples. It measures lengths in radians of their typical wavelength, and values in standard deviations.
pub(super) struct Scales {
    centre: Vector3<f64>,
    pub(super) half_sides: Vector3<f64>,
    pub(super) wavenumber: f64,
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl Scales {
    pub(super) fn of(samples: &Samples) -> Result<Self, Failure> {
        let [low, high] = samples.bounds().map(Vector3::from);
        // A wave of wavenumber k changes by about k d / √3 of its standard deviation between points d apart.
        let neighbours = |probe: usize| {
            let own = probe * samples.len() / PROBES;
            let square = |point: &[f64; 3]| {
                (Vector3::from(*point) - Vector3::from(samples.points[own])).norm_squared()
            };
            let others =
                samples.points.iter().map(square).zip(&samples.values).filter(|it| it.0 > 0.0);
            let (square, value) = others.min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some([square, (value - samples.values[own]).powi(2)])
        };
        let pairs: Vec<_> = (0..PROBES).into_par_iter().flat_map(neighbours).collect();
        if pairs.is_empty() {
            return Err(Failure::Data(
                Diagnostic::new("uniform_data", "every sample is at one point")
                    .remedy("the columns are x, y, z, value"),
            ));
        }
        let [apart, unlike] = [0, 1].map(|at| pairs.iter().map(|pair| pair[at]).sum::<f64>());
        let (half_sides, mut centre) = ((high - low) / 2.0, (high + low) / 2.0);
        centre.apply(|at| *at = if at.abs() > 0.01 * half_sides.max() { *at } else { 0.0 });
        Ok(Self {
            centre,
            half_sides: half_sides.map(|side| side.max(0.01 * half_sides.max())),
            wavenumber: (3.0 * unlike / apart / samples.variance())
                .sqrt()
                .max(1.0 / half_sides.max()),
            mean: samples.mean(),
            deviation: samples.variance().sqrt(),
        })
    }

    /// A column for each sample: x, y, z and the value.
    pub(super) fn columns(&self, samples: &Samples) -> DMatrix<f32> {
        DMatrix::from_fn(4, samples.len(), |row, at| match row {
            3 => ((samples.values[at] - self.mean) / self.deviation) as f32,
            axis => ((samples.points[at][axis] - self.centre[axis]) * self.wavenumber) as f32,
        })
    }

    /// The scene: a ball if the samples fill one, and otherwise their bounding box, since the network means nothing beyond them.
    pub(super) fn description(&self, samples: &Samples, weights: &Path) -> Description {
        let digits = 10_f64.powf(3.0 - self.half_sides.max().log10().floor());
        let tidy = |length: f64| (length * digits).round() / digits + 0.0;
        let radius = samples
            .points
            .iter()
            .map(|it| (Vector3::from(*it) - self.centre).norm())
            .fold(0.0, f64::max);
        let (centre, mut field) = (<[f64; 3]>::from(self.centre), Network::new(weights));
        let object = match radius < 1.05 * self.half_sides.min() {
            true => Object::new(Sphere::new().radius(tidy(self.half_sides.min()))),
            false => Object::new(
                Cuboid::new().size(<[f64; 3]>::from(self.half_sides).map(|it| tidy(2.0 * it))),
            ),
        };
        let object = if centre == [0.0; 3] {
            object.fill(Fill::new(FIELD, "solid"))
        } else {
            // The named field keeps the samples' coordinates.
            field = field.center(centre);
            let centred = Transform::new(FIELD).translate(centre.map(|at| 0.0 - at));
            object.translate(centre).fill(Fill::new(centred, "solid"))
        };
        Description::new()
            .comment(
                &[],
                "A neural network that was fitted to samples, and means nothing beyond them.",
            )
            .material("solid", Diffuse::new().color(0.7))
            .field(FIELD, field)
            .object(object)
    }
}
