//! Denoises known pictures under seeded noise. These tests need the library: run scripts/setup.

use std::thread;

use msgeo_denoise::{Denoiser, Error, Guides};
use msgeo_formats::picture::Picture;

const SIZE: [usize; 2] = [96, 64];

fn denoiser() -> Denoiser {
    Denoiser::load().unwrap_or_else(|error| panic!("{error}"))
}

fn painted([width, height]: [usize; 2], paint: impl Fn(usize, usize) -> [f32; 3]) -> Picture {
    let data = (0..width * height).flat_map(|pixel| paint(pixel % width, pixel / width)).collect();
    Picture { width, height, channels: 3, data }
}

/// Scales each pixel by a factor from 0 to 2, so that the noise has no bias, like a path tracer's.
fn noisy(truth: &Picture) -> Picture {
    let mut state = 1_u64;
    let mut picture = truth.clone();
    for pixel in picture.data.chunks_mut(3) {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let factor = (state >> 40) as f32 / (1 << 23) as f32;
        pixel.iter_mut().for_each(|value| *value *= factor);
    }
    picture
}

fn denoised(mut picture: Picture, guides: Option<&Guides>) -> Picture {
    denoiser().denoise(&mut picture, guides).unwrap();
    picture
}

fn squared_error(picture: &Picture, truth: &Picture) -> f32 {
    picture.data.iter().zip(&truth.data).map(|(a, b)| (a - b).powi(2)).sum()
}

fn channel_sum(picture: &Picture, channel: usize) -> f32 {
    picture.data.iter().skip(channel).step_by(3).sum()
}

fn bright_ramp() -> Picture {
    painted(SIZE, |x, y| [2.0 + x as f32 / 16.0, 1.0 + y as f32 / 32.0, 1.5])
}

fn is_dark_square(x: usize, y: usize) -> bool {
    (x / 8 + y / 8).is_multiple_of(2)
}

fn assert_guides_keep_detail(truth: &Picture, guides: &Guides, least_gain: f32) {
    let alone = squared_error(&denoised(noisy(truth), None), truth);
    let guided = squared_error(&denoised(noisy(truth), Some(guides)), truth);
    assert!(guided < alone / least_gain, "{guided} with guides, {alone} without");
}

#[test]
fn the_error_falls_and_the_mean_is_kept() {
    let truth = bright_ramp();
    let (before, after) = (noisy(&truth), denoised(noisy(&truth), None));
    let gain = squared_error(&before, &truth) / squared_error(&after, &truth);
    assert!(gain > 20.0, "the error fell {gain} times");
    for channel in 0..3 {
        let ratio = channel_sum(&after, channel) / channel_sum(&truth, channel);
        assert!((ratio - 1.0).abs() < 0.03, "channel {channel} was scaled by {ratio}");
    }
}

#[test]
fn albedo_keeps_a_texture_that_colour_alone_blurs() {
    let truth = painted(SIZE, |x, y| [if is_dark_square(x, y) { 0.4 } else { 0.6 }; 3]);
    let guides = Guides { albedo: truth.clone(), normal: painted(SIZE, |_, _| [0.0, 0.0, 1.0]) };
    assert_guides_keep_detail(&truth, &guides, 5.0);
}

#[test]
fn normals_keep_facets_that_colour_alone_blurs() {
    let truth = painted(SIZE, |x, y| [if is_dark_square(x, y) { 0.4 } else { 0.6 }; 3]);
    let normal = painted(SIZE, |x, y| [if is_dark_square(x, y) { -0.6 } else { 0.6 }, 0.0, 0.8]);
    let guides = Guides { albedo: painted(SIZE, |_, _| [0.8; 3]), normal };
    // Normals say where an edge is but not how strong, so they help less than albedo.
    assert_guides_keep_detail(&truth, &guides, 1.25);
}

#[test]
fn the_result_is_the_same_again_and_on_another_thread() {
    let (denoiser, mut picture) = (denoiser(), noisy(&bright_ramp()));
    let expected = denoised(picture.clone(), None);
    let moved = thread::spawn(move || denoiser.denoise(&mut picture, None).map(|()| picture));
    assert_eq!(moved.join().unwrap().unwrap(), expected);
}

#[test]
fn tiny_pictures_and_wild_values_give_finite_light() {
    for size in [[1, 1], [1, 37], [19, 2]] {
        for wild in [0.0, 0.5, -3.0, 1e-40, f32::MAX, f32::INFINITY, f32::NAN] {
            let picture = painted(size, |x, y| [if (x + y) % 5 == 0 { wild } else { 0.0 }; 3]);
            let guides = Guides { albedo: picture.clone(), normal: picture.clone() };
            for guides in [None, Some(&guides)] {
                let Picture { width, height, data, .. } = denoised(picture.clone(), guides);
                assert_eq!([width, height], size);
                assert!(data.iter().all(|value| value.is_finite() && *value >= 0.0), "{wild}");
            }
        }
    }
}

#[test]
fn wrong_shapes_are_refused_and_change_nothing() {
    let denoiser = denoiser();
    let good = painted([4, 2], |_, _| [0.5; 3]);
    let grey = Picture { channels: 1, data: vec![0.5; 8], ..good };
    let short = Picture { data: vec![0.5; 23], ..good };
    let (empty, turned) = (painted([0, 2], |_, _| [0.5; 3]), painted([2, 4], |_, _| [0.5; 3]));
    for (picture, albedo, normal, expected) in [
        (&grey, &good, &good, "the picture needs 3 channels"),
        (&short, &good, &good, "the picture has 23 values"),
        (&empty, &good, &good, "0 × 2"),
        (&good, &turned, &good, "the albedo guide is 2 × 4, but the picture is 4 × 2"),
        (&good, &good, &short, "the normal guide has 23 values"),
    ] {
        let guides = Guides { albedo: albedo.clone(), normal: normal.clone() };
        let mut given = picture.clone();
        let error = denoiser.denoise(&mut given, Some(&guides)).unwrap_err();
        assert!(matches!(error, Error::Shape(_)), "{error}");
        assert!(error.to_string().contains(expected), "{error}");
        assert_eq!(&given, picture);
    }
}

#[test]
fn it_says_what_was_loaded() {
    let denoiser = denoiser();
    assert!(denoiser.version().starts_with("2."), "{}", denoiser.version());
    assert!(denoiser.path().to_string_lossy().contains("OpenImageDenoise"), "{denoiser:?}");
}
