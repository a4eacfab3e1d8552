//! What this machine can render with.

use crate::{Backend, Denoiser, Device, Error, ErrorKind, Result, backend_name};
use msgeo_diagnostic::{Diagnostic, Text, option, text};
use tracer_vk::{DeviceInfo, DeviceKind};

/// What was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The denoiser, the devices, and which of them renders use.
    pub report: String,
    /// Why nothing can be rendered, with the remedy.
    pub fault: Option<Error>,
    /// The report, for the command to show with flags.
    #[doc(hidden)]
    pub text: Text,
}

/// Lists the Vulkan devices, what is missing, and how to get it.
pub fn doctor() -> Diagnosis {
    let denoiser = match Denoiser::load() {
        Ok(it) => {
            text!("Denoiser: Open Image Denoise {}, from {}", it.version(), it.path().display())
        }
        Err(error) => text!("Denoiser: missing, so {} will not work; {error}", option("denoise")),
    };
    let mut devices = String::new();
    let fault = list_devices(&mut devices).err();
    let text = text!("{}{devices}", denoiser);
    Diagnosis { report: text.plain(), fault, text }
}

fn list_devices(report: &mut String) -> Result<()> {
    let devices = tracer_vk::devices_detailed()?;
    for (index, device) in devices.iter().enumerate() {
        *report += &format!("\n\nDevice {index}: {}", describe(device));
    }
    let usable: Vec<_> = devices.iter().filter(|device| device.unusable.is_none()).collect();
    if usable.is_empty() {
        let error = Diagnostic::new("no_device", "no device can render")
            .remedy("the list says what each one needs");
        return Err(Error::from_diagnostic(ErrorKind::Other, error));
    }
    let device = Device::open_detailed(None, None)?;
    let name = device.name();
    *report += &match device.backend() {
        Backend::RayTracing => format!(
            "\n\nRenders use {name}. A long one tries both back ends, and takes the faster."
        ),
        backend => format!("\n\nRenders use the {} back end on {name}.", backend_name(backend)),
    };
    if usable.iter().all(|device| device.kind == DeviceKind::Cpu) {
        *report +=
            "\nThat is the CPU. If this machine has a GPU, install its Vulkan driver to go faster.";
        if name.contains("llvmpipe") && !crate::lavapipe_environment().is_empty() {
            *report += "\nThe `render` and `fit` commands widen its vectors to 512 bits.";
        }
    }
    Ok(())
}

pub(crate) fn describe(device: &DeviceInfo) -> String {
    let DeviceInfo { name, kind, driver, vulkan_version: [major, minor, patch], .. } = device;
    let verdict = match &device.unusable {
        Some(reason) => format!("Unusable   {reason}"),
        None if device.ray_tracing => "Back ends  rt, compute".into(),
        None => "Back ends  compute (the driver has no ray-tracing pipelines)".into(),
    };
    format!(
        "{name}\n  Kind       {kind}\n  Driver     {driver}\n  Vulkan     \
         {major}.{minor}.{patch}\n  {verdict}"
    )
}
