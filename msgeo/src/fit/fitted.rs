//! What a fit gives back.

use super::options::FitOptions;
use super::verdict;
use crate::text::{brief, rounded};
use crate::{Loss, Optimizer, Scene, Shade, Verdict};
use msgeo_diagnostic::Diagnostic;
use msgeo_diagnostic::json::add_diagnostics;
use serde_json::{Map, Value, json};
use std::fmt;
use std::path::PathBuf;

const RANKS_SHOWN: usize = 6;
/// A target is met within this share of it. Voxels make a property move in steps of about half that.
const MET_WITHIN: f64 = 0.02;

words! {
    /// Why a search ended.
    Ending {
        /// It had nothing left to try.
        Finished = "finished",
        /// The time was up.
        TimeLimit = "time limit",
        /// The monitor stopped it.
        Interrupted = "interrupted",
    }
}

/// The best model found. It is displayed as a summary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The model with its fitted values.
    pub scene: Scene,
    /// The RMS difference from the data over their standard deviation; for statistics, their mismatch.
    /// For targets, it is the RMS of their relative errors.
    pub residual: f64,
    /// Seconds and loss, at each improvement.
    pub history: Vec<[f64; 2]>,
    /// How many times the model was evaluated.
    pub evaluations: u64,
    /// How long it took.
    pub seconds: f64,
    /// Why it ended.
    pub ending: Ending,
    /// For a scan.
    pub scan: Option<ScanMatch>,
    /// For targets: how near it came to each.
    pub targets: Vec<TargetMatch>,
    /// For a scan or a micrograph: each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// Whether it can be relied on, and why.
    pub verdict: Verdict,
    /// The next best families, with their names, if they were asked for.
    pub runners_up: Vec<(String, Scene)>,
    /// Reasons to doubt it, as text.
    pub warnings: Vec<String>,
    /// The same warnings, with their codes and remedies.
    pub diagnostics: Vec<Diagnostic>,
    method: (Optimizer, Loss),
    output: Option<PathBuf>,
}

/// How a scan was segmented, and how each family matched it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScanMatch {
    /// Each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// The grey level that separates the phases.
    pub threshold: f64,
    /// Which side of it is solid.
    pub solid: Shade,
    /// The solid fraction of the scan, and of the model.
    pub fractions: [f64; 2],
    /// Every threshold, and each phase's fraction.
    pub phases: crate::Phases,
    /// The mismatch between two seeds of the model at the scan's size, if there was time to find it.
    pub scatter: Option<f64>,
    /// How the model is graded, if it is, as in "along z".
    pub gradient: Option<String>,
}

/// How near a fit came to one target.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TargetMatch {
    /// Its name, as it was given.
    pub name: String,
    /// The value that was asked for.
    pub wanted: f64,
    /// That of the fitted model, if it has one.
    pub found: Option<f64>,
}

impl TargetMatch {
    /// The difference as a share of the wanted value or, if that is 0, the difference itself.
    pub fn error(&self) -> Option<f64> {
        Some((self.found? - self.wanted) / if self.wanted == 0.0 { 1.0 } else { self.wanted.abs() })
    }

    /// Whether that is within 2 %.
    pub fn is_met(&self) -> bool {
        self.error().is_some_and(|error| error.abs() <= MET_WITHIN)
    }
}

/// The warnings that make a fit poor.
const FAULTS: [&str; 2] = ["poor_fit", "fit_cut_short"];

/// The verdict on a fit to samples, pixels or targets, from its warnings.
fn verdict_of_warnings(warnings: &[Diagnostic], targets: &[TargetMatch]) -> Verdict {
    let warned =
        warnings.iter().filter(|it| FAULTS.contains(&it.code())).map(|it| it.message().plain());
    let missed = targets
        .iter()
        .filter(|it| !it.is_met())
        .map(|it| format!("the target for {} is not met", it.name));
    let checked = if targets.is_empty() {
        "the residual gives no reason for doubt"
    } else {
        "every target is met"
    };
    Verdict::new(warned.chain(missed).collect(), vec![checked.into()], Vec::new())
}

impl Fitted {
    pub(super) fn new(
        fit: msgeo_recon::Fit,
        (scan, targets): (Option<ScanMatch>, Vec<TargetMatch>),
        options: &FitOptions,
        is_stopped: bool,
    ) -> Self {
        let ending = match (is_stopped, fit.stopped_early) {
            (true, _) => Ending::Interrupted,
            (_, true) => Ending::TimeLimit,
            _ => Ending::Finished,
        };
        let msgeo_recon::Fit {
            scene,
            residual,
            history,
            evaluations,
            seconds,
            warnings,
            diagnostics,
            ranking,
            verdict,
            runners_up,
            ..
        } = fit;
        let loss = if ranking.is_empty() { options.loss } else { Loss::Statistics };
        let ranking = scan.as_ref().map_or(ranking, |scan| scan.ranking.clone());
        let (method, output) = ((options.optimizer, loss), options.output.clone());
        Self {
            scene,
            residual,
            history,
            evaluations,
            seconds,
            ending,
            scan,
            verdict: verdict.unwrap_or_else(|| verdict_of_warnings(&diagnostics, &targets)),
            targets,
            runners_up,
            ranking,
            warnings,
            diagnostics,
            method,
            output,
        }
    }

    /// The name and value of each ranged parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, f64)> {
        let ranged = self.scene.parameters().iter().filter(|parameter| parameter.range.is_some());
        ranged.map(|parameter| (&*parameter.name, parameter.value))
    }

    /// As one JSON object.
    pub fn to_json(&self) -> Value {
        let mut report = json!({
            "parameters": Map::from_iter(self.parameters().map(|(name, value)| (name.into(), value.into()))),
            "residual": self.residual,
            "optimizer": self.method.0.to_string(),
            "loss": self.method.1.to_string(),
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "ending": self.ending.to_string(),
        });
        verdict::add_to(&self.verdict, &mut report);
        add_diagnostics(&mut report, &self.diagnostics);
        if !self.targets.is_empty() {
            let target = |it: &TargetMatch| json!({ "name": it.name, "wanted": it.wanted, "found": it.found, "error": it.error(), "met": it.is_met() });
            report["targets"] = self.targets.iter().map(target).collect();
            report["reached"] = self.targets.iter().all(TargetMatch::is_met).into();
        }
        if let ranking @ [_, ..] = &self.ranking[..] {
            let rank =
                |(name, mismatch): &(String, f64)| json!({ "family": name, "mismatch": mismatch });
            report["family"] = json!(ranking[0].0);
            report["ranking"] = ranking.iter().map(rank).collect();
        }
        if let Some(ScanMatch { threshold, solid, fractions, phases, scatter, gradient, .. }) =
            &self.scan
        {
            (report["scatter"], report["gradient"]) = (json!(scatter), json!(gradient));
            phases.add_to(&mut report);
            (report["threshold"], report["solid"]) = (json!(threshold), json!(solid.to_string()));
            [report["scan_solid_fraction"], report["model_solid_fraction"]] =
                fractions.map(Value::from);
        }
        report
    }
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.ranking.is_empty() {
            let rule = if self.scan.is_some() {
                "each extra parameter is penalised"
            } else {
                "a good match has about 1, or less"
            };
            writeln!(f, "Mismatch, with the choice first; {rule}:")?;
        }
        for (name, mismatch) in self.ranking.iter().take(RANKS_SHOWN) {
            writeln!(f, "  {mismatch:.3}  {name}")?;
        }
        if let Some(ScanMatch { fractions: [in_scan, in_model], scatter, gradient, .. }) =
            &self.scan
        {
            if let Some(scatter) = scatter {
                writeln!(f, "  {scatter:.3}  between two seeds of the choice, at the scan's size")?;
            }
            if let Some(gradient) = gradient {
                writeln!(
                    f,
                    "The scan's solid fraction changes {gradient}, and so does the model's"
                )?;
            }
            writeln!(f, "Solid fraction {in_model:.3}, against the scan's {in_scan:.3}")?;
        }
        for TargetMatch { name, wanted, found } in &self.targets {
            writeln!(f, "{name} is {}, for a target of {}", rounded(*found), brief(*wanted))?;
        }
        for (name, value) in self.parameters() {
            writeln!(f, "  {name} = {}", brief(value))?;
        }
        if !self.ranking.is_empty() {
            writeln!(f, "Verdict: {}", self.verdict)?;
            self.verdict.reasons.iter().try_for_each(|reason| writeln!(f, "  {reason}"))?;
        }
        match &self.output {
            Some(path) => write!(f, "Wrote {}: residual", path.display())?,
            None => write!(f, "Residual")?,
        }
        write!(f, " {}, after {:.2} s ({})", brief(self.residual), self.seconds, self.ending)
    }
}
