//! How experiments measure, and how they report.

use std::path::PathBuf;

use msgeo_benches::{Result, Studio, seconds_a_path};
use msgeo_formats::chart::Sheet;
use tracer_vk::Device;

/// Pixels along a side of a timed picture. A faster device gets more samples.
pub(crate) const TIMED_SIDE: u32 = 64;

pub(crate) struct Lab {
    pub(crate) device: Device,
    pub(crate) is_quick: bool,
    pub(crate) folder: PathBuf,
}

impl Lab {
    /// How often a time is taken, to keep the least.
    pub(crate) fn rounds(&self) -> u32 {
        if self.is_quick { 1 } else { 3 }
    }

    pub(crate) fn microseconds_a_path(&self, studios: &mut [Studio]) -> Result<Vec<f64>> {
        let seconds = if self.is_quick { 0.04 } else { 0.12 };
        let times = seconds_a_path(studios, TIMED_SIDE, self.rounds(), seconds)?;
        Ok(times.into_iter().map(|seconds| seconds * 1e6).collect())
    }

    pub(crate) fn save(&self, name: &str, sheet: &Sheet) -> Result<()> {
        Ok(sheet.write(&self.folder.join(format!("{name}.png")))?)
    }
}

pub(crate) fn print_table(header: &[impl AsRef<str>], rows: &[Vec<String>]) {
    let header: Vec<_> = header.iter().map(AsRef::as_ref).collect();
    println!("\n| {} |\n|{}", header.join(" | "), "---|".repeat(header.len()));
    for row in rows {
        println!("| {} |", row.join(" | "));
    }
}

pub(crate) fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}
