//! The distribution of particles' radii.

use crate::check::*;
use crate::description::{self, Distribution, Number, Radius};
use crate::error::{Result, unhandled};
use crate::formula::{Domain, Formula};
use msgeo_graph::Sym;
use sdf_core::Real;
use sdf_core::random::normal_quantile;

/// Normal distributions are truncated at three standard deviations, since a particle must fit its
/// grid. This is the probability in each tail.
const TAIL: f64 = 0.001_349_9;

#[derive(Clone)]
pub(super) enum Size {
    Fixed(Formula),
    Uniform(Formula, Formula),
    Normal(Formula, Formula),
    LogNormal(Formula, Formula),
    /// Radii, and their probabilities.
    Table(Vec<Sym>, Vec<Sym>),
}

fn length(entry: &At<description::Formula>) -> Result<Formula> {
    let formula = entry.formula()?;
    formula.uniform().map_or(Ok(()), |_| entry.not_negative().map(drop)).map(|()| formula)
}

/// Scales `count` weights to sum to 1.
pub(super) fn shares(entry: &At<Vec<Number>>, count: usize) -> Result<Vec<Sym>> {
    let weights = entry.several(At::not_negative)?;
    let total = weights.iter().fold(Sym::from(0.0), |sum, &weight| sum + weight);
    if weights.len() != count || !total.gt(0.0).now() {
        return Err(entry.fault(
            "these weights do not match their list",
            format!("give {count}, not all zero"),
        ));
    }
    Ok(weights.into_iter().map(|weight| weight / total).collect())
}

/// Samples a discrete distribution: the index of the interval in which a number from 0 to 1 falls.
pub(super) fn pick(shares: &[Sym], draw: Sym) -> Sym {
    let zero = Sym::from(0.0);
    let passed = |(index, edge): (Sym, Sym), &share: &Sym| {
        (index + Sym::indicator(!draw.lt(edge + share)), edge + share)
    };
    shares[..shares.len() - 1].iter().fold((zero, zero), passed).0
}

impl Size {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn new(radius: &At<Radius>) -> Result<Self> {
        let distribution = match radius.value {
            Radius::Random(distribution) => distribution,
            Radius::Fixed(fixed) => {
                let (fixed, formula) = (radius.with(fixed), radius.with(fixed).formula()?);
                formula.uniform().map(|_| fixed.positive()).transpose()?;
                return Ok(Self::Fixed(formula));
            }
            other => unhandled(other),
        };
        Ok(match distribution {
            Distribution::Uniform(it) => {
                let table = radius.with(it);
                let (least, most) = (length(&table.min())?, length(&table.max())?);
                if let Some((least, most)) = least.uniform().zip(most.uniform()) {
                    table.max().check(most, least, crate::limits::MAGNITUDE)?;
                }
                Self::Uniform(least, most)
            }
            Distribution::Normal(it) => Self::Normal(
                length(&radius.with(it).mean())?,
                length(&radius.with(it).deviation())?,
            ),
            Distribution::LogNormal(it) => Self::LogNormal(
                length(&radius.with(it).median())?,
                length(&radius.with(it).sigma())?,
            ),
            Distribution::Table(it) => {
                let radii = radius.with(it).radii().several(At::positive)?;
                let shares = shares(&radius.with(it).weights(), radii.len())?;
                Self::Table(radii, shares)
            }
            other => unhandled(other),
        })
    }

    /// The quantile function: the radius below which a fraction `share` of the particles lie.
    /// `value` evaluates a formula.
    pub(super) fn radius(&self, share: Sym, value: impl Fn(&Formula) -> Sym) -> Sym {
        let deviations = || normal_quantile(share * (1.0 - 2.0 * TAIL) + TAIL).clamp(-3.0, 3.0);
        match self {
            Self::Fixed(radius) => value(radius),
            Self::Uniform(least, most) => value(least).mix(value(most), share),
            Self::Normal(mean, deviation) => value(mean) + value(deviation) * deviations(),
            Self::LogNormal(median, sigma) => value(median) * (value(sigma) * deviations()).exp(),
            Self::Table(radii, shares) => {
                let index = pick(shares, share);
                (1..radii.len()).fold(radii[0], |radius, k| {
                    Sym::select(index.lt(k as f64 - 0.5), radius, radii[k])
                })
            }
        }
        .max(0.0)
    }

    pub(super) fn largest(&self, domain: &Domain) -> Sym {
        let high = |formula: &Formula| formula.bound_over(domain).high;
        let magnitude = |formula: &Formula| formula.bound_over(domain).largest();
        match self {
            Self::Fixed(radius) => high(radius),
            Self::Uniform(least, most) => high(least).max(high(most)),
            Self::Normal(mean, deviation) => high(mean) + magnitude(deviation) * 3.0,
            Self::LogNormal(median, sigma) => high(median) * (magnitude(sigma) * 3.0).exp(),
            Self::Table(radii, _) => {
                radii.iter().fold(0.0.into(), |most: Sym, &radius| most.max(radius))
            }
        }
    }

    pub(super) fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::Fixed(a) => vec![a],
            Self::Uniform(a, b) | Self::Normal(a, b) | Self::LogNormal(a, b) => vec![a, b],
            Self::Table(..) => Vec::new(),
        }
    }

    /// The same kind of distribution, with each formula replaced.
    pub(super) fn map(&self, change: impl Fn(&Formula) -> Option<Formula>) -> Option<Self> {
        Some(match self {
            Self::Fixed(a) => Self::Fixed(change(a)?),
            Self::Uniform(a, b) => Self::Uniform(change(a)?, change(b)?),
            Self::Normal(a, b) => Self::Normal(change(a)?, change(b)?),
            Self::LogNormal(a, b) => Self::LogNormal(change(a)?, change(b)?),
            Self::Table(..) => self.clone(),
        })
    }

    /// The mean of the radius cubed, if it is the same everywhere.
    pub(super) fn mean_cube(&self) -> Option<Sym> {
        const STEPS: u32 = 2048;
        let cube = |radius: Sym| radius * radius * radius;
        self.formulas().iter().try_for_each(|formula| formula.uniform().map(drop))?;
        Some(match self {
            Self::Fixed(radius) => cube(radius.uniform()?),
            Self::Table(radii, shares) => radii
                .iter()
                .zip(shares)
                .fold(0.0.into(), |sum: Sym, (&radius, &share)| sum + cube(radius) * share),
            _ => {
                let at = |step: Sym| {
                    self.radius((step + 0.5) / f64::from(STEPS), |formula| {
                        formula.uniform().unwrap_or(step)
                    })
                };
                Sym::fold(STEPS, [0.0.into()], |step, [sum]| [sum + cube(at(step))])[0]
                    / f64::from(STEPS)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use msgeo_graph::record;

    fn quantile(size: &Size, share: f64) -> f64 {
        size.radius(share.into(), |formula| formula.uniform().unwrap()).now()
    }

    #[test]
    fn quantiles_match_their_distributions_and_stay_below_the_largest_radius() {
        record(|| {
            let anywhere = crate::region::Region::between([[-1.0; 3], [1.0; 3]]).into();
            // This fraction of a normal distribution, truncated at ±3, is below +1.
            let one_sigma = (0.841_345 - TAIL) / (1.0 - 2.0 * TAIL);
            let cases = [
                (Size::Uniform(1.0.into(), 3.0.into()), 0.25, [1.5, 3.0]),
                (Size::Normal(2.0.into(), 0.5.into()), one_sigma, [2.5, 3.5]),
                (Size::LogNormal(1.0.into(), 0.4.into()), one_sigma, [0.4, 1.2].map(f64::exp)),
            ];
            for (size, share, [radius, largest]) in cases {
                assert!((quantile(&size, share) - radius).abs() < 1e-3);
                assert!((size.largest(&anywhere).now() - largest).abs() < 1e-12);
                assert!((largest - 1e-2..=largest + 1e-12).contains(&quantile(&size, 1.0)));
            }
            assert_eq!(quantile(&Size::Normal(1.0.into(), 1.0.into()), 0.01), 0.0);
        });
    }

    #[test]
    fn a_table_is_sampled_by_its_weights() {
        record(|| {
            let [radii, shares] = [[1.0, 5.0, 2.0], [0.2, 0.5, 0.3]].map(|it| it.map(Sym::from));
            let size = Size::Table(radii.into(), shares.into());
            let radii = [0.0, 0.19, 0.21, 0.69, 0.71, 1.0].map(|share| quantile(&size, share));
            assert_eq!(radii, [1.0, 1.0, 5.0, 5.0, 2.0, 2.0]);
            assert!((size.mean_cube().unwrap().now() - (0.2 + 62.5 + 2.4)).abs() < 1e-12);
        });
    }

    #[test]
    fn the_mean_cube_matches_its_integral_unless_sizes_are_graded() {
        record(|| {
            let mean = Size::Uniform(1.0.into(), 3.0.into()).mean_cube().unwrap().now();
            assert!((mean - (81.0 - 1.0) / 8.0).abs() < 1e-5, "{mean}");
            assert!(Size::Fixed(Formula::axes()[0].clone()).mean_cube().is_none());
        });
    }
}
