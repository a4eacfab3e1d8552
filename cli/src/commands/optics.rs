//! `msgeo-vk optics`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{OpticsOptions, Result};

use crate::arguments::SceneArguments;
use crate::terminal::Terminal;
use crate::{console, values};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The object, counted from 1 [default: the only one with a fill]
    #[arg(long, value_name = "N")]
    object: Option<usize>,
    /// Where to measure a graded fill, in the scene's coordinates [default: its centre]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true)]
    at: Option<[f64; 3]>,
    /// Of the slab [default: the shortest side of the object's box]
    #[arg(long, value_name = "LENGTH", value_parser = values::positive)]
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

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let options = options!(OpticsOptions { arguments => object at thickness plot mitsuba pbrt });
    let optics = msgeo::optics(&arguments.scene.load()?, &options, &Terminal::without_signals())?;
    if arguments.json {
        console::print(optics.to_json())
    } else {
        console::print(optics.to_string().trim_end())
    }
}
