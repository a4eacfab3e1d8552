//! How large a scene may be. Past these, it is refused at once.

/// Bytes in a scene file.
pub const FILE_BYTES: u64 = 16 << 20;
/// Levels of nesting in a formula, with named formulas expanded.
pub const FORMULA_DEPTH: usize = 256;
/// Terms in a formula, with named formulas expanded.
pub const FORMULA_TERMS: usize = 10_000;
/// Levels of parameters that are used before they are defined.
pub const PARAMETER_DEPTH: usize = 16;
/// Levels of fields within fields.
pub const FIELD_DEPTH: usize = 16;
/// Uses of fields in one fill, as expanded.
pub const FIELD_USES: usize = 128;
/// Operations in all of a scene's fields.
pub const OPERATIONS: usize = 1_000_000;
/// Entries in `[params]`, `[materials]` or `[fields]`, and items in a list.
pub const ENTRIES: usize = 256;
/// Objects in a scene.
pub const OBJECTS: usize = 50_000;
/// Different fields among the fills of a scene. Objects that use the same one share its code.
pub const FILLS: usize = 64;
/// Cells of a grid across its object.
pub const CELLS_ACROSS: f64 = 1e9;
/// Cells in the period of a random field.
pub const CELLS_IN_A_PERIOD: f64 = 1e6;
/// The magnitude of any number.
pub const MAGNITUDE: f64 = 1e12;
/// Pixels along a side of a picture.
pub const PICTURE_SIDE: u32 = 16_384;
/// Samples for each pixel.
pub const SAMPLES: u32 = 1 << 24;
/// The greatest limit on a path's segments.
pub const DEPTH: u32 = 100_000;
/// In place of such a limit: paths end when they leave, or by Russian roulette.
pub const NO_DEPTH_LIMIT: u32 = u32::MAX;
/// Rows in a list of particles.
pub const LISTED_PARTICLES: f64 = 1e8;
/// Rows in a list of particles that a field reads.
pub const STORED_PARTICLES: usize = 2_000_000;
