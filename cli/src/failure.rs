//! Errors, and the exit status that each earns.

use std::path::Path;
use std::process::ExitCode;

use crate::console;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

pub(crate) struct Failure {
    message: String,
    is_bad_input: bool,
}

impl Failure {
    /// A failure that is no fault of the arguments or the input.
    pub(crate) fn other(message: impl Into<String>) -> Self {
        Self { message: message.into(), is_bad_input: false }
    }

    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self { message: message.into(), is_bad_input: true }
    }

    /// `data` is the file that was being fitted.
    pub(crate) fn of_fit(error: recon::Error, data: &Path) -> Self {
        match error {
            recon::Error::Data(message) => msgeo_formats::Error::input(data, message).into(),
            other => other.into(),
        }
    }

    pub(crate) fn with_help(self, help: &str) -> Self {
        Self { message: format!("{}\n  help: {help}", self.message), ..self }
    }

    pub(crate) fn report(self) -> ExitCode {
        console::say(format_args!("error: {}", self.message));
        ExitCode::from(if self.is_bad_input { 2 } else { 1 })
    }
}

impl From<msgeo_scene::Error> for Failure {
    fn from(error: msgeo_scene::Error) -> Self {
        Self { message: error.to_string(), is_bad_input: true }
    }
}

impl From<msgeo_formats::Error> for Failure {
    fn from(error: msgeo_formats::Error) -> Self {
        Self { message: error.to_string(), is_bad_input: error.is_bad_input() }
    }
}

impl From<msgeo_denoise::Error> for Failure {
    fn from(error: msgeo_denoise::Error) -> Self {
        Self::other(error.to_string())
    }
}

impl From<msgeo_optics::Error> for Failure {
    fn from(error: msgeo_optics::Error) -> Self {
        let failure = Self::bad_input(error.to_string());
        match error {
            msgeo_optics::Error::Choice(..) => failure.with_help("give its number with --object"),
            _ => failure,
        }
    }
}

impl From<msgeo_solid::Error> for Failure {
    fn from(error: msgeo_solid::Error) -> Self {
        Self { message: error.to_string(), is_bad_input: error.is_bad_input() }
    }
}

impl From<recon::Error> for Failure {
    fn from(error: recon::Error) -> Self {
        Self {
            message: error.to_string(),
            is_bad_input: !matches!(error, recon::Error::Renderer(_)),
        }
    }
}

impl From<tracer_vk::Error> for Failure {
    fn from(error: tracer_vk::Error) -> Self {
        use tracer_vk::Error::{Limit, UnknownDevice};
        let is_bad_input = matches!(error, UnknownDevice { .. } | Limit(_));
        Self { message: error.to_string(), is_bad_input }
    }
}
