//! `msgeo-vk merge`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{MergeOptions, Result};

use crate::arguments::DisplayArguments;
use crate::terminal::Terminal;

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
    let options = options!(MergeOptions { display => exposure tone_map denoise layers });
    msgeo::merge(shards, &options.output(output), &Terminal::without_signals()).map(drop)
}
