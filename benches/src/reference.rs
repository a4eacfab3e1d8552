//! Exact first hits, found on the CPU in `f64`.

use msgeo_scene::{Camera, Quantity, Scene, Target, Worker};
use rayon::prelude::*;
use sdf_core::V3;
use sdf_core::shape::Span;

use crate::Result;

/// In feature sizes. It is a thousandth of the tracer's, and only a thinner chord can be missed.
const LEAST_STEP: f64 = 1e-6;
/// A hit is wrong if it is off by more than this many feature sizes.
const TOLERANCE: f64 = 0.01;
const RAYS_A_JOB: usize = 4096;

/// The rays through the centres of a square picture's pixels.
pub struct Rays {
    /// Where they all start.
    pub eye: V3<f64>,
    /// Unit vectors, top row first.
    pub directions: Vec<V3<f64>>,
}

impl Rays {
    /// For a picture of `side` pixels a side.
    pub fn new(camera: Camera, side: u32) -> Self {
        let unit = |vector: V3<f64>| vector * vector.length().recip();
        let eye = V3::from(camera.position);
        let ahead = unit(V3::from(camera.look_at) - eye);
        let right = unit(ahead.cross(camera.up.into()));
        let slope = (camera.fov.to_radians() / 2.0).tan();
        let offset = |index: u32| (f64::from(2 * index + 1) / f64::from(side) - 1.0) * slope;
        let through = |pixel| {
            unit(ahead + right * offset(pixel % side) - right.cross(ahead) * offset(pixel / side))
        };
        Self { eye, directions: (0..side * side).map(through).collect() }
    }
}

/// Where a line is between two corners.
pub(crate) fn within(corners: [[f64; 3]; 2], start: V3<f64>, direction: V3<f64>) -> Span<f64> {
    let [low, high] = corners.map(V3::from);
    Span::of_box(start - (low + high) * 0.5, direction, (high - low) * 0.5)
}

/// The true first hit of each of a scene's camera rays.
pub struct Reference {
    depths: Vec<f64>,
    tolerance: f64,
}

impl Reference {
    /// For a scene of bare fills, seen from outside them, at `side` pixels a side.
    pub fn new(scene: &Scene, side: u32) -> Result<Self> {
        let (bounds, feature) =
            scene.bounds().zip(scene.feature_size()).ok_or("the scene has no fill")?;
        let evaluator = scene.evaluator(Target::Fill, Quantity::Distance, bounds)?;
        let Rays { eye, directions } = Rays::new(scene.camera(1.0), side);
        let depths = directions.par_chunks(RAYS_A_JOB).flat_map_iter(|directions| {
            first_hits(evaluator.worker(), eye, directions, bounds, feature * LEAST_STEP)
        });
        Ok(Self { depths: depths.collect(), tolerance: feature * TOLERANCE })
    }

    /// The share of `depths` that are wrong, where 0 stands for a miss.
    pub fn wrong_share(&self, depths: &[f64]) -> f64 {
        assert_eq!(depths.len(), self.depths.len(), "there is one depth for each ray");
        let pairs = depths.iter().zip(&self.depths);
        let right = pairs.filter(|&(found, exact)| (found - exact).abs() <= self.tolerance).count();
        (depths.len() - right) as f64 / depths.len() as f64
    }
}

/// Steps all unfinished rays together, because the evaluator is only fast on batches.
fn first_hits(
    mut distance: Worker,
    eye: V3<f64>,
    directions: &[V3<f64>],
    bounds: [[f64; 3]; 2],
    least_step: f64,
) -> Vec<f64> {
    let spans = directions.iter().map(|&direction| within(bounds, eye, direction));
    let mut unfinished: Vec<_> =
        spans.map(|span| (span.enter.max(0.0), span.exit)).enumerate().collect();
    let mut depths = vec![0.0; directions.len()];
    while !unfinished.is_empty() {
        let points: Vec<_> = unfinished
            .iter()
            .map(|&(ray, (t, _))| (eye + directions[ray] * t).to_array())
            .collect();
        let mut distances = vec![0.0; points.len()];
        distance.fill(&points, &mut distances);
        let mut distances = distances.into_iter();
        unfinished.retain_mut(|(ray, (t, limit))| {
            let room = distances.next().expect("there is one distance for each ray");
            if room < 0.0 {
                depths[*ray] = *t;
                return false;
            }
            *t += room.max(least_step);
            t < limit
        });
    }
    depths
}
