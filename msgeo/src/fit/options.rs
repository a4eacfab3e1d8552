//! The options of `fit`.

use crate::options::Included;
use crate::options::types::*;
use crate::{Architecture, Backend, Columns, Loss, Optimizer, PropertyOptions, ScanOptions};
use std::path::PathBuf;
use std::time::Duration;

const SAMPLES: [&str; 1] = ["fit_samples"];
const PICTURES: [&str; 1] = ["fit_image"];
const SCANS_AND_PICTURES: [&str; 2] = ["fit_scan", "fit_image"];
const SAMPLES_AND_PICTURES: [&str; 2] = ["fit_samples", "fit_image"];

options! {
    /// How to fit.
    FitOptions {
        /// Write the fitted scene, with the model's comments and order.
        #[option(short = 'o', value_name = "FITTED.toml", required = true)]
        output: Option<PathBuf> = path(),
        /// The field that the samples are of.
        #[default = "the only one"]
        #[option(value_name = "NAME", requires = ["samples"], only_in = SAMPLES)]
        field: Option<String> = string(),
        /// The titles of the samples' columns, if the header leaves them unclear.
        #[option(value_name = "x=TITLE,...", requires = ["samples"], only_in = SAMPLES)]
        columns: Option<Columns> = columns(),
        /// Also find a rotation and a translation of the samples.
        #[option(requires = ["samples"], only_in = SAMPLES)]
        pose: bool = switch(),
        /// auto, or one of the paper's: cma-es, powell, basin-hopping, shgo.
        #[default = "auto"]
        #[option(value_name = "NAME", only_in = SAMPLES_AND_PICTURES)]
        optimizer: Optimizer =
            named::<Optimizer>(&["auto", "cma-es", "powell", "basin-hopping", "shgo"]),
        /// least-squares; statistics, for a picture of another sample of a random material; or one of
        /// the paper's: fourier, fourier-amplitude.
        #[default = "least-squares"]
        #[option(value_name = "NAME", only_in = SAMPLES_AND_PICTURES)]
        loss: Loss = named::<Loss>(&["least-squares", "fourier", "fourier-amplitude", "statistics"]),
        /// Stop after this many seconds, and keep the best found by then.
        #[default = "60 for samples, 150 for a picture, 600 for targets, none for a scan or with no model"]
        #[option(value_name = "SECONDS")]
        time_limit: Option<Duration> = seconds(),
        /// The seed of the search's random numbers.
        #[default = "0"]
        #[option(value_name = "N")]
        seed: u64 = whole::<u64>(),
        /// Also draw the target beside the result, and how well they agree, to a PNG.
        #[option(value_name = "REPORT.png")]
        report: Option<PathBuf> = path(),
        /// With no model, try only this family, such as fibres, lamellae or example. A wrong name lists them.
        #[default = "every one"]
        #[option(value_name = "NAME", only_in = SCANS_AND_PICTURES)]
        family: Option<String> = string(),
        /// With no model, also give this many of the next best families. They are written beside the
        /// output, as NAME.2.toml and so on.
        #[option(value_name = "N", only_in = SCANS_AND_PICTURES)]
        runners_up: Option<u32> = whole::<u32>(),
        /// Allow the output to be the model file itself.
        in_place: bool = switch(),

        /// The side of a picture's pixel, in place of a camera: the view is orthographic, down z.
        /// The options for a scan's unit and crop also apply to a picture.
        #[default = "the file's own, unless the model has a camera"]
        #[option(value_name = "SIZE", heading = "A picture", only_in = PICTURES)]
        pixel: Option<f64> = positive(),
        /// Keep the model's camera, even if another would match the picture much better.
        #[option(heading = "A picture", only_in = PICTURES)]
        fixed_camera: bool = switch(),

        /// Train a network on the samples in place of a model, and write its weights beside the output.
        #[option(value_name = "siren|mlp", heading = "A network", only_in = SAMPLES)]
        network: Option<Architecture> = named::<Architecture>(&["siren", "mlp"]),
        /// Neurons in each hidden layer.
        #[default = "64"]
        #[option(value_name = "N", heading = "A network", requires = ["network"], only_in = SAMPLES)]
        width: Option<u32> = whole::<u32>(),
        /// Hidden layers.
        #[default = "2"]
        #[option(value_name = "N", heading = "A network", requires = ["network"], only_in = SAMPLES)]
        layers: Option<u32> = whole::<u32>(),
        /// Steps of training, each on 256 samples.
        #[default = "20000"]
        #[option(value_name = "N", heading = "A network", requires = ["network"], only_in = SAMPLES)]
        steps: Option<u32> = whole::<u32>(),

        /// What to solve for targets that are properties.
        #[option(heading = "Properties, for targets", only_in = ["fit_targets"])]
        properties: PropertyOptions = Included,

        /// How to read and segment a scan. Its `crop` and `unit` also apply to a picture.
        #[option(heading = "Reading a scan", only_in = ["fit_scan"])]
        scan: ScanOptions = Included,

        /// How to launch the path tracer, for a picture.
        #[default = "auto"]
        #[option(heading = "Device", only_in = PICTURES)]
        backend: Option<Backend> = backend(),
        /// For a picture: a part of the device's name, its number in `msgeo-vk doctor`, or GPU-UUID.
        #[default = "the best"]
        #[option(value_name = "NAME", heading = "Device", only_in = PICTURES)]
        device: Option<String> = device(),
    }
}

/// In Python it may also be a dictionary.
fn columns() -> ValueType<Columns> {
    ValueType::new("str | dict[str, str]", str::parse, |value| match value.entries() {
        Some(entries) => Ok(entries.iter().fold(Columns::new(), |all, it| all.with(&it.0, &it.1))),
        None => to_text(value)?.parse(),
    })
}
