//! The optics as one JSON object.

use serde_json::{Value, json};

use crate::Optics;

fn column<T, V: Into<Value>>(rows: &[T], value: impl Fn(&T) -> V) -> Value {
    rows.iter().map(value).collect()
}

impl Optics {
    /// Everything, with curves as columns. An infinite length is `null`.
    pub fn to_json(&self) -> Value {
        let Self { medium, slab, .. } = self;
        let phase: Vec<_> = medium.phase_function.densities().collect();
        let mut report = json!({
            "object": self.object,
            "unit": self.unit.name(),
            "point": self.point,
            "volume_fraction": self.volume_fraction,
            "ior": medium.ior,
            "mean_free_path": medium.mean_free_path(),
            "transport_mean_free_path": medium.transport_mean_free_path(),
            "transport_mean_free_path_by_axis": self.transport_by_axis,
            "encounter_length": self.encounter_length,
            "anisotropy": medium.anisotropy(),
            "scattering": medium.scattering,
            "absorption": medium.absorption,
            "albedo": medium.albedo(),
            "phase_function": {
                "angle": column(&phase, |band| band[0]),
                "density": column(&phase, |band| band[1]),
            },
            "slab": {
                "thickness": slab.thickness,
                "angle": column(&slab.incidence, |beam| beam.angle),
                "reflectance": column(&slab.incidence, |beam| beam.reflectance),
                "transmittance": column(&slab.incidence, |beam| beam.transmittance),
                "unscattered": column(&slab.incidence, |beam| beam.unscattered),
                "diffuse_reflectance": slab.diffuse_reflectance,
                "diffuse_transmittance": slab.diffuse_transmittance,
                "exit": {
                    "angle": column(&slab.exit, |exit| exit.angle),
                    "brdf": column(&slab.exit, |exit| exit.brdf),
                    "btdf": column(&slab.exit, |exit| exit.btdf),
                },
            },
        });
        msgeo_diagnostic::json::add_diagnostics(&mut report, &self.diagnostics);
        report
    }
}
