//! `msgeo-vk measure`.

use clap::Args;
use msgeo::{MeasureOptions, Result};

use crate::arguments::SubjectArguments;
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    subject: SubjectArguments,
    /// Print one JSON object, with the curves, in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Flags<MeasureOptions>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (subject, mut warnings) = arguments.subject.load()?;
    let measured = msgeo::measure(subject, &arguments.options.0, &Terminal::without_signals())?;
    if arguments.json {
        warnings.extend_from_slice(&measured.diagnostics);
        console::print_json(measured.to_json(), &warnings)
    } else {
        console::print(measured)
    }
}
