//! The arguments that say how to read a scan, and its division into solid and pores.

use std::path::Path;

use clap::{Args, ValueEnum};
use msgeo_formats::Error;
use msgeo_formats::scan::{self, RawType, Scan};
use msgeo_scene::Unit;
use msgeo_solid::Volume;

use crate::arguments::{by_name, count, number, positive};
use crate::console::{self, brief};
use crate::failure::Result;

#[derive(Args)]
pub(crate) struct ScanArguments {
    /// A voxel's side, or its three sides [default: the scan's own, or else 1]
    #[arg(long, value_name = "SIZE|X,Y,Z", value_parser = spacing)]
    pub(crate) voxel: Option<[f64; 3]>,
    /// The unit of a scan's lengths: m, cm, mm, um, nm or in [default: the scan's own]
    #[arg(long, value_name = "UNIT", value_parser = by_name::<Unit>)]
    unit: Option<Unit>,
    /// Grey levels above this are bright [default: Otsu's threshold]
    #[arg(long, value_name = "LEVEL", value_parser = number, allow_negative_numbers = true)]
    threshold: Option<f64>,
    /// Which voxels of a scan are solid [default: bright]
    #[arg(long, value_enum)]
    solid: Option<Shade>,
    /// Read the scan as raw voxels: this many along x, y and z, with x varying fastest
    #[arg(long, value_name = "X,Y,Z", value_parser = shape)]
    shape: Option<[usize; 3]>,
    /// The type of raw voxels: u8, u16, i16, f32 and so on, or u16be for big-endian [default: u8]
    #[arg(long = "type", value_name = "TYPE", value_parser = by_name::<RawType>, requires = "shape")]
    voxel_type: Option<RawType>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Shade {
    Bright,
    Dark,
}

pub(crate) struct LoadedScan {
    pub(crate) volume: Volume,
    /// None if neither the file nor a flag names one.
    pub(crate) unit: Option<Unit>,
    pub(crate) threshold: f64,
    pub(crate) solid_is_bright: bool,
}

impl ScanArguments {
    /// Reads and thresholds a scan, and says what was taken.
    pub(crate) fn load(&self, path: &Path) -> Result<LoadedScan> {
        let scan = match self.shape {
            Some(size) => scan::read_raw(path, size, self.voxel_type.unwrap_or_default())?,
            None => scan::read(path)?,
        };
        for note in scan.notes() {
            console::warn(format_args!("{}: {note}", path.display()));
        }
        let [darkest, brightest] = scan.range();
        let threshold = self.threshold.unwrap_or_else(|| scan.otsu_threshold());
        if !(darkest..brightest).contains(&threshold) {
            let [threshold, darkest, brightest] = [threshold, darkest, brightest].map(brief);
            let message = format!(
                "a threshold of {threshold} leaves only one phase; give a --threshold between the \
                 scan's levels, {darkest} and {brightest}"
            );
            return Err(Error::input(path, message).into());
        }
        let solid_is_bright = self.solid != Some(Shade::Dark);
        let (spacing, unit) = self.voxel_size(&scan);
        let volume = Volume::new(scan.size(), spacing, scan.segment(threshold, solid_is_bright))
            .map_err(|error| Error::input(path, error.to_string()))?;
        let loaded = LoadedScan { volume, unit, threshold, solid_is_bright };
        self.announce(path, &loaded);
        Ok(loaded)
    }

    /// The first flag given that means nothing for a scene.
    pub(crate) fn flag_only_for_scans(&self) -> Option<&'static str> {
        let flags = [
            ("--unit", self.unit.is_some()),
            ("--threshold", self.threshold.is_some()),
            ("--solid", self.solid.is_some()),
            ("--shape", self.shape.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    fn voxel_size(&self, scan: &Scan) -> ([f64; 3], Option<Unit>) {
        let own = scan.calibration();
        let own_unit: Option<Unit> = own.and_then(|own| own.unit?.parse().ok());
        let scale = own_unit.zip(self.unit).map_or(1.0, |(from, to)| from.metres() / to.metres());
        let own_spacing = own.map_or([1.0; 3], |own| own.spacing.map(|side| side * scale));
        (self.voxel.unwrap_or(own_spacing), self.unit.or(own_unit))
    }

    fn announce(&self, path: &Path, scan: &LoadedScan) {
        let [x, y, z] = scan.volume.size();
        let sides = scan.volume.spacing().map(brief).join(" × ");
        let unit = scan.unit.map_or("(no unit; see --voxel and --unit)", Unit::name);
        console::say(format_args!("{}: {x} × {y} × {z} voxels of {sides} {unit}", path.display()));
        let voxels = scan.volume.voxels();
        let solid = voxels.iter().filter(|&&voxel| voxel != 0).count();
        console::say(format_args!(
            "solid is {} {} threshold of {}: {:.1} % of the voxels (see --solid and --threshold)",
            if scan.solid_is_bright { "bright, above" } else { "dark, up to" },
            if self.threshold.is_some() { "the given" } else { "Otsu's" },
            brief(scan.threshold),
            100.0 * solid as f64 / voxels.len() as f64
        ));
    }
}

fn parts(text: &str) -> Vec<&str> {
    text.split([',', 'x', 'X', '×']).collect()
}

fn spacing(text: &str) -> std::result::Result<[f64; 3], String> {
    match parts(text)[..] {
        [side] => Ok([positive(side)?; 3]),
        [x, y, z] => Ok([positive(x)?, positive(y)?, positive(z)?]),
        _ => Err("give one size, like 0.5, or three, like 0.5,0.5,2".into()),
    }
}

fn shape(text: &str) -> std::result::Result<[usize; 3], String> {
    let side = |text| count::<{ scan::MAX_SIDE as u32 }>(text).map(|side| side as usize);
    match parts(text)[..] {
        [x, y] => Ok([side(x)?, side(y)?, 1]),
        [x, y, z] => Ok([side(x)?, side(y)?, side(z)?]),
        _ => Err("give the voxels along x, y and z, like 512,512,200".into()),
    }
}
