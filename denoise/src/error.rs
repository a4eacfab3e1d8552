//! What can go wrong, each with its remedy.

use std::path::PathBuf;

/// Why denoising failed. The message can be shown to a user as it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// None of the usual places has a library that works.
    #[error(
        "denoising needs Intel Open Image Denoise 2, and no working copy was found. Run \
         scripts/setup; or install Open Image Denoise 2 and, if it is not where the system looks, \
         set MSGEO_OIDN to the library file or its folder. Looked in:{places}"
    )]
    Missing {
        /// Each place and what was wrong with it, a line each.
        places: String,
    },
    /// `MSGEO_OIDN` does not lead to a library that works.
    #[error(
        "cannot load Open Image Denoise 2 from MSGEO_OIDN={} ({reason}); set MSGEO_OIDN to the \
         library file or its folder, or unset it and run scripts/setup",
        path.display()
    )]
    WrongOverride {
        /// The variable's value.
        path: PathBuf,
        /// What was wrong with it.
        reason: String,
    },
    /// The picture or a guide has the wrong size or channels.
    #[error("cannot denoise: {0}")]
    Shape(String),
    /// The memory is full.
    #[error("out of memory while denoising; close other programs, or use a smaller picture")]
    OutOfMemory,
    /// Any other failure of the library.
    #[error("Open Image Denoise failed: {0}")]
    Library(String),
}
