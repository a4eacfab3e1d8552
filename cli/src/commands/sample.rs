//! `msgeo-vk sample`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{Layout, Result, SampleOptions};

use crate::arguments::SceneArguments;
use crate::values::{self, count, word};

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Rows of x, y, z and the value: .npy or .csv
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The field to sample [default: the only one]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Where the points lie: scattered in a ball; on parallel slices, turned at random and shaken,
    /// as in the paper; or on a cubic grid
    #[arg(long, default_value_t, value_parser = word::<Layout>(Layout::WORDS))]
    layout: Layout,
    /// About how many
    #[arg(long, value_name = "N", default_value = "65536", value_parser = count::<20_000_000>)]
    count: Option<u32>,
    /// Half the width of what they cover
    #[arg(long, default_value = "1", value_parser = values::positive)]
    radius: Option<f64>,
    /// Add Gaussian noise of this share of the values' spread
    #[arg(long, value_name = "SHARE", value_parser = values::positive)]
    noise: Option<f64>,
    /// Chooses the points and the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let options = options!(SampleOptions { arguments => field layout count radius noise seed });
    msgeo::sample(&arguments.scene.load()?, &options.output(&arguments.output)).map(drop)
}
