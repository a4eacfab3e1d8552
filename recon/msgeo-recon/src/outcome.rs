//! What a fit gives back.

use crate::verdict::Verdict;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;

/// The best values found.
#[non_exhaustive]
pub struct Fit {
    /// The model with those values; [`Scene::to_toml`] writes it.
    pub scene: Scene,
    /// The RMS difference from the data, over the data's standard deviation. For samples it is
    /// measured on a tenth of them that the search never saw; for a picture, with fresh noise.
    pub residual: f64,
    /// Seconds and loss, at each improvement.
    pub history: Vec<[f64; 2]>,
    /// How many times the model was evaluated.
    pub evaluations: u64,
    /// How long it took.
    pub seconds: f64,
    /// Whether the time limit or the caller ended the search.
    pub stopped_early: bool,
    /// Reasons to doubt it, as text.
    pub warnings: Vec<String>,
    /// The same warnings, with their codes and remedies.
    pub diagnostics: Vec<Diagnostic>,
    /// For a micrograph, each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// For a scan, or a micrograph with no model, whether it can be relied on.
    pub verdict: Option<Verdict>,
    /// The next best families, with their names, if they were asked for. They have no verdict.
    pub runners_up: Vec<(String, Scene)>,
}
