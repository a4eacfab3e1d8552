//! `msgeo-vk eval`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use msgeo_formats::{npy, table};
use msgeo_scene::{Quantity, Target};
use serde_json::json;

use crate::arguments::SceneArguments;
use crate::failure::Result;
use crate::{console, output};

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
    output::check(&arguments.output, "npy")?;
    output::check_is_not(&arguments.output, &arguments.points)?;
    let scene = arguments.scene.load_for(&arguments.output)?;
    let coordinates = table::read(&arguments.points, &["x", "y", "z"])?;

    let target = arguments.field.as_deref().map_or(Target::Solid, Target::Field);
    let quantity = if arguments.distance { Quantity::Distance } else { Quantity::Value };
    let start = Instant::now();
    let values = scene.evaluate(target, quantity, coordinates.as_chunks().0)?;
    let seconds = start.elapsed().as_secs_f64();
    npy::write_f64(&arguments.output, &[values.len()], &values)?;
    if arguments.json {
        console::print(json!({ "points": values.len(), "evaluate_seconds": seconds }))?;
    }
    Ok(())
}
