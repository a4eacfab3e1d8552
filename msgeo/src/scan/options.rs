//! The options that say how to read and segment a scan.

use crate::options::types::*;
use crate::options::{
    Options, RustOnly, Value, check_count, check_finite, check_positive_or_zero, refuse,
};
use crate::{Error, RawType, Result, Scan, Unit, Volume};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::scan::Selection;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;

pub(super) const MOST_PHASES: usize = 8;
const MOST_PASSES: u32 = 100;
const CROP_REMEDY: &str =
    "give a range of voxels along x, y and z, like 10:90,10:-10,: for a whole z";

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
            _ => Err(CROP_REMEDY.into()),
        }
    }
}

impl Crop {
    pub(crate) fn within(&self, size: [usize; 3]) -> Result<[Range<usize>; 3], Diagnostic> {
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
        let message = text!("{} has {start}:{end} along {name}", option("crop"));
        let remedy = format!("give a rising range within 0:{}", size[axis]);
        Err(Diagnostic::new("invalid_option", message).remedy(remedy))
    }
}

options! {
    /// How to read a scan, and segment it into phases.
    ScanOptions {
        /// A voxel's side, or its three sides along x, y and z.
        #[default = "the scan's own, or else 1"]
        #[option(value_name = "SIZE|X,Y,Z", also_in = ["Scene.measure", "Scene.simulate", "fit_targets"])]
        voxel: Option<[f64; 3]> = spacing(),
        /// The unit of a scan's or a picture's lengths: m, cm, mm, um, nm or in.
        #[default = "the scan's own"]
        #[option(value_name = "UNIT", also_in = ["fit_image"])]
        unit: Option<Unit> = named::<Unit>(&["m", "cm", "mm", "um", "nm", "in"]),
        /// Keep these voxels, as ranges like 10:90,10:-10,: or, for a picture, two such ranges.
        #[default = "all"]
        #[option(value_name = "X0:X1,Y0:Y1,Z0:Z1", allow_hyphen = true, also_in = ["fit_image"])]
        crop: Option<Crop> = crop(),
        /// Count only the voxels of the specimen, and take the threshold there: a cylinder, one of
        /// any outline, or what is not zero in a file.
        #[option(value_name = "cylinder|auto|FILE")]
        mask: Option<Mask> = mask(),
        /// Shrink a mask that is found from the scan by this many voxels.
        #[default = "1"]
        #[option(value_name = "VOXELS")]
        inset: Option<f64> = number().unchecked(),
        /// Remove a slow drift in brightness.
        flatten: bool = switch(),
        /// Remove noise, with the median of 3 × 3 × 3 voxels or a blur of one voxel.
        filter: Option<Filter> = choice::<Filter>(Filter::WORDS),
        /// Apply the filter this many times.
        #[default = "1"]
        #[option(value_name = "N")]
        passes: Option<u32> = whole::<u32>(),
        /// Divide the grey levels into this many phases, by Otsu's method.
        #[default = "2, or one for each label or colour"]
        #[option(value_name = "N")]
        phases: Option<u32> = whole::<u32>(),
        /// Grey levels above this are bright; several thresholds separate several phases.
        #[default = "Otsu's"]
        #[option(value_name = "LEVEL,...", allow_hyphen = true)]
        threshold: Option<f64> =
            list(number(), Vec::new()).stored_by(|it: &mut Self, levels| it.thresholds = levels),
        /// In place of `threshold`: rising levels that separate several phases.
        thresholds: Vec<f64> = RustOnly,
        /// Which voxels are solid: the bright or the dark ones, or phases counted from 1 for the
        /// darkest.
        #[default = "bright, which is all but the darkest phase"]
        #[option(value_name = "bright|dark|N,...")]
        solid: Option<Shade> = solid().stored_by(|it: &mut Self, solid| match solid {
            Solid::Shade(shade) => it.solid = Some(shade),
            Solid::Phases(phases) => it.solid_phases = phases,
        }),
        /// In place of `solid`: the phases that are solid, counted from 1 for the darkest.
        solid_phases: Vec<u32> = RustOnly,
        /// The channel of a file that has several, counted from 1.
        #[option(value_name = "N")]
        channel: Option<usize> = whole::<usize>(),
        /// The time frame of a file that has several, counted from 1.
        #[option(value_name = "N")]
        frame: Option<usize> = whole::<usize>(),
        /// The name of the array in a file that has several, or the number of a DICOM series.
        #[option(value_name = "NAME")]
        array: Option<String> = string(),
        /// Read the scan as raw voxels: this many along x, y and z, with x varying fastest.
        #[option(value_name = "X,Y,Z")]
        shape: Option<[usize; 3]> = volume_size(),
        /// The type of raw voxels: u8, u16, i16, f32 and so on, or u16be for big-endian.
        #[default = "u8"]
        #[option(flag = "type", value_name = "TYPE", requires = ["shape"])]
        dtype: Option<RawType> = parsed::<RawType>(),
        /// Skip a header of this many bytes before raw voxels.
        #[option(value_name = "BYTES", requires = ["shape"])]
        offset: Option<u64> = whole::<u64>(),
    }
}

pub(super) mod flags {
    use super::ScanOptions;
    use crate::options::Included;

    options! {
        /// The options for a scan, under their heading, for a command that makes a scene of one.
        ScanFlags {
            /// How to read and segment a scan.
            #[option(heading = "Reading a scan")]
            scan: ScanOptions = Included,
        }
    }
}

/// In Python it may also be a start and an end for each axis.
fn crop() -> ValueType<Crop> {
    let end = |end: &dyn Value| match end.is_none() {
        true => Some(String::new()),
        false => end.integer().map(|end| end.to_string()).or_else(|| end.text()),
    };
    let range = move |ends: &dyn Value| {
        Some(ends.items()?.iter().map(|it| end(&**it)).collect::<Option<Vec<_>>>()?.join(":"))
    };
    ValueType::new("str | Sequence[Sequence[int | None]]", str::parse, move |value| {
        let Some(axes) = value.items() else { return to_text(value)?.parse() };
        let ranges = axes.iter().map(|ends| range(&**ends)).collect::<Option<Vec<_>>>();
        ranges.ok_or(CROP_REMEDY)?.join(",").parse()
    })
}

/// In Python it may also be an array.
fn mask() -> ValueType<Mask> {
    ValueType::new(
        "Literal[\"cylinder\", \"auto\"] | Path | ArrayLike",
        str::parse,
        |value| match (value.volume(), value.text()) {
            (Some(volume), _) => volume.map(Mask::Voxels),
            (None, Some(text)) => text.parse(),
            (None, None) => to_path(value).map(Mask::File),
        },
    )
}

enum Solid {
    Shade(Shade),
    Phases(Vec<u32>),
}

fn solid() -> ValueType<Solid> {
    let parse = |text: &str| {
        let phases =
            || text.split(',').map(|phase| phase.trim().parse().ok()).collect::<Option<_>>();
        let solid = text.parse().ok().map(Solid::Shade).or_else(|| phases().map(Solid::Phases));
        solid.ok_or_else(|| "give bright, dark, or phases like 2,3".into())
    };
    ValueType::new("Literal[\"bright\", \"dark\"] | int | Sequence[int]", parse, |value| {
        match (value.items(), value.integer()) {
            (Some(phases), _) => {
                phases.iter().map(|it| to_whole(&**it)).collect::<Result<_, _>>().map(Solid::Phases)
            }
            (None, Some(_)) => Ok(Solid::Phases(vec![to_whole(value)?])),
            (None, None) => to_text(value)?.parse().map(Solid::Shade),
        }
    })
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

    pub(crate) fn names_the_solid(&self) -> bool {
        self.solid.is_some() || !self.solid_phases.is_empty()
    }

    pub(super) fn check(&self) -> Result<()> {
        let thresholds = self.given_thresholds();
        self.check_ranges()?;
        check_positive_or_zero("inset", self.inset)?;
        check_finite("threshold", thresholds.iter().copied())?;
        check_count("passes", self.passes, MOST_PASSES)?;
        refuse(
            &[("dtype", self.dtype.is_some()), ("offset", self.offset.is_some())]
                .map(|(name, is_given)| (name, is_given && self.shape.is_none())),
            text!("goes with {}", option("shape")),
        )?;
        refuse(
            &[("passes", self.passes.is_some() && self.filter.is_none())],
            text!("goes with {}", option("filter")),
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
        if !thresholds.is_sorted_by(|a, b| a < b) {
            let message = text!("{} needs its levels in rising order", option("threshold"));
            let error = Diagnostic::new("invalid_option", message);
            return Err(Error::input(error.remedy("give each level once, with the lowest first")));
        }
        if !(2..=MOST_PHASES).contains(&(count as usize)) {
            let message = format!("there can be 2 to {MOST_PHASES} phases, not {count}");
            let remedy = text!("change {} or {}", option("phases"), option("threshold"));
            return Err(Error::input(Diagnostic::new("invalid_option", message).remedy(remedy)));
        }
        // A scan of labels has as many phases as labels, unless the options say otherwise.
        let is_open = self.phases.is_none() && thresholds.is_empty();
        check_count(
            "solid",
            self.solid_phases.iter().copied(),
            if is_open { MOST_PHASES as u32 } else { count },
        )
    }

    pub(super) fn only_for_files(&self) -> [(&'static str, bool); 3] {
        [
            ("channel", self.channel.is_some()),
            ("frame", self.frame.is_some()),
            ("array", self.array.is_some()),
        ]
    }

    /// Refuses those that are given for a scene. With `takes_voxel`, it may have cubic voxels.
    #[doc(hidden)]
    pub fn check_for_scene(&self, scene: &std::path::Path, takes_voxel: bool) -> Result<()> {
        let mut given = self.only_for_scans();
        given.push(("voxel", self.voxel.is_some() && !takes_voxel));
        refuse(&given, "means nothing for a scene").map_err(|it| Error::in_file(scene, it))?;
        crate::options::check_positive("voxel", self.voxel.into_iter().flatten())?;
        if self.voxel.is_some_and(|[x, y, z]| x != y || y != z) {
            let fault = Diagnostic::new("invalid_option", "a scene's voxels are cubes")
                .remedy(text!("give {} one size", option("voxel")));
            return Err(Error::in_file(scene, fault));
        }
        Ok(())
    }

    /// Whether each option that means nothing for a scene is given.
    pub(crate) fn only_for_scans(&self) -> Vec<(&'static str, bool)> {
        let own = [
            ("unit", self.unit.is_some()),
            ("threshold", !self.given_thresholds().is_empty()),
            ("solid", self.names_the_solid()),
            ("shape", self.shape.is_some()),
            ("dtype", self.dtype.is_some()),
            ("offset", self.offset.is_some()),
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
    pub(super) fn mask_file(&self) -> Option<&PathBuf> {
        if let Some(Mask::File(path)) = &self.mask { Some(path) } else { None }
    }
}
