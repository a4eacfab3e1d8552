//! Where a picture is taken from. Not a stable interface.

use crate::Camera;

/// What is set anew for each picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    /// The camera.
    pub camera: Camera,
    /// Filled objects are cut away where `normal · p` exceeds the fourth number.
    pub cut: Option<[f64; 4]>,
}
