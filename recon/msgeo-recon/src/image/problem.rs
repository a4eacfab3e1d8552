//! Renders a model, and compares the render with the target picture pixel by pixel.

use super::frame::Frame;
use super::grey::grey;
use super::photo::{Photo, tone_mapped};
use super::renderer::SharedRenderer;
use crate::space::ParameterSpace;
use crate::tracker::Tracker;
use msgeo_scene::Scene;
use nalgebra::DVector;

/// The detail of a picture is its difference from a box blur of this radius, in pixels. A choice: a
/// wider blur keeps more of the object's outline and shading, which any values get right.
const DETAIL_RADIUS: usize = 6;

/// RMS differences from the target, each over the target's standard deviation.
pub(super) struct Errors {
    pub(super) whole: f64,
    /// The same for the fine detail alone.
    pub(super) detail: f64,
}

#[derive(Clone)]
pub(super) struct PixelProblem<'a> {
    pub(super) model: Scene,
    pub(super) space: &'a ParameterSpace,
    pub(super) tracker: &'a Tracker<'a>,
    pub(super) renderer: &'a SharedRenderer<'a>,
    pub(super) frame: Frame,
    /// The size of the frame's window.
    pub(super) size: [usize; 2],
    /// The picture in that window: tone-mapped, in linear RGB.
    pub(super) target: Vec<f64>,
}

/// A high-pass filter: each pixel minus the mean of those around it.
pub(super) fn detail(grey: &[f64], [width, height]: [usize; 2]) -> Vec<f64> {
    let around = |at: usize, side: usize| {
        at.saturating_sub(DETAIL_RADIUS)..(at + DETAIL_RADIUS + 1).min(side)
    };
    let local = |index: usize| {
        let (rows, columns) = (around(index / width, height), around(index % width, width));
        rows.clone().flat_map(|row| &grey[row * width..][columns.clone()]).sum::<f64>()
            / (rows.len() * columns.len()) as f64
    };
    (0..grey.len()).map(|index| grey[index] - local(index)).collect()
}

/// The mean product of two pictures' differences from a target.
fn mean_product(a: &[f64], b: &[f64], target: &[f64]) -> f64 {
    a.iter().zip(b).zip(target).map(|((a, b), target)| (a - target) * (b - target)).sum::<f64>()
        / target.len() as f64
}

impl<'a> PixelProblem<'a> {
    pub(super) fn new(
        model: &Scene,
        photo: &Photo,
        renderer: &'a SharedRenderer<'a>,
        space: &'a ParameterSpace,
    ) -> Self {
        let full: Vec<f64> = if photo.is_tone_mapped {
            photo.pixels.iter().map(|&value| value.into()).collect()
        } else {
            tone_mapped(model, &photo.pixels)
        };
        let frame = photo.frame();
        let target = frame
            .crop(photo.shrink(full.into_iter(), 3, frame.size).as_chunks::<3>().0)
            .into_flattened();
        Self {
            model: model.clone(),
            space,
            tracker: renderer.tracker,
            renderer,
            size: frame.cropped_size(),
            frame,
            target,
        }
    }

    /// The same problem, for a model with another camera.
    pub(super) fn with_model(&self, model: Scene) -> Self {
        Self { model, ..self.clone() }
    }

    /// `None` if the scene refuses these values, the renderer has failed, or the fit must stop.
    pub(super) fn render(&self, values: &[f64], samples: u32, noise: u32) -> Option<Vec<f64>> {
        self.render_scene(&self.space.apply(&self.model, values).ok()?, samples, noise)
    }

    pub(super) fn render_scene(&self, scene: &Scene, samples: u32, noise: u32) -> Option<Vec<f64>> {
        let radiance = self.renderer.render(scene, self.frame.size, samples, noise)?;
        Some(tone_mapped(scene, self.frame.crop(radiance.as_chunks::<3>().0).as_flattened()))
    }

    /// The mean squared difference from the target.
    pub(super) fn cost(&self, values: &[f64], samples: u32) -> f64 {
        self.render(values, samples, 0)
            .map_or(f64::INFINITY, |picture| mean_product(&picture, &picture, &self.target))
    }

    /// The correlation of a render's fine detail with the target's.
    pub(super) fn similarity(&self, values: &[f64], samples: u32) -> f64 {
        let Some(picture) = self.render(values, samples, 0) else { return 0.0 };
        self.tracker.keep_if_best(values, mean_product(&picture, &picture, &self.target));
        self.correlation(&picture, &self.target)
    }

    pub(super) fn correlation(&self, first: &[f64], second: &[f64]) -> f64 {
        let [first, second] =
            [first, second].map(|picture| DVector::from_vec(detail(&grey(picture), self.size)));
        first.dot(&second) / (first.norm() * second.norm()).max(1e-300)
    }

    /// Multiplying the differences of two independent renders keeps their noise out of the estimate.
    pub(super) fn errors(&self, values: &[f64], samples: u32) -> Errors {
        let [Some(a), Some(b)] = [1, 2].map(|noise| self.render(values, samples, noise)) else {
            return Errors { whole: f64::INFINITY, detail: f64::INFINITY };
        };
        let relative = |a: &[f64], b: &[f64], target: &[f64]| {
            let level = vec![target.iter().sum::<f64>() / target.len() as f64; target.len()];
            (mean_product(a, b, target).max(0.0) / mean_product(&level, &level, target)).sqrt()
        };
        let [fine_a, fine_b, fine] =
            [&a, &b, &self.target].map(|picture| detail(&grey(picture), self.size));
        Errors { whole: relative(&a, &b, &self.target), detail: relative(&fine_a, &fine_b, &fine) }
    }

    /// The root of a mean squared difference, over the target's standard deviation.
    pub(super) fn relative(&self, cost: f64) -> f64 {
        (cost / DVector::from_column_slice(&self.target).variance()).sqrt()
    }

    pub(super) fn should_stop(&self) -> bool {
        self.renderer.should_stop()
    }
}
