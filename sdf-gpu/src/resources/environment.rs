//! An environment map as shaders read it, with a table for sampling it by brightness.
//!
//! The table has one slot for each texel, and each slot leads to some texel. Bright texels get many
//! slots. The slots follow the inverse cumulative distribution, so stratified numbers stay stratified.

use crate::interface::Record;
use crate::interface::records::{MapHeader, MapTexel};
use glam::Vec3;
use msgeo_scene::recorded::EnvironmentMap;
use std::sync::Arc;

pub(crate) fn pack(map: &EnvironmentMap) -> Arc<[u32]> {
    let ([width, height], targets) = (map.size, sampling_table(map));
    let mut counts = vec![0.0; map.texels.len()];
    targets.iter().for_each(|&target| counts[target] += 1.0);
    let mut words = Vec::with_capacity(4 + 5 * targets.len());
    MapHeader { width, height }.pack(&mut words);
    for (&color, slots) in map.texels.iter().zip(counts) {
        MapTexel { color: Vec3::from(color).as_dvec3(), slots }.pack(&mut words);
    }
    words.extend(targets.into_iter().map(|target| (target as f32).to_bits()));
    words.into()
}

/// The texel to which each slot leads.
fn sampling_table(map: &EnvironmentMap) -> Vec<usize> {
    // BSDF sampling finds the dim parts well enough, so light sampling mostly leaves them out.
    let weight =
        |index| (map.brightness(index) - map.mean).max(0.05 * map.mean + 1e-30) * map.area(index);
    let (weights, width) = (Vec::from_iter((0..map.texels.len()).map(weight)), map.size[0]);
    let rows: Vec<_> = weights.chunks(width).collect();
    let row_weights: Vec<f64> = rows.iter().map(|row| row.iter().sum()).collect();
    let mut targets = Vec::with_capacity(weights.len());
    for (slot, row) in quantiles(&row_weights, 0.5).enumerate() {
        let offset = (0.5 + slot as f64 * 0.618_034).fract();
        targets.extend(quantiles(rows[row], offset).map(|column| row * width + column));
    }
    targets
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
