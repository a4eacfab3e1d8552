//! One module for each command, with its `Arguments` and its `run`. The arguments that are options of
//! a library call are declared in the library, and come in through `Flags`.

pub(crate) mod check;
pub(crate) mod doctor;
pub(crate) mod eval;
pub(crate) mod export;
pub(crate) mod fit;
pub(crate) mod generate;
pub(crate) mod measure;
pub(crate) mod merge;
pub(crate) mod new;
pub(crate) mod optics;
pub(crate) mod preview;
pub(crate) mod render;
pub(crate) mod sample;
pub(crate) mod simulate;
