//! `msgeo-vk check`.

use clap::Args;
use msgeo::{Overview, Result};

use crate::arguments::SceneArguments;
use crate::console;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Print the bounds, parameters, fields and settings as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let scene = arguments.scene.load()?;
    if arguments.json {
        return console::print_json(Overview(&scene).to_json(), scene.diagnostics());
    }
    console::print(format_args!(
        "{} is a valid scene.\n{}",
        scene.path().display(),
        Overview(&scene)
    ))
}
