//! The options of `measure`.

use crate::{ScanOptions, Statistic};
use std::path::PathBuf;

options! {
    /// How to measure.
    MeasureOptions {} (
        /// Also draws a slice and the curves, to a PNG.
        plot: PathBuf,
    ) [
        /// How to take a scan. For a scene only its `voxel` counts, which must be a cube.
        scan: ScanOptions,
        /// Measures only these, and the fractions; by default all.
        only: Vec<Statistic>,
    ]
}
