//! Units of length, as files spell them.

/// A unit of length that a file may name.
#[derive(Debug, PartialEq)]
pub(crate) struct LengthUnit {
    /// In lower case and in the singular, with its symbol first.
    pub(crate) spellings: &'static [&'static str],
    pub(crate) metres: f64,
}

const fn unit(metres: f64, spellings: &'static [&'static str]) -> LengthUnit {
    LengthUnit { spellings, metres }
}

pub(crate) const UNITS: [LengthUnit; 11] = [
    unit(1e3, &["km", "kilometer", "kilometre"]),
    unit(1.0, &["m", "meter", "metre"]),
    unit(0.1, &["dm", "decimeter", "decimetre"]),
    unit(1e-2, &["cm", "centimeter", "centimetre"]),
    unit(1e-3, &["mm", "millimeter", "millimetre"]),
    unit(
        1e-6,
        &["um", "µm", "μm", "\\u00b5m", "\\u03bcm", "mum", "micron", "micrometer", "micrometre"],
    ),
    unit(1e-9, &["nm", "nanometer", "nanometre"]),
    unit(1e-10, &["å", "\\u00c5", "angstrom", "ångström"]),
    unit(1e-12, &["pm", "picometer", "picometre"]),
    unit(0.0254, &["in", "inch", "inche"]),
    unit(0.3048, &["ft", "foot", "feet"]),
];

/// What files call a length that has not been calibrated.
pub(crate) const UNCALIBRATED: [&str; 8] =
    ["px", "pix", "pixel", "pixels", "vx", "vox", "voxel", "voxels"];

impl LengthUnit {
    /// In any case, singular or plural.
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        let name = name.trim().to_lowercase();
        let singular = name.strip_suffix('s').filter(|word| word.len() > 2).unwrap_or(&name);
        UNITS.iter().find(|unit| unit.spellings.contains(&singular))
    }

    pub(crate) fn symbol(&self) -> &'static str {
        self.spellings[0]
    }
}

/// The symbol of a unit that is `metres` long. Files hold these words, and never a user's own.
pub(crate) fn symbol(metres: f64) -> &'static str {
    [("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9), ("inch", 0.0254)]
        .into_iter()
        .find(|unit| (metres / unit.1 - 1.0).abs() < 1e-9)
        .map_or("unit", |unit| unit.0)
}
