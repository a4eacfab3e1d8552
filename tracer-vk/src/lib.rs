//! Path tracing on a Vulkan device.
//!
//! A [`Device`] is opened once. A [`Tracer`] holds one scene's shaders and buffers on it, and adds
//! samples to a [`Film`], which lives on the host. A sample depends only on the seed, its pixel and
//! its index, so a picture is the same bit for bit however its samples are split into [`Job`]s.
//!
//! ```
//! use std::ops::ControlFlow;
//! use tracer_vk::{Device, Film, Job, Tracer, View};
//!
//! fn render(device: &Device, package: &sdf_gpu::Package) -> tracer_vk::Result<Vec<f32>> {
//!     let mut film = Film::new([640, 480], View::Lit)?;
//!     let job = Job { seed: 0, max_depth: 200, samples: 0..64 };
//!     Tracer::new(device, package)?.trace(&mut film, &job, |_| ControlFlow::Continue(()))?;
//!     Ok(film.into_mean())
//! }
//! ```
//!
//! With `MSGEO_VALIDATE=1`, Vulkan's validation layer runs, and any complaint becomes an [`Error`].

// Every submission is waited for before its call returns. So no handle is in use by the device when
// it is dropped or rewritten, which the safety comments in this crate rely on.
#![allow(unsafe_code, reason = "this crate is the workspace's one boundary with Vulkan")]

mod acceleration;
mod adapter;
mod alignment;
mod bindings;
mod buffer;
mod commands;
mod compiler_report;
mod context;
mod device;
mod error;
mod film;
mod handle;
mod instance;
mod job;
mod logical;
mod pacing;
mod pipeline;
mod probe;
#[cfg(feature = "window")]
mod screen;
mod tracer;
mod validation;

pub use adapter::{DeviceInfo, DeviceKind};
pub use compiler_report::{Executable, compiler_report};
#[doc(hidden)]
pub use device::devices_detailed;
pub use device::{Device, devices};
pub use error::{Error, Result};
pub use film::{Film, Statistics};
pub use job::Job;
#[cfg(feature = "window")]
#[doc(hidden)]
pub use screen::Screen;
pub use sdf_gpu::{Backend, View};
pub use tracer::Tracer;
