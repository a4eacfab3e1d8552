//! A voxel's size, its unit and the directions of its sides, as files give them.

use glam::DVec3;
use msgeo_diagnostic::{Diagnostic, option, text};

use crate::error::quoted;
use crate::units::{LengthUnit, UNCALIBRATED};

const AXES: [&str; 3] = ["x", "y", "z"];
/// The units that a calibration may be in.
const REPORTED: [&str; 6] = ["m", "cm", "mm", "um", "nm", "in"];
/// Axes whose cosine is greater, about 1°, are not at right angles.
const SHEARED: f64 = 0.02;

/// The size of a voxel, as a file gives it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// A voxel's sides along x, y and z.
    pub spacing: [f64; 3],
    /// Their unit, if the file names a known one: `m`, `cm`, `mm`, `um`, `nm` or `in`.
    pub unit: Option<&'static str>,
}

/// What a header says of the three axes, in the order of storage.
#[derive(Clone, Debug, Default)]
pub(super) struct Spacing {
    pub(super) sides: [Option<f64>; 3],
    /// The second and the third are like the first, unless they are given.
    pub(super) units: [Option<String>; 3],
    /// Where each axis points in the file's own coordinates.
    pub(super) directions: Option<[[f64; 3]; 3]>,
}

/// The warning for a voxel size that is not simply the file's.
pub(super) fn assumed(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new("spacing_assumed", message.into())
        .remedy(text!("check that, or give {}", option("voxel")))
}

impl Spacing {
    pub(super) fn new(sides: [Option<f64>; 3], unit: Option<&str>) -> Self {
        Self { sides, units: [unit.map(String::from), None, None], directions: None }
    }

    /// With the first three of some numbers as its sides, in no unit.
    pub(super) fn of(sides: &[f64]) -> Self {
        Self::new([0, 1, 2].map(|axis| sides.get(axis).copied()), None)
    }

    /// In the unit that suits sides which are given in metres.
    pub(super) fn in_metres(sides: [Option<f64>; 3]) -> Self {
        let (unit, factor) = match sides[0].unwrap_or(1.0) {
            ..1e-6 => ("nm", 1e9),
            ..1e-3 => ("um", 1e6),
            _ => ("mm", 1e3),
        };
        Self::new(sides.map(|side| Some(tidy(side? * factor))), Some(unit))
    }

    pub(super) fn along(self, directions: [[f64; 3]; 3]) -> Self {
        Self { directions: Some(directions), ..self }
    }

    /// The calibration of a scan of this size. A side that is missing is taken to be like the first.
    pub(super) fn calibration(
        &self,
        size: [usize; 3],
        notes: &mut Vec<Diagnostic>,
    ) -> Option<Calibration> {
        notes.extend(self.directions.and_then(|directions| note_on_axes(directions, size)));
        // A stack that was scanned downwards has a negative spacing.
        let sides =
            self.sides.map(|side| side.map(f64::abs).filter(|side| (1e-12..1e12).contains(side)));
        let first = sides.iter().position(Option::is_some)?;
        let name = |axis: usize| self.units[axis].as_deref().or(self.units[0].as_deref());
        let own = name(first).and_then(LengthUnit::named);
        let reported = own.and_then(|own| match own.symbol() {
            symbol if REPORTED.contains(&symbol) => Some(own),
            _ => LengthUnit::named(if own.metres < 1e-9 { "nm" } else { "m" }),
        });
        let side = |axis: usize| match (reported, name(axis).map(LengthUnit::named)) {
            (Some(to), Some(Some(from))) if from != to => {
                Some(tidy(sides[axis]? * from.metres / to.metres))
            }
            (Some(_), Some(None)) => None,
            _ => sides[axis],
        };
        let (width, known) = (side(first)?, [0, 1, 2].map(side));
        let spacing = known.map(|side| side.unwrap_or(width));
        if let Some(name) =
            name(first).filter(|it| own.is_none() && !UNCALIBRATED.contains(&&*it.to_lowercase()))
        {
            let message = format!("the unit {} is not known", quoted(name));
            notes.push(
                Diagnostic::new("unknown_unit", message).remedy(text!("give {}", option("unit"))),
            );
        }
        (reported.is_some() || spacing != [1.0; 3]).then_some(())?;
        let missing = (0..3).filter(|&axis| known[axis].is_none() && size[axis] > 1);
        if let missing @ [_, ..] = &Vec::from_iter(missing.map(|axis| AXES[axis]))[..] {
            let (missing, like) = (missing.join(" or "), AXES[first]);
            notes.push(assumed(format!(
                "it gives no spacing along {missing}, so that along {like} is taken"
            )));
        }
        Some(Calibration { spacing, unit: reported.map(LengthUnit::symbol) })
    }
}

/// Rounds to twelve digits, which drops the error of converting a unit.
fn tidy(length: f64) -> f64 {
    format!("{length:.11e}").parse().unwrap_or(length)
}

/// The shortest decimal that a 32-bit number stands for.
pub(super) fn widened(length: f64) -> f64 {
    (length as f32).to_string().parse().unwrap_or(length)
}

/// A warning if the stored axes are not the file's own x, y and z. One that is merely reversed
/// changes no statistic.
fn note_on_axes(directions: [[f64; 3]; 3], size: [usize; 3]) -> Option<Diagnostic> {
    let long = (0..3).filter(|&axis| size[axis] > 1);
    let long = Vec::from_iter(
        long.flat_map(|it| Some((it, DVec3::from(directions[it]).try_normalize()?))),
    );
    let mut pairs =
        long.iter().flat_map(|a| long.iter().filter(|b| b.0 > a.0).map(|b| a.1.dot(b.1)));
    let nearest = |(_, direction): &(usize, DVec3)| direction.abs().max_position();
    let (message, remedy) = if pairs.any(|cosine| cosine.abs() > SHEARED) {
        let message = "its axes are not at right angles, but are read as if they were";
        (message.into(), "resample it on a rectangular grid")
    } else if long.iter().any(|axis| nearest(axis) != axis.0) {
        let [stored, own] = [|it: &(usize, DVec3)| it.0, nearest]
            .map(|which| Vec::from_iter(long.iter().map(|axis| AXES[which(axis)])).join(", "));
        let message = format!(
            "its axes are taken in the order of storage, so {stored} here are nearest to the file's {own}"
        );
        (message, "read each direction's figures in that way")
    } else {
        return None;
    };
    Some(Diagnostic::new("axes_assumed", message).remedy(remedy))
}
