//! `msgeo-vk export`.

use std::path::PathBuf;

use clap::Args;
use msgeo_formats::table;

use crate::arguments::SceneArguments;
use crate::failure::Result;
use crate::{console, output};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The .csv file for the particles that reach into their objects
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    output::check(&arguments.output, "csv")?;
    let scene = arguments.scene.load_for(&arguments.output)?;
    let listing = scene.particles()?;
    let mut count = 0_u64;
    table::write_csv(&arguments.output, listing.header(), listing.rows().inspect(|_| count += 1))?;
    let noun = if count == 1 { "particle" } else { "particles" };
    console::say(format_args!("Wrote {count} {noun} to {}", arguments.output.display()));
    Ok(())
}
