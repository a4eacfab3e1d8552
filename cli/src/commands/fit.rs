//! `msgeo-vk fit`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use msgeo::{Data, Diagnostic, FitOptions, Result};

use crate::arguments::{Overrides, assignment};
use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
#[command(group(ArgGroup::new("data").required(true)))]
pub(crate) struct Arguments {
    /// A scene whose ranged [params] are to be found; a scan, a micrograph or a network needs none
    #[arg(value_name = "MODEL", required_unless_present_any = ["scan", "image", "network", "width", "layers", "steps"])]
    model: Option<PathBuf>,
    /// Rows of x, y, z and the field's value: .npy or .csv
    #[arg(long, value_name = "IN", group = "data")]
    samples: Option<PathBuf>,
    /// A picture taken with the model's camera and lights or, with no model, an electron micrograph:
    /// PNG, JPEG, BMP, TIFF, EXR, HDR or NPY
    #[arg(long, value_name = "IN", group = "data")]
    image: Option<PathBuf>,
    /// A scan or one section, whose statistics are matched: any that `measure` reads
    #[arg(long, value_name = "IN", group = "data")]
    scan: Option<PathBuf>,
    /// A wanted value of a key of `measure` or `simulate`, such as porosity=0.7, conductivity.xx=2 or
    /// youngs_modulus.y=150; may be repeated
    #[arg(long, value_name = "NAME=VALUE", group = "data", value_parser = assignment)]
    target: Vec<(String, f64)>,
    #[command(flatten)]
    pub(crate) options: Flags<FitOptions>,
    /// Print the values, residual and time as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    overrides: Overrides,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let model = arguments.model.as_ref().map(|path| arguments.overrides.load(path)).transpose()?;
    let mut warnings = model.as_ref().map_or(Vec::new(), |model| model.diagnostics().to_vec());
    if model.is_none() && !arguments.overrides.is_empty() {
        let ignored = Diagnostic::new("option_ignored", "--set is for a model, so it is ignored");
        console::warn(warnings.push_mut(ignored));
    }
    let data = (arguments.samples.clone().map(Data::SamplesFile))
        .or(arguments.image.clone().map(Data::ImageFile))
        .or(arguments.scan.as_ref().map(Data::scan))
        .unwrap_or_else(|| Data::Targets(arguments.target.clone()));
    let Flags(options) = &arguments.options;
    let fitted = msgeo::fit(data, model.as_ref(), options, &Terminal::new(arguments.quiet))?;
    warnings.extend_from_slice(&fitted.diagnostics);
    if arguments.json { console::print_json(fitted.to_json(), &warnings) } else { Ok(()) }
}
