//! How a clear fill scatters light.

use crate::{Error, Monitor, Optics, Progress, Result, Scene, Stage, output};
use msgeo_formats::atomic;
use std::io::Write;
use std::path::{Path, PathBuf};

options! {
    /// Which fill to measure, and where to write its medium.
    OpticsOptions {
        /// The object, counted from 1; by default the only one with a fill.
        object: usize,
        /// Where to measure a graded fill, in the scene's coordinates; by default its centre.
        at: [f64; 3],
        /// Of the slab; by default the shortest side of the object's box.
        thickness: f64,
    } (
        /// Also draws the curves, to a PNG.
        plot: PathBuf,
        /// Also writes the medium for Mitsuba 3, as XML.
        mitsuba: PathBuf,
        /// Also writes the medium for pbrt-v4.
        pbrt: PathBuf,
    ) []
}

type Writer = fn(&Optics, &Path) -> msgeo_formats::Result<()>;

fn write_text(path: &Path, text: &str) -> msgeo_formats::Result<()> {
    atomic::write(path, |file| file.write_all(text.as_bytes()))
}

/// Measures a clear fill's free paths, absorption and phase function, and a slab of it.
pub fn optics(scene: &Scene, options: &OpticsOptions, monitor: &impl Monitor) -> Result<Optics> {
    let outputs: [(_, _, Writer); 3] = [
        (&options.plot, "png", Optics::write_plot),
        (&options.mitsuba, "xml", |optics, path| write_text(path, &optics.to_mitsuba())),
        (&options.pbrt, "pbrt", |optics, path| write_text(path, &optics.to_pbrt())),
    ];
    let outputs =
        outputs.iter().filter_map(|(path, ending, write)| Some((path.as_ref()?, ending, write)));
    for (path, ending, _) in outputs.clone() {
        output::check(path, ending)?;
        output::check_spares(path, scene)?;
    }
    let mut wanted = msgeo_optics::Options::default();
    (wanted.object, wanted.point, wanted.thickness) =
        (options.object, options.at, options.thickness);
    let watch = |share| {
        monitor.progress(Progress { stage: Stage::Measuring, share, loss: None }).is_continue()
    };
    let optics = Optics::measure_watched(scene, &wanted, &watch).map_err(|error| match error {
        msgeo_optics::Error::Stopped => Error::interrupted(),
        msgeo_optics::Error::Choice(..) => {
            Error::from(error).with_help("give its number with the `object` option")
        }
        _ => error.into(),
    })?;
    optics.warnings.iter().for_each(|warning| monitor.warning(warning));
    for (path, _, write) in outputs {
        write(&optics, path)?;
        monitor.status(&format!("wrote {}", path.display()));
    }
    Ok(optics)
}
