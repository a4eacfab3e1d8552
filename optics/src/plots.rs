//! The optics as a sheet of plots.

use std::f64::consts::PI;
use std::path::Path;

use msgeo_formats::chart::{Plot, Sheet};

use crate::{Optics, Rgb};

/// One line if all colours are alike, and else one for each.
fn by_colour(points: impl Iterator<Item = (f64, Rgb)>) -> Vec<(String, Vec<[f64; 2]>)> {
    let points: Vec<_> = points.collect();
    let line = |name: &str, channel: usize| {
        (name.into(), points.iter().map(|(x, rgb)| [*x, rgb[channel]]).collect())
    };
    if points.iter().all(|(_, rgb)| *rgb == [rgb[0]; 3]) {
        return vec![line("", 0)];
    }
    // A plot's lines are blue, orange, green and red, in that order.
    vec![line("blue", 2), (String::new(), Vec::new()), line("green", 1), line("red", 0)]
}

impl Optics {
    /// Draws the phase function and the slab's curves, in the format of the extension.
    pub fn write_plot(&self, path: &Path) -> msgeo_formats::Result<()> {
        let (slab, g) = (&self.slab, self.medium.anisotropy());
        let plot = |title: &str, x_label: &str, series| Plot {
            title: title.into(),
            x_label: format!("{x_label} (degrees)"),
            series,
            ..Plot::default()
        };
        let measured: Vec<_> = self.medium.phase_function.densities().collect();
        let henyey_greenstein = |&[angle, _]: &[f64; 2]| {
            [
                angle,
                (1.0 - g * g)
                    / (4.0 * PI * (1.0 + g * g - 2.0 * g * angle.to_radians().cos()).powf(1.5)),
            ]
        };
        let fitted = (
            format!("Henyey-Greenstein, g = {g:.3}"),
            measured.iter().map(henyey_greenstein).collect(),
        );
        let phase = plot(
            "Phase function (1/sr)",
            "deflection",
            vec![("measured".into(), measured), fitted],
        );

        let mut sheet = Sheet::new(3);
        let (beams, exits) = (|| slab.incidence.iter(), || slab.exit.iter());
        sheet.plot(&Plot { log_y: true, ..phase });
        sheet.plot(&plot(
            "Slab's reflectance",
            "incidence",
            by_colour(beams().map(|it| (it.angle, it.reflectance))),
        ));
        sheet.plot(&plot(
            "Slab's transmittance",
            "incidence",
            by_colour(beams().map(|it| (it.angle, it.transmittance))),
        ));
        sheet.plot(&plot(
            "BRDF, lit head on (1/sr)",
            "exit",
            by_colour(exits().map(|it| (it.angle, it.brdf))),
        ));
        sheet.plot(&plot(
            "BTDF, lit head on (1/sr)",
            "exit",
            by_colour(exits().map(|it| (it.angle, it.btdf))),
        ));
        sheet.write(path)
    }
}
