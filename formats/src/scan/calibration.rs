//! What ImageJ and OME write in a TIFF file's description: voxel size, unit and layout.

use crate::error::{Parsed, quoted};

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
    (&["um", "µm", "μm", "\\u00b5m", "micron", "micrometer", "micrometre"], "um", 1e-6, 1.0),
    (&["nm", "nanometer", "nanometre"], "nm", 1e-9, 1.0),
    (&["å", "\\u00c5", "angstrom"], "nm", 1e-10, 0.1),
    (&["in", "inch", "inche"], "in", 0.0254, 1.0),
];

/// The text of the ImageDescription tag.
pub(super) struct Description(pub(super) String);

impl Description {
    pub(super) fn is_imagej(&self) -> bool {
        self.0.starts_with("ImageJ=")
    }

    /// The number of slices in a file that tifffile wrote with only its first page listed.
    pub(super) fn unlisted_slices(&self) -> Option<usize> {
        let shape = self.0.strip_prefix(r#"{"shape": ["#)?;
        shape.contains(r#""truncated": true"#).then(|| shape.split(',').next()?.parse().ok())?
    }

    fn value(&self, key: &str) -> Option<&str> {
        if self.is_imagej() {
            let mut lines = self.0.lines();
            return lines.find_map(|line| Some(line.strip_prefix(key)?.strip_prefix('=')?.trim()));
        }
        let (_, pixels) = self.0.split_once("<Pixels")?;
        Some(pixels.split_once(&format!(" {key}=\""))?.1.split_once('"')?.0)
    }

    fn length(&self, key: &str) -> Option<f64> {
        // A stack that was scanned downwards has a negative spacing.
        self.value(key)?.parse().ok().map(f64::abs).filter(|length| length.is_normal())
    }

    /// How many slices the file should hold, if it says. Refuses more than three dimensions.
    pub(super) fn slice_count(&self) -> Parsed<Option<usize>> {
        let keys = if self.is_imagej() {
            ["channels", "slices", "frames"]
        } else {
            ["SizeC", "SizeZ", "SizeT"]
        };
        let count = |key| self.value(key).and_then(|count| count.parse::<usize>().ok());
        let counts @ [channels, slices, frames] = keys.map(|key| count(key).unwrap_or(1));
        // A lone axis is depth under any name: tifffile calls it channels unless told otherwise.
        if counts.iter().filter(|&&count| count > 1).count() > 1 {
            return Err(format!(
                "this hyperstack has {channels} channels, {slices} slices and {frames} frames; \
                 save one channel of one frame"
            ));
        }
        Ok(count("images").or(count("SizeZ").filter(|&slices| slices > 1)))
    }

    /// `pixel` is the width and height that the resolution tags give.
    pub(super) fn calibration(
        &self,
        pixel: [Option<f64>; 2],
        is_stack: bool,
        notes: &mut Vec<String>,
    ) -> Option<Calibration> {
        let (sides, units) = if self.is_imagej() {
            // ImageJ leaves out a spacing of 1.
            let depth = self.length("spacing").or(is_stack.then_some(1.0));
            (
                [pixel[0].or(Some(1.0)), pixel[1], depth],
                ["unit", "yunit", "zunit"].map(|key| self.value(key)),
            )
        } else {
            let keys = ["X", "Y", "Z"].map(|axis| format!("PhysicalSize{axis}"));
            let unit = |key| self.value(&format!("{key}Unit")).or(Some("um"));
            (keys.each_ref().map(|key| self.length(key)), keys.each_ref().map(unit))
        };
        let width = sides[0]?;
        let mut spacing = sides.map(|side| side.unwrap_or(width));
        let Some((symbol, metres, scale)) = units[0].and_then(known_unit) else {
            if let Some(name) = units[0].filter(|name| !name.starts_with("pixel")) {
                notes.push(format!(
                    "the unit {} is not known; give the `unit` option",
                    quoted(name)
                ));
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
