//! Reads a scan, and segments it into solid and pores as its options ask.
//!
//! The analysis itself is in the `msgeo-volume` crate. This module orders its steps and words its
//! findings.

mod diagnosis;
mod labels;
mod mask;
mod options;
mod phases;

use crate::monitor::Log;
use crate::options::refuse;
use crate::output::Outputs;
use crate::text::brief;
use crate::{Error, RawType, Result, Scan, Stage, Unit, Volume};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::scan::{self, Selection};
use msgeo_volume::LabelVolume;
use msgeo_volume::quality::Segmentation;
use msgeo_volume::segment::{self, Histogram, Probes, Trend};
pub use options::flags::ScanFlags;
pub use options::{Crop, Filter, Mask, ScanOptions, Shade};
pub use phases::Phases;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Where a scan comes from.
#[derive(Debug)]
#[non_exhaustive]
pub enum ScanSource {
    /// A file, a folder of numbered slices, or those in a folder that match a name with one `*`.
    File(PathBuf),
    /// Grey levels, as [`Scan::of_array`] makes them.
    Levels(Scan),
    /// Voxels that are segmented already, with their spacing.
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

/// A scan that has been segmented into solid and pores.
pub(crate) struct Segmented {
    pub(crate) volume: Volume,
    /// The specimen, unless it fills the box.
    pub(crate) region: Option<Volume>,
    /// `None` if neither the file nor an option names one.
    pub(crate) unit: Option<Unit>,
    pub(crate) phases: Phases,
    pub(crate) greys: GreyLevels,
    /// Each voxel's phase, if there are more than two.
    pub(crate) labels: Option<LabelVolume>,
    /// Every file that was read.
    pub(crate) files: Vec<PathBuf>,
}

/// What a plot shows of the levels.
#[derive(Clone, Debug)]
pub(crate) struct GreyLevels {
    pub(crate) histogram: Histogram,
    /// The middle slice across z. Outside the specimen it is not filtered.
    pub(crate) middle_slice: Vec<f32>,
}

impl ScanSource {
    /// What messages call data that is in no file.
    pub const NO_FILE: &str = "<array>";

    /// Whether a path names a scan, as against a scene file: a folder, a pattern of slices, or a
    /// file with a scan's ending or with no text in it.
    pub fn is_scan(path: &Path) -> bool {
        scan::is_scan(path)
    }

    pub(crate) fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            _ => Self::NO_FILE.as_ref(),
        }
    }

    /// The scan, and its spacing if it came as a [`Volume`].
    fn read(self, options: &ScanOptions) -> Result<(Scan, Option<[f64; 3]>)> {
        let (name, is_file) = (self.name().to_owned(), matches!(self, Self::File(_)));
        refuse(&[("shape", options.shape.is_some() && !is_file)], "is for a raw file")?;
        if !is_file || options.shape.is_some() {
            refuse(&options.only_for_files(), "is for a file that holds several scans")?;
        }
        Ok(match (self, options.shape) {
            (Self::File(path), Some(size)) => {
                let dtype = options.dtype.unwrap_or_default();
                let at = |offset| scan::read_raw_at(&path, offset, size, dtype);
                (options.offset.map_or_else(|| scan::read_raw(&path, size, dtype), at)?, None)
            }
            (Self::File(path), None) => (scan::read_part(&path, options.selection())?, None),
            (Self::Levels(scan), _) => (scan, None),
            (Self::Volume(volume), _) => {
                let ([x, y, z], spacing, mut voxels) =
                    (volume.size(), volume.spacing(), volume.into_voxels());
                voxels.iter_mut().for_each(|voxel| *voxel = u8::from(*voxel != 0));
                (
                    Scan::of_array(
                        &name,
                        &[z, y, x, 1],
                        RawType::default(),
                        &voxels,
                        Selection::default(),
                    )?,
                    Some(spacing),
                )
            }
        })
    }

    /// Reads, crops, masks, filters and thresholds it, and logs what was chosen and what is
    /// doubtful. None of the call's outputs may be a file that this reads.
    pub(crate) fn segment(
        self,
        options: &ScanOptions,
        outputs: &Outputs,
        log: &mut Log,
    ) -> Result<Segmented> {
        self.segment_into(None, options, outputs, log)
    }

    /// The same for a caller that has values for a number of phases. Grey levels are divided into so
    /// many, unless the options say otherwise.
    pub(crate) fn segment_into(
        self,
        expected_phases: Option<usize>,
        options: &ScanOptions,
        outputs: &Outputs,
        log: &mut Log,
    ) -> Result<Segmented> {
        options.check()?;
        let name = self.name().to_owned();
        outputs.spare(options.mask_file().into_iter().chain([&name]))?;
        let (mut scan, spacing) = self.read(options)?;
        outputs.spare(scan.files())?;
        let files = scan.files().iter().chain(options.mask_file()).cloned().collect();
        let (own_spacing, unit) = options.calibration(&scan);
        let (whole, spacing) = (scan.size(), options.voxel.or(spacing).unwrap_or(own_spacing));
        let no_unit = || text!("(no unit; see {} and {})", option("voxel"), option("unit"));
        let unit_name = unit.map_or_else(no_unit, |unit| unit.name().into());
        let sides = spacing.map(brief).join(" × ");
        log.status(text!("{}: {} voxels of {sides} {}", name.display(), times(whole), unit_name));

        let expected_phases = expected_phases.map(|count| count.clamp(2, options::MOST_PHASES));
        let mut segmenter = Segmenter { name: &name, options, expected_phases, outputs, log };
        segmenter.warn_about_file(&scan);
        let (kept, colours) = (segmenter.kept_box(&scan)?, scan.colour_count());
        if let Some(ranges) = &kept {
            scan = segmenter.cropped(&scan, ranges)?;
            segmenter.log.status(format!("cropped to {}", times(scan.size())));
        }
        let mask = segmenter.mask(&scan, (whole, kept), spacing)?;
        let (size, mask_bytes) = (scan.size(), mask.as_deref());
        let mut middle_slice = scan.slice(size[2] / 2, None);
        let scan = segmenter.cleaned(scan, mask_bytes)?;
        middle_slice
            .iter_mut()
            .zip(scan.slice(size[2] / 2, mask_bytes))
            .filter(|it| !it.1.is_nan())
            .for_each(|it| *it.0 = it.1);

        let histogram = segmenter.histogram(&scan, mask_bytes)?;
        let labels = segmenter.labels(&scan, mask_bytes, &histogram, colours)?;
        let (volume, phases, phase_labels) =
            segmenter.phases(&scan, mask_bytes, (&histogram, labels.as_ref()), spacing)?;
        segmenter.warn_about_labels(labels.as_ref().filter(|_| colours.is_none()), &phases);
        segmenter.warn_about_defects(
            labels.is_some(),
            &Segmentation {
                scan: &scan,
                mask: mask_bytes,
                histogram: &histogram,
                thresholds: &phases.thresholds,
                fractions: &phases.fractions,
                solid: &volume.0,
            },
        );
        let region = mask.map(|mask| Volume::new(size, spacing, mask)).transpose()?;
        Ok(Segmented {
            volume,
            region,
            unit,
            phases,
            greys: GreyLevels { histogram, middle_slice },
            labels: phase_labels,
            files,
        })
    }
}

/// A range along each of x, y and z.
type VoxelBox = [Range<usize>; 3];

fn times(size: [usize; 3]) -> String {
    size.map(|side| side.to_string()).join(" × ")
}

/// The steps from a scan's levels to its phases.
struct Segmenter<'a, 'b> {
    name: &'a Path,
    options: &'a ScanOptions,
    expected_phases: Option<usize>,
    outputs: &'a Outputs,
    log: &'a mut Log<'b>,
}

impl Segmenter<'_, '_> {
    fn fault(&self, fault: Diagnostic) -> Error {
        Error::in_file(self.name, fault)
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.log.warn(warning.at(self.name.display()));
    }

    fn remade(
        &self,
        scan: &Scan,
        shape: ([usize; 3], bool),
        slice: impl Fn(usize) -> Vec<f32> + Sync,
    ) -> Result<Scan> {
        self.log.stage(Stage::Filtering, |watch| scan.remade(self.name, shape, slice, watch))
    }

    /// The voxels that the crop keeps, without a microscope's data bar. `None` if they are all.
    fn kept_box(&self, scan: &Scan) -> Result<Option<VoxelBox>> {
        let crop = self.options.crop.as_ref().map(|crop| crop.within(scan.size()));
        let mut kept = crop.transpose().map_err(|fault| self.fault(fault))?;
        if let Some(bar) = scan.data_bar() {
            let [_, rows, _] = kept.get_or_insert(scan.size().map(|side| 0..side));
            if (rows.start + 1..rows.end).contains(&bar) {
                self.log.status(format!("leaving out the microscope's data bar, from row {bar}"));
                rows.end = bar;
            }
        }
        Ok(kept)
    }

    fn cropped(&self, scan: &Scan, ranges: &VoxelBox) -> Result<Scan> {
        let size = ranges.each_ref().map(|range| range.len());
        let cropped = self.remade(scan, (size, true), |z| segment::cropped_slice(scan, ranges, z));
        cropped.map_err(|error| match (error.code(), scan.data_bar()) {
            ("blank_scan", Some(bar)) if bar == ranges[1].end => self.fault(
                Diagnostic::new("blank_scan", "it is blank above its data bar")
                    .remedy("check that it is the right one, and how it was saved"),
            ),
            _ => error,
        })
    }

    fn histogram(&self, scan: &Scan, mask: Option<&[u8]>) -> Result<Histogram> {
        Histogram::of(scan, mask).ok_or_else(|| {
            let message = "all of the specimen has one level, so it has no pores";
            self.fault(
                Diagnostic::new("blank_scan", message).remedy(text!("check {}", option("mask"))),
            )
        })
    }

    /// Removes the drift in brightness and the noise, if the options ask for that.
    fn cleaned(&mut self, mut scan: Scan, mask: Option<&[u8]>) -> Result<Scan> {
        let (size, may_mix) = (scan.size(), !self.keeps_labels(&scan, mask));
        if self.options.flatten && may_mix {
            let trend =
                Trend::new(&Probes::new(&scan, mask), self.histogram(&scan, mask)?.contrast());
            scan = self.remade(&scan, (size, false), |z| trend.flattened(&scan, mask, z))?;
        }
        for _ in 0..self.options.passes.unwrap_or(1) {
            scan = match self.options.filter {
                Some(Filter::Median) => {
                    self.remade(&scan, (size, true), |z| segment::median(&scan, mask, z))?
                }
                Some(Filter::Gaussian) if may_mix => {
                    self.remade(&scan, (size, false), |z| segment::gaussian(&scan, mask, z))?
                }
                _ => scan,
            };
        }
        Ok(scan)
    }
}
