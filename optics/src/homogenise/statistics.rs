//! The statistics of long paths, and the coefficients that follow from them.
//!
//! A path flies through one material, the *carrier*. An *encounter* is all that happens from the
//! start of one flight to the start of the next. The transport mean free path is the Green–Kubo sum
//! of the correlations between encounters' displacements, so it holds for dense and correlated
//! structures too.

use super::coefficients::{Coefficients, MaterialPair};
use glam::{DMat3, DVec3};
use std::collections::VecDeque;

/// Correlations are summed over at most this many encounters, and extrapolated from there.
const LAGS: usize = 32;
/// They are summed until the autocorrelation of directions falls below this.
const DECORRELATED: f64 = 0.1;
/// With fewer encounters than the first of these, they are taken to be independent. With fewer
/// than the second, long lags would add more noise than they remove bias.
const ENOUGH: [f64; 2] = [500.0, 10_000.0];

#[derive(Clone, Copy)]
pub(super) struct Encounter {
    start: DVec3,
    direction: DVec3,
    /// Its lengths in the carrier, and in the other material.
    pub(super) flight: f64,
    pub(super) detour: f64,
}

impl Encounter {
    pub(super) fn starting(start: DVec3, direction: DVec3) -> Self {
        Self { start, direction, flight: 0.0, detour: 0.0 }
    }
}

/// A path's latest encounters, the newest first: each one's displacement and first direction.
pub(super) type History = VecDeque<[DVec3; 2]>;

/// Sums over the pairs of encounters that lie some number apart.
#[derive(Clone, Copy)]
struct Lag {
    pairs: f64,
    displacements: DMat3,
    directions: DVec3,
}

pub(super) struct PathStatistics {
    fraction: f64,
    pub(super) carried_by_fill: bool,
    /// These three count unfinished encounters too.
    pub(super) encounters: f64,
    pub(super) segments: f64,
    pub(super) carried: f64,
    /// The cosine of each finished encounter's deflection.
    pub(super) cosines: Vec<f32>,
    flights: f64,
    squared_flights: f64,
    /// What the other material absorbed, of one unit of light for each encounter.
    absorbed: DVec3,
    /// The directions that arrive, each weighted by how far it is deflected.
    turning: DMat3,
    lags: [Lag; LAGS + 1],
}

fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

fn diagonal(matrix: DMat3) -> DVec3 {
    DVec3::new(matrix.x_axis.x, matrix.y_axis.y, matrix.z_axis.z)
}

/// A tensor's symmetric part, over its mean eigenvalue.
fn normalised(tensor: DMat3) -> DMat3 {
    let trace = diagonal(tensor).element_sum();
    if trace > 0.0 { (tensor + tensor.transpose()) * (1.5 / trace) } else { DMat3::IDENTITY }
}

impl PathStatistics {
    pub(super) fn new(fraction: f64, carried_by_fill: bool) -> Self {
        Self {
            fraction,
            carried_by_fill,
            encounters: 0.0,
            segments: 0.0,
            carried: 0.0,
            cosines: Vec::new(),
            flights: 0.0,
            squared_flights: 0.0,
            absorbed: DVec3::ZERO,
            turning: DMat3::ZERO,
            lags: [Lag { pairs: 0.0, displacements: DMat3::ZERO, directions: DVec3::ZERO };
                LAGS + 1],
        }
    }

    /// Counts an encounter that has ended where the next begins.
    pub(super) fn add(
        &mut self,
        last: Encounter,
        next: Encounter,
        history: &mut History,
        materials: &MaterialPair,
    ) {
        let (cosine, displacement) = (last.direction.dot(next.direction), next.start - last.start);
        self.cosines.push(cosine as f32);
        self.flights += last.flight;
        self.squared_flights += last.flight * last.flight;
        let absorption = DVec3::from(materials.of(!self.carried_by_fill).absorption);
        if absorption != DVec3::ZERO {
            self.absorbed += absorption.map(|rate| -(-rate * last.detour).exp_m1());
        }
        self.turning += outer(last.direction, last.direction) * (1.0 - cosine);
        history.truncate(LAGS);
        history.push_front([displacement, last.direction]);
        for (lag, &[earlier, direction]) in self.lags.iter_mut().zip(&*history) {
            lag.pairs += 1.0;
            lag.displacements += outer(displacement, earlier);
            lag.directions += last.direction * direction;
        }
    }

    /// Adds the statistics of other paths through the same field.
    pub(super) fn merge(mut self, other: Self) -> Self {
        self.encounters += other.encounters;
        self.segments += other.segments;
        self.carried += other.carried;
        self.cosines.extend(other.cosines);
        self.flights += other.flights;
        self.squared_flights += other.squared_flights;
        self.absorbed += other.absorbed;
        self.turning += other.turning;
        for (lag, more) in self.lags.iter_mut().zip(other.lags) {
            lag.pairs += more.pairs;
            lag.displacements += more.displacements;
            lag.directions += more.directions;
        }
        self
    }

    fn finished(&self) -> f64 {
        (self.cosines.len() as f64).max(1.0)
    }

    /// The mean of 1 - cos.
    fn deflection(&self) -> f64 {
        diagonal(self.turning).element_sum() / self.finished()
    }

    /// How many lags are summed.
    fn window(&self) -> usize {
        let is_decorrelated = |lag: &Lag| lag.directions.element_sum() <= DECORRELATED * lag.pairs;
        let decorrelated = self.lags.iter().position(is_decorrelated).unwrap_or(LAGS);
        if self.finished() < ENOUGH[1] { 2 } else { decorrelated.max(4) }
    }

    /// The diffusion tensor: half the growth of the squared displacement for each encounter.
    fn diffusion(&self) -> DMat3 {
        let mean = |lag: &Lag| lag.displacements * lag.pairs.max(1.0).recip();
        self.lags[1..=self.window()].iter().map(mean).fold(mean(&self.lags[0]) * 0.5, |a, b| a + b)
    }

    /// What the later lags add to [`Self::diffusion`], as a geometric series. `part` picks an axis,
    /// or sums them. Directions are less noisy than displacements, so they give the ratio.
    fn remainder(&self, part: impl Fn(DVec3) -> f64) -> f64 {
        let late = &self.lags[self.window() / 2..=self.window()];
        let correlation = |lag: &Lag| part(lag.directions) / lag.pairs.max(1.0);
        let (first, last) = (correlation(&late[0]), correlation(&late[late.len() - 1]));
        if last <= 0.0 || last >= first {
            return 0.0;
        }
        let ratio = (last / first).powf(1.0 / (late.len() - 1) as f64);
        let moved: f64 = late.iter().map(|lag| part(diagonal(lag.displacements))).sum();
        let kept: f64 = late.iter().map(|lag| part(lag.directions)).sum();
        moved / kept * last * ratio / (1.0 - ratio)
    }

    /// How far the tensors of diffusion and of deflection are from isotropic: each normalised, less
    /// the identity.
    pub(super) fn departures(&self) -> [DMat3; 2] {
        // A rate that varies with direction as P2 shows two fifths of that in its second moment.
        [
            normalised(self.diffusion()) - DMat3::IDENTITY,
            (normalised(self.turning) - DMat3::IDENTITY) * 2.5,
        ]
    }

    /// The mean squared length of flights, over that of exponential ones with the same mean.
    pub(super) fn tail(&self) -> f64 {
        self.squared_flights * self.finished()
            / (2.0 * self.flights * self.flights).max(f64::MIN_POSITIVE)
    }

    pub(super) fn coefficients(&self, materials: &MaterialPair) -> Coefficients {
        let carrier = materials.of(self.carried_by_fill);
        let share = if self.carried_by_fill { self.fraction } else { 1.0 - self.fraction };
        // In equilibrium a material holds light as its volume times the square of its index. Light
        // that never enters a particle's trapped orbits is right too, as only flights are counted.
        let stretch = (materials.background.ior / carrier.ior).powi(2) / share;
        let rate = self.encounters / (self.carried * stretch).max(f64::MIN_POSITIVE);
        let absorbed = self.absorbed / self.finished();
        let absorption = DVec3::from(carrier.absorption) / stretch + absorbed * rate;

        let (mut transport, mut along) = (rate * self.deflection(), DVec3::ONE);
        if self.finished() >= ENOUGH[0] && self.deflection() > 1e-9 {
            let within = diagonal(self.diffusion());
            let whole = within.element_sum() + self.remainder(DVec3::element_sum);
            // Unfinished flights are the longer ones, so the mean of finished ones is biased. The rate is not.
            transport = rate * (self.flights / self.finished() * stretch).powi(2) / whole;
            along = within + DVec3::from([0, 1, 2].map(|axis| self.remainder(|all| all[axis])));
        }
        Coefficients {
            fraction: self.fraction,
            transport,
            absorption: absorption.into(),
            along: (along * 3.0 / along.element_sum()).into(),
            encounters: rate,
            segments: rate * self.segments / self.encounters.max(1.0),
            loss: absorbed.max_element(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::homogenise::coefficients::Dielectric;
    use crate::homogenise::interface::random_direction;
    use fastrand::Rng;

    const AIR: Dielectric = Dielectric { ior: 1.0, absorption: [0.0; 3], roughness: 0.0 };
    const POINTS_IN_AIR: MaterialPair = MaterialPair { fill: AIR, background: AIR };

    /// A random walk that turns by one angle after each flight.
    fn walk(cosine: f64, flight: impl Fn(&mut Rng) -> f64) -> PathStatistics {
        let (mut statistics, mut history) = (PathStatistics::new(0.0, false), History::new());
        let (mut last, mut random) =
            (Encounter::starting(DVec3::ZERO, DVec3::X), Rng::with_seed(1));
        for _ in 0..100_000 {
            last.flight = flight(&mut random);
            let direction = random_direction(last.direction, cosine, &mut random).normalize();
            let next = Encounter::starting(last.start + last.direction * last.flight, direction);
            statistics.encounters += 1.0;
            statistics.carried += last.flight;
            statistics.add(last, next, &mut history, &POINTS_IN_AIR);
            last = next;
        }
        statistics
    }

    #[test]
    fn exponential_flights_give_the_similarity_relation() {
        for cosine in [0.0, 0.6, 0.95] {
            let statistics = walk(cosine, |random| -2.0 * (1.0 - random.f64()).ln());
            let transport = statistics.coefficients(&POINTS_IN_AIR).transport;
            assert!(
                (transport / (0.5 * (1.0 - cosine)) - 1.0).abs() < 0.04,
                "{transport} at {cosine}"
            );
            assert!((statistics.tail() - 1.0).abs() < 0.02);
        }
    }

    #[test]
    fn flights_of_one_length_spread_as_a_freely_rotating_chain() {
        // The squared displacement of such a chain grows by (1 + c) / (1 - c) for each link.
        let statistics = walk(0.5, |_| 1.0);
        let transport = statistics.coefficients(&POINTS_IN_AIR).transport;
        assert!((transport * 1.5 - 1.0).abs() < 0.03, "{transport}");
        assert!((statistics.tail() - 0.5).abs() < 1e-9);
    }
}
