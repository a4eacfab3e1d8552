//! The figures of a material that its users rely on, and how far a model's may be from a scan's.

use super::throats;
use crate::tracker::IsLate;
use crate::verdict::Comparison;
use msgeo_volume::measure::{distance_transform, interface_areas, orientation, specific_surface};
use msgeo_volume::resample::subsampled;
use msgeo_volume::simulate::{Boundary, Physics, Settings, Solution, solve};
use msgeo_volume::{Label, LabelVolume};
use rayon::prelude::*;
use std::ops::ControlFlow;

/// The tolerances that are shares of the scan's figure.
const MEAN_CONDUCTIVITY: f64 = 0.12;
const AXIAL_CONDUCTIVITY: f64 = 0.2;
const SURFACE: f64 = 0.1;
const INTERFACE: f64 = 0.2;
const PORE_SIZE: f64 = 0.12;
const FLOW: f64 = 0.3;
/// The tolerances of a volume fraction, and of a component of the orientation tensor.
const FRACTION: f64 = 0.02;
const ORIENTATION: f64 = 0.1;
/// A lower conductivity counts as this in a tolerance. It comes of a few chance paths, or of none.
pub(super) const LEAST_CONDUCTIVITY: f64 = 0.005;
/// A smaller interface, as a share of the largest, counts as that share in a tolerance.
const LEAST_INTERFACE: f64 = 0.05;
/// The solver's residual. A conductivity's error is of the order of its square.
const RESIDUAL: f64 = 0.07;

const AXES: [&str; 3] = ["x", "y", "z"];
/// The pairs of phases, and of axes.
pub(super) const PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

/// Phases that conduct together, while the rest insulate.
#[derive(Clone, Copy)]
pub(super) struct Conductor {
    name: &'static str,
    pub(super) conducts: [bool; 3],
    /// It is solved on every so many voxels along each axis.
    pub(super) stride: usize,
}

/// What a conductor's solve gives, along x, y and z.
pub(super) struct Conduction {
    pub(super) along_axes: [f64; 3],
    /// The size of its throats, if it is the pores.
    throats: [f64; 3],
}

impl Conductor {
    /// The pores and the solid, and then each solid if there are two. Phases are named from 1.
    pub(super) fn all(phase_count: usize) -> Vec<Self> {
        let all = [
            ("pore", [true, false, false]),
            ("solid", [false, true, true]),
            ("phase 2", [false, true, false]),
            ("phase 3", [false, false, true]),
        ];
        let all = all.map(|(name, conducts)| Self { name, conducts, stride: 1 });
        all[..if phase_count > 2 { 4 } else { 2 }].into()
    }

    /// Its conductivity between plates. `None` if `is_late` stops it.
    pub(super) fn solve(
        &self,
        volume: &LabelVolume,
        keeps_dissipation: bool,
        is_late: IsLate,
    ) -> Option<Solution> {
        (!is_late()).then_some(())?;
        let coarse = (self.stride > 1).then(|| subsampled(volume, self.stride));
        let mut settings = Settings::new(Boundary::Plates);
        (settings.tolerance, settings.keeps_dissipation) = (RESIDUAL, keeps_dissipation);
        let mut watch =
            |_| if is_late() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let physics = Physics::Conductivity(self.conducts.map(f64::from).into());
        solve(coarse.as_ref().unwrap_or(volume), &physics, &settings, &mut watch).ok()
    }

    pub(super) fn conduction(&self, volume: &LabelVolume, is_late: IsLate) -> Option<Conduction> {
        let solution = self.solve(volume, self.conducts[0], is_late)?;
        Some(Conduction {
            along_axes: [0, 1, 2].map(|axis| solution.tensor[axis][axis]),
            throats: self.throats(volume, &solution),
        })
    }

    /// The size of its throats along x, y and z if it is the pores, and otherwise zeros.
    pub(super) fn throats(&self, volume: &LabelVolume, solution: &Solution) -> [f64; 3] {
        solution.fields.first().filter(|_| self.conducts[0]).map_or([0.0; 3], |power| {
            let coarse = (self.stride > 1).then(|| subsampled(volume, self.stride));
            throats::sizes(coarse.as_ref().unwrap_or(volume), power.values.as_chunks().0)
        })
    }

    /// Its conductivity along x, y and z.
    pub(super) fn along_axes(&self, volume: &LabelVolume, is_late: IsLate) -> Option<[f64; 3]> {
        self.solve(volume, false, is_late).map(|it| [0, 1, 2].map(|axis| it.tensor[axis][axis]))
    }
}

/// The figures that are cheap to measure.
#[derive(Clone)]
pub(super) struct Amounts {
    pub(super) fractions: [f64; 3],
    /// Of the pores, per volume.
    pub(super) surface: f64,
    /// For each of `PAIRS`; zeros if there are only two phases.
    pub(super) interfaces: [f64; 3],
}

impl Amounts {
    pub(super) fn of(volume: &LabelVolume) -> Self {
        let inside = volume.count_inside() as f64;
        let areas = (volume.phase_count() > 2).then(|| interface_areas(volume));
        Self {
            fractions: [0, 1, 2].map(|phase: Label| volume.count(phase) as f64 / inside),
            surface: specific_surface(volume, 0),
            interfaces: PAIRS.map(|[a, b]| areas.as_ref().map_or(0.0, |it| it[a][b])),
        }
    }
}

#[derive(Clone)]
pub(super) struct Figures {
    pub(super) amounts: Amounts,
    /// The RMS distance from a pore's voxel to the solid.
    pore_size: f64,
    orientation: [[f64; 3]; 3],
    /// Along x, y and z, for each conductor.
    pub(super) conductivities: Vec<[f64; 3]>,
    /// The size of the pores' throats, along x, y and z.
    pub(super) throats: [f64; 3],
}

impl Figures {
    /// `conductions` are for each conductor, from the pores.
    pub(super) fn new(volume: &LabelVolume, conductions: &[Conduction]) -> Self {
        let squares = distance_transform(volume, 0).into_iter().map(|it| f64::from(it * it));
        let figures = Self {
            amounts: Amounts::of(volume),
            pore_size: (squares.sum::<f64>() / volume.count(0).max(1) as f64).sqrt(),
            orientation: orientation(volume, 0).map_or([[0.0; 3]; 3], |it| it.tensor),
            conductivities: Vec::new(),
            throats: [0.0; 3],
        };
        figures.with(conductions)
    }

    fn with(self, conductions: &[Conduction]) -> Self {
        let conductivities = conductions.iter().map(|it| it.along_axes).collect();
        Self {
            conductivities,
            throats: conductions.first().map_or([0.0; 3], |it| it.throats),
            ..self
        }
    }

    pub(super) fn of(
        volume: &LabelVolume,
        conductors: &[Conductor],
        is_late: IsLate,
    ) -> Option<Self> {
        let solve = || {
            conductors
                .par_iter()
                .map(|it| it.conduction(volume, is_late))
                .collect::<Option<Vec<_>>>()
        };
        let (conductions, figures) = rayon::join(solve, || Self::new(volume, &[]));
        Some(figures.with(&conductions?))
    }

    /// Compares a scan's figures with those of each part of a model. With no conductors, it is a section.
    pub(super) fn compare(&self, parts: &[Self], conductors: &[Conductor]) -> Vec<Comparison> {
        // `least` is the floor of a relative tolerance.
        let compare = |name: String,
                       tolerance: f64,
                       least: Option<f64>,
                       of: &dyn Fn(&Self) -> f64| Comparison {
            name,
            data: of(self),
            parts: parts.iter().map(of).collect(),
            tolerance: tolerance * least.map_or(1.0, |least| of(self).max(least)),
            is_relative: least.is_some_and(|least| of(self) >= least),
            // One plane of any material differs from the next by more than the tolerances.
            holds_for_each_part: !conductors.is_empty(),
        };
        let mut all =
            vec![compare("porosity".into(), FRACTION, None, &|it| it.amounts.fractions[0])];
        // Samples of one random material differ in it, and the figures that depend on it hold for each.
        all[0].holds_for_each_part &= self.amounts.fractions[2] > 0.0;
        if self.amounts.fractions[2] > 0.0 {
            for phase in 1..3 {
                let name = format!("fraction of phase {}", phase + 1);
                all.push(compare(name, FRACTION, None, &|it| it.amounts.fractions[phase]));
            }
            let least = LEAST_INTERFACE * self.amounts.interfaces.into_iter().fold(0.0, f64::max);
            for (pair, [a, b]) in PAIRS.into_iter().enumerate() {
                let name = format!("interface of phases {} and {}", a + 1, b + 1);
                all.push(compare(name, INTERFACE, Some(least), &|it| it.amounts.interfaces[pair]));
            }
        }
        all.push(compare("surface".into(), SURFACE, Some(0.0), &|it| it.amounts.surface));
        all.push(compare("pore size".into(), PORE_SIZE, Some(0.0), &|it| it.pore_size));
        for (at, Conductor { name, .. }) in conductors.iter().enumerate() {
            // A phase that does not conduct in the scan must merely not conduct in the model.
            let conducts = self.conductivities[at].iter().any(|it| *it >= LEAST_CONDUCTIVITY);
            let least = |tolerance: f64| {
                Some(if conducts { LEAST_CONDUCTIVITY } else { LEAST_CONDUCTIVITY / tolerance })
            };
            let mean = |it: &Self| it.conductivities[at].iter().sum::<f64>() / 3.0;
            all.push(compare(
                format!("{name} conductivity"),
                MEAN_CONDUCTIVITY,
                least(MEAN_CONDUCTIVITY),
                &mean,
            ));
            for (axis, along) in AXES.into_iter().enumerate() {
                let name = format!("{name} conductivity along {along}");
                all.push(compare(name, AXIAL_CONDUCTIVITY, least(AXIAL_CONDUCTIVITY), &|it| {
                    it.conductivities[at][axis]
                }));
            }
        }
        let flow =
            |it: &Self, axis: usize| it.conductivities[0][axis] * it.throats[axis].powi(2) / 8.0;
        let is_open = |axis: &usize| {
            self.conductivities.first().is_some_and(|pores| pores[*axis] >= LEAST_CONDUCTIVITY)
        };
        if (0..3).any(|axis| is_open(&axis)) {
            let mean = |it: &Self| (0..3).map(|axis| flow(it, axis)).sum::<f64>() / 3.0;
            all.push(compare("flow estimate".into(), FLOW, Some(0.0), &mean));
        }
        // The flow along one axis takes a few wide paths, so it depends much on where a part is cut.
        all.extend((0..3).filter(is_open).map(|axis| Comparison {
            holds_for_each_part: false,
            ..compare(format!("flow estimate along {}", AXES[axis]), FLOW, Some(0.0), &|it| {
                flow(it, axis)
            })
        }));
        for [a, b] in [[0; 2], [1; 2], [2; 2]].into_iter().chain(PAIRS) {
            if b < 2 || !conductors.is_empty() {
                let name = format!("orientation {}{}", AXES[a], AXES[b]);
                all.push(compare(name, ORIENTATION, None, &|it| it.orientation[a][b]));
            }
        }
        all
    }
}
