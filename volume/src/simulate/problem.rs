//! What is to be solved, and what comes of it.

use msgeo_diagnostic::Diagnostic;

use crate::solver::Outcome;
use crate::{Label, OUTSIDE, Result};

/// Two labels are kept for what is empty and for what lies beyond the plates.
const MAX_PHASES: usize = 254;
/// Beyond these ratios between phases, rounding hides the weaker one.
const MAX_CONDUCTIVITY_RATIO: f64 = 1e12;
const MAX_MODULUS_RATIO: f64 = 1e9;
/// Values outside this range could overflow in a product.
const VALUES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// What holds the faces of the sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// The sample repeats along every axis.
    Periodic,
    /// Plates lie on the two faces across each axis in turn, and the sides are sealed and smooth.
    /// That equals a sample that is mirrored in all its faces, so the axes are not coupled.
    Plates,
}

impl Boundary {
    /// `periodic` or `plates`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Periodic => "periodic",
            Self::Plates => "plates",
        }
    }
}

impl std::str::FromStr for Boundary {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let named = [Self::Periodic, Self::Plates].into_iter().find(|it| it.name() == text);
        named.ok_or_else(|| "use periodic or plates".into())
    }
}

/// An isotropic, linearly elastic material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elastic {
    /// Young's modulus, which is 0 for a void.
    pub youngs_modulus: f64,
    /// Poisson's ratio, which must be above -1 and below 0.5.
    pub poissons_ratio: f64,
}

impl Elastic {
    /// An empty phase.
    pub const VOID: Self = Self::new(0.0, 0.0);

    /// From Young's modulus and Poisson's ratio.
    pub const fn new(youngs_modulus: f64, poissons_ratio: f64) -> Self {
        Self { youngs_modulus, poissons_ratio }
    }

    pub(super) fn shear_modulus(self) -> f64 {
        self.youngs_modulus / (2.0 * (1.0 + self.poissons_ratio))
    }

    pub(super) fn bulk_modulus(self) -> f64 {
        self.youngs_modulus / (3.0 * (1.0 - 2.0 * self.poissons_ratio))
    }

    /// Lamé's λ and µ.
    pub(super) fn lame(self) -> [f64; 2] {
        [self.bulk_modulus() - 2.0 / 3.0 * self.shear_modulus(), self.shear_modulus()]
    }
}

/// It is parsed from `E:NU`, or from `0` for a void.
impl std::str::FromStr for Elastic {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let numbers = text.split(':').map(|number| number.trim().parse().ok());
        match numbers.collect::<Option<Vec<f64>>>().as_deref() {
            Some([0.0]) => Ok(Self::VOID),
            Some(&[modulus, ratio]) => Ok(Self::new(modulus, ratio)),
            _ => {
                Err("give Young's modulus and Poisson's ratio, like 210:0.3, or 0 for a void"
                    .into())
            }
        }
    }
}

/// A property, with a value for each phase, in the order of their labels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Physics {
    /// The conduction of heat or charge, or diffusion. A phase of 0 insulates.
    Conductivity(Vec<f64>),
    /// Linear elasticity.
    Stiffness(Vec<Elastic>),
    /// Slow viscous flow through the phases that are `true`.
    Permeability(Vec<bool>),
}

impl Physics {
    /// `conductivity`, `stiffness` or `permeability`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Conductivity(_) => "conductivity",
            Self::Stiffness(_) => "stiffness",
            Self::Permeability(_) => "permeability",
        }
    }

    /// The number of load cases, which is that of the tensor's rows.
    pub fn load_count(&self) -> usize {
        if matches!(self, Self::Stiffness(_)) { 6 } else { 3 }
    }

    /// How well each phase carries the load. It is 0 for those that do not.
    #[doc(hidden)]
    pub fn strengths(&self) -> Vec<f64> {
        match self {
            Self::Conductivity(values) => values.clone(),
            Self::Stiffness(materials) => materials.iter().map(|it| it.youngs_modulus).collect(),
            Self::Permeability(is_open) => is_open.iter().map(|&it| f64::from(it)).collect(),
        }
    }

    pub(super) fn active_fraction(&self, fractions: &[f64]) -> f64 {
        fractions.iter().zip(self.strengths()).filter(|it| it.1 > 0.0).map(|it| it.0).sum()
    }

    /// For each label, the first phase that has the same value, or `OUTSIDE` if it carries nothing.
    pub(super) fn classes(&self) -> [Label; 256] {
        let (strengths, mut classes) = (self.strengths(), [OUTSIDE; 256]);
        for phase in (0..strengths.len()).filter(|&phase| strengths[phase] > 0.0) {
            let is_same = |&other: &usize| match self {
                Self::Stiffness(materials) => materials[other] == materials[phase],
                _ => strengths[other] == strengths[phase],
            };
            classes[phase] = (0..phase).find(is_same).unwrap_or(phase) as Label;
        }
        classes
    }

    /// Checks the values, and that there is one for each of so many phases.
    #[doc(hidden)]
    pub fn check(&self, phase_count: usize) -> Result<()> {
        let (name, strengths) = (self.name(), self.strengths());
        let fail = |message: String, remedy: &str| {
            Err(Diagnostic::new("invalid_option", message).remedy(remedy.to_owned()))
        };
        if !(phase_count..=MAX_PHASES).contains(&strengths.len()) {
            let message =
                format!("the {name} has {} values for {phase_count} phases", strengths.len());
            return fail(message, &format!("give one for each phase, of at most {MAX_PHASES}"));
        }
        if let Some(value) = strengths.iter().find(|it| **it != 0.0 && !VALUES.contains(*it)) {
            return fail(
                format!("a phase's {name} cannot be {value:?}"),
                "give 0, or a number above 0",
            );
        }
        if !strengths.iter().any(|value| *value > 0.0) {
            return fail(format!("no phase has any {name}"), "give one of them a value above 0");
        }
        let mut most = MAX_CONDUCTIVITY_RATIO;
        if let Self::Stiffness(materials) = self {
            let mut ratios = materials.iter().map(|it| it.poissons_ratio);
            if let Some(ratio) = ratios.find(|ratio| !(*ratio > -1.0 && *ratio < 0.5)) {
                let remedy = "give one above -1 and below 0.5, such as 0.49 for rubber";
                return fail(format!("Poisson's ratio cannot be {ratio}"), remedy);
            }
            most = MAX_MODULUS_RATIO;
        }
        if contrast(&strengths) > most * (1.0 + 1e-9) {
            let message = format!("one phase's {name} is over {most:e} times another's");
            let remedy = "give 0 for the lowest; or, if the highest does not cross the sample, \
                          lower that, which will hardly change the result";
            return fail(message, remedy);
        }
        Ok(())
    }
}

pub(super) fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// The highest value over the lowest that is not 0.
pub(super) fn contrast(values: &[f64]) -> f64 {
    let lowest = values.iter().copied().filter(|value| *value > 0.0).fold(f64::INFINITY, f64::min);
    highest(values) / lowest
}

/// How to solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// What holds the faces.
    pub boundary: Boundary,
    /// The [residual](Solution::residual) at which to stop.
    pub tolerance: f64,
    /// The most iterations to make.
    pub max_iterations: usize,
    /// The load case whose fields are kept, as a row of the tensor.
    pub kept_load: Option<usize>,
    /// For a conductivity, keeps the field `dissipation` in place of those. Its three components are
    /// the power that each voxel dissipates under a unit gradient along x, y and z, so their means
    /// are about the tensor's diagonal.
    #[doc(hidden)]
    pub keeps_dissipation: bool,
}

impl Settings {
    /// With a tolerance of 0.001, at most 500 iterations, and no fields.
    pub fn new(boundary: Boundary) -> Self {
        Self {
            boundary,
            tolerance: 1e-3,
            max_iterations: 500,
            kept_load: None,
            keeps_dissipation: false,
        }
    }

    pub(super) fn check(&self, physics: &Physics) -> Result<()> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            let message = format!("a tolerance cannot be {}", self.tolerance);
            return Err(
                Diagnostic::new("invalid_option", message).remedy("give one between 0 and 1")
            );
        }
        if self.kept_load.is_some_and(|load| load >= physics.load_count()) {
            let message = format!("{} has no shear loads", physics.name());
            return Err(Diagnostic::new("invalid_option", message).remedy("choose x, y or z"));
        }
        Ok(())
    }
}

/// A quantity at every voxel, with x varying fastest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VoxelField {
    /// Such as `flux` or `displacement`.
    pub name: &'static str,
    /// How many numbers each voxel has: 1, 3 for a vector, or 6 for a stress.
    pub components: usize,
    /// They are 0 in empty voxels, and in pieces that cross the sample along no axis.
    pub values: Vec<f32>,
}

/// A property of a volume.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// 3 × 3 in x, y and z. A stiffness is 6 × 6, in the order xx, yy, zz, yz, xz, xy, for
    /// engineering shear strains. A permeability is in the square of the spacing's unit.
    pub tensor: Vec<Vec<f64>>,
    /// The relative error of the fields, in the energy norm, as the preconditioner estimates it.
    /// The tensor's relative error is of the order of its square.
    pub residual: f64,
    /// How many iterations were made.
    pub iterations: usize,
    /// Whether anything that carries the load crosses the sample along x, y and z.
    pub crosses: [bool; 3],
    /// The share of the energy that lies in walls or throats under three voxels across.
    pub thin_share: f64,
    /// For a permeability, an upper bound along x, y and z: the flow if mass need not be conserved.
    pub upper_bounds: Option<[f64; 3]>,
    /// The fields of the [kept load case](Settings::kept_load), if anything crosses the sample.
    pub fields: Vec<VoxelField>,
}

impl Solution {
    pub(super) fn zero(loads: usize, crosses: [bool; 3]) -> Self {
        Self {
            tensor: vec![vec![0.0; loads]; loads],
            residual: 0.0,
            iterations: 0,
            crosses,
            thin_share: 0.0,
            upper_bounds: None,
            fields: Vec::new(),
        }
    }

    /// Takes in how one of its solves ended.
    pub(super) fn record(&mut self, outcome: Outcome) {
        self.residual = self.residual.max(outcome.residual);
        self.iterations = self.iterations.max(outcome.iterations);
    }

    /// The tensor's diagonal.
    pub fn diagonal(&self) -> Vec<f64> {
        self.tensor.iter().enumerate().map(|(index, row)| row[index]).collect()
    }
}
