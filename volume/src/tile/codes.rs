//! A tile's distances as bytes, which are finest at the surface.

use rayon::prelude::*;

use super::Tile;

/// The code of the surface lies halfway between two bytes, so that no voxel's centre is on it.
const MIDDLE: f32 = 127.5;
/// A code that is q from the middle stands for q (`FINEST_STEP` + `GROWTH` |q|) voxels.
const FINEST_STEP: f32 = 1.0 / 32.0;
const GROWTH: f32 = 1.0 / 1024.0;
/// Greater distances are clamped to this many voxels, which is just under the last code's.
pub const MAX_DISTANCE: f32 = 19.75;

/// The distance that a byte stands for, in voxels.
#[inline]
pub fn decode(code: u8) -> f32 {
    let steps = f32::from(code) - MIDDLE;
    steps * (FINEST_STEP + GROWTH * steps.abs())
}

fn encode(distance: f32) -> u8 {
    let root = (FINEST_STEP * FINEST_STEP + 4.0 * GROWTH * distance.abs()).sqrt();
    (2.0 * distance / (FINEST_STEP + root) + MIDDLE + 0.5) as u8
}

impl Tile {
    /// From a byte for each voxel of each channel in turn.
    pub fn of_codes(size: [usize; 3], codes: &[u8]) -> Self {
        let channels = codes.chunks(size.iter().product());
        Self::new(size, channels.map(|it| it.iter().copied().map(decode).collect()).collect())
    }

    /// The inverse of that.
    pub fn codes(&self) -> Vec<u8> {
        let mut codes = Vec::new();
        self.channels.iter().for_each(|it| codes.par_extend(it.par_iter().copied().map(encode)));
        codes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_come_back_and_keep_the_sign_and_saturate() {
        assert!((0..=255).all(|code| encode(decode(code)) == code));
        assert_eq!([-1e9, -MAX_DISTANCE, -1e-3, 1e-3, 1e9].map(encode), [0, 0, 127, 128, 255]);
    }
}
