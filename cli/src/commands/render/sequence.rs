//! Turntables and zooms, as numbered frames.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use glam::{DQuat, DVec3};
use msgeo_scene::Camera;

use crate::arguments::{self, count};

#[derive(Args)]
#[command(next_help_heading = "Sequences", group(ArgGroup::new("motion").multiple(true).conflicts_with("shard")))]
pub(super) struct Sequence {
    /// Circle what the camera looks at, and write OUT_0000, OUT_0001 and so on
    #[arg(long, group = "motion")]
    turntable: bool,
    /// End this many times closer to it, and number the frames likewise
    #[arg(long, value_name = "FACTOR", group = "motion", value_parser = arguments::positive)]
    zoom: Option<f64>,
    /// How many frames
    #[arg(long, value_name = "N", default_value_t = 36, requires = "motion", value_parser = count::<10_000>)]
    frames: u32,
}

pub(super) struct Frame {
    pub(super) output: PathBuf,
    pub(super) camera: Camera,
    /// `None` unless it is part of a sequence.
    pub(super) motion: Option<String>,
}

impl Sequence {
    pub(super) fn frames(&self, output: &Path, camera: Camera) -> Vec<Frame> {
        if !self.turntable && self.zoom.is_none() {
            return vec![Frame { output: output.into(), camera, motion: None }];
        }
        let frame = |index: u32| {
            // A turn stops one frame short, so that it loops; a zoom ends on its factor.
            let degrees = if self.turntable {
                360.0 * f64::from(index) / f64::from(self.frames)
            } else {
                0.0
            };
            let closer =
                self.zoom.unwrap_or(1.0).powf(f64::from(index) / f64::from(self.frames.max(2) - 1));
            let (target, turn) = (
                DVec3::from(camera.look_at),
                DQuat::from_axis_angle(DVec3::from(camera.up).normalize(), degrees.to_radians()),
            );
            let mut moved = camera;
            moved.position =
                (target + turn * (DVec3::from(camera.position) - target) / closer).into();
            (moved.aperture, moved.focus) =
                (camera.aperture / closer, camera.focus.map(|focus| focus / closer));

            let mut name = output.file_stem().unwrap_or_default().to_owned();
            name.push(format!("_{index:04}."));
            name.push(output.extension().unwrap_or_default());
            Frame {
                output: output.with_file_name(name),
                camera: moved,
                motion: Some(format!("{degrees:.6} degrees, {closer:.6e} times closer")),
            }
        };
        (0..self.frames).map(frame).collect()
    }
}
