//! Takes a scan's levels as labels where they are such, so that none is split or merged by Otsu's method.

use super::options::MOST_PHASES;
use super::phases::{Labels, Phases, percentages};
use super::{Filter, Segmenter};
use crate::{Result, Scan};
use msgeo_diagnostic::{Diagnostic, option, setting, text};
use msgeo_volume::segment::{Histogram, find_labels};

/// Among many labels, one that is not 0 is the background if it has this many times their mean volume.
const BACKGROUND: f64 = 5.0;

impl Segmenter<'_, '_> {
    /// `colours` is how many flat colours the scan was read from, if they were few.
    pub(super) fn labels(
        &mut self,
        scan: &Scan,
        mask: Option<&[u8]>,
        histogram: &Histogram,
        colours: Option<usize>,
    ) -> Result<Option<Labels>> {
        let seen = Vec::from_iter(histogram.bins().filter(|bin| bin[1] > 0.0));
        // A rare label that is far from the others shares their bin, and so changes the range.
        if scan.is_whole() && seen.len() == 2 && [seen[0][0], seen[1][0]] == histogram.range() {
            return Ok(None);
        }
        let of_colours = || {
            let counts = Vec::from_iter(seen.iter().map(|[level, count]| (*level, *count as u64)));
            colours.is_some_and(|count| (3..=count).contains(&seen.len())).then_some(counts)
        };
        let Some(counts) = find_labels(scan, mask).or_else(of_colours) else { return Ok(None) };
        let (count, options) = (counts.len(), self.options);
        if count <= MOST_PHASES {
            let thresholds = counts[..count - 1].iter().map(|it| it.0).collect();
            return Ok(Some(Labels { count, thresholds }));
        }
        let mean = counts[1..].iter().map(|it| it.1 as f64).sum::<f64>() / (count - 1) as f64;
        let is_large = |(_, voxels): &(f64, u64)| *voxels as f64 >= BACKGROUND * mean;
        // Some programs mark boundaries or noise with -1, and others the background.
        let low = counts[..count - 1].iter().take_while(|it| it.0 <= 0.0);
        let background = low.filter(|it| is_large(it)).last().unwrap_or(&counts[0]);
        // One body that runs through the scan may well be larger than the pores.
        let larger = counts.iter().filter(|it| it.1 > background.1).count();
        let is_chosen = options.phases.is_some() || !options.given_thresholds().is_empty();
        let (lowest, before_last) = (counts[0].0, counts[count - 2].0);
        if lowest > 0.0 && !is_large(background) && !is_chosen {
            let message = format!("it holds {count} labels and none is 0, so it has no pores");
            let remedy = text!(
                "if the lowest is the pores, give {}; if the highest is, give {} and {}",
                setting("threshold", lowest),
                setting("threshold", before_last),
                setting("solid", "dark")
            );
            return Err(self.fault(Diagnostic::new("blank_scan", message).remedy(remedy)));
        } else if !is_large(background) && larger > 1 && !is_chosen {
            let message = format!(
                "of its {count} labels, {lowest} is taken as the pores, though it is no larger than a grain"
            );
            let remedy = text!("give {} to confirm that", setting("threshold", lowest));
            self.warn(Diagnostic::new("more_phases", message).remedy(remedy));
        }
        Ok(Some(Labels { count, thresholds: vec![background.0] }))
    }

    /// Whether the scan must not be blurred or flattened as the options ask, since that would mix
    /// its labels into others. A given threshold says that the levels are greys.
    pub(super) fn keeps_labels(&mut self, scan: &Scan, mask: Option<&[u8]>) -> bool {
        let options = self.options;
        let is_mixing = options.flatten || options.filter == Some(Filter::Gaussian);
        let keeps =
            is_mixing && options.given_thresholds().is_empty() && find_labels(scan, mask).is_some();
        if keeps {
            let message = "it holds labels, so it is neither blurred nor flattened";
            let remedy = text!("to smooth it, give {}", setting("filter", "median"));
            self.warn(Diagnostic::new("option_ignored", message).remedy(remedy));
        }
        keeps
    }

    /// Labels of phases do not say which is the pores, so that is an assumption.
    pub(super) fn warn_about_labels(&mut self, labels: Option<&Labels>, phases: &Phases) {
        let options = self.options;
        let is_chosen = options.names_the_solid()
            || self.expected_phases.is_some()
            || options.phases.is_some()
            || !options.given_thresholds().is_empty();
        if let Some(Labels { count, .. }) =
            labels.filter(|it| it.count <= MOST_PHASES && !is_chosen)
        {
            let message = format!(
                "it holds the labels of {count} phases, of {}, and the first is taken as the pores",
                percentages(&phases.fractions)
            );
            let remedy = text!(
                "give {} to confirm that, or the solid ones to {}",
                setting("phases", count),
                option("solid")
            );
            self.warn(Diagnostic::new("more_phases", message).remedy(remedy));
        }
    }
}
