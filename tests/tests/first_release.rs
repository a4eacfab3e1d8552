//! A program written against the first release, 61f33ea, under its package names. It builds and
//! passes there too, so never change it to suit a later one.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::{self, Picture};
use msgeo_formats::stream::{MeshFormat, MeshSource};
use msgeo_formats::{mesh, npy, scan, table};
use msgeo_scene::{
    Camera, Parameter, Quantity, Scene, Settings, Stepping, Target, ToneMap, Unit, limits,
};
use msgeo_solid::measure::Measurements;
use msgeo_solid::{Grid, Occupancy, Simplified, Surface, Volume, voxelise};
use recon::{
    Fit, Loss, Optimizer, Options, Photo, Progress, Renderer, Samples, ScanFit, synthetic,
};
use sdf_core::bound::Bound;
use sdf_core::grid::Block;
use sdf_core::random::Dice;
use sdf_core::walk::{Arrival, Walk};
use sdf_core::{V3, Word, tpms};
use sdf_gpu::Package;
use tracer_vk::{Backend, Device, Film, Job, Tracer, View};

const TEXT: &str = r#"version = 1
unit = "um"
params.radius = { value = 0.3, range = [0.1, 0.45] } # of a bead
materials.clay = { type = "diffuse" }
fields.beads = { type = "particles", cell = 1, radius = "radius", jitter = 0 }
objects = [{ shape = { type = "box", size = 4 }, fill = { field = "beads", material = "clay" } }]
"#;

fn beads() -> Scene {
    Scene::parse(TEXT, Path::new("beads.toml")).unwrap()
}

fn go_on(_: f64) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

#[test]
fn kernels() {
    use sdf_core::tpms::Surface::*;
    let gyroid: tpms::Surface = Gyroid;
    assert_eq!(gyroid.level(V3::new(0.0, 0.0, 0.0)), 0.0);
    let dice = Dice::<f64>::of_cell(V3::new(1, 2, 3).map(Word), 4);
    assert!((0.0..1.0).contains(&dice.draw(0)));
    let Bound { slope, bend, .. } = Bound::constant(1.0);
    assert_eq!((slope, bend), (0.0, 0.0));
    let walk = Walk::new(Block::new(1), V3::new(0.5, 0.5, 0.5), V3::new(1.0, 0.0, 0.0), 9.0, 99);
    let arrival: Arrival<f64> = walk.enter(|cell, best| if cell.x == 3.0 { 2.75 } else { best });
    assert_eq!(arrival.t, 2.75);
    assert!(msgeo_glsl::file("path.glsl").is_some());
}

#[test]
fn scenes() {
    fn is_shareable<T: Clone + Send + Sync + Unpin + std::panic::RefUnwindSafe>(_: &T) {}
    let scene = beads().with_parameters(&[("radius".into(), 0.25)]).unwrap();
    let Parameter { name, value, range, .. } = &scene.parameters()[0];
    assert_eq!((&**name, *value, *range), ("radius", 0.25, Some([0.1, 0.45])));
    let Settings { size, spp, stepping, tone_map, .. } = scene.settings().clone();
    assert_eq!((size, spp, stepping, tone_map), ([512; 2], 64, Stepping::Auto, ToneMap::Linear));
    assert_eq!((scene.unit(), scene.text()), ("µm".parse::<Unit>().unwrap(), TEXT));
    assert_eq!((scene.field_names(), scene.files().len()), (vec!["beads"], 0));
    assert_eq!(scene.summary(), ["box, 4 × 4 × 4 um, filled with beads of clay"]);
    assert_eq!(scene.particles().unwrap().rows().count(), 64);

    let evaluator =
        scene.evaluator(Target::Solid, Quantity::Value, scene.bounds().unwrap()).unwrap();
    assert_eq!(evaluator.at(&[[0.5; 3]]), [-0.25]);
    is_shareable(&scene);
    is_shareable(&evaluator);

    let camera: Camera = scene.camera(1.0);
    let written = scene.to_toml(scene.path(), Some(&camera));
    assert!(
        written.contains("0.25, range = [0.1, 0.45] } # of a bead") && written.contains("look_at")
    );
    let error = Scene::parse(&TEXT.replace("cell", "cel"), scene.path()).err().unwrap();
    assert_eq!(error.line(), Some(5));
    assert!(
        msgeo_scene::json_schema().contains("particles")
            && TEXT.len() < limits::FILE_BYTES as usize
    );
}

#[test]
fn solids_and_files() {
    let (scene, folder) = (beads(), tempfile::tempdir().unwrap());
    let (grid, file) = (Grid::new(&scene, Some(0.1)).unwrap(), |name| folder.path().join(name));
    let volume: Volume = voxelise(&scene, Target::Solid, &grid).unwrap();
    let measured = Measurements::of(&volume).unwrap();
    assert_eq!(measured.solid.pieces.count, 64);
    let occupancy = Occupancy::new(&scene, Target::Fill, &grid, &mut go_on).unwrap();
    assert_eq!(occupancy.count() as f64 / grid.count() as f64, measured.solid_fraction);

    let surface: Surface = Surface::new(&scene, Target::Solid, &grid, &mut go_on).unwrap();
    let simplified: Simplified = surface.simplified(0.02, &mut go_on).unwrap();
    MeshFormat::Stl.write(&file("a.stl"), &simplified, 1e-6, &mut go_on).unwrap();
    assert_eq!(
        mesh::read(&file("a.stl")).unwrap().triangles.len() as u64,
        simplified.triangle_count()
    );

    npy::write_f32(&file("a.npy"), &[2, 2], &[0.0, 1.0, 2.0, 9.0]).unwrap();
    assert_eq!(scan::read(&file("a.npy")).unwrap().segment(5.0, true), [0, 0, 0, 1]);
    table::write_csv(&file("a.csv"), &["x"], [vec![1.5]].into_iter()).unwrap();
    assert_eq!(table::read(&file("a.csv"), &["x"]).unwrap(), [1.5]);
    let mut sheet = Sheet::new(1);
    sheet.plot(&Plot { title: "t".into(), x_label: "x".into(), log_y: false, series: Vec::new() });
    sheet.write(&file("a.png")).unwrap();
    assert_eq!(picture::read(&file("a.png")).unwrap().channels, 3);
}

struct Studio(Device);

impl Studio {
    fn film(&self, scene: &Scene, size: [u32; 2], job: &Job) -> tracer_vk::Result<Film> {
        let package = Package::new(scene, &scene.camera(1.0), self.0.backend(), Stepping::Auto);
        let mut film = Film::new(size, View::Lit)?;
        Tracer::new(&self.0, &package.unwrap())?.trace(&mut film, job, go_on)?;
        Ok(film)
    }
}

impl Renderer for Studio {
    fn render(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        samples: u32,
        seed: u32,
    ) -> Result<Vec<f32>, recon::Error> {
        let film = self.film(scene, size, &Job { seed, max_depth: 4, samples: 0..samples });
        film.map(Film::into_mean).map_err(|error| recon::Error::Renderer(error.to_string()))
    }
}

#[test]
fn pictures_and_fits() {
    let (model, mut options) = (beads(), Options::default());
    let truth = model.with_parameters(&[("radius".into(), 0.4)]).unwrap();
    let mut studio = Studio(Device::open(None, Some(Backend::Compute)).unwrap());
    let film = studio.film(&truth, [16; 2], &Job { seed: 0, max_depth: 4, samples: 0..2 }).unwrap();
    let Picture { width, data, .. } = msgeo_preview::for_display(film, 0.0, ToneMap::Linear);
    assert!(width == 16 && data.iter().any(|value| *value != data[0]));

    (options.optimizer, options.loss) = (Optimizer::Auto, Loss::LeastSquares);
    options.time_limit = Some(Duration::from_secs(60));
    let samples = Samples::of(&truth, "beads", synthetic::ball(300, 1.0, 0)).unwrap();
    let fit: Fit = recon::fit_samples(&model, "beads", &samples, &options, &|_| true).unwrap();
    assert!((fit.scene.parameters()[0].value - 0.4).abs() < 1e-6);

    let (stop, photo) = (|_: Progress| false, Photo::new([16; 2], data, true));
    assert!(recon::fit_image(&model, &photo, &mut studio, &options, &stop).unwrap().stopped_early);
    let scan = voxelise(&truth, Target::Solid, &Grid::new(&truth, Some(0.2)).unwrap()).unwrap();
    let found: ScanFit =
        recon::fit_scan(&scan, truth.unit(), Some(&model), &options, &stop).unwrap();
    assert_eq!(found.ranking.len(), 1);
}
