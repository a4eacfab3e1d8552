//! Each call gives its result, reports its progress, and can be stopped.

use std::ops::ControlFlow;
use std::sync::Mutex;

use msgeo::prelude::*;
use msgeo::{
    Aov, Ending, ErrorKind, MergeOptions, Renderer, SampleOptions, Shard, Stage, merge, sample,
};

fn beads() -> Scene {
    let beads = Particles::new("radius").cell(1).jitter(0);
    Description::new()
        .param("radius", Parameter::new(0.3).range([0.1, 0.45]))
        .field("beads", beads)
        .object(Object::new(Cuboid::new().size(4)).fill(Fill::new("beads", Dielectric::new())))
        .build()
        .unwrap()
}

fn small() -> RenderOptions {
    RenderOptions::new().size([24, 16]).spp(6)
}

/// Keeps all that it hears, and stops the work in one stage.
#[derive(Default)]
struct Witness {
    stops_in: Option<Stage>,
    heard: Mutex<Vec<Progress>>,
    warnings: Mutex<Vec<String>>,
}

impl Monitor for Witness {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        self.heard.lock().unwrap().push(progress);
        if self.stops_in == Some(progress.stage) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn warning(&self, message: &str) {
        self.warnings.lock().unwrap().push(message.into());
    }
}

#[test]
fn every_long_call_shows_its_progress_and_can_be_stopped_leaving_no_file() {
    let (scene, folder) = (beads(), tempfile::tempdir().unwrap());
    let (coarse, path) = (ExportOptions::new().voxel(0.1), |name| folder.path().join(name));
    let measuring = MeasureOptions::new().scan(ScanOptions::new().voxel([0.1; 3]));
    type Call<'a> = &'a dyn Fn(&Witness) -> msgeo::Result<()>;
    let calls: [(Stage, Call); 8] = [
        (Stage::Tracing, &|it| render(&scene, &small().spp(200), it).map(drop)),
        (Stage::Measuring, &|it| optics(&beads(), &OpticsOptions::new(), it).map(drop)),
        (Stage::Measuring, &|it| measure(&scene, &measuring, it).map(drop)),
        (Stage::Sampling, &|it| voxels(&scene, &coarse, it).map(drop)),
        (Stage::Simplifying, &|it| mesh(&scene, &coarse.clone().simplify(0.01), it).map(drop)),
        (Stage::Writing, &|it| export(&scene, path("a.stl"), &coarse, it).map(drop)),
        (Stage::Writing, &|it| export(&scene, path("a.tif"), &coarse, it).map(drop)),
        (Stage::Writing, &|it| export(&scene, path("a.csv"), &ExportOptions::new(), it).map(drop)),
    ];
    for (stage, call) in calls {
        let error = call(&Witness { stops_in: Some(stage), ..Witness::default() }).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Interrupted, "{stage}: {error}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    for (stage, call) in calls {
        let witness = Witness::default();
        call(&witness).unwrap();
        let heard = witness.heard.into_inner().unwrap();
        assert!(heard.iter().all(|it| (0.0..=1.0).contains(&it.share)), "{heard:?}");
        assert!(heard.iter().any(|it| it.stage == stage && it.share > 0.5), "{stage}: {heard:?}");
    }
}

#[test]
fn a_stopped_fit_gives_its_best_so_far() {
    let (model, options) = (beads(), FitOptions::new());
    let truth = model.with_parameters(&[("radius".into(), 0.4)]).unwrap();
    let data = || Data::Samples(sample(&truth, &SampleOptions::new().count(500)).unwrap());
    let stopped = fit(data(), Some(&model), &options, &|_| ControlFlow::Break(())).unwrap();
    assert_eq!(stopped.ending, Ending::Interrupted);
    let fitted = fit(data(), Some(&model), &options, &()).unwrap();
    assert!((fitted.parameters().next().unwrap().1 - 0.4).abs() < 1e-6, "{fitted}");
    assert_eq!(fit(data(), None, &options, &()).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn memory_files_shards_and_a_kept_renderer_give_one_picture() {
    let (scene, folder, mut renderer) = (beads(), tempfile::tempdir().unwrap(), Renderer::new());
    let (truth, path) = (render(&scene, &small(), &()).unwrap(), folder.path().join("a.png"));
    let larger = scene.with_parameters(&[("radius".into(), 0.4)]).unwrap();
    assert_ne!(renderer.render(&larger, &small(), &()).unwrap().picture, truth.picture);
    assert_eq!(renderer.render(&scene, &small(), &()).unwrap().picture, truth.picture);
    renderer.render_to(&scene, &path, &small(), &()).unwrap();
    assert_eq!(std::fs::read(path).unwrap(), truth.to_png().unwrap());

    let shards = [0, 1].map(|index| {
        let (path, shard) =
            (folder.path().join(format!("{index}.exr")), Shard::new(index, 2).unwrap());
        renderer.render_to(&scene, &path, &small().shard(shard), &()).map(|_| path).unwrap()
    });
    let merged = merge(&shards, &MergeOptions::new(), &()).unwrap().picture.data;
    assert!(merged.iter().zip(&truth.picture.data).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b)));
}

#[test]
fn a_bad_option_is_named_and_a_warning_is_both_heard_and_kept() {
    let scene = beads();
    for (options, name) in [
        (small().spp(0), "spp"),
        (small().size([0, 8]), "size"),
        (small().exposure(f64::NAN), "exposure"),
        (small().resume(true), "resume"),
        (small().aov(Aov::Depth).denoise(true), "denoise"),
    ] {
        let error = render(&scene, &options, &()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.to_string().contains(&format!("the `{name}` option")), "{error}");
    }
    let witness = Witness::default();
    let report = render(&scene, &small().max_depth(2), &witness).unwrap().report;
    assert!(report.warnings[0].contains("the `max_depth` option"), "{report:?}");
    assert_eq!(report.warnings, witness.warnings.into_inner().unwrap());
}
