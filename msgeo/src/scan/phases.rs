//! A scan's levels, parted into phases.

use super::{Shade, Work};
use crate::text::brief;
use crate::{Result, Scan};
use msgeo_formats::scan::Histogram;
use msgeo_solid::segment::classify;
use serde_json::{Value, json};

/// The phases of a scan, from the darkest to the brightest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phases {
    /// The levels that part them. Each belongs to the darker one.
    pub thresholds: Vec<f64>,
    /// Each one's share of the specimen.
    pub fractions: Vec<f64>,
    /// Whether each counts as solid.
    pub is_solid: Vec<bool>,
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

/// Like "44.7, 40.1 and 15.2".
pub(super) fn listed(items: impl Iterator<Item = String>) -> String {
    let mut items = Vec::from_iter(items);
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

pub(super) fn percentages(shares: &[f64]) -> String {
    listed(shares.iter().map(|share| format!("{:.1}", 100.0 * share))) + " %"
}

pub(super) fn shares(counts: &[u64]) -> Vec<f64> {
    counts.iter().map(|&count| count as f64 / counts.iter().sum::<u64>() as f64).collect()
}

impl Work<'_, '_> {
    /// With 1 for each solid voxel.
    pub(super) fn phases(
        &self,
        scan: &Scan,
        mask: Option<&[u8]>,
        histogram: &Histogram,
    ) -> Result<(Vec<u8>, Phases)> {
        let (options, thresholds) = (self.options, self.thresholds(histogram)?);
        let last = thresholds.len() as u32 + 1;
        let is_solid = Vec::from_iter((1..=last).map(|phase| match options.solid {
            _ if !options.solid_phases.is_empty() => options.solid_phases.contains(&phase),
            Some(Shade::Dark) => phase < last,
            _ => phase > 1,
        }));
        if !is_solid.contains(&false) {
            return Err(self.fault(
                "every phase is solid, which leaves no pores; give the `solid` option fewer",
            ));
        }
        let (voxels, counts) = classify(scan, mask, &thresholds, &is_solid);
        let (whose, fractions) = (
            if options.given_thresholds().is_empty() { "Otsu's" } else { "the given" },
            shares(&counts),
        );
        let levels = listed(thresholds.iter().copied().map(brief));
        let solid =
            percentages(&[fractions.iter().zip(&is_solid).filter(|it| *it.1).map(|it| it.0).sum()]);
        self.log.status(match is_solid[..] {
            [_, is_bright] => {
                let side = if is_bright { "bright, above" } else { "dark, up to" };
                format!("solid is {side} {whose} threshold of {levels}: {solid} of the voxels (see the `solid` option and the `threshold` option)")
            }
            _ => {
                let chosen = listed((1..).zip(&is_solid).filter(|it| *it.1).map(|it: (u32, _)| it.0.to_string()));
                format!("{whose} thresholds of {levels} part phases of {}; solid is {chosen}: {solid} (see the `solid` option)", percentages(&fractions))
            }
        });
        Ok((voxels, Phases { thresholds, fractions, is_solid }))
    }

    fn thresholds(&self, histogram: &Histogram) -> Result<Vec<f64>> {
        let ([darkest, brightest], given) = (histogram.range(), self.options.given_thresholds());
        if let Some(&threshold) = given.iter().find(|it| !(darkest..brightest).contains(it)) {
            let [threshold, darkest, brightest] = [threshold, darkest, brightest].map(brief);
            return Err(self.fault(format!(
                "a threshold of {threshold} leaves only one phase; give a `threshold` option between the scan's levels, {darkest} and {brightest}"
            )));
        } else if !given.is_empty() {
            return Ok(given);
        }
        let count = self.options.phases.unwrap_or(2) as usize;
        let found = histogram.thresholds(count);
        if found.len() + 1 < count {
            return Err(self.fault(format!(
                "it has only {} different levels; give the `phases` option no more",
                found.len() + 1
            )));
        }
        Ok(found)
    }
}
