//! The reasons to doubt a property.

use super::property::Property;
use super::sample::Sample;
use crate::Boundary;
use crate::monitor::Log;
use crate::text::listed;
use msgeo_diagnostic::{Diagnostic, Text, option, option_after, text};
use msgeo_volume::simulate::Physics;

/// Above this share of the energy in thin places, a result is rough.
const MAX_THIN_SHARE: f64 = 0.1;
/// The same for its change from a coarser grid.
const MAX_COARSE_CHANGE: f64 = 0.2;
/// Above this standard error among its parts, a sample is too small.
const MAX_STANDARD_ERROR: f64 = 0.1;
/// Above this Poisson's ratio, the elements are too stiff.
const MAX_POISSONS_RATIO: f64 = 0.49;

fn worst(shares: &Option<Vec<Option<f64>>>) -> f64 {
    shares.iter().flatten().flatten().fold(0.0, |most, share| share.abs().max(most))
}

pub(super) fn warn(property: &Property, sample: &Sample, log: &mut Log) {
    let Property { physics, solution, .. } = property;
    let name = physics.name();
    let axes = Vec::from_iter(
        (0..3).filter(|&axis| !solution.crosses[axis]).map(|axis| ["x", "y", "z"][axis]),
    );
    if !axes.is_empty() {
        let carrier = match physics {
            Physics::Permeability(_) => "no path through the pores",
            Physics::Stiffness(_) => "no piece of the solid",
            _ => "no path that conducts",
        };
        let crosses = if sample.boundary == Boundary::Plates {
            "joins the plates"
        } else {
            "runs through the period"
        };
        let message =
            format!("{carrier} {crosses} along {}, so the {name} there is 0", listed(axes));
        let remedy = "voxels join only through their faces, so check the phases' order, and that the narrowest links are resolved";
        log.warn(Diagnostic::new("no_percolation", message).remedy(remedy));
    }
    if !property.is_converged {
        let message = format!(
            "the {name} did not converge: its residual is {:.1e} after {} iterations",
            solution.residual, solution.iterations
        );
        log.warn(
            Diagnostic::new("not_converged", message)
                .remedy(text!("raise {}", option("max_iterations"))),
        );
    }
    let finer: Text = match sample.is_scan {
        true => "a finer scan would help".into(),
        false => text!("use {}", option_after("a smaller", "voxel")),
    };
    let change = worst(&property.coarse_change);
    if solution.thin_share > MAX_THIN_SHARE {
        let message = format!(
            "{:.0} % of the energy is in walls or throats under three voxels across, so the {name} is rough",
            100.0 * solution.thin_share
        );
        log.warn(Diagnostic::new("coarse_voxels", message).remedy(finer));
    } else if change > MAX_COARSE_CHANGE {
        let message = format!(
            "the {name} changes by {:.0} % on voxels twice as large, so it is rough",
            100.0 * change
        );
        log.warn(Diagnostic::new("coarse_voxels", message).remedy(finer));
    }
    let scatter = worst(&property.scatter);
    let error = scatter / (property.parts as f64).sqrt();
    if error > MAX_STANDARD_ERROR {
        let message = format!(
            "the {name} scatters by {:.0} % among {} parts of the sample, so another sample of the \
             material may differ by {:.0} %",
            100.0 * scatter,
            property.parts,
            100.0 * error
        );
        log.warn(
            Diagnostic::new("small_sample", message)
                .remedy("a larger sample would be more representative"),
        );
    }
    if let Physics::Stiffness(materials) = physics
        && materials
            .iter()
            .any(|it| it.youngs_modulus > 0.0 && it.poissons_ratio > MAX_POISSONS_RATIO)
    {
        let message = format!(
            "with a Poisson's ratio above {MAX_POISSONS_RATIO}, the elements lock, and the stiffness is too high"
        );
        log.warn(
            Diagnostic::new("nearly_incompressible", message)
                .remedy(format!("use {MAX_POISSONS_RATIO} or less")),
        );
    }
}
