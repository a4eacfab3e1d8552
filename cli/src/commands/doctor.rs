//! `msgeo-vk doctor`.

use clap::Args;
use msgeo_denoise::Denoiser;
use tracer_vk::{Device, DeviceInfo, DeviceKind};

use crate::arguments::backend_name;
use crate::console;
use crate::failure::{Failure, Result};

#[derive(Args)]
pub(crate) struct Arguments {}

pub(crate) fn run(_: &Arguments) -> Result<()> {
    console::print(concat!("msgeo-vk ", env!("CARGO_PKG_VERSION")))?;
    console::print(match Denoiser::load() {
        Ok(denoiser) => format!(
            "\nDenoiser: Open Image Denoise {}, from {}",
            denoiser.version(),
            denoiser.path().display()
        ),
        Err(error) => format!("\nDenoiser: missing, so --denoise will not work; {error}"),
    })?;
    let devices = tracer_vk::devices()?;
    for (index, device) in devices.iter().enumerate() {
        console::print(format_args!("\nDevice {index}: {}", describe(device)))?;
    }
    let usable: Vec<_> = devices.iter().filter(|device| device.unusable.is_none()).collect();
    if usable.is_empty() {
        return Err(Failure::other("no device can render; the list says what each one needs"));
    }

    let device = Device::open(None, None)?;
    let (backend, name) = (backend_name(device.backend()), device.name());
    console::print(format_args!("\nRenders use the {backend} back end on {name}."))?;
    if usable.iter().all(|device| device.kind == DeviceKind::Cpu) {
        console::print(
            "That is the CPU. If this machine has a GPU, install its Vulkan driver to go faster.",
        )?;
    }
    Ok(())
}

fn describe(device: &DeviceInfo) -> String {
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
