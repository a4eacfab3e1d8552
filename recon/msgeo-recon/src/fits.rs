//! The public entry points, one for each kind of data.

use crate::error::Error;
use crate::image::{self, Photo, Renderer};
use crate::network::{self, Training};
use crate::options::Options;
use crate::outcome::Fit;
use crate::samples::{self, Samples};
use crate::scan::{self, ScanFit};
use crate::tracker::Progress;
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use std::path::Path;

/// Fits a model's ranged parameters so that one of its fields takes the samples' values.
///
/// `observer` is called often, from any thread. Once it returns false, the best so far is kept.
pub fn fit_samples(
    model: &Scene,
    name: &str,
    samples: &Samples,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    Ok(samples::fit_samples(model, name, samples, options, observer)?)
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
    Ok(network::fit_network(samples, training, path, options, observer)?)
}

/// Fits a model's ranged parameters so that its render matches a picture.
///
/// The model's lights must be the picture's, and its camera within a few degrees.
/// `observer` is called often; once it returns false, the best so far is kept.
pub fn fit_image(
    model: &Scene,
    photo: &Photo,
    renderer: &mut dyn Renderer,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    Ok(image::fit_image(model, photo, renderer, options, observer)?)
}

/// Finds the built-in family, and its values, whose electron view has a micrograph's texture.
///
/// A pixel's side is `pixel`, in `unit`. The result is a slab under the microscope, as wide as the
/// micrograph. `observer` is called often; once it returns false, the best so far is kept.
pub fn fit_micrograph(
    photo: &Photo,
    (pixel, unit): (f64, Unit),
    renderer: &mut dyn Renderer,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    Ok(image::fit_micrograph(photo, (pixel, unit), renderer, options, observer)?)
}

/// Fits a model, or else each built-in family, to a scan whose spacing is in `unit`.
///
/// The result has one box of the scan's size. One section gives an isotropic model, as deep as
/// its shorter side. `observer` is called often; once it returns false, the best so far is kept.
/// Unless that or a time limit cuts it short, the result does not depend on the machine.
pub fn fit_scan(
    scan: &Volume,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    fit_scan_within(scan, None, unit, model, options, observer)
}

/// Like [`fit_scan`], but it measures only the voxels at which `region`, a mask of the scan's size, is not zero.
pub fn fit_scan_within(
    scan: &Volume,
    region: Option<&Volume>,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    Ok(scan::fit_scan(scan, region, unit, model, options, observer)?)
}
