//! The optics as a table to read.

use std::fmt::{self, Display, Formatter};

use crate::Optics;

/// Four significant digits.
fn rounded(value: f64) -> String {
    match value.abs().log10().floor() {
        _ if value == 0.0 => "0".into(),
        _ if !value.is_finite() => "infinite".into(),
        power @ -3.0..6.0 => format!("{value:.*}", (3.0 - power) as usize),
        _ => format!("{value:.3e}"),
    }
}

fn columns(values: impl IntoIterator<Item = String>) -> String {
    values.into_iter().map(|value| format!("{value:<11}")).collect()
}

impl Display for Optics {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let (Self { medium, slab, .. }, unit) = (self, self.unit.name());
        let mut line = |name: &str, value: String| {
            writeln!(out, "{}", format!("{name:<34}{value}").trim_end())
        };
        line("object", self.object.to_string())?;
        if let Some(point) = self.point {
            line(&format!("measured at ({unit})"), columns(point.map(rounded)))?;
        }
        line("volume fraction", rounded(self.volume_fraction))?;
        line("index of refraction", rounded(medium.ior))?;
        line(&format!("mean free path ({unit})"), rounded(medium.mean_free_path()))?;
        line(
            &format!("transport mean free path ({unit})"),
            rounded(medium.transport_mean_free_path()),
        )?;
        line("  along x, y and z", columns(self.transport_by_axis.map(rounded)))?;
        line(&format!("length an encounter ({unit})"), rounded(self.encounter_length))?;
        line("anisotropy", rounded(medium.anisotropy()))?;
        line(&format!("absorption, RGB (1/{unit})"), columns(medium.absorption.map(rounded)))?;
        line("1 - albedo, RGB", columns(medium.albedo().map(|albedo| rounded(1.0 - albedo))))?;

        let phase: Vec<_> = medium.phase_function.densities().collect();
        let shown = [0, 10, 30, 60, 90, 135, 175].map(|degree| phase[degree]);
        line("", String::new())?;
        line("deflection", columns(shown.map(|[angle, _]| format!("{angle}°"))))?;
        line("phase function (1/sr)", columns(shown.map(|[_, density]| rounded(density))))?;

        line("", String::new())?;
        let title = format!("a slab of {} {unit}, lit from", rounded(slab.thickness));
        line(&title, format!("{:<33}transmittance, RGB", "reflectance, RGB"))?;
        let beams = slab
            .incidence
            .iter()
            .map(|it| (format!("  {}°", it.angle), it.reflectance, it.transmittance));
        let diffuse =
            ("  all directions".into(), slab.diffuse_reflectance, slab.diffuse_transmittance);
        for (name, reflectance, transmittance) in beams.chain([diffuse]) {
            line(&name, columns([reflectance, transmittance].concat().into_iter().map(rounded)))?;
        }
        Ok(())
    }
}
