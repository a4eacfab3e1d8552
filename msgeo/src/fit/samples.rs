//! A fit to samples of a field, by a model or by a network.

use super::charts;
use super::job::{FitJob, Outcome};
use crate::error::{Error, Result};
use crate::points::only_field;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_recon::{Samples, Training, diagnosed};
use msgeo_scene::Scene;

impl FitJob<'_> {
    pub(super) fn samples(&self, samples: &Samples, model: Option<&Scene>) -> Result<Outcome> {
        let (options, settings, observer) = (self.options, &self.settings, self.observer);
        let fit = match (model, options.network.zip(options.output.as_ref())) {
            (Some(model), _) => {
                let field = only_field(model, options.field.as_deref())?;
                diagnosed::fit_samples(model, field, samples, settings, observer)
            }
            (None, Some((architecture, path))) => {
                let mut training = Training::new(architecture);
                training.width = options.width.map_or(training.width, |it| it as usize);
                training.layers = options.layers.map_or(training.layers, |it| it as usize);
                training.steps = options.steps.map_or(training.steps, |it| it as usize);
                diagnosed::fit_network(samples, &training, path, settings, observer)
            }
            (None, None) => {
                let message =
                    text!("samples need a model with ranged parameters, or {}", option("network"));
                return Err(Error::input(
                    Diagnostic::new("missing_option", message).remedy("give one"),
                ));
            }
        };
        let fit = fit.map_err(|it| self.error(it))?;
        let field = only_field(model.unwrap_or(&fit.scene), options.field.as_deref())?;
        let report = options.report.as_ref().map(|_| charts::of_samples(&fit, field, samples));
        Ok(Outcome { fit, report, scan: None, targets: Vec::new() })
    }
}
