//! Reasons to doubt a scan's figures, each with the option that mends it.

use super::options::MOST_PHASES;
use super::phases::{percentages, shares};
use super::{Phases, ScanOptions, Work};
use crate::monitor::Log;
use crate::text::brief;
use crate::{Scan, Volume};
use msgeo_formats::scan::Histogram;
use msgeo_solid::segment::{Air, Padding, Probes, Trend, air, classify, false_surface};
use std::path::Path;

/// As shares of the surface, and of the contrast between the phases.
const MOST_FALSE_SURFACE: f64 = 0.05;
const MOST_DRIFT: f64 = 0.2;
const MOST_STEP: f64 = 0.35;
/// One slice also grazes real grains and pores, which leaves lone pixels.
const MOST_FALSE_OUTLINE: f64 = 0.15;
/// A drift that leaves less than these shares of the levels' scatter is certain, and likely.
const UNEXPLAINED: [f64; 2] = [0.4, 0.8];
/// Slices exactly 1 apart are doubted if pixels differ from that by this factor.
const UNLIKELY_ASPECT: f64 = 4.0;
const SCREEN_DOTS_AN_INCH: [f64; 5] = [72.0, 96.0, 150.0, 300.0, 600.0];
/// So few different levels are labels, however fine their grains.
const LABELS: std::ops::RangeInclusive<usize> = 3..=4;

const MASK_IT: &str =
    "give the `mask` option at cylinder, or for another shape the `mask` option at auto";

/// What its reader assumed, and whether its spacing is likely a default.
pub(super) fn of_file(scan: &Scan, name: &Path, options: &ScanOptions, log: &mut Log) {
    let answered = [
        ("solid", options.names_the_solid()),
        ("voxel", options.voxel.is_some()),
        ("unit", options.unit.is_some()),
    ];
    let is_answered = |note: &str| {
        !note.contains("pages")
            && answered
                .iter()
                .any(|(key, is_given)| *is_given && note.contains(&format!("`{key}` option")))
    };
    let own = scan.calibration().filter(|own| {
        let [x, _, z] = own.spacing;
        let is_of_a_screen = own.unit == Some("in")
            && SCREEN_DOTS_AN_INCH.iter().any(|dots| (dots * x - 1.0).abs() < 1e-3);
        is_of_a_screen
            || (scan.size()[2] > 1
                && (z == 1.0 || x == 1.0)
                && (x / z).max(z / x) > UNLIKELY_ASPECT
                && (z == 1.0 || z < x))
    });
    let doubt = own.map(|own| format!("its spacing of {} looks like a default, and not a measure; give the true one with the `voxel` option", own.spacing.map(brief).join(" × ")));
    for note in scan.notes().iter().chain(&doubt).filter(|note| !is_answered(note)) {
        log.warn(format!("{}: {note}", name.display()));
    }
}

/// The difference between the mean levels on the two sides of Otsu's threshold.
pub(super) fn contrast(histogram: &Histogram) -> f64 {
    let threshold = histogram.thresholds(2)[0];
    let mean = |is_bright: bool| {
        let own = histogram.bins().filter(|bin| (bin[0] > threshold) == is_bright);
        own.clone().map(|[level, count]| level * count).sum::<f64>()
            / own.map(|bin| bin[1]).sum::<f64>()
    };
    mean(true) - mean(false)
}

impl Work<'_, '_> {
    pub(super) fn diagnose(
        &mut self,
        scan: &Scan,
        mask: Option<&[u8]>,
        histogram: &Histogram,
        (solid, phases): (&Volume, &Phases),
    ) {
        let probes = Probes::new(scan, mask);
        let (contrast, distinct) =
            (contrast(histogram), histogram.bins().filter(|bin| bin[1] > 0.0).count());
        let (trend, is_padded) = (Trend::new(&probes, contrast), self.padding(scan, mask));
        let drift = |unexplained: f64| {
            let drifts = trend.drift > MOST_DRIFT * contrast
                && trend.unexplained < unexplained
                && distinct > *LABELS.end();
            let share = 100.0 * trend.drift / contrast;
            (drifts && !self.options.flatten).then(|| format!("its brightness drifts by {share:.0} % of its contrast, so no one threshold suits all of it; give the `flatten` option"))
        };
        let count = if LABELS.contains(&distinct) {
            distinct
        } else {
            probes.phases().min(distinct).min(MOST_PHASES)
        };
        let is_unasked =
            self.options.phases.is_none() && self.options.given_thresholds().is_empty();
        let finer =
            (count > 2 && is_unasked).then(|| Finer::new(scan, mask, histogram.thresholds(count)));
        let step = || {
            let share = probes.step();
            (share > MOST_STEP && distinct > *LABELS.end()).then(|| format!(
                "its brightness differs by {:.0} % of its contrast from one part to another, so no one \
                 threshold suits all of it; measure the parts one at a time with the `crop` option",
                100.0 * share
            ))
        };
        let is_one_peak =
            count == 1 && distinct > *LABELS.end() && phases.fractions.iter().all(|it| *it > 0.3);
        let one_peak = is_one_peak.then(|| {
            "its levels have only one peak, so the threshold may only be parting noise; look at them \
             with the `plot` option, and give the `threshold` option if there are pores".to_owned()
        });
        // Each of these can pass for those after it, and the first few for noise.
        let unfit = is_padded.or_else(|| drift(UNEXPLAINED[0])).or_else(step).or(one_peak);
        let is_unfit = unfit.is_some();
        let of_levels = (unfit.or_else(|| self.air(mask, solid)))
            .or_else(|| finer.as_ref().map(Finer::warning))
            .or_else(|| drift(UNEXPLAINED[1]).filter(|_| count <= 2));
        // A threshold that runs through a third phase leaves specks, however clean the scan.
        let (solid, thresholds) =
            finer.as_ref().map_or((solid, &phases.thresholds), |it| (&it.solid, &it.thresholds));
        let noise = false_surface(solid, mask, (!is_unfit).then_some(&probes), thresholds);
        let noise = (noise > if scan.size().contains(&1) { MOST_FALSE_OUTLINE } else { MOST_FALSE_SURFACE }).then(|| {
            let remedy = match self.options.filter {
                None => "give the `filter` option at median, or the `filter` option at gaussian",
                Some(_) => "repeat the `filter` option with the `passes` option",
            };
            format!("it is noisy: noise makes about {:.0} % of its surface, and spoils its sizes and pieces; {remedy}", 100.0 * noise)
        });
        of_levels
            .into_iter()
            .chain(noise)
            .for_each(|doubt| self.log.warn(format!("{}: {doubt}", self.name.display())));
    }

    fn padding(&self, scan: &Scan, mask: Option<&[u8]>) -> Option<String> {
        let level = brief(
            (self.options.mask.is_none() && mask.is_none())
                .then(|| Padding::of(scan))??
                .level
                .into(),
        );
        Some(format!(
            "all around the specimen is {level}, as a reconstruction's corners are, which spoils the threshold and the porosity; {MASK_IT}"
        ))
    }

    fn air(&self, mask: Option<&[u8]>, solid: &Volume) -> Option<String> {
        let share = match air(solid, mask)? {
            Air::Around(share) => 100.0 * share,
            Air::Through(share) => {
                return Some(format!(
                    "{:.0} % of it is one gap that runs right through, and counts as pores; if that is a \
                     bore, or lies within a holder, leave it out with the `inset` option, the `crop` \
                     option or a file for the `mask` option",
                    100.0 * share
                ));
            }
        };
        Some(match self.options.mask {
            None => format!(
                "it looks like a specimen in air, and the {share:.0} % around it counts as pores; {MASK_IT}"
            ),
            Some(_) => format!(
                "{share:.0} % of the mask lies around the solid, and counts as pores; check the `mask` option with the `plot` option"
            ),
        })
    }
}

/// A scan in more phases than were asked for, of which all but the darkest are solid.
struct Finer {
    thresholds: Vec<f64>,
    solid: Volume,
    fractions: Vec<f64>,
}

impl Finer {
    fn new(scan: &Scan, mask: Option<&[u8]>, thresholds: Vec<f64>) -> Self {
        let is_solid = Vec::from_iter((0..=thresholds.len()).map(|phase| phase > 0));
        let (voxels, counts) = classify(scan, mask, &thresholds, &is_solid);
        let solid = Volume::new(scan.size(), [1.0; 3], voxels).expect("it is the scan's size");
        Self { thresholds, solid, fractions: shares(&counts) }
    }

    fn warning(&self) -> String {
        let (count, fractions) = (self.fractions.len(), percentages(&self.fractions));
        format!(
            "it seems to have {count} phases, of {fractions}; give the `phases` option at {count}, \
             and the solid ones to the `solid` option"
        )
    }
}
