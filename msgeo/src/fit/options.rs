//! The options of `fit`.

use crate::{Architecture, Backend, Loss, Optimizer, ScanOptions};
use std::path::PathBuf;
use std::time::Duration;

options! {
    /// How to fit.
    FitOptions {
        /// Keeps the best found by then; by default 60 s for samples and 150 for a picture. With no
        /// model, and for a scan, the work is fixed instead.
        time_limit: Duration,
        /// For a picture.
        backend: Backend,
        /// Trains this kind of network on samples, in place of a model. Its weights go beside the output.
        network: Architecture,
        /// Neurons in each of its hidden layers; by default 64.
        width: u32,
        /// Its hidden layers; by default 2.
        layers: u32,
        /// Its steps of training, each on 256 samples; by default 20,000.
        steps: u32,
        /// The side of a picture's pixel, in place of a camera: the view is orthographic, down z.
        pixel: f64,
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
        /// Keeps the model's camera, even if another would match a picture much better.
        fixed_camera: bool,
        /// Allows the output to be the model's own file.
        in_place: bool,
        /// How to take a scan. Its `crop` and `unit` also serve a picture.
        scan: ScanOptions,
    ]
}
