//! How responsive the window was.

use std::time::Instant;

/// Measurements from a window that has closed.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// From [`Options::started`](crate::Options::started) until a picture was on the screen.
    pub first_picture_seconds: Option<f64>,
    /// Newly traced pictures that were shown during drags.
    pub drag_frames: u32,
    /// How long the drags lasted.
    pub drag_seconds: f64,
    /// The pixels traced for those pictures, in all.
    pub drag_pixels: u64,
}

impl Report {
    /// Newly traced pictures per second while dragging, if there was a drag.
    pub fn drag_frame_rate(&self) -> Option<f64> {
        (self.drag_seconds > 0.0).then(|| f64::from(self.drag_frames) / self.drag_seconds)
    }
}

pub(crate) struct Stopwatch {
    started: Instant,
    /// When a drag was last seen to be under way.
    dragging: Option<Instant>,
    pub(crate) report: Report,
}

impl Stopwatch {
    pub(crate) fn new(started: Instant) -> Self {
        Self { started, dragging: None, report: Report::default() }
    }

    pub(crate) fn note_dragging(&mut self, is_dragging: bool) {
        if let Some(since) = std::mem::replace(&mut self.dragging, is_dragging.then(Instant::now)) {
            self.report.drag_seconds += since.elapsed().as_secs_f64();
        }
    }

    pub(crate) fn note_picture(&mut self, pixels: usize) {
        self.report.first_picture_seconds.get_or_insert(self.started.elapsed().as_secs_f64());
        if self.dragging.is_some() {
            self.report.drag_frames += 1;
            self.report.drag_pixels += pixels as u64;
        }
    }
}
