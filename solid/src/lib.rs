//! Voxel volumes and meshes of microstructures, and their measurements.
//!
//! ```
//! use msgeo_solid::Volume;
//!
//! let row = Volume::new([4, 1, 1], [0.5; 3], vec![1, 0, 0, 0])?;
//! assert_eq!(row.distances(false), [0.0, 0.5, 1.0, 1.5]);
//! # Ok::<(), msgeo_solid::Error>(())
//! ```

mod error;
mod grid;
pub mod measure;
mod mesh;
mod sampling;

mod volume;
mod walls;

pub use error::{Error, Result};
pub use grid::Grid;
/// Another name for [`Isosurface`].
pub use mesh::Isosurface as Surface;
/// Another name for [`WholeMesh`].
pub use mesh::WholeMesh as Simplified;
pub use mesh::{Isosurface, WholeMesh};
pub use msgeo_formats::stream::Watch;
pub use sampling::{
    Connectivity, Crumbs, Labels, Occupancy, thin_share, voxelise, voxelise_watched,
};
pub use volume::Volume;
