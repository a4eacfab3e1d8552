//! A voxel's size and its unit, as files spell them.

use msgeo_diagnostic::{Diagnostic, option, text};

use crate::error::quoted;

/// The size of a voxel, as a file gives it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// A voxel's sides along x, y and z.
    pub spacing: [f64; 3],
    /// Their unit, if the file names a known one: `m`, `cm`, `mm`, `um`, `nm` or `in`.
    pub unit: Option<&'static str>,
}

/// A unit's spellings, the symbol that it is reported in, and its length in metres and in that.
const UNITS: [(&[&str], &str, f64, f64); 7] = [
    (&["m", "meter", "metre"], "m", 1.0, 1.0),
    (&["cm", "centimeter", "centimetre"], "cm", 1e-2, 1.0),
    (&["mm", "millimeter", "millimetre"], "mm", 1e-3, 1.0),
    (
        &["um", "µm", "μm", "\\u00b5m", "\\u03bcm", "micron", "micrometer", "micrometre"],
        "um",
        1e-6,
        1.0,
    ),
    (&["nm", "nanometer", "nanometre"], "nm", 1e-9, 1.0),
    (&["å", "\\u00c5", "angstrom"], "nm", 1e-10, 0.1),
    (&["in", "inch", "inche"], "in", 0.0254, 1.0),
];

impl Calibration {
    /// Sides that are missing are taken to be as long as the first.
    pub(super) fn new(
        sides: [Option<f64>; 3],
        units: [Option<&str>; 3],
        notes: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        // A stack that was scanned downwards has a negative spacing.
        let sides =
            sides.map(|side| side.map(f64::abs).filter(|side| (1e-12..1e12).contains(side)));
        let width = sides[0]?;
        let mut spacing = sides.map(|side| side.unwrap_or(width));
        let Some((symbol, metres, scale)) = units[0].and_then(known_unit) else {
            if let Some(name) = units[0].filter(|name| !name.starts_with("pixel")) {
                notes.push(
                    Diagnostic::new(
                        "unknown_unit",
                        format!("the unit {} is not known", quoted(name)),
                    )
                    .remedy(text!("give {}", option("unit"))),
                );
            }
            return (spacing != [1.0; 3]).then_some(Calibration { spacing, unit: None });
        };
        for axis in 0..3 {
            let own = sides[axis].and(units[axis]).and_then(known_unit);
            spacing[axis] *= scale * own.map_or(1.0, |(_, own_metres, _)| own_metres / metres);
        }
        Some(Calibration { spacing, unit: Some(symbol) })
    }
}

fn known_unit(name: &str) -> Option<(&'static str, f64, f64)> {
    let name = name.to_lowercase();
    let singular = name.strip_suffix('s').filter(|word| word.len() > 2).unwrap_or(&name);
    let found = UNITS.iter().find(|(spellings, ..)| spellings.contains(&singular));
    found.map(|&(_, symbol, metres, scale)| (symbol, metres, scale))
}
