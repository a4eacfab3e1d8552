//! The paper's table of three ways to model fibres, at four scales.

use msgeo_benches::{Result, Studio, scene};
use msgeo_formats::chart::{Plot, Sheet};
use msgeo_scene::Stepping;

use crate::lab::{Lab, print_table};

const MODELS: [&str; 3] = ["periodic", "cylinders", "agglomerate"];
const SCALES: [f64; 4] = [10.0, 50.0, 100.0, 200.0];

pub(crate) fn run(lab: &Lab) -> Result<()> {
    println!(
        "\n## Fibres\n\nIn µs a path. The scale is the number of fibres along a side of the box."
    );
    let mut header = vec!["Scale".to_owned()];
    let mut rows = SCALES.map(|scale| vec![scale.to_string()]);
    let mut sheet = Sheet::new(2);
    for method in [Stepping::Fixed, Stepping::Auto] {
        let mut studios = Vec::new();
        for model in MODELS {
            for scale in SCALES {
                let scene = scene(&format!("fibres_{model}"), &[("scale", scale)])?;
                studios.push(Studio::new(&lab.device, &scene, method)?);
            }
        }
        let times = lab.microseconds_a_path(&mut studios)?;
        let mut series = Vec::new();
        for (model, times) in MODELS.into_iter().zip(times.chunks(SCALES.len())) {
            header.push(format!("{model}, `{method}`"));
            rows.iter_mut().zip(times).for_each(|(row, time)| row.push(format!("{time:.2}")));
            let points = SCALES.into_iter().zip(times).map(|(scale, &time)| [scale, time]);
            series.push((model.into(), points.collect()));
        }
        let title = format!("Fibres, {method} stepping: µs a path");
        sheet.plot(&Plot { title, x_label: "Scale".into(), log_y: true, series });
    }
    print_table(&header, &rows);
    lab.save("fibres", &sheet)
}
