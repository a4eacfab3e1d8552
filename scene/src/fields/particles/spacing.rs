//! Finds the cell size that gives a number density or a volume fraction.

use super::{Cloud, Filter};
use crate::check::*;
use crate::description::Number;
use crate::error::{Result, brief};
use msgeo_graph::{Kernel, Sym, SymInt, unobserved};
use sdf_core::grid::{self, Block};
use sdf_core::random::even_point;
use sdf_core::{Integer, Point, Real, V3};

impl Cloud {
    /// The fraction of cells that pass the tests that are the same everywhere.
    pub(super) fn kept_share(&self) -> Sym {
        let chance =
            self.filter.accept.as_ref().and_then(|chance| chance.uniform()).unwrap_or(1.0.into());
        let clustered = self
            .filter
            .cluster
            .map_or(1.0, |period| (f64::from(period / 2) / f64::from(period)).powi(3));
        chance.clamp(1e-9, 1.0) * clustered * self.filter.thinning.unwrap_or(1.0)
    }

    pub(super) fn cell_for_number(&self, entry: &At<Number>) -> Result<Sym> {
        let each = entry.per_cubic_metre()?;
        Ok((self.kept_share() / each).powf(1.0 / 3.0) / entry.scope().unit.get().metres())
    }

    /// `widest` is the largest radius.
    pub(super) fn cell_for_fraction(&self, entry: &At<Number>, widest: Sym) -> Result<Sym> {
        let (wanted, scope) = (entry.within(1e-12, 0.99)?, entry.scope());
        let cube = self.size.mean_cube().ok_or_else(|| {
            entry.fault(
                "`volume_fraction` needs sizes that are the same everywhere",
                "give `cell` or `number_density` instead",
            )
        })?;
        let apart = (self.bodies.mean_volume() * cube * self.kept_share() / wanted).powf(1.0 / 3.0);
        // Below this, overlaps lose less than a thousandth of the volume.
        let dilute = !scope.ever(!(wanted / self.kept_share()).lt(2e-3));
        if dilute || !scope.ever(grid::overhang(widest / apart, self.jitter).gt(0.0)) {
            return Ok(apart);
        }
        // Overlaps do not depend on scale, so a change of size alone needs no new measurement.
        let proportion = (widest / apart * 1e12).floor();
        let measured = [wanted, proportion, self.jitter, self.signature(apart, widest)]
            .map(|value| scope.freeze(value));
        let unreachable = |most: f64| {
            entry.fault(
                format!(
                    "these particles can fill at most about {}",
                    brief((most * 100.0).floor() / 100.0)
                ),
                "ask for less, narrow the sizes, or use a rounder shape; a `union` of clouds can \
                 fill more",
            )
        };
        let key = format!("spacing {} {measured:?} {:?}", entry.key_path, self.filter.cluster);
        let shrinking = || {
            let cell = self.calibrate(measured[0], apart.now(), widest.now());
            cell.map(|cell| cell / apart.now()).map_err(unreachable)
        };
        // A parameter, so that a new value needs no new shader.
        Ok(apart * Sym::parameter(*unobserved(|| scope.cache.get_or_compute(key, shrinking))?))
    }

    /// A hash for the cache. It depends on the particles' seed, shapes and orientations, but not on
    /// their scale.
    fn signature(&self, cell: Sym, widest: Sym) -> Sym {
        let trial =
            Self { cell, largest: widest / cell, filter: Filter::default(), ..self.clone() };
        let distances = (0..4).map(|index| {
            let particle = trial.particle(V3::splat(SymInt::constant(index)), V3::zero());
            let within = V3::constant([0.31, 0.47, 0.59]) * particle.radius;
            trial.bodies.distance_to(&particle, particle.centre + within) + particle.centre.x
        });
        (distances.fold(Sym::from(0.0), |sum, distance| sum + distance) * 1e8).floor()
    }

    /// Shrinks the cell until the union of the particles has the wanted volume fraction. The error
    /// is the most that they can fill.
    fn calibrate(&self, wanted: f64, apart: f64, widest: f64) -> std::result::Result<f64, f64> {
        const PROBES: usize = 1 << 16;
        let uniform = self.filter.accept.clone().filter(|chance| chance.uniform().is_some());
        // This estimates the volume of the union over the sum of the volumes, a ratio that is far
        // less noisy than either.
        let filled = |cell: f64| {
            let filter = Filter {
                accept: uniform.clone(),
                cluster: self.filter.cluster,
                ..Filter::default()
            };
            let trial =
                Self { cell: cell.into(), largest: (widest / cell).into(), filter, ..self.clone() };
            let (base, point) = Point::at(even_point(Sym::input(0)) * Sym::from(997.0))
                .in_grid(V3::constant([1.0; 3]));
            let block = Block::reaching(grid::overhang(trial.largest, self.jitter).now().max(0.0));
            let [layers] = block.fold(point, [0.0.into()], |cell, [layers]| {
                [layers
                    + Sym::indicator(
                        trial.bodies.distance_to(&trial.particle(base, cell), point).lt(0.0),
                    )]
            });
            let (kernel, mut layers) = (Kernel::new(&[layers]), vec![0.0; PROBES]);
            kernel.runner().fill(&mut layers, |_, point| point as f64);
            let covered = layers.iter().filter(|layers| **layers > 0.0).count() as f64;
            wanted * (apart / cell).powi(3) * (covered + 1.0) / (layers.iter().sum::<f64>() + 1.0)
        };
        // In a Boolean model, independent particles fill 1 - exp(-sum of volumes). Those of a
        // jittered grid overlap a little less.
        let layers = |fraction: f64| -(1.0 - fraction.min(0.999_999)).ln();
        let mut cell =
            (apart * (wanted / layers(wanted)).powf(0.22 * self.jitter.now())).max(widest);
        for _ in 0..12 {
            let fraction = filled(cell);
            if cell == widest && fraction < wanted * 0.998 {
                return Err(fraction);
            }
            cell = (cell * (layers(fraction) / layers(wanted)).powf(0.32)).max(widest);
            // The step just taken leaves about a tenth of this error.
            if (fraction / wanted - 1.0).abs() < 0.01 {
                break;
            }
        }
        Ok(cell)
    }
}
