//! Finds walls that are too thin for a grid, from sample points that are independent of the grid.

use std::array::from_fn;

use msgeo_scene::{Evaluator, Quantity, Scene, Target};
use msgeo_volume::numeric::quasirandom_point;

use crate::Result;

const PROBES: u32 = 1 << 15;
/// A wall two of these thick, in voxels, has no point with the outside this near on both sides.
const REACH: f64 = 0.75;
/// A smaller fraction of the solid is negligible.
const NEGLIGIBLE: f64 = 0.002;
/// Each voxel that is tried is this share of the last.
const FINER: f64 = 0.85;

/// Sample points within a solid.
pub(crate) struct SolidSamples {
    evaluator: Evaluator,
    points: Vec<[f64; 3]>,
}

impl SolidSamples {
    pub(crate) fn new(scene: &Scene, target: Target, [low, high]: [[f64; 3]; 2]) -> Result<Self> {
        let evaluator = scene.surface_evaluator(target, Quantity::Value)?;
        let probe = |index: u32| {
            from_fn(|axis| low[axis] + quasirandom_point(index)[axis] * (high[axis] - low[axis]))
        };
        let all: Vec<[f64; 3]> = (0..PROBES).map(probe).collect();
        let points =
            all.iter().zip(evaluator.at(&all)).filter(|it| it.1 < 0.0).map(|it| *it.0).collect();
        Ok(Self { evaluator, points })
    }

    /// The points that lie in something too thin for voxels of this side.
    fn thin(&self, points: &[[f64; 3]], voxel: f64) -> Vec<[f64; 3]> {
        let around = |point: &[f64; 3]| {
            [0, 1, 2].map(|axis| {
                [-REACH, REACH].map(|reach| {
                    from_fn(|own| point[own] + if own == axis { reach * voxel } else { 0.0 })
                })
            })
        };
        let values = self
            .evaluator
            .at(Vec::from_iter(points.iter().map(around)).as_flattened().as_flattened());
        let is_thin =
            |around: &[f64]| around.chunks(2).any(|pair| pair[0] >= 0.0 && pair[1] >= 0.0);
        points.iter().zip(values.chunks(6)).filter(|it| is_thin(it.1)).map(|it| *it.0).collect()
    }

    /// The share of the points that are in something too thin for voxels of this side.
    pub(crate) fn thin_share(&self, voxel: f64) -> f64 {
        self.thin(&self.points, voxel).len() as f64 / self.points.len().max(1) as f64
    }

    /// The largest voxel, between two, that leaves no more walls thin than the smallest does.
    pub(crate) fn voxel_for_walls(&self, [least, most]: [f64; 2]) -> f64 {
        let (mut points, mut tried) = (self.points.clone(), Vec::new());
        let voxels = std::iter::successors(Some(most), |voxel| {
            (*voxel > least).then(|| least.max(voxel * FINER))
        });
        for voxel in voxels {
            points = self.thin(&points, voxel);
            tried.push((voxel, points.len() as f64 / self.points.len().max(1) as f64));
            if tried[tried.len() - 1].1 <= NEGLIGIBLE {
                return voxel;
            }
        }
        // The share in sharp rims goes as the square of the voxel, and never reaches zero.
        let rims = tried[tried.len() - 1].1;
        let is_enough = |(voxel, share): &&(f64, f64)| {
            *share <= (2.0 * rims * (voxel / least).powi(2)).min(10.0 * NEGLIGIBLE)
        };
        tried.iter().find(is_enough).map_or(least, |it| it.0)
    }
}
