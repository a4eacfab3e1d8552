//! From a film to a picture for looking at, in the window or in a PNG.

use msgeo_formats::picture::Picture;
use msgeo_scene::ToneMap;
use tracer_vk::{Film, View};

type Pixel = [f32; 3];

/// Display colours from cold to hot, which get steadily brighter.
const HEAT: [Pixel; 5] =
    [[0.0, 0.0, 0.0], [0.3, 0.05, 0.45], [0.75, 0.2, 0.3], [1.0, 0.55, 0.05], [1.0, 1.0, 0.7]];
/// How much darker the farthest hit is than the nearest. Misses are black.
const DEPTH_CONTRAST: f32 = 0.8;

/// The film made viewable. `exposure` and `tone_map` apply to radiance alone.
pub fn for_display(film: Film, exposure: f64, tone_map: ToneMap) -> Picture {
    let (view, [width, height]) = (film.view(), film.size().map(|side| side as usize));
    shade(Picture { width, height, channels: 3, data: film.into_mean() }, view, exposure, tone_map)
}

/// Like [`for_display`], for a picture of a film's means, which may have one channel.
pub(crate) fn shade(mut picture: Picture, view: View, exposure: f64, tone_map: ToneMap) -> Picture {
    if picture.channels == 1 {
        (picture.channels, picture.data) =
            (3, picture.data.iter().flat_map(|&it| [it; 3]).collect());
    }
    let pixels = picture.data.as_chunks_mut().0;
    match view {
        View::Depth => shade_depths(pixels),
        View::Normal => paint(pixels, |normal| normal.map(|part| 0.5 + 0.5 * part)),
        View::Steps => shade_steps(pixels),
        _ => pixels.iter_mut().for_each(|pixel| *pixel = tone_map.apply(*pixel, exposure)),
    }
    picture
}

fn shade_depths(pixels: &mut [Pixel]) {
    let hits = pixels.iter().map(|pixel| pixel[0]).filter(|&depth| depth > 0.0).collect();
    // A floor runs to the horizon, and its last few rows would take all the contrast.
    let [near, far] = quantiles(hits, [0.0, 0.95]);
    let span = (far - near).max(f32::MIN_POSITIVE);
    paint(pixels, |[depth, ..]| {
        let brightness = 1.0 - DEPTH_CONTRAST * ((depth - near) / span).min(1.0);
        [if depth > 0.0 { brightness } else { 0.0 }; 3]
    });
}

fn shade_steps(pixels: &mut [Pixel]) {
    let counts = pixels.iter().map(|pixel| pixel[0]).filter(|&steps| steps > 0.0).collect();
    // A few grazing rays take far more steps than the rest.
    let [hottest] = quantiles(counts, [0.995]);
    paint(pixels, |[steps, ..]| {
        let place = (steps / hottest.max(1.0)).min(1.0) * (HEAT.len() - 1) as f32;
        let below = (place as usize).min(HEAT.len() - 2);
        let (cold, hot) = (HEAT[below], HEAT[below + 1]);
        [0, 1, 2].map(|part| cold[part] + (hot[part] - cold[part]) * (place - below as f32))
    });
}

/// Zeros if there are no values.
fn quantiles<const N: usize>(mut values: Vec<f32>, shares: [f64; N]) -> [f32; N] {
    let Some(last) = values.len().checked_sub(1) else { return [0.0; N] };
    shares.map(|share| {
        let rank = (share * last as f64).round() as usize;
        *values.select_nth_unstable_by(rank, f32::total_cmp).1
    })
}

/// Sets each pixel so that the PNG holds `colour`, by undoing the sRGB curve that writing applies.
fn paint(pixels: &mut [Pixel], colour: impl Fn(Pixel) -> Pixel) {
    let linear = |value: f32| {
        if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
    };
    pixels.iter_mut().for_each(|pixel| *pixel = colour(*pixel).map(linear));
}

#[cfg(test)]
mod tests {
    use msgeo_formats::picture::srgb_byte;

    use super::*;

    fn bytes<const N: usize>(values: [f32; N], shade: fn(&mut [Pixel])) -> [[u8; 3]; N] {
        let mut pixels = values.map(|value| [value, 0.0, 0.0]);
        shade(&mut pixels);
        pixels.map(|pixel| pixel.map(srgb_byte))
    }

    #[test]
    fn near_is_white_far_is_grey_and_a_miss_is_black() {
        let greys = bytes([10.0, 20.0, 30.0, 0.0], shade_depths).map(|pixel| pixel[0]);
        assert_eq!(greys, [255, 153, 51, 0]);
        assert_eq!(bytes([4.0, 4.0], shade_depths), [[255; 3]; 2]);
        assert_eq!(bytes([0.0], shade_depths), [[0; 3]]);
    }

    #[test]
    fn more_steps_are_brighter() {
        let pixels = bytes([0.0, 5.0, 30.0, 60.0, 100.0], shade_steps);
        let brightness = pixels.map(|pixel| pixel.map(u32::from).iter().sum::<u32>());
        assert!(brightness.is_sorted_by(|a, b| a < b), "{brightness:?}");
        assert_eq!(bytes([0.0], shade_steps), [[0; 3]]);
    }
}
