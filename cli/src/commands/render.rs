//! `msgeo-vk render`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use msgeo::{RenderOptions, Result};

use crate::arguments::SceneOrScanArguments;
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
#[command(after_help = "What is not given here comes from the scene file.")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneOrScanArguments,
    /// The picture: .png (sRGB), .exr or .npy (linear)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    pub(crate) options: Flags<RenderOptions>,
    /// Print the settings, times and counts as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let mut options = arguments.options.0.clone();
    let began = Instant::now();
    let scene = arguments.scene.load(arguments.quiet, false)?;
    let loading = began.elapsed();
    // Loading may have packed particles. Later frames must not pay for that too.
    if !options.turntable && options.zoom.is_none() {
        options.time_limit = options.time_limit.map(|limit| limit.saturating_sub(loading));
    }
    let mut report =
        msgeo::render_to(&scene, &arguments.output, &options, &Terminal::new(arguments.quiet))?;
    report.prepare_seconds += loading.as_secs_f64();
    let warnings = [scene.diagnostics(), &report.diagnostics].concat();
    if arguments.json { console::print_json(report.to_json(), &warnings) } else { Ok(()) }
}
