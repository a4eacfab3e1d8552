//! `msgeo-vk fit`.

mod renderer;
mod report;
mod scan;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use clap::{ArgGroup, Args};
use msgeo_formats::chart::Sheet;
use msgeo_formats::{atomic, picture, table};
use msgeo_scene::Scene;
use recon::{Fit, Loss, Optimizer, Options, Photo, Samples};
use serde_json::json;

use crate::arguments::{self, DeviceArguments, Overrides, by_name};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::scan::ScanArguments;
use crate::{console, output};
use renderer::Renderer;

#[derive(Args)]
#[command(group(ArgGroup::new("data").required(true)))]
pub(crate) struct Arguments {
    /// A scene whose ranged [params] are to be found; a scan needs none
    #[arg(value_name = "MODEL", required_unless_present = "scan")]
    model: Option<PathBuf>,
    /// Rows of x, y, z and the field's value: .npy or .csv
    #[arg(long, value_name = "IN", group = "data")]
    samples: Option<PathBuf>,
    /// A picture taken with the model's camera and lights
    #[arg(long, value_name = "IN", group = "data")]
    image: Option<PathBuf>,
    /// A scan or one section, whose statistics are matched: TIFF, NPY, PNG, raw, or a folder
    #[arg(long, value_name = "IN", group = "data")]
    scan: Option<PathBuf>,
    /// The fitted scene
    #[arg(short, long, value_name = "FITTED.toml")]
    output: PathBuf,
    /// The field that the samples are of [default: the only one]
    #[arg(long, value_name = "NAME", requires = "samples")]
    field: Option<String>,
    /// Also find a rotation and a shift of the samples
    #[arg(long, requires = "samples")]
    pose: bool,
    /// auto, or one of the paper's: cma-es, powell, basin-hopping, shgo
    #[arg(long, value_name = "NAME", default_value_t, value_parser = by_name::<Optimizer>)]
    optimizer: Optimizer,
    /// least-squares, or one of the paper's: fourier, fourier-amplitude
    #[arg(long, value_name = "NAME", default_value_t, value_parser = by_name::<Loss>)]
    loss: Loss,
    /// Keep the best found by then [default: 60 for samples, 150 for a picture, 36 for a scan]
    #[arg(long, value_name = "SECONDS", value_parser = arguments::seconds)]
    time_limit: Option<Duration>,
    /// Chooses the search's random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Also draw the target, the result, their difference and the loss
    #[arg(long, value_name = "REPORT.png")]
    report: Option<PathBuf>,
    /// Allow the output to be the model file itself
    #[arg(long)]
    in_place: bool,
    /// Print the values, residual and time as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten, next_help_heading = "Reading a scan")]
    reading: ScanArguments,
    #[command(flatten)]
    device: DeviceArguments,
}

type Observer<'a> = &'a (dyn Fn(recon::Progress) -> bool + Sync);

struct Outcome {
    fit: Fit,
    /// If it was asked for. Its failure must not lose the fit.
    sheet: Option<Result<Sheet>>,
    /// What to tell people and scripts of a scan.
    scan: Option<(String, serde_json::Value)>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let model = arguments.model.as_ref().map(|path| arguments.overrides.load(path)).transpose()?;
    let data = [&arguments.samples, &arguments.image, &arguments.scan].into_iter().flatten().next();
    let data = data.expect("clap requires one");
    arguments.check(model.as_ref(), data)?;

    let (interrupt, progress) = (Interrupt::catch()?, Mutex::new(Progress::new(arguments.quiet)));
    let observer = |state: recon::Progress| {
        if let Ok(mut progress) = progress.try_lock() {
            progress.show_search(state.share, state.loss);
        }
        !interrupt.is_raised()
    };
    let mut outcome = match &model {
        Some(model) if arguments.samples.is_some() => arguments.fit_samples(data, model, &observer),
        Some(model) if arguments.image.is_some() => arguments.fit_image(data, model, &observer),
        model => scan::fit(arguments, data, model.as_ref(), &observer),
    }?;
    drop(progress);

    let text = outcome.fit.scene.to_toml(&arguments.output, None);
    atomic::write(&arguments.output, |file| file.write_all(text.as_bytes()))?;
    if let Some((path, sheet)) = arguments.report.as_ref().zip(outcome.sheet.take()) {
        sheet?.write(path)?;
    }
    arguments.summarise(&outcome, interrupt.is_raised())
}

impl Arguments {
    fn fit_samples(&self, path: &Path, model: &Scene, observer: Observer) -> Result<Outcome> {
        let (field, blame) =
            (arguments::field(model, self.field.as_deref())?, |error| Failure::of_fit(error, path));
        let samples =
            Samples::from_rows(table::read(path, &["x", "y", "z", "value"])?.as_chunks().0)
                .map_err(blame)?;
        let fit =
            recon::fit_samples(model, field, &samples, &self.options(), observer).map_err(blame)?;
        let sheet = self.report.as_ref().map(|_| report::of_samples(&fit, field, &samples));
        Ok(Outcome { fit, sheet, scan: None })
    }

    fn fit_image(&self, path: &Path, model: &Scene, observer: Observer) -> Result<Outcome> {
        let target = picture::read(path)?;
        let photo = Photo::new(
            [target.width, target.height],
            target.data,
            crate::picture::is_for_display(path),
        );
        let mut renderer = Renderer::new(self.device.open()?);
        let fit = recon::fit_image(model, &photo, &mut renderer, &self.options(), observer)
            .map_err(|error| Failure::of_fit(error, path))?;
        let sheet = self.report.as_ref().map(|_| report::of_photo(&fit, &photo, &mut renderer));
        Ok(Outcome { fit, sheet, scan: None })
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        (options.optimizer, options.loss, options.seed) = (self.optimizer, self.loss, self.seed);
        (options.time_limit, options.pose) = (self.time_limit, self.pose);
        options
    }

    fn check(&self, model: Option<&Scene>, data: &Path) -> Result<()> {
        let stray = self.reading.flag_only_for_scans().or(self.reading.voxel.map(|_| "--voxel"));
        if let Some(flag) = stray.filter(|_| self.scan.is_none()) {
            return Err(Failure::bad_input(format!("{flag} is for --scan; leave it out")));
        }
        output::check(&self.output, "toml")?;
        if !self.in_place
            && model.is_some_and(|model| output::check_is_not(&self.output, model.path()).is_err())
        {
            let message =
                "this is the model; choose another output, or add --in-place to update it";
            return Err(msgeo_formats::Error::input(&self.output, message).into());
        }
        if let Some(report) = &self.report {
            output::check(report, "png")?;
            model
                .into_iter()
                .flat_map(Scene::files)
                .map(PathBuf::as_path)
                .chain([data])
                .try_for_each(|input| output::check_is_not(report, input))?;
        }
        Ok(())
    }

    fn summarise(&self, Outcome { fit, scan, .. }: &Outcome, interrupted: bool) -> Result<()> {
        let ranged = || fit.scene.parameters().iter().filter(|parameter| parameter.range.is_some());
        let ending = match (interrupted, fit.stopped_early) {
            (true, _) => "interrupted",
            (_, true) => "time limit",
            _ => "finished",
        };
        if !self.quiet {
            scan.iter().for_each(|(preface, _)| console::say(preface));
            ranged().for_each(|parameter| {
                console::say(format_args!(
                    "  {} = {}",
                    parameter.name,
                    console::brief(parameter.value)
                ))
            });
            let (path, residual) = (self.output.display(), console::brief(fit.residual));
            console::say(format_args!(
                "Wrote {path}: residual {residual}, after {:.2} s ({ending})",
                fit.seconds
            ));
        }
        fit.warnings.iter().for_each(console::warn);
        if self.json {
            let parameters: serde_json::Map<_, _> = ranged()
                .map(|parameter| (parameter.name.clone(), parameter.value.into()))
                .collect();
            let mut report = json!({
                "parameters": parameters,
                "residual": fit.residual,
                "optimizer": self.optimizer.to_string(),
                "loss": self.loss.to_string(),
                "evaluations": fit.evaluations,
                "seconds": fit.seconds,
                "ending": ending,
                "warnings": fit.warnings,
            });
            for (key, value) in scan.iter().filter_map(|scan| scan.1.as_object()).flatten() {
                report[key] = value.clone();
            }
            console::print(report)?;
        }
        Ok(())
    }
}
