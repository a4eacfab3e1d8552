//! What ray-tracing hardware builds its acceleration structure from.
#![allow(missing_docs)]

use glam::{DAffine3, DVec3};
use msgeo_scene::recorded::Corners;
use std::ops::Range;
use std::sync::Arc;

/// Where objects are compiled in, a part's custom index is its number plus this. An object's is its number.
pub(crate) const FIRST_PART: u32 = 32;

/// A bottom-level structure.
#[derive(Clone, Debug, PartialEq)]
pub enum Model {
    /// Some of the scene's triangles.
    Triangles(Range<usize>),
    /// AABBs, each as its lowest and highest corner.
    Boxes(Arc<[[f32; 6]]>),
}

/// What a ray may ask for; its bit in a cull mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mask {
    Boundaries = 1,
    Fills = 2,
}

/// A model in the top-level structure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placed {
    pub model: usize,
    /// Three rows of four.
    pub transform: [f32; 12],
    /// Its custom index, by which shaders know it.
    pub index: u32,
    pub mask: Mask,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Structure {
    pub models: Vec<Model>,
    pub instances: Vec<Placed>,
}

impl Structure {
    pub fn add(&mut self, model: Model, place: DAffine3, index: u32, mask: Mask) {
        let model = self.models.iter().position(|known| *known == model).unwrap_or_else(|| {
            self.models.push(model);
            self.models.len() - 1
        });
        let transform = std::array::from_fn(|at| place.to_cols_array_2d()[at % 4][at / 4] as f32);
        self.instances.push(Placed { model, transform, index, mask });
    }

    /// One AABB.
    pub fn add_box(&mut self, [low, high]: Corners, index: u32, mask: Mask) {
        let place = DAffine3::from_translation(low) * DAffine3::from_scale(high - low);
        self.add(Model::Boxes([[0.0, 0.0, 0.0, 1.0, 1.0, 1.0]].into()), place, index, mask);
    }
}

/// Grows a box, so that rounding a ray's origin to `f32` cannot make the ray miss it.
pub(crate) fn padded([low, high]: Corners) -> Corners {
    let margin = DVec3::splat(low.abs().max(high.abs()).max_element() * 1e-4);
    [low - margin, high + margin]
}
