//! An environment map: a latitude-longitude picture of the light from each direction.

use crate::check::*;
use crate::error::Result;
use msgeo_diagnostic::Diagnostic;
use msgeo_formats::picture::Opened;
use std::f64::consts::PI;
use std::path::PathBuf;
use std::sync::Arc;

/// Larger maps are averaged down, to fit the smallest storage buffer that a device may have.
const MOST_TEXELS: usize = 1 << 22;

/// The radiance from each direction.
pub struct EnvironmentMap {
    /// The file that it came from.
    pub path: PathBuf,
    /// Its width and height.
    pub size: [usize; 2],
    /// Row by row, from the top.
    pub texels: Vec<[f32; 3]>,
    /// The mean brightness over all directions.
    pub mean: f64,
    /// The greatest brightness over the mean.
    pub(crate) peak: f64,
    notes: Vec<Diagnostic>,
}

impl EnvironmentMap {
    pub(crate) fn read(entry: &At<PathBuf>) -> Result<Arc<Self>> {
        let help = |_: &_| "paths start at the scene file's folder";
        let map = entry.load("map", help, |path| {
            let Opened { picture, diagnostics: notes, .. } = msgeo_formats::picture::open(path)?;
            let (width, height, channels) = (picture.width, picture.height, picture.channels);
            let shrink = ((width * height) as f64 / MOST_TEXELS as f64).sqrt().ceil() as usize;
            let size = [width, height].map(|side| side.div_ceil(shrink));
            let mut sums = vec![[0.0; 4]; size[0] * size[1]];
            for (index, pixel) in picture.data.chunks_exact(channels).enumerate() {
                let sum = &mut sums[index / width / shrink * size[0] + index % width / shrink];
                *sum = std::array::from_fn(|c| {
                    sum[c] + if c == 3 { 1.0 } else { pixel[c % channels].max(0.0) }
                });
            }
            let texels = Vec::from_iter(
                sums.iter().map(|[r, g, b, count]| [r, g, b].map(|sum| sum / count)),
            );
            Ok(Self { path: path.into(), notes, ..Self::new(size, texels) })
        })?;
        for note in &map.notes {
            entry.scope().warn(note.clone().at(entry.value.display()));
        }
        Ok(map)
    }

    /// From its size, and its texels row by row.
    pub fn new(size: [usize; 2], texels: Vec<[f32; 3]>) -> Self {
        let map =
            Self { path: PathBuf::new(), size, texels, mean: 0.0, peak: 0.0, notes: Vec::new() };
        let indices = 0..map.texels.len();
        let total: f64 = indices.clone().map(|index| map.brightness(index) * map.area(index)).sum();
        let mean = total / indices.clone().map(|index| map.area(index)).sum::<f64>();
        let peak = indices.map(|index| map.brightness(index)).fold(0.0, f64::max) / mean;
        Self { mean, peak, ..map }
    }

    /// The sum of a texel's channels.
    pub fn brightness(&self, index: usize) -> f64 {
        f64::from(self.texels[index].iter().sum::<f32>())
    }

    /// A texel's solid angle, relative to one on the horizon.
    pub fn area(&self, index: usize) -> f64 {
        let [width, height] = self.size;
        (((index / width) as f64 + 0.5) / height as f64 * PI).sin()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_weighs_texels_by_their_solid_angle() {
        // A cap of 60° around the pole covers a quarter of the sphere, but a third of the rows.
        let texel = |index: usize| [if index / 4 < 30 { 2.0 } else { 0.0 }; 3];
        let map = EnvironmentMap::new([4, 90], (0..4 * 90).map(texel).collect());
        assert!((map.mean - 6.0 / 4.0).abs() < 1e-9 && (map.peak - 4.0).abs() < 1e-9);
    }
}
