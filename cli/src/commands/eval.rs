//! `msgeo-vk eval`.

use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;
use msgeo::{Columns, Diagnostic, Monitor, Quantity, Result, Target};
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
    /// The titles of the columns, if the header leaves them unclear
    #[arg(long, value_name = "x=TITLE,...")]
    columns: Option<Columns>,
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
    let (scene, columns) = (scene.load()?, arguments.columns.clone().unwrap_or_default());
    let warnings = Warnings(scene.diagnostics().to_vec().into());
    let done =
        msgeo::evaluate_table(&scene, (target, quantity), (points, &columns), output, &warnings)?;
    if arguments.json {
        let report = json!({ "points": done.points, "evaluate_seconds": done.seconds });
        console::print_json(report, &warnings.0.into_inner().unwrap_or_default())?;
    }
    Ok(())
}

/// Shows each warning, and keeps it for the report.
struct Warnings(Mutex<Vec<Diagnostic>>);

impl Monitor for Warnings {
    fn diagnostic(&self, warning: &Diagnostic) {
        console::warn(warning);
        let _ = self.0.lock().map(|mut kept| kept.push(warning.clone()));
    }
}
