//! Compiles scenes for both back ends on RADV, and prints their registers and spills.
//! `scripts/radv-registers` runs it on RADV's null device.

use msgeo_scene::Scene;
use rayon::prelude::*;
use sdf_gpu::{Backend, Package};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// For each back end, the most over the pipeline's programs.
const COLUMNS: [&str; 4] = ["VGPRs", "Spilled VGPRs", "Spilled SGPRs", "Scratch size"];

fn row(path: &Path) -> Result<String, Box<dyn Error + Send + Sync>> {
    let scene = Scene::load(path)?;
    let mut row = format!("| {} |", path.file_stem().unwrap_or_default().display());
    for backend in [Backend::Compute, Backend::RayTracing] {
        let package = Package::new(&scene, &scene.camera(1.0), backend, scene.settings().stepping)?;
        let report = tracer_vk::compiler_report(&package, backend)?;
        for column in COLUMNS {
            let found = report.iter().flat_map(|it| &it.statistics).filter(|it| it.0 == column);
            let most = found.map(|it| it.1).reduce(f64::max);
            row += &format!(" {} |", most.ok_or(format!("the driver does not report {column}"))?);
        }
    }
    Ok(row)
}

fn main() -> ExitCode {
    let paths = Vec::from_iter(std::env::args_os().skip(1).map(PathBuf::from));
    let rows: Vec<_> = paths.par_iter().with_max_len(1).map(|path| row(path)).collect();
    let columns = COLUMNS.join(" | ");
    println!(
        "| Scene | `compute`: {columns} | `rt`: {columns} |\n{}|",
        "|---".repeat(1 + 2 * COLUMNS.len())
    );
    for (path, row) in paths.iter().zip(&rows) {
        match row {
            Ok(row) => println!("{row}"),
            Err(error) => eprintln!("error: {}: {error}", path.display()),
        }
    }
    if rows.iter().all(Result::is_ok) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
