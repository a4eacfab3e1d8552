//! A picture of how well a fit did.

use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::Picture;
use msgeo_recon::{Fit, Photo, Renderer, Samples};
use msgeo_scene::{Quantity, Target};
use msgeo_volume::tile::box_blur;

use super::verdict;
use crate::Result;
use std::time::{Duration, Instant};

/// How long the report of a fit that was cut short may take to render.
const HURRIED: Duration = Duration::from_secs(2);
/// The pixels along a side of a panel of samples.
const SIDE: usize = 320;
/// A model of a micrograph that is rendered with fewer samples a pixel is softened.
const SMOOTH_SAMPLES: u32 = 8;
/// The pixels of a micrograph that fill a panel.
const DETAIL: [usize; 2] = [528, 362];

/// Some panels, and then a plot of the loss against time.
fn sheet(fit: &Fit, panels: &[Picture]) -> Sheet {
    let mut sheet = Sheet::new(panels.len() + 1);
    ["Target", "Result", "Difference"]
        .iter()
        .zip(panels)
        .for_each(|(title, panel)| sheet.picture(title, panel));
    let is_positive = fit.history.iter().all(|[_, loss]| *loss >= 0.0);
    // An exact fit has a loss of 0, which a logarithmic axis cannot show.
    let floor =
        fit.history.first().filter(|_| is_positive).map_or(f64::MIN, |first| first[1] * 1e-30);
    let series = vec![(
        String::new(),
        fit.history.iter().map(|&[seconds, loss]| [seconds, loss.max(floor)]).collect(),
    )];
    sheet.plot(&Plot {
        title: "Loss".into(),
        x_label: "seconds".into(),
        log_y: is_positive,
        series,
    });
    sheet
}

/// The samples nearest to the middle plane in z, as dots: blue inside, and red outside.
pub(super) fn of_samples(fit: &Fit, field: &str, samples: &Samples) -> Result<Sheet> {
    let mut rows: Vec<_> =
        samples.points().iter().copied().zip(samples.values().iter().copied()).collect();
    rows.sort_by(|a, b| a.0[2].total_cmp(&b.0[2]));
    let (middle, count) = (
        rows[rows.len() / 2].0[2],
        (rows.len() as f64).powf(2.0 / 3.0).clamp(4000.0, 20_000.0) as usize,
    );
    rows.sort_by(|a, b| (a.0[2] - middle).abs().total_cmp(&(b.0[2] - middle).abs()));
    let (points, target): (Vec<_>, Vec<_>) = rows.into_iter().take(count).rev().unzip();
    let result = fit.scene.evaluate(Target::Field(field), Quantity::Value, &points)?;
    let difference = result.iter().zip(&target).map(|(result, target)| result - target).collect();

    let ends = |axis: usize| {
        points.iter().fold([f64::MAX, f64::MIN], |[low, high], point| {
            [low.min(point[axis]), high.max(point[axis])]
        })
    };
    let ([left, right], [bottom, top]) = (ends(0), ends(1));
    let dot = (SIDE as f64 / (points.len() as f64).sqrt()).ceil().min(12.0) as usize;
    let pixels = (SIDE - dot) as f64 / (right - left).max(top - bottom).max(1e-300);
    let scale =
        2.0 * (target.iter().map(|value| value * value).sum::<f64>() / target.len() as f64).sqrt();
    let panels = [target, result, difference].map(|values| {
        let mut canvas = vec![[0.25; 3]; SIDE * SIDE];
        for (point, value) in points.iter().zip(values) {
            let pale = (1.0 - (value / scale).abs().min(0.9)).powi(2) as f32;
            let (column, row) =
                (((point[0] - left) * pixels) as usize, ((top - point[1]) * pixels) as usize);
            (row..row + dot).for_each(|row| {
                canvas[row * SIDE + column..][..dot].fill(if value < 0.0 {
                    [pale, pale, 1.0]
                } else {
                    [1.0, pale, pale]
                })
            });
        }
        Picture { width: SIDE, height: SIDE, channels: 3, data: canvas.into_flattened() }
    });
    Ok(sheet(fit, &panels))
}

/// Gives a picture another's brightness and contrast, by matching the mean and the standard deviation of
/// the square roots of their levels.
fn matched(levels: &[f32], like: &[f32]) -> Vec<f32> {
    let moments = |levels: &[f32]| {
        let mean = |of: fn(f64) -> f64| {
            levels.iter().map(|it| of(f64::from(it.max(0.0)))).sum::<f64>() / levels.len() as f64
        };
        (mean(f64::sqrt) as f32, (mean(|it| it) - mean(f64::sqrt).powi(2)).max(1e-12).sqrt() as f32)
    };
    let (own, wanted) = (moments(levels), moments(like));
    levels
        .iter()
        .map(|it| ((it.sqrt() - own.0) * wanted.1 / own.1 + wanted.0).max(0.0).powi(2))
        .collect()
}

/// A render that takes a moment once its shader is compiled, enlarged to a size.
fn in_coarse_pixels(
    fit: &Fit,
    [width, height]: [usize; 2],
    renderer: &mut dyn Renderer,
) -> Result<Vec<f32>> {
    let factor = width.max(height).div_ceil(SIDE);
    let [columns, rows] = [width, height].map(|side| side.div_ceil(factor));
    let small = renderer.render(&fit.scene, [columns as u32, rows as u32], 1, 0)?;
    let pixel =
        |at: usize| &small[3 * (at / width / factor * columns + at % width / factor)..][..3];
    Ok((0..width * height).flat_map(pixel).copied().collect())
}

/// Blurs a render by about half a pixel, which hides most of its noise.
fn softened(radiance: Vec<f32>, [width, height]: [usize; 2]) -> Vec<f32> {
    let mut mean = radiance.clone();
    box_blur(&mut mean, [3, width, height], [0, 1, 1], [false; 3]);
    radiance.into_iter().zip(mean).map(|(own, mean)| 0.25 * own + 0.75 * mean).collect()
}

/// The picture beside a render of the result. Their difference is shown too, unless only the texture was matched.
/// A micrograph has a scale bar in `unit`, and its verdict.
pub(super) fn of_photo(
    fit: &Fit,
    photo: &Photo,
    (is_texture, unit): (bool, &str),
    renderer: &mut dyn Renderer,
) -> Result<Sheet> {
    let (settings, [width, height]) = (fit.scene.settings(), photo.size);
    let shown = |radiance: &[f32]| -> Vec<f32> {
        radiance
            .as_chunks()
            .0
            .iter()
            .flat_map(|&pixel| settings.tone_map.apply(pixel, settings.exposure))
            .map(|value| value.min(1.0))
            .collect()
    };
    let samples =
        ((1 << 20) / (width * height)).clamp(if fit.verdict.is_some() { 2 } else { 1 }, 64) as u32;
    // A fit that was cut short gets the samples that it has time for, and shows only the target if that is none.
    let (began, size) = (Instant::now(), photo.size.map(|side| side as u32));
    let is_late = || fit.stopped_early && began.elapsed() > HURRIED;
    let job = [if fit.stopped_early { 1 } else { samples }, 0];
    let mut radiance = renderer.render_unless(&fit.scene, size, job, &is_late)?;
    for samples in [4, 16, 64].into_iter().filter(|it| fit.stopped_early && *it <= samples) {
        radiance = renderer.render_unless(&fit.scene, size, [samples, 0], &is_late)?.or(radiance);
    }
    if radiance.is_none() && fit.verdict.is_some() {
        radiance = Some(in_coarse_pixels(fit, photo.size, renderer)?);
    }
    let is_noisy = fit.verdict.is_some() && samples < SMOOTH_SAMPLES;
    let result = radiance
        .map(|radiance| shown(&if is_noisy { softened(radiance, photo.size) } else { radiance }));
    let target = if photo.is_tone_mapped { photo.pixels.clone() } else { shown(&photo.pixels) };
    let panels = match result {
        None => vec![target],
        Some(result) if is_texture => vec![target.clone(), matched(&result, &target)],
        Some(result) => {
            let difference = result
                .iter()
                .zip(&target)
                .map(|(result, target)| (result - target).abs())
                .collect();
            vec![target, result, difference]
        }
    };
    let panels =
        Vec::from_iter(panels.into_iter().map(|data| Picture { width, height, channels: 3, data }));
    let (Some(verdict), Some((family, _))) = (&fit.verdict, fit.ranking.first()) else {
        return Ok(sheet(fit, &panels));
    };
    let (mut sheet, pixel) = (Sheet::new(2), fit.scene.camera(1.0).height() / height as f64);
    let titles =
        [["Micrograph", &format!("Model: {family}")], ["Its middle", "The model's middle"]]
            .map(|it| it.map(String::from));
    let has_detail = width.min(height) > 3 * DETAIL[1] / 2;
    for (titles, is_detail) in titles.iter().zip([false, true]).filter(|it| has_detail || !it.1) {
        for (title, panel) in titles.iter().zip(&panels) {
            sheet.picture_with_scale(
                title,
                &if is_detail { middle(panel) } else { panel.clone() },
                pixel,
                unit,
            );
        }
    }
    verdict::draw(verdict, "Picture", &mut sheet);
    Ok(sheet)
}

/// The part of a picture that a report shows pixel for pixel.
fn middle(picture: &Picture) -> Picture {
    let [width, height] = [DETAIL[0].min(picture.width), DETAIL[1].min(picture.height)];
    let rows =
        picture.data.chunks(3 * picture.width).skip((picture.height - height) / 2).take(height);
    let data = rows
        .flat_map(|row| &row[(picture.width - width) / 2 * 3..][..3 * width])
        .copied()
        .collect();
    Picture { width, height, channels: 3, data }
}
