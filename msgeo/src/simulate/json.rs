//! The properties as one JSON object.

use super::property::Property;
use super::sample::Sample;
use crate::Unit;
use msgeo_volume::simulate::Physics;
use serde_json::{Value, json};

/// In square metres.
pub(super) const DARCY: f64 = 9.869_233e-13;

pub(super) fn report(sample: &Sample, properties: &[Property]) -> Value {
    let fractions = sample.fractions();
    let porosity: f64 =
        fractions.iter().zip(sample.is_pore()).filter(|it| it.1).map(|it| it.0).sum();
    let mut report = json!({
        "unit": sample.unit.map(Unit::name),
        "size": sample.labels.size(),
        "spacing": sample.labels.spacing(),
        "origin": sample.origin,
        "region": sample.extent.name(),
        "boundary": sample.boundary.name(),
        "phases": Vec::from_iter(sample.phases.iter().map(|phase| &phase.0)),
        "phase_fractions": fractions,
        "porosity": porosity,
    });
    for property in properties {
        report[property.physics.name()] = json!(property.solution.tensor);
        if let Some(tortuosity) = property.tortuosity() {
            report["tortuosity"] = json!(tortuosity);
            report["formation_factor"] = json!(property.formation_factor());
        }
        if let Some(moduli) = property.moduli() {
            report["youngs_modulus"] = json!(moduli.youngs);
            report["shear_modulus"] = json!(moduli.shear);
            report["poissons_ratio"] = json!(moduli.poissons);
            report["bulk_modulus"] = json!(moduli.bulk);
            report["mean_shear_modulus"] = json!(moduli.mean_shear);
            report["youngs_modulus_range"] = json!(moduli.youngs_range());
            report["anisotropy"] = json!(moduli.anisotropy);
            report["zener_ratio"] = json!(moduli.zener_ratio);
        }
        if let (Physics::Permeability(_), Some(unit)) = (&property.physics, sample.unit) {
            let darcies = property
                .solution
                .diagonal()
                .into_iter()
                .map(|it| it * unit.metres().powi(2) / DARCY);
            report["permeability_darcy"] = darcies.collect();
        }
    }
    report["trust"] = properties.iter().map(|it| (it.physics.name(), trust(it))).collect();
    report
}

fn trust(property: &Property) -> Value {
    let solution = &property.solution;
    let bounds = property
        .bounds
        .iter()
        .map(|it| (it.name, json!({ "general": it.general, "isotropic": it.isotropic })));
    let mut bounds = Value::from_iter(bounds);
    if let Physics::Permeability(_) = property.physics {
        bounds["permeability"] = json!({ "upper": solution.upper_bounds });
    }
    json!({
        "residual": solution.residual,
        "iterations": solution.iterations,
        "converged": property.is_converged,
        "crosses": solution.crosses,
        "bounds": bounds,
        "coarse_change": property.coarse_change,
        "scatter": property.scatter,
        "thin_share": solution.thin_share,
    })
}
