//! Brightness and time against the greatest path depth, as in the paper's light path analysis.

use msgeo_benches::{Result, Studio, scene};
use msgeo_formats::chart::{Plot, Sheet};
use msgeo_scene::{Scene, Stepping};

use crate::lab::{Lab, print_table};

const DEPTHS: [u32; 8] = [2, 10, 25, 50, 100, 200, 350, 500];

/// Each name, with a piece of `bubbles.toml` and what replaces it.
const VARIANTS: [(&str, &str, &str); 7] = [
    ("1e6/m³, 1 mm", "radius = 1\n", "radius = 1\n"),
    ("8e6/m³", "density = 1e6", "density = 8e6"),
    ("2 mm", "radius = 1\n", "radius = 2\n"),
    ("cluster 4", "[fields.bubbles]", "[fields.bubbles]\ncluster = 4"),
    ("cluster 16", "[fields.bubbles]", "[fields.bubbles]\ncluster = 16"),
    ("matt", "material = \"air\"", "material = \"matt\""),
    ("metal", "material = \"air\"", "material = \"metal\""),
];

pub(crate) fn run(lab: &Lab) -> Result<()> {
    let side = if lab.is_quick { 16 } else { 32 };
    let base = scene("bubbles", &[])?;
    let plot = |title: &str| Plot {
        title: title.into(),
        x_label: "Greatest path depth".into(),
        ..Plot::default()
    };
    let (mut brightness, mut time) =
        (plot("Mean brightness, the sky's being 1"), plot("µs a path"));
    let mut rows = Vec::new();
    for (name, old, new) in VARIANTS {
        let text = base.text().replace('\r', "");
        if !text.contains(old) {
            return Err(format!("{} no longer holds {old:?}", base.path().display()).into());
        }
        let scene = Scene::parse(&text.replace(old, new), base.path())?;
        let mut studio = Studio::new(&lab.device, &scene, Stepping::Auto)?;
        let (means, times) = sweep(&mut studio, side, lab.rounds())?;
        let cells = means.iter().zip(&times).map(|(a, b)| format!("{:.2} ({:.0})", a[1], b[1]));
        rows.push([name.to_owned()].into_iter().chain(cells).collect());
        brightness.series.push((name.into(), means));
        time.series.push((name.into(), times));
    }
    println!(
        "\n## Path depth\n\nMean brightness (and µs a path) of bubbles in ice under a sky of 1, by"
    );
    println!(
        "the greatest depth, from {} paths. Each row changes one thing in the first.",
        side * side
    );
    let header: Vec<_> =
        ["Particles".to_owned()].into_iter().chain(DEPTHS.map(|depth| depth.to_string())).collect();
    print_table(&header, &rows);
    let mut sheet = Sheet::new(2);
    sheet.plot(&brightness);
    sheet.plot(&time);
    lab.save("depth", &sheet)
}

type Curve = Vec<[f64; 2]>;

/// Mean brightness and microseconds a path. Every depth follows the same paths, so both are smooth.
fn sweep(studio: &mut Studio, side: u32, rounds: u32) -> Result<(Curve, Curve)> {
    let mut means = DEPTHS.map(|depth| [f64::from(depth), f64::INFINITY]);
    let mut times = means;
    for _ in 0..rounds {
        for (index, depth) in DEPTHS.into_iter().enumerate() {
            studio.max_depth = depth;
            let (film, seconds) = studio.timed(side, 1)?;
            let values = film.into_mean();
            means[index][1] =
                values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64;
            times[index][1] = times[index][1].min(seconds * 1e6 / f64::from(side * side));
        }
    }
    Ok((means.into(), times.into()))
}
