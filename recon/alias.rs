//! [`msgeo_recon`], for those who depend on it by git or by path as `recon`.

pub use msgeo_recon::*;
