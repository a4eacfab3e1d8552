//! The sRGB transfer curve.

use std::sync::LazyLock;

/// The curve's steepest slope is 3295 bytes a unit, so no bin holds more than one step.
const BINS: usize = 4096;

struct Bin {
    byte: u8,
    /// The linear value from which the next byte is nearer.
    next_from: f32,
}

static TABLE: LazyLock<Vec<Bin>> = LazyLock::new(|| {
    let steps: Vec<f32> = (0..255).map(|byte| to_linear((f64::from(byte) + 0.5) / 255.0)).collect();
    let bin = |index: usize| {
        let byte = steps.partition_point(|&step| step <= index as f32 / BINS as f32);
        Bin { byte: byte as u8, next_from: steps.get(byte).copied().unwrap_or(f32::INFINITY) }
    };
    (0..=BINS).map(bin).collect()
});

/// The nearest 8-bit sRGB code for a linear value, clamped to [0, 1]. NaN gives 0.
#[inline]
pub fn srgb_byte(linear: f32) -> u8 {
    let linear = linear.clamp(0.0, 1.0);
    let bin = &TABLE[(linear * BINS as f32) as usize];
    bin.byte + u8::from(linear >= bin.next_from)
}

/// The linear value of each code of one byte, or of two.
pub(super) fn table(bytes: usize) -> Vec<f32> {
    let white = (1_u32 << (8 * bytes)) - 1;
    (0..=white).map(|code| to_linear(f64::from(code) / f64::from(white))).collect()
}

pub(super) fn to_linear(encoded: f64) -> f32 {
    if encoded <= 0.04045 {
        (encoded / 12.92) as f32
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4) as f32
    }
}
