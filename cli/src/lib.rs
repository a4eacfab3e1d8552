//! The command line: it parses arguments, calls [`msgeo`], and prints.

mod arguments;
mod commands;
mod console;
mod flags;
mod signals;
mod terminal;
mod usage;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};
use msgeo::{Backend, ErrorKind};

use commands::{
    check, doctor, eval, export, fit, generate, measure, merge, new, optics, preview, render,
    sample, simulate,
};

/// Describe, path-trace, measure, export and fit procedural microstructures.
#[derive(Parser)]
#[command(
    name = "msgeo-vk",
    bin_name = "msgeo-vk",
    version,
    after_help = "Exit status: 0 done, 2 bad arguments or input, 1 anything else."
)]
enum Command {
    /// Write a gallery scene to start from, or list them
    New(new::Arguments),
    /// Explore a scene or a scan live in a window
    Preview(Box<preview::Arguments>),
    /// Path-trace a scene or a scan to a picture
    Render(Box<render::Arguments>),
    /// Join the shards of a render into one picture
    Merge(merge::Arguments),
    /// Check a scene file, and say what is in it
    Check(check::Arguments),
    /// Evaluate a scene's solid, or one of its fields, at points
    Eval(eval::Arguments),
    /// Write the solid of a scene or a scan as a mesh, voxels or slices, or list its particles
    Export(Box<export::Arguments>),
    /// Measure a scene or a scan: porosity, surface, sizes, correlation and connectivity
    Measure(Box<measure::Arguments>),
    /// Solve a scene or a scan for its conductivity, stiffness or permeability
    Simulate(Box<simulate::Arguments>),
    /// Measure how a clear fill scatters light, and write it as a medium for other renderers
    Optics(optics::Arguments),
    /// Find a scene's ranged parameters from field samples, a picture, a scan or wanted properties
    Fit(Box<fit::Arguments>),
    /// Sample a scene's field, as data to test a fit on
    Sample(sample::Arguments),
    /// List the Vulkan devices, what is missing, and how to get it
    Doctor(doctor::Arguments),
    /// Print the scene schema, the manual page or shell completions
    Generate(generate::Arguments),
}

/// The environment variables to set before a command line is run, while there is only one thread.
pub fn environment(words: impl IntoIterator<Item = OsString>) -> Vec<(&'static str, OsString)> {
    let backend = match Command::try_parse_from(words) {
        // A checkpoint may ask for ray tracing.
        Ok(Command::Render(it)) if it.options.0.resume => {
            it.options.0.backend.or(Some(Backend::RayTracing))
        }
        Ok(Command::Render(it)) => it.options.0.backend,
        Ok(Command::Fit(it)) => it.options.0.backend,
        _ => return Vec::new(),
    };
    if backend == Some(Backend::RayTracing) { Vec::new() } else { msgeo::lavapipe_environment() }
}

/// Runs a command line, whose first word is the program's name, and gives its exit status.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let words = Vec::from_iter(words);
    // The words are searched, because this must be known even if they cannot be parsed.
    let wants_json = words.iter().take_while(|word| *word != "--").any(|word| word == "--json");
    let command = match Command::try_parse_from(words) {
        Ok(command) => command,
        Err(error) => {
            let _ = error.print();
            // Clap also gives the help and the version as errors.
            if wants_json && error.use_stderr() {
                console::print_json_error(&usage::diagnostic(&error));
            }
            return error.exit_code() as u8;
        }
    };
    signals::listen();
    let outcome = match command {
        Command::New(arguments) => new::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments, Command::command()),
        Command::Preview(arguments) => preview::run(&arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Merge(arguments) => merge::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Eval(arguments) => eval::run(&arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Measure(arguments) => measure::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Optics(arguments) => optics::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Sample(arguments) => sample::run(&arguments),
        Command::Doctor(arguments) => doctor::run(&arguments),
    };
    let Err(error) = outcome else { return 0 };
    console::say(format_args!("error: {}", console::with_flags(&error.diagnostic().text())));
    if wants_json {
        console::print_json_error(&error.diagnostic());
    }
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}
