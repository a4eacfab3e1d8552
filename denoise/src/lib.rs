//! Removes a render's noise with Intel Open Image Denoise 2, on the CPU.
//!
//! The library is loaded at run time, so a program that never denoises does not need it.
//! [`Denoiser::load`] says where it is looked for.
//!
//! ```
//! use msgeo_denoise::Denoiser;
//! use msgeo_formats::picture::Picture;
//!
//! let mut picture = Picture { width: 8, height: 8, channels: 3, data: vec![0.5; 8 * 8 * 3] };
//! Denoiser::load()?.denoise(&mut picture, None)?;
//! # Ok::<(), msgeo_denoise::Error>(())
//! ```

#![allow(unsafe_code, reason = "this crate is the workspace's boundary with Open Image Denoise")]

mod api;
mod denoiser;
mod device;
mod error;
mod filter;
mod guides;
mod search;

pub use denoiser::Denoiser;
pub use error::Error;
pub use guides::{Guides, guide_samples};
