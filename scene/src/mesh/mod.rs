//! Triangle meshes as shapes.

mod normals;
mod orient;
mod tree;

pub(crate) use tree::{Mesh, pack};

use glam::DVec3;

/// Corners, anticlockwise as seen from outside.
type Triangle = [DVec3; 3];
