//! Finds walls that are too thin for a grid, from points that owe nothing to the grid.

use std::array::from_fn;

use msgeo_scene::{Quantity, Scene, Target};

use crate::{Grid, Result};

const PROBES: u32 = 1 << 15;
/// The strides of Roberts's low-discrepancy sequence in three dimensions.
const STRIDES: [f64; 3] = [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970];
/// A wall two of these thick, in voxels, has no point with the outside this near on both sides.
const REACH: f64 = 0.75;

/// Estimates the share of a solid that is in walls, struts or grains under 1.5 voxels thick.
///
/// All of a wall under 0.75 voxels counts, and less of it as it thickens.
pub fn thin_share(scene: &Scene, target: Target, grid: &Grid) -> Result<f64> {
    let evaluator = scene.surface_evaluator(target, Quantity::Value)?;
    let [low, high] = grid.bounds;
    let probe = |index: u32| -> [f64; 3] {
        let share = STRIDES.map(|stride| (0.5 + f64::from(index) * stride).fract());
        from_fn(|axis| low[axis] + share[axis] * (high[axis] - low[axis]))
    };
    let probes: Vec<_> = (0..PROBES).map(probe).collect();
    let mut sides = Vec::new();
    for (probe, _) in probes.iter().zip(evaluator.at(&probes)).filter(|(_, value)| *value < 0.0) {
        for (axis, reach) in (0..3).flat_map(|axis| [(axis, -REACH), (axis, REACH)]) {
            let mut side = *probe;
            side[axis] += reach * grid.spacing[axis];
            sides.push(side);
        }
    }
    let values = evaluator.at(&sides);
    let is_thin = |around: &&[f64]| around.chunks(2).any(|pair| pair[0] >= 0.0 && pair[1] >= 0.0);
    Ok(values.chunks(6).filter(is_thin).count() as f64 / (values.len() / 6).max(1) as f64)
}
