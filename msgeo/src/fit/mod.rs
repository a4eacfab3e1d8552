//! Finds a model's parameters from field samples, a picture or a scan.

mod charts;
mod fitted;
mod image;
mod options;
mod scan;

pub use fitted::{Ending, Fitted, ScanMatch};
pub use options::FitOptions;

use crate::monitor::Log;
use crate::options::{check_count, check_positive, refuse};
use crate::points::only_field;
use crate::{
    Error, Loss, Monitor, Optimizer, Photo, Progress, Result, Samples, ScanSource, Scene, Stage,
    output,
};
use msgeo_formats::chart::Sheet;
use msgeo_formats::{network, picture, table};
use msgeo_recon::{Fit, Training};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What to fit to.
#[derive(Debug)]
#[non_exhaustive]
pub enum Data {
    /// A field's values at points.
    Samples(Samples),
    /// Rows of x, y, z and the value: NPY or CSV.
    SamplesFile(PathBuf),
    /// A picture taken with the model's camera and lights or, with no model, an electron micrograph.
    Image(Photo),
    /// The same in a PNG, EXR, HDR or NPY file.
    ImageFile(PathBuf),
    /// A scan or one section, whose statistics are matched. It needs no model.
    Scan(ScanSource),
}

impl Data {
    /// From a path, a [`Scan`](crate::Scan) or a [`Volume`](crate::Volume).
    pub fn scan(scan: impl Into<ScanSource>) -> Self {
        Self::Scan(scan.into())
    }

    fn name(&self) -> &Path {
        match self {
            Self::SamplesFile(path) | Self::ImageFile(path) => path,
            Self::Scan(source) => source.name(),
            _ => ScanSource::NO_FILE.as_ref(),
        }
    }
}

/// What each kind of fit needs.
struct Search<'a> {
    options: &'a FitOptions,
    settings: msgeo_recon::Options,
    observer: &'a (dyn Fn(msgeo_recon::Progress) -> bool + Sync),
    /// The data's.
    name: PathBuf,
}

struct Found {
    fit: Fit,
    /// If it was asked for. Its failure must not lose the fit.
    sheet: Option<Result<Sheet>>,
    scan: Option<ScanMatch>,
}

/// Finds the ranged parameters of a model. With no model, it finds the best built-in family for a scan or
/// a micrograph, or trains a network on samples.
///
/// If the monitor stops it, the best so far is the result.
pub fn fit(
    data: Data,
    model: Option<&Scene>,
    options: &FitOptions,
    monitor: &impl Monitor,
) -> Result<Fitted> {
    fit_data(data, model, options, Log::new(monitor))
}

fn fit_data(
    data: Data,
    model: Option<&Scene>,
    options: &FitOptions,
    mut log: Log,
) -> Result<Fitted> {
    options.check(&data, model)?;
    let (monitor, is_stopped) = (log.monitor, AtomicBool::new(false));
    let observer = |state: msgeo_recon::Progress| {
        let loss = Some(state.loss).filter(|loss| loss.is_finite());
        let stop = monitor
            .progress(Progress { stage: Stage::Searching, share: state.share, loss })
            .is_break();
        !(is_stopped.fetch_or(stop, Relaxed) || stop)
    };
    let mut settings = msgeo_recon::Options::default();
    (settings.optimizer, settings.loss, settings.seed) =
        (options.optimizer, options.loss, options.seed);
    (settings.time_limit, settings.pose) = (options.time_limit, options.pose);
    settings.fixed_camera = options.fixed_camera;
    let search = Search { options, settings, observer: &observer, name: data.name().into() };
    let Found { fit, sheet, scan } = match data {
        Data::Scan(source) => search.scan(source, model, &mut log),
        Data::Samples(samples) => search.samples(&samples, model),
        Data::SamplesFile(path) => {
            let rows = table::read(&path, &["x", "y", "z", "value"])?;
            search.samples(
                &Samples::from_rows(rows.as_chunks().0).map_err(|it| search.blame(it))?,
                model,
            )
        }
        Data::Image(photo) => search.image(photo, model, &mut log),
        Data::ImageFile(path) => {
            let picture::Opened { picture: target, is_for_display, notes, .. } =
                picture::open(&path)?;
            notes.iter().for_each(|note| log.warn(format!("{}: {note}", path.display())));
            search.image(
                Photo::new([target.width, target.height], target.data, is_for_display),
                model,
                &mut log,
            )
        }
    }?;
    options.output.as_ref().map(|path| fit.scene.save(path)).transpose()?;
    if let Some((path, sheet)) = options.report.as_ref().zip(sheet) {
        sheet?.write(path)?;
    }
    let mut fitted = Fitted::new(fit, scan, options, is_stopped.into_inner());
    log.status(fitted.to_string());
    fitted.warnings.drain(..).for_each(|warning| log.warn(warning));
    fitted.warnings = log.warnings;
    Ok(fitted)
}

impl Search<'_> {
    fn blame(&self, error: msgeo_recon::Error) -> Error {
        match error {
            msgeo_recon::Error::Data(message) => Error::in_file(&self.name, message),
            other => other.into(),
        }
    }

    fn samples(&self, samples: &Samples, model: Option<&Scene>) -> Result<Found> {
        let (options, settings, observer) = (self.options, &self.settings, self.observer);
        let fit = match (model, options.network.zip(options.output.as_ref())) {
            (Some(model), _) => {
                let field = only_field(model, options.field.as_deref())?;
                msgeo_recon::fit_samples(model, field, samples, settings, observer)
            }
            (None, Some((architecture, path))) => {
                let mut training = Training::new(architecture);
                let given =
                    |option: Option<u32>, default: usize| option.map_or(default, |it| it as usize);
                (training.width, training.layers, training.steps) = (
                    given(options.width, training.width),
                    given(options.layers, training.layers),
                    given(options.steps, training.steps),
                );
                msgeo_recon::fit_network(samples, &training, path, settings, observer)
            }
            (None, None) => {
                return Err(Error::input(
                    "samples need a model with ranged parameters, or the `network` option; give one",
                ));
            }
        };
        let fit = fit.map_err(|it| self.blame(it))?;
        let field = only_field(model.unwrap_or(&fit.scene), options.field.as_deref())?;
        let sheet = options.report.as_ref().map(|_| charts::of_samples(&fit, field, samples));
        Ok(Found { fit, sheet, scan: None })
    }
}

impl FitOptions {
    fn check_network(&self, data: &Data, model: Option<&Scene>) -> Result<()> {
        let sizes = [("width", self.width), ("layers", self.layers), ("steps", self.steps)];
        if self.network.is_none() {
            return refuse(
                &sizes.map(|(name, size)| (name, size.is_some())),
                "goes with the `network` option",
            );
        }
        for ((name, size), most) in
            sizes.into_iter().zip([Training::MOST_WIDTH, Training::MOST_LAYERS, 1 << 30])
        {
            check_count(name, size, most as u32)?;
        }
        refuse(&[("network", model.is_some())], "takes the place of a model")?;
        let of_models = [
            ("field", self.field.is_some()),
            ("pose", self.pose),
            ("optimizer", self.optimizer != Optimizer::Auto),
            ("loss", self.loss != Loss::LeastSquares),
        ];
        refuse(&of_models, "is for a model, and not for a network")?;
        let lack = || {
            Error::input("a network's weights are kept beside its scene; give the `output` option")
        };
        let weights = Training::weights_path(self.output.as_ref().ok_or_else(lack)?);
        output::check_is_not(&weights, data.name())?;
        Ok(network::check_output(&weights)?)
    }

    fn check(&self, data: &Data, model: Option<&Scene>) -> Result<()> {
        let is_image = matches!(data, Data::Image(_) | Data::ImageFile(_));
        if !matches!(data, Data::Scan(_)) {
            let mut given = self.scan.only_for_scans();
            given.retain(|(name, _)| !is_image || !["crop", "unit"].contains(name));
            refuse(&given, "is for a scan")?;
            let why = if is_image {
                "is for a scan, where a picture has the `pixel` option"
            } else {
                "is for a scan"
            };
            refuse(&[("voxel", self.scan.voxel.is_some())], why)?;
        }
        if !matches!(data, Data::Samples(_) | Data::SamplesFile(_)) {
            let given = [
                ("field", self.field.is_some()),
                ("pose", self.pose),
                ("network", self.network.is_some()),
            ];
            refuse(&given, "is for samples")?;
        }
        if !is_image {
            refuse(
                &[("pixel", self.pixel.is_some()), ("fixed_camera", self.fixed_camera)],
                "is for a picture",
            )?;
        }
        check_positive("pixel", self.pixel)?;
        refuse(
            &[("unit", is_image && self.scan.unit.is_some() && self.pixel.is_none())],
            "goes with the `pixel` option",
        )?;
        if let Some(path) = &self.output {
            output::check(path, "toml")?;
            if !self.in_place
                && model.is_some_and(|it| output::check_is_not(path, it.path()).is_err())
            {
                let message = "this is the model; choose another output, or add the `in_place` option to update it";
                return Err(Error::in_file(path, message));
            }
        }
        if let Some(path) = &self.report {
            output::check(path, "png")?;
            output::check_is_not(path, data.name())?;
            model.map(|model| output::check_spares(path, model)).transpose()?;
        }
        self.check_network(data, model)
    }
}
