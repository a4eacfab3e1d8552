//! Finds the values of a scene's ranged parameters from field samples, a picture or a scan.
//!
//! ```
//! use msgeo_scene::Scene;
//! use msgeo_recon::{Options, Samples};
//!
//! let text = "version = 1
//!     [params]
//!     k = { value = 3.0, range = [1, 200] }
//!     [fields]
//!     waves = { type = 'expr', formula = 'sin(k*x) + sin(k*y)' }";
//! let model = Scene::parse(text, "waves.toml".as_ref())?;
//! let truth = model.with_parameters(&[("k".into(), 123.4)])?;
//! let samples = Samples::of(&truth, "waves", msgeo_recon::synthetic::ball(2000, 1.0, 0))?;
//!
//! let fit = msgeo_recon::fit_samples(&model, "waves", &samples, &Options::default(), &|_| true)?;
//! assert!((fit.scene.parameters()[0].value - 123.4).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A constant in this crate says what it rests on. One that is called "a choice" has no derivation and
// no recorded measurement behind its exact value; its comment says what it trades.

mod error;
mod families;
mod family;
mod fits;
mod halving;
mod image;
mod least_squares;
mod losses;
mod network;
#[doc(hidden)]
pub mod optimizers;
mod options;
mod outcome;
mod rounding;
mod samples;
mod scan;
mod space;
pub mod synthetic;
mod targets;
mod tracker;
mod verdict;

pub use error::Error;
pub use fits::{fit_image, fit_micrograph, fit_network, fit_samples, fit_scan, fit_scan_within};
pub use image::{Photo, Renderer};
pub use network::Training;
pub use options::{Architecture, Loss, Optimizer, Options};
pub use outcome::Fit;
pub use samples::Samples;
pub use scan::{Curves, ScanFit};
pub use tracker::Progress;
pub use verdict::{Comparison, Verdict};

/// The same fits, with errors that keep their codes, remedies and sources.
#[doc(hidden)]
pub mod diagnosed {
    pub use crate::error::Failure;
    pub use crate::image::{fit_image, fit_micrograph};
    pub use crate::network::fit_network;
    pub use crate::samples::fit_samples;
    pub use crate::scan::{Views, fit_phases, fit_scan};
    pub use crate::targets::{Evaluation, Fidelity, fit_targets};
}

type Random = rand_pcg::Pcg64Mcg;

/// An independent stream of random numbers for each seed and each pair of labels.
fn stream(seed: u64, labels: [usize; 2]) -> Random {
    let key = labels.iter().fold(seed, |key, &label| {
        (key ^ label as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
    });
    rand::SeedableRng::seed_from_u64(key)
}
