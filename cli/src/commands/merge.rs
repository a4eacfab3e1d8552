//! `msgeo-vk merge`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{MergeOptions, Result};

use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Every EXR that `render --shard` wrote for one picture
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    options: Flags<MergeOptions>,
}

pub(crate) fn run(Arguments { shards, options }: &Arguments) -> Result<()> {
    msgeo::merge(shards, &options.0, &Terminal::without_signals()).map(drop)
}
