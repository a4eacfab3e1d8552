//! A fit to a picture.

use super::charts;
use super::job::{FitJob, Outcome};
use crate::description::{Camera, Projection, Render};
use crate::monitor::Log;
use crate::options::refuse;
use crate::{Error, Loss, Optimizer, Photo, Renderer, Result, Scene, limits};
use msgeo_diagnostic::{option, setting, text};
use msgeo_recon::diagnosed;

impl FitJob<'_> {
    pub(super) fn image(
        &self,
        mut photo: Photo,
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Outcome> {
        let (options, [width, height]) = (self.options, photo.size);
        photo.diagnose().map_err(|it| self.error(it))?;
        if let Some(crop) = &options.scan.crop {
            let [columns, rows, _] = crop
                .within([width, height, 1])
                .map_err(|it| Error::in_file(&self.data_name, it))?;
            photo.window = Some([columns, rows]);
        } else if let Some(rows) =
            photo.without_caption().filter(|_| model.is_none() && photo.window.is_none())
        {
            let crop = setting("crop", format!(":,{}:{}", rows.start, rows.end));
            log.status(text!("Leaving out a caption bar, as {} would", crop));
            photo.window = Some([0..width, rows]);
        }
        if options.pixel.is_some() || model.is_none_or(|model| frames_the_window(model, &photo)) {
            photo = photo.cropped();
        }
        let (mut renderer, settings) = (Renderer::new(), &self.settings);
        renderer.open(options.device.as_deref(), options.backend)?;
        let fit = match model {
            Some(model) => {
                let model = options.pixel.map_or(Ok(model.clone()), |pixel| {
                    self.seen_from_above(model, pixel, &photo)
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
                if options.pixel.is_none() {
                    log.status(text!(
                        "Taking a pixel for one unit of length; {} gives its size",
                        option("pixel")
                    ));
                }
                let scale = (options.pixel.unwrap_or(1.0), options.scan.unit.unwrap_or_default());
                diagnosed::fit_micrograph(&photo, scale, &mut renderer, settings, self.observer)
            }
        };
        let (fit, is_texture) = (
            fit.map_err(|it| self.error(it))?,
            model.is_none() || options.loss == Loss::Statistics,
        );
        let report = options
            .report
            .as_ref()
            .map(|_| charts::of_photo(&fit, &photo, is_texture, &mut renderer));
        Ok(Outcome { fit, report, scan: None })
    }

    /// The model with an orthographic camera that looks down z, at the same point as its own camera.
    fn seen_from_above(&self, model: &Scene, pixel: f64, photo: &Photo) -> Result<Scene> {
        let pixel = pixel
            * self.options.scan.unit.map_or(1.0, |unit| unit.metres() / model.unit().metres());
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
