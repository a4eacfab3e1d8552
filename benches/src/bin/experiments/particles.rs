//! Time against the number of particles, where rays end within a few cells.

use msgeo_benches::{Result, Studio, scene};
use msgeo_formats::chart::{Plot, Sheet};
use msgeo_scene::Stepping;

use crate::lab::{Lab, print_table, verdict};

/// The cloud holds ten to each of these powers of particles.
const POWERS: [i32; 5] = [3, 6, 9, 12, 15];
/// Each view, and the most cells across it. In the whole cloud, neighbouring rays share no cell.
const VIEWS: [(&str, f64); 2] = [("Close up", 10.0), ("Whole cloud", f64::INFINITY)];
const GROWTH_TARGET: f64 = 1.5;

pub(crate) fn run(lab: &Lab) -> Result<()> {
    let (mut rows, mut series) = (Vec::new(), Vec::new());
    for (view, most_seen) in VIEWS {
        let mut studios = Vec::new();
        for power in POWERS {
            let side = 10_f64.powi(power / 3);
            let scene = scene("dense_cloud", &[("side", side), ("seen", side.min(most_seen))])?;
            studios.push(Studio::new(&lab.device, &scene, Stepping::Auto)?);
        }
        let times = lab.microseconds_a_path(&mut studios)?;
        let growth = times[POWERS.len() - 1] / times[0];
        let mut row = vec![view.to_owned()];
        row.extend(times.iter().map(|time| format!("{time:.2}")));
        row.push(format!("{growth:.2}×, {}", verdict(growth < GROWTH_TARGET)));
        rows.push(row);
        let points = POWERS.into_iter().zip(times).map(|(power, time)| [f64::from(power), time]);
        series.push((view.into(), points.collect()));
    }
    println!("\n## Number of particles\n\nIn µs a path, where a ray runs about two cells.");
    let mut header = vec!["View".to_owned()];
    header.extend(POWERS.map(|power| format!("10^{power}")));
    header.push(format!("Growth, under {GROWTH_TARGET}×"));
    print_table(&header, &rows);
    let mut sheet = Sheet::new(1);
    let x_label = "log10 of the number of particles".into();
    sheet.plot(&Plot { title: "µs a path".into(), x_label, log_y: false, series });
    lab.save("particles", &sheet)
}
