//! The paper's ways to choose a step, kept as baselines.

use crate::march::{self, Hit, RaySegment, SafeStep, secant};
use crate::{FAR, Real, V3, tpms};
use core::{fmt, str::FromStr};

/// The step, in safe distances, that an adaptive method takes where the field is flat.
const FLAT_STEP: f64 = 2.0;
/// The step, in safe distances, that bisection takes. It may overshoot, because it can back up.
const BISECTION_STEP: f64 = 1.5;
/// A *gate* is a function of position that says where to measure the gradient. It is open within
/// this distance of its target value.
const GATE_BAND: f64 = 0.05;
/// The most steps that refine a bracketed root. Each narrows the bracket by a tenth at least, and
/// most by far more.
const MOST_REFINEMENTS: f64 = 256.0;

/// How a ray advances through a field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stepping {
    /// The fastest safe method for each field; [`trace`] takes it as `Fixed`.
    #[default]
    Auto,
    /// Sphere tracing with the longest safe step.
    Fixed,
    /// Longer steps, halving the last one when it crosses the surface.
    Bisection,
    /// The gradient sets the step, measured at every step.
    Adaptive,
    /// The gradient is measured every so many steps.
    Every(u32),
    /// Bisection, with the gradient measured every so many steps.
    BisectionEvery(u32),
    /// The gradient is measured near the planes where y is a multiple of 11, and the lines where z
    /// is a multiple of 5 and x of 7.
    Polynomial,
    /// The gradient is measured near a gyroid.
    Trigonometric,
}

const NAMED: [(&str, Stepping); 6] = [
    ("auto", Stepping::Auto),
    ("fixed", Stepping::Fixed),
    ("bisection", Stepping::Bisection),
    ("adaptive", Stepping::Adaptive),
    ("polynomial", Stepping::Polynomial),
    ("trigonometric", Stepping::Trigonometric),
];

impl FromStr for Stepping {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let period = |n: &str| n.parse().ok().filter(|n| (1..=1_000_000).contains(n));
        match text.split_once(':') {
            Some(("every", n)) => period(n).map(Self::Every),
            Some(("bisection-every", n)) => period(n).map(Self::BisectionEvery),
            _ => NAMED.iter().find(|named| named.0 == text).map(|named| named.1),
        }
        .ok_or(
            "use auto, fixed, bisection, adaptive, every:N, bisection-every:N, polynomial or \
             trigonometric, with N from 1 to 1000000",
        )
    }
}

impl fmt::Display for Stepping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Every(n) => write!(f, "every:{n}"),
            Self::BisectionEvery(n) => write!(f, "bisection-every:{n}"),
            _ => NAMED
                .iter()
                .filter(|named| named.1 == *self)
                .try_for_each(|named| f.write_str(named.0)),
        }
    }
}

impl Stepping {
    /// Whether to measure the gradient here; `None` for methods that never do.
    fn gate<S: Real>(self, step: S, position: V3<S>) -> Option<S::Mask> {
        let near_multiple = |c: S, n: f64| (((c / n + 0.5).fract() - 0.5).abs() * n).lt(GATE_BAND);
        match self {
            Self::Auto | Self::Fixed | Self::Bisection => None,
            Self::Adaptive => Some(true.into()),
            Self::Every(n) | Self::BisectionEvery(n) => {
                Some((((step + 0.5) / f64::from(n)).fract() * f64::from(n)).lt(1.0))
            }
            Self::Polynomial => Some(
                near_multiple(position.y, 11.0)
                    | (near_multiple(position.z, 5.0) & near_multiple(position.x, 7.0)),
            ),
            Self::Trigonometric => {
                Some((tpms::MinimalSurface::Gyroid.level(position) - 0.5).abs().lt(GATE_BAND))
            }
        }
    }
}

/// Finds the first change of sign along a ray from `start`.
///
/// `distance` gives the safe distance at a displacement from the start. The methods that measure
/// the gradient only in some places take positions in units of `feature_size`.
pub fn trace<S: Real>(
    method: Stepping,
    segment: &RaySegment<S>,
    (start, direction): (V3<S>, V3<S>),
    feature_size: S,
    distance: impl Fn(V3<S>) -> S,
) -> Hit<S> {
    if matches!(method, Stepping::Auto | Stepping::Fixed) {
        return march::by_safe_steps(segment, |t| SafeStep::of_distance(distance(direction * t)));
    }
    let bisects = matches!(method, Stepping::Bisection | Stepping::BisectionEvery(_));
    let (zero, far) = (S::from(0.0), S::from(FAR));
    let state = [zero, zero, zero, far, zero, S::from(1.0), zero, zero];
    let [_, near, near_value, far, far_value, _, gradients, steps] = S::repeat(state, |state| {
        let [t, near, near_value, far, far_value, mut factor, mut gradients, steps] = state;
        let value = segment.on_starting_side(distance(direction * t), steps);
        let crossed = value.lt(0.0);
        let (near, near_value) =
            (S::select(crossed, near, t), S::select(crossed, near_value, value));
        let (far, far_value) = (S::select(crossed, t, far), S::select(crossed, value, far_value));
        let bracketed = far.lt(FAR * 0.5);

        if let Some(open) = method.gate(steps, (start + direction * t) * feature_size.recip()) {
            let due = (open | !steps.gt(0.0)) & !bracketed;
            [factor, gradients, _] = S::when(due, [factor, gradients, t], |[_, gradients, t]| {
                let slope = gradient_length(|by| distance(direction * t + by), feature_size * 0.01);
                [S::from(FLAT_STEP).mix(1.0.into(), slope.min(1.0)), gradients + 1.0, t]
            });
        }
        let stretch = if bisects { factor.max(BISECTION_STEP) } else { factor };
        let width = far - near;
        let inward = if bisects {
            near + width * 0.5
        } else {
            secant(near, near_value, far, far_value).clamp(near + width * 0.1, far - width * 0.1)
        };
        let next = S::select(bracketed, inward, segment.advance(t, value * stretch));
        let refining = bracketed & width.gt(segment.min_step.max(t * 3e-7) * 2.0);
        let steps = steps + 1.0;
        // A surface that has been bracketed is found, even after the last step.
        let again = (refining & steps.lt(f64::from(segment.max_steps) + MOST_REFINEMENTS))
            | (!bracketed & t.lt(segment.limit) & steps.lt(f64::from(segment.max_steps)));
        ([next, near, near_value, far, far_value, factor, gradients, steps], again)
    });
    let t = S::select(far.lt(FAR * 0.5), secant(near, near_value, far, far_value), FAR);
    Hit { t, steps, evaluations: steps + gradients * 6.0, reached: near }
}

fn gradient_length<S: Real>(field: impl Fn(V3<S>) -> S, spacing: S) -> S {
    central_differences(field, spacing).length()
}

/// The gradient by central differences, from six evaluations in one loop. `field` takes a
/// displacement from the point.
pub fn central_differences<S: Real>(field: impl Fn(V3<S>) -> S, spacing: S) -> V3<S> {
    let sum = S::fold(6, [S::from(0.0); 3], |index, sum| {
        let axis = (index * 0.5).floor();
        let sign = (index - axis * 2.0) * 2.0 - 1.0;
        let towards =
            V3::new(0.0, 1.0, 2.0).map(|i| S::select((axis - i).abs().lt(0.5), sign, 0.0));
        (V3::from(sum) + towards * field(towards * spacing)).to_array()
    });
    V3::from(sum) * (spacing * 2.0).recip()
}
