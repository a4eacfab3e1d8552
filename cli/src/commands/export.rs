//! `msgeo-vk export`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, ValueEnum};
use indicatif::{DecimalBytes, HumanCount};
use msgeo_formats::stream::{MeshFormat, MeshSource, VoxelFormat, VoxelSource, slice_folder};
use msgeo_formats::{Error, extension, table};
use msgeo_scene::{Scene, Target};
use msgeo_solid::{Connectivity, Grid, Occupancy, Surface, Watch, thin_share};
use serde_json::{Value, json};

use crate::arguments::{SceneArguments, positive};
use crate::console::{self, brief};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::output;
use crate::progress::Progress;

const EXTENSIONS: [&str; 10] =
    ["stl", "3mf", "ply", "obj", "tif", "tiff", "npy", "vti", "png", "csv"];
/// Above this share of the solid, thin places are walls and not just sharp rims.
const THIN_SHARE: f64 = 0.02;
/// A mesh above this size earns a hint on how to shrink it.
const LARGE_BYTES: u64 = 200_000_000;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// A mesh (.stl, .3mf, .ply, .obj), voxels (.tif, .npy, .vti), a folder of slices (.png), or
    /// the particles that reach into their objects (.csv)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// A voxel's side, in the scene's unit [default: an eighth of the finest feature]
    #[arg(long, value_name = "SIZE", value_parser = positive, allow_negative_numbers = true)]
    voxel: Option<f64>,
    /// What to export [default: host]
    #[arg(long, value_enum)]
    phase: Option<Phase>,
    /// Use fewer triangles, moving the surface by at most this length
    #[arg(long, value_name = "TOLERANCE", value_parser = positive, allow_negative_numbers = true)]
    simplify: Option<f64>,
    /// Print a report as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Phase {
    /// The scene's solid: each host minus its fill, or the fill where there is no host
    Host,
    /// The fills, clipped to their objects
    Fill,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (path, started) = (&*arguments.output, Instant::now());
    output::check_one_of(path, &EXTENSIONS)?;
    if arguments.simplify.is_some() && MeshFormat::of(path).is_none() {
        let message = "--simplify is for meshes; leave it out, or write .stl, .3mf, .ply or .obj";
        return Err(Error::input(path, message).into());
    }
    let scene = arguments.scene.load_for(path)?;
    let mut report = if let Some(format) = MeshFormat::of(path) {
        Job::new(arguments, &scene)?.mesh(format)?
    } else if let Some(format) = VoxelFormat::of(path) {
        Job::new(arguments, &scene)?.voxels(format)?
    } else {
        list_particles(arguments, &scene)?
    };
    report["format"] = extension(path).into();
    report["unit"] = scene.unit().name().into();
    report["seconds"] = started.elapsed().as_secs_f64().into();
    if arguments.json { console::print(report) } else { Ok(()) }
}

fn list_particles(arguments: &Arguments, scene: &Scene) -> Result<Value> {
    let path = &arguments.output;
    if arguments.voxel.is_some() || arguments.phase.is_some() {
        let message = "a list of particles has no --voxel or --phase; leave them out";
        return Err(Error::input(path, message).into());
    }
    let listing = scene.particles()?;
    let mut count = 0_u64;
    table::write_csv(path, listing.header(), listing.rows().inspect(|_| count += 1))?;
    let noun = if count == 1 { "particle" } else { "particles" };
    if !arguments.quiet {
        console::say(format_args!("Wrote {count} {noun} to {}", path.display()));
    }
    Ok(json!({ "output": path.to_string_lossy(), "particles": count }))
}

/// An export that samples the scene on a grid.
struct Job<'a> {
    arguments: &'a Arguments,
    scene: &'a Scene,
    target: Target<'static>,
    grid: Grid,
    interrupt: Interrupt,
    warnings: Vec<String>,
}

impl<'a> Job<'a> {
    fn new(arguments: &'a Arguments, scene: &'a Scene) -> Result<Self> {
        let target = match arguments.phase {
            None | Some(Phase::Host) => Target::Solid,
            Some(Phase::Fill) => Target::Fill,
        };
        let (grid, interrupt) = (Grid::new(scene, arguments.voxel)?, Interrupt::catch()?);
        Ok(Self { arguments, scene, target, grid, interrupt, warnings: scene.warnings().to_vec() })
    }

    fn mesh(mut self, format: MeshFormat) -> Result<Value> {
        let path = &*self.arguments.output;
        self.announce("")?;
        let surface =
            self.stage(|watch| Surface::new(self.scene, self.target, &self.grid, watch))?;
        let connectivity = self.check_pieces(surface.connectivity())?;
        let simplified;
        let mesh: &dyn MeshSource = if let Some(tolerance) = self.arguments.simplify {
            self.say(format!("Simplifying {} triangles", HumanCount(surface.triangle_count())));
            simplified = self.stage(|watch| surface.simplified(tolerance, watch))?;
            &simplified
        } else {
            &surface
        };
        let (triangles, bytes) = (mesh.triangle_count(), format.bytes(mesh.triangle_count()));
        let hint = "; --simplify or a larger --voxel makes it smaller";
        let hint = if bytes > LARGE_BYTES { hint } else { "" };
        let (count, size) = (HumanCount(triangles), DecimalBytes(bytes));
        self.say(format!("Writing {count} triangles, about {size}{hint}"));
        self.stage(|watch| format.write(path, mesh, self.scene.unit().metres(), watch))?;
        let mut report = self.finish(path, connectivity);
        report["vertices"] = mesh.vertex_count().into();
        report["triangles"] = triangles.into();
        Ok(report)
    }

    fn voxels(mut self, format: VoxelFormat) -> Result<Value> {
        let (path, grid) = (&*self.arguments.output, self.grid);
        format.check(path, grid.size)?;
        let (written, size) = match format {
            VoxelFormat::Slices => (slice_folder(path), format!(", as {} pictures", grid.size[2])),
            _ => (path.to_owned(), format!(", about {}", DecimalBytes(grid.count()))),
        };
        self.announce(&size)?;
        let solid = self.stage(|watch| Occupancy::new(self.scene, self.target, &grid, watch))?;
        let connectivity = self.check_pieces(solid.connectivity())?;
        let source = VoxelSource {
            size: grid.size,
            spacing: grid.spacing,
            first_centre: grid.centre([0; 3]),
            unit_metres: self.scene.unit().metres(),
            fill_layer: &|z, layer| solid.fill_layer(z, layer),
        };
        self.stage(|watch| format.write(path, &source, watch))?;
        let mut report = self.finish(&written, connectivity);
        report["origin"] = json!(grid.origin);
        report["volume_fraction"] = (solid.count() as f64 / grid.count() as f64).into();
        Ok(report)
    }

    /// Says what is about to be done, and whether the voxel is fine enough for it.
    fn announce(&mut self, size: &str) -> Result<()> {
        let ([x, y, z], voxel) = (self.grid.size, self.grid.spacing[0]);
        let unit = self.scene.unit().name();
        self.say(format!("Sampling {x} × {y} × {z} voxels of {} {unit}{size}", brief(voxel)));
        let thin = thin_share(self.scene, self.target, &self.grid)?;
        if thin > THIN_SHARE {
            self.warn(format!(
                "about {:.0}% of the solid is in walls or grains too thin for voxels of {} \
                 {unit}, and may get holes or vanish; use a smaller --voxel",
                100.0 * thin,
                brief(voxel),
            ));
        }
        Ok(())
    }

    fn check_pieces(&mut self, connectivity: Connectivity) -> Result<Connectivity> {
        if connectivity.pieces == 0 {
            let message = "no voxel is in the solid; check that the fill is negative somewhere in \
                           its object, or try a smaller --voxel or the other --phase";
            return Err(Error::input(self.scene.path(), message).into());
        }
        if connectivity.pieces > 1 {
            let percent = 100.0 * connectivity.loose_share;
            self.warn(format!(
                "the solid is in {} pieces, and {}% of it is loose from the largest; to print it \
                 as one, thicken it or add a skin",
                HumanCount(connectivity.pieces),
                if percent < 0.01 { "under 0.01".into() } else { format!("{percent:.2}") },
            ));
        }
        Ok(connectivity)
    }

    /// Runs long work under a progress bar, until it ends or is interrupted.
    fn stage<T, E: Into<Failure>>(
        &self,
        work: impl FnOnce(Watch) -> std::result::Result<T, E>,
    ) -> Result<T> {
        let mut progress = Progress::new(self.arguments.quiet);
        let outcome = work(&mut |share| {
            progress.show(share);
            if self.interrupt.is_raised() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        outcome.map_err(|error| {
            if self.interrupt.is_raised() {
                Failure::other("interrupted; nothing was written")
            } else {
                error.into()
            }
        })
    }

    fn finish(&self, written: &Path, connectivity: Connectivity) -> Value {
        self.say(format!("Wrote {}", written.display()));
        json!({
            "output": written.to_string_lossy(),
            "size": self.grid.size,
            "voxel": self.grid.spacing[0],
            "bounds": self.grid.bounds,
            "pieces": connectivity.pieces,
            "loose_share": connectivity.loose_share,
            "warnings": self.warnings,
        })
    }

    fn say(&self, message: String) {
        if !self.arguments.quiet {
            console::say(message);
        }
    }

    fn warn(&mut self, message: String) {
        console::warn(&message);
        self.warnings.push(message);
    }
}
