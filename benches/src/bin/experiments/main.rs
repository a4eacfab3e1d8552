//! Reproduces the paper's experiments on the device at hand.

mod depth;
mod fibres;
mod lab;
mod particles;
mod stepping;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use msgeo_benches::Result;
use tracer_vk::{Backend, Device};

use lab::Lab;

type Experiment = fn(&Lab) -> Result<()>;

const OTHER_EXPERIMENTS: [(&str, Experiment); 3] =
    [("fibres", fibres::run), ("depth", depth::run), ("particles", particles::run)];

/// Prints the paper's experiments as Markdown tables, and writes their plots.
#[derive(Parser)]
struct Arguments {
    /// Use few rays and time once: a check that it runs, too rough to quote
    #[arg(long)]
    quick: bool,
    /// By default, the one that `msgeo-vk render` would choose
    #[arg(long, value_parser = ["rt", "compute"])]
    backend: Option<String>,
    /// Run one experiment, or `stepping` on one scene; may be repeated
    #[arg(long, value_name = "NAME", value_parser = names())]
    only: Vec<String>,
    /// The folder for plots
    #[arg(short, long, value_name = "FOLDER", default_value = "target/experiments")]
    output: PathBuf,
}

fn names() -> PossibleValuesParser {
    let scenes = stepping::SCENES.map(|scene| scene.0);
    let others = OTHER_EXPERIMENTS.map(|experiment| experiment.0);
    PossibleValuesParser::new([&["stepping"], &others[..], &scenes].concat())
}

fn run(Arguments { quick, backend, only, output }: Arguments) -> Result<()> {
    let start = Instant::now();
    std::fs::create_dir_all(&output)
        .map_err(|error| format!("cannot create {}: {error}", output.display()))?;
    let backend =
        backend.map(|name| if name == "rt" { Backend::RayTracing } else { Backend::Compute });
    let lab = Lab { device: Device::open(None, backend)?, is_quick: quick, folder: output };
    let backend = if lab.device.backend() == Backend::RayTracing { "rt" } else { "compute" };
    let cores = std::thread::available_parallelism()?;
    let caveat = if quick { " This quick run is too rough to quote." } else { "" };
    println!("On {}, back end `{backend}`, with {cores} cores.{caveat}", lab.device.name());

    let is_wanted = |name: &str| only.is_empty() || only.iter().any(|wanted| wanted == name);
    let mut scenes = stepping::SCENES.to_vec();
    scenes.retain(|scene| is_wanted("stepping") || is_wanted(scene.0));
    if !scenes.is_empty() {
        stepping::run(&lab, &scenes)?;
    }
    for (name, experiment) in OTHER_EXPERIMENTS {
        if is_wanted(name) {
            experiment(&lab)?;
        }
    }
    eprintln!(
        "\nTook {:.0} s. Plots are in {}.",
        start.elapsed().as_secs_f64(),
        lab.folder.display()
    );
    Ok(())
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
