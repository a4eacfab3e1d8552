//! `msgeo-vk sample`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use msgeo_formats::{extension, npy, table};
use recon::{Samples, synthetic};

use crate::arguments::{self, SceneArguments, count};
use crate::failure::Result;
use crate::output;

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
    /// Where the points lie
    #[arg(long, value_enum, default_value_t = Layout::Ball)]
    layout: Layout,
    /// About how many
    #[arg(long, value_name = "N", default_value_t = 65_536, value_parser = count::<20_000_000>)]
    count: u32,
    /// Half the width of what they cover
    #[arg(long, default_value_t = 1.0, value_parser = arguments::positive)]
    radius: f64,
    /// Add Gaussian noise of this share of the values' spread
    #[arg(long, value_name = "SHARE", value_parser = arguments::positive)]
    noise: Option<f64>,
    /// Chooses the points and the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    /// Scattered in a ball
    Ball,
    /// On parallel slices, turned at random and shaken, as in the paper
    Slices,
    /// On a cubic grid
    Grid,
}

const SLICES: usize = 15;

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { output, radius, seed, .. } = arguments;
    output::check_one_of(output, &["npy", "csv"])?;
    let scene = arguments.scene.load_for(output)?;
    let count = f64::from(arguments.count);
    let points = match arguments.layout {
        Layout::Ball => synthetic::ball(count as usize, *radius, *seed),
        Layout::Slices => synthetic::slices(
            SLICES,
            (count / SLICES as f64).sqrt().ceil() as usize,
            *radius,
            *seed,
        ),
        Layout::Grid => synthetic::grid(count.cbrt().round() as usize, *radius),
    };
    let mut samples =
        Samples::of(&scene, arguments::field(&scene, arguments.field.as_deref())?, points)?;
    if let Some(share) = arguments.noise {
        synthetic::add_noise(&mut samples, share, *seed);
    }
    let rows =
        samples.points().iter().zip(samples.values()).map(|(&[x, y, z], &value)| [x, y, z, value]);
    if extension(output) == "csv" {
        return Ok(table::write_csv(output, &["x", "y", "z", "value"], rows.map(Vec::from))?);
    }
    Ok(npy::write_f64(output, &[rows.len(), 4], &rows.flatten().collect::<Vec<_>>())?)
}
