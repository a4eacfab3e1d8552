//! A slow drift in brightness, as from beam hardening or an uneven lamp: a quadratic for each
//! phase.

use glam::DVec3;
use nalgebra::{SMatrix, SVector};

use super::probes::{Probe, Probes, otsu_thresholds, place};
use crate::GreyVolume;
use crate::numeric::quantile;

const TERMS: usize = 10;
const MAX_PROBES: usize = 6000;
const ROUNDS: usize = 6;
/// Ridge regularisation pulls the rarer phase's drift towards the commoner's, with the weight of
/// this fraction of the probes.
const RIDGE: f64 = 0.002;

type Terms = SVector<f64, TERMS>;

fn terms(DVec3 { x, y, z }: DVec3) -> Terms {
    [1.0, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z].into()
}

/// The fitted drift in brightness.
#[derive(Clone, Copy, Default)]
pub struct Trend {
    /// The commoner phase's level, and the other's difference from it.
    level: Terms,
    contrast: Terms,
    /// The means of those two.
    means: [f64; 2],
    /// The range of the commoner phase's level across the scan.
    pub drift: f64,
    /// The residual scatter of the levels within the phases, as a fraction of that without the
    /// trend.
    pub unexplained: f64,
}

impl Trend {
    /// `contrast` is about the difference between the phases.
    pub fn new(probes: &Probes, contrast: f64) -> Self {
        let probes = Vec::from_iter(probes.flat.iter().copied().take(MAX_PROBES));
        let scatter = |trend: &Self, classes: &[bool]| {
            let each = probes.iter().zip(classes).map(|(it, &is_rare)| {
                it.mean
                    - (trend.level + trend.contrast * f64::from(u8::from(is_rare)))
                        .dot(&terms(it.place))
            });
            each.map(|gap| gap * gap).sum::<f64>().sqrt()
        };
        let [even, first] =
            [Self::default(), Self::fit(&probes, &vec![false; probes.len()], TERMS)];
        let classes = even.classes(&probes, contrast);
        let before = scatter(&Self::fit(&probes, &classes, 1), &classes);
        // A strong drift hides the phases until it is taken off, but a graded porosity only looks
        // like one.
        let [plain, levelled] = [even, first].map(|mut trend| {
            let mut classes = Vec::new();
            for _ in 0..ROUNDS {
                classes = trend.classes(&probes, contrast);
                trend = Self::fit(&probes, &classes, TERMS);
            }
            Self { unexplained: scatter(&trend, &classes) / before.max(1e-6 * contrast), ..trend }
        });
        if levelled.unexplained < 0.7 * plain.unexplained && before > 1e-3 * contrast {
            levelled
        } else {
            plain
        }
    }

    /// Whether each probe is of the rarer phase. Thin pores may have none.
    fn classes(&self, probes: &[Probe], contrast: f64) -> Vec<bool> {
        let levels = Vec::from_iter(probes.iter().map(|it| self.corrected(it.place, it.mean)));
        let threshold = otsu_thresholds(levels.iter().copied(), 2).pop().unwrap_or(f64::INFINITY);
        let middle = |is_bright| {
            quantile(levels.iter().copied().filter(|it| (*it > threshold) == is_bright), 0.5)
        };
        let (has_two, is_bright_common) = (
            middle(true) - middle(false) > 0.3 * contrast,
            quantile(levels.iter().copied(), 0.5) > threshold,
        );
        levels.iter().map(|level| has_two && (*level > threshold) != is_bright_common).collect()
    }

    /// Fits the first `count` terms by least squares.
    fn fit(probes: &[Probe], classes: &[bool], count: usize) -> Self {
        let ridge = |at: usize| 1e-9 + if at > TERMS { RIDGE * probes.len() as f64 } else { 0.0 };
        let (mut normal, mut right) = (
            SMatrix::<f64, { 2 * TERMS }, { 2 * TERMS }>::from_diagonal(&SVector::from_fn(
                |at, _| ridge(at),
            )),
            SVector::zeros(),
        );
        for (probe, &is_rare) in probes.iter().zip(classes) {
            let own = terms(probe.place);
            let row = SVector::<f64, { 2 * TERMS }>::from_fn(|at, _| {
                if at % TERMS < count && (at < TERMS || is_rare) { own[at % TERMS] } else { 0.0 }
            });
            normal.ger(1.0, &row, &row, 1.0);
            right += row * probe.mean;
        }
        let solution = normal.cholesky().map_or(SVector::zeros(), |it| it.solve(&right));
        let [level, contrast] =
            [0, TERMS].map(|first| Terms::from_fn(|at, _| solution[first + at]));
        let common = |of: Terms| {
            probes.iter().zip(classes).filter(|it| !it.1).map(move |it| of.dot(&terms(it.0.place)))
        };
        let drift = quantile(common(level), 0.99) - quantile(common(level), 0.01);
        Self {
            level,
            contrast,
            means: [level, contrast].map(|of| quantile(common(of), 0.5)),
            drift,
            unexplained: 1.0,
        }
    }

    fn corrected(&self, place: DVec3, level: f64) -> f64 {
        let (terms, [mean, contrast]) = (terms(place), self.means);
        let gain = if contrast.abs() > 0.0 {
            (self.contrast.dot(&terms) / contrast).clamp(0.3, 3.0)
        } else {
            1.0
        };
        mean + (level - self.level.dot(&terms)) / gain
    }

    /// A slice without the drift.
    pub fn flattened(&self, scan: &dyn GreyVolume, mask: Option<&[u8]>, z: usize) -> Vec<f32> {
        let (size, mut levels) = (scan.size(), scan.slice(z, mask));
        for (y, row) in levels.chunks_mut(size[0]).enumerate() {
            row.iter_mut().enumerate().for_each(|(x, level)| {
                *level = self.corrected(place([x, y, z], size), (*level).into()) as f32
            });
        }
        levels
    }
}
