//! The options of `render` and `render_to`.

use crate::options::types::*;
use crate::options::{Options, refuse};
use crate::{Backend, Error, Result, Scene, Shard, Stepping, ToneMap, Transport, limits};
use msgeo_diagnostic::{Diagnostic, option, text};
use std::time::Duration;
use tracer_vk::{Job, View};

const MOST_FRAMES: u32 = 10_000;
const TO_FILES: [&str; 1] = ["Scene.render_to"];

words! {
    /// What the ray through each pixel's centre finds, in place of light.
    Aov {
        /// The distance to the first hit, or 0 for a miss.
        Depth = "depth",
        /// The unit normal there.
        Normal = "normal",
        /// The steps taken to find it.
        Steps = "steps",
    }
}

options! {
    /// How to render. What is not given comes from the scene.
    ///
    /// A `max_depth` of none is [`limits::NO_DEPTH_LIMIT`]. `resume`, `shard` and sequences are only
    /// for [`render_to`](crate::render_to).
    RenderOptions {
        /// Width and height in pixels.
        #[option(value_name = "WxH")]
        size: Option<[u32; 2]> = picture_size(),
        /// Samples per pixel.
        #[option(value_name = "N")]
        spp: Option<u32> = count(limits::SAMPLES),
        /// The depth at which a path is stopped, or none.
        #[option(value_name = "N")]
        max_depth: Option<u32> = depth_limit(),
        /// auto lets a measured medium stand for particles that the picture cannot show; exact traces
        /// every one.
        #[option(value_name = "auto|exact")]
        transport: Option<Transport> = named::<Transport>(&["auto", "exact"]),
        /// The seed of the sampling noise; the geometry stays the same.
        #[option(value_name = "N")]
        seed: Option<u32> = whole::<u32>(),
        /// auto, or a baseline: fixed, bisection, adaptive, every:N, bisection-every:N, polynomial,
        /// trigonometric.
        #[option(value_name = "METHOD")]
        stepping: Option<Stepping> = parsed::<Stepping>(),
        /// Show what the ray through each pixel's centre finds, in place of light: the distance
        /// to the first hit, the unit normal there, or the steps taken to find it.
        #[option(conflicts_with = ["denoise", "layers"])]
        aov: Option<Aov> = choice::<Aov>(Aov::WORDS),
        /// Show the scene as a scanning electron microscope does.
        electron: bool = switch(),
        /// Brighten a PNG by this many stops.
        #[option(value_name = "STOPS")]
        exposure: Option<f64> = number(),
        /// How a PNG shows highlights: linear or filmic.
        #[option(value_name = "NAME")]
        tone_map: Option<ToneMap> = tone_map(),
        /// Remove the noise with Open Image Denoise.
        denoise: bool = switch(),
        /// Add the albedo and the normal, averaged over each pixel, to an EXR.
        #[option(only_in = TO_FILES)]
        layers: bool = switch(),
        /// Stop each picture after this many seconds, with the samples so far; a file keeps a
        /// checkpoint. Preparing counts towards this, but is always finished, as is one sample.
        #[option(value_name = "SECONDS")]
        time_limit: Option<Duration> = seconds(),
        /// Go on from OUT.checkpoint, if there is one; in a sequence, skip the frames that exist.
        #[option(only_in = TO_FILES)]
        resume: bool = switch(),
        /// Trace only share I of N of the samples, counted from 0, to an EXR for `merge`.
        #[option(value_name = "I/N", conflicts_with = ["aov", "time_limit"], only_in = TO_FILES)]
        shard: Option<Shard> = shard(),

        /// Circle what the camera looks at, and write OUT_0000, OUT_0001 and so on.
        #[option(heading = "Sequences", conflicts_with = ["shard"], only_in = TO_FILES)]
        turntable: bool = switch(),
        /// End this many times closer to what the camera looks at, and number the frames likewise.
        #[option(value_name = "FACTOR", heading = "Sequences", conflicts_with = ["shard"],
                 only_in = TO_FILES)]
        zoom: Option<f64> = positive(),
        /// How many frames a sequence has.
        #[default = "36"]
        #[option(value_name = "N", heading = "Sequences", requires = ["turntable", "zoom"],
                 only_in = TO_FILES)]
        frames: Option<u32> = count(MOST_FRAMES),

        /// How to launch the path tracer.
        #[default = "auto"]
        #[option(heading = "Device")]
        backend: Option<Backend> = backend(),
        /// A part of the device's name, its number in `msgeo-vk doctor`, or GPU-UUID.
        #[default = "the best"]
        #[option(value_name = "NAME", heading = "Device")]
        device: Option<String> = device(),
    }
}

fn shard() -> ValueType<Shard> {
    let remedy = "give it like (0, 8); the first runs from 0 to one less than the second";
    ValueType::new(
        "tuple[int, int]",
        |text| Ok(text.parse()?),
        |value| {
            let [index, count] = to_array(value, to_whole, remedy)?;
            Shard::new(index, count).ok_or_else(|| remedy.into())
        },
    )
}

impl RenderOptions {
    pub(super) fn check(&self) -> Result<()> {
        self.check_ranges()?;
        if let Some(stepping) = self.stepping {
            stepping
                .to_string()
                .parse::<Stepping>()
                .map_err(|remedy| Error::input(Diagnostic::new("invalid_option", remedy)))?;
        }
        if self.aov.is_some() {
            let of_light = [
                ("denoise", self.denoise),
                ("layers", self.layers),
                ("shard", self.shard.is_some()),
            ];
            refuse(&of_light, text!("is for light, and not for {}", option("aov")))?;
        }
        if self.shard.is_some() {
            let others = [
                ("time_limit", self.time_limit.is_some()),
                ("turntable", self.turntable),
                ("zoom", self.zoom.is_some()),
            ];
            refuse(&others, text!("cannot go with {}", option("shard")))?;
        }
        refuse(
            &[("frames", self.frames.is_some() && !self.is_sequence())],
            "is for a turntable or a zoom",
        )
    }

    pub(super) fn scene_to_render(&self, scene: &Scene) -> Result<Scene> {
        Ok(scene.with_electron_view(self.electron || scene.has_electron_view())?)
    }

    pub(super) fn is_sequence(&self) -> bool {
        self.turntable || self.zoom.is_some()
    }

    pub(super) fn view(&self) -> View {
        match self.aov {
            None => View::Lit,
            Some(Aov::Depth) => View::Depth,
            Some(Aov::Normal) => View::Normal,
            Some(Aov::Steps) => View::Steps,
        }
    }

    /// The samples per pixel of the whole picture, over all its shards.
    pub(super) fn samples(&self, scene: &Scene) -> u32 {
        if self.aov.is_some() { 1 } else { self.spp.unwrap_or(scene.settings().spp) }
    }

    pub(super) fn transport_for(&self, scene: &Scene) -> Transport {
        match self.aov {
            Some(_) => Transport::Exact,
            None => self.transport.unwrap_or(scene.settings().transport),
        }
    }

    pub(super) fn job(&self, scene: &Scene) -> Result<Job> {
        let (settings, spp) = (scene.settings(), self.samples(scene));
        if let Some(Shard { count, .. }) = self.shard.filter(|shard| shard.count > spp) {
            let message = format!("{spp} spp cannot be split into {count} shards");
            let remedy = text!("raise {}, or use fewer", option("spp"));
            return Err(Error::input(Diagnostic::new("invalid_option", message).remedy(remedy)));
        }
        Ok(Job {
            seed: self.seed.unwrap_or(settings.seed),
            max_depth: self.max_depth.unwrap_or(settings.max_depth),
            samples: self.shard.map_or(0..spp, |shard| shard.samples(spp)),
        })
    }
}
