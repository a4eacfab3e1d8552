//! What the host and the shaders share. Each item is declared here once, and the shaders'
//! declarations are generated from it.
#![allow(missing_docs)]

#[macro_use]
mod record;
pub(crate) mod records;

pub(crate) use record::Record;

use bytemuck::{Pod, Zeroable};

/// A constant as shaders get it, within the range of normal `f32`s.
pub(crate) fn narrowed(value: f64) -> f32 {
    if value == 0.0 || value.is_nan() {
        0.0
    } else {
        value.abs().clamp(1e-37, 1e37).copysign(value) as f32
    }
}

/// The bindings of descriptor set 0.
pub mod binding {
    /// A uniform buffer.
    pub const UNIFORMS: u32 = 0;
    /// Three `f32` sums for each pixel of the band, row by row. Shaders add to them. Layers of
    /// the same size may follow, one for each sample.
    pub const FILM: u32 = 1;
    /// One `u32` for each [`Counter`](super::Counter).
    pub const COUNTERS: u32 = 2;
    pub const MESHES: u32 = 3;
    pub const ENVIRONMENT: u32 = 4;
    /// The top-level acceleration structure; for ray tracing only.
    pub const OBJECTS: u32 = 5;
    pub const TABLES: u32 = 6;
    /// [`WORDS`](super::lane::WORDS) for each lane.
    pub const LANES: u32 = 7;
    pub const LAYOUT: u32 = 8;
    /// Those that can also be read as texels of four words, at [`TEXELS`] more than their own binding.
    pub const WITH_TEXELS: [u32; 4] = [MESHES, ENVIRONMENT, TABLES, LAYOUT];
    pub const TEXELS: u32 = 8;
}

/// Offsets into a lane's words, in which one shader invocation keeps its state. Each is a multiple of four.
pub mod lane {
    /// The ray that an intersection shader is asked about.
    pub const QUERY: u32 = 4;
    /// What its searches cost.
    pub const EFFORT: u32 = 0;
    /// The path that waits for a shadow ray.
    pub const WAITING: u32 = 28;
    /// All else that it carries to the next dispatch, which may include that path.
    pub const STATE: u32 = 64;
    pub const WORDS: u32 = 160;
}

/// What the shaders count, by its index in the buffer.
#[derive(Clone, Copy, Debug)]
pub enum Counter {
    Rays,
    TruncatedPaths,
    ExhaustedRays,
    /// The lanes that spent their budget, and their rounds and steps.
    StoppedLanes,
    Rounds,
    Steps,
    /// A maximum. Those before it are summed as a lane ends.
    LongestPath,
    /// How often the queue was asked for a task.
    Tasks,
}

impl Counter {
    pub const ALL: [Self; 8] = {
        use Counter::*;
        [Rays, TruncatedPaths, ExhaustedRays, StoppedLanes, Rounds, Steps, LongestPath, Tasks]
    };
    /// Steps are counted in units of this many, so that their sum fits 32 bits.
    pub const STEPS_A_COUNT: u32 = 32;
}

macro_rules! launch {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        /// The push constants of one dispatch.
        #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
        #[repr(C)]
        pub struct Launch { $($(#[$doc])* pub $field: u32,)* }

        impl Launch {
            /// The lanes in a workgroup, or in a row of a launch.
            pub const GROUP: u32 = 64;
            /// This many pixels are neighbours both in the queue and on the film.
            pub const PATCH: u32 = 64;
            pub const FIELDS: &[&str] = &[$(stringify!($field)),*];
        }
    };
}

launch! {
    /// Of the whole picture.
    width,
    height,
    /// The band of rows that the film holds.
    first_row,
    rows,
    /// The step between patches that follow each other in the queue. Times their count, it must fit 32 bits.
    patch_stride,
    first_sample,
    samples,
    /// The samples in a task. If that is fewer than `samples`, each is written to a layer of its own.
    run,
    /// Earlier dispatches took the tasks before this one.
    first_task,
    lanes,
    /// How many lanes ran in the last dispatch, and so have a state to load.
    resumed_lanes,
    /// Each lane's budget. With no rounds, the dispatch adds the layers to the sums.
    rounds,
    steps,
    /// Always 0. No compiler knows that, so adding it hides a value from the optimiser.
    zero,
    seed,
    max_depth,
    /// A [`View`](crate::View).
    view,
}
