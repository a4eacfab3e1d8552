//! Checks that the options suit the data and the model, before any work is done.

use super::data::Data;
use super::options::FitOptions;
use crate::error::{Error, Result};
use crate::options::{Options, check_count, refuse};
use crate::output::{self, Outputs};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::network;
use msgeo_recon::{Loss, Optimizer, Training};
use msgeo_scene::Scene;

impl FitOptions {
    fn check_network(&self, model: Option<&Scene>) -> Result<()> {
        let sizes = [("width", self.width), ("layers", self.layers), ("steps", self.steps)];
        if self.network.is_none() {
            return refuse(
                &sizes.map(|(name, size)| (name, size.is_some())),
                text!("goes with {}", option("network")),
            );
        }
        for ((name, size), most) in
            sizes.into_iter().zip([Training::MOST_WIDTH, Training::MOST_LAYERS, 1 << 30])
        {
            check_count(name, size, most as u32)?;
        }
        refuse(&[("network", model.is_some())], "takes the place of a model")?;
        let of_models = [
            ("field", self.field.is_some()),
            ("pose", self.pose),
            ("optimizer", self.optimizer != Optimizer::Auto),
            ("loss", self.loss != Loss::LeastSquares),
        ];
        refuse(&of_models, "is for a model, and not for a network")?;
        let no_output = || {
            let error =
                Diagnostic::new("missing_option", "a network's weights are kept beside its scene");
            Error::input(error.remedy(text!("give {}", option("output"))))
        };
        let weights = Training::weights_path(self.output.as_ref().ok_or_else(no_output)?);
        Ok(network::check_output(&weights)?)
    }

    pub(super) fn check(&self, data: &Data, model: Option<&Scene>) -> Result<()> {
        let is_image = matches!(data, Data::Image(_) | Data::ImageFile(_));
        let is_targets = matches!(data, Data::Targets(_));
        if is_targets {
            let given = [
                ("optimizer", self.optimizer != Optimizer::Auto),
                ("loss", self.loss != Loss::LeastSquares),
            ];
            refuse(&given, "means nothing for targets")?;
        } else {
            refuse(&self.properties.given(), "is for targets")?;
        }
        if !matches!(data, Data::Scan(_)) && !is_targets {
            let mut given = self.scan.only_for_scans();
            given.retain(|(name, _)| !is_image || !["crop", "unit"].contains(name));
            refuse(&given, "is for a scan")?;
            let why = if is_image {
                text!("is for a scan, where a picture has {}", option("pixel"))
            } else {
                "is for a scan".into()
            };
            refuse(&[("voxel", self.scan.voxel.is_some())], why)?;
        }
        if !matches!(data, Data::Samples(_) | Data::SamplesFile(_)) {
            let given = [
                ("field", self.field.is_some()),
                ("pose", self.pose),
                ("network", self.network.is_some()),
            ];
            refuse(&given, "is for samples")?;
        }
        let is_table = matches!(data, Data::SamplesFile(_));
        refuse(&[("columns", self.columns.is_some() && !is_table)], "is for a table of samples")?;
        if !is_image {
            refuse(
                &[("pixel", self.pixel.is_some()), ("fixed_camera", self.fixed_camera)],
                "is for a picture",
            )?;
        }
        self.check_ranges()?;
        if let Some(path) = &self.output {
            output::check(path, "toml")?;
            if !self.in_place
                && model.is_some_and(|it| Outputs::new([path]).spare([it.absolute_path()]).is_err())
            {
                let error = Diagnostic::new("output_is_input", "this is the model")
                    .remedy("choose another output")
                    .remedy_after(", or ", text!("add {} to update it", option("in_place")));
                return Err(Error::in_file(path, error));
            }
        }
        self.report.as_ref().map(|path| output::check(path, "png")).transpose()?;
        if let Some(model) = model {
            Outputs::new(&self.report).spare([model.absolute_path()])?;
            self.outputs().spare(model.inputs().skip(1))?;
        }
        self.outputs().spare([data.name()])?;
        self.check_network(model)
    }

    /// The scene, the report and a network's weights.
    pub(super) fn outputs(&self) -> Outputs {
        let weights = self.network.and(self.output.as_deref()).map(Training::weights_path);
        Outputs::new([&self.output, &self.report, &weights].into_iter().flatten())
    }
}
