//! How to read a scan, and its division into solid and pores.

use crate::monitor::Log;
use crate::options::{check_finite, check_positive, refuse};
use crate::text::brief;
use crate::{Error, RawType, Result, Scan, Unit, Volume};
use msgeo_formats::scan;
use std::path::{Path, PathBuf};

words! {
    /// One side of a threshold.
    Shade {
        /// Above it.
        Bright = "bright",
        /// Up to it.
        Dark = "dark",
    }
}

options! {
    /// How to take a scan.
    ScanOptions {
        /// A voxel's sides along x, y and z; by default the scan's own, or else 1.
        voxel: [f64; 3],
        /// Of its lengths; by default the scan's own.
        unit: Unit,
        /// Grey levels above this are bright; by default Otsu's threshold.
        threshold: f64,
        /// Which voxels are solid; by default the bright ones.
        solid: Shade,
        /// Reads a file as raw voxels: this many along x, y and z, with x varying fastest.
        shape: [usize; 3],
        /// The type of raw voxels; by default bytes.
        dtype: RawType,
    } () []
}

/// Where a scan comes from.
#[derive(Debug)]
#[non_exhaustive]
pub enum ScanSource {
    /// TIFF, NPY, PNG or raw voxels, or a folder of numbered slices.
    File(PathBuf),
    /// Grey levels, as [`Scan::of_array`] makes them.
    Levels(Scan),
    /// Voxels that are solid or not already, with their spacing.
    Volume(Volume),
}

impl<P: AsRef<Path> + ?Sized> From<&P> for ScanSource {
    fn from(path: &P) -> Self {
        Self::File(path.as_ref().into())
    }
}

impl From<Scan> for ScanSource {
    fn from(scan: Scan) -> Self {
        Self::Levels(scan)
    }
}

impl From<Volume> for ScanSource {
    fn from(volume: Volume) -> Self {
        Self::Volume(volume)
    }
}

/// A scan of two phases.
pub(crate) struct Segmented {
    pub(crate) volume: Volume,
    /// `None` if neither the file nor an option names one.
    pub(crate) unit: Option<Unit>,
    pub(crate) threshold: f64,
    pub(crate) solid: Shade,
}

impl ScanSource {
    /// What messages call data that is in no file.
    pub const NO_FILE: &str = "<array>";

    pub(crate) fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            _ => Self::NO_FILE.as_ref(),
        }
    }

    /// Reads and thresholds it, and says what was taken.
    pub(crate) fn segment(self, options: &ScanOptions, log: &mut Log) -> Result<Segmented> {
        check_positive("voxel", options.voxel.into_iter().flatten())?;
        check_finite("threshold", options.threshold)?;
        let is_file = matches!(self, Self::File(_));
        refuse(&[("shape", options.shape.is_some() && !is_file)], "is for a raw file")?;
        refuse(
            &[("dtype", options.dtype.is_some() && options.shape.is_none())],
            "goes with the `shape` option",
        )?;
        let (name, mut spacing) = (self.name().to_owned(), None);
        let scan = match (self, options.shape) {
            (Self::File(path), Some(size)) => {
                scan::read_raw(&path, size, options.dtype.unwrap_or_default())?
            }
            (Self::File(path), None) => scan::read(&path)?,
            (Self::Levels(scan), _) => scan,
            (Self::Volume(volume), _) => {
                let ([x, y, z], sides, mut voxels) =
                    (volume.size(), volume.spacing(), volume.into_voxels());
                voxels.iter_mut().for_each(|voxel| *voxel = u8::from(*voxel != 0));
                spacing = Some(sides);
                Scan::of_array(&name, &[z, y, x], RawType::default(), &voxels)?
            }
        };
        scan.notes().iter().for_each(|note| log.warn(format!("{}: {note}", name.display())));
        let (threshold, solid) =
            (options.threshold_for(&scan, &name)?, options.solid.unwrap_or(Shade::Bright));
        let (own_spacing, unit) = options.calibration(&scan);
        let (size, spacing) = (scan.size(), options.voxel.or(spacing).unwrap_or(own_spacing));
        let volume = Volume::new(size, spacing, scan.segment(threshold, solid == Shade::Bright))
            .map_err(|error| Error::in_file(&name, error))?;
        let segmented = Segmented { volume, unit, threshold, solid };
        options.announce(&name, &segmented, log);
        Ok(segmented)
    }
}

impl ScanOptions {
    /// Whether each option that means nothing for a scene is given.
    pub(crate) fn only_for_scans(&self) -> [(&'static str, bool); 5] {
        [
            ("unit", self.unit.is_some()),
            ("threshold", self.threshold.is_some()),
            ("solid", self.solid.is_some()),
            ("shape", self.shape.is_some()),
            ("dtype", self.dtype.is_some()),
        ]
    }

    fn threshold_for(&self, scan: &Scan, name: &Path) -> Result<f64> {
        let [darkest, brightest] = scan.range();
        let threshold = self.threshold.unwrap_or_else(|| scan.otsu_threshold());
        if !(darkest..brightest).contains(&threshold) {
            let [threshold, darkest, brightest] = [threshold, darkest, brightest].map(brief);
            let message = format!(
                "a threshold of {threshold} leaves only one phase; give a `threshold` option between \
                 the scan's levels, {darkest} and {brightest}"
            );
            return Err(Error::in_file(name, message));
        }
        Ok(threshold)
    }

    /// The scan's own spacing, in the unit that is chosen.
    fn calibration(&self, scan: &Scan) -> ([f64; 3], Option<Unit>) {
        let own = scan.calibration();
        let own_unit: Option<Unit> = own.and_then(|own| own.unit?.parse().ok());
        let scale = own_unit.zip(self.unit).map_or(1.0, |(from, to)| from.metres() / to.metres());
        (own.map_or([1.0; 3], |own| own.spacing.map(|side| side * scale)), self.unit.or(own_unit))
    }

    fn announce(&self, name: &Path, scan: &Segmented, log: &Log) {
        let [x, y, z] = scan.volume.size();
        let sides = scan.volume.spacing().map(brief).join(" × ");
        let unit =
            scan.unit.map_or("(no unit; see the `voxel` option and the `unit` option)", Unit::name);
        log.status(format!("{}: {x} × {y} × {z} voxels of {sides} {unit}", name.display()));
        let voxels = scan.volume.voxels();
        let solid = voxels.iter().filter(|&&voxel| voxel != 0).count();
        log.status(format!(
            "solid is {} {} threshold of {}: {:.1} % of the voxels (see the `solid` option and the \
             `threshold` option)",
            if scan.solid == Shade::Bright { "bright, above" } else { "dark, up to" },
            if self.threshold.is_some() { "the given" } else { "Otsu's" },
            brief(scan.threshold),
            100.0 * solid as f64 / voxels.len() as f64
        ));
    }
}
