//! The paper's table of stepping methods, with `auto` beside them, on each kind of field.

use msgeo_benches::{Reference, Result, Studio, scene};
use msgeo_formats::chart::Sheet;
use msgeo_formats::picture::Picture;
use msgeo_scene::Stepping;
use tracer_vk::View;

use crate::lab::{Lab, TIMED_SIDE, print_table, verdict};

/// Each scene, and how many times as fast as the paper's best method `auto` should be on it.
pub(crate) const SCENES: [(&str, f64); 6] = [
    ("uniform_cloud", 3.0),
    ("multiscale_cloud", 3.0),
    ("tpms_sheet", 1.5),
    ("agglomerate", 1.5),
    ("smoothed_agglomerate", 1.5),
    ("pile", 1.5),
];
/// `auto` is last.
const METHODS: [Stepping; 10] = [
    Stepping::Fixed,
    Stepping::Bisection,
    Stepping::Adaptive,
    Stepping::Every(10),
    Stepping::Every(100),
    Stepping::Every(500),
    Stepping::BisectionEvery(500),
    Stepping::Polynomial,
    Stepping::Trigonometric,
    Stepping::Auto,
];
const WRONG_PERCENT_TARGET: f64 = 0.01;
const PREVIEW_SIDE: u32 = 190;

struct Outcome {
    method: Stepping,
    microseconds: f64,
    evaluations: f64,
    wrong_percent: f64,
}

pub(crate) fn run(lab: &Lab, scenes: &[(&str, f64)]) -> Result<()> {
    let side = if lab.is_quick { 100 } else { 320 };
    println!(
        "\n## Stepping\n\nTimes are for whole paths. Evaluations are for camera rays, and count"
    );
    println!("one for each step of a grid walk. First hits are judged on {} rays.", side * side);
    let (mut summary, mut sheet) = (Vec::new(), Sheet::new(3));
    for &(name, target) in scenes {
        let (outcomes, preview) = measure(lab, name, side)?;
        print_outcomes(name, &outcomes);
        summary.push(summarise(name, target, &outcomes));
        sheet.picture(name, &preview);
    }
    println!("\n### `auto` against the paper's methods\n");
    println!("The fastest method is taken however many of its hits are wrong.");
    let wrong = format!("`auto`'s wrong hits, under {WRONG_PERCENT_TARGET} %");
    let header = ["Scene", "Fastest method", "Speed-up", "Target", "Over `fixed`", &wrong];
    print_table(&header, &summary);
    lab.save("scenes", &sheet)
}

/// Each method's outcome, and a picture of the scene.
fn measure(lab: &Lab, name: &str, side: u32) -> Result<(Vec<Outcome>, Picture)> {
    let scene = scene(name, &[])?;
    let reference = Reference::new(&scene, side)?;
    let studios = METHODS.iter().map(|&method| Studio::new(&lab.device, &scene, method));
    let mut studios = studios.collect::<Result<Vec<_>>>()?;
    let times = lab.microseconds_a_path(&mut studios)?;
    let mut outcomes = Vec::new();
    for ((method, studio), microseconds) in METHODS.into_iter().zip(&mut studios).zip(times) {
        let evaluations = studio.evaluations_a_ray(TIMED_SIDE)?;
        let wrong_percent = 100.0 * reference.wrong_share(&studio.depths(side)?);
        outcomes.push(Outcome { method, microseconds, evaluations, wrong_percent });
    }
    let samples = if lab.is_quick { 1 } else { 4 };
    let data = studios[METHODS.len() - 1].film(View::Lit, PREVIEW_SIDE, samples)?.into_mean();
    let side = PREVIEW_SIDE as usize;
    Ok((outcomes, Picture { width: side, height: side, channels: 3, data }))
}

fn print_outcomes(name: &str, outcomes: &[Outcome]) {
    let row = |outcome: &Outcome| {
        vec![
            format!("`{}`", outcome.method),
            format!("{:.2}", outcome.microseconds),
            format!("{:.1}", outcome.evaluations),
            format!("{:.4} %", outcome.wrong_percent),
        ]
    };
    println!("\n### {name}");
    let header = ["Method", "µs a path", "Evaluations a ray", "Wrong first hits"];
    print_table(&header, &outcomes.iter().map(row).collect::<Vec<_>>());
}

fn summarise(name: &str, target: f64, outcomes: &[Outcome]) -> Vec<String> {
    let [fixed, others @ .., auto] = outcomes else { unreachable!("there are many methods") };
    let fastest = others
        .iter()
        .fold(fixed, |best, next| if next.microseconds < best.microseconds { next } else { best });
    let speed_up = fastest.microseconds / auto.microseconds;
    let is_accurate = auto.wrong_percent < WRONG_PERCENT_TARGET;
    vec![
        name.into(),
        format!("`{}`, {:.4} % wrong", fastest.method, fastest.wrong_percent),
        format!("{speed_up:.2}×"),
        format!("{target}×, {}", verdict(speed_up >= target)),
        format!("{:.2}×", fixed.microseconds / auto.microseconds),
        format!("{:.4} %, {}", auto.wrong_percent, verdict(is_accurate)),
    ]
}
