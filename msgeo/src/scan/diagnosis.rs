//! Words the reasons to doubt a scan's figures, each with the option that remedies it.

use super::Segmenter;
use super::options::MOST_PHASES;
use super::phases::percentages;
use crate::Scan;
use crate::text::brief;
use msgeo_diagnostic::{Diagnostic, Text, option, setting, text};
use msgeo_volume::quality::{Air, Checks, Defect, Segmentation};

/// A spacing of exactly 1 along one axis is doubted if another's differs from it by this factor.
const UNLIKELY_ASPECT: f64 = 4.0;
const SCREEN_DOTS_PER_INCH: [f64; 5] = [72.0, 96.0, 150.0, 300.0, 600.0];

impl Segmenter<'_, '_> {
    /// Warns of what the reader assumed, unless an option settles it.
    pub(super) fn warn_about_file(&mut self, scan: &Scan) {
        let options = self.options;
        let is_settled = |note: &Diagnostic| match note.code() {
            "inverted_levels" | "shown_inverted" | "colour_palette" | "colours_as_phases" => {
                options.names_the_solid()
            }
            "spacing_assumed" | "default_spacing" => options.voxel.is_some(),
            "unknown_unit" => options.unit.is_some(),
            _ => false,
        };
        let notes = scan.diagnostics().iter().cloned().chain(default_spacing(scan));
        notes.filter(|note| !is_settled(note)).for_each(|note| self.warn(note));
    }

    pub(super) fn warn_about_defects(&mut self, is_labelled: bool, segmentation: &Segmentation) {
        let options = self.options;
        let checks = Checks {
            padding: options.mask.is_none() && segmentation.mask.is_none(),
            drift: !options.flatten,
            more_phases: options.phases.is_none() && options.given_thresholds().is_empty(),
            max_phases: MOST_PHASES,
        };
        let find =
            if is_labelled { Segmentation::defects_of_labels } else { Segmentation::defects };
        for defect in find(segmentation, &checks) {
            self.warn(self.describe(defect));
        }
    }

    fn describe(&self, defect: Defect) -> Diagnostic {
        let percent = |fraction: f64| format!("{:.0} %", 100.0 * fraction);
        let (code, message, remedy) = match defect {
            Defect::Padding(level) => (
                "padded_scan",
                format!(
                    "all around the specimen is {}, as a reconstruction's corners are, which \
                     spoils the threshold and the porosity",
                    brief(level.into())
                ),
                give_a_mask(),
            ),
            Defect::Drift(drift) => (
                "brightness_drift",
                format!(
                    "its brightness drifts by {} of its contrast, so no one threshold suits all \
                     of it",
                    percent(drift)
                ),
                text!("give {}", option("flatten")),
            ),
            Defect::Step(step) => (
                "brightness_step",
                format!(
                    "its brightness differs by {} of its contrast from one part to another, so no \
                     one threshold suits all of it",
                    percent(step)
                ),
                text!("measure the parts one at a time with {}", option("crop")),
            ),
            Defect::OnePeak => (
                "single_peak",
                "its levels have only one peak, so the threshold may only be splitting noise"
                    .into(),
                text!(
                    "look at them with {}, and give {} if there are pores",
                    option("plot"),
                    option("threshold")
                ),
            ),
            Defect::Air(Air::Through(gap)) => (
                "through_gap",
                format!(
                    "{} of it is one gap that runs right through, and counts as pores",
                    percent(gap)
                ),
                text!(
                    "if that is a bore, or lies within a holder, leave it out with {}, {} or a \
                     file for {}",
                    option("inset"),
                    option("crop"),
                    option("mask")
                ),
            ),
            Defect::Air(Air::Around(air)) if self.options.mask.is_none() => (
                "surrounding_air",
                format!(
                    "it looks like a specimen in air, and the {} around it counts as pores",
                    percent(air)
                ),
                give_a_mask(),
            ),
            Defect::Air(Air::Around(air)) => (
                "surrounding_air",
                format!("{} of the mask lies around the solid, and counts as pores", percent(air)),
                text!("check {} with {}", option("mask"), option("plot")),
            ),
            Defect::MorePhases(fractions) => (
                "more_phases",
                format!(
                    "it seems to have {} phases, of {}",
                    fractions.len(),
                    percentages(&fractions)
                ),
                text!(
                    "give {}, and the solid ones to {}",
                    setting("phases", fractions.len()),
                    option("solid")
                ),
            ),
            Defect::Noise(noise) => (
                "noisy_scan",
                format!(
                    "it is noisy: noise makes about {} of its surface, and spoils its sizes and \
                     pieces",
                    percent(noise)
                ),
                match self.options.filter {
                    None => text!(
                        "give {}, or {}",
                        setting("filter", "median"),
                        setting("filter", "gaussian")
                    ),
                    Some(_) => text!("repeat {} with {}", option("filter"), option("passes")),
                },
            ),
        };
        Diagnostic::new(code, message).remedy(remedy)
    }
}

fn give_a_mask() -> Text {
    text!("give {}, or for another shape {}", setting("mask", "cylinder"), setting("mask", "auto"))
}

/// A warning if the file's spacing looks like one that a program wrote by default.
fn default_spacing(scan: &Scan) -> Option<Diagnostic> {
    let calibration = scan.calibration()?;
    let [x, _, z] = calibration.spacing;
    let is_of_a_screen = calibration.unit == Some("in")
        && SCREEN_DOTS_PER_INCH.iter().any(|dots| (dots * x - 1.0).abs() < 1e-3);
    let has_a_default_axis = scan.size()[2] > 1
        && (z == 1.0 || (x == 1.0 && z < x))
        && (x / z).max(z / x) > UNLIKELY_ASPECT;
    (is_of_a_screen || has_a_default_axis).then(|| {
        let spacing = calibration.spacing.map(brief).join(" × ");
        let message = format!("its spacing of {spacing} looks like a default, and not a measure");
        Diagnostic::new("default_spacing", message)
            .remedy(text!("give the true one with {}", option("voxel")))
    })
}
