//! How to take a scan.

use crate::options::{check_count, check_finite, check_positive, refuse};
use crate::{Error, RawType, Result, Scan, Unit, Volume};
use msgeo_formats::scan::Selection;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;

pub(super) const MOST_PHASES: usize = 8;
const MOST_PASSES: u32 = 100;

words! {
    /// One side of a threshold.
    Shade {
        /// Above it.
        Bright = "bright",
        /// Up to it.
        Dark = "dark",
    }
}

words! {
    /// What to do against noise, before the threshold.
    Filter {
        /// The median of 3 × 3 × 3 voxels, which keeps edges sharp.
        Median = "median",
        /// A blur with a standard deviation of one voxel.
        Gaussian = "gaussian",
    }
}

/// Which voxels of a scan are the specimen. It is parsed from `cylinder`, `auto` or a path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Mask {
    /// A round one, which may be off centre, tilted, or shorter than the scan.
    Cylinder,
    /// One of any outline.
    Auto,
    /// Those that are not zero in another scan of the same size, or in one slice for all.
    File(PathBuf),
    /// The same in memory.
    Voxels(Volume),
}

impl FromStr for Mask {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text {
            "cylinder" => Self::Cylinder,
            "auto" => Self::Auto,
            path => Self::File(path.into()),
        })
    }
}

/// The voxels to keep along x, y and z. It is parsed from Python's slices, like `10:-10,:,0:100`.
#[derive(Clone, Debug)]
pub struct Crop([[Option<isize>; 2]; 3]);

impl From<[Range<usize>; 3]> for Crop {
    fn from(ranges: [Range<usize>; 3]) -> Self {
        Self(ranges.map(|range| {
            [range.start, range.end].map(|end| Some(end.try_into().unwrap_or(isize::MAX)))
        }))
    }
}

impl FromStr for Crop {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let end = |text: &str| {
            if text.trim().is_empty() { Some(None) } else { text.trim().parse().ok().map(Some) }
        };
        let range =
            |text: &str| text.split_once(':').and_then(|(from, to)| Some([end(from)?, end(to)?]));
        match text.split(',').map(range).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[x, y]) => Ok(Self([x, y, [None; 2]])),
            Some(&[x, y, z]) => Ok(Self([x, y, z])),
            _ => {
                Err("give a range of voxels along x, y and z, like 10:90,10:-10,: for a whole z"
                    .into())
            }
        }
    }
}

impl Crop {
    pub(crate) fn within(&self, size: [usize; 3]) -> Result<[Range<usize>; 3], String> {
        let ranges: [_; 3] = std::array::from_fn(|axis| {
            let place =
                |end: isize| end.try_into().unwrap_or(size[axis].saturating_add_signed(end));
            self.0[axis][0].map_or(0, place)..self.0[axis][1].map_or(size[axis], place)
        });
        let Some(axis) =
            (0..3).find(|&axis| ranges[axis].is_empty() || ranges[axis].end > size[axis])
        else {
            return Ok(ranges);
        };
        let (Range { start, end }, name) = (&ranges[axis], ["x", "y", "z"][axis]);
        Err(format!(
            "the `crop` option has {start}:{end} along {name}; give a rising range within 0:{}",
            size[axis]
        ))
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
        /// Which voxels are solid: by default the bright ones, which are all but the darkest phase.
        solid: Shade,
        /// Reads a file as raw voxels: this many along x, y and z, with x varying fastest.
        shape: [usize; 3],
        /// The type of raw voxels; by default bytes.
        dtype: RawType,
        /// Keeps a box of the scan, before all else.
        crop: Crop,
        /// Counts only the specimen, and takes the threshold within it.
        mask: Mask,
        /// Draws a mask that is found from the scan in by so many voxels; by default 1.
        inset: f64,
        /// Removes noise.
        filter: Filter,
        /// Applies the filter so many times; by default once.
        passes: u32,
        /// Parts the levels into so many phases, by Otsu's method; by default two.
        phases: u32,
        /// Of a file that has several, counted from 1.
        channel: usize,
        /// Of a file that has several in time, counted from 1.
        frame: usize,
    } (
        /// The name of one in an NPZ or VTI file that has several.
        array: String,
    ) [
        /// In place of `threshold`: rising levels that part several phases.
        thresholds: Vec<f64>,
        /// In place of `solid`: the phases that are solid, counted from 1 for the darkest.
        solid_phases: Vec<u32>,
        /// Removes a slow drift in brightness.
        flatten: bool,
    ]
}

impl ScanOptions {
    /// The channel, frame and array.
    pub fn selection(&self) -> Selection {
        let mut selection = Selection::default();
        (selection.channel, selection.frame, selection.array) =
            (self.channel, self.frame, self.array.clone());
        selection
    }

    pub(super) fn given_thresholds(&self) -> Vec<f64> {
        self.threshold.into_iter().chain(self.thresholds.iter().copied()).collect()
    }

    pub(super) fn names_the_solid(&self) -> bool {
        self.solid.is_some() || !self.solid_phases.is_empty()
    }

    pub(super) fn check(&self) -> Result<()> {
        let thresholds = self.given_thresholds();
        check_positive("voxel", self.voxel.into_iter().flatten())?;
        check_positive("inset", self.inset.filter(|inset| *inset != 0.0))?;
        check_finite("threshold", thresholds.iter().copied())?;
        check_count("passes", self.passes, MOST_PASSES)?;
        refuse(
            &[("dtype", self.dtype.is_some() && self.shape.is_none())],
            "goes with the `shape` option",
        )?;
        refuse(
            &[("passes", self.passes.is_some() && self.filter.is_none())],
            "goes with the `filter` option",
        )?;
        refuse(
            &[(
                "inset",
                self.inset.is_some() && !matches!(self.mask, Some(Mask::Auto | Mask::Cylinder)),
            )],
            "is for a mask that is found from the scan",
        )?;
        refuse(
            &[("solid", self.solid.is_some() && !self.solid_phases.is_empty())],
            "is given twice",
        )?;
        let count = if thresholds.is_empty() {
            self.phases.unwrap_or(2)
        } else {
            thresholds.len() as u32 + 1
        };
        refuse(
            &[("phases", self.phases.is_some_and(|phases| phases != count))],
            "is not one more than the thresholds",
        )?;
        refuse(
            &[("threshold", !thresholds.is_sorted_by(|a, b| a < b))],
            "needs its levels in rising order",
        )?;
        if !(2..=MOST_PHASES).contains(&(count as usize)) {
            return Err(Error::input(format!(
                "there can be 2 to {MOST_PHASES} phases, not {count}; change the `phases` option or the `threshold` option"
            )));
        }
        check_count("solid", self.solid_phases.iter().copied(), count)
    }

    pub(super) fn only_for_files(&self) -> [(&'static str, bool); 3] {
        [
            ("channel", self.channel.is_some()),
            ("frame", self.frame.is_some()),
            ("array", self.array.is_some()),
        ]
    }

    /// Whether each option that means nothing for a scene is given.
    pub(crate) fn only_for_scans(&self) -> Vec<(&'static str, bool)> {
        let own = [
            ("unit", self.unit.is_some()),
            ("threshold", !self.given_thresholds().is_empty()),
            ("solid", self.names_the_solid()),
            ("shape", self.shape.is_some()),
            ("dtype", self.dtype.is_some()),
            ("crop", self.crop.is_some()),
            ("mask", self.mask.is_some()),
            ("inset", self.inset.is_some()),
            ("filter", self.filter.is_some()),
            ("passes", self.passes.is_some()),
            ("phases", self.phases.is_some()),
            ("flatten", self.flatten),
        ];
        own.into_iter().chain(self.only_for_files()).collect()
    }

    /// The scan's own spacing, in the unit that is chosen.
    pub(super) fn calibration(&self, scan: &Scan) -> ([f64; 3], Option<Unit>) {
        let own = scan.calibration();
        let own_unit: Option<Unit> = own.and_then(|own| own.unit?.parse().ok());
        let scale = own_unit.zip(self.unit).map_or(1.0, |(from, to)| from.metres() / to.metres());
        (own.map_or([1.0; 3], |own| own.spacing.map(|side| side * scale)), self.unit.or(own_unit))
    }

    /// The file that the mask is read from, which no output may replace.
    pub(crate) fn mask_file(&self) -> Option<&PathBuf> {
        if let Some(Mask::File(path)) = &self.mask { Some(path) } else { None }
    }
}
