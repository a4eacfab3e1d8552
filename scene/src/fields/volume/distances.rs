//! A scan's signed distances, as a table with twelve bits for each voxel.

use crate::preparation;
use crate::trilinear;
use msgeo_graph::{Sym, SymInt, Table};
use msgeo_volume::BinaryVolume;
use msgeo_volume::smooth_distance::{binned, smooth_distances};
use rayon::prelude::*;
use sdf_core::{Integer, Real, V3};
use std::ops::ControlFlow;

/// A code is a whole number below this, so that two fit exactly in one `f32`.
const CODES: f32 = 4096.0;
/// The code of the surface.
const ZERO: f32 = CODES / 2.0;
/// The distance between two codes at the surface, in voxels. It grows further away.
const FINEST_STEP: f32 = 1.0 / 256.0;

/// The most voxels that a table holds.
pub(super) const MAX_VOXELS: u32 = 64_000_000;

/// The factor by which a volume must be binned. Slices are stored in pairs.
pub(super) fn binning(size: [usize; 3], max_voxels: u32) -> usize {
    let fits = |factor: &usize| {
        let [x, y, z] = size.map(|side| side.div_ceil(*factor));
        x * y * z <= max_voxels as usize && x * y * z.div_ceil(2) <= Table::MAX_LEN
    };
    (1..).find(fits).expect("one voxel fits")
}

pub(super) struct Distances {
    size: [usize; 3],
    /// A voxel's sides, in its shortest.
    pub(super) spacing: [f64; 3],
    /// That side, in the volume's own unit.
    pub(super) unit: f64,
    /// The distance for a code that is q from `ZERO` is q (`FINEST_STEP` + `growth` |q|).
    growth: f32,
    /// The Lipschitz bound of the values as they are stored.
    pub(super) slope: f64,
    /// Each entry holds the codes of one voxel in an even slice, and of the next along z.
    table: Table,
}

impl Distances {
    /// `None` if the work is cancelled.
    pub(super) fn new(solid: &BinaryVolume, factor: usize) -> Option<Self> {
        let count = solid.voxels().iter().filter(|voxel| **voxel != 0).count();
        let fraction = count as f64 / solid.voxels().len() as f64;
        let coarse = (factor > 1).then(|| binned(solid, factor));
        let solid = coarse.as_ref().unwrap_or(solid);
        let mut values = preparation::step(|watch| {
            let mut watch = |share| {
                if watch(share) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            smooth_distances(solid, fraction, &mut watch)
        })?;
        let (farthest, last) =
            (values.iter().fold(0.0_f32, |most, it| most.max(it.abs())), ZERO - 1.0);
        let growth = ((farthest / last - FINEST_STEP) / last).max(0.0);
        let size @ [width, height, depth] = solid.size();
        let slice = width * height;
        let mut entries = vec![0.0; slice * depth.div_ceil(2)];
        entries.par_chunks_mut(slice).zip(values.par_chunks_mut(2 * slice)).for_each(
            |(entries, pair)| {
                for (values, weight) in pair.chunks_mut(slice).zip([1.0, CODES]) {
                    for (entry, value) in entries.iter_mut().zip(values) {
                        let root = (FINEST_STEP * FINEST_STEP + 4.0 * growth * value.abs()).sqrt();
                        let steps =
                            (2.0 * *value / (FINEST_STEP + root)).round().clamp(-last, last);
                        *entry += (ZERO + steps) * weight;
                        *value = steps * (FINEST_STEP + growth * steps.abs());
                    }
                }
            },
        );
        let unit = solid.spacing().into_iter().fold(f64::INFINITY, f64::min);
        let spacing = solid.spacing().map(|side| side / unit);
        // The margin is for rounding, and keeps the bound of an even table above 0.
        let slope = trilinear::steepest(size, spacing, &values) * 1.0001 + 1e-3;
        Some(Self { size, spacing, unit, growth, slope, table: Table::new(entries)? })
    }

    /// The distance at a point, which is measured from the middle. Both are in [`Self::unit`].
    pub(super) fn at(&self, point: V3<Sym>) -> Sym {
        let middle = V3::constant(self.size.map(|side| (side - 1) as f64 / 2.0));
        let [width, height, _] = self.size.map(|side| SymInt::constant(side as i32));
        let place = point * V3::constant(self.spacing.map(f64::recip)) + middle;
        trilinear::interpolate(self.size, place, |[x, y, z]| {
            let pair = (z * 0.5).floor();
            let entry = self
                .table
                .read((pair.to_small_int() * height + y.to_small_int()) * width + x.to_small_int());
            let odd = (entry * f64::from(CODES.recip())).floor();
            let even = entry - odd * f64::from(CODES);
            let steps = Sym::select((z - pair * 2.0).gt(0.5), odd, even) - f64::from(ZERO);
            steps * (steps.abs() * f64::from(self.growth) + f64::from(FINEST_STEP))
        })
    }
}
