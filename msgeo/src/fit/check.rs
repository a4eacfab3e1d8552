//! Checks that the options suit the data and the model, before any work is done.

use super::data::Data;
use super::files;
use super::options::FitOptions;
use crate::error::{Error, Result};
use crate::options::{Options, check_count, refuse};
use crate::output::{self, Outputs};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::{example, network};
use msgeo_recon::{Loss, Optimizer, Training};
use msgeo_scene::Scene;
use std::path::PathBuf;

const MOST_RUNNERS_UP: u32 = 50;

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

    fn check_families(&self, data: &Data, model: Option<&Scene>) -> Result<()> {
        let given = [("family", self.family.is_some()), ("runners_up", self.runners_up.is_some())];
        if model.is_some() || !matches!(data, Data::Scan(_) | Data::Image(_) | Data::ImageFile(_)) {
            return refuse(&given, "is for a scan or a micrograph with no model");
        }
        check_count("runners_up", self.runners_up, MOST_RUNNERS_UP)?;
        self.runner_up_paths().iter().try_for_each(|path| output::check(path, "toml"))?;
        let Some(tile) =
            self.output.as_deref().filter(|_| matches!(data, Data::Scan(_))).map(files::tile_path)
        else {
            return Ok(());
        };
        Ok(example::check_output(&tile)?)
    }

    pub(super) fn runner_up_paths(&self) -> Vec<PathBuf> {
        let count = self.runners_up.unwrap_or(0).min(MOST_RUNNERS_UP) as usize;
        self.output.iter().flat_map(|output| files::runner_up_paths(output, count)).collect()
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
        self.check_families(data, model)?;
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

    /// The scenes, the report and a network's weights.
    pub(super) fn outputs(&self) -> Outputs {
        let weights = self.network.and(self.output.as_deref()).map(Training::weights_path);
        Outputs::new(
            [&self.output, &self.report, &weights]
                .into_iter()
                .flatten()
                .chain(&self.runner_up_paths()),
        )
    }
}
