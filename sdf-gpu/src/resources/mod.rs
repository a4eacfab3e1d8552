//! Large data for a device: the acceleration structure's inputs, meshes and environment maps.

pub(crate) mod acceleration;
pub(crate) mod environment;
pub(crate) mod meshes;
mod wide_bvh;
