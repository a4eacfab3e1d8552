//! Triangle meshes as shapes.

mod bvh;
mod normals;
mod orient;

pub(crate) use bvh::{Mesh, pack};

use glam::DVec3;

/// Corners, anticlockwise as seen from outside.
type Triangle = [DVec3; 3];
