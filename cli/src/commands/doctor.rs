//! `msgeo-vk doctor`.

use clap::Args;
use msgeo::Result;

use crate::console;

#[derive(Args)]
pub(crate) struct Arguments {}

pub(crate) fn run(_: &Arguments) -> Result<()> {
    console::print(concat!("msgeo-vk ", env!("CARGO_PKG_VERSION"), "\n"))?;
    let diagnosis = msgeo::doctor();
    console::print(console::with_flags(&diagnosis.report))?;
    diagnosis.fault.map_or(Ok(()), Err)
}
