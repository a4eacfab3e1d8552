//! `optics`: how a clear fill scatters light.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use msgeo_formats::atomic;
use msgeo_optics::{Optics, Options};

use crate::arguments::{self, SceneArguments};
use crate::failure::Result;
use crate::{console, output};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The object, counted from 1 [default: the only one with a fill]
    #[arg(long, value_name = "N")]
    object: Option<usize>,
    /// Where to measure a graded fill, in the scene's coordinates [default: its centre]
    #[arg(long, value_name = "X,Y,Z", value_parser = arguments::point, allow_hyphen_values = true)]
    at: Option<[f64; 3]>,
    /// Of the slab [default: the shortest side of the object's box]
    #[arg(long, value_name = "LENGTH", value_parser = arguments::positive)]
    #[arg(allow_negative_numbers = true)]
    thickness: Option<f64>,
    /// Print one JSON object, with the curves, in place of the table
    #[arg(long)]
    json: bool,
    /// Also draw the curves
    #[arg(long, value_name = "OUT.png")]
    plot: Option<PathBuf>,
    /// Also write the medium for Mitsuba 3
    #[arg(long, value_name = "OUT.xml")]
    mitsuba: Option<PathBuf>,
    /// Also write the medium for pbrt-v4
    #[arg(long, value_name = "OUT.pbrt")]
    pbrt: Option<PathBuf>,
}

type Writer = fn(&Optics, &Path) -> msgeo_formats::Result<()>;

fn write_text(path: &Path, text: &str) -> msgeo_formats::Result<()> {
    atomic::write(path, |file| file.write_all(text.as_bytes()))
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let outputs: [(_, _, Writer); 3] = [
        (&arguments.plot, "png", Optics::write_plot),
        (&arguments.mitsuba, "xml", |optics, path| write_text(path, &optics.to_mitsuba())),
        (&arguments.pbrt, "pbrt", |optics, path| write_text(path, &optics.to_pbrt())),
    ];
    let outputs =
        outputs.iter().filter_map(|(path, ending, write)| Some((path.as_ref()?, ending, write)));
    let scene = arguments.scene.load()?;
    for (path, ending, _) in outputs.clone() {
        output::check(path, ending)?;
        output::check_is_not(path, scene.path())?;
        scene.files().iter().try_for_each(|file| output::check_is_not(path, file))?;
    }

    let mut options = Options::default();
    (options.object, options.point, options.thickness) =
        (arguments.object, arguments.at, arguments.thickness);
    let optics = Optics::measure(&scene, &options)?;
    optics.warnings.iter().for_each(console::warn);
    for (path, _, write) in outputs {
        write(&optics, path)?;
        console::say(format_args!("wrote {}", path.display()));
    }
    if arguments.json {
        console::print(optics.to_json())
    } else {
        console::print(optics.to_string().trim_end())
    }
}
