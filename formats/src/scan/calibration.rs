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

/// A unit that files may name.
struct KnownUnit {
    spellings: &'static [&'static str],
    metres: f64,
    /// The symbol of the unit that it is reported in, and its length in that unit.
    reported_as: (&'static str, f64),
}

const UNITS: [KnownUnit; 7] = [
    KnownUnit { spellings: &["m", "meter", "metre"], metres: 1.0, reported_as: ("m", 1.0) },
    KnownUnit {
        spellings: &["cm", "centimeter", "centimetre"],
        metres: 1e-2,
        reported_as: ("cm", 1.0),
    },
    KnownUnit {
        spellings: &["mm", "millimeter", "millimetre"],
        metres: 1e-3,
        reported_as: ("mm", 1.0),
    },
    KnownUnit {
        spellings: &[
            "um",
            "µm",
            "μm",
            "\\u00b5m",
            "\\u03bcm",
            "micron",
            "micrometer",
            "micrometre",
        ],
        metres: 1e-6,
        reported_as: ("um", 1.0),
    },
    KnownUnit {
        spellings: &["nm", "nanometer", "nanometre"],
        metres: 1e-9,
        reported_as: ("nm", 1.0),
    },
    KnownUnit {
        spellings: &["å", "\\u00c5", "angstrom"], metres: 1e-10, reported_as: ("nm", 0.1)
    },
    KnownUnit { spellings: &["in", "inch", "inche"], metres: 0.0254, reported_as: ("in", 1.0) },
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
        let Some(&KnownUnit { metres, reported_as: (symbol, scale), .. }) =
            units[0].and_then(known_unit)
        else {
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
            spacing[axis] *= scale * own.map_or(1.0, |own| own.metres / metres);
        }
        Some(Calibration { spacing, unit: Some(symbol) })
    }
}

fn known_unit(name: &str) -> Option<&'static KnownUnit> {
    let name = name.to_lowercase();
    let singular = name.strip_suffix('s').filter(|word| word.len() > 2).unwrap_or(&name);
    UNITS.iter().find(|unit| unit.spellings.contains(&singular))
}
