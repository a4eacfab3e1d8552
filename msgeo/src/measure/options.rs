//! The options of `measure`.

use crate::options::Included;
use crate::options::types::*;
use crate::{ScanOptions, Statistic};
use std::path::PathBuf;

options! {
    /// How to measure.
    MeasureOptions {
        /// Measure only these statistics, and the volume fractions.
        #[default = "all"]
        #[option(value_name = "NAME,...")]
        only: Vec<Statistic> =
            list(parsed::<Statistic>(), Statistic::ALL.iter().map(|(name, _)| *name).collect()),
        /// Also draw a slice and the curves, to a PNG; for a scan, with its histogram, mask and
        /// threshold.
        #[option(value_name = "OUT.png")]
        plot: Option<PathBuf> = path(),
        /// How to read and segment a scan. For a scene only `voxel` applies, and it must be a cube.
        #[option(heading = "Reading a scan", only_in = ["measure"])]
        scan: ScanOptions = Included,
    }
}
