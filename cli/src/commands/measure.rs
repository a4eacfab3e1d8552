//! `msgeo-vk measure`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{Error, ErrorKind, MeasureOptions, Result, Statistic, Subject};

use crate::arguments::{Overrides, ScanArguments};
use crate::console;
use crate::terminal::Terminal;
use crate::values::by_name;

#[derive(Args)]
pub(crate) struct Arguments {
    /// A scene (.toml), or a scan: TIFF, NRRD, MetaImage, NIfTI, VTI, NumPy, a picture, raw voxels
    /// or a folder of numbered slices
    #[arg(value_name = "SCENE|SCAN")]
    input: PathBuf,
    /// Print one JSON object, with the curves, in place of the table
    #[arg(long)]
    json: bool,
    /// Measure only some of: porosity, surface, correlation, chords, sizes, pieces
    #[arg(long, value_name = "NAME,...", value_parser = by_name::<Statistic>, value_delimiter = ',')]
    only: Vec<Statistic>,
    /// Also draw a slice and the curves; for a scan, with its histogram, mask and threshold
    #[arg(long, value_name = "OUT.png")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten, next_help_heading = "Reading a scan")]
    scan: ScanArguments,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { input, overrides, .. } = arguments;
    let subject = if input.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
        Subject::Scene(overrides.load(input)?)
    } else if overrides.is_empty() {
        input.into()
    } else {
        let message = format!("{}: --set means nothing for a scan; leave it out", input.display());
        return Err(Error::new(ErrorKind::Input, message));
    };
    let options =
        options!(MeasureOptions { arguments => plot only }).scan(arguments.scan.options());
    let measured = msgeo::measure(subject, &options, &Terminal::without_signals())?;
    if arguments.json { console::print_json(measured.to_json()) } else { console::print(measured) }
}
