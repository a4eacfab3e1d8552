//! `msgeo-vk optics`.

use clap::Args;
use msgeo::{OpticsOptions, Result};

use crate::arguments::SceneArguments;
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    #[command(flatten)]
    options: Flags<OpticsOptions>,
    /// Print one JSON object, with the curves, in place of the table
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Flags(options) = &arguments.options;
    let scene = arguments.scene.load()?;
    let optics = msgeo::optics(&scene, options, &Terminal::without_signals())?;
    if arguments.json {
        console::print_json(optics.to_json(), &[scene.diagnostics(), &optics.diagnostics].concat())
    } else {
        console::print(optics.to_string().trim_end())
    }
}
