//! One binary for all topics, because linking is slow.

mod agreement;
mod arrangement;
mod bricks;
mod clear_media;
mod descriptions;
mod documents;
mod errors;
mod first_hits;
mod formulas;
mod gallery;
mod instances;
mod lanes;
mod layout;
mod limits;
mod lit_surfaces;
mod meshes;
mod objects;
mod optics;
mod overlaps;
mod parameters;
mod robustness;
mod rough_glass;
mod safe_distance;
mod transport;
mod views;
mod volume;
