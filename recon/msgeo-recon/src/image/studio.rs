//! Pictures of a model, made to compare with the target.

use super::photo::{Frame, Photo, shown};
use super::renderer::Shared;
use crate::space::Space;
use crate::watch::Watch;
use msgeo_scene::Scene;
use nalgebra::DVector;

#[derive(Clone)]
pub(super) struct Studio<'a> {
    pub(super) model: Scene,
    pub(super) space: &'a Space,
    pub(super) watch: &'a Watch<'a>,
    pub(super) renderer: &'a Shared<'a>,
    pub(super) frame: Frame,
    /// Of the frame's window.
    pub(super) size: [usize; 2],
    /// As a screen shows it, in linear RGB.
    pub(super) target: Vec<f64>,
}

pub(super) fn grey(rgb: &[f64]) -> Vec<f64> {
    rgb.as_chunks().0.iter().map(|[r, g, b]| (r + g + b) / 3.0).collect()
}

/// Each pixel less the mean of those around it.
pub(super) fn detail(grey: &[f64], [width, height]: [usize; 2]) -> Vec<f64> {
    let around = |at: usize, side: usize| at.saturating_sub(6)..(at + 7).min(side);
    let local = |index: usize| {
        let (rows, columns) = (around(index / width, height), around(index % width, width));
        rows.clone().flat_map(|row| &grey[row * width..][columns.clone()]).sum::<f64>()
            / (rows.len() * columns.len()) as f64
    };
    (0..grey.len()).map(|index| grey[index] - local(index)).collect()
}

fn mean_product(a: &[f64], b: &[f64], target: &[f64]) -> f64 {
    a.iter().zip(b).zip(target).map(|((a, b), target)| (a - target) * (b - target)).sum::<f64>()
        / target.len() as f64
}

impl<'a> Studio<'a> {
    pub(super) fn new(
        model: &Scene,
        photo: &Photo,
        renderer: &'a Shared<'a>,
        space: &'a Space,
    ) -> Self {
        let full: Vec<f64> = if photo.is_tone_mapped {
            photo.pixels.iter().map(|&value| value.into()).collect()
        } else {
            shown(model, &photo.pixels)
        };
        let frame = photo.frame();
        let target = frame
            .crop(photo.shrink(full.into_iter(), 3, frame.size).as_chunks::<3>().0)
            .into_flattened();
        Self {
            model: model.clone(),
            space,
            watch: renderer.watch,
            renderer,
            size: frame.kept(),
            frame,
            target,
        }
    }

    /// `None` if the scene refuses these values, the renderer has failed, or time is long up.
    pub(super) fn shoot(&self, values: &[f64], samples: u32, noise: u32) -> Option<Vec<f64>> {
        self.picture(&self.space.apply(&self.model, values).ok()?, samples, noise)
    }

    pub(super) fn picture(&self, scene: &Scene, samples: u32, noise: u32) -> Option<Vec<f64>> {
        let radiance = self.renderer.render(scene, self.frame.size, samples, noise)?;
        Some(shown(scene, self.frame.crop(radiance.as_chunks::<3>().0).as_flattened()))
    }

    pub(super) fn cost(&self, values: &[f64], samples: u32) -> f64 {
        self.shoot(values, samples, 0)
            .map_or(f64::INFINITY, |picture| mean_product(&picture, &picture, &self.target))
    }

    /// The correlation of a picture's fine detail with the target's.
    pub(super) fn likeness(&self, values: &[f64], samples: u32) -> f64 {
        let Some(picture) = self.shoot(values, samples, 0) else { return 0.0 };
        self.watch.offer(values, mean_product(&picture, &picture, &self.target));
        self.correlation(&picture, &self.target)
    }

    pub(super) fn correlation(&self, first: &[f64], second: &[f64]) -> f64 {
        let [first, second] =
            [first, second].map(|picture| DVector::from_vec(detail(&grey(picture), self.size)));
        first.dot(&second) / (first.norm() * second.norm()).max(1e-300)
    }

    /// The RMS difference over the target's spread, and the same of their fine detail alone.
    /// Multiplying the differences of two independent pictures leaves their noise out.
    pub(super) fn judge(&self, values: &[f64], samples: u32) -> (f64, f64) {
        let [Some(a), Some(b)] = [1, 2].map(|noise| self.shoot(values, samples, noise)) else {
            return (f64::INFINITY, f64::INFINITY);
        };
        let relative = |a: &[f64], b: &[f64], target: &[f64]| {
            let level = vec![target.iter().sum::<f64>() / target.len() as f64; target.len()];
            (mean_product(a, b, target).max(0.0) / mean_product(&level, &level, target)).sqrt()
        };
        let [fine_a, fine_b, fine] =
            [&a, &b, &self.target].map(|picture| detail(&grey(picture), self.size));
        (relative(&a, &b, &self.target), relative(&fine_a, &fine_b, &fine))
    }

    /// The root of a mean squared difference, over the target's spread.
    pub(super) fn relative(&self, cost: f64) -> f64 {
        (cost / DVector::from_column_slice(&self.target).variance()).sqrt()
    }

    pub(super) fn is_over(&self) -> bool {
        self.renderer.is_over()
    }
}
