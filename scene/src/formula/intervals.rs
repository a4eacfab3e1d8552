//! A formula's range and derivatives within a box, by interval arithmetic.

use super::{Binary, Formula, Opaque, Term, Unary};
use crate::region::Region;
use msgeo_graph::{self as graph, Sym, SymMask};
use sdf_core::bound::Bound;
use sdf_core::noise::Noise;
use sdf_core::{FAR, Point, Real, V3};

/// Bounds one channel of a noise at some coordinates.
type NoiseBound = fn(Noise, usize, V3<Bound<Sym>>) -> Bound<Sym>;

impl Formula {
    /// The bound within a box. Without `tight`, sines are taken to span their whole range.
    pub(super) fn bound(&self, space: V3<Bound<Sym>>, tight: bool) -> Bound<Sym> {
        self.bound_with(space, tight, |kind, _, at| Bound::noise(kind, at))
    }

    fn bound_with(&self, space: V3<Bound<Sym>>, tight: bool, noise: NoiseBound) -> Bound<Sym> {
        let of = |formula: &Self| graph::deeper(|| formula.bound_with(space, tight, noise));
        let truth = || Bound::level(0.0.into(), 1.0.into());
        match &*self.term {
            &Term::Uniform(value) => Bound::constant(value),
            &Term::Axis(axis) => space.to_array()[axis],
            Term::Noise(kind, channel, at) => noise(*kind, *channel, at.each_ref().map(of).into()),
            Term::Opaque(function, at) => opaque(function, at.each_ref().map(of).into()),
            Term::Depth => truth(),
            Term::Binary(Binary::Multiply, a, b)
                if let Term::Unary(first @ (Unary::Sin | Unary::Cos), a) = &*a.term
                    && let Term::Unary(second @ (Unary::Sin | Unary::Cos), b) = &*b.term =>
            {
                // This is half the sum of two waves, so its second derivative is smaller than the
                // product rule's bound.
                let (a, b) = (of(a), of(b));
                let mut product = wave(*first, a, tight) * wave(*second, b, tight);
                product.bend = a.slope.square() + b.slope.square() + a.bend + b.bend;
                product
            }
            Term::Unary(Unary::Sqrt, a) if let Some(parts) = a.square_roots() => {
                Bound::length(&parts.iter().map(of).collect::<Vec<_>>())
            }
            Term::Unary(function, a) => {
                let a = of(a);
                match function {
                    Unary::Negate => -a,
                    Unary::Abs => a.abs(),
                    Unary::Floor => Bound::level(a.low.floor(), a.high.floor()),
                    Unary::Sqrt => a.powf(0.5.into()),
                    Unary::Sin | Unary::Cos => wave(*function, a, tight),
                    Unary::Tanh => a.tanh(),
                    Unary::Exp => a.exp(),
                    Unary::Log => a.ln(),
                    Unary::Smoothstep => a.smoothstep(),
                    Unary::Power(exponent) => a.powi(*exponent),
                    Unary::Positive => {
                        Bound::level(Sym::indicator(a.low.gt(0.0)), Sym::indicator(a.high.gt(0.0)))
                    }
                    Unary::Zero => truth(),
                }
            }
            Term::Binary(function, a, b) => match (function, a.uniform(), b.uniform()) {
                (Binary::Multiply, Some(factor), _) => of(b).scaled(factor),
                (Binary::Multiply, _, Some(factor)) => of(a).scaled(factor),
                (Binary::Divide, _, Some(divisor)) => of(a).scaled(divisor.recip()),
                (Binary::Add, ..) => of(a) + of(b),
                (Binary::Multiply, ..) => of(a) * of(b),
                (Binary::Divide, ..) => of(a) * of(b).recip(),
                (Binary::Min, ..) => of(a).min(of(b)),
                (Binary::Max, ..) => of(a).max(of(b)),
                (Binary::Power, ..) => of(a).powf(of(b).low),
                (Binary::Angle(nearest), ..) => Bound::atan2(of(a), of(b), *nearest),
                (Binary::Modulo, ..) => {
                    let (a, b) = (of(a), of(b));
                    let turns = a * b.recip();
                    let remainder = a + -(b * Bound::level(turns.low.floor(), turns.high.floor()));
                    remainder.within(
                        remainder.low.max(b.low.min(0.0)),
                        remainder.high.min(b.high.max(0.0)),
                    )
                }
            },
        }
    }

    /// If this is a sum of squares, the terms that are squared. Its root is then a length, which
    /// has a Lipschitz bound even at zero.
    pub(super) fn square_roots(&self) -> Option<Vec<Self>> {
        graph::deeper(|| self.outer_square_roots())
    }

    fn outer_square_roots(&self) -> Option<Vec<Self>> {
        let root = |value: Sym| value.gt(0.0_f64.next_down()).now().then(|| value.abs().sqrt());
        let scaled = |sum: &Self, factor: Sym| {
            let factor = root(factor)?;
            Some(sum.square_roots()?.into_iter().map(|part| part * factor).collect())
        };
        match &*self.term {
            &Term::Uniform(value) => Some(vec![root(value)?.into()]),
            Term::Unary(Unary::Power(n), a) if n % 2 == 0 => {
                Some(vec![a.clone().powi(*n as i32 / 2)])
            }
            Term::Binary(Binary::Add, a, b) => {
                Some([a.square_roots()?, b.square_roots()?].concat())
            }
            Term::Binary(Binary::Divide, a, b) => scaled(a, b.uniform()?.recip()),
            Term::Binary(Binary::Multiply, a, b) => match (a.uniform(), b.uniform(), &*a.term) {
                (Some(factor), ..) => scaled(b, factor),
                (_, Some(factor), _) => scaled(a, factor),
                (.., Term::Binary(Binary::Multiply, factor, same)) if same == b => {
                    scaled(&b.clone().powi(2), factor.uniform()?)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The bound within a small box.
    pub(crate) fn bound_within(&self, within: Region) -> Bound<Sym> {
        self.bound(within.space(), true)
    }

    /// A conservative test: it holds only if the formula is nowhere above zero in a small box.
    pub(crate) fn is_never_positive(&self, within: Region) -> SymMask {
        self.bound_with(within.space(), true, noise_nearby).high.lt(f64::MIN_POSITIVE)
    }
}

fn wave(function: Unary, angle: Bound<Sym>, tight: bool) -> Bound<Sym> {
    match function {
        _ if !tight => angle.wave(),
        Unary::Sin => angle.sin(),
        _ => angle.cos(),
    }
}

/// A tighter range for a noise in a small box: its value at the centre, plus or minus its Lipschitz
/// bound times the box's radius. The margins are for rounding.
fn noise_nearby(kind: Noise, channel: usize, at: V3<Bound<Sym>>) -> Bound<Sym> {
    let (anywhere, [_, slope, _]) = (Bound::noise(kind, at), kind.bounds());
    let middle = at.map(|it| (it.low + it.high) * 0.5);
    let reach = at.map(|it| (it.high - it.low) * 0.5).length() + middle.length() * 1e-6;
    let (value, spread) = (kind.at(Point::at(middle), channel), reach * slope + 1e-5);
    let or = |near: Sym, far| Sym::select(reach.lt(1.0), near, far);
    anywhere.within(
        or(anywhere.low.max(value - spread), anywhere.low),
        or(anywhere.high.min(value + spread), anywhere.high),
    )
}

fn opaque(opaque: &Opaque, at: V3<Bound<Sym>>) -> Bound<Sym> {
    let middle = (opaque.function)(at.map(|it| (it.low + it.high) * 0.5));
    let spread = at.map(|it| (it.high - it.low) * 0.5).length() * opaque.slope;
    let mut bound = Bound::length(&at.to_array()).scaled(opaque.slope.into());
    bound.bend = FAR.into();
    bound.within(middle - spread, middle + spread)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORMULAS: [&str; 9] = [
        "x * y - z / 3",
        "sin(3 * x) * cos(2 * y + z)",
        "sqrt(x^2 + 2 * y^2 + 0.1)",
        "exp(-x^2) + log(4 + y)",
        "tanh(x * z) / (3 + y^2)",
        "max(abs(x), min(y, z^3))",
        "smoothstep(-1, 1, x + y) * (z + 4)^1.5",
        "atan2(y, x + 4)",
        "perlin(x, y * z, z) + sparse(z, x, y)",
    ];

    /// A random box, and two random points in it.
    fn box_and_points(random: &mut fastrand::Rng, side: f64) -> (Region, [[f64; 3]; 2]) {
        let low = [(); 3].map(|()| 4.0 * random.f64() - 2.0);
        let points = [(); 2].map(|()| low.map(|at| at + side * random.f64()));
        (Region::between([low, low.map(|at| at + side)]), points)
    }

    #[test]
    fn the_range_and_the_lipschitz_bound_hold_within_a_box() {
        let mut random = fastrand::Rng::with_seed(1);
        for text in FORMULAS {
            graph::record(|| {
                let formula = Formula::of_text(text).unwrap();
                for _ in 0..40 {
                    let (region, points) = box_and_points(&mut random, 0.5);
                    let bound = formula.bound_within(region);
                    let [low, high, slope] = [bound.low, bound.high, bound.slope].map(Sym::now);
                    let [a, b] = points.map(|point| formula.value_at(point));
                    let apart = (V3::from(points[0]) - V3::from(points[1])).length();
                    assert!(low - 1e-9 <= a && a <= high + 1e-9, "{text}: {a} in {low} to {high}");
                    assert!((a - b).abs() <= slope * apart + 1e-9, "{text}: slope {slope}");
                    assert!(slope < 100.0, "{text} has no useful bound");
                }
            });
        }
    }

    #[test]
    fn a_root_of_a_sum_of_squares_is_bounded_through_zero() {
        graph::record(|| {
            let around_origin = Region::between([[-1.0; 3], [1.0; 3]]);
            let slope = |text| Formula::of_text(text).unwrap().bound_within(around_origin).slope;
            assert!((slope("sqrt(x*x + y^2 + z^2)").now() - 1.0).abs() < 1e-12);
            assert!((slope("sqrt(4 * x^2 + y^2 / 9)").now() - 2.0).abs() < 1e-12);
        });
    }

    #[test]
    fn a_noise_is_proved_negative_in_many_small_boxes_and_never_wrongly() {
        let mut random = fastrand::Rng::with_seed(2);
        graph::record(|| {
            let (formula, mut proved) = (Formula::of_text("perlin(x, y, z)").unwrap(), 0);
            for _ in 0..100 {
                let (region, points) = box_and_points(&mut random, 0.03);
                if formula.is_never_positive(region).now() {
                    assert!(points.iter().all(|point| formula.value_at(*point) <= 0.0));
                    proved += 1;
                }
            }
            assert!(proved > 15, "{proved}");
        });
    }
}
