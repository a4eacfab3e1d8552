//! How to fit.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

macro_rules! named {
    ($(#[$doc:meta])* $kind:ident { $($(#[$meaning:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $kind { $($(#[$meaning])* $variant,)* }

        impl FromStr for $kind {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(format!("use one of: {}", [$($name),*].join(", "))),
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $(Self::$variant => $name),* })
            }
        }
    };
}

named! {
    /// A way to search.
    Optimizer {
        /// Needs no tuning and no good start.
        #[default]
        Auto = "auto",
        /// The covariance matrix adaptation evolution strategy, with restarts.
        CmaEs = "cma-es",
        /// Powell's method of conjugate directions; it only searches near the start.
        Powell = "powell",
        /// Random hops between local minima, found by SLSQP.
        BasinHopping = "basin-hopping",
        /// Simplicial homology global optimisation, with Sobol sampling.
        Shgo = "shgo",
    }
}

named! {
    /// A measure of how far a model is from the data.
    Loss {
        /// The mean squared difference.
        #[default]
        LeastSquares = "least-squares",
        /// The logarithm of the mean squared difference in Fourier amplitude and phase.
        Fourier = "fourier",
        /// The same of amplitude alone; in two dimensions for a picture.
        FourierAmplitude = "fourier-amplitude",
        /// For a picture of a random material: the difference in its texture, at several scales.
        Statistics = "statistics",
    }
}

named! {
    /// A kind of neural network.
    Architecture {
        /// Sines throughout (Sitzmann and others, 2020).
        #[default]
        Siren = "siren",
        /// ReLUs after a positional encoding (Mildenhall and others, 2020).
        Mlp = "mlp",
    }
}

/// The settings of a fit. Start from the default, and change what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How to search.
    pub optimizer: Optimizer,
    /// What to minimise.
    pub loss: Loss,
    /// By default, 60 seconds for samples and 150 for a picture. A scan has a fixed amount of work instead.
    pub time_limit: Option<Duration>,
    /// The same seed gives the same fit, unless the time limit cuts it short.
    pub seed: u64,
    /// Also fits a rotation and a shift of the samples, as six new parameters.
    pub pose: bool,
    /// Keeps the model's camera, even if another would match a picture much better.
    pub fixed_camera: bool,
    /// With no model, tries only this family: its identifier, or its name in a ranking.
    pub family: Option<String>,
    /// With no model, how many of the next best families to give as well.
    pub runners_up: usize,
}

impl Options {
    /// The general-purpose optimiser to run, if any. `auto` only does least squares, so for another
    /// loss Powell's method goes on from its result.
    pub(crate) fn explicit_optimizer(&self) -> Option<Optimizer> {
        match (self.optimizer, self.loss) {
            (Optimizer::Auto, Loss::LeastSquares) => None,
            (Optimizer::Auto, _) => Some(Optimizer::Powell),
            (optimizer, _) => Some(optimizer),
        }
    }
}
