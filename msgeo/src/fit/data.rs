//! What a model is fitted to.

use crate::scan::ScanSource;
use msgeo_recon::{Photo, Samples};
use std::path::{Path, PathBuf};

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
    /// Wanted values of keys of `measure` or `simulate`, such as `porosity` or `conductivity.xx`.
    Targets(Vec<(String, f64)>),
}

impl Data {
    /// From a path, a [`Scan`](crate::Scan) or a [`Volume`](crate::Volume).
    pub fn scan(scan: impl Into<ScanSource>) -> Self {
        Self::Scan(scan.into())
    }

    /// The file that errors in the data are reported against.
    pub(super) fn name(&self) -> &Path {
        match self {
            Self::SamplesFile(path) | Self::ImageFile(path) => path,
            Self::Scan(source) => source.name(),
            _ => ScanSource::NO_FILE.as_ref(),
        }
    }
}
