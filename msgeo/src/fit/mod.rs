//! Finds a model's parameters from field samples, a picture or a scan.

mod charts;
mod fitted;
mod scan;

pub use fitted::{Ending, Fitted, ScanMatch};

use crate::monitor::Log;
use crate::options::refuse;
use crate::points::only_field;
use crate::{
    Backend, Error, Loss, Monitor, Optimizer, Photo, Progress, Renderer, Result, Samples,
    ScanOptions, ScanSource, Scene, Stage, output,
};
use msgeo_formats::chart::Sheet;
use msgeo_formats::{picture, table};
use msgeo_recon::Fit;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// What to fit to.
#[derive(Debug)]
#[non_exhaustive]
pub enum Data {
    /// A field's values at points.
    Samples(Samples),
    /// Rows of x, y, z and the value: NPY or CSV.
    SamplesFile(PathBuf),
    /// A picture taken with the model's camera and lights.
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

options! {
    /// How to fit.
    FitOptions {
        /// Keeps the best found by then; by default 60 s for samples, 150 for a picture and none
        /// for a scan, whose work is fixed.
        time_limit: Duration,
        /// For a picture.
        backend: Backend,
    } (
        /// Writes the fitted scene, with the model's comments and order.
        output: PathBuf,
        /// Also draws the target, the result, their difference and the loss, to a PNG.
        report: PathBuf,
        /// The field that samples are of; by default the only one.
        field: String,
        /// For a picture: a part of the device's name, or its number.
        device: String,
    ) [
        /// How to search.
        optimizer: Optimizer,
        /// What to minimise.
        loss: Loss,
        /// Chooses the search's random numbers.
        seed: u64,
        /// Also finds a rotation and a shift of the samples.
        pose: bool,
        /// Allows the output to be the model's own file.
        in_place: bool,
        /// How to take a scan.
        scan: ScanOptions,
    ]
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

/// Finds the ranged parameters of a model or, for a scan with no model, the best built-in family.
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
    let search = Search { options, settings, observer: &observer, name: data.name().into() };
    let Found { fit, sheet, scan } = match (data, model) {
        (Data::Scan(source), model) => search.scan(source, model, &mut log),
        (_, None) => Err(Error::input(
            "only a scan can be fitted without a model; give a scene with ranged parameters",
        )),
        (Data::Samples(samples), Some(model)) => search.samples(&samples, model),
        (Data::SamplesFile(path), Some(model)) => {
            let rows = table::read(&path, &["x", "y", "z", "value"])?;
            search.samples(
                &Samples::from_rows(rows.as_chunks().0).map_err(|it| search.blame(it))?,
                model,
            )
        }
        (Data::Image(photo), Some(model)) => search.image(&photo, model),
        (Data::ImageFile(path), Some(model)) => {
            let picture::Opened { picture: target, is_for_display, notes, .. } =
                picture::open(&path)?;
            notes.iter().for_each(|note| log.warn(format!("{}: {note}", path.display())));
            search.image(
                &Photo::new([target.width, target.height], target.data, is_for_display),
                model,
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

    fn samples(&self, samples: &Samples, model: &Scene) -> Result<Found> {
        let field = only_field(model, self.options.field.as_deref())?;
        let fit = msgeo_recon::fit_samples(model, field, samples, &self.settings, self.observer)
            .map_err(|it| self.blame(it))?;
        let sheet = self.options.report.as_ref().map(|_| charts::of_samples(&fit, field, samples));
        Ok(Found { fit, sheet, scan: None })
    }

    fn image(&self, photo: &Photo, model: &Scene) -> Result<Found> {
        if !photo.pixels.iter().all(|value| value.is_finite()) {
            return Err(Error::in_file(&self.name, "some pixels are not finite; replace them"));
        }
        let mut renderer = Renderer::new();
        renderer.open(self.options.device.as_deref(), self.options.backend)?;
        let fit =
            msgeo_recon::fit_image(model, photo, &mut renderer, &self.settings, self.observer)
                .map_err(|it| self.blame(it))?;
        let sheet =
            self.options.report.as_ref().map(|_| charts::of_photo(&fit, photo, &mut renderer));
        Ok(Found { fit, sheet, scan: None })
    }
}

impl FitOptions {
    fn check(&self, data: &Data, model: Option<&Scene>) -> Result<()> {
        if !matches!(data, Data::Scan(_)) {
            refuse(&self.scan.only_for_scans(), "is for a scan")?;
            refuse(&[("voxel", self.scan.voxel.is_some())], "is for a scan")?;
        }
        if !matches!(data, Data::Samples(_) | Data::SamplesFile(_)) {
            refuse(&[("field", self.field.is_some()), ("pose", self.pose)], "is for samples")?;
        }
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
        Ok(())
    }
}
