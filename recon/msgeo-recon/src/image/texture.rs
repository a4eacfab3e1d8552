//! The statistics of a picture's texture, which do not depend on where things are in it.
//!
//! Which statistics are taken, and the factor on each, are choices. The factors put them in units in which
//! 0.01 is a slight difference.
//! `benches/pictures.py` measures them all together.

use super::frame::Frame;
use super::grey::{GreyImage, grey};
use super::photo::{Photo, tone_mapped};
use super::renderer::SharedRenderer;
use crate::error::Failure;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;
use nalgebra::DVector;
use rayon::prelude::*;

/// The quantiles that describe the histogram.
const QUANTILES: [f64; 9] = [0.02, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 0.98];
/// The quantiles at which the picture is thresholded, for its Euler characteristic.
const LEVEL_SETS: [f64; 5] = [0.06, 0.16, 0.35, 0.7, 0.92];
/// A picture's gamma is unknown: its levels may be any power of the radiance between these. They take in
/// both sRGB (about 0.45) and linear levels.
const POWERS: [f64; 2] = [0.3, 1.1];
/// The picture is at least this many times as wide as the coarsest scale.
const FEWEST_ACROSS: usize = 16;
const FEWEST_PIXELS: usize = 64;

/// The texture that is to be matched. Brightness, contrast and white noise are no part of it.
pub(super) struct Texture {
    frame: Frame,
    /// Whether it is a patch of a homogeneous material, under unknown light from any side.
    is_patch: bool,
    is_tone_mapped: bool,
    statistics: DVector<f64>,
    quantiles: DVector<f64>,
    /// The standard deviation of the picture's noise, over that of the picture after a blur of one pixel.
    noise: f64,
}

/// A photo's grey levels as its file stored them, which is in sRGB if it is tone-mapped, shrunk to a size.
pub(super) fn levels(photo: &Photo, size: [usize; 2]) -> Vec<f64> {
    let stored = |linear: f64| match linear {
        _ if !photo.is_tone_mapped => linear,
        ..=0.003_130_8 => 12.92 * linear,
        _ => 1.055 * linear.powf(1.0 / 2.4) - 0.055,
    };
    let pixels = photo.pixels.as_chunks::<3>().0.iter();
    photo.shrink(pixels.map(|rgb| stored(f64::from(rgb.iter().sum::<f32>()) / 3.0)), 1, size)
}

/// The structure tensor at each pixel: its trace, and the two components of its traceless part.
fn structure(dx: &GreyImage, dy: &GreyImage) -> [GreyImage; 3] {
    [
        dx.zip(dy, |x, y| x * x + y * y),
        dx.zip(dy, |x, y| x * x - y * y),
        dx.zip(dy, |x, y| 2.0 * x * y),
    ]
}

/// The direction in which a picture changes least, in radians anticlockwise, and the coherence of its
/// gradients, from 0 to 1.
pub(super) fn direction(picture: &GreyImage) -> (f64, f64) {
    let [dx, dy] = picture.blurred(1.5).gradient();
    let [trace, cosine, sine] = structure(&dx, &dy).map(|it| it.mean(|v| v));
    (sine.atan2(-cosine) / 2.0, cosine.hypot(sine) / trace)
}

impl Texture {
    /// Candidates are rendered in `frame`. For a patch, that need not be of the picture's size.
    pub(super) fn new(
        picture: &GreyImage,
        frame: Frame,
        is_patch: bool,
        is_tone_mapped: bool,
    ) -> Self {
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
            (texture.statistics_of(&smooth), quantiles(&texture.normalised(&smooth)));
        Self { noise: picture.noise().sqrt() / smooth.deviation(), ..texture }
    }

    /// Checks a photo, and that it has room for a texture.
    pub(super) fn check(photo: &Photo) -> Result<(), Failure> {
        if photo.window_or_all().iter().any(|side| side.len() < FEWEST_PIXELS) {
            return Err(Failure::Data(
                Diagnostic::new("too_little_data", "the picture is too small for statistics")
                    .remedy(format!("give one at least {FEWEST_PIXELS} pixels a side")),
            ));
        }
        photo.diagnose()
    }

    pub(super) fn of_photo(photo: &Photo) -> Self {
        let frame = photo.frame();
        let picture = GreyImage::new(frame.cropped_size(), frame.crop(&levels(photo, frame.size)));
        Self::new(&picture, frame, false, photo.is_tone_mapped)
    }

    fn shorter_side(&self) -> usize {
        self.frame.cropped_size().into_iter().min().unwrap_or(0)
    }

    /// Removes brightness and contrast, and from a patch also its uneven illumination.
    fn normalised(&self, smooth: &GreyImage) -> GreyImage {
        let broad = self.is_patch.then(|| smooth.blurred(self.shorter_side() as f64 / 5.0));
        broad.map_or(smooth.standardised(), |broad| {
            smooth.zip(&broad, |own, broad| own - broad).standardised()
        })
    }

    /// For a picture that has been blurred by one pixel. The scales are octaves.
    fn statistics_of(&self, picture: &GreyImage) -> DVector<f64> {
        let (mut smooth, mut scale) = (self.normalised(picture), 1);
        let mut all = Vec::from_iter(quantiles(&smooth).iter().copied());
        while scale == 1 || scale * FEWEST_ACROSS <= self.shorter_side() {
            // Variances add, so this doubles the blur.
            let smoother = smooth.blurred(3_f64.sqrt() * scale as f64);
            let band = smooth.zip(&smoother, |own, broad| own - broad);
            let [dx, dy] = smooth.gradient();
            let (products, energy) = (structure(&dx, &dy), band.mean(|v| v * v) + 1e-12);
            let [steepness, cosine, sine] = products.each_ref().map(|it| it.mean(|v| v) + 1e-12);
            // The energy at this scale, its skew towards bright or dark, and its sparsity.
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
            // The Hessian tells spots from lines, among the bright features and among the dark.
            let [xx, yy, xy] = smooth.hessian();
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
            // The coherence of the structure tensor says how far edges run straight, and which way.
            all.extend([2.0, 5.0].map(|radius| {
                let [cosine, sine] =
                    [1, 2].map(|part| products[part].blurred(radius * scale as f64));
                cosine.zip(&sine, |a, b| (a * a + b * b).sqrt()).mean(|v| v) / steepness
            }));
            let parts = if self.is_patch { vec![cosine.hypot(sine)] } else { vec![cosine, sine] };
            all.extend(parts.into_iter().map(|part| 0.4 * part / steepness));
            // The Euler characteristic says whether outlines close into loops. Those of touching grains do not.
            if scale <= 4 {
                let levels = smooth.quantiles(LEVEL_SETS);
                all.extend(levels.map(|level| 12.0 * (scale * scale) as f64 * smooth.euler(level)));
                // Long streaks tell fibres from a foam's short struts.
                all.extend(band.streaks(1.5 * scale as f64).map(|it| 2.0 * it / energy.sqrt()));
            }
            (smooth, scale) = (smoother, 2 * scale);
        }
        all.into()
    }

    /// How the statistics of its own picture change if that is blurred by so many pixels.
    pub(super) fn change_by_blur(&self, picture: &GreyImage, blur: f64) -> DVector<f64> {
        self.statistics_of(&picture.blurred(blur.hypot(1.0))) - &self.statistics
    }

    /// A render of any size, with the gamma that suits the picture. `None` as for [`Self::render`].
    pub(super) fn view(
        &self,
        renderer: &SharedRenderer,
        scene: &Scene,
        size: [usize; 2],
        samples: u32,
    ) -> Option<GreyImage> {
        let power = self.gamma(&self.render(renderer, scene, samples, 0)?.blurred(1.0));
        let radiance = renderer.render(scene, size, samples, 0)?;
        let levels = radiance
            .as_chunks::<3>()
            .0
            .iter()
            .map(|[_, green, _]| green.max(0.0).powf(power).into());
        Some(GreyImage::new(size, levels))
    }

    /// A grey render, as the picture would hold it apart from its gamma.
    pub(super) fn render(
        &self,
        renderer: &SharedRenderer,
        scene: &Scene,
        samples: u32,
        noise: u32,
    ) -> Option<GreyImage> {
        let radiance = renderer.render(scene, self.frame.size, samples, noise)?;
        let rgb = match self.is_tone_mapped && !self.is_patch {
            true => tone_mapped(scene, &radiance),
            false => radiance.into_iter().map(f64::from).collect(),
        };
        Some(GreyImage::new(self.frame.cropped_size(), self.frame.crop(&grey(&rgb))))
    }

    /// The gamma that brings a render's histogram nearest to the picture's.
    fn gamma(&self, render: &GreyImage) -> f32 {
        if !self.is_tone_mapped && !self.is_patch {
            return 1.0;
        }
        let [low, high] = POWERS.map(|power| {
            quantiles(&self.normalised(&render.map(|level| level.max(0.0).powf(power as f32))))
                - &self.quantiles
        });
        let share = -low.dot(&(&high - &low)) / (&high - &low).norm_squared().max(1e-12);
        (POWERS[0] + (POWERS[1] - POWERS[0]) * share.clamp(0.0, 1.0)) as f32
    }

    /// The statistics of the mean of two renders with different noise, minus the picture's. The
    /// picture's own level of white noise is added to them first.
    pub(super) fn residuals(&self, [first, second]: &[GreyImage; 2], seed: u32) -> DVector<f64> {
        // Blurring comes first, since a power of single samples would be far from that of their mean.
        let [first, second] = [first, second].map(|it| it.blurred(1.0));
        let mean = first.zip(&second, f32::midpoint);
        let power = self.gamma(&mean);
        let pictures = [mean, first, second].map(|it| it.map(|level| level.max(0.0).powf(power)));
        let noise = pictures[0]
            .map(|_| 0.0)
            .with_noise(self.noise * pictures[0].deviation(), seed)
            .blurred(1.0);
        let each: Vec<_> = pictures
            .par_iter()
            .map(|it| self.statistics_of(&it.zip(&noise, |a, b| a + b)))
            .collect();
        // Richardson extrapolation to no render noise: each render has twice the variance of their mean.
        each.into_iter()
            .zip([2.0, -0.5, -0.5])
            .fold(-&self.statistics, |sum, (own, weight)| sum + own * weight)
    }
}

fn quantiles(picture: &GreyImage) -> DVector<f64> {
    DVector::from_iterator(
        QUANTILES.len(),
        picture.quantiles(QUANTILES).map(|it| 0.4 * f64::from(it)),
    )
}
