//! An environment map, with the table for importance sampling it by brightness.

use crate::check::At;
use crate::error::Result;
use msgeo_formats::picture::Opened;
use std::f64::consts::PI;
use std::path::PathBuf;
use std::sync::Arc;

/// Larger maps are averaged down, to fit the smallest storage buffer that a device may have.
const MOST_TEXELS: usize = 1 << 22;

pub(crate) struct Map {
    /// As `sky.glsl` reads it: a quad with the width and height; a quad for each texel, with its
    /// colour and how many slots lead to it; and for each slot, the texel to which it leads.
    pub(crate) words: Arc<[u32]>,
    /// The brightest texel over the mean.
    pub(crate) peak: f64,
    notes: Vec<String>,
}

impl Map {
    pub(crate) fn read(entry: &At<PathBuf>) -> Result<Arc<Self>> {
        let path = entry.file();
        let map = entry.scope().memory.recall(format!("map {}", path.display()), || {
            let Opened { picture, notes, .. } =
                msgeo_formats::picture::open(&path).map_err(|error| {
                    entry.fault(error.to_string(), "paths start at the scene file's folder")
                })?;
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
            Result::Ok(Self { notes, ..Self::new(size, &texels) })
        })?;
        map.notes
            .iter()
            .for_each(|note| entry.scope().warn(format!("{}: {note}", entry.value.display())));
        Ok(map)
    }

    /// Slots follow the inverse of the distribution, so that evenly spread numbers stay so.
    fn new([width, height]: [usize; 2], texels: &[[f32; 3]]) -> Self {
        let area = |index: usize| (((index / width) as f64 + 0.5) / height as f64 * PI).sin();
        let brightness = |index: usize| f64::from(texels[index].iter().sum::<f32>());
        let indices = || 0..texels.len();
        let mean = indices().map(|index| brightness(index) * area(index)).sum::<f64>()
            / indices().map(area).sum::<f64>();
        // Bounces find the dim parts well enough, so light sampling mostly leaves them out.
        let weight =
            |index: usize| (brightness(index) - mean).max(0.05 * mean + 1e-30) * area(index);
        let weights: Vec<f64> = indices().map(weight).collect();

        let rows: Vec<_> = weights.chunks(width).collect();
        let row_weights: Vec<f64> = rows.iter().map(|row| row.iter().sum()).collect();
        let mut targets = Vec::with_capacity(texels.len());
        for (slot, row) in quantiles(&row_weights, 0.5).enumerate() {
            let offset = (0.5 + slot as f64 * 0.618_034).fract();
            targets.extend(quantiles(rows[row], offset).map(|column| row * width + column));
        }
        let mut counts = vec![0.0; texels.len()];
        targets.iter().for_each(|&target| counts[target] += 1.0);
        let quads = texels.iter().zip(counts).flat_map(|(&[r, g, b], count)| [r, g, b, count]);
        let words = quads.chain(targets.into_iter().map(|it| it as f32)).map(f32::to_bits);
        Self {
            words: [width as u32, height as u32, 0, 0].into_iter().chain(words).collect(),
            peak: indices().map(brightness).fold(0.0, f64::max) / mean,
            notes: Vec::new(),
        }
    }
}

/// As many indices as there are weights, at even steps through their running sum.
fn quantiles(weights: &[f64], offset: f64) -> impl Iterator<Item = usize> {
    let step = weights.iter().sum::<f64>() / weights.len() as f64;
    let (mut index, mut passed) = (0, weights[0]);
    (0..weights.len()).map(move |slot| {
        while passed < (slot as f64 + offset) * step && index + 1 < weights.len() {
            index += 1;
            passed += weights[index];
        }
        index
    })
}
