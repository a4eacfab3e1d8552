//! Pictures of a model, made to compare with the target.

use crate::Error;
use crate::space::Space;
use crate::watch::Watch;
use msgeo_scene::Scene;
use nalgebra::DVector;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Larger pictures are averaged down, since a fit renders hundreds.
const MOST_PIXELS: usize = 200 * 200;

/// Something that draws scenes.
pub trait Renderer: Send {
    /// Linear RGB, top row first. The same seed must give the same random numbers.
    fn render(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        samples: u32,
        seed: u32,
    ) -> Result<Vec<f32>, Error>;

    /// The same, or `None` once `is_late` says so. By default that is only asked beforehand.
    fn render_unless(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        [samples, seed]: [u32; 2],
        is_late: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<f32>>, Error> {
        (!is_late()).then(|| self.render(scene, size, samples, seed)).transpose()
    }
}

/// A picture to match.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Photo {
    /// Width and height.
    pub size: [usize; 2],
    /// Linear RGB, top row first.
    pub pixels: Vec<f32>,
    /// Whether the model's exposure and tone map are already in it, as in a PNG.
    pub is_tone_mapped: bool,
}

impl Photo {
    /// From its fields.
    pub fn new(size: [usize; 2], pixels: Vec<f32>, is_tone_mapped: bool) -> Self {
        Self { size, pixels, is_tone_mapped }
    }
}

pub(super) struct Studio<'a> {
    pub(super) model: &'a Scene,
    pub(super) space: &'a Space,
    pub(super) watch: &'a Watch<'a>,
    pub(super) size: [usize; 2],
    /// As a screen shows it, in linear RGB.
    pub(super) target: Vec<f64>,
    renderer: Mutex<&'a mut dyn Renderer>,
    failure: OnceLock<String>,
    seed: u32,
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

fn shown(model: &Scene, radiance: &[f32]) -> Vec<f64> {
    let settings = model.settings();
    radiance
        .as_chunks()
        .0
        .iter()
        .flat_map(|&pixel| settings.tone_map.apply(pixel, settings.exposure))
        .map(|value| value.clamp(0.0, 1.0).into())
        .collect()
}

fn mean_product(a: &[f64], b: &[f64], target: &[f64]) -> f64 {
    a.iter().zip(b).zip(target).map(|((a, b), target)| (a - target) * (b - target)).sum::<f64>()
        / target.len() as f64
}

impl<'a> Studio<'a> {
    pub(super) fn new(
        model: &'a Scene,
        photo: &Photo,
        renderer: &'a mut dyn Renderer,
        space: &'a Space,
        watch: &'a Watch<'a>,
        seed: u32,
    ) -> Result<Self, Error> {
        let [width, height] = photo.size;
        if photo.pixels.len() != width * height * 3 {
            return Err(Error::Data(format!(
                "a picture of {width} × {height} cannot have {} values; give three for each pixel",
                photo.pixels.len()
            )));
        } else if width.min(height) < 8 {
            return Err(Error::Data(
                "the picture is too small to fit; give one at least 8 pixels a side".into(),
            ));
        } else if photo.pixels.chunks(3).all(|pixel| pixel == &photo.pixels[..3]) {
            return Err(Error::Data(
                "the picture is all one colour, so there is nothing to fit".into(),
            ));
        }
        let full: Vec<f64> = if photo.is_tone_mapped {
            photo.pixels.iter().map(|&value| value.into()).collect()
        } else {
            shown(model, &photo.pixels)
        };
        let shrink = ((width * height) as f64 / MOST_PIXELS as f64).sqrt().max(1.0);
        let size = photo.size.map(|side| (side as f64 / shrink).round().max(1.0) as usize);
        let mut sums = vec![(0.0, 0.0); size[0] * size[1] * 3];
        for (index, value) in full.into_iter().enumerate() {
            let [column, row] = [(index / 3 % width, 0), (index / 3 / width, 1)]
                .map(|(at, axis)| (2 * at + 1) * size[axis] / (2 * photo.size[axis]));
            let sum = &mut sums[(row * size[0] + column) * 3 + index % 3];
            *sum = (sum.0 + value, sum.1 + 1.0);
        }
        let target = sums.into_iter().map(|(sum, count)| sum / count).collect();
        Ok(Self {
            model,
            space,
            watch,
            size,
            target,
            renderer: Mutex::new(renderer),
            failure: OnceLock::new(),
            seed,
        })
    }

    /// `None` if the scene refuses these values, the renderer has failed, or time is long up.
    pub(super) fn shoot(&self, values: &[f64], samples: u32, noise: u32) -> Option<Vec<f64>> {
        let scene = self.space.apply(self.model, values).ok()?;
        self.watch.count(1);
        let mut renderer = self.renderer.lock().unwrap_or_else(PoisonError::into_inner);
        // Far from the seeds that people choose, so as never to share the target's noise.
        let job = [samples, self.seed.wrapping_add(0x5EED_0000 + noise)];
        let is_late = || self.watch.is_long_over();
        match renderer.render_unless(&scene, self.size.map(|side| side as u32), job, &is_late) {
            Ok(radiance) => return radiance.map(|radiance| shown(&scene, &radiance)),
            Err(Error::Renderer(message)) => _ = self.failure.set(message),
            Err(_) => {}
        }
        None
    }

    pub(super) fn cost(&self, values: &[f64], samples: u32) -> f64 {
        self.shoot(values, samples, 0)
            .map_or(f64::INFINITY, |picture| mean_product(&picture, &picture, &self.target))
    }

    /// The correlation of a picture's fine detail with the target's.
    pub(super) fn likeness(&self, values: &[f64], samples: u32) -> f64 {
        let Some(picture) = self.shoot(values, samples, 0) else { return 0.0 };
        self.watch.offer(values, mean_product(&picture, &picture, &self.target));
        let [own, wanted] = [&picture, &self.target]
            .map(|picture| DVector::from_vec(detail(&grey(picture), self.size)));
        own.dot(&wanted) / (own.norm() * wanted.norm()).max(1e-300)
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
        self.failure.get().is_some() || self.watch.is_over()
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.failure.get().map_or(Ok(()), |message| Err(Error::Renderer(message.clone())))
    }
}
