//! A TIFF file of one page, as microscopes save them, through the reader of scans.

use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use super::{Opened, Picture, srgb};
use crate::raster::check_size;
use crate::scan::{self, Scan, Selection};
use crate::{Error, Result};

/// Reads a picture. Levels that are integers are taken as sRGB.
pub(super) fn read(path: &Path) -> Result<Opened> {
    let whole = scan::read(path)?;
    let (calibration, data_bar) = (whole.calibration().cloned(), whole.data_bar());
    let doubts = whole.diagnostics().iter().filter(|it| it.code() == "spacing_assumed");
    let calibration_doubts = doubts.filter(|_| calibration.is_some()).cloned().collect();
    let [width, height, pages] = whole.size();
    if pages > 1 {
        return Err(Error::in_file(
            path,
            Diagnostic::new("shape_mismatch", format!("a stack of {pages} pages is not a picture"))
                .remedy("save one of them alone"),
        ));
    }
    check_size(width, height).map_err(|fault| Error::in_file(path, fault))?;
    let channel = |channel| {
        scan::read_part(path, Selection { channel: Some(channel), ..Selection::default() }).ok()
    };
    let channels: Vec<Scan> =
        [3, 2, 1].into_iter().map(channel).collect::<Option<_>>().unwrap_or_else(|| vec![whole]);
    let [darkest, brightest] = channels
        .iter()
        .fold([0.0, 255.0], |[low, high], it| [it.range()[0].min(low), it.range()[1].max(high)]);
    // A detector often fills only 10 or 12 of a file's 16 bits.
    let (white, is_srgb) =
        ((brightest - darkest + 1.0).log2().ceil().exp2() - 1.0, channels[0].is_whole());
    let linear = |level: f32| {
        if is_srgb { srgb::to_linear((f64::from(level) - darkest) / white) } else { level }
    };
    let data = (0..width * height)
        .flat_map(|pixel| channels.iter().rev().map(move |it| linear(it.level(pixel))));
    let picture = Picture { width, height, channels: channels.len(), data: data.collect() };
    Ok(Opened { calibration, calibration_doubts, data_bar, ..Opened::new((picture, is_srgb)) })
}
