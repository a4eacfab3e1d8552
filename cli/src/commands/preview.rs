//! `msgeo-vk preview`.

use std::time::Instant;

use clap::Args;
use msgeo::options::parse;
use msgeo::{Denoiser, Device, ErrorKind, RenderOptions, Result, backend_name, limits};
use msgeo_preview::{Error, Options};
use serde_json::json;

use crate::arguments::SceneOrScanArguments;
use crate::console;
use crate::flags::{Flags, ONLY_DEVICE};

/// With the panel, the largest window still fits the framebuffer that every device allows.
const SIDES: std::ops::RangeInclusive<u32> = 64..=3800;

#[derive(Args)]
#[command(after_help = "Drag to orbit, right-drag to pan, and turn the wheel to zoom. The panel \
                        lists the keys. Saving the scene file reloads it.")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneOrScanArguments,
    /// The picture's width and height, before the display's scale factor [default: 720x640]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,
    /// Samples per pixel at which to stop [default: the scene's]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, limits::SAMPLES))]
    spp: Option<u32>,
    /// Start with the noise removed by Open Image Denoise; D turns that on and off
    #[arg(long)]
    denoise: bool,
    /// On exit, print the time to the first picture and the frame rate while dragging as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: Flags<RenderOptions, ONLY_DEVICE>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let size = arguments.size.unwrap_or(Options::default().size);
    let options = Options { size, spp: arguments.spp, started: Instant::now() };
    let scene = arguments.scene.load(false, false)?;
    let device =
        Device::open_detailed(arguments.device.0.device.as_deref(), arguments.device.0.backend)?;
    let shown = match arguments.denoise {
        true => msgeo_preview::run_denoised(scene, device.clone(), options, Denoiser::load()?),
        false => msgeo_preview::run(scene, device.clone(), options),
    };
    let report = shown.map_err(|error| match error {
        Error::Scene(error) => error.into(),
        Error::Vulkan(error) => error.into(),
        other => {
            let failure =
                other.diagnostic().help("`msgeo-vk render SCENE -o picture.png` needs no display");
            msgeo::Error::from_diagnostic(ErrorKind::Other, failure.caused_by(other))
        }
    })?;
    if arguments.json {
        console::print(json!({
            "backend": backend_name(device.backend()),
            "device": device.name(),
            "first_picture_seconds": report.first_picture_seconds,
            "drag_frames_per_second": report.drag_frame_rate(),
            "drag_frames": report.drag_frames,
            "drag_seconds": report.drag_seconds,
            "drag_pixels_per_frame": report.drag_pixels.checked_div(report.drag_frames.into()),
        }))?;
    }
    Ok(())
}

fn size(text: &str) -> std::result::Result<[u32; 2], String> {
    let fits = |size: &[u32; 2]| size.iter().all(|side| SIDES.contains(side));
    parse::picture_size(text).ok().filter(fits).ok_or_else(|| {
        let (least, most) = (SIDES.start(), SIDES.end());
        format!("write the size like 800x600, with each side from {least} to {most}")
    })
}
