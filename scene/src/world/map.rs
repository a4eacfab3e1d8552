//! An environment map, with the alias table that samples it by brightness.

use crate::error::Result;
use crate::read::Entry;
use std::f64::consts::PI;
use std::sync::Arc;

/// Larger maps are averaged down, to fit the smallest storage buffer that a device may have.
const MOST_TEXELS: usize = 1 << 22;

/// As `sky.glsl` reads it: the width and height, and then for each texel its colour, its
/// chance times the texel count, the share of its slot that it keeps, and who has the rest.
pub(crate) struct Map(pub(crate) Arc<[u32]>);

impl Map {
    pub(crate) fn read(entry: &Entry) -> Result<Arc<Self>> {
        let path = entry.path()?;
        entry.scope.memory.recall(format!("map {}", path.display()), || {
            let picture = msgeo_formats::picture::read(&path).map_err(|error| {
                entry.fault(error.to_string(), "paths start at the scene file's folder")
            })?;
            if picture.data.iter().any(|value| !value.is_finite()) {
                return Err(entry.fault(
                    "this map holds values that are not finite",
                    "clamp them in an image editor",
                ));
            }
            let (width, height, channels) =
                (picture.width as usize, picture.height as usize, picture.channels as usize);
            let shrink = ((width * height) as f64 / MOST_TEXELS as f64).sqrt().ceil() as usize;
            let size = [width, height].map(|side| side.div_ceil(shrink));
            let mut sums = vec![[0.0; 4]; size[0] * size[1]];
            for (index, pixel) in picture.data.chunks_exact(channels).enumerate() {
                let sum = &mut sums[index / width / shrink * size[0] + index % width / shrink];
                *sum = std::array::from_fn(|c| {
                    sum[c] + if c == 3 { 1.0 } else { pixel[c % channels].max(0.0) }
                });
            }
            Ok(Self::new(
                size,
                &sums
                    .iter()
                    .map(|[r, g, b, count]| [r, g, b].map(|sum| sum / count))
                    .collect::<Vec<_>>(),
            ))
        })
    }

    fn new([width, height]: [usize; 2], texels: &[[f32; 3]]) -> Self {
        let area = |index: usize| (((index / width) as f64 + 0.5) / height as f64 * PI).sin();
        let weights: Vec<f64> = texels
            .iter()
            .enumerate()
            .map(|(index, [r, g, b])| f64::from(r + g + b + 1e-12) * area(index))
            .collect();
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;

        // Vose's method: each light slot is topped up from a heavy one.
        let mut slots: Vec<(f64, usize)> =
            weights.iter().enumerate().map(|(index, weight)| (weight / mean, index)).collect();
        let (mut light, mut heavy): (Vec<usize>, Vec<usize>) =
            (0..slots.len()).partition(|&index| slots[index].0 < 1.0);
        while let Some((small, &large)) = light.pop().zip(heavy.last()) {
            slots[small].1 = large;
            slots[large].0 -= 1.0 - slots[small].0;
            if slots[large].0 < 1.0 {
                light.extend(heavy.pop());
            }
        }
        let words = texels.iter().zip(weights).zip(slots).flat_map(
            |((&[r, g, b], weight), (kept, alias))| {
                [r, g, b, (weight / mean) as f32, kept as f32]
                    .map(f32::to_bits)
                    .into_iter()
                    .chain([alias as u32])
            },
        );
        Self([width as u32, height as u32].into_iter().chain(words).collect())
    }
}
