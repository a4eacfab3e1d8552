//! A field's values at points: given in a file, or chosen to test a fit on.

use crate::monitor::Log;
use crate::options::{check_count, check_positive};
use crate::{Error, Monitor, Quantity, Result, Samples, Scene, Stage, Target, output};
use msgeo_formats::{extension, npy, table};
use msgeo_recon::synthetic;
use std::path::{Path, PathBuf};
use std::time::Instant;

const MOST_SAMPLES: u32 = 20_000_000;
const SLICES: usize = 15;

/// How many points were evaluated, and how long that took, apart from reading and writing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Evaluated {
    pub points: usize,
    pub seconds: f64,
}

/// [`Scene::evaluate`] with its progress, for points that must be finite.
pub fn evaluate(
    scene: &Scene,
    target: Target,
    quantity: Quantity,
    points: &[[f64; 3]],
    monitor: &impl Monitor,
) -> Result<Vec<f64>> {
    const BATCH: usize = 1 << 18;
    if let Some(row) = points.iter().position(|point| !point.iter().all(|it| it.is_finite())) {
        let point = points[row];
        return Err(Error::input(format!(
            "point {row} (from 0) is {point:?}; remove it, or give finite numbers"
        )));
    }
    let (evaluator, mut values) = (
        crate::prepare(monitor, || scene.evaluator_for(target, quantity, points))?,
        Vec::with_capacity(points.len()),
    );
    Log::new(monitor).stage(Stage::Sampling, |watch| {
        points.chunks(BATCH).try_for_each(|batch| {
            values.extend(evaluator.at(batch));
            watch(values.len() as f64 / points.len() as f64)
                .continue_value()
                .ok_or_else(Error::interrupted)
        })
    })?;
    Ok(values)
}

/// [`Scene::evaluate`], from a table of x, y and z to an NPY file.
pub fn evaluate_file(
    scene: &Scene,
    target: Target,
    quantity: Quantity,
    points: &Path,
    path: &Path,
) -> Result<Evaluated> {
    output::check(path, "npy")?;
    output::check_is_not(path, points)?;
    output::check_spares(path, scene)?;
    let (coordinates, began) = (table::read(points, &["x", "y", "z"])?, Instant::now());
    let values = scene.evaluate(target, quantity, coordinates.as_chunks().0)?;
    let evaluated = Evaluated { points: values.len(), seconds: began.elapsed().as_secs_f64() };
    npy::write_f64(path, &[values.len()], &values)?;
    Ok(evaluated)
}

words! {
    /// Where samples lie.
    #[derive(Default)]
    Layout {
        /// Scattered in a ball.
        #[default]
        Ball = "ball",
        /// On parallel slices, turned at random and shaken, as in the paper.
        Slices = "slices",
        /// On a cubic grid.
        Grid = "grid",
    }
}

options! {
    /// How to sample a field.
    SampleOptions {
        /// About how many points; 65,536 by default.
        count: u32,
        /// Half the width of what they cover; 1 by default.
        radius: f64,
        /// Adds Gaussian noise of this share of the values' spread.
        noise: f64,
    } (
        /// By default, the scene's only named field.
        field: String,
        /// Writes rows of x, y, z and the value: NPY or CSV.
        output: PathBuf,
    ) [
        /// Where the points lie.
        layout: Layout,
        /// Chooses the points and the noise.
        seed: u64,
    ]
}

/// Samples a scene's field, as data to test a fit on.
pub fn sample(scene: &Scene, options: &SampleOptions) -> Result<Samples> {
    check_count("count", options.count, MOST_SAMPLES)?;
    check_positive("radius", options.radius)?;
    check_positive("noise", options.noise)?;
    if let Some(path) = &options.output {
        output::check_one_of(path, &["npy", "csv"])?;
        output::check_spares(path, scene)?;
    }
    let (count, radius) =
        (f64::from(options.count.unwrap_or(65_536)), options.radius.unwrap_or(1.0));
    let points = match options.layout {
        Layout::Ball => synthetic::ball(count as usize, radius, options.seed),
        Layout::Slices => synthetic::slices(
            SLICES,
            (count / SLICES as f64).sqrt().ceil() as usize,
            radius,
            options.seed,
        ),
        Layout::Grid => synthetic::grid(count.cbrt().round() as usize, radius),
    };
    let mut samples = Samples::of(scene, only_field(scene, options.field.as_deref())?, points)?;
    if let Some(share) = options.noise {
        synthetic::add_noise(&mut samples, share, options.seed);
    }
    let rows =
        samples.points().iter().zip(samples.values()).map(|(&[x, y, z], &value)| [x, y, z, value]);
    match &options.output {
        Some(path) if extension(path) == "csv" => {
            table::write_csv(path, &["x", "y", "z", "value"], rows.map(Vec::from))?
        }
        Some(path) => npy::write_f64(path, &[rows.len(), 4], &rows.flatten().collect::<Vec<_>>())?,
        None => {}
    }
    Ok(samples)
}

/// The field that was named, or else the scene's only one.
pub(crate) fn only_field<'a>(scene: &'a Scene, named: Option<&'a str>) -> Result<&'a str> {
    let message = match (named, &scene.field_names()[..]) {
        (Some(name), _) | (None, &[name]) => return Ok(name),
        (None, []) => {
            "the scene has no named field; name one in its `fields`, and fill with that name".into()
        }
        (None, names) => {
            format!("the scene has several fields; choose with the `field` option from {names:?}")
        }
    };
    Err(Error::in_file(scene.path(), message))
}
