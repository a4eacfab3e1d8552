//! What a render can be asked for.

use crate::options::{check_count, check_finite, check_positive, refuse};
use crate::{Backend, Error, Result, Scene, Shard, Stepping, ToneMap, Transport, limits};
use std::time::Duration;
use tracer_vk::{Job, View};

const MOST_FRAMES: u32 = 10_000;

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
    RenderOptions {
        /// Width and height in pixels.
        size: [u32; 2],
        /// Samples a pixel.
        spp: u32,
        /// The depth at which a path is stopped, or [`limits::NO_DEPTH_LIMIT`].
        max_depth: u32,
        /// Whether a measured medium may stand for particles that the picture cannot show.
        transport: Transport,
        /// Chooses the noise; the geometry stays the same.
        seed: u32,
        /// One of the paper's baselines, in place of the fastest safe method.
        stepping: Stepping,
        /// Shows geometry in place of light.
        aov: Aov,
        /// Brightens a PNG by this many stops.
        exposure: f64,
        /// How a PNG shows highlights.
        tone_map: ToneMap,
        /// Stops each picture after this long, with the samples so far. Preparing counts too.
        time_limit: Duration,
        /// By default compute, unless a long render on hardware with both finds ray tracing faster.
        backend: Backend,
        /// For a file: traces only this share of the samples, to an EXR for [`merge`](crate::merge).
        shard: Shard,
        /// For files: a sequence that ends this many times closer to what the camera looks at.
        zoom: f64,
        /// How many frames a sequence has; 36 by default.
        frames: u32,
    } (
        /// A part of the device's name, or its number; by default the best.
        device: String,
    ) [
        /// Removes the noise with Open Image Denoise.
        denoise: bool,
        /// Shows the scene as a scanning electron microscope does, as its `[electron]` table would.
        electron: bool,
        /// Adds the albedo and the normal, averaged over each pixel, which an EXR can hold.
        layers: bool,
        /// For files: goes on from a checkpoint, and skips the frames that exist.
        resume: bool,
        /// For files: a sequence that circles what the camera looks at.
        turntable: bool,
    ]
}

impl RenderOptions {
    pub(super) fn check(&self) -> Result<()> {
        check_count("size", self.size.into_iter().flatten(), limits::PICTURE_SIDE)?;
        check_count("spp", self.spp, limits::SAMPLES)?;
        check_count(
            "max_depth",
            self.max_depth.filter(|it| *it != limits::NO_DEPTH_LIMIT),
            limits::DEPTH,
        )?;
        check_count("frames", self.frames, MOST_FRAMES)?;
        check_finite("exposure", self.exposure)?;
        check_positive("zoom", self.zoom)?;
        if let Some(stepping) = self.stepping {
            stepping.to_string().parse::<Stepping>().map_err(Error::input)?;
        }
        if self.aov.is_some() {
            let of_light = [
                ("denoise", self.denoise),
                ("layers", self.layers),
                ("shard", self.shard.is_some()),
            ];
            refuse(&of_light, "is for light, and not for the `aov` option")?;
        }
        if self.shard.is_some() {
            let others = [
                ("time_limit", self.time_limit.is_some()),
                ("turntable", self.turntable),
                ("zoom", self.zoom.is_some()),
            ];
            refuse(&others, "cannot go with the `shard` option")?;
        }
        refuse(
            &[("frames", self.frames.is_some() && !self.is_sequence())],
            "is for a turntable or a zoom",
        )
    }

    pub(super) fn subject(&self, scene: &Scene) -> Result<Scene> {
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

    /// Of the whole picture.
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
            return Err(Error::input(format!(
                "{spp} spp cannot be split into {count} shards; raise the `spp` option, or use fewer"
            )));
        }
        Ok(Job {
            seed: self.seed.unwrap_or(settings.seed),
            max_depth: self.max_depth.unwrap_or(settings.max_depth),
            samples: self.shard.map_or(0..spp, |shard| shard.samples(spp)),
        })
    }
}
