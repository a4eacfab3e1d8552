//! `msgeo-vk export`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{ExportOptions, Result};

use crate::arguments::SceneArguments;
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// A mesh (.stl, .3mf, .ply, .obj), voxels (.tif, .npy, .vti), a folder of slices (.png), or
    /// the particles that reach into their objects (.csv)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    options: Flags<ExportOptions>,
    /// Print a report as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (scene, Flags(options)) = (arguments.scene.load()?, &arguments.options);
    let exported =
        msgeo::export(&scene, &arguments.output, options, &Terminal::new(arguments.quiet))?;
    if arguments.json {
        console::print_json(exported.to_json(), &exported.diagnostics)
    } else {
        Ok(())
    }
}
