//! Makes infinite straight fibres periodic. Each bundle must run along a lattice vector of the
//! tiles, and a whole number of its cells must fit across that.

use super::BundlePlacement;
use crate::check::*;
use crate::description::Number;
use crate::error::{Result, brief};
use crate::fields::Context;
use glam::{DVec3, IVec3};
use msgeo_graph::Sym;
use sdf_core::{M3, V3};
use std::convert::Infallible;
use std::f64::consts::PI;

/// The largest component of such a lattice vector.
const WIDEST: i32 = 3;
/// The largest relative error in the volume fraction.
const TOLERANCE: f64 = 0.03;
/// A tile's volume fraction is measured if it has fewer cells a side than this, and its fibres are
/// dense enough to overlap.
const MAX_MEASURED_PERIOD: f64 = 40.0;
const DENSE: f64 = 0.05;
const SEEDS_TRIED: u32 = 24;

fn small_vectors(widest: i32) -> impl Iterator<Item = IVec3> {
    let side = 2 * widest + 1;
    let all = (0..side.pow(3))
        .map(move |at| IVec3::new(at % side, at / side % side, at / (side * side)) - widest);
    all.filter(|vector| *vector != IVec3::ZERO)
}

/// Three orthogonal integer vectors. The second is `direction`, and the others are short.
fn axes(direction: IVec3) -> Option<[DVec3; 3]> {
    let across = small_vectors(WIDEST)
        .filter(|it| it.dot(direction) == 0)
        .min_by_key(|it| it.length_squared())?;
    let third = across.cross(direction);
    let factor = (1..=third.abs().max_element()).rfind(|factor| third % *factor == IVec3::ZERO)?;
    Some([across, direction, third / factor].map(|axis| axis.as_dvec3()))
}

fn cache_key(bundles: &[BundlePlacement]) -> Vec<impl std::fmt::Debug> {
    bundles.iter().map(|it| (it.numbers(), it.seed, it.periods)).collect()
}

/// The periodic bundles that are closest to these, with the same total volume fraction.
pub(super) fn repeating(
    bundles: impl Iterator<Item = BundlePlacement>,
    entry: &At<Number>,
    [cell, radius]: [Sym; 2],
    context: Context,
) -> Result<Vec<BundlePlacement>> {
    let period = context.period(entry, radius * 2.0, cell)?;
    let [period, radius, reach] =
        [period, radius, context.reach].map(|length| context.scope.freeze(length / cell));
    let narrowest = (2.0 * radius).max(reach / 0.45);
    let has_room = |[across, _, third]: &[DVec3; 3]| {
        period / across.length().max(third.length()) >= narrowest.max(period.min(0.7))
    };
    let choices = Vec::from_iter(small_vectors(WIDEST).filter_map(axes).filter(has_room));
    // Bundles are independent, so the logarithms of the fractions that they leave empty add up.
    let cover = |density: f64| -(-PI * radius * radius * density).ln_1p();
    let (mut placed, mut wanted, mut covered) = (Vec::new(), 0.0, 0.0);
    for bundle in bundles {
        wanted += cover(1.0);
        let heading =
            DVec3::from(bundle.frame.0.y.map(|part| context.scope.freeze(part)).to_array());
        let nearness = |axes: &&[DVec3; 3]| axes[1].normalize().dot(heading);
        let Some(axes) = choices.iter().max_by(|a, b| nearness(a).total_cmp(&nearness(b))) else {
            break;
        };
        let widths = [axes[0], axes[2]].map(|axis| period / axis.length());
        let near = |width: f64| {
            (-1..=2)
                .map(move |step| width.floor() + f64::from(step))
                .filter(move |count| *count >= 1.0 && width / count >= narrowest)
        };
        let counts = near(widths[0]).flat_map(|x| near(widths[1]).map(move |z| [x, z]));
        let added = |[x, z]: &[f64; 2]| cover(x * z / (widths[0] * widths[1]));
        let miss = |counts: &[f64; 2]| (covered + added(counts) - wanted).abs();
        let best = counts.min_by(|a, b| miss(a).total_cmp(&miss(b)));
        let Some(counts) = best.filter(|counts| miss(counts) < wanted - covered) else { continue };
        covered += added(&counts);
        let sides = [widths[0] / counts[0], 1.0, widths[1] / counts[1]];
        let row = |index: usize| V3::constant((axes[index].normalize() / sides[index]).into());
        placed.push(BundlePlacement {
            frame: M3([0, 1, 2].map(row).into()),
            periods: Some(counts.map(|count| count as u32)),
            sides: V3::constant(sides),
            ..bundle
        });
    }
    let [wanted, mut reached] = [wanted, covered].map(|sum: f64| -(-sum).exp_m1());
    // In a small tile, parallel bundles overlap more or less by chance, so other seeds are tried.
    if period < MAX_MEASURED_PERIOD && wanted > DENSE {
        let (first, mut best) = (placed.clone(), f64::INFINITY);
        for draw in 0..SEEDS_TRIED {
            let redrawn = Vec::from_iter(
                first.iter().map(|it| BundlePlacement { seed: it.seed ^ draw << 24, ..*it }),
            );
            let Ok(fraction) = context.scope.cache.get_or_compute(
                format!("fibres {period} {radius} {:?}", cache_key(&redrawn)),
                || Ok::<_, Infallible>(super::fraction(&redrawn, radius, period)),
            );
            if (*fraction - wanted).abs() < best {
                (placed, reached, best) = (redrawn, *fraction, (*fraction - wanted).abs());
            }
            if best < TOLERANCE / 2.0 * wanted {
                break;
            }
        }
    }
    if (reached / wanted - 1.0).abs() > TOLERANCE {
        return Err(entry.fault(
            format!("whole fibres fill {} of this period, not {}", brief(reached), brief(wanted)),
            "use a longer period or thinner fibres, or ask for that fraction",
        ));
    }
    Ok(placed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lattice_direction_gets_orthogonal_integer_axes() {
        let frames = Vec::from_iter(small_vectors(WIDEST).filter_map(axes));
        assert_eq!(frames.len(), 7 * 7 * 7 - 1);
        for [across, along, third] in frames {
            assert_eq!([across.dot(along), along.dot(third), third.dot(across)], [0.0; 3]);
            assert!(across.cross(along).dot(third) > 0.0);
        }
    }
}
