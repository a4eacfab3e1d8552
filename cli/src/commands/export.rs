//! `msgeo-vk export`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{ExportOptions, LabelKind, Phase, Result};

use crate::arguments::SceneArguments;
use crate::console;
use crate::terminal::Terminal;
use crate::values::{positive, word};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// A mesh (.stl, .3mf, .ply, .obj), voxels (.tif, .npy, .vti), a folder of slices (.png), or
    /// the particles that reach into their objects (.csv)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// A voxel's side, in the scene's unit [default: one that resolves the thinnest wall]
    #[arg(long, value_name = "SIZE", value_parser = positive, allow_negative_numbers = true)]
    voxel: Option<f64>,
    /// The scene's solid, which is each host minus its fill or else the fill; or the fills,
    /// clipped to their objects [default: host]
    #[arg(long, value_parser = word::<Phase>(Phase::WORDS))]
    phase: Option<Phase>,
    /// Use fewer triangles, moving the surface by at most this length
    #[arg(long, value_name = "TOLERANCE", value_parser = positive, allow_negative_numbers = true)]
    simplify: Option<f64>,
    /// Number voxels by material or by particle; for a 3MF, also give fills within a host a body
    #[arg(long, value_name = "BY", value_parser = word::<LabelKind>(LabelKind::WORDS))]
    labels: Option<LabelKind>,
    /// Leave out the pieces that are under a hundredth of the largest
    #[arg(long)]
    drop_crumbs: bool,
    /// Leave a mesh's sharp edges bevelled, which is quicker
    #[arg(long)]
    bevel: bool,
    /// Print a report as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (scene, options) = (
        arguments.scene.load()?,
        options!(ExportOptions { arguments => voxel phase simplify labels drop_crumbs bevel }),
    );
    let exported =
        msgeo::export(&scene, &arguments.output, &options, &Terminal::new(arguments.quiet))?;
    if arguments.json { console::print_json(exported.to_json()) } else { Ok(()) }
}
