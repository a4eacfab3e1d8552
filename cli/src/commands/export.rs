//! `msgeo-vk export`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{ExportOptions, Result};

use crate::arguments::SceneOrScanArguments;
use crate::console;
use crate::flags::{Flags, WITHOUT_VOXEL};
use crate::terminal::Terminal;

#[derive(Args)]
#[command(mut_arg("voxel", |flag| flag.help_heading(None::<&str>).help(
    "For a scene, the side of the voxels that sample it [default: one that resolves the thinnest \
     wall]; for a scan, the size of its own"
)))]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneOrScanArguments,
    /// A mesh (.stl, .3mf, .ply, .obj), voxels (.tif, .npy, .vti), a folder of slices (.png), or
    /// the particles that reach into their objects (.csv)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    options: Flags<ExportOptions, WITHOUT_VOXEL>,
    /// Print a report as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (scene, mut options) =
        (arguments.scene.load(arguments.quiet, true)?, arguments.options.0.clone());
    // A scan is sampled on its own voxels, whose size the same flag gives.
    options.voxel = arguments
        .scene
        .scan
        .0
        .scan
        .voxel
        .filter(|_| !arguments.scene.is_scan())
        .map(|[side, ..]| side);
    let exported =
        msgeo::export(&scene, &arguments.output, &options, &Terminal::new(arguments.quiet))?;
    if arguments.json {
        console::print_json(exported.to_json(), &exported.diagnostics)
    } else {
        Ok(())
    }
}
