//! How a clear fill scatters light.

use crate::options::Options;
use crate::options::types::*;
use crate::{Error, Monitor, Optics, Progress, Result, Scene, Stage, output};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::atomic;
use std::io::Write;
use std::path::{Path, PathBuf};

options! {
    /// Which fill to measure, and where to write its medium.
    OpticsOptions {
        /// The object, counted from 1.
        #[default = "the only one with a fill"]
        #[option(value_name = "N")]
        object: Option<usize> = whole::<usize>(),
        /// Where to measure a graded fill, in the scene's coordinates.
        #[default = "its centre"]
        #[option(value_name = "X,Y,Z", allow_hyphen = true)]
        at: Option<[f64; 3]> = point(),
        /// The thickness of the slab.
        #[default = "the shortest side of the object's bounding box"]
        #[option(value_name = "LENGTH")]
        thickness: Option<f64> = positive().unchecked(),
        /// Also draw the curves, to a PNG.
        #[option(value_name = "OUT.png")]
        plot: Option<PathBuf> = path(),
        /// Also write the medium for Mitsuba 3, as XML.
        #[option(value_name = "OUT.xml")]
        mitsuba: Option<PathBuf> = path(),
        /// Also write the medium for pbrt-v4.
        #[option(value_name = "OUT.pbrt")]
        pbrt: Option<PathBuf> = path(),
    }
}

type Writer = fn(&Optics, &Path) -> msgeo_formats::Result<()>;

fn write_text(path: &Path, text: &str) -> msgeo_formats::Result<()> {
    atomic::write(path, |file| file.write_all(text.as_bytes()))
}

/// Measures a clear fill's free paths, absorption and phase function, and a slab of it.
pub fn optics(scene: &Scene, options: &OpticsOptions, monitor: &impl Monitor) -> Result<Optics> {
    options.check_ranges()?;
    let outputs: [(_, _, Writer); 3] = [
        (&options.plot, "png", Optics::write_plot),
        (&options.mitsuba, "xml", |optics, path| write_text(path, &optics.to_mitsuba())),
        (&options.pbrt, "pbrt", |optics, path| write_text(path, &optics.to_pbrt())),
    ];
    let outputs =
        outputs.iter().filter_map(|(path, ending, write)| Some((path.as_ref()?, ending, write)));
    for (path, ending, _) in outputs.clone() {
        output::check(path, ending)?;
        output::Outputs::new([path]).spare(scene.inputs())?;
    }
    let mut wanted = msgeo_optics::Options::default();
    (wanted.object, wanted.point, wanted.thickness) =
        (options.object, options.at, options.thickness);
    let watch = |share| {
        monitor.progress(Progress { stage: Stage::Measuring, share, loss: None }).is_continue()
    };
    let optics = Optics::measure_watched(scene, &wanted, &watch).map_err(|error| match error {
        msgeo_optics::Error::Stopped => Error::interrupted(),
        msgeo_optics::Error::Choice(path, objects) if options.object.is_some() => {
            let message = text!("{} names no object that has a fill", option("object"));
            let choices =
                format!("choose one of the objects that have one:\n  {}", objects.join("\n  "));
            Error::in_file(&path, Diagnostic::new("invalid_option", message).remedy(choices))
        }
        msgeo_optics::Error::Choice(..) => {
            Error::from(error).help(text!("give its number with {}", option("object")))
        }
        _ => error.into(),
    })?;
    optics.diagnostics.iter().for_each(|warning| monitor.diagnostic(warning));
    for (path, _, write) in outputs {
        write(&optics, path)?;
        monitor.status(&format!("wrote {}", path.display()));
    }
    Ok(optics)
}
