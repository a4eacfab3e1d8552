//! What can go wrong, each with its remedy.
//!
//! [`Error::Unavailable`] and [`Error::Limit`] hold one string, with no room for a code or for
//! separate remedies. So the crate raises [`Error::Detailed`], and each documented function
//! flattens it to one of those two. A hidden twin of the function, whose name ends in `_detailed`,
//! leaves it as it is.

use std::fmt;

use ash::vk;
use gpu_allocator::AllocationError;
use msgeo_diagnostic::{Diagnostic, Text, text};

/// The result of a call into Vulkan.
pub type Result<T> = std::result::Result<T, Error>;

const INSTALL_A_DRIVER: &str = "install your GPU's Vulkan driver or, to render on the CPU, lavapipe from Mesa 25 or later. \
     On Debian and Ubuntu the packages are libvulkan1 and mesa-vulkan-drivers (on Debian 12, from \
     bookworm-backports); on macOS, `brew install vulkan-loader molten-vk`.";

const UNAVAILABLE: &str = "vulkan_unavailable";
const LIMIT: &str = "device_limit";

/// Why tracing failed. The message can be shown to a user as it is.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// There is no loader, no driver, or no device that can do what was asked.
    Unavailable(String),
    /// No device has the name that was asked for.
    UnknownDevice {
        /// What was asked for.
        name: String,
        /// One line for each device that exists.
        choices: String,
    },
    /// A picture or a scene is beyond a limit of the tracer or the device.
    Limit(String),
    /// The host's or the device's memory is full.
    OutOfMemory,
    /// The driver gave up. The [`Device`](crate::Device) is of no further use.
    DeviceLost,
    /// A shader did not compile.
    Compile(sdf_gpu::CompileError),
    /// The validation layer reported a warning or an error.
    Validation(String),
    /// Any other failure of the driver.
    Driver(String),
    /// [`Self::Unavailable`] or [`Self::Limit`], with its message, remedies and source kept apart.
    #[doc(hidden)]
    Detailed(Diagnostic),
}

impl Error {
    /// The error as data: a code, a message, remedies and a source.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Detailed(diagnostic) => diagnostic.clone(),
            Self::Unavailable(message) => Diagnostic::new(UNAVAILABLE, message.as_str()),
            Self::Limit(message) => Diagnostic::new(LIMIT, message.as_str()),
            Self::UnknownDevice { name, choices } => {
                Diagnostic::new("unknown_device", text!("no device is called `{name}`"))
                    .remedy(text!("choose by number or by part of a name:{choices}"))
            }
            Self::OutOfMemory => Diagnostic::new("out_of_memory", "out of memory")
                .remedy("close other programs, or use a smaller picture, mesh or environment map"),
            Self::DeviceLost => Diagnostic::new(
                "device_lost",
                "the Vulkan device was lost: its driver was reset, or stopped work that took too \
                 long",
            )
            .remedy_after(". ", "try a lower depth limit, the other back end, or a newer driver."),
            Self::Compile(error) => {
                Diagnostic::new("shader_compilation", error.to_string()).caused_by(error.clone())
            }
            Self::Validation(report) => Diagnostic::new(
                "vulkan_validation",
                text!("the Vulkan validation layer reported:\n{report}"),
            ),
            Self::Driver(failure) => {
                Diagnostic::new("driver_failed", text!("the Vulkan driver failed with {failure}"))
                    .remedy("try the other back end, or a newer driver")
            }
        }
    }

    /// Whether the user's scene or options are at fault, and not the machine.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::UnknownDevice { .. }) || self.diagnostic().code() == LIMIT
    }

    /// Turns [`Self::Detailed`] into the documented variant that it stands for.
    pub(crate) fn flattened(self) -> Self {
        match self {
            Self::Detailed(it) if it.code() == LIMIT => Self::Limit(it.to_string()),
            Self::Detailed(it) => Self::Unavailable(it.to_string()),
            other => other,
        }
    }

    pub(crate) fn limit(message: impl Into<Text>, remedy: impl Into<Text>) -> Self {
        Self::Detailed(Diagnostic::new(LIMIT, message).remedy(remedy))
    }

    pub(crate) fn unavailable(message: impl Into<Text>, remedy: impl Into<Text>) -> Self {
        Self::Detailed(Diagnostic::new(UNAVAILABLE, message).remedy(remedy))
    }

    /// For anything that installing a driver would mend.
    pub(crate) fn needs_driver(message: impl Into<Text>) -> Self {
        Self::Detailed(Diagnostic::new(UNAVAILABLE, message).remedy_after(". ", INSTALL_A_DRIVER))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(formatter)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Compile(error) => error.source(),
            _ => None,
        }
    }
}

impl From<sdf_gpu::CompileError> for Error {
    fn from(error: sdf_gpu::CompileError) -> Self {
        Self::Compile(error)
    }
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost,
            vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                Self::OutOfMemory
            }
            other => Self::Driver(format!("{other:?}")),
        }
    }
}

impl From<AllocationError> for Error {
    fn from(error: AllocationError) -> Self {
        match error {
            AllocationError::OutOfMemory => Self::OutOfMemory,
            other => Self::Driver(format!("\"{other}\"")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flattening_keeps_the_text_the_code_and_the_blame() {
        let summary = |it: &Error| (it.to_string(), it.diagnostic().code(), it.is_bad_input());
        let limit = Error::limit("too wide", "crop it");
        let before = summary(&limit);
        assert_eq!(before, ("too wide; crop it".into(), "device_limit", true));
        assert_eq!(Vec::from_iter(limit.diagnostic().remedies().map(Text::plain)), ["crop it"]);
        assert!(matches!(limit.flattened(), flat @ Error::Limit(_) if summary(&flat) == before));

        let absent = Error::needs_driver("no driver");
        let before = summary(&absent);
        let shown = format!("no driver. I{}", &INSTALL_A_DRIVER[1..]);
        assert_eq!(before, (shown, "vulkan_unavailable", false));
        assert!(matches!(absent.flattened(), it @ Error::Unavailable(_) if summary(&it) == before));
    }
}
