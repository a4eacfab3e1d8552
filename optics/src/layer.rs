//! Adding-doubling, averaged over azimuth. A matrix takes the power in each stream, by column, to
//! the power in each stream, by row.

use nalgebra::{DMatrix, DVector, RowDVector};

use crate::{Medium, legendre};

/// The first layer scatters this share of the light in its most slanted stream.
const THINNEST: f64 = 1e-4;

/// A cone of directions, going either up or down.
#[derive(Clone, Copy)]
pub(crate) struct Stream {
    pub(crate) cosine: f64,
    /// Its quadrature weight, which is a range of cosines. A beam's is 0, so nothing is scattered into it.
    pub(crate) weight: f64,
}

/// A layer that is the same from both sides.
pub(crate) struct Layer {
    pub(crate) reflected: DMatrix<f64>,
    pub(crate) transmitted: DMatrix<f64>,
    absorbed: RowDVector<f64>,
}

/// Scattering between streams, for each unit of length along one.
pub(crate) struct Scattering {
    rate: f64,
    /// Into the same hemisphere, and into the other.
    onward: DMatrix<f64>,
    back: DMatrix<f64>,
}

impl Scattering {
    /// The streams must integrate polynomials below `degree` exactly. The part of the phase
    /// function's peak that those cannot represent counts as unscattered (Wiscombe's delta-M method).
    pub(crate) fn new(medium: &Medium, streams: &[Stream], degree: usize) -> Self {
        let moments = medium.phase_function.moments(degree);
        let peak = moments[degree];
        let values: Vec<_> =
            streams.iter().map(|it| legendre::polynomials(degree, it.cosine)).collect();
        let between = |sign: f64| {
            DMatrix::from_fn(streams.len(), streams.len(), |to, from| {
                let term = |n: usize| {
                    let order = (n as f64 + 0.5) * sign.powi(n as i32);
                    order * (moments[n] - peak) * values[to][n] * values[from][n]
                };
                medium.scattering * streams[to].weight * (0..degree).map(term).sum::<f64>()
            })
        };
        Self { rate: medium.scattering * (1.0 - peak), onward: between(1.0), back: between(-1.0) }
    }
}

impl Layer {
    pub(crate) fn new(
        streams: &[Stream],
        scattering: &Scattering,
        absorption: f64,
        thickness: f64,
    ) -> Self {
        let extinction = scattering.rate + absorption;
        let slant =
            DVector::from_iterator(streams.len(), streams.iter().map(|it| it.cosine.recip()));
        let doublings =
            (thickness * extinction * slant.max() / THINNEST).log2().ceil().clamp(0.0, 1000.0);
        let lengths = slant * (thickness / doublings.exp2());
        let along = DMatrix::from_diagonal(&lengths);
        let kept = DMatrix::from_diagonal(&lengths.map(|length| 1.0 - extinction * length));
        let thin = Self {
            reflected: &scattering.back * &along,
            transmitted: kept + &scattering.onward * &along,
            absorbed: lengths.transpose() * absorption,
        };
        (0..doublings as u32).fold(thin, |layer, _| layer.doubled())
    }

    fn doubled(self) -> Self {
        let Self { reflected, transmitted, absorbed } = self;
        let down = after_every_round_trip(&reflected * &reflected, &transmitted);
        let up = &reflected * &down;
        let mut both = Self {
            reflected: reflected + &transmitted * &up,
            transmitted: transmitted * &down,
            absorbed: &absorbed + &absorbed * (up + down),
        };
        // Rounding would otherwise double with the layer, and act as absorption.
        for stream in 0..both.absorbed.len() {
            let mut reflected = both.reflected.column_mut(stream);
            let mut transmitted = both.transmitted.column_mut(stream);
            let total = reflected.sum() + transmitted.sum() + both.absorbed[stream];
            reflected /= total;
            transmitted /= total;
            both.absorbed[stream] /= total;
        }
        both
    }

    /// The light that leaves through the top and through the bottom, after it has entered the top.
    /// Each face reflects the given share of each stream back in.
    pub(crate) fn between_faces(&self, reflectances: &DVector<f64>) -> [DMatrix<f64>; 2] {
        let mirror = DMatrix::from_diagonal(reflectances);
        let escape = DMatrix::from_diagonal(&reflectances.map(|share| 1.0 - share));
        let reaches_bottom = after_every_round_trip(&self.reflected * &mirror, &self.transmitted);
        let returns = &self.reflected + &self.transmitted * &mirror * &reaches_bottom;
        let identity = DMatrix::identity(mirror.nrows(), mirror.ncols());
        let goes_down = after_every_round_trip(mirror * &returns, &identity);
        [&escape * returns * &goes_down, escape * reaches_bottom * goes_down]
    }
}

/// The geometric series of a round trip, applied to `first`.
fn after_every_round_trip(trip: DMatrix<f64>, first: &DMatrix<f64>) -> DMatrix<f64> {
    // A stream that is trapped for ever in a perfectly clear slab would make this singular.
    let lost = DMatrix::identity(trip.nrows(), trip.ncols()) * (1.0 + 4.0 * f64::EPSILON) - trip;
    lost.lu().solve(first).unwrap_or_else(|| first.clone())
}
