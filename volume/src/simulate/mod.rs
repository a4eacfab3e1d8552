//! Effective properties: conductivity, linear stiffness and Stokes permeability.
//!
//! ```
//! use std::ops::ControlFlow;
//! use msgeo_volume::LabelVolume;
//! use msgeo_volume::simulate::{Boundary, Physics, Settings, solve};
//!
//! let layers = LabelVolume::new([2, 1, 1], [1.0; 3], vec![0, 1])?;
//! let physics = Physics::Conductivity(vec![1.0, 3.0]);
//! let settings = Settings::new(Boundary::Plates);
//! let solution = solve(&layers, &physics, &settings, &mut |_| ControlFlow::Continue(()))?;
//!
//! assert!((solution.tensor[0][0] - 1.5).abs() < 1e-4);
//! assert!((solution.tensor[1][1] - 2.0).abs() < 1e-4);
//! # Ok::<(), msgeo_volume::Diagnostic>(())
//! ```

mod bounds;
mod conduction;
mod crossing;
mod domain;
mod elasticity;
mod energy;
mod hexahedron;
mod moduli;
mod problem;
mod stokes;

use msgeo_diagnostic::Diagnostic;

pub use bounds::{Bounds, bounds};
pub use moduli::Moduli;
pub use problem::{Boundary, Elastic, Physics, Settings, Solution, VoxelField};

use crate::solver::{Convergence, Layout};
use crate::{LabelVolume, Result, Watch, distance};
use domain::Domain;

/// The bytes that each cell takes, apart from its unknowns.
const BYTES_PER_CELL: f64 = 7.0;

/// Solves for a property under every load case. Voxels [`OUTSIDE`](crate::OUTSIDE) are empty, or
/// for a flow, solid.
///
/// It fails if the phases' values are wrong, or if the callback stops it. A solve that reaches its
/// limit of iterations is no failure, so look at [`Solution::residual`].
pub fn solve(
    volume: &LabelVolume,
    physics: &Physics,
    settings: &Settings,
    watch: Watch,
) -> Result<Solution> {
    physics.check(volume.phase_count())?;
    settings.check(physics)?;
    let (unit, spacing) = distance::in_shortest_sides(volume.spacing());
    let layout = Layout::new(volume.size(), spacing, settings.boundary == Boundary::Periodic);
    if layout.cell_count() >= u32::MAX as usize {
        let message = format!("{} voxels are too many to simulate", layout.voxel_count());
        return Err(Diagnostic::new("too_large", message).remedy("crop it, or use larger voxels"));
    }
    let domain = Domain::new(volume, layout, &physics.classes());
    let zero = Solution::zero(physics.load_count(), domain.crosses);
    if !domain.crosses.contains(&true) {
        return Ok(zero);
    }
    let convergence = &mut Convergence::new(settings.tolerance, settings.max_iterations, watch);
    let kept = (settings.kept_load, unit);
    let mut is_double = match physics {
        Physics::Conductivity(values) => conduction::needs_double(values),
        Physics::Stiffness(materials) => elasticity::needs_double(materials),
        Physics::Permeability(_) => false,
    };
    loop {
        let mut solution = zero.clone();
        match physics {
            Physics::Conductivity(values) => {
                let kept = (kept.0, settings.keeps_dissipation, unit);
                conduction::solve(&domain, values, kept, is_double, convergence, &mut solution)
            }
            Physics::Stiffness(materials) => {
                elasticity::solve(&domain, materials, kept, is_double, convergence, &mut solution)
            }
            Physics::Permeability(_) => stokes::solve(&domain, kept, convergence, &mut solution),
        }?;
        // Parts that barely hold together can defeat single precision.
        if is_double || !convergence.has_stalled(solution.residual, solution.iterations) {
            return Ok(solution);
        }
        is_double = true;
    }
}

/// Whether anything that carries the load crosses a volume along x, y and z.
#[doc(hidden)]
pub fn crossed_axes(volume: &LabelVolume, physics: &Physics, boundary: Boundary) -> [bool; 3] {
    let layout = Layout::new(volume.size(), [1.0; 3], boundary == Boundary::Periodic);
    Domain::new(volume, layout, &physics.classes()).crosses
}

/// About how many bytes [`solve`] needs, for a volume whose phases have these fractions.
pub fn memory(size: [usize; 3], fractions: &[f64], physics: &Physics, settings: &Settings) -> f64 {
    let cells: f64 =
        size.iter().map(|&side| if side > 1 { side as f64 + 3.0 } else { 1.0 }).product();
    let voxels: f64 = size.iter().map(|&side| side as f64).product();
    let active = voxels * physics.active_fraction(fractions);
    let (unknowns, kept_floats) = match physics {
        Physics::Conductivity(values) => (conduction::memory(active, values), 4.0),
        Physics::Stiffness(materials) => (elasticity::memory(active, cells, materials), 10.0),
        Physics::Permeability(_) => (stokes::memory(active, cells), 4.0),
    };
    let fields = if settings.kept_load.is_some() { 4.0 * kept_floats * voxels } else { 0.0 };
    BYTES_PER_CELL * cells + unknowns + fields
}
