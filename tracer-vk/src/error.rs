//! What can go wrong, each with its remedy.

use ash::vk;
use gpu_allocator::AllocationError;

/// The result of a call into Vulkan.
pub type Result<T> = std::result::Result<T, Error>;

pub(crate) const INSTALL_A_DRIVER: &str = "Install your GPU's Vulkan driver or, to render on the CPU, lavapipe from Mesa 25 or later. \
     On Debian and Ubuntu the packages are libvulkan1 and mesa-vulkan-drivers (on Debian 12, from \
     bookworm-backports); on macOS, `brew install vulkan-loader molten-vk`.";

/// Why tracing failed. The message can be shown to a user as it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no loader, no driver, or no device that can do what was asked.
    #[error("{0}")]
    Unavailable(String),
    /// No device has the name that was asked for.
    #[error("no device is called `{name}`; choose by number or by part of a name:{choices}")]
    UnknownDevice {
        /// What was asked for.
        name: String,
        /// The devices that there are, a line each.
        choices: String,
    },
    /// A picture or a scene is beyond a limit of the tracer or the device.
    #[error("{0}")]
    Limit(String),
    /// The host's or the device's memory is full.
    #[error(
        "out of memory; close other programs, or use a smaller picture, mesh or environment map"
    )]
    OutOfMemory,
    /// The driver gave up. The [`Device`](crate::Device) is of no further use.
    #[error(
        "the Vulkan device was lost: its driver was reset, or stopped work that took too long. \
         Try a lower depth limit, the other back end, or a newer driver."
    )]
    DeviceLost,
    /// A shader did not compile.
    #[error(transparent)]
    Compile(#[from] sdf_gpu::CompileError),
    /// The validation layer complained.
    #[error("the Vulkan validation layer reported:\n{0}")]
    Validation(String),
    /// Any other failure of the driver.
    #[error("the Vulkan driver failed with {0}; try the other back end, or a newer driver")]
    Driver(String),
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
