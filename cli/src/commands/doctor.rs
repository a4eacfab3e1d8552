//! `msgeo-vk doctor`.

use clap::Args;
use msgeo::{BenchmarkOptions, Error, ErrorKind, Result};

use crate::console;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Check a device against known answers and time it, in about a minute, for a bug report
    #[arg(long)]
    benchmark: bool,
    /// The device to benchmark: a part of its name, or its number [default: the best]
    #[arg(long, value_name = "NAME", requires = "benchmark")]
    device: Option<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    if arguments.benchmark {
        let options = options!(BenchmarkOptions { arguments => device });
        let report = msgeo::benchmark(&options, &Terminal::without_signals())?;
        console::print(&report)?;
        let failure =
            || Error::new(ErrorKind::Other, "the device did not pass; the report says where");
        return report.has_passed().then_some(()).ok_or_else(failure);
    }
    console::print(concat!("msgeo-vk ", env!("CARGO_PKG_VERSION"), "\n"))?;
    let diagnosis = msgeo::doctor();
    console::print(console::with_flags(&diagnosis.report))?;
    diagnosis.fault.map_or(Ok(()), Err)
}
