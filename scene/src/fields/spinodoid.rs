//! A thresholded Gaussian random field, as a sum of waves.

use super::curve::{Curve, GradedLevel, sample_cube};
use super::library::not_periodic;
use super::{Context, Crossing, Field, Ray, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::Grading;
use msgeo_graph::{self as graph, Sym};
use sdf_core::march::{self, SafeStep, time_to_cover};
use sdf_core::random::{CellRng, even_point, normal_quantile};
use sdf_core::{M3, Point, Real, Sample, V3, Word};
use std::f64::consts::TAU;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

/// From a density to the level of a sum with unit variance.
static QUANTILES: LazyLock<Curve> = LazyLock::new(|| {
    let shares = (5..=995).map(|k| f64::from(k) / 1000.0);
    Curve::through(&Vec::from_iter(shares.map(|share| [share, normal_quantile(share)])))
});

/// A Taylor polynomial with this many terms approximates the waves along a ray segment. The segment
/// spans `HALF_SEGMENT` radians of the shortest wave to either side. Each wave's error is then
/// under 5e-6 of its amplitude.
const TERMS: usize = 16;
const HALF_SEGMENT: f64 = std::f64::consts::PI;

/// A wave vector and a phase.
type Wave = (V3<Sym>, f64);

/// The amplitude that gives the sum unit variance.
fn amplitude(waves: &[Wave]) -> f64 {
    (2.0 / waves.len() as f64).sqrt()
}

fn height(waves: &[Wave], point: Point<Sym>) -> Sym {
    let each = waves.iter().map(|&(vector, phase)| (point.along(vector).angle() + phase).cos());
    each.fold(Sym::from(0.0), |sum, wave| sum + wave) * amplitude(waves)
}

struct Spinodoid {
    waves: Vec<Wave>,
    wavelength: Sym,
    level: GradedLevel,
}

impl Spinodoid {
    /// The sum of k kᵀ over the waves.
    fn moments(&self) -> M3<Sym> {
        M3(self
            .waves
            .iter()
            .fold(V3::splat(V3::zero()), |sum, &(k, _)| sum + k.map(|component| k * component)))
    }

    /// The safe step, from the height at a point and its derivative along the ray.
    fn step_from(
        &self,
        [height, rate]: [Sym; 2],
        point: Point<Sym>,
        direction: V3<Sym>,
    ) -> SafeStep<Sym> {
        let level = self.level.sample(point);
        let curvature = self.moments().apply(direction).dot(direction) * amplitude(&self.waves);
        let value = height - level.value;
        let length = time_to_cover(value.abs(), level.slope - rate.signed_as(value), curvature);
        SafeStep::new(value, length.min(level.radius))
    }
}

impl Field for Spinodoid {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        // Cauchy-Schwarz bounds the sum of |k · d| by the root of N dᵀ(Σ k kᵀ)d.
        let slope = (self.moments().stretch_bound() * 2.0).sqrt();
        Sample::global(height(&self.waves, point), slope)
            .plus(self.level.sample(point).complement())
            .times(self.wavelength / TAU)
    }

    fn feature_size(&self) -> Sym {
        self.wavelength * 0.25
    }

    fn spacing(&self) -> Sym {
        self.wavelength
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let level = self.level.with_constant_grading(grading, self.wavelength)?;
        Some(Rc::new(Self { waves: self.waves.clone(), level, ..*self }))
    }

    fn is_smooth(&self) -> bool {
        self.level.is_smooth()
    }

    fn step_holds_backwards(&self) -> bool {
        false
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let ([height], [rate]) =
            graph::along(point, direction, |point| [height(&self.waves, point)]);
        self.step_from([height, rate], point, direction)
    }

    fn steps_before_pause(&self) -> u32 {
        20
    }

    /// Along a ray each wave is a plain sinusoid, so one polynomial approximates their sum over a
    /// segment.
    fn cross(&self, ray: &Ray) -> Crossing {
        let shortest =
            self.waves.iter().fold(Sym::from(0.0), |most, wave| most.max(wave.0.length()));
        let half = Sym::from(HALF_SEGMENT) / shortest.max(1e-18);
        let series = taylor_series(&self.waves, ray.at(half), ray.direction * half);
        let segment = Ray {
            limit: ray.limit.min(half * 2.0),
            max_steps: ray.max_steps.min(self.steps_before_pause()),
            ..*ray
        };
        let hit = march::by_safe_steps(&segment.segment(self.feature_size()), |t| {
            let [height, rate] = polynomial(&series, t / half - 1.0);
            self.step_from([height, rate / half], ray.at(t), ray.direction)
        });
        Crossing::of_hit(ray, hit, |t| self.normal(ray.at(t)))
    }
}

/// The Taylor coefficients of the height at `middle + u * reach`, by rising powers of u.
fn taylor_series(waves: &[Wave], middle: Point<Sym>, reach: V3<Sym>) -> [Sym; TERMS] {
    let mut sums = [Sym::from(0.0); TERMS];
    for &(vector, phase) in waves {
        let (angle, turn) = (middle.along(vector).angle() + phase, vector.dot(reach));
        let mut terms = [angle.cos(), angle.sin() * turn];
        for pair in sums.as_chunks_mut::<2>().0 {
            *pair = [pair[0] + terms[0], pair[1] + terms[1]];
            terms = terms.map(|term| term * turn.square());
        }
    }
    let mut factor = amplitude(waves);
    std::array::from_fn(|power| {
        // The derivatives of a cosine go cos, -sin, -cos, sin.
        factor *= if power % 2 == 1 { -1.0 } else { 1.0 } / power.max(1) as f64;
        sums[power] * factor
    })
}

/// A polynomial's value and derivative, by Horner's rule. Even and odd powers are summed apart,
/// which halves the latency.
fn polynomial(series: &[Sym; TERMS], u: Sym) -> [Sym; 2] {
    let [[even, even_rate], [odd, odd_rate]] = [0, 1].map(|first| {
        let falling = series[first..].iter().step_by(2).rev();
        falling.fold([Sym::from(0.0); 2], |[sum, rate], &term| {
            [sum * u.square() + term, rate * u.square() + sum]
        })
    });
    [even + odd * u, odd + (even_rate + odd_rate * u) * u * 2.0]
}

pub(super) fn build(table: &At<description::Spinodoid>, context: Context) -> Result<SharedField> {
    let wavelength = context.cell(&table.wavelength())?;
    let (count, seed) = (table.waves().whole(8, 256)?, table.seed().any()?);
    let spread = table.spread().within(0.0, 3.0)?;
    let entry = table.cones();
    let cones = entry
        .each(|angle| Ok(context.scope.freeze(angle.within(0.0, 90.0)?).to_radians().cos()))?;

    let rng = |index: u32| CellRng::<f64>::of_cell(V3::new(index as i32, 0, 0).map(Word), seed);
    let directions = (0..1_000_000).map(|index| {
        let random = (even_point(f64::from(index)) + rng(0).point()).map(Real::fract);
        let ring = (1.0 - random.x * random.x).sqrt();
        ([ring * (random.y * TAU).cos(), random.x, ring * (random.y * TAU).sin()], random.z)
    });
    let in_cones = directions.filter(|(direction, _)| {
        direction.iter().zip(cones).any(|(component, least)| component.abs() > least)
    });
    let mut waves: Vec<_> = (in_cones.zip(1..=count))
        .map(|((direction, size), index)| {
            let frequency =
                (spread * ((size * 2.0 - 1.0) * std::f64::consts::LN_2)).exp() * TAU / wavelength;
            (V3::constant(direction) * frequency, rng(index).draw(0) * TAU)
        })
        .collect();
    if waves.len() < count as usize {
        return Err(entry.fault(
            "these cones leave no room for the waves",
            "open at least one to a degree or more",
        ));
    }
    let tile = table
        .period()
        .map(|period| repeat(&mut waves, &period, wavelength, context))
        .transpose()?;
    if tile.is_some() && table.density().formula()?.uniform().is_none() {
        return Err(not_periodic(&table.density()));
    }
    let level = GradedLevel::new(
        &table.density(),
        1.0.into(),
        tile.as_deref().unwrap_or(&QUANTILES),
        context,
    )?
    .shareable();
    Ok(Rc::new(Spinodoid { waves, wavelength, level }))
}

/// Rounds each wave vector to fit a period. Few distinct waves may then remain, so the sum need not
/// be Gaussian, and its levels are measured.
fn repeat(
    waves: &mut [Wave],
    entry: &At<description::Number>,
    wavelength: Sym,
    context: Context,
) -> Result<Arc<Curve>> {
    let period = context.period(entry, wavelength * 1.5, wavelength)?;
    let mut tile = Vec::new();
    for (vector, phase) in waves {
        let turns = vector.map(|part| context.scope.freeze((part * period / TAU + 0.5).floor()));
        *vector = turns.map(|turns| Sym::from(turns * TAU) / period);
        tile.push((turns, *phase));
    }
    context.scope.cache.get_or_compute(format!("waves {tile:?}"), || {
        let waves =
            || Vec::from_iter(tile.iter().map(|&(turns, phase)| (turns.map(Sym::from), phase)));
        Ok(Curve::of_quantiles(
            sample_cube(TAU, |point| [height(&waves(), point)]).into_flattened(),
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polynomial_follows_the_waves_along_a_whole_segment() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut unit_vector = || V3::constant([(); 3].map(|()| random.f64() - 0.5)).normalized();
        graph::record(|| {
            let waves = Vec::from_iter((0..8).map(|k| (unit_vector(), f64::from(k))));
            // Along the first wave vector, the polynomial is at its worst.
            let (middle, reach) = (Point::at(unit_vector()), waves[0].0 * Sym::from(HALF_SEGMENT));
            let series = taylor_series(&waves, middle, reach);
            for u in (-4..=4).map(|k| Sym::from(f64::from(k) / 4.0)) {
                let [value, rate] = polynomial(&series, u);
                let at = |u: Sym| height(&waves, middle.displaced(reach * u));
                assert!((value - at(u)).now().abs() < 8.0 * 5e-6 * amplitude(&waves));
                assert!((rate - (at(u + 1e-5) - at(u - 1e-5)) / 2e-5).now().abs() < 1e-3);
            }
        });
    }
}
