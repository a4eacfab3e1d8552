//! The statistics of a picture's texture, which do not depend on where things are in it.

use super::grey::Grey;
use super::photo::{Frame, Photo, shown};
use super::renderer::Shared;
use super::studio::grey;
use crate::Error;
use msgeo_scene::Scene;
use nalgebra::DVector;
use rayon::prelude::*;

const QUANTILES: [f64; 9] = [0.02, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 0.98];
const LEVEL_SETS: [f64; 5] = [0.06, 0.16, 0.35, 0.7, 0.92];
/// A picture's levels may be any power of the light between these, as a PNG's are.
const POWERS: [f64; 2] = [0.3, 1.1];
/// The widest scale has at least this many deviations across the picture.
const FEWEST_ACROSS: usize = 16;
const FEWEST_PIXELS: usize = 64;
const SLOPE: [f32; 3] = [-0.5, 0.0, 0.5];
const BEND: [f32; 3] = [1.0, -2.0, 1.0];

/// The texture that is to be matched. Brightness, contrast and white noise are no part of it.
pub(super) struct Texture {
    frame: Frame,
    /// Whether it is a patch of something even, under unknown light from any side.
    is_patch: bool,
    is_tone_mapped: bool,
    statistics: DVector<f64>,
    quantiles: DVector<f64>,
    /// Its deviation, over that of the picture once that is blurred by a pixel.
    noise: f64,
}

/// A photo's levels as they were stored, averaged down to a size.
pub(super) fn levels(photo: &Photo, size: [usize; 2]) -> Vec<f64> {
    let stored = |linear: f64| match linear {
        _ if !photo.is_tone_mapped => linear,
        ..=0.003_130_8 => 12.92 * linear,
        _ => 1.055 * linear.powf(1.0 / 2.4) - 0.055,
    };
    let pixels = photo.pixels.as_chunks::<3>().0.iter();
    photo.shrink(pixels.map(|rgb| stored(f64::from(rgb.iter().sum::<f32>()) / 3.0)), 1, size)
}

/// The three parts of the outer product of a picture's gradient: its trace, and its deviator's two.
fn structure(dx: &Grey, dy: &Grey) -> [Grey; 3] {
    [
        dx.zip(dy, |x, y| x * x + y * y),
        dx.zip(dy, |x, y| x * x - y * y),
        dx.zip(dy, |x, y| 2.0 * x * y),
    ]
}

/// The direction in which a picture changes least, in radians anticlockwise, and how markedly, up to 1.
pub(super) fn direction(picture: &Grey) -> (f64, f64) {
    let smooth = picture.blurred(1.5);
    let [trace, cosine, sine] =
        structure(&smooth.across(&SLOPE), &smooth.down(&SLOPE)).map(|it| it.mean(|v| v));
    (sine.atan2(-cosine) / 2.0, cosine.hypot(sine) / trace)
}

impl Texture {
    /// Candidates are rendered in `frame`. For a patch, that need not be of the picture's size.
    pub(super) fn new(picture: &Grey, frame: Frame, is_patch: bool, is_tone_mapped: bool) -> Self {
        let nothing = DVector::zeros(0);
        let mut texture = Self {
            frame,
            is_patch,
            is_tone_mapped,
            statistics: nothing.clone(),
            quantiles: nothing,
            noise: 0.0,
        };
        let smooth = picture.blurred(1.0);
        (texture.statistics, texture.quantiles) =
            (texture.statistics_of(&smooth), quantiles(&texture.base(&smooth)));
        Self { noise: picture.noise().sqrt() / smooth.deviation(), ..texture }
    }

    /// Checks a photo, and that it has room for a texture.
    pub(super) fn check(photo: &Photo) -> Result<(), Error> {
        if photo.counted().iter().any(|side| side.len() < FEWEST_PIXELS) {
            return Err(Error::Data(format!(
                "the picture is too small for statistics; give one at least {FEWEST_PIXELS} pixels a side"
            )));
        }
        photo.check()
    }

    pub(super) fn of_photo(photo: &Photo) -> Self {
        let frame = photo.frame();
        let picture = Grey::new(frame.kept(), frame.crop(&levels(photo, frame.size)));
        Self::new(&picture, frame, false, photo.is_tone_mapped)
    }

    fn shorter_side(&self) -> usize {
        self.frame.kept().into_iter().min().unwrap_or(0)
    }

    /// Without a patch's uneven light, brightness or contrast.
    fn base(&self, smooth: &Grey) -> Grey {
        let broad = self.is_patch.then(|| smooth.blurred(self.shorter_side() as f64 / 5.0));
        broad.map_or(smooth.standardised(), |broad| {
            smooth.zip(&broad, |own, broad| own - broad).standardised()
        })
    }

    /// Of a picture that has been blurred by a pixel, in units in which 0.01 is a slight difference.
    fn statistics_of(&self, picture: &Grey) -> DVector<f64> {
        let (mut smooth, mut scale) = (self.base(picture), 1);
        let mut all = Vec::from_iter(quantiles(&smooth).iter().copied());
        while scale == 1 || scale * FEWEST_ACROSS <= self.shorter_side() {
            let smoother = smooth.blurred(3_f64.sqrt() * scale as f64);
            let band = smooth.zip(&smoother, |own, broad| own - broad);
            let (dx, dy) = (smooth.across(&SLOPE), smooth.down(&SLOPE));
            let (products, energy) = (structure(&dx, &dy), band.mean(|v| v * v) + 1e-12);
            let [steepness, cosine, sine] = products.each_ref().map(|it| it.mean(|v| v) + 1e-12);
            // How much there is at this scale, whether it is bright or dark, and how sparse.
            all.extend([
                0.4 * energy.ln(),
                0.4 * steepness.ln(),
                0.5 * band.mean(|v| v * v.abs()) / energy,
            ]);
            all.extend(
                [
                    band.mean(f32::abs) / energy.sqrt(),
                    products[0].mean(f32::sqrt) / steepness.sqrt(),
                ]
                .map(|it| 2.0 * it),
            );
            // Whether edges are brighter than faces.
            all.push(
                0.7 * products[0].zip(&smooth, |square, level| square.sqrt() * level).mean(|v| v)
                    / steepness.sqrt(),
            );
            // Spots against lines, among the bright and among the dark.
            let (xx, yy, xy) = (smooth.across(&BEND), smooth.down(&BEND), dx.down(&SLOPE));
            let (trace, determinant) =
                (xx.zip(&yy, |a, b| a + b), xx.zip(&yy, |a, b| a * b).zip(&xy, |a, b| a - b * b));
            let bending = trace.mean(|v| v * v) + 1e-12;
            all.push(0.5 * trace.mean(|v| v * v.abs()) / bending);
            all.extend([-1.0, 1.0].map(|sign| {
                4.0 * determinant
                    .zip(&trace, |own, trace| own.max(0.0) * f32::from(sign * trace > 0.0))
                    .mean(|v| v)
                    / bending
            }));
            // How far edges run straight, and which way.
            all.extend([2.0, 5.0].map(|reach| {
                let [cosine, sine] =
                    [1, 2].map(|part| products[part].blurred(reach * scale as f64));
                cosine.zip(&sine, |a, b| (a * a + b * b).sqrt()).mean(|v| v) / steepness
            }));
            let parts = if self.is_patch { vec![cosine.hypot(sine)] } else { vec![cosine, sine] };
            all.extend(parts.into_iter().map(|part| 0.4 * part / steepness));
            // Whether the dark lines and the bright ones close into loops, as grains that touch keep them from doing.
            if scale <= 4 {
                let levels = smooth.quantiles(LEVEL_SETS);
                all.extend(levels.map(|level| 12.0 * (scale * scale) as f64 * smooth.euler(level)));
                // Fibres run on where struts end.
                all.extend(band.streaks(1.5 * scale as f64).map(|it| 2.0 * it / energy.sqrt()));
            }
            (smooth, scale) = (smoother, 2 * scale);
        }
        all.into()
    }

    /// A render as the picture would hold it, but for its power.
    pub(super) fn shoot(
        &self,
        renderer: &Shared,
        scene: &Scene,
        samples: u32,
        noise: u32,
    ) -> Option<Grey> {
        let radiance = renderer.render(scene, self.frame.size, samples, noise)?;
        let rgb = match self.is_tone_mapped && !self.is_patch {
            true => shown(scene, &radiance),
            false => radiance.into_iter().map(f64::from).collect(),
        };
        Some(Grey::new(self.frame.kept(), self.frame.crop(&grey(&rgb))))
    }

    /// The power of a render's light that gives it the picture's histogram most nearly.
    fn power(&self, render: &Grey) -> f32 {
        if !self.is_tone_mapped && !self.is_patch {
            return 1.0;
        }
        let [low, high] = POWERS.map(|power| {
            quantiles(&self.base(&render.map(|level| level.max(0.0).powf(power as f32))))
                - &self.quantiles
        });
        let share = -low.dot(&(&high - &low)) / (&high - &low).norm_squared().max(1e-12);
        (POWERS[0] + (POWERS[1] - POWERS[0]) * share.clamp(0.0, 1.0)) as f32
    }

    /// The statistics of the mean of two renders with different noise, less the picture's.
    pub(super) fn residuals(&self, [first, second]: &[Grey; 2], seed: u32) -> DVector<f64> {
        // Blurring comes first, since a power of single samples would be far from that of their mean.
        let [first, second] = [first, second].map(|it| it.blurred(1.0));
        let mean = first.zip(&second, f32::midpoint);
        let power = self.power(&mean);
        let pictures = [mean, first, second].map(|it| it.map(|level| level.max(0.0).powf(power)));
        let noise = pictures[0]
            .map(|_| 0.0)
            .with_noise(self.noise * pictures[0].deviation(), seed)
            .blurred(1.0);
        let each: Vec<_> = pictures
            .par_iter()
            .map(|it| self.statistics_of(&it.zip(&noise, |a, b| a + b)))
            .collect();
        // Each render has twice the variance of their mean, so a straight line leads to none.
        each.into_iter()
            .zip([2.0, -0.5, -0.5])
            .fold(-&self.statistics, |sum, (own, weight)| sum + own * weight)
    }
}

fn quantiles(picture: &Grey) -> DVector<f64> {
    DVector::from_iterator(
        QUANTILES.len(),
        picture.quantiles(QUANTILES).map(|it| 0.4 * f64::from(it)),
    )
}
