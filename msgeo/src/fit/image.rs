//! A fit to a picture.

use super::{Found, Search, charts};
use crate::description::{Camera, Projection, Render};
use crate::monitor::Log;
use crate::options::refuse;
use crate::{Error, Loss, Optimizer, Photo, Renderer, Result, Scene, limits};

impl Search<'_> {
    pub(super) fn image(
        &self,
        mut photo: Photo,
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Found> {
        let (options, [width, height]) = (self.options, photo.size);
        photo.check().map_err(|it| self.blame(it))?;
        if let Some(crop) = &options.scan.crop {
            let [columns, rows, _] =
                crop.within([width, height, 1]).map_err(|it| Error::in_file(&self.name, it))?;
            photo.window = Some([columns, rows]);
        } else if let Some(rows) =
            photo.without_caption().filter(|_| model.is_none() && photo.window.is_none())
        {
            log.status(format!(
                "Leaving out a caption bar, as the `crop` option at :,{}:{} would",
                rows.start, rows.end
            ));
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
                msgeo_recon::fit_image(&model, &photo, &mut renderer, settings, self.observer)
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
                    log.status(
                        "Taking a pixel for one unit of length; the `pixel` option gives its size",
                    );
                }
                let scale = (options.pixel.unwrap_or(1.0), options.scan.unit.unwrap_or_default());
                msgeo_recon::fit_micrograph(&photo, scale, &mut renderer, settings, self.observer)
            }
        };
        let (fit, is_texture) = (
            fit.map_err(|it| self.blame(it))?,
            model.is_none() || options.loss == Loss::Statistics,
        );
        let sheet = options
            .report
            .as_ref()
            .map(|_| charts::of_photo(&fit, &photo, is_texture, &mut renderer));
        Ok(Found { fit, sheet, scan: None })
    }

    /// With an orthographic camera that looks down z at what the model's own looks at.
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

/// Without the last digits, which are only rounding.
fn tidy(length: f64) -> f64 {
    format!("{length:.11e}").parse().unwrap_or(length)
}

/// Whether a bar was added to the picture, and not laid over it: the model's own shape decides.
fn frames_the_window(model: &Scene, photo: &Photo) -> bool {
    let [width, height] = model.settings().size.map(f64::from);
    let unlike = |size: [usize; 2]| (size[0] as f64 / size[1] as f64 * height / width).ln().abs();
    photo
        .window
        .as_ref()
        .is_some_and(|[columns, rows]| unlike([columns.len(), rows.len()]) < unlike(photo.size))
}
