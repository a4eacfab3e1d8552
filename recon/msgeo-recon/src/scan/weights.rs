//! Lowers the weight of each statistic that would vary much between samples of the scan's size.

use super::statistics::{Kind, Statistic, Statistics};
use super::tally::Tally;

/// A statistic with this standard error keeps half of its weight. A choice, a little under a slight
/// difference (0.02): a lower value ignores more of what is chance in a small scan, and more of what is real.
const HALVING_ERROR: f64 = 0.013;

#[derive(Clone, Default)]
pub(super) struct Weights {
    /// For each statistic, from 0 to 1. All count fully until these are learnt.
    reliability: Vec<f64>,
    /// Leaves out the long-range statistics, while the scan is graded and the models are not.
    pub(super) ignores_gradient: bool,
    /// Gives the fraction its full weight. That suits a model in the scan's own box, since users measure it there.
    pub(super) trusts_fraction: bool,
    /// Takes in the conductivities, which must then have been solved for.
    pub(super) counts_conductivity: bool,
}

impl Weights {
    /// Estimates each statistic's variance in a scan of `scan_blocks` blocks, by the jackknife over
    /// the blocks of each of some models.
    pub(super) fn learn(&mut self, models: &[&[Tally]], scan: &Tally, scan_blocks: f64) {
        let mut variances = vec![0.0; Statistics::of(scan, scan).0.len()];
        for blocks in models {
            let (total, count) = (Tally::total(blocks), blocks.len() as f64);
            let whole = Statistics::of(&total, scan);
            for block in *blocks {
                let rest = Statistics::of(&total.clone().plus(block.clone(), -1.0), scan);
                for (variance, (a, b)) in variances.iter_mut().zip(rest.0.iter().zip(&whole.0)) {
                    *variance += (a.value - b.value).powi(2) * (count - 1.0)
                        / scan_blocks
                        / models.len() as f64;
                }
            }
        }
        let reliability = |variance: f64| 1.0 / (1.0 + variance / (HALVING_ERROR * HALVING_ERROR));
        self.reliability = variances.into_iter().map(reliability).collect();
    }

    /// The weighted differences between two sets of statistics.
    pub(super) fn residuals(&self, a: &Statistics, b: &Statistics) -> Vec<f64> {
        let residual = |(at, (a, b)): (usize, (&Statistic, &Statistic))| {
            let reliability = match a.kind {
                Kind::Fraction if self.trusts_fraction => 1.0,
                Kind::Conductivity if !self.counts_conductivity => 0.0,
                Kind::LongRange if self.ignores_gradient => 0.0,
                _ => self.reliability.get(at).copied().unwrap_or(1.0),
            };
            (a.value - b.value) * (a.weight * reliability).sqrt()
        };
        a.0.iter().zip(&b.0).enumerate().map(residual).collect()
    }

    /// The Euclidean norm of the residuals.
    pub(super) fn mismatch(&self, a: &Statistics, b: &Statistics) -> f64 {
        self.residuals(a, b).iter().map(|residual| residual * residual).sum::<f64>().sqrt()
    }
}
