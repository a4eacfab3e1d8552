//! `msgeo-vk fit`.

mod renderer;
mod report;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use clap::{ArgGroup, Args};
use msgeo_formats::{atomic, picture, table};
use msgeo_scene::Scene;
use recon::{Fit, Loss, Optimizer, Options, Photo, Samples};
use serde_json::json;

use crate::arguments::{self, DeviceArguments, Overrides, by_name};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::{console, output};
use renderer::Renderer;

#[derive(Args)]
#[command(group(ArgGroup::new("data").required(true)))]
pub(crate) struct Arguments {
    /// A scene whose ranged [params] are to be found
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    /// Rows of x, y, z and the field's value: .npy or .csv
    #[arg(long, value_name = "IN", group = "data")]
    samples: Option<PathBuf>,
    /// A picture taken with the model's camera and lights
    #[arg(long, value_name = "IN", group = "data")]
    image: Option<PathBuf>,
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
    /// Keep the best found by then [default: 60 for samples, 150 for a picture]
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
    #[command(flatten)]
    device: DeviceArguments,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let model = arguments.overrides.load(&arguments.model)?;
    let data = arguments.samples.as_ref().or(arguments.image.as_ref()).expect("clap requires one");
    arguments.check_outputs(&model, data)?;

    let (interrupt, progress) = (Interrupt::catch()?, Mutex::new(Progress::new(arguments.quiet)));
    let observer = |state: recon::Progress| {
        if let Ok(mut progress) = progress.try_lock() {
            progress.show_search(state.share, state.loss);
        }
        !interrupt.is_raised()
    };
    let blame = |error| Failure::of_fit(error, data);
    let (fit, panels) = if arguments.samples.is_some() {
        let field = arguments::field(&model, arguments.field.as_deref())?;
        let samples =
            Samples::from_rows(table::read(data, &["x", "y", "z", "value"])?.as_chunks().0)
                .map_err(blame)?;
        let fit = recon::fit_samples(&model, field, &samples, &arguments.options(), &observer)
            .map_err(blame)?;
        let panels = arguments.report.as_ref().map(|_| report::of_samples(&fit, field, &samples));
        (fit, panels)
    } else {
        let target = picture::read(data)?;
        let photo = Photo::new(
            [target.width, target.height],
            target.data,
            crate::picture::is_for_display(data),
        );
        let mut renderer = Renderer::new(arguments.device.open()?);
        let fit = recon::fit_image(&model, &photo, &mut renderer, &arguments.options(), &observer)
            .map_err(blame)?;
        let panels =
            arguments.report.as_ref().map(|_| report::of_photo(&fit, &photo, &mut renderer));
        (fit, panels)
    };
    drop(progress);

    let text = fit.scene.to_toml(&arguments.output, None);
    atomic::write(&arguments.output, |file| file.write_all(text.as_bytes()))?;
    if let Some((path, panels)) = arguments.report.as_ref().zip(panels) {
        report::write(path, &fit, panels?)?;
    }
    arguments.summarise(&fit, interrupt.is_raised())
}

impl Arguments {
    fn options(&self) -> Options {
        let mut options = Options::default();
        (options.optimizer, options.loss, options.seed) = (self.optimizer, self.loss, self.seed);
        (options.time_limit, options.pose) = (self.time_limit, self.pose);
        options
    }

    fn check_outputs(&self, model: &Scene, data: &Path) -> Result<()> {
        output::check(&self.output, "toml")?;
        if !self.in_place && output::check_is_not(&self.output, model.path()).is_err() {
            let message =
                "this is the model; choose another output, or add --in-place to update it";
            return Err(msgeo_formats::Error::input(&self.output, message).into());
        }
        if let Some(report) = &self.report {
            output::check(report, "png")?;
            model
                .files()
                .iter()
                .map(PathBuf::as_path)
                .chain([data])
                .try_for_each(|input| output::check_is_not(report, input))?;
        }
        Ok(())
    }

    fn summarise(&self, fit: &Fit, interrupted: bool) -> Result<()> {
        let ranged = || fit.scene.parameters().iter().filter(|parameter| parameter.range.is_some());
        let ending = match (interrupted, fit.stopped_early) {
            (true, _) => "interrupted",
            (_, true) => "time limit",
            _ => "finished",
        };
        if !self.quiet {
            ranged().for_each(|parameter| {
                console::say(format_args!(
                    "  {} = {}",
                    parameter.name,
                    console::brief(parameter.value)
                ))
            });
            let (path, residual) = (self.output.display(), console::brief(fit.residual));
            console::say(format_args!(
                "Wrote {path}: residual {residual} of the data's spread, after {:.2} s ({ending})",
                fit.seconds
            ));
        }
        fit.warnings.iter().for_each(console::warn);
        if self.json {
            let parameters: serde_json::Map<_, _> = ranged()
                .map(|parameter| (parameter.name.clone(), parameter.value.into()))
                .collect();
            console::print(json!({
                "parameters": parameters,
                "residual": fit.residual,
                "optimizer": self.optimizer.to_string(),
                "loss": self.loss.to_string(),
                "evaluations": fit.evaluations,
                "seconds": fit.seconds,
                "ending": ending,
                "warnings": fit.warnings,
            }))?;
        }
        Ok(())
    }
}
