//! The options of `simulate`.

use crate::options::types::*;
use crate::options::{Included, RustOnly, Value};
use crate::{Boundary, Elastic, Error, Result, ScanOptions};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_volume::simulate::{Physics, Settings};
use std::path::PathBuf;

const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-6..=0.1;

words! {
    /// One load case: a gradient or a stretch along an axis, or a shear in a plane.
    Load {
        /// Along x.
        X = "x",
        /// Along y.
        Y = "y",
        /// Along z.
        Z = "z",
        /// A shear between y and z.
        Yz = "yz",
        /// A shear between x and z.
        Xz = "xz",
        /// A shear between x and y.
        Xy = "xy",
    }
}

options! {
    /// Which properties to solve for, and how.
    PropertyOptions {
        /// Solve for the conductivity, with one value for each phase: a scan's from the darkest, or
        /// a scene's pores and then its solid. A phase of 0 insulates.
        #[option(value_name = "K1,K2,...", allow_hyphen = true)]
        conductivity: Vec<f64> = list(number(), Vec::new()),
        /// Solve for the stiffness, with Young's modulus and Poisson's ratio for each phase in that
        /// order. A void is 0.
        #[option(value_name = "E1:NU1,E2:NU2,...", allow_hyphen = true)]
        stiffness: Vec<Elastic> = list(elastic(), Vec::new()),
        /// Solve for the Stokes permeability of the pores.
        permeability: bool = switch(),
        /// Wrap the sample around, or put plates on the two faces across each axis in turn.
        #[default = "periodic where a scene's solid repeats, and plates otherwise"]
        boundary: Option<Boundary> = choice::<Boundary>(&["periodic", "plates"]),
        /// Stop at this relative residual. A property's error is of the order of its square.
        #[default = "0.001"]
        #[option(value_name = "RESIDUAL")]
        tolerance: Option<f64> = positive(),
        /// Stop after this many iterations, with a warning.
        #[default = "500"]
        #[option(value_name = "N")]
        max_iterations: Option<u32> = count(1_000_000),
    }
}

options! {
    /// How to simulate.
    SimulateOptions {
        /// What to solve for.
        #[option(heading = "Properties")]
        properties: PropertyOptions = Included,
        /// Leave out the solves on a coarser grid and on parts of the sample, which say how far to
        /// trust a result.
        no_checks: bool = switch(),
        /// Also draw the flux, the stress or the flow on a section, and Young's modulus by
        /// direction, to a PNG.
        #[option(value_name = "OUT.png")]
        plot: Option<PathBuf> = path(),
        /// Also write the solution's fields, for ParaView.
        #[option(short = 'o', value_name = "OUT.vti")]
        output: Option<PathBuf> = path(),
        /// The load case whose fields are drawn or written. The shears are for a stiffness.
        #[default = "the first of x, y and z that is carried"]
        load: Option<Load> = choice::<Load>(Load::WORDS),
        /// Keep those fields in the result.
        keep_fields: bool = RustOnly,
        /// How to read and segment a scan. For a scene only `voxel` applies, and it must be a cube.
        #[option(heading = "Reading a scan", only_in = ["simulate"])]
        scan: ScanOptions = Included,
    }
}

/// In Python it may also be a pair of numbers, or 0.
fn elastic() -> ValueType<Elastic> {
    let convert = |value: &dyn Value| match (value.text(), value.sequence()) {
        (Some(text), _) => text.parse(),
        (None, None) if value.number() == Some(0.0) => Ok(Elastic::VOID),
        _ => {
            let remedy =
                "give each phase Young's modulus and Poisson's ratio, like [0, (210, 0.3)]";
            let number = |it: &dyn Value| it.number().ok_or_else(String::new);
            to_array(value, number, remedy).map(|[modulus, ratio]| Elastic::new(modulus, ratio))
        }
    };
    ValueType::new("float | Sequence[float]", str::parse, convert)
}

impl PropertyOptions {
    /// Whether each option is given.
    pub(crate) fn given(&self) -> [(&'static str, bool); 6] {
        [
            ("conductivity", !self.conductivity.is_empty()),
            ("stiffness", !self.stiffness.is_empty()),
            ("permeability", self.permeability),
            ("boundary", self.boundary.is_some()),
            ("tolerance", self.tolerance.is_some()),
            ("max_iterations", self.max_iterations.is_some()),
        ]
    }

    /// How many phases the values are for, if there are any.
    pub(super) fn phase_count(&self) -> Option<usize> {
        Some(self.conductivity.len().max(self.stiffness.len())).filter(|count| *count > 0)
    }

    /// Each problem that is asked for. `is_pore` tells which phases a fluid flows through.
    pub(super) fn physics(&self, is_pore: &[bool]) -> Vec<Physics> {
        let each = [
            Physics::Conductivity(self.conductivity.clone()),
            Physics::Stiffness(self.stiffness.clone()),
            Physics::Permeability(is_pore.into()),
        ];
        each.into_iter().zip(self.given()).filter(|it| it.1.1).map(|it| it.0).collect()
    }

    pub(super) fn settings(&self, boundary: Boundary) -> Settings {
        let mut settings = Settings::new(boundary);
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.max_iterations =
            self.max_iterations.map_or(settings.max_iterations, |it| it as usize);
        settings
    }

    /// Checks all that does not depend on the sample.
    pub(super) fn check(&self) -> Result<()> {
        let all = self.physics(&[true]);
        if all.is_empty() {
            let [a, b, c] = ["conductivity", "stiffness", "permeability"].map(option);
            let fault = Diagnostic::new("missing_option", "no property is named");
            return Err(Error::input(fault.remedy(text!("give {}, {} or {}", a, b, c))));
        } else if let Some(tolerance) = self.tolerance.filter(|it| !TOLERANCES.contains(it)) {
            let fault = Diagnostic::new(
                "invalid_option",
                text!("{} cannot be {tolerance:e}", option("tolerance")),
            );
            return Err(Error::input(fault.remedy("give one from 1e-6 to 0.1")));
        }
        all.iter().try_for_each(|physics| physics.check(0).map_err(Error::input))
    }
}

impl SimulateOptions {
    /// Solves for the conductivity. See [`PropertyOptions::conductivity`].
    #[must_use]
    pub fn conductivity(mut self, of_phases: impl Into<Vec<f64>>) -> Self {
        self.properties.conductivity = of_phases.into();
        self
    }

    /// Solves for the stiffness. See [`PropertyOptions::stiffness`].
    #[must_use]
    pub fn stiffness(mut self, of_phases: impl Into<Vec<Elastic>>) -> Self {
        self.properties.stiffness = of_phases.into();
        self
    }

    /// Solves for the permeability of the pores.
    #[must_use]
    pub fn permeability(mut self) -> Self {
        self.properties.permeability = true;
        self
    }

    /// See [`PropertyOptions::boundary`].
    #[must_use]
    pub fn boundary(mut self, boundary: Boundary) -> Self {
        self.properties.boundary = Some(boundary);
        self
    }

    pub(super) fn wants_fields(&self) -> bool {
        self.keep_fields || self.plot.is_some() || self.output.is_some()
    }
}
