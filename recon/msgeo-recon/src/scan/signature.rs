//! The statistics that a model must share with a scan, and how much each counts.
//!
//! Correlation alone cannot tell round voids from a blobby random field, nor open pores from closed
//! ones. So the sizes, the local shape and the connection of both phases count too.

use super::Curves;
use super::layout::Layout;
use super::tally::{DIRECTIONS, ERODED, LAGS, Mean, RADII, Tally, mean};

/// A statistic that scatters by this much between samples of one material counts for half.
const TRUSTED: f64 = 0.013;
/// So many of the balls are smaller than a typical feature, and miss only its corners.
const CORNERS: usize = 4;
/// Lags from this one on see a gradient.
const LONG_LAG: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Fraction,
    /// One that a gradient changes.
    Broad,
    Local,
}

struct Statistic {
    /// In units in which 0.02 is a slight difference.
    value: f64,
    /// Its share of the mismatch.
    weight: f64,
    kind: Kind,
}

pub(super) struct Signature(Vec<Statistic>);

pub(super) fn fraction(tally: &Tally) -> f64 {
    mean(tally.solid)
}

/// The chance that neighbouring samples differ.
fn boundary(tally: &Tally) -> f64 {
    mean(
        tally.differing[..3]
            .iter()
            .fold([0.0; 2], |[sum, count], it| [sum + it[0][0], count + it[0][1]]),
    )
    .max(1e-7)
}

fn variance(tally: &Tally) -> f64 {
    (fraction(tally) * (1.0 - fraction(tally))).max(1e-6)
}

/// About the mean chord of the rarer phase, in samples.
pub(super) fn chord(tally: &Tally) -> f64 {
    2.0 * variance(tally) / boundary(tally)
}

fn deviation([first, second]: [Mean; 2]) -> f64 {
    (mean(second) - mean(first).powi(2)).max(0.0).sqrt()
}

impl Signature {
    /// `scan` says which lags there are.
    pub(super) fn of(tally: &Tally, scan: &Tally) -> Self {
        use Kind::{Broad, Fraction, Local};
        let mut all = Vec::new();
        let mut group = |weight: f64, scale: f64, values: Vec<(f64, Kind)>| {
            let weight = weight / values.len() as f64;
            all.extend(values.into_iter().map(|(value, kind)| Statistic {
                value: value * scale,
                weight,
                kind,
            }));
        };
        let within = mean(tally.variance).max(1e-6);
        group(1.0, 1.0, vec![((2.0 * fraction(tally) - 1.0).asin(), Fraction)]);
        group(0.5, 1.0, vec![(within / variance(tally), Broad)]);
        group(1.0, 0.25, vec![(boundary(tally).ln(), Local)]);
        group(1.0, 0.15, vec![(mean(tally.finer).max(1.0).ln(), Local)]);

        // The departures from the mean over directions are the orientation.
        let (mut means, mut departures) = (Vec::new(), Vec::new());
        for directions in [0..3, 3..DIRECTIONS.len()] {
            for lag in 0..LAGS.len() {
                let seen =
                    directions.clone().filter(|&direction| scan.differing[direction][lag][1] > 0.0);
                let each = Vec::from_iter(
                    seen.map(|direction| mean(tally.differing[direction][lag]) / (2.0 * within)),
                );
                let (middle, kind) = (
                    each.iter().sum::<f64>() / each.len() as f64,
                    if lag < LONG_LAG { Local } else { Broad },
                );
                means.extend((!each.is_empty()).then_some((middle, kind)));
                departures.extend(each.iter().map(|own| (own - middle, kind)));
            }
        }
        group(1.5, 1.0, means);
        group(0.7, 1.0, departures);

        let phases = || tally.phases.iter();
        // Roots give weight to the few large pores that a picture is known by.
        group(
            1.0,
            1.0,
            phases().flat_map(|it| it.deeper).map(|it| ((mean(it) + 1e-4).sqrt(), Local)).collect(),
        );
        // Likewise to the little that balls miss: corners, which part angular grains from spheres.
        let missed = |covered: &Mean| ((1.002 - mean(*covered)).sqrt(), Local);
        group(2.5, 0.8, phases().flat_map(|it| &it.covered[..CORNERS]).map(missed).collect());
        group(0.4, 0.8, phases().flat_map(|it| &it.covered[CORNERS..]).map(missed).collect());
        let tamed = |density: Mean| ((euler(tally, scan, density) * 2.0).asinh() / 2.0, Local);
        group(1.0, 0.6, phases().flat_map(|it| it.euler).map(tamed).collect());
        group(1.0, 0.2, phases().map(|it| (mean(it.joined), Local)).collect());
        let shape = |[a, b, c, d, rod]: [Mean; 5]| {
            [
                (deviation([a, b]), Broad),
                (mean(c), Local),
                (deviation([c, d]), Local),
                (mean(rod), Local),
            ]
        };
        group(1.0, 2.0, phases().flat_map(|it| it.shape).flat_map(shape).collect());
        Self(all)
    }
}

/// For each piece of boundary that is a chord wide, which leaves it free of scale.
fn euler(tally: &Tally, scan: &Tally, density: Mean) -> f64 {
    let chord = chord(tally);
    let is_flat = scan.differing[2][0][1] == 0.0;
    mean(density) * chord / boundary(tally) * if is_flat { 0.5 } else { 0.5 * chord }
}

/// How much each statistic is to be trusted, from 0 to 1.
#[derive(Clone, Default)]
pub(super) struct Trust {
    shares: Vec<f64>,
    /// Whether the scan is graded and the models are not.
    pub(super) ignores_gradient: bool,
    /// For models in the scan's own box, whose fraction there is what users see.
    pub(super) insists_on_fraction: bool,
}

impl Trust {
    /// From how the statistics scatter between the blocks of some models, for a scan of so many blocks.
    pub(super) fn learn(&mut self, models: &[&[Tally]], scan: &Tally, blocks: f64) {
        let mut variances = vec![0.0; Signature::of(scan, scan).0.len()];
        for tallies in models {
            let (total, count) = (Tally::total(tallies), tallies.len() as f64);
            let whole = Signature::of(&total, scan);
            // The jackknife.
            for block in *tallies {
                let rest = Signature::of(&total.clone().plus(block.clone(), -1.0), scan);
                for (variance, (a, b)) in variances.iter_mut().zip(rest.0.iter().zip(&whole.0)) {
                    *variance +=
                        (a.value - b.value).powi(2) * (count - 1.0) / blocks / models.len() as f64;
                }
            }
        }
        self.shares = variances
            .into_iter()
            .map(|variance| 1.0 / (1.0 + variance / (TRUSTED * TRUSTED)))
            .collect();
    }

    /// The root of the sum of their squares is the mismatch.
    pub(super) fn residuals(&self, a: &Signature, b: &Signature) -> Vec<f64> {
        let residual = |(at, (a, b)): (usize, (&Statistic, &Statistic))| {
            let trust = match a.kind {
                Kind::Fraction if self.insists_on_fraction => 1.0,
                Kind::Broad if self.ignores_gradient => 0.0,
                _ => self.shares.get(at).copied().unwrap_or(1.0),
            };
            (a.value - b.value) * (a.weight * trust).sqrt()
        };
        a.0.iter().zip(&b.0).enumerate().map(residual).collect()
    }

    pub(super) fn mismatch(&self, a: &Signature, b: &Signature) -> f64 {
        self.residuals(a, b).iter().map(|residual| residual * residual).sum::<f64>().sqrt()
    }
}

pub(super) fn curves(scan: &Tally, model: Option<&Tally>, layout: &Layout) -> Vec<Curves> {
    let both = |title: String, length: f64, curve: &dyn Fn(&Tally) -> Vec<[f64; 2]>| {
        let scaled =
            |of: &Tally| curve(of).into_iter().map(|[samples, y]| [samples * length, y]).collect();
        Curves { title, scan: scaled(scan), model: model.map_or_else(Vec::new, scaled) }
    };
    let axes = (0..3).filter(|&axis| layout.block[axis] > 1);
    let step =
        axes.clone().map(|axis| layout.step(axis)).sum::<f64>() / axes.clone().count() as f64;
    let from_one = |points: &mut dyn Iterator<Item = [f64; 2]>| {
        [[0.0, 1.0]].into_iter().chain(points).collect()
    };
    let correlations = axes.map(|axis| {
        both(format!("Correlation along {}", ["x", "y", "z"][axis]), layout.step(axis), &|of| {
            let seen = LAGS.into_iter().zip(of.differing[axis]).filter(|it| it.1[1] > 0.0);
            from_one(
                &mut seen.map(|(lag, own)| [lag as f64, 1.0 - mean(own) / (2.0 * variance(of))]),
            )
        })
    });
    let depths = [("pores", 0), ("solid", 1)].map(|(name, phase)| {
        both(format!("Share of {name} deeper than"), step, &|of| {
            from_one(
                &mut RADII
                    .into_iter()
                    .zip(of.phases[phase].deeper)
                    .map(|(radius, own)| [radius, mean(own)]),
            )
        })
    });
    let connection = both("Pores less loops, deeper than".into(), step, &|of| {
        let radii = [0.0].into_iter().chain(RADII).take(ERODED + 1);
        radii.zip(of.phases[0].euler).map(|(radius, own)| [radius, euler(of, scan, own)]).collect()
    });
    correlations.chain(depths).chain([connection]).collect()
}
