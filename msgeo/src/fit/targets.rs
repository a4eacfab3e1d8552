//! Inverse design: a fit to wanted properties and measurements.

use super::fitted::TargetMatch;
use super::job::{FitJob, Outcome};
use super::report_key::{self, ReportKey};
use crate::monitor::Log;
use crate::simulate::quick_report;
use crate::subject::scene_voxel;
use crate::text::rounded;
use crate::{Error, ErrorKind, MeasureOptions, Progress, Result, Scene, Statistic, measure};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::chart::{Plot, Sheet};
use msgeo_recon::diagnosed::{self, Evaluation, Fidelity};
use serde_json::Value;
use std::cell::RefCell;
use std::ops::ControlFlow;

/// A scene is measured on about this many voxels along a side, to learn which keys there are.
const GLIMPSE: f64 = 32.0;

/// Where the targets' values come from.
struct Sources {
    /// Each target's key, and whether `simulate` reports it, as against `measure`.
    keys: Vec<(ReportKey, bool)>,
    measuring: MeasureOptions,
}

impl FitJob<'_> {
    pub(super) fn targets(
        &self,
        targets: &[(String, f64)],
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Outcome> {
        let missing = |message, remedy: &str| {
            Error::input(Diagnostic::new("missing_option", message).remedy(remedy.to_owned()))
        };
        let model = model.ok_or_else(|| {
            missing("targets need a model", "give a scene with ranged parameters")
        })?;
        if targets.is_empty() {
            return Err(missing("there is no target", "give one, such as a porosity of 0.7"));
        }
        check(targets).map_err(Error::input)?;
        let simulation = (&self.options.properties, scene_voxel(model, &self.options.scan)?);
        let sources = self.sources(targets, model, log)?;
        let (warnings, failure) = (RefCell::new(Vec::new()), RefCell::new(None));
        let evaluate: Evaluation = &|scene, fidelity, goes_on| {
            let monitor = |_: Progress| {
                if goes_on() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            let needs = |is_simulated: bool| sources.keys.iter().any(|key| key.1 == is_simulated);
            let reports = || -> Result<[Value; 2]> {
                let simulated = needs(true).then(|| {
                    quick_report(scene, simulation, fidelity == Fidelity::Rough, &monitor)
                });
                let (simulated, doubts) = simulated.transpose()?.unwrap_or_default();
                let measured = needs(false)
                    .then(|| measure(scene, &sources.measuring, &monitor))
                    .transpose()?;
                if fidelity == Fidelity::Full {
                    warnings.borrow_mut().push((scene.parameters().to_vec(), doubts));
                }
                Ok([measured.map_or(Value::Null, |it| it.to_json()), simulated])
            };
            // Some values of the parameters may give no solid at all, which is only a poor choice.
            let reports =
                reports().map_err(|error| failure.replace(Some(error))).unwrap_or_default();
            sources
                .keys
                .iter()
                .map(|(key, is_simulated)| key.value(&reports[usize::from(*is_simulated)]))
                .collect()
        };
        let wanted = Vec::from_iter(targets.iter().map(|target| target.1));
        let (mut fit, found) =
            diagnosed::fit_targets(model, &wanted, evaluate, &self.settings, self.observer)
                .map_err(|it| self.error(it))?;
        if found.iter().all(Option::is_none)
            && let Some(error) = failure.take().filter(|it| it.kind() != ErrorKind::Interrupted)
        {
            return Err(error);
        }
        let matched = |((name, wanted), found): (&(String, f64), Option<f64>)| TargetMatch {
            name: name.clone(),
            wanted: *wanted,
            found,
        };
        let matches = Vec::from_iter(targets.iter().zip(found).map(matched));
        let own = warnings.take().into_iter().rfind(|it| it.0 == fit.scene.parameters());
        let misses =
            matches.iter().filter(|it| !it.is_met()).map(|it| out_of_reach(it, fit.stopped_early));
        fit.diagnostics.splice(..0, misses.chain(own.into_iter().flat_map(|it| it.1)));
        let report = self.options.report.as_ref().map(|_| {
            let mut sheet = Sheet::new(1);
            let series = vec![(String::new(), fit.history.clone())];
            sheet.plot(&Plot {
                title: "Sum of squared relative errors".into(),
                x_label: "seconds".into(),
                log_y: true,
                series,
            });
            Ok(sheet)
        });
        Ok(Outcome { fit, report, scan: None, targets: matches })
    }

    /// Finds each name among the keys of a quick look at the model.
    fn sources(&self, targets: &[(String, f64)], model: &Scene, log: &mut Log) -> Result<Sources> {
        let properties = &self.options.properties;
        let longest = model
            .bounds()
            .map_or(1.0, |[low, high]| (0..3).map(|at| high[at] - low[at]).fold(0.0, f64::max));
        let mut glimpse = MeasureOptions::new();
        glimpse.scan.voxel = Some([longest / GLIMPSE; 3]);
        let mut measured = Vec::new();
        for &(_, statistic) in Statistic::ALL {
            measured.push((
                statistic,
                measure(model, &glimpse.clone().only(vec![statistic]), &())?.to_json(),
            ));
        }
        let simulated = report_key::outline(properties);
        let mut sources = Sources {
            keys: Vec::new(),
            measuring: MeasureOptions::new().scan(self.options.scan.clone()),
        };
        for (name, _) in targets {
            let of_measure = measured
                .iter()
                .find_map(|(statistic, report)| Some((*statistic, ReportKey::find(name, report)?)));
            match (ReportKey::find(name, &simulated), of_measure) {
                (Some(key), _) => sources.keys.push((key, true)),
                (None, Some((statistic, key))) => {
                    sources.measuring.only.push(statistic);
                    sources.keys.push((key, false));
                }
                (None, None) => {
                    let reports = measured.iter().map(|it| &it.1).chain([&simulated]);
                    return Err(Error::input(report_key::unknown(name, reports)));
                }
            }
        }
        if let Some((name, _)) = properties
            .given()
            .into_iter()
            .find(|it| it.1)
            .filter(|_| sources.keys.iter().all(|key| !key.1))
        {
            log.warn(Diagnostic::new(
                "option_ignored",
                text!("no target needs {}, so it is ignored", option(name)),
            ));
        }
        Ok(sources)
    }
}

/// Refuses targets that no scene could meet.
fn check(targets: &[(String, f64)]) -> std::result::Result<(), Diagnostic> {
    for (index, (name, wanted)) in targets.iter().enumerate() {
        let (problem, remedy) = if targets[..index].iter().any(|earlier| earlier.0 == *name) {
            ("is given twice".into(), "give it one value")
        } else if !wanted.is_finite() {
            (format!("cannot be {wanted}"), "give a finite number")
        } else if ["porosity", "solid_fraction"].contains(&&**name) && !(0.0..=1.0).contains(wanted)
        {
            (format!("cannot be {wanted}"), "give a fraction from 0 to 1")
        } else {
            continue;
        };
        let message = format!("the target {name:?} {problem}");
        return Err(Diagnostic::new("invalid_option", message).remedy(remedy));
    }
    Ok(())
}

fn out_of_reach(target: &TargetMatch, is_cut_short: bool) -> Diagnostic {
    let nearest = match target.error() {
        Some(_) if target.wanted == 0.0 => format!("the nearest is {}", rounded(target.found)),
        Some(error) => format!(
            "the nearest is {}, which is {:+.1} % off",
            rounded(target.found),
            100.0 * error
        ),
        None => "no model that was tried has such a value".into(),
    };
    let (name, wanted) = (target.name.escape_debug(), rounded(Some(target.wanted)));
    match is_cut_short {
        true => Diagnostic::new(
            "target_missed",
            format!("{name} = {wanted} was not reached in time: {nearest}"),
        )
        .remedy(text!("raise {}", option("time_limit"))),
        false => Diagnostic::new(
            "target_missed",
            format!("{name} = {wanted} is out of reach: {nearest}"),
        )
        .remedy("widen the parameters' ranges, give more of them one, or choose another structure"),
    }
}
