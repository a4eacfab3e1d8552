//! `msgeo-vk sample`.

use clap::Args;
use msgeo::{Result, SampleOptions};

use crate::arguments::SceneArguments;
use crate::flags::Flags;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    #[command(flatten)]
    options: Flags<SampleOptions>,
}

pub(crate) fn run(Arguments { scene, options }: &Arguments) -> Result<()> {
    msgeo::sample(&scene.load()?, &options.0).map(drop)
}
