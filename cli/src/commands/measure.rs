//! `msgeo-vk measure`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{Diagnostic, Error, ErrorKind, MeasureOptions, Result, Subject};

use crate::arguments::Overrides;
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct Arguments {
    /// A scene (.toml), or a scan: TIFF, DICOM, NRRD, MetaImage, NIfTI, MRC, Amira, VTK, NumPy, a
    /// picture, raw voxels or a folder of slices
    #[arg(value_name = "SCENE|SCAN")]
    input: PathBuf,
    /// Print one JSON object, with the curves, in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Flags<MeasureOptions>,
    #[command(flatten)]
    overrides: Overrides,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { input, overrides, .. } = arguments;
    let mut warnings = Vec::new();
    let subject = if input.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
        let scene = overrides.load(input)?;
        warnings.extend_from_slice(scene.diagnostics());
        Subject::Scene(scene)
    } else if overrides.is_empty() {
        input.into()
    } else {
        let error = Diagnostic::new("inapplicable_option", "--set means nothing for a scan")
            .remedy("leave it out");
        return Err(Error::from_diagnostic(ErrorKind::Input, error.at(input.display())));
    };
    let measured = msgeo::measure(subject, &arguments.options.0, &Terminal::without_signals())?;
    if arguments.json {
        warnings.extend_from_slice(&measured.diagnostics);
        console::print_json(measured.to_json(), &warnings)
    } else {
        console::print(measured)
    }
}
