//! The voxels that cover a scene's bounds.

use std::array::from_fn;

use msgeo_diagnostic::{Diagnostic, setting, text};
use msgeo_scene::{Scene, Target};

use crate::Result;
use crate::error::in_scene;
use crate::walls::SolidSamples;

const VOXELS_PER_FEATURE: f64 = 8.0;
const DEFAULT_MIN_SIDE: usize = 127;
const DEFAULT_MAX_SIDE: usize = 2048;
const DEFAULT_MAX_VOXELS: f64 = 5e7;

/// Cubic voxels, centred on a scene's bounds, whose centres all lie within them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The number of voxels along x, y and z.
    pub size: [usize; 3],
    /// A voxel's sides, in the scene's unit.
    pub spacing: [f64; 3],
    /// The lowest corner of the first voxel.
    pub origin: [f64; 3],
    /// The scene's bounds, which the voxels match to a quarter of their side, if two or more fit.
    pub bounds: [[f64; 3]; 2],
}

impl Grid {
    /// The most voxels along one axis.
    pub const MAX_SIDE: usize = 16_384;
    /// The most voxels in all: 2048³.
    pub const MAX_VOXELS: u64 = 1 << 33;

    /// Covers the scene with voxels of the given side.
    ///
    /// With none, it puts about eight across the finest feature and one and a half across the
    /// thinnest wall, but 50 million at most in all. A scan keeps its own voxels.
    pub fn new(scene: &Scene, voxel: Option<f64>) -> Result<Self> {
        let Some(bounds @ [low, high]) = scene.bounds() else {
            let fault = Diagnostic::new("no_solid", "there is no solid with bounds")
                .remedy("give a box, a sphere, a cylinder or a mesh a `fill`, or `solid = true`");
            return Err(in_scene(scene, fault));
        };
        let extent: [f64; 3] = from_fn(|axis| high[axis] - low[axis]);
        if !extent.iter().all(|side| *side > 0.0 && side.is_finite()) {
            let fault = Diagnostic::new("no_solid", "the solid is flat")
                .remedy("give its shape some thickness");
            return Err(in_scene(scene, fault));
        }
        let voxel = voxel
            .or(scene.scan_voxel())
            .map_or_else(|| default_voxel(scene, bounds, extent), Ok)?;
        if !(voxel > 0.0 && voxel.is_finite()) {
            let fault = Diagnostic::new("invalid_option", format!("a voxel cannot be {voxel}"))
                .remedy("give a size above 0");
            return Err(in_scene(scene, fault));
        }
        if !is_within_limits(extent, voxel) {
            return Err(in_scene(scene, too_many(extent, voxel, scene.unit().name())));
        }
        Ok(Self::covering(bounds, [1; 3]).with_spacing([voxel; 3]))
    }

    /// Voxels of these sides, centred on the same bounds.
    #[doc(hidden)]
    pub fn with_spacing(&self, spacing: [f64; 3]) -> Self {
        let bounds @ [low, high] = self.bounds;
        let extent: [f64; 3] = from_fn(|axis| high[axis] - low[axis]);
        let size = from_fn(|axis| counts(extent, spacing[axis])[axis] as usize);
        let origin =
            from_fn(|axis| low[axis] + (extent[axis] - size[axis] as f64 * spacing[axis]) / 2.0);
        Self { size, spacing, origin, bounds }
    }

    /// Covers a box exactly, with so many voxels along each axis. They need not be cubes.
    #[doc(hidden)]
    pub fn covering(bounds @ [low, high]: [[f64; 3]; 2], size: [usize; 3]) -> Self {
        let spacing = from_fn(|axis| (high[axis] - low[axis]) / size[axis] as f64);
        Self { size, spacing, origin: low, bounds }
    }

    /// The largest voxel between two that puts one and a half across nearly every wall.
    #[doc(hidden)]
    pub fn voxel_for_walls(scene: &Scene, bounds: [[f64; 3]; 2], range: [f64; 2]) -> Result<f64> {
        Ok(SolidSamples::new(scene, Target::Solid, bounds)?.voxel_for_walls(range))
    }

    /// The number of voxels.
    pub fn count(&self) -> u64 {
        self.size.iter().map(|&side| side as u64).product()
    }

    /// The centre of the voxel with this index along x, y and z.
    pub fn centre(&self, index: [usize; 3]) -> [f64; 3] {
        from_fn(|axis| self.origin[axis] + (index[axis] as f64 + 0.5) * self.spacing[axis])
    }
}

fn counts(extent: [f64; 3], voxel: f64) -> [f64; 3] {
    extent.map(|side| (side / voxel).round().max(1.0))
}

fn is_within_limits(extent: [f64; 3], voxel: f64) -> bool {
    let counts = counts(extent, voxel);
    counts.iter().all(|&count| count <= Grid::MAX_SIDE as f64)
        && counts.iter().product::<f64>() <= Grid::MAX_VOXELS as f64
}

fn too_many(extent: [f64; 3], voxel: f64, unit: &str) -> Diagnostic {
    let mut enough = voxel.max(longest(extent) / Grid::MAX_SIDE as f64);
    while !is_within_limits(extent, enough) {
        enough *= 1.01;
    }
    let [x, y, z] = counts(extent, voxel);
    let message = format!(
        "voxels of {voxel:e} {unit} make a grid of {x} × {y} × {z}, and the limit is 2048³ in all \
         and {} a side",
        Grid::MAX_SIDE,
    );
    // Rounding to two digits must not take it below what is enough.
    let larger = setting("voxel", format!("{:.1e}", enough * 1.05));
    Diagnostic::new("too_large", message)
        .remedy(text!("use {} or more, or a smaller object", larger))
}

fn longest(extent: [f64; 3]) -> f64 {
    extent.into_iter().fold(0.0, f64::max)
}

fn default_voxel(scene: &Scene, bounds: [[f64; 3]; 2], extent: [f64; 3]) -> Result<f64> {
    let longest = longest(extent);
    // A prime count shares no period with a lattice, so that each cell is sampled differently.
    let is_prime = |count: &usize| (2..=count.isqrt()).all(|factor| !count.is_multiple_of(factor));
    let fits = |side: &usize| {
        counts(extent, longest / *side as f64).iter().product::<f64>() <= DEFAULT_MAX_VOXELS
    };
    let sides =
        Vec::from_iter((DEFAULT_MIN_SIDE..=DEFAULT_MAX_SIDE).filter(is_prime).take_while(fits));
    let voxels = Vec::from_iter(sides.iter().map(|&side| longest / side as f64));
    let wanted = scene.feature_size().map_or(f64::INFINITY, |feature| feature / VOXELS_PER_FEATURE);
    let (finest, coarse) = (
        voxels[voxels.len() - 1],
        voxels[voxels.partition_point(|voxel| *voxel >= wanted).max(1) - 1],
    );
    if coarse == finest {
        return Ok(finest);
    }
    let wanted = SolidSamples::new(scene, Target::Solid, bounds)?.voxel_for_walls([finest, coarse]);
    Ok(voxels.into_iter().find(|voxel| *voxel <= wanted).unwrap_or(finest))
}
