//! The statistics that a model must share with a scan, and the fixed weight of each.
//!
//! The two-point correlation alone cannot tell round voids from a random field, nor open pores from
//! closed ones. So the size distribution, the local shape and the connectivity of both phases count too.

use super::figures::LEAST_CONDUCTIVITY;
use super::tally::{DIRECTIONS, LAGS, Mean, Tally, mean};

/// Statistics of one kind, which share a weight equally.
struct Group {
    weight: f64,
    /// Converts them to units in which 0.02 is a slight difference.
    scale: f64,
}

// The weights and scales are choices, except where one says more. `benches/scan_families.py` and
// `benches/scan_verdicts.py` measure them all together.

/// The solid fraction, after the arcsine transform, which makes its variance independent of its value.
const FRACTION: Group = Group { weight: 1.0, scale: 1.0 };
/// The share of the variance that lies within blocks, and not between them.
const LOCAL_VARIANCE: Group = Group { weight: 0.5, scale: 1.0 };
/// The logarithm of the interface per volume.
const INTERFACE: Group = Group { weight: 1.0, scale: 0.25 };
/// The logarithm of how much more interface the voxels show than the coarser samples do.
const FINE_INTERFACE: Group = Group { weight: 1.0, scale: 0.15 };
/// The two-point correlation, averaged over directions; and each direction's difference from that.
const CORRELATION: Group = Group { weight: 1.5, scale: 1.0 };
const ANISOTROPY: Group = Group { weight: 0.7, scale: 1.0 };
/// The share of each phase that is left by an erosion of each radius.
const EROSION: Group = Group { weight: 1.0, scale: 1.0 };
/// The share of each phase that an opening removes, for the `CORNER_RADII` smallest radii and for the
/// rest. Small openings remove only corners, which tell angular grains from spheres. They were given
/// this much weight because, with one weight for all radii, a small crop of a sandstone tied with
/// overlapping spheres.
const CORNERS: Group = Group { weight: 2.5, scale: 0.8 };
const LARGE_OPENINGS: Group = Group { weight: 0.4, scale: 0.8 };
const CORNER_RADII: usize = 4;
/// The Euler characteristic of each phase, as it is and after each erosion.
const EULER: Group = Group { weight: 1.0, scale: 0.6 };
/// The share of each phase that is in its largest connected component.
const LARGEST_COMPONENT: Group = Group { weight: 1.0, scale: 0.2 };
/// From the inertia tensor of each phase within small balls.
const LOCAL_SHAPE: Group = Group { weight: 1.0, scale: 2.0 };

/// The logarithm of each phase's conductivity along each axis. One phase that is 12 % off along all three
/// then differs by twice a slight amount, so a verdict's tolerance is felt.
const CONDUCTIVITY: Group = Group { weight: 2.0, scale: 0.35 };

/// The lags from this index on are long enough for a gradient to change their correlation. A choice.
const FIRST_LONG_LAG: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Fraction,
    /// One that a gradient changes.
    LongRange,
    Local,
    Conductivity,
}

pub(super) struct Statistic {
    pub(super) value: f64,
    /// Multiplies its squared difference in the mismatch.
    pub(super) weight: f64,
    pub(super) kind: Kind,
}

pub(super) struct Statistics(pub(super) Vec<Statistic>);

pub(super) fn fraction(tally: &Tally) -> f64 {
    mean(tally.solid)
}

/// The probability that two neighbouring samples differ, which is proportional to the interface per volume.
fn interface(tally: &Tally) -> f64 {
    mean(
        tally.differing[..3]
            .iter()
            .fold([0.0; 2], |[sum, count], it| [sum + it[0][0], count + it[0][1]]),
    )
    .max(1e-7)
}

/// The variance of the solid's indicator function.
pub(super) fn variance(tally: &Tally) -> f64 {
    (fraction(tally) * (1.0 - fraction(tally))).max(1e-6)
}

/// About the mean chord length of the minority phase, in samples.
pub(super) fn chord(tally: &Tally) -> f64 {
    2.0 * variance(tally) / interface(tally)
}

/// A density of the Euler characteristic, per patch of interface that is one chord wide. That makes it dimensionless.
pub(super) fn specific_euler(tally: &Tally, scan: &Tally, density: Mean) -> f64 {
    let chord = chord(tally);
    let is_section = scan.differing[2][0][1] == 0.0;
    mean(density) * chord / interface(tally) * if is_section { 0.5 } else { 0.5 * chord }
}

/// A standard deviation, from the means of a quantity and of its square.
fn deviation(first: Mean, second: Mean) -> f64 {
    (mean(second) - mean(first).powi(2)).max(0.0).sqrt()
}

impl Statistics {
    /// `scan` says which lags can be compared.
    pub(super) fn of(tally: &Tally, scan: &Tally) -> Self {
        use Kind::{Fraction, Local, LongRange};
        let mut all = Self(Vec::new());
        let within_blocks = mean(tally.variance).max(1e-6);
        all.add(FRACTION, [((2.0 * fraction(tally) - 1.0).asin(), Fraction)]);
        all.add(LOCAL_VARIANCE, [(within_blocks / variance(tally), LongRange)]);
        all.add(INTERFACE, [(interface(tally).ln(), Local)]);
        all.add(FINE_INTERFACE, [(mean(tally.fine_interface).max(1.0).ln(), Local)]);

        let (mut means, mut departures) = (Vec::new(), Vec::new());
        // The axes are averaged apart from the diagonals, whose lags are longer.
        for directions in [0..3, 3..DIRECTIONS.len()] {
            for lag in 0..LAGS.len() {
                let seen =
                    directions.clone().filter(|&direction| scan.differing[direction][lag][1] > 0.0);
                let each = Vec::from_iter(
                    seen.map(|it| mean(tally.differing[it][lag]) / (2.0 * within_blocks)),
                );
                let middle = each.iter().sum::<f64>() / each.len() as f64;
                let kind = if lag < FIRST_LONG_LAG { Local } else { LongRange };
                means.extend((!each.is_empty()).then_some((middle, kind)));
                departures.extend(each.iter().map(|own| (own - middle, kind)));
            }
        }
        all.add(CORRELATION, means);
        all.add(ANISOTROPY, departures);

        let phases = || tally.phases.iter();
        // A square root gives weight to small shares: the few largest pores, and the corners.
        // The small offsets keep its slope finite at zero.
        let left = |share: Mean| ((mean(share) + 1e-4).sqrt(), Local);
        all.add(EROSION, phases().flat_map(|it| it.eroded).map(left));
        let removed = |opened: &Mean| ((1.002 - mean(*opened)).sqrt(), Local);
        all.add(CORNERS, phases().flat_map(|it| &it.opened[..CORNER_RADII]).map(removed));
        all.add(LARGE_OPENINGS, phases().flat_map(|it| &it.opened[CORNER_RADII..]).map(removed));
        // asinh is linear near zero, and keeps a large value from outweighing everything else.
        let compressed = |it: Mean| ((specific_euler(tally, scan, it) * 2.0).asinh() / 2.0, Local);
        all.add(EULER, phases().flat_map(|it| it.euler).map(compressed));
        all.add(LARGEST_COMPONENT, phases().map(|it| (mean(it.largest_component), Local)));
        let shape = |[fill, fill_squared, anisotropy, anisotropy_squared, rod]: [Mean; 5]| {
            [
                (deviation(fill, fill_squared), LongRange),
                (mean(anisotropy), Local),
                (deviation(anisotropy, anisotropy_squared), Local),
                (mean(rod), Local),
            ]
        };
        all.add(LOCAL_SHAPE, phases().flat_map(|it| it.shape).flat_map(shape));
        let logarithm = |it: Mean| ((mean(it) + LEAST_CONDUCTIVITY).ln(), Kind::Conductivity);
        all.add(CONDUCTIVITY, phases().flat_map(|it| it.conductivity).map(logarithm));
        all
    }

    fn add(&mut self, group: Group, values: impl IntoIterator<Item = (f64, Kind)>) {
        let values = Vec::from_iter(values);
        let weight = group.weight / values.len() as f64;
        let statistic = |(value, kind)| Statistic { value: value * group.scale, weight, kind };
        self.0.extend(values.into_iter().map(statistic));
    }
}
