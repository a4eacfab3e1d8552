//! `msgeo-vk merge`.

use std::path::PathBuf;

use clap::Args;
use msgeo_scene::ToneMap;

use crate::arguments::DisplayArguments;
use crate::failure::Result;
use crate::picture::{Finish, FinishArguments};
use crate::stored::shard;
use crate::{console, output};

#[derive(Args)]
pub(crate) struct Arguments {
    /// Every EXR that `render --shard` wrote for one picture
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    /// The picture: .png (sRGB), .exr or .npy (linear)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    display: DisplayArguments,
    #[command(flatten)]
    finish: FinishArguments,
}

pub(crate) fn run(Arguments { shards, output, display, finish }: &Arguments) -> Result<()> {
    msgeo_formats::picture::check_output(output)?;
    shards.iter().try_for_each(|shard| output::check_is_not(output, shard))?;
    let finish = Finish::new(finish, output)?;
    let (shards, whole) = shard::merge(shards)?;
    let guides = if finish.needs_guides() { shard::merge_guides(&shards)? } else { None };
    if finish.needs_guides() && guides.is_none() {
        console::warn("these shards carry no albedo and normal, so only their colour is used");
    }
    let header = &shards[0].1;
    let tone_map: ToneMap = display.tone_map.unwrap_or(header.tone_map.parse().unwrap_or_default());
    finish.write(
        output,
        whole,
        guides.as_ref(),
        display.exposure.unwrap_or(header.exposure),
        tone_map,
    )?;
    console::say(format_args!(
        "Wrote {} from {} shards, {} spp in all",
        output.display(),
        shards.len(),
        header.spp
    ));
    Ok(())
}
