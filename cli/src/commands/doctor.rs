//! `msgeo-vk doctor`.

use clap::Args;
use msgeo::{BenchmarkOptions, Diagnostic, Error, ErrorKind, Result};

use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Check a device against known answers and time it, in about a minute, for a bug report
    #[arg(long)]
    benchmark: bool,
    #[command(flatten)]
    options: Flags<BenchmarkOptions>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    if arguments.benchmark {
        let report = msgeo::benchmark(&arguments.options.0, &Terminal::without_signals())?;
        console::print(&report)?;
        let failure = Diagnostic::new("benchmark_failed", "the device did not pass")
            .remedy("the report says where");
        return report
            .has_passed()
            .then_some(())
            .ok_or(Error::from_diagnostic(ErrorKind::Other, failure));
    }
    console::print(concat!("msgeo-vk ", env!("CARGO_PKG_VERSION"), "\n"))?;
    let diagnosis = msgeo::doctor();
    console::print(console::with_flags(&diagnosis.text))?;
    diagnosis.fault.map_or(Ok(()), Err)
}
