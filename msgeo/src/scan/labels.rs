//! Takes a scan's levels as labels where they are such, so that none is split or merged by Otsu's method.

use super::Segmenter;
use super::options::MOST_PHASES;
use super::phases::{Labels, Phases, percentages};
use crate::text::brief;
use crate::{Result, Scan};
use msgeo_diagnostic::{Diagnostic, option, setting, text};
use msgeo_volume::segment::{Histogram, find_labels};

/// Among many labels, one that is not 0 is the background if it has this many times their mean volume.
const BACKGROUND: f64 = 5.0;

impl Segmenter<'_, '_> {
    /// `colours` is how many flat colours the scan was read from, if they were few.
    pub(super) fn labels(
        &self,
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
        let (lowest, voxels) = counts[0];
        let mean = counts[1..].iter().map(|it| it.1 as f64).sum::<f64>() / (count - 1) as f64;
        let is_chosen = options.phases.is_some() || !options.given_thresholds().is_empty();
        if lowest > 0.0 && (voxels as f64) < BACKGROUND * mean && !is_chosen {
            let message = format!("it holds {count} labels and none is 0, so it has no pores");
            let remedy = text!(
                "if the lowest are pores, give the last of them, as in {}",
                setting("threshold", brief(lowest))
            );
            return Err(self.fault(Diagnostic::new("blank_scan", message).remedy(remedy)));
        }
        // Some programs mark boundaries or noise with -1.
        let background = counts.iter().map(|it| it.0).take_while(|level| *level <= 0.0).last();
        Ok(Some(Labels {
            count,
            thresholds: vec![background.unwrap_or(lowest).min(counts[count - 2].0)],
        }))
    }

    /// Labels of phases do not say which is the pores, so that is an assumption.
    pub(super) fn warn_about_labels(&mut self, labels: Option<&Labels>, phases: &Phases) {
        let options = self.options;
        let is_chosen = options.names_the_solid()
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
