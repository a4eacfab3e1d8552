//! The denoiser, and the preparation of its inputs.

use std::fmt;
use std::path::{Path, PathBuf};

use msgeo_formats::picture::Picture;

use crate::device::Device;
use crate::filter::{Filter, is_whole_rgb};
use crate::{Error, Guides, search};

/// The network darkens a picture that is mostly border, so a smaller one is padded to this size by
/// mirroring.
const LEAST_SIDE: usize = 32;
/// A picture is scaled to this typical brightness for the network. At the library's own 0.18,
/// highlights are blurred more.
const TYPICAL_BRIGHTNESS: f32 = 0.03;

/// Open Image Denoise, ready to run on the CPU.
pub struct Denoiser {
    device: Device,
    path: PathBuf,
}

impl Denoiser {
    /// Loads the library and starts its CPU device.
    ///
    /// If `MSGEO_OIDN` names a file or a folder, only that is tried. Otherwise the first copy that
    /// works is taken from `../lib/msgeo` beside the executable, `$XDG_DATA_HOME/msgeo/lib`,
    /// `/usr/local/lib/msgeo` and the system's libraries.
    pub fn load() -> Result<Self, Error> {
        let (device, path) = search::find()?;
        Ok(Self { device, path })
    }

    /// The library's version, such as `2.5.1`.
    pub fn version(&self) -> String {
        let [major, minor, patch] = self.device.version();
        format!("{major}.{minor}.{patch}")
    }

    /// The file that was loaded; only its name, if the system's loader found it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Denoises a picture in linear RGB, or on failure leaves it as it was.
    ///
    /// The result is finite, not negative, and the same every time on one machine. It takes memory
    /// for a copy of the picture and of each guide, and about 1 GB more at most.
    pub fn denoise(&self, picture: &mut Picture, guides: Option<&Guides>) -> Result<(), Error> {
        check_shape("picture", picture, picture)?;
        if let Some(Guides { albedo, normal }) = guides {
            check_shape("albedo guide", albedo, picture)?;
            check_shape("normal guide", normal, picture)?;
        }
        let size = [picture.width, picture.height];
        if size.iter().any(|side| *side < LEAST_SIDE) {
            let grown = |picture| mirrored(picture, size.map(|side| side.max(LEAST_SIDE)));
            let guides =
                guides.map(|it| Guides { albedo: grown(&it.albedo), normal: grown(&it.normal) });
            let mut larger = grown(picture);
            self.denoise(&mut larger, guides.as_ref())?;
            *picture = mirrored(&larger, size);
            return Ok(());
        }
        let guides = guides.map(|guides| self.prefiltered(guides)).transpose()?;
        let mut filter = Filter::new(&self.device)?;
        filter.expect_radiance(TYPICAL_BRIGHTNESS / typical_brightness(picture));
        filter.set_input(c"color", picture);
        if let Some(Guides { albedo, normal }) = &guides {
            filter.set_input(c"albedo", albedo);
            filter.set_input(c"normal", normal);
        }
        // To filter in place, the library would make this copy itself, out of the memory meant for
        // tiles.
        let mut output = black_like(picture)?;
        filter.run_into(&mut output)?;
        for value in &mut output.data {
            *value = if *value > 0.0 { value.min(f32::MAX) } else { 0.0 };
        }
        *picture = output;
        Ok(())
    }

    /// Denoises the guides themselves. The library's network for noise-free guides keeps more
    /// detail.
    fn prefiltered(&self, guides: &Guides) -> Result<Guides, Error> {
        let clean = |name, guide| {
            let mut output = black_like(guide)?;
            let mut filter = Filter::new(&self.device)?;
            filter.set_input(name, guide);
            filter.run_into(&mut output).map(|()| output)
        };
        Ok(Guides {
            albedo: clean(c"albedo", &guides.albedo)?,
            normal: clean(c"normal", &guides.normal)?,
        })
    }
}

impl fmt::Debug for Denoiser {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Denoiser").field("path", &self.path).finish_non_exhaustive()
    }
}

fn check_shape(name: &str, given: &Picture, picture: &Picture) -> Result<(), Error> {
    let Picture { width, height, channels, ref data } = *given;
    let problem = if channels != 3 {
        format!("needs 3 channels, and has {channels}")
    } else if !is_whole_rgb(given) {
        format!("has {} values, which do not make {width} × {height} pixels", data.len())
    } else if (width, height) != (picture.width, picture.height) {
        format!("is {width} × {height}, but the picture is {} × {}", picture.width, picture.height)
    } else {
        return Ok(());
    };
    Err(Error::Shape(format!("the {name} {problem}")))
}

/// Crops a picture to another size, or pads it by mirroring.
fn mirrored(picture: &Picture, [width, height]: [usize; 2]) -> Picture {
    let folded = |at: usize, side: usize| (at % (2 * side)).min(2 * side - 1 - at % (2 * side));
    let source = |pixel: usize| {
        folded(pixel / width, picture.height) * picture.width + folded(pixel % width, picture.width)
    };
    let data = (0..width * height).flat_map(|pixel| &picture.data[3 * source(pixel)..][..3]);
    Picture { width, height, channels: 3, data: data.copied().collect() }
}

/// The geometric mean of the brightness of runs of 256 pixels, leaving out black runs. Single
/// pixels are too noisy for that.
fn typical_brightness(picture: &Picture) -> f32 {
    let usable = |value: &f32| if value.is_finite() { f64::from(value.max(0.0)) } else { 0.0 };
    let means = picture
        .data
        .chunks(3 * 256)
        .map(|run| run.iter().map(usable).sum::<f64>() / run.len() as f64);
    let logarithms: Vec<_> = means.filter(|mean| *mean > 1e-20).map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64).exp() as f32
}

fn black_like(picture: &Picture) -> Result<Picture, Error> {
    let mut data = Vec::new();
    data.try_reserve_exact(picture.data.len()).map_err(|_| Error::OutOfMemory)?;
    data.resize(picture.data.len(), 0.0);
    Ok(Picture { data, ..*picture })
}
