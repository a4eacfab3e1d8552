//! The paper's neural baselines: a network that is trained to take the samples' values.

mod perceptron;

use crate::samples::{POOR, check, hold_out};
use crate::watch::Watch;
use crate::{Architecture, Error, Fit, Options, Progress, Samples, stream};
use msgeo_formats::network::{self, Network as Weights};
use msgeo_scene::Scene;
use msgeo_scene::description::*;
use nalgebra::{DMatrix, Vector3};
use perceptron::{Adam, Perceptron};
use rand::RngExt;
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A batch is this many parts, whatever the number of threads, of so many samples.
const PARTS: usize = 4;
const PART: usize = 64;
const WARM_UP: f64 = 0.02;
const FIELD: &str = "network";
/// With fewer samples than a model of this many parameters needs, no scale can be found.
const FEWEST_PARAMETERS: usize = 46;

/// What network to train, and for how long.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// Its kind.
    pub architecture: Architecture,
    /// Neurons in a hidden layer.
    pub width: usize,
    /// Hidden layers.
    pub layers: usize,
    /// Steps of Adam, each on 256 samples.
    pub steps: usize,
}

impl Training {
    /// The most neurons in a hidden layer.
    pub const MOST_WIDTH: usize = Weights::MOST_WIDTH;
    /// The most hidden layers.
    pub const MOST_LAYERS: usize = Weights::MOST_LAYERS - 2;

    /// A small one, which is quick to render.
    pub fn new(architecture: Architecture) -> Self {
        Self { architecture, width: 64, layers: 2, steps: 20_000 }
    }

    /// Where the weights of a scene are kept.
    pub fn weights_path(scene: &Path) -> PathBuf {
        scene.with_extension("safetensors")
    }
}

/// Centres the samples, with lengths in radians of their typical wave and values in deviations.
struct Scales {
    centre: Vector3<f64>,
    half_sides: Vector3<f64>,
    wavenumber: f64,
    mean: f64,
    deviation: f64,
}

impl Scales {
    fn of(samples: &Samples) -> Result<Self, Error> {
        let [low, high] = samples.bounds().map(Vector3::from);
        // A wave k changes by about k d / √3 of its deviation between neighbours d apart.
        let neighbours = |probe: usize| {
            let own = probe * samples.len() / 512;
            let square = |point: &[f64; 3]| {
                (Vector3::from(*point) - Vector3::from(samples.points[own])).norm_squared()
            };
            let others =
                samples.points.iter().map(square).zip(&samples.values).filter(|it| it.0 > 0.0);
            let (square, value) = others.min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some([square, (value - samples.values[own]).powi(2)])
        };
        let pairs: Vec<_> = (0..512).into_par_iter().flat_map(neighbours).collect();
        if pairs.is_empty() {
            return Err(Error::Data(
                "every sample is at one point; the columns are x, y, z, value".into(),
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
    fn columns(&self, samples: &Samples) -> DMatrix<f32> {
        DMatrix::from_fn(4, samples.len(), |row, at| match row {
            3 => ((samples.values[at] - self.mean) / self.deviation) as f32,
            axis => ((samples.points[at][axis] - self.centre[axis]) * self.wavenumber) as f32,
        })
    }

    /// A ball if the samples fill one, and else their box, since the network knows nothing beyond.
    fn description(&self, samples: &Samples, weights: &Path) -> Description {
        let digits = 10_f64.powf(3.0 - self.half_sides.max().log10().floor());
        let tidy = |length: f64| (length * digits).round() / digits + 0.0;
        let reach = samples
            .points
            .iter()
            .map(|it| (Vector3::from(*it) - self.centre).norm())
            .fold(0.0, f64::max);
        let (centre, mut field) = (<[f64; 3]>::from(self.centre), Network::new(weights));
        let object = match reach < 1.05 * self.half_sides.min() {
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

/// Trains a network on the samples, for a scene at `path`. It writes the weights beside that.
///
/// `observer` is called often; once it returns false, the network is kept as it is.
pub fn fit_network(
    samples: &Samples,
    training: &Training,
    path: &Path,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    let Training { architecture, width, layers, steps } = *training;
    if !(1..=Training::MOST_WIDTH).contains(&width)
        || !(1..=Training::MOST_LAYERS).contains(&layers)
    {
        let (width, layers) = (Training::MOST_WIDTH, Training::MOST_LAYERS);
        return Err(Error::Model(format!(
            "give a network 1 to {layers} hidden layers of 1 to {width} neurons"
        )));
    }
    check(samples, FEWEST_PARAMETERS)?;
    let weights_path = Training::weights_path(path);
    network::check_output(&weights_path).map_err(|it| Error::Model(it.to_string()))?;
    let watch = Watch::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let (scales, mut random) = (Scales::of(samples)?, stream(options.seed, [8, 0]));
    let (taught, held_out) =
        hold_out(samples, &Options { seed: options.seed, ..Options::default() });
    let (taught, extent) =
        (scales.columns(&taught), (scales.half_sides.max() * scales.wavenumber) as f32);
    let mut perceptron = Perceptron::new(architecture, [width, layers], extent, &mut random);

    let (mut adam, mut loss) = (Adam::new(&perceptron), 1.0);
    for step in 0..steps {
        // Under a time limit the rate falls sooner, so that training still ends calmly.
        let done = (step as f64 + 0.5) / steps as f64;
        let share = if watch.is_past(done + WARM_UP) { watch.share() - WARM_UP } else { done };
        watch.reach(done);
        if watch.is_over() {
            break;
        }
        let batch =
            Vec::from_iter((0..PARTS * PART).map(|_| random.random_range(0..taught.ncols())));
        let parts: Vec<_> = batch
            .par_chunks(PART)
            .map(|part| perceptron.gradient(&taught.select_columns(part)))
            .collect();
        loss +=
            0.02 * (f64::from(parts.iter().map(|part| part.0).sum::<f32>()) / PARTS as f64 - loss);
        adam.step(
            &mut perceptron,
            parts.into_iter().map(|part| part.1),
            ((share / WARM_UP).min(1.0) * (1.0 - share)) as f32,
        );
        watch.count(1);
        if step % 100 == 0 {
            watch.offer(&[], loss);
        }
    }

    let judged = scales.columns(&held_out.thinned(held_out.len(), 8192, &mut random));
    let residual = f64::from(perceptron.loss(&judged)).sqrt();
    let weights = perceptron.into_weights(scales.wavenumber, [scales.mean, scales.deviation]);
    let weights = weights.map_err(|why| {
        Error::Data(format!("no network holds these samples: {why}; rescale them"))
    })?;
    network::write(&weights_path, &weights).map_err(|it| Error::Model(it.to_string()))?;
    let description =
        scales.description(samples, weights_path.file_name().unwrap_or_default().as_ref());
    let spread = (taught.rows(0, 3) / extent).insert_row(3, 1.0);
    let spread = (&spread * spread.transpose()).cast::<f64>().symmetric_eigenvalues();
    let flatness = (spread.min() < 1e-5 * spread.max())
        .then(|| "the samples lie on one plane, and the network means nothing off it; give samples of a volume".into());
    let warning = (residual > POOR).then(|| {
        let remedy = if loss.sqrt() < 0.7 * residual {
            "It has learnt the others by heart, so give more samples for each feature"
        } else {
            "Unless they are that noisy, raise the `width` option or the `steps` option, or give samples of a smaller region"
        };
        format!("the fit is poor: on samples that it never saw, it is off by {:.0} % of their spread. {remedy}", residual * 100.0)
    });
    Ok(watch.finish(
        Scene::new(description, path)?,
        residual,
        warning.into_iter().chain(flatness).collect(),
    ))
}
