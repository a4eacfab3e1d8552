//! One property of a sample, with what is known of its errors.

use super::sample::{Extent, Sample};
use crate::monitor::Log;
use crate::{Boundary, Result, Stage};
use msgeo_solid::Watch;
use msgeo_volume::simulate::{Bounds, Moduli, Physics, Settings, Solution, bounds, solve};
use msgeo_volume::{LabelVolume, resample};

/// The checks need only three digits, and a property's error is the square of this.
const CHECK_TOLERANCE: f64 = 0.01;
/// A side with fewer voxels is neither halved nor coarsened.
pub(super) const MIN_CHECKED_SIDE: usize = 16;

/// A conductivity, a stiffness or a permeability, and how far to trust it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Property {
    /// What was solved.
    pub physics: Physics,
    /// Its tensor, its residual, and its fields if they were kept.
    pub solution: Solution,
    /// Whether the residual came within the tolerance.
    pub is_converged: bool,
    /// The bounds that follow from the phases' fractions.
    pub bounds: Vec<Bounds>,
    /// For each entry of the diagonal that is not 0: its relative change from a grid with half as
    /// many voxels along each side. It is `None` if that was not solved.
    pub coarse_change: Option<Vec<Option<f64>>>,
    /// For each of those: its standard deviation among the halves of the sample along every axis,
    /// relative to their mean. A lattice's cell has none.
    pub scatter: Option<Vec<Option<f64>>>,
    /// How many such parts there are.
    pub(super) parts: usize,
    /// The load case of the fields.
    pub(super) load: usize,
    /// The fraction and the conductivity of the only phase that conducts, or of several alike.
    conductor: Option<(f64, f64)>,
}

impl Property {
    pub(super) fn solve(
        sample: &Sample,
        physics: Physics,
        settings: &Settings,
        log: &Log,
    ) -> Result<Self> {
        let run = |settings: &Settings| {
            log.stage(Stage::Solving, |watch| {
                solve(&sample.labels, &physics, settings, watch).map_err(|it| sample.fault(it))
            })
        };
        let (solution, fractions) = (run(settings)?, sample.fractions());
        let conductors =
            Vec::from_iter(fractions.iter().zip(physics.strengths()).filter(|it| it.1 > 0.0));
        let is_single = matches!(physics, Physics::Conductivity(_))
            && conductors.iter().all(|it| it.1 == conductors[0].1);
        Ok(Self {
            is_converged: solution.residual <= settings.tolerance,
            bounds: bounds(&physics, &fractions),
            conductor: is_single.then(|| (conductors.iter().map(|it| it.0).sum(), conductors[0].1)),
            load: settings.kept_load.unwrap_or(0),
            physics,
            solution,
            coarse_change: None,
            scatter: None,
            parts: 0,
        })
    }

    /// Solves a coarser grid and the parts of the sample.
    pub(super) fn check(
        &mut self,
        sample: &Sample,
        coarse: &LabelVolume,
        settings: &Settings,
        log: &Log,
    ) -> Result<()> {
        let boxes = match sample.extent {
            Extent::Period { is_random: false } => Vec::new(),
            _ => Some(resample::halves(sample.labels.size(), MIN_CHECKED_SIDE))
                .filter(|it| it.len() > 1)
                .unwrap_or_default(),
        };
        let diagonal = |volume: &LabelVolume, boundary, number: usize, watch: Watch| {
            let mut settings = settings.clone();
            (settings.boundary, settings.kept_load) = (boundary, None);
            settings.tolerance = settings.tolerance.max(CHECK_TOLERANCE);
            let mut watch = |done: f64| watch((number as f64 + done) / (boxes.len() + 1) as f64);
            match solve(volume, &self.physics, &settings, &mut watch) {
                Ok(solution) => Ok(Some(solution.diagonal())),
                // A part with no solid has no permeability.
                Err(fault) if fault.code() == "missing_phase" => Ok(None),
                Err(fault) => Err(sample.fault(fault)),
            }
        };
        let (coarse, parts) = log.stage(Stage::Checking, |watch| -> Result<_> {
            let coarse = diagonal(coarse, sample.boundary, 0, watch)?;
            let part = |(ranges, number): (&resample::VoxelBox, usize)| {
                let part =
                    resample::cropped(&sample.labels, ranges.clone()).expect("none is outside");
                diagonal(&part, Boundary::Plates, number, watch)
            };
            let parts = boxes.iter().zip(1..).map(part).collect::<Result<Option<Vec<_>>>>()?;
            Ok((coarse, parts.filter(|parts| !parts.is_empty())))
        })?;
        let own = self.solution.diagonal();
        let carried = |value: &dyn Fn(usize) -> f64| {
            Vec::from_iter(
                (0..own.len())
                    .map(|load| Some(value(load)).filter(|it| own[load] > 0.0 && it.is_finite())),
            )
        };
        self.coarse_change = coarse.map(|coarse| carried(&|load| 1.0 - coarse[load] / own[load]));
        self.scatter = parts.map(|parts| {
            carried(&|load| {
                let (values, count) = (parts.iter().map(|part| part[load]), parts.len() as f64);
                let mean = values.clone().sum::<f64>() / count;
                (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt()
                    / mean
            })
        });
        self.parts = boxes.len();
        Ok(())
    }

    /// Where one phase conducts: its conductivity over the sample's, along x, y and z. It is `None`
    /// along an axis that the phase does not cross.
    pub fn formation_factor(&self) -> Option<[Option<f64>; 3]> {
        let (_, own) = self.conductor?;
        let diagonal = self.solution.diagonal();
        Some([0, 1, 2].map(|axis| (diagonal[axis] > 0.0).then(|| own / diagonal[axis])))
    }

    /// The tortuosity factor, which is that times the phase's whole volume fraction.
    pub fn tortuosity(&self) -> Option<[Option<f64>; 3]> {
        let (fraction, _) = self.conductor?;
        Some(self.formation_factor()?.map(|factor| Some(factor? * fraction)))
    }

    /// For a stiffness: Young's moduli, Poisson's ratios and the anisotropy.
    pub fn moduli(&self) -> Option<Moduli> {
        Moduli::of(&self.solution.tensor)
    }
}
