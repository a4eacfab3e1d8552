//! A fit to a picture.

use super::charts;
use super::job::{FitJob, Outcome, remove_unit};
use crate::description::{Camera, Projection, Render};
use crate::monitor::Log;
use crate::options::refuse;
use crate::text::brief;
use crate::{Error, Loss, Optimizer, Photo, Renderer, Result, Scene, Unit, limits};
use msgeo_diagnostic::{Diagnostic, option, setting, text};
use msgeo_formats::scan::Calibration;
use msgeo_recon::diagnosed;

/// Pixels whose sides differ by less than this share are square.
const SQUARE: f64 = 0.01;

/// What a picture's file says of how it was taken.
#[derive(Default)]
pub(super) struct Acquisition {
    pub(super) calibration: Option<Calibration>,
    pub(super) calibration_doubts: Vec<Diagnostic>,
    /// The first row of a microscope's data bar.
    pub(super) data_bar: Option<usize>,
}

impl FitJob<'_> {
    pub(super) fn image(
        &self,
        mut photo: Photo,
        acquisition: &Acquisition,
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Outcome> {
        let (options, [width, height]) = (self.options, photo.size);
        photo.diagnose().map_err(|it| self.error(it))?;
        let pixel = self.pixel(acquisition, model, log)?;
        if let Some(crop) = &options.scan.crop {
            let [columns, rows, _] = crop
                .within([width, height, 1])
                .map_err(|it| Error::in_file(&self.data_name, it))?;
            photo.window = Some([columns, rows]);
        }
        let rows = photo.window.as_ref().map_or(0..height, |[_, rows]| rows.clone());
        let tagged = acquisition.data_bar.filter(|bar| (rows.start + 1..rows.end).contains(bar));
        let found =
            || photo.without_caption().filter(|_| model.is_none() && photo.window.is_none());
        if let Some(rows) = tagged.map(|bar| rows.start..bar).or_else(found) {
            let crop = setting("crop", format!(":,{}:{}", rows.start, rows.end));
            log.status(text!("Leaving out a caption bar, as {} would", crop));
            photo.window.get_or_insert([0..width, 0..height])[1] = rows;
        }
        if pixel.is_some() || model.is_none_or(|model| frames_the_window(model, &photo)) {
            photo = photo.cropped();
        }
        let (mut renderer, settings) = (Renderer::new(), &self.settings);
        renderer.open(options.device.as_deref(), options.backend)?;
        let fit = match model {
            Some(model) => {
                let model = pixel.map_or(Ok(model.clone()), |pixel| {
                    Self::seen_from_above(model, pixel, &photo)
                })?;
                diagnosed::fit_image(&model, &photo, &mut renderer, settings, self.observer)
            }
            None => {
                let has_pixel_loss = !matches!(options.loss, Loss::LeastSquares | Loss::Statistics);
                refuse(
                    &[
                        ("optimizer", options.optimizer != Optimizer::Auto),
                        ("loss", has_pixel_loss),
                        ("fixed_camera", options.fixed_camera),
                    ],
                    "is for a model",
                )?;
                if pixel.is_none() {
                    log.status(text!(
                        "Taking a pixel for one unit of length; {} gives its size",
                        option("pixel")
                    ));
                }
                let scale = pixel.map_or((1.0, Unit::default()), |(side, unit)| {
                    (side, unit.unwrap_or_default())
                });
                diagnosed::fit_micrograph(&photo, scale, &mut renderer, settings, self.observer)
            }
        };
        let (mut fit, is_texture) = (
            fit.map_err(|it| self.error(it))?,
            model.is_none() || options.loss == Loss::Statistics,
        );
        if model.is_none() && pixel.is_none_or(|(_, unit)| unit.is_none()) {
            let what = if pixel.is_none() { "pixels" } else { "the unit of the pixel's size" };
            remove_unit(&mut fit, what)?;
        }
        let unit = pixel.map_or("pixels", |(_, unit)| unit.map_or("units", |unit| unit.name()));
        let report = options
            .report
            .as_ref()
            .map(|_| charts::of_photo(&fit, &photo, (is_texture, unit), &mut renderer));
        Ok(Outcome { fit, report, scan: None, targets: Vec::new() })
    }

    /// A pixel's side and its unit: as they are given, or else the file's. A model's own camera is
    /// replaced only if they are given.
    fn pixel(
        &self,
        acquisition: &Acquisition,
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Option<(f64, Option<Unit>)>> {
        let (given, wanted) = (self.options.pixel, self.options.scan.unit);
        let has_camera = model.is_some_and(|model| model.description().camera.is_some());
        let calibration =
            acquisition.calibration.as_ref().filter(|_| given.is_none() && !has_camera);
        // A size in inches is that of a print.
        let own = calibration.and_then(|it| {
            Some((it.spacing, it.unit.filter(|it| *it != "in")?.parse::<Unit>().ok()?))
        });
        let Some(([across, down, _], own_unit)) = own else {
            refuse(
                &[("unit", wanted.is_some() && given.is_none())],
                text!("goes with {}", option("pixel")),
            )?;
            return Ok(given.map(|side| (side, wanted)));
        };
        let unit = wanted.unwrap_or(own_unit);
        let side = tidy(across * own_unit.metres() / unit.metres());
        log.status(text!(
            "A pixel is {} {}, as the file says (see {})",
            brief(side),
            unit.name(),
            option("pixel")
        ));
        for doubt in &acquisition.calibration_doubts {
            let remedy = text!("check that, or give {}", option("pixel"));
            let warning = Diagnostic::new(doubt.code(), doubt.message().clone()).remedy(remedy);
            log.warn(warning.at(self.data_name.display()));
        }
        if (down / across - 1.0).abs() > SQUARE {
            let message = format!(
                "its pixels are {} times as high as wide, but are taken as square",
                brief(down / across)
            );
            log.warn(
                Diagnostic::new("spacing_assumed", message)
                    .remedy("resample it")
                    .at(self.data_name.display()),
            );
        }
        Ok(Some((side, Some(unit))))
    }

    /// The model with an orthographic camera that looks down z, at the same point as its own camera.
    fn seen_from_above(
        model: &Scene,
        (side, unit): (f64, Option<Unit>),
        photo: &Photo,
    ) -> Result<Scene> {
        let pixel = side * unit.map_or(1.0, |unit| unit.metres() / model.unit().metres());
        let ([x, y, z], height) = (model.camera(1.0).look_at, tidy(pixel * photo.size[1] as f64));
        let above = tidy(model.bounds().map_or(z, |[_, high]| high[2].max(z)) + height);
        let camera = Camera::new().position([x, y, above]).look_at([x, y, z]);
        let mut description =
            model.description().camera(camera.projection(Projection::Orthographic).height(height));
        let size = photo.size.map(|side| side.min(limits::PICTURE_SIDE as usize) as u32);
        description.render = Some(description.render.unwrap_or_else(Render::new).size(size));
        Ok(model.with_description(description)?)
    }
}

/// Rounds to twelve digits, which drops the error of floating-point arithmetic.
fn tidy(length: f64) -> f64 {
    format!("{length:.11e}").parse().unwrap_or(length)
}

/// Whether the camera frames only the picture's window, as when a caption was added below the view and not
/// printed over it. It does if the window's aspect ratio is nearer to the model's than the whole picture's is.
fn frames_the_window(model: &Scene, photo: &Photo) -> bool {
    let [width, height] = model.settings().size.map(f64::from);
    let aspect_error =
        |size: [usize; 2]| (size[0] as f64 / size[1] as f64 * height / width).ln().abs();
    photo.window.as_ref().is_some_and(|[columns, rows]| {
        aspect_error([columns.len(), rows.len()]) < aspect_error(photo.size)
    })
}
