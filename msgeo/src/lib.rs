//! Describes a material's microstructure as procedural implicit fields, path-traces it with Vulkan,
//! measures it, exports it, and fits it to a scan or a picture.
//!
//! ```
//! use msgeo::prelude::*;
//!
//! let gyroid = Tpms::new(MinimalSurface::Gyroid, 5).density(0.3);
//! let cube = Object::new(Cuboid::new().size(10)).fill(Fill::new(gyroid, Diffuse::new()));
//! let scene = Description::new().object(cube).build()?;
//!
//! let measured = measure(&scene, &MeasureOptions::new(), &())?;
//! assert!((measured.measurements.solid_fraction - 0.3).abs() < 0.01);
//! # Ok::<(), msgeo::Error>(())
//! ```
//!
//! A field is **negative inside**. A [`Description`] is plain data, made in code or read from TOML;
//! a [`Scene`] is one that has been checked. Each job is one call, which takes its options and a
//! [`Monitor`] that receives its progress and can stop it; `&()` is one that does neither.
//!
//! | Job | Calls |
//! |---|---|
//! | Pictures | [`render`], [`render_to`], [`merge`], [`Renderer`] |
//! | Geometry | [`export`], [`mesh`], [`voxels`], [`evaluate`], [`particles`] |
//! | Figures | [`measure`], [`simulate`], [`optics`] |
//! | Models | [`fit`], [`sample`], [`scene_of_scan`] |
//!
//! Only pictures, and a fit to one, need a Vulkan driver.

#![forbid(unsafe_code)]

#[doc(hidden)]
#[macro_use]
pub mod options;
mod arrays;
mod backend;
mod benchmark;
#[doc(hidden)]
pub mod catalog;
mod display;
mod doctor;
mod error;
mod export;
mod fit;
pub mod gallery;
mod lavapipe;
mod measure;
mod memory;
mod merge;
mod monitor;
mod optics;
mod output;
mod overview;
mod points;
mod render;
mod scan;
mod scan_scene;
mod simulate;
mod stored;
mod subject;
mod text;

pub use arrays::pack_array;
pub use backend::backend_name;
pub use benchmark::{Benchmark, BenchmarkOptions, Check, Speed, benchmark};
pub use display::for_display;
pub use doctor::{Diagnosis, doctor};
pub use error::{Error, ErrorKind, Result};
pub use export::{
    ExportOptions, Exported, LabelKind, Phase, export, labels, mesh, particles, voxels,
};
pub use fit::{Data, Ending, FitOptions, Fitted, ScanMatch, TargetMatch, fit};
pub use lavapipe::lavapipe_environment;
pub use measure::{MeasureOptions, Measured, measure};
pub use merge::{MergeOptions, merge};
pub use monitor::{Monitor, Progress, Stage, prepare};
pub use msgeo_denoise::Denoiser;
#[doc(hidden)]
pub use msgeo_diagnostic::json::{add_diagnostics_with, diagnostic_json};
pub use msgeo_diagnostic::{Diagnostic, Text};
pub use msgeo_formats::mesh::Mesh as TriangleMesh;
pub use msgeo_formats::picture::Picture;
pub use msgeo_formats::scan::{RawType, Scan, Selection};
pub use msgeo_formats::table::Columns;
#[doc(hidden)]
pub use msgeo_formats::temporary::remove_all_then as remove_temporary_files_then;
pub use msgeo_optics::Optics;
pub use msgeo_recon::{Architecture, Comparison, Loss, Optimizer, Photo, Samples, Verdict};
#[doc(hidden)]
pub use msgeo_scene::LoadedFile;
pub use msgeo_scene::{
    Camera, Description, Error as SceneError, Material, Parameter, Quantity, Scene, Settings,
    Stepping, Target, ToneMap, Transport, Unit, description, limits, reference,
};
pub use msgeo_solid::Volume;
pub use msgeo_solid::measure::{Measurements, Statistic};
pub use msgeo_volume as volume;
pub use msgeo_volume::simulate::{Boundary, Elastic, Moduli};
pub use optics::{OpticsOptions, optics};
pub use overview::Overview;
/// The earlier name of [`SampleLayout`].
pub use points::SampleLayout as Layout;
pub use points::{
    Evaluated, SampleLayout, SampleOptions, evaluate, evaluate_file, evaluate_table, find_columns,
    sample,
};
pub use render::{Aov, RenderOptions, RenderReport, Renderer, Rendering, render, render_to};
#[doc(hidden)]
pub use scan::ScanFlags;
pub use scan::{Crop, Filter, Mask, Phases, ScanOptions, ScanSource, Shade};
pub use scan_scene::scene_of_scan;
pub use simulate::{Load, Property, PropertyOptions, SimulateOptions, Simulated, simulate};
pub use stored::shard::Shard;
pub use subject::Subject;
pub use tracer_vk::{Backend, Device};

/// All that most programs need: the description's types, the calls and their options.
pub mod prelude {
    pub use crate::description::formula::{x, y, z};
    pub use crate::description::*;
    pub use crate::{
        Data, Elastic, ExportOptions, Filter, FitOptions, Mask, MeasureOptions, Monitor,
        OpticsOptions, Progress, Quantity, RenderOptions, ScanOptions, Scene, SimulateOptions,
        Target, evaluate, export, fit, measure, mesh, optics, particles, render, render_to,
        simulate, voxels,
    };
}

/// The manual's examples.
#[cfg(doctest)]
#[doc = include_str!("../manual.md")]
struct Manual;
