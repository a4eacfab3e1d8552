//! A field's values at points: given in a file, or chosen to test a fit on.

use crate::monitor::Log;
use crate::options::Options;
use crate::options::types::*;
use crate::{Columns, Error, Monitor, Quantity, Result, Samples, Scene, Stage, Target, output};
use msgeo_diagnostic::{Diagnostic, option, setting, text};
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
        let error =
            Diagnostic::new("non_finite_value", format!("point {row} (from 0) is {point:?}"));
        return Err(Error::input(error.remedy("remove it, or give finite numbers")));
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
    evaluate_table(scene, (target, quantity), (points, &Columns::new()), path, &())
}

/// [`evaluate_file`], with the titles of any columns that the header leaves unclear. The monitor
/// is told of whatever was assumed about the table.
pub fn evaluate_table(
    scene: &Scene,
    (target, quantity): (Target, Quantity),
    (points, columns): (&Path, &Columns),
    path: &Path,
    monitor: &impl Monitor,
) -> Result<Evaluated> {
    output::check(path, "npy")?;
    output::Outputs::new([path]).spare(scene.inputs().chain([points]))?;
    let coordinates =
        read_table(points, &["x", "y", "z"], columns, Some(scene), &mut Log::new(monitor))?;
    let began = Instant::now();
    let values = scene.evaluate(target, quantity, coordinates.as_chunks().0)?;
    let evaluated = Evaluated { points: values.len(), seconds: began.elapsed().as_secs_f64() };
    npy::write_f64(path, &[values.len()], &values)?;
    Ok(evaluated)
}

/// The rows of a table of points, with their lengths in the scene's unit.
pub(crate) fn read_table(
    path: &Path,
    wanted: &[&str],
    named: &Columns,
    scene: Option<&Scene>,
    log: &mut Log,
) -> Result<Vec<f64>> {
    let lengths = scene.map(Scene::table_lengths).unwrap_or_default();
    let rows =
        table::read_rows(path, wanted, named, lengths).map_err(Error::from).map_err(|error| {
            let example = Vec::from_iter(wanted.iter().map(|it| format!("{it}=TITLE"))).join(",");
            match error.code() {
                "unclear_columns" => {
                    error.help(text!("or name them, with {}", setting("columns", example)))
                }
                _ => error,
            }
        })?;
    rows.diagnostics.into_iter().for_each(|warning| log.warn(warning.at(path.display())));
    Ok(rows.values)
}

/// For a table in memory, such as a data frame: the place of each wanted column among its titles,
/// and the factor on that column's numbers.
#[doc(hidden)]
pub fn find_columns(
    titles: &[String],
    wanted: &[&str],
    named: &Columns,
    scene: Option<&Scene>,
    monitor: &impl Monitor,
) -> Result<Vec<(usize, f64)>> {
    let lengths = scene.map(Scene::table_lengths).unwrap_or_default();
    let found = table::find(titles, wanted, named, lengths).map_err(|fault| {
        Error::input(fault).help("or pass a plain array, with them in that order")
    })?;
    let mut log = Log::new(monitor);
    found.diagnostics.into_iter().for_each(|warning| log.warn(warning));
    Ok(found.columns)
}

words! {
    /// Where samples lie.
    #[derive(Default)]
    SampleLayout {
        /// Scattered in a ball.
        #[default]
        Ball = "ball",
        /// On parallel slices, rotated at random and jittered, as in the paper.
        Slices = "slices",
        /// On a cubic grid.
        Grid = "grid",
    }
}

options! {
    /// How to sample a field.
    SampleOptions {
        /// Write rows of x, y, z and the value: .npy or .csv.
        #[option(short = 'o', value_name = "OUT", required = true)]
        output: Option<PathBuf> = path(),
        /// The field to sample.
        #[default = "the only one"]
        #[option(value_name = "NAME")]
        field: Option<String> = string(),
        /// Where the points lie: scattered in a ball; on parallel slices, rotated at random and
        /// jittered, as in the paper; or on a cubic grid.
        #[default = "ball"]
        layout: SampleLayout = choice::<SampleLayout>(SampleLayout::WORDS),
        /// About how many points.
        #[default = "65536"]
        #[option(value_name = "N")]
        count: Option<u32> = count(MOST_SAMPLES),
        /// Half the width of what they cover.
        #[default = "1"]
        radius: Option<f64> = positive(),
        /// Add Gaussian noise, whose standard deviation is this fraction of that of the values.
        #[option(value_name = "SHARE")]
        noise: Option<f64> = positive(),
        /// The seed of the points and the noise.
        #[default = "0"]
        #[option(value_name = "N")]
        seed: u64 = whole::<u64>(),
    }
}

/// Samples a scene's field, as data to test a fit on.
pub fn sample(scene: &Scene, options: &SampleOptions) -> Result<Samples> {
    options.check_ranges()?;
    if let Some(path) = &options.output {
        output::check_one_of(path, &["npy", "csv"])?;
        output::Outputs::new([path]).spare(scene.inputs())?;
    }
    let (count, radius) =
        (f64::from(options.count.unwrap_or(65_536)), options.radius.unwrap_or(1.0));
    let points = match options.layout {
        SampleLayout::Ball => synthetic::ball(count as usize, radius, options.seed),
        SampleLayout::Slices => synthetic::slices(
            SLICES,
            (count / SLICES as f64).sqrt().ceil() as usize,
            radius,
            options.seed,
        ),
        SampleLayout::Grid => synthetic::grid(count.cbrt().round() as usize, radius),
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
    let error = match (named, &scene.field_names()[..]) {
        (Some(name), _) | (None, &[name]) => return Ok(name),
        (None, []) => Diagnostic::new("no_field", "the scene has no named field")
            .remedy("name one in its `fields`, and fill with that name"),
        (None, names) => Diagnostic::new("ambiguous_field", "the scene has several fields")
            .remedy(text!("choose with {} from {names:?}", option("field"))),
    };
    Err(Error::in_file(scene.path(), error))
}
