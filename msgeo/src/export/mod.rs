//! A scene's solid as a mesh, voxels, slices or a list of particles.

mod exporter;
mod meshes;
mod options;
mod voxels;

pub use options::{ExportOptions, LabelKind, Phase};

use crate::monitor::{Log, prepare};
use crate::options::refuse;
use crate::{
    Error, ErrorKind, Material, Monitor, Result, Scene, Stage, TriangleMesh, Unit, Volume, output,
};
use exporter::Exporter;
use msgeo_diagnostic::json::add_diagnostics;
use msgeo_diagnostic::{Diagnostic, option_after, text};
use msgeo_formats::stream::{MeshFormat, VoxelFormat};
use msgeo_formats::{extension, table};
use msgeo_solid::{Connectivity, Grid};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::time::Instant;

const EXTENSIONS: [&str; 10] =
    ["stl", "3mf", "ply", "obj", "tif", "tiff", "npy", "vti", "png", "csv"];

/// What was written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Exported {
    /// The file, or the folder of slices.
    pub output: PathBuf,
    /// The extension that chose the format.
    pub format: String,
    /// The unit of every length.
    pub unit: Unit,
    /// How long it took.
    pub seconds: f64,
    /// For a mesh or voxels: the grid that was sampled, and the solid's connected pieces.
    pub sampled: Option<(Grid, Connectivity)>,
    /// For a mesh: how many vertices and triangles.
    pub mesh_size: Option<[u64; 2]>,
    /// For a mesh: whether its faces across x, y and z have the same triangles.
    pub matched_axes: [bool; 3],
    /// The materials that have a body or a label of their own.
    pub materials: Vec<Material>,
    /// For voxels: the fraction that is solid.
    pub volume_fraction: Option<f64>,
    /// For a list: the number of particles.
    pub particles: Option<u64>,
    /// The scene's warnings, and then the export's own.
    pub warnings: Vec<String>,
    /// The same warnings, with their codes and remedies.
    pub diagnostics: Vec<Diagnostic>,
}

impl Exported {
    /// As one JSON object.
    pub fn to_json(&self) -> Value {
        let mut report = json!({ "output": self.output.to_string_lossy() });
        if let Some((grid, connectivity)) = &self.sampled {
            report["size"] = json!(grid.size);
            report["voxel"] = json!(grid.spacing[0]);
            report["bounds"] = json!(grid.bounds);
            report["pieces"] = json!(connectivity.pieces);
            report["loose_share"] = json!(connectivity.loose_share);
            if let Some(fraction) = self.volume_fraction {
                (report["origin"], report["volume_fraction"]) =
                    (json!(grid.origin), json!(fraction));
            }
        }
        if let Some(counts) = self.mesh_size {
            [report["vertices"], report["triangles"]] = counts.map(Value::from);
            report["periodic"] = json!(self.matched_axes);
        }
        if !self.materials.is_empty() {
            report["materials"] = Value::from_iter(
                self.materials.iter().map(|it| json!({ "label": it.label, "name": it.name })),
            );
        }
        if let Some(count) = self.particles {
            report["particles"] = json!(count);
        }
        report["format"] = json!(self.format);
        (report["unit"], report["seconds"]) = (json!(self.unit.name()), json!(self.seconds));
        add_diagnostics(&mut report, &self.diagnostics);
        report
    }
}

/// Writes a mesh (STL, 3MF, PLY, OBJ), voxels (TIFF, NPY, VTI), a folder of slices (PNG), or the
/// particles that reach into their objects (CSV). Nothing need fit in memory.
pub fn export(
    scene: &Scene,
    path: impl AsRef<Path>,
    options: &ExportOptions,
    monitor: &impl Monitor,
) -> Result<Exported> {
    let (path, log, began) = (path.as_ref(), Log::new(monitor), Instant::now());
    output::check_one_of(path, &EXTENSIONS)?;
    output::Outputs::new([path]).spare(scene.inputs())?;
    options.check_for(path).map_err(|error| Error::in_file(path, error))?;
    let written = prepare(monitor, || {
        if let Some(format) = MeshFormat::of(path) {
            Exporter::new(scene, options, log)?.write_mesh(path, format)
        } else if let Some(format) = VoxelFormat::of(path) {
            Exporter::of_voxels(scene, options, log)?.write_voxels(path, format)
        } else {
            write_particles(scene, path, options, &log)
        }
    });
    let exported = written.map_err(|error| match error.kind() {
        ErrorKind::Interrupted => Error::new(error.kind(), "interrupted; nothing was written"),
        _ => error,
    })?;
    Ok(Exported {
        format: extension(path),
        unit: scene.unit(),
        seconds: began.elapsed().as_secs_f64(),
        ..exported
    })
}

/// The closed mesh that [`export`] would write, with its triangles anticlockwise from outside.
pub fn mesh(
    scene: &Scene,
    options: &ExportOptions,
    monitor: &impl Monitor,
) -> Result<TriangleMesh> {
    refuse(&[("labels", options.labels.is_some())], "is for voxels and 3MF files")?;
    let (mut exporter, mut mesh) =
        (Exporter::new(scene, options, Log::new(monitor))?, TriangleMesh::default());
    let source = prepare(monitor, || {
        let surface = exporter.surface()?.surface;
        exporter.finished(surface)
    })?;
    let room = mesh.vertices.try_reserve_exact(source.vertex_count() as usize);
    room.and(mesh.triangles.try_reserve_exact(source.triangle_count() as usize)).map_err(|_| {
        let error = Diagnostic::new("too_large", "the mesh does not fit in memory");
        Error::in_file(
            scene.path(),
            error.remedy(text!("export it, or use {}", option_after("a larger", "voxel"))),
        )
    })?;
    exporter.log.stage(Stage::Writing, |watch| {
        (0..source.parts()).try_for_each(|part| {
            mesh.vertices.extend(source.vertices(part));
            mesh.triangles.extend(source.triangles(part));
            watch((part + 1) as f64 / source.parts() as f64)
                .continue_value()
                .ok_or_else(Error::interrupted)
        })
    })?;
    Ok(mesh)
}

/// The voxels that [`export`] would write: 1 in the solid, and 0 elsewhere.
pub fn voxels(scene: &Scene, options: &ExportOptions, monitor: &impl Monitor) -> Result<Volume> {
    refuse(&options.only_for_meshes(), "is for meshes")?;
    refuse(&[("labels", options.labels.is_some())], "is for the `labels` call")?;
    prepare(monitor, || Exporter::of_voxels(scene, options, Log::new(monitor))?.volume())
}

/// The labels that [`export`] would write, by default of materials: the size along x, y and z, and
/// a number for each voxel, with x varying fastest.
pub fn labels(
    scene: &Scene,
    options: &ExportOptions,
    monitor: &impl Monitor,
) -> Result<([usize; 3], Vec<u32>)> {
    refuse(&options.only_for_meshes(), "is for meshes")?;
    let options = options.clone().labels(options.labels.unwrap_or(LabelKind::Material));
    prepare(monitor, || Exporter::of_voxels(scene, &options, Log::new(monitor))?.label_array())
}

/// The particles that [`export`] would list: the columns' names, and their rows one after another.
pub fn particles(scene: &Scene, monitor: &impl Monitor) -> Result<(Vec<String>, Vec<f64>)> {
    let (listing, mut values) = (prepare(monitor, || scene.particles())?, Vec::new());
    Log::new(monitor).stage(Stage::Sampling, |watch| {
        listing.batches().try_for_each(|(rows, share)| {
            values.extend(rows.into_iter().flatten());
            watch(share).continue_value().ok_or_else(Error::interrupted)
        })
    })?;
    Ok((listing.header().iter().map(|&name| name.into()).collect(), values))
}

fn write_particles(
    scene: &Scene,
    path: &Path,
    options: &ExportOptions,
    log: &Log,
) -> Result<Exported> {
    let of_grids = [
        ("voxel", options.voxel.is_some()),
        ("phase", options.phase.is_some()),
        ("drop_crumbs", options.drop_crumbs),
    ];
    refuse(&of_grids, "means nothing for a list of particles")
        .map_err(|it| Error::in_file(path, it))?;
    let (listing, mut count) = (scene.particles()?, 0);
    log.stage(Stage::Writing, |watch| {
        let batches = listing.batches().map(|(rows, share)| {
            count += rows.len() as u64;
            watch(share).continue_value().map(|()| rows)
        });
        table::write_csv_batches(path, listing.header(), batches)
    })?;
    let noun = if count == 1 { "particle" } else { "particles" };
    log.status(format!("Wrote {count} {noun} to {}", path.display()));
    Ok(Exported {
        output: path.into(),
        particles: Some(count),
        warnings: scene.warnings().into(),
        diagnostics: scene.diagnostics().into(),
        ..Exported::default()
    })
}
