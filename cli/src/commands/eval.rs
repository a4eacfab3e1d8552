//! `msgeo-vk eval`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{Quantity, Result, Target};
use serde_json::json;

use crate::arguments::SceneArguments;
use crate::console;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// N × 3 coordinates: .npy, or a .csv with columns x, y and z
    #[arg(long, value_name = "IN")]
    points: PathBuf,
    /// The .npy file for the N values, which are negative inside
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Evaluate this field, in its own coordinates, in place of the scene's solid
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Write the safe distance, which never exceeds the distance to the surface
    #[arg(long)]
    distance: bool,
    /// Print the number of points, and the time to evaluate them, as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { scene, points, output, field, .. } = arguments;
    let target = field.as_deref().map_or(Target::Solid, Target::Field);
    let quantity = if arguments.distance { Quantity::Distance } else { Quantity::Value };
    let done = msgeo::evaluate_file(&scene.load()?, target, quantity, points, output)?;
    if arguments.json {
        console::print(json!({ "points": done.points, "evaluate_seconds": done.seconds }))?;
    }
    Ok(())
}
