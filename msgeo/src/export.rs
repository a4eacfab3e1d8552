//! A scene's solid as a mesh, voxels, slices or a list of particles.

use crate::monitor::Log;
use crate::options::{check_positive, refuse};
use crate::text::{brief, bytes, grouped};
use crate::{
    Error, ErrorKind, Monitor, Result, Scene, Stage, Target, TriangleMesh, Unit, Volume, output,
};
use msgeo_formats::stream::{MeshFormat, MeshSource, VoxelFormat, VoxelSource, slice_folder};
use msgeo_formats::{extension, table};
use msgeo_solid::{Connectivity, Grid, Isosurface, Occupancy, thin_share, voxelise_watched};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::time::Instant;

const EXTENSIONS: [&str; 10] =
    ["stl", "3mf", "ply", "obj", "tif", "tiff", "npy", "vti", "png", "csv"];
/// Above this share of the solid, thin places are walls and not just sharp rims.
const THIN_SHARE: f64 = 0.02;
/// A mesh above this size earns a hint on how to shrink it.
const LARGE_BYTES: u64 = 200_000_000;

words! {
    /// What to export.
    Phase {
        /// The scene's solid: each host minus its fill, or the fill where there is no host.
        Host = "host",
        /// The fills, clipped to their objects.
        Fill = "fill",
    }
}

options! {
    /// How to turn a scene into a mesh or voxels.
    ExportOptions {
        /// A voxel's side, in the scene's unit; by default an eighth of the finest feature.
        voxel: f64,
        /// By default, the scene's solid.
        phase: Phase,
        /// Uses fewer triangles, moving the surface by at most this length.
        simplify: f64,
    } () []
}

/// What was written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Exported {
    /// The file, or the folder of slices.
    pub output: PathBuf,
    /// The extension that chose the format.
    pub format: String,
    /// Of every length.
    pub unit: Unit,
    /// How long it took.
    pub seconds: f64,
    /// For a mesh or voxels: the grid that was sampled, and how the solid hangs together.
    pub sampled: Option<(Grid, Connectivity)>,
    /// For a mesh: how many vertices and triangles.
    pub mesh_size: Option<[u64; 2]>,
    /// For voxels: the share that is solid.
    pub volume_fraction: Option<f64>,
    /// For a list: how many.
    pub particles: Option<u64>,
    /// The scene's, and then the export's own.
    pub warnings: Vec<String>,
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
            report["warnings"] = json!(self.warnings);
            if let Some(fraction) = self.volume_fraction {
                (report["origin"], report["volume_fraction"]) =
                    (json!(grid.origin), json!(fraction));
            }
        }
        if let Some(counts) = self.mesh_size {
            [report["vertices"], report["triangles"]] = counts.map(Value::from);
        }
        if let Some(count) = self.particles {
            report["particles"] = json!(count);
        }
        report["format"] = json!(self.format);
        (report["unit"], report["seconds"]) = (json!(self.unit.name()), json!(self.seconds));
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
    output::check_spares(path, scene)?;
    if options.simplify.is_some() && MeshFormat::of(path).is_none() {
        let message =
            "the `simplify` option is for meshes; leave it out, or write .stl, .3mf, .ply or .obj";
        return Err(Error::in_file(path, message));
    }
    let written = if let Some(format) = MeshFormat::of(path) {
        Sampler::new(scene, options, log)?.write_mesh(path, format)
    } else if let Some(format) = VoxelFormat::of(path) {
        Sampler::new(scene, options, log)?.write_voxels(path, format)
    } else {
        write_particles(scene, path, options, &log)
    };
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
    let (mut sampler, mut mesh) =
        (Sampler::new(scene, options, Log::new(monitor))?, TriangleMesh::default());
    let (source, _) = sampler.mesh()?;
    let room = mesh.vertices.try_reserve_exact(source.vertex_count() as usize);
    room.and(mesh.triangles.try_reserve_exact(source.triangle_count() as usize)).map_err(|_| {
        Error::in_file(
            scene.path(),
            "the mesh does not fit in memory; export it, or use a larger `voxel` option",
        )
    })?;
    sampler.log.stage(Stage::Writing, |watch| {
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
    refuse(&[("simplify", options.simplify.is_some())], "is for meshes")?;
    let mut sampler = Sampler::new(scene, options, Log::new(monitor))?;
    sampler.announce("")?;
    sampler.log.stage(Stage::Sampling, |watch| {
        voxelise_watched(scene, sampler.target, &sampler.grid, watch)
    })
}

/// The particles that [`export`] would list: the columns' names, and their rows one after another.
pub fn particles(scene: &Scene, monitor: &impl Monitor) -> Result<(Vec<String>, Vec<f64>)> {
    let (listing, mut values) = (scene.particles()?, Vec::new());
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
    let of_grids = [("voxel", options.voxel.is_some()), ("phase", options.phase.is_some())];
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
        ..Exported::default()
    })
}

/// A scene on a grid.
struct Sampler<'a> {
    scene: &'a Scene,
    target: Target<'static>,
    grid: Grid,
    simplify: Option<f64>,
    log: Log<'a>,
}

impl<'a> Sampler<'a> {
    fn new(scene: &'a Scene, options: &ExportOptions, log: Log<'a>) -> Result<Self> {
        check_positive("voxel", options.voxel)?;
        check_positive("simplify", options.simplify)?;
        let target = if options.phase == Some(Phase::Fill) { Target::Fill } else { Target::Solid };
        Ok(Self {
            scene,
            target,
            grid: Grid::new(scene, options.voxel)?,
            simplify: options.simplify,
            log,
        })
    }

    fn mesh(&mut self) -> Result<(Box<dyn MeshSource>, Connectivity)> {
        self.announce("")?;
        let surface = self.log.stage(Stage::Sampling, |watch| {
            Isosurface::new(self.scene, self.target, &self.grid, watch)
        })?;
        let connectivity = self.check_pieces(surface.connectivity())?;
        let Some(tolerance) = self.simplify else { return Ok((Box::new(surface), connectivity)) };
        self.log.status(format!("Simplifying {} triangles", grouped(surface.triangle_count())));
        let simplified =
            self.log.stage(Stage::Simplifying, |watch| surface.simplified(tolerance, watch))?;
        Ok((Box::new(simplified), connectivity))
    }

    fn write_mesh(mut self, path: &Path, format: MeshFormat) -> Result<Exported> {
        let (mesh, connectivity) = self.mesh()?;
        let (triangles, size) = (mesh.triangle_count(), format.bytes(mesh.triangle_count()));
        let hint = "; the `simplify` option or a larger `voxel` option makes it smaller";
        let hint = if size > LARGE_BYTES { hint } else { "" };
        self.log.status(format!(
            "Writing {} triangles, about {}{hint}",
            grouped(triangles),
            bytes(size)
        ));
        self.log.stage(Stage::Writing, |watch| {
            format.write(path, &*mesh, self.scene.unit().metres(), watch)
        })?;
        Ok(Exported {
            mesh_size: Some([mesh.vertex_count(), triangles]),
            ..self.finish(path, connectivity)
        })
    }

    fn write_voxels(mut self, path: &Path, format: VoxelFormat) -> Result<Exported> {
        let grid = self.grid;
        format.check(path, grid.size)?;
        let (written, size) = match format {
            VoxelFormat::Slices => (slice_folder(path), format!(", as {} pictures", grid.size[2])),
            _ => (path.to_owned(), format!(", about {}", bytes(grid.count()))),
        };
        self.announce(&size)?;
        let solid = self.log.stage(Stage::Sampling, |watch| {
            Occupancy::new(self.scene, self.target, &grid, watch)
        })?;
        let connectivity = self.check_pieces(solid.connectivity())?;
        let source = VoxelSource {
            size: grid.size,
            spacing: grid.spacing,
            first_centre: grid.centre([0; 3]),
            unit_metres: self.scene.unit().metres(),
            fill_layer: &|z, layer| solid.fill_layer(z, layer),
        };
        self.log.stage(Stage::Writing, |watch| format.write(path, &source, watch))?;
        let volume_fraction = Some(solid.count() as f64 / grid.count() as f64);
        Ok(Exported { volume_fraction, ..self.finish(&written, connectivity) })
    }

    /// Says what is about to be done, and whether the voxel is fine enough for it.
    fn announce(&mut self, size: &str) -> Result<()> {
        let ([x, y, z], voxel) = (self.grid.size, brief(self.grid.spacing[0]));
        let unit = self.scene.unit().name();
        self.log.status(format!("Sampling {x} × {y} × {z} voxels of {voxel} {unit}{size}"));
        let thin = thin_share(self.scene, self.target, &self.grid)?;
        if thin > THIN_SHARE {
            self.log.warn(format!(
                "about {:.0}% of the solid is in walls or grains too thin for voxels of {voxel} \
                 {unit}, and may get holes or vanish; use a smaller `voxel` option",
                100.0 * thin,
            ));
        }
        Ok(())
    }

    fn check_pieces(&mut self, connectivity: Connectivity) -> Result<Connectivity> {
        if connectivity.pieces == 0 {
            let message = "no voxel is in the solid; check that the fill is negative somewhere in \
                           its object, or try a smaller `voxel` option or the other `phase` option";
            return Err(Error::in_file(self.scene.path(), message));
        } else if connectivity.pieces > 1 {
            let percent = 100.0 * connectivity.loose_share;
            self.log.warn(format!(
                "the solid is in {} pieces, and {}% of it is loose from the largest; to print it \
                 as one, thicken it or add a skin",
                grouped(connectivity.pieces),
                if percent < 0.01 { "under 0.01".into() } else { format!("{percent:.2}") },
            ));
        }
        Ok(connectivity)
    }

    fn finish(self, written: &Path, connectivity: Connectivity) -> Exported {
        self.log.status(format!("Wrote {}", written.display()));
        Exported {
            output: written.into(),
            sampled: Some((self.grid, connectivity)),
            warnings: [self.scene.warnings(), &self.log.warnings].concat(),
            ..Exported::default()
        }
    }
}
