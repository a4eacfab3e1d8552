//! The truth here is plain Rust, which shares nothing with a scene's formulas.

use msgeo_recon::diagnosed::{self, Failure};
use msgeo_recon::{Error, Fit, Loss, Optimizer, Options, Samples, fit_samples, synthetic};
use msgeo_scene::{Quantity, Scene, Target};
use std::f64::consts::TAU;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

type Truth<'a> = &'a dyn Fn([f64; 3]) -> f64;

fn scene(parameters: &str, field: &str) -> Scene {
    Scene::parse(
        &format!("version = 1\n[params]\n{parameters}\n[fields]\nf = {field}\n"),
        "model.toml".as_ref(),
    )
    .unwrap()
}

fn model(ranges: &[(&str, f64, f64)], formula: &str) -> Scene {
    let lines = ranges.iter().map(|(name, low, high)| {
        format!("{name} = {{ value = {high}, range = [{low}, {high}] }} # kept\n")
    });
    scene(&lines.collect::<String>(), &format!("{{ type = 'expr', formula = '{formula}' }}"))
}

fn sampled(points: &[[f64; 3]], truth: Truth) -> Samples {
    Samples::from_rows(
        &points.iter().map(|&[x, y, z]| [x, y, z, truth([x, y, z])]).collect::<Vec<_>>(),
    )
    .unwrap()
}

fn fit_with(model: &Scene, samples: &Samples, change: impl FnOnce(&mut Options)) -> Fit {
    let mut options = Options::default();
    change(&mut options);
    fit_samples(model, "f", samples, &options, &|_| true).unwrap()
}

/// On fresh points in the unit ball, over the truth's standard deviation.
fn error(fit: &Fit, truth: Truth) -> f64 {
    let points = synthetic::ball(2000, 1.0, 99);
    let found = fit.scene.evaluate(Target::Field("f"), Quantity::Value, &points).unwrap();
    let mean = points.iter().map(|&point| truth(point)).sum::<f64>() / 2000.0;
    let squares = |other: &dyn Fn(usize) -> f64| {
        (0..2000).map(|index| (truth(points[index]) - other(index)).powi(2)).sum::<f64>()
    };
    (squares(&|index| found[index]) / squares(&|_| mean)).sqrt()
}

fn gyroid([x, y, z]: [f64; 3]) -> f64 {
    x.sin() * y.cos() + y.sin() * z.cos() + z.sin() * x.cos()
}

fn gyroid_model() -> Scene {
    let ranges = [
        ("eta", 10.0, 400.0),
        ("a", 2.0, 20.0),
        ("b", 2.0, 20.0),
        ("c", 2.0, 20.0),
        ("t", -1.5, 7.0),
    ];
    model(&ranges, "(gyroid(2*pi*eta*x/a, 2*pi*eta*y/b, 2*pi*eta*z/c) + t) / eta")
}

fn stretched_gyroid(eta: f64, cells: [f64; 3], level: f64) -> impl Fn([f64; 3]) -> f64 {
    move |point| (gyroid([0, 1, 2].map(|axis| TAU * eta * point[axis] / cells[axis])) + level) / eta
}

#[test]
fn random_gyroids_are_found_from_every_layout() {
    let layouts = [
        synthetic::ball(20_000, 1.0, 0),
        synthetic::slices(15, 40, 1.0, 0),
        synthetic::grid(24, 0.1),
    ];
    for (index, [a, b, c]) in synthetic::ball(6, 1.0, 7).into_iter().enumerate() {
        let truth =
            stretched_gyroid(100.0 + 70.0 * a, [11.0 + 7.0 * b, 11.0 + 7.0 * c, 11.0 - 7.0 * a], c);
        let fit = fit_with(&gyroid_model(), &sampled(&layouts[index % 3], &truth), |_| ());
        assert!(
            error(&fit, &truth) < 1e-5 && fit.warnings.is_empty(),
            "{index}: {:?}",
            fit.warnings
        );
    }
}

#[test]
fn noise_is_averaged_out_and_shows_in_the_residual() {
    let truth = stretched_gyroid(100.0, [7.0, 10.0, 15.0], 1.2);
    let mut samples = sampled(&synthetic::ball(20_000, 1.0, 1), &truth);
    synthetic::add_noise(&mut samples, 0.1, 0);
    let fit = fit_with(&gyroid_model(), &samples, |_| ());
    assert!(error(&fit, &truth) < 0.02 && (fit.residual - 0.1).abs() < 0.01, "{}", fit.residual);
}

#[test]
fn an_unknown_pose_is_found() {
    let upright = stretched_gyroid(100.0, [7.0, 10.0, 15.0], 1.2);
    let truth = |[x, y, z]: [f64; 3]| {
        upright([
            (2.0 * x - y + 2.0 * z) / 3.0 + 0.2,
            (2.0 * x + 2.0 * y - z) / 3.0 - 0.1,
            (2.0 * y + 2.0 * z - x) / 3.0,
        ])
    };
    let fit =
        fit_with(&gyroid_model(), &sampled(&synthetic::ball(20_000, 1.0, 2), &truth), |options| {
            options.pose = true
        });
    assert!(error(&fit, &truth) < 1e-5);
}

#[test]
fn chirps_steps_and_distant_samples_need_no_tuning() {
    let chirp =
        |[x, y, z]: [f64; 3]| (61.0 * x + 17.0 * y * y).sin() + 0.4 * (88.0 * z + 2.0).cos();
    let model_of_chirp = model(
        &[
            ("k", 1.0, 200.0),
            ("c", -30.0, 30.0),
            ("m", 1.0, 200.0),
            ("p", 0.0, 6.3),
            ("w", 0.0, 2.0),
        ],
        "sin(k*x + c*y^2) + w*cos(m*z + p)",
    );
    assert!(
        error(
            &fit_with(&model_of_chirp, &sampled(&synthetic::ball(10_000, 1.0, 3), &chirp), |_| ()),
            &chirp
        ) < 1e-5
    );

    let far: Vec<_> =
        synthetic::ball(10_000, 0.5, 4).into_iter().map(|point| point.map(|c| c + 3.0)).collect();
    let truth = stretched_gyroid(60.0, [7.0, 10.0, 15.0], 0.3);
    assert!(error(&fit_with(&gyroid_model(), &sampled(&far, &truth), |_| ()), &truth) < 1e-5);

    let step = |[x, y, _]: [f64; 3]| (40.0 * x).sin() + f64::from(y > 0.31);
    let fit = fit_with(
        &model(&[("k", 1.0, 200.0), ("edge", -1.0, 1.0)], "sin(k*x) + (y > edge)"),
        &sampled(&synthetic::ball(10_000, 1.0, 5), &step),
        |_| (),
    );
    assert!((fit.scene.parameters()[1].value - 0.31).abs() < 0.005);
}

#[test]
fn a_cloud_of_particles_is_found() {
    let ranges =
        "eta = { value = 150, range = [10, 400] }\nr = { value = 0.2, range = [0.02, 0.45] }";
    let model = scene(ranges, "{ type = 'particles', cell = '1/eta', radius = 'r/eta' }");
    let truth = model.with_parameters(&[("eta".into(), 30.0), ("r".into(), 0.08)]).unwrap();
    let fit =
        fit_with(&model, &Samples::of(&truth, "f", synthetic::ball(8000, 1.0, 0)).unwrap(), |_| ());
    assert!(
        fit.scene
            .parameters()
            .iter()
            .zip([30.0, 0.08])
            .all(|(found, truth)| (found.value / truth - 1.0).abs() < 1e-6)
    );
}

#[test]
fn the_papers_methods_solve_an_easy_problem_with_each_loss() {
    let truth = |[x, y, _]: [f64; 3]| (3.1 * x).sin() + 0.7 * y;
    let (model, samples) = (
        model(&[("k", 1.0, 4.0), ("w", 0.0, 1.0)], "sin(k*x) + w*y"),
        sampled(&synthetic::grid(7, 1.0), &truth),
    );
    for optimizer in [Optimizer::CmaEs, Optimizer::Powell, Optimizer::BasinHopping, Optimizer::Shgo]
    {
        for loss in [Loss::LeastSquares, Loss::Fourier, Loss::FourierAmplitude] {
            let (mut options, calls) = (Options::default(), AtomicU32::new(0));
            (options.optimizer, options.loss) = (optimizer, loss);
            let fit = fit_samples(&model, "f", &samples, &options, &|_| {
                calls.fetch_add(1, Relaxed) < 5000
            })
            .unwrap();
            assert!(error(&fit, &truth) < 1e-3, "{optimizer} with {loss}: {}", error(&fit, &truth));
        }
    }
}

#[test]
fn each_warning_has_a_code_and_names_its_parameters() {
    let samples = sampled(&synthetic::ball(500, 1.0, 0), &|[x, ..]| (6.0 * x).sin());
    let warning = |ranges: &[_], formula, code| {
        let fit = fit_with(&model(ranges, formula), &samples, |_| ());
        let at = fit.diagnostics.iter().position(|it| it.code() == code);
        fit.warnings[at.unwrap_or_else(|| panic!("{code} is not in {:?}", fit.warnings))].clone()
    };
    assert!(
        warning(&[("a", 1.0, 4.0), ("b", 1.0, 4.0)], "sin(a*b*x)", "parameters_confounded")
            .contains("cannot tell `a`, `b` apart")
    );
    assert_eq!(
        warning(&[("a", 1.0, 5.9)], "sin(a*x)", "parameter_at_bound"),
        "`a` sits on its bound, 5.9; widen its range"
    );
    assert!(
        warning(&[("a", 1.0, 9.0), ("idle", 0.0, 1.0)], "sin(a*x)", "parameter_without_effect")
            .contains("`idle` has no effect")
    );
    assert!(
        warning(&[("a", 1.0, 9.0)], "sin(a*y)", "poor_fit")
            .ends_with("its ranges, try the `pose` option, or allow more time")
    );
}

#[test]
fn the_result_is_the_model_with_new_values_whatever_the_threads_do() {
    let mut samples = sampled(&synthetic::ball(500, 1.0, 0), &|[x, ..]| (6.0 * x).sin());
    synthetic::add_noise(&mut samples, 0.1, 0);
    let model = model(&[("a", 1.0, 9.0)], "sin(a*x)");
    let [first, second] = [(); 2].map(|()| fit_with(&model, &samples, |_| ()).scene);
    let expected =
        model.text().replace("value = 9", &format!("value = {}", first.parameters()[0].value));
    assert_eq!(second.to_toml(model.path(), None), expected);
}

#[test]
fn stopping_keeps_the_best_so_far_and_bad_input_is_refused() {
    let (samples, options) =
        (sampled(&synthetic::ball(500, 1.0, 0), &|[x, ..]| x), Options::default());
    let stopped = fit_samples(&gyroid_model(), "f", &samples, &options, &|_| false).unwrap();
    assert!(stopped.stopped_early && stopped.residual.is_finite());

    assert!(matches!(Samples::from_rows(&[[0.0, 0.0, f64::NAN, 1.0]]), Err(Error::Data(_))));
    let refusal = |model: &Scene, samples| {
        fit_samples(model, "f", samples, &options, &|_| true).err().unwrap().to_string()
    };
    assert!(refusal(&model(&[], "x"), &samples).contains("nothing to vary"));
    let few = sampled(&synthetic::ball(5, 1.0, 0), &|[x, ..]| x);
    assert!(refusal(&gyroid_model(), &few).contains("too few"));
    let failure = diagnosed::fit_samples(&gyroid_model(), "f", &few, &options, &|_| true).err();
    assert!(matches!(failure, Some(Failure::Data(it)) if it.code() == "too_little_data"));
}

#[test]
fn free_waves_are_found_in_a_field_that_is_mostly_level() {
    let names = Vec::from_iter((0..18).map(|at| format!("t{at}")));
    let wave = |at: usize| format!("t{}*x + t{}*y + t{}*z", 3 * at, 3 * at + 1, 3 * at + 2);
    let square = |first: usize| {
        format!("gyroid({}, {}, {})^2", wave(first), wave(first + 1), wave(first + 2))
    };
    let ranges = Vec::from_iter(names.iter().map(|name| (&**name, -12.0, 20.0)));
    let model = model(&ranges, &format!("min(0.1, {} + 0.5 * {})", square(0), square(3)));
    let waves = [
        [17.0, -6.0, 3.0],
        [4.0, 13.0, -9.0],
        [-5.0, 7.0, 16.0],
        [11.0, 10.0, -8.0],
        [-10.0, 2.0, 14.0],
        [6.0, -11.0, 1.0],
    ];
    let truth = |[x, y, z]: [f64; 3]| {
        let [a, b, c, d, e, f] =
            waves.map(|wave: [f64; 3]| wave[0] * x + wave[1] * y + wave[2] * z);
        (gyroid([a, b, c]).powi(2) + 0.5 * gyroid([d, e, f]).powi(2)).min(0.1)
    };
    let fit = fit_with(&model, &sampled(&synthetic::ball(40_000, 1.0, 3), &truth), |_| ());
    assert!(error(&fit, &truth) < 1e-6, "{}", fit.residual);
}
