//! One binary for all topics, because linking is slow.

mod agreement;
mod clear_media;
mod errors;
mod first_hits;
mod formulas;
mod limits;
mod lit_surfaces;
mod safe_distance;
mod volume;
