//! A program written against the second release, f41f20e. It builds there too, so never change it
//! to suit a later one.

use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use msgeo::description::formula::smoothstep;
use msgeo::prelude::*;
use msgeo::{
    Aov, Architecture, Backend, BenchmarkOptions, Crop, Ending, Error, ErrorKind, LabelKind,
    Layout, Loss, MergeOptions, Optimizer, Overview, Phase, RawType, RenderReport, Renderer,
    SampleOptions, SceneError, Shade, Shard, Stage, Statistic, Stepping, Subject, ToneMap,
    Transport, Unit, Volume, gallery, limits,
};

fn beads() -> Scene {
    let beads = Particles::new("radius").cell(1).jitter(0);
    Description::new()
        .param("radius", Parameter::new(0.3).range([0.1, 0.45]))
        .material("clay", Diffuse::new())
        .field("beads", beads)
        .object(Object::new(Cuboid::new().size(2)).fill(Fill::new("beads", "clay")))
        .build()
        .unwrap()
}

/// It implements only the methods that this release had.
#[derive(Default)]
struct Recorder {
    stages: Mutex<Vec<Stage>>,
    lines: Mutex<Vec<String>>,
    warnings: Mutex<Vec<String>>,
}

impl Monitor for Recorder {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        let Progress { stage, share, loss, .. } = progress;
        assert!((0.0..=1.0).contains(&share) && loss.is_none_or(f64::is_finite));
        self.stages.lock().unwrap().push(stage);
        ControlFlow::Continue(())
    }

    fn status(&self, message: &str) {
        self.lines.lock().unwrap().push(message.into());
    }

    fn warning(&self, message: &str) {
        self.warnings.lock().unwrap().push(message.into());
    }
}

#[test]
fn descriptions_become_scenes_and_files() -> Result<(), Box<dyn std::error::Error>> {
    let density = Formula::from("base") + 0.2 * smoothstep(-5, 5, y());
    let scene = Description::new()
        .param("base", Parameter::new(0.2).range([0.1, 0.5]))
        .material("steel", Conductor::new().roughness(0.3))
        .field("lattice", Struts::new(Lattice::Octet, 5).density(density))
        .field("sheet", Tpms::new(MinimalSurface::Gyroid, 5).density(0.3))
        .object(Object::new(Sphere::new().radius(4)).fill(Fill::new("lattice", "steel")))
        .build()?;
    assert!(scene.text().contains("base + 0.2 * smoothstep(-5, 5, y)"));
    assert_eq!((scene.unit(), scene.field_names()), (Unit::MM, vec!["lattice", "sheet"]));
    assert_eq!(scene.with_description(scene.description())?.fingerprint(), scene.fingerprint());

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("lattice.toml");
    scene.save(&path)?;
    let denser = Scene::load_with(&path, &[("base".into(), 0.6)])?;
    let warnings: &[String] = denser.warnings();
    assert!(warnings[0].contains("outside its range"), "{warnings:?}");
    assert_eq!(Overview(&denser).to_json()["warnings"][0], warnings[0]);
    assert_eq!(denser.parameters()[0].value, 0.6);

    assert!(gallery::list().any(|(name, _)| name == "foam"));
    assert!(gallery::write("foam", Some(&folder.path().join("foam.toml")))?.is_file());
    Ok(())
}

#[test]
fn options_have_setters_and_public_fields() {
    let second = Duration::from_secs(1);
    let render = RenderOptions::new()
        .size([4, 3])
        .spp(2)
        .max_depth(limits::NO_DEPTH_LIMIT)
        .transport(Transport::Exact)
        .seed(1)
        .stepping(Stepping::Auto)
        .aov(Aov::Depth)
        .exposure(1.0)
        .tone_map(ToneMap::Filmic)
        .time_limit(second)
        .backend(Backend::Compute)
        .shard("0/2".parse().unwrap())
        .zoom(2.0)
        .frames(3)
        .device("cpu")
        .denoise(true)
        .electron(true)
        .layers(true)
        .resume(true)
        .turntable(true);
    assert_eq!((render.size, render.shard), (Some([4, 3]), Shard::new(0, 2)));
    assert_eq!((render.device.as_deref(), render.turntable), (Some("cpu"), true));

    let mut scan = ScanOptions::default()
        .voxel([1.0, 1.0, 2.0])
        .unit(Unit::UM)
        .threshold(9.0)
        .solid(Shade::Dark)
        .shape([2, 2, 2])
        .dtype("u16".parse::<RawType>().unwrap())
        .crop(Crop::from([0..1, 0..1, 0..1]))
        .mask(Mask::Cylinder)
        .inset(1.0)
        .filter(Filter::Median)
        .passes(2)
        .phases(3)
        .channel(1)
        .frame(2)
        .array("rock")
        .thresholds(vec![1.0, 2.0])
        .solid_phases(vec![2])
        .flatten(true);
    scan.crop = "1:-1,:,:".parse().ok();
    assert_eq!((scan.threshold, scan.selection().frame), (Some(9.0), Some(2)));

    let fit = FitOptions::new()
        .time_limit(second)
        .backend(Backend::RayTracing)
        .network(Architecture::Siren)
        .width(8)
        .layers(1)
        .steps(9)
        .pixel(0.5)
        .output("fitted.toml")
        .report(Path::new("report.png"))
        .field(String::from("beads"))
        .device("cpu")
        .optimizer(Optimizer::Powell)
        .loss(Loss::Fourier)
        .seed(u64::MAX)
        .pose(true)
        .fixed_camera(true)
        .in_place(true)
        .scan(scan);
    assert_eq!((fit.output, fit.seed), (Some(PathBuf::from("fitted.toml")), u64::MAX));
    assert_eq!((fit.optimizer, fit.scan.solid_phases), (Optimizer::Powell, vec![2]));

    let optics = OpticsOptions::new().object(1).at([0.0; 3]).thickness(2.0);
    let optics = optics.plot("a.png").mitsuba("a.xml").pbrt("a.pbrt");
    assert_eq!((optics.object, optics.pbrt), (Some(1_usize), Some("a.pbrt".into())));
    assert_eq!(BenchmarkOptions::new().device("0").device, Some("0".into()));
    assert_eq!((Layout::default(), "grid".parse()), (Layout::Ball, Ok(Layout::Grid)));
    assert_eq!((Phase::WORDS, Aov::Steps.to_string()), (&["host", "fill"][..], "steps".into()));
}

#[test]
fn errors_have_kinds_and_texts() {
    fn has_every_auto_trait<T: Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    has_every_auto_trait::<(Error, RenderReport, msgeo::Exported, msgeo::Measured)>();
    has_every_auto_trait::<(RenderOptions, FitOptions, MeasureOptions, msgeo::Diagnosis)>();

    let own = Error::new(ErrorKind::Other, "no luck").with_help("try again");
    assert_eq!(
        format!("{own} / {own:?}"),
        "no luck\n  help: try again / no luck\n  help: try again"
    );

    let wrong: SceneError =
        Scene::parse("version = 1\nfeilds = 2", Path::new("a.toml")).unwrap_err();
    assert_eq!(wrong.line(), Some(2));
    let (text, error) = (wrong.to_string(), Error::from(wrong));
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Input, text));

    let error = render(&beads(), &RenderOptions::new().frames(0), &()).unwrap_err();
    let text = "the `frames` option cannot be 0; give a whole number from 1 to 10000";
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Input, text.into()));

    let stop = |_: Progress| ControlFlow::Break(());
    let error = mesh(&beads(), &ExportOptions::new(), &stop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
}

#[test]
fn pictures_are_rendered_saved_and_merged() -> msgeo::Result<()> {
    let (scene, folder, recorder) = (beads(), tempfile::tempdir().unwrap(), Recorder::default());
    let options = RenderOptions::new().size([8, 6]).spp(2).max_depth(1).backend(Backend::Compute);
    let mut renderer = Renderer::new();
    let rendering = renderer.render(&scene, &options, &recorder)?;
    let RenderReport { backend, size, spp, warnings, .. } = rendering.report.clone();
    assert_eq!((backend, size, spp), (msgeo::backend_name(Backend::Compute), [8, 6], 2));
    assert!(warnings[0].ends_with("; raise the `max_depth` option, or set it to none"));
    assert_eq!(warnings, *recorder.warnings.lock().unwrap());
    assert!(recorder.lines.lock().unwrap()[0].starts_with("Rendering 8×6"));
    assert!(rendering.to_png()?.starts_with(b"\x89PNG") && rendering.layers().is_none());

    let shard = folder.path().join("0.exr");
    let whole = options.shard(Shard::new(0, 1).unwrap());
    let files = renderer.render_to(&scene, &shard, &whole, &())?.files;
    let options = MergeOptions::new().exposure(1.0).tone_map(ToneMap::Linear).denoise(false);
    let options = options.layers(false).output(folder.path().join("a.png"));
    assert_eq!(msgeo::merge(&files, &options, &())?.picture.data, rendering.picture.data);
    Ok(())
}

#[test]
fn a_solid_is_exported_and_measured() -> msgeo::Result<()> {
    let (scene, folder, recorder) = (beads(), tempfile::tempdir().unwrap(), Recorder::default());
    let values = evaluate(&scene, Target::Field("beads"), Quantity::Value, &[[0.5; 3]], &())?;
    assert!((values[0] + 0.3).abs() < 1e-9);
    let (columns, rows) = particles(&scene, &())?;
    assert_eq!(rows.len(), 8 * columns.len());

    let coarse = ExportOptions::new().voxel(0.1).drop_crumbs(false);
    let for_mesh = coarse.clone().phase(Phase::Fill).simplify(0.01).bevel(true);
    assert!(!mesh(&scene, &for_mesh, &())?.triangles.is_empty());
    let (size, labels) = msgeo::labels(&scene, &coarse.clone().labels(LabelKind::Particle), &())?;
    assert_eq!((size, labels.iter().max()), ([20; 3], Some(&8)));
    let exported = export(&scene, folder.path().join("a.stl"), &coarse, &recorder)?;
    assert_eq!(exported.sampled.as_ref().map(|(_, connectivity)| connectivity.pieces), Some(8));
    assert!(exported.warnings.iter().any(|it| it.contains("use the `drop_crumbs` option")));
    assert_eq!(exported.to_json()["warnings"][0], exported.warnings[0]);
    assert!(recorder.stages.lock().unwrap().contains(&Stage::Writing));

    let volume: Volume = voxels(&scene, &coarse, &())?;
    let options = MeasureOptions::new().only(vec![Statistic::Porosity]);
    let of_voxels = measure(volume, &options, &())?;
    let options =
        options.scan(ScanOptions::new().voxel([0.1; 3])).plot(folder.path().join("a.png"));
    let of_scene = measure(Subject::from(&scene), &options, &())?;
    assert_eq!(of_voxels.measurements.solid_fraction, of_scene.measurements.solid_fraction);
    assert_eq!(of_voxels.phases().map(|phases| &phases.is_solid[..]), Some(&[false, true][..]));
    assert_eq!((of_scene.volume().size(), &of_scene.warnings), ([20; 3], &Vec::<String>::new()));
    assert_eq!(optics(&scene, &OpticsOptions::new(), &()).unwrap_err().kind(), ErrorKind::Input);
    Ok(())
}

#[test]
fn a_model_is_fitted_to_samples() -> msgeo::Result<()> {
    let model = beads();
    let options = SampleOptions::new().count(200).radius(1.0).layout(Layout::Ball).seed(1);
    let truth = model.with_parameters(&[("radius".into(), 0.4)])?;
    let samples = msgeo::sample(&truth, &options.field("beads"))?;
    let fitted = fit(Data::Samples(samples), Some(&model), &FitOptions::new(), &())?;
    let (name, radius) = fitted.parameters().next().unwrap();
    assert!(name == "radius" && (radius - 0.4).abs() < 1e-6, "{fitted}");
    assert_eq!((fitted.ending, &fitted.warnings), (Ending::Finished, &Vec::<String>::new()));
    assert!(fitted.scan.is_none() && fitted.ranking.is_empty() && !fitted.history.is_empty());
    assert_eq!(fitted.to_json()["residual"], fitted.residual);
    Ok(())
}
