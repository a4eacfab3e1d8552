//! `msgeo-vk merge`.

use std::path::PathBuf;

use clap::Args;
use msgeo_scene::ToneMap;

use crate::arguments::DisplayArguments;
use crate::failure::Result;
use crate::stored::shard;
use crate::{console, output, picture};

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
}

pub(crate) fn run(Arguments { shards, output, display }: &Arguments) -> Result<()> {
    msgeo_formats::picture::check_output(output)?;
    shards.iter().try_for_each(|shard| output::check_is_not(output, shard))?;
    let (header, mut whole) = shard::merge(shards)?;
    if picture::is_for_display(output) {
        let tone_map: ToneMap =
            display.tone_map.unwrap_or(header.tone_map.parse().unwrap_or_default());
        let exposure = display.exposure.unwrap_or(header.exposure);
        whole
            .data
            .as_chunks_mut()
            .0
            .iter_mut()
            .for_each(|pixel| *pixel = tone_map.apply(*pixel, exposure));
    }
    msgeo_formats::picture::write(output, &whole)?;
    console::say(format_args!(
        "Wrote {} from {} shards, {} spp in all",
        output.display(),
        shards.len(),
        header.spp
    ));
    Ok(())
}
