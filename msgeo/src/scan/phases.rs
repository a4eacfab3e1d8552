//! Chooses a scan's thresholds and its solid phases, as the options ask.

use super::{Segmenter, Shade};
use crate::options::check_count;
use crate::text::{brief, listed};
use crate::{Result, Scan, Volume};
use msgeo_diagnostic::{Diagnostic, option, option_after, text};
use msgeo_volume::measure::volume_fraction;
use msgeo_volume::segment::{Histogram, classify};
use msgeo_volume::{Label, LabelVolume};
use serde_json::{Value, json};

/// The phases of a scan, from the darkest to the brightest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phases {
    /// The levels that separate them. A level that equals one belongs to the darker phase.
    pub thresholds: Vec<f64>,
    /// Each one's volume fraction in the specimen.
    pub fractions: Vec<f64>,
    /// Whether each counts as solid.
    pub is_solid: Vec<bool>,
}

/// How a scan of labels is divided.
pub(super) struct Labels {
    pub(super) count: usize,
    /// Between each two, or, if they are more than there can be phases, after the background.
    pub(super) thresholds: Vec<f64>,
}

impl Phases {
    /// The lowest threshold between solid and pores, and which side of it is solid.
    pub(crate) fn boundary(&self) -> (f64, Shade) {
        let at = self.is_solid.windows(2).position(|pair| pair[0] != pair[1]).unwrap_or(0);
        (self.thresholds[at], if self.is_solid[at] { Shade::Dark } else { Shade::Bright })
    }

    pub(crate) fn add_to(&self, report: &mut Value) {
        report["thresholds"] = json!(self.thresholds);
        report["phase_fractions"] = json!(self.fractions);
        report["solid_phases"] = (1..)
            .zip(&self.is_solid)
            .filter(|it| *it.1)
            .map(|it| it.0)
            .collect::<Vec<u32>>()
            .into();
    }
}

pub(super) fn percentages(shares: &[f64]) -> String {
    listed(shares.iter().map(|share| format!("{:.1}", 100.0 * share))) + " %"
}

impl Segmenter<'_, '_> {
    /// Segments the scan into its phases, and joins the solid ones. If there are more than two,
    /// it also gives each voxel's phase.
    pub(super) fn phases(
        &self,
        scan: &Scan,
        mask: Option<&[u8]>,
        (histogram, labels): (&Histogram, Option<&Labels>),
        spacing: [f64; 3],
    ) -> Result<(Volume, Phases, Option<LabelVolume>)> {
        let options = self.options;
        let is_asked_for = |it: &&Labels| {
            options.phases.is_none_or(|count| count as usize == it.thresholds.len() + 1)
        };
        let of_labels =
            labels.filter(|_| options.given_thresholds().is_empty()).filter(is_asked_for);
        let thresholds =
            of_labels.map_or_else(|| self.thresholds(histogram), |it| Ok(it.thresholds.clone()))?;
        let last = thresholds.len() as u32 + 1;
        check_count("solid", options.solid_phases.iter().copied(), last)?;
        let is_solid = Vec::from_iter((1..=last).map(|phase| match options.solid {
            _ if !options.solid_phases.is_empty() => options.solid_phases.contains(&phase),
            Some(Shade::Dark) => phase < last,
            _ => phase > 1,
        }));
        if !is_solid.contains(&false) {
            let fault =
                Diagnostic::new("invalid_option", "every phase is solid, which leaves no pores")
                    .remedy(text!("give {} fewer", option("solid")));
            return Err(self.fault(fault));
        }
        let labels = classify(scan, mask, &thresholds, spacing).map_err(|it| self.fault(it))?;
        let fractions = (0..last as Label).map(|phase| volume_fraction(&labels, phase)).collect();
        let several = (last > 2).then(|| labels.clone());
        let solid = labels.into_binary(|phase| is_solid[usize::from(phase)]);
        let phases = Phases { thresholds, fractions, is_solid };
        self.log_phases(&phases, of_labels);
        Ok((Volume(solid), phases, several))
    }

    fn log_phases(
        &self,
        Phases { thresholds, fractions, is_solid }: &Phases,
        labels: Option<&Labels>,
    ) {
        let whose = match labels {
            Some(labels) => format!("the {} labels'", labels.count),
            None if self.options.given_thresholds().is_empty() => "Otsu's".into(),
            None => "the given".into(),
        };
        let levels = listed(thresholds.iter().copied().map(brief));
        let solid_phases = || (0..is_solid.len()).filter(|&phase| is_solid[phase]);
        let solid = percentages(&[solid_phases().map(|phase| fractions[phase]).sum()]);
        self.log.status(match is_solid[..] {
            [_, is_bright] => text!(
                "solid is {} {whose} threshold of {levels}: {solid} of the voxels (see {} and {})",
                if is_bright { "bright, above" } else { "dark, up to" },
                option("solid"),
                option("threshold")
            ),
            _ => text!(
                "{whose} thresholds of {levels} separate phases of {}; solid is {}: {solid} \
                 (see {})",
                percentages(fractions),
                listed(solid_phases().map(|phase| (phase + 1).to_string())),
                option("solid")
            ),
        });
    }

    fn thresholds(&self, histogram: &Histogram) -> Result<Vec<f64>> {
        let ([darkest, brightest], given) = (histogram.range(), self.options.given_thresholds());
        if let Some(&threshold) = given.iter().find(|it| !(darkest..brightest).contains(it)) {
            let [threshold, darkest, brightest] = [threshold, darkest, brightest].map(brief);
            let message = format!("a threshold of {threshold} leaves only one phase");
            let remedy = text!(
                "give {} between the scan's levels, {darkest} and {brightest}",
                option_after("a", "threshold")
            );
            return Err(self.fault(Diagnostic::new("invalid_option", message).remedy(remedy)));
        } else if !given.is_empty() {
            return Ok(given);
        }
        let count = self.options.phases.map_or(self.expected_phases.unwrap_or(2), |it| it as usize);
        let found = histogram.thresholds(count);
        if found.len() + 1 < count {
            let message = format!("it has only {} different levels", found.len() + 1);
            let remedy = match self.options.phases {
                Some(_) => text!("lower {} to that number", option("phases")),
                None => "give one value for each".into(),
            };
            return Err(self.fault(Diagnostic::new("invalid_option", message).remedy(remedy)));
        }
        Ok(found)
    }
}
