//! A scene or a scan, as what is measured or simulated.

use crate::{Result, ScanOptions, ScanSource, Scene, Volume};
use std::path::{Path, PathBuf};

/// What to measure or simulate. A scene, a path, a [`Scan`](crate::Scan) and a [`Volume`] each convert to it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Subject {
    /// Its solid, within its objects.
    Scene(Scene),
    /// A scan.
    Scan(ScanSource),
}

impl From<&Scene> for Subject {
    fn from(scene: &Scene) -> Self {
        Self::Scene(scene.clone())
    }
}

impl From<ScanSource> for Subject {
    fn from(scan: ScanSource) -> Self {
        Self::Scan(scan)
    }
}

macro_rules! scans {
    ($($source:ty),*) => {$(
        impl From<$source> for Subject {
            fn from(scan: $source) -> Self {
                Self::Scan(scan.into())
            }
        }
    )*};
}

scans!(&str, &Path, &PathBuf, crate::Scan, Volume);

/// The side of a scene's voxels, if one is given. No other option for a scan may be.
pub(crate) fn scene_voxel(scene: &Scene, options: &ScanOptions) -> Result<Option<f64>> {
    options.check_for_scene(scene.path(), true)?;
    Ok(options.voxel.map(|[side, ..]| side))
}
