//! `msgeo-vk simulate`.

use clap::Args;
use msgeo::{Result, SimulateOptions};

use crate::arguments::SubjectArguments;
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    subject: SubjectArguments,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    /// Show only the result, warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    options: Flags<SimulateOptions>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (subject, mut warnings) = arguments.subject.load()?;
    let simulated =
        msgeo::simulate(subject, &arguments.options.0, &Terminal::new(arguments.quiet))?;
    if arguments.json {
        warnings.extend_from_slice(&simulated.diagnostics);
        console::print_json(simulated.to_json(), &warnings)
    } else {
        console::print(simulated)
    }
}
