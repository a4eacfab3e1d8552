//! Turntables and zooms, as numbered frames.

use super::RenderOptions;
use crate::Camera;
use glam::{DQuat, DVec3};
use std::fmt;
use std::path::{Path, PathBuf};

const DEFAULT_FRAMES: u32 = 36;

pub(super) struct Frame {
    pub(super) output: PathBuf,
    /// `None` unless it is part of a sequence.
    pub(super) motion: Option<Motion>,
}

/// How far a frame's camera has orbited the point that it looks at, and how much closer it is.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    degrees: f64,
    closer: f64,
}

/// Checkpoints store this text, so it must not change.
impl fmt::Display for Motion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6} degrees, {:.6e} times closer", self.degrees, self.closer)
    }
}

impl Frame {
    pub(super) fn camera(&self, mut camera: Camera) -> Camera {
        if let Some(Motion { degrees, closer }) = self.motion {
            let turn =
                DQuat::from_axis_angle(DVec3::from(camera.up).normalize(), degrees.to_radians());
            let target = DVec3::from(camera.look_at);
            let arm = turn * (DVec3::from(camera.position) - target);
            if camera.is_orthographic() {
                camera.position = (target + arm).into();
                return camera.with_height(camera.height() / closer);
            }
            camera.position = (target + arm / closer).into();
            camera.aperture /= closer;
            camera.focus = camera.focus.map(|focus| focus / closer);
        }
        camera
    }
}

pub(super) fn frames(output: &Path, options: &RenderOptions) -> Vec<Frame> {
    if !options.is_sequence() {
        return vec![Frame { output: output.into(), motion: None }];
    }
    let count = options.frames.unwrap_or(DEFAULT_FRAMES);
    let frame = |index: u32| {
        // A turn stops one frame short, so that it loops; a zoom ends on its factor.
        let degrees =
            if options.turntable { 360.0 * f64::from(index) / f64::from(count) } else { 0.0 };
        let closer =
            options.zoom.unwrap_or(1.0).powf(f64::from(index) / f64::from(count.max(2) - 1));
        let mut name = output.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{index:04}."));
        name.push(output.extension().unwrap_or_default());
        Frame { output: output.with_file_name(name), motion: Some(Motion { degrees, closer }) }
    };
    (0..count).map(frame).collect()
}
