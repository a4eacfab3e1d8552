//! `msgeo-vk fit`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args};
use msgeo::{Architecture, Data, FitOptions, Loss, Optimizer, Result};

use crate::arguments::{DeviceArguments, Overrides, ScanArguments};
use crate::console;
use crate::terminal::Terminal;
use crate::values::{self, by_name};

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
    /// The fitted scene
    #[arg(short, long, value_name = "FITTED.toml")]
    output: PathBuf,
    /// The field that the samples are of [default: the only one]
    #[arg(long, value_name = "NAME", requires = "samples")]
    field: Option<String>,
    /// Also find a rotation and a shift of the samples
    #[arg(long, requires = "samples")]
    pose: bool,
    /// auto, or one of the paper's: cma-es, powell, basin-hopping, shgo
    #[arg(long, value_name = "NAME", default_value_t, value_parser = by_name::<Optimizer>)]
    optimizer: Optimizer,
    /// least-squares; statistics, for a picture of another sample of a random material; or one of the
    /// paper's: fourier, fourier-amplitude
    #[arg(long, value_name = "NAME", default_value_t, value_parser = by_name::<Loss>)]
    loss: Loss,
    /// Keep the best found by then [default: 60 for samples, 150 for a picture, none for a scan or with no model]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    time_limit: Option<Duration>,
    /// Chooses the search's random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Also draw the target beside the result, and how the search went
    #[arg(long, value_name = "REPORT.png")]
    report: Option<PathBuf>,
    /// Allow the output to be the model file itself
    #[arg(long)]
    in_place: bool,
    /// Print the values, residual and time as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    overrides: Overrides,
    /// The side of a picture's pixel, in place of a camera. --unit and --crop serve a picture too
    #[arg(long, value_name = "SIZE", value_parser = values::positive, help_heading = "A picture")]
    pixel: Option<f64>,
    /// Keep the model's camera, even if another would match the picture much better
    #[arg(long, help_heading = "A picture")]
    fixed_camera: bool,
    /// Train a network on the samples, and write its weights beside the output
    #[arg(long, value_name = "siren|mlp", value_parser = by_name::<Architecture>, help_heading = "A network")]
    network: Option<Architecture>,
    /// Neurons in each hidden layer [default: 64]
    #[arg(long, value_name = "N", requires = "network", help_heading = "A network")]
    width: Option<u32>,
    /// Hidden layers [default: 2]
    #[arg(long, value_name = "N", requires = "network", help_heading = "A network")]
    layers: Option<u32>,
    /// Steps of training, each on 256 samples [default: 20000]
    #[arg(long, value_name = "N", requires = "network", help_heading = "A network")]
    steps: Option<u32>,
    #[command(flatten, next_help_heading = "Reading a scan")]
    reading: ScanArguments,
    #[command(flatten)]
    pub(crate) device: DeviceArguments,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let model = arguments.model.as_ref().map(|path| arguments.overrides.load(path)).transpose()?;
    let data = (arguments.samples.clone().map(Data::SamplesFile))
        .or(arguments.image.clone().map(Data::ImageFile))
        .or(arguments.scan.as_ref().map(Data::scan))
        .expect("clap requires one");
    let mut options = options!(FitOptions {
        arguments => field pose optimizer loss time_limit seed report in_place,
        arguments => pixel fixed_camera network width layers steps,
        arguments.device => device,
    });
    options.backend = arguments.device.backend();
    let options = options.output(&arguments.output).scan(arguments.reading.options());
    let fitted = msgeo::fit(data, model.as_ref(), &options, &Terminal::new(arguments.quiet))?;
    if arguments.json { console::print_json(fitted.to_json()) } else { Ok(()) }
}
