//! Sphere tracing and segment tracing, for surfaces that have no closed-form intersection.
//!
//! A hit is a change of sign, never a small distance, so a loose bound costs time but draws no
//! false surface. Every step is either safe or `min_step` long, so only a feature thinner than
//! `min_step` along the ray can be missed.

use crate::{FAR, Real};

/// The segment of a ray to search, and the limits on the search.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct RaySegment<S: Real> {
    /// Whether the ray starts inside.
    pub inside: S::Mask,
    /// Where the ray ends.
    pub limit: S,
    /// No step is shorter.
    pub min_step: S,
    /// The search gives up after this many steps.
    pub max_steps: u32,
}

impl<S: Real> RaySegment<S> {
    /// Describes a search.
    pub fn new(inside: S::Mask, limit: S, min_step: S, max_steps: u32) -> Self {
        Self { inside, limit, min_step, max_steps }
    }
    /// Flips a signed number so that it is positive on the side where the ray starts.
    pub(crate) fn facing(&self, signed: S) -> S {
        signed * S::select(self.inside, -1.0, 1.0)
    }
    /// [`Self::facing`], but never negative at the first step. Rounding may put a ray's origin on
    /// the wrong side of the surface that it leaves.
    pub(crate) fn on_starting_side(&self, signed: S, steps: S) -> S {
        self.facing(signed).max(S::select(steps.gt(0.0), -FAR, 0.0))
    }
    fn goes_on(&self, t: S, steps: S) -> S::Mask {
        t.lt(self.limit) & steps.lt(f64::from(self.max_steps))
    }
    /// Where a step from `t` lands. The minimum step grows with `t`, so that it is not lost to
    /// `f32` rounding.
    pub(crate) fn advance(&self, t: S, step: S) -> S {
        (t + step.max(self.min_step.max(t * 3e-7))).min(self.limit)
    }
}

/// Where a search ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Hit<S> {
    /// The distance to the surface; the limit or more if there was none.
    pub t: S,
    /// Iterations of the loop; `max_steps` if the search gave up.
    pub steps: S,
    /// Evaluations of the field.
    pub evaluations: S,
    /// If there was no surface, how far the search came.
    pub reached: S,
}

/// A field's value at a point of a ray, and how far the ray can safely advance from there.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SafeStep<S> {
    /// Negative inside, and continuous through the surface.
    pub value: S,
    /// The length ahead over which the value surely keeps its sign. It carries that sign.
    pub ahead: S,
    /// 1 if the sign is known to change there, and otherwise 0.
    ends_at_surface: S,
}

impl<S: Real> SafeStep<S> {
    /// From a value and the length over which its sign holds.
    pub fn new(value: S, length: S) -> Self {
        Self::signed(value, length.signed_as(value))
    }
    /// From a safe distance, which holds in every direction.
    pub fn of_distance(distance: S) -> Self {
        Self::signed(distance, distance)
    }
    fn signed(value: S, ahead: S) -> Self {
        Self { value, ahead, ends_at_surface: 0.0.into() }
    }
    /// Promises that, where the mask holds, the step ends exactly on the surface.
    pub fn exact_if(self, is_exact: S::Mask) -> Self {
        Self { ends_at_surface: S::indicator(is_exact), ..self }
    }
    /// From a value, its derivative along the ray, and a bound on its second derivative.
    ///
    /// This is a step of segment tracing. It converges quadratically on a surface, and moves away
    /// from one at once.
    pub fn of_parabola(value: S, derivative: S, curvature: S) -> Self {
        Self::new(value, time_to_cover(value.abs(), -derivative.signed_as(value), curvature))
    }
    /// Inside and outside swapped.
    pub fn complement(self) -> Self {
        Self { value: -self.value, ahead: -self.ahead, ..self }
    }
    /// The step for the union of two solids.
    pub fn union(self, other: Self) -> Self {
        Self::signed(self.value.min(other.value), self.ahead.min(other.ahead))
    }
    /// The step for the intersection of two solids.
    pub fn intersection(self, other: Self) -> Self {
        Self::signed(self.value.max(other.value), self.ahead.max(other.ahead))
    }
}

/// The first `h` at which `speed * h + acceleration * h² / 2` reaches `gap`.
pub fn time_to_cover<S: Real>(gap: S, speed: S, acceleration: S) -> S {
    // Each form of the root avoids the other's cancellation.
    let sum = (speed.square() + acceleration * gap * 2.0).sqrt() + speed.abs();
    let closing = speed.gt(0.0);
    S::select(closing, gap * 2.0, sum) / S::select(closing, sum, acceleration).max(1e-18)
}

/// The secant method: where the line through two samples crosses zero. The near one is not
/// negative, and the far one is.
pub(crate) fn secant<S: Real>(near: S, near_value: S, far: S, far_value: S) -> S {
    near.mix(far, near_value / (near_value - far_value).max(1e-30))
}

/// A safe step shorter than this many minimum steps is nearly at a surface. It is lengthened by one
/// minimum step, so that it crosses.
const NEAR_SURFACE_STEPS: f64 = 30.0;

/// Finds the first change of sign, taking the safe step that `probe(t)` returns at each point.
pub fn by_safe_steps<S: Real>(segment: &RaySegment<S>, probe: impl Fn(S) -> SafeStep<S>) -> Hit<S> {
    let zero = S::from(0.0);
    let [_, _, _, reached, t, steps] =
        S::repeat([zero; 6], |[t, last, last_value, safe_until, _, steps]| {
            let step = probe(t);
            let value = segment.on_starting_side(step.value, steps);
            let length = segment.facing(step.ahead).max(0.0);
            let beyond =
                S::select(length.lt(segment.min_step * NEAR_SURFACE_STEPS), segment.min_step, 0.0);
            let (end, steps) = ((t + length).min(segment.limit), steps + 1.0);
            let is_exact = step.ends_at_surface.gt(0.5) & length.gt(0.0) & end.lt(segment.limit);
            let root = secant(last, last_value, t, value).max(safe_until);
            let found = S::select(value.lt(0.0), root, S::select(is_exact, end, FAR));
            let goes_on = !(value.lt(0.0) | is_exact) & segment.goes_on(end, steps);
            ([segment.advance(t, length + beyond), t, value, end, found, steps], goes_on)
        });
    Hit { t, steps, evaluations: steps, reached }
}

/// Over-relaxed sphere tracing. Each probe's length must hold backwards too, as a distance does.
///
/// It oversteps to where the next unbounding sphere should just touch this one, and steps back if
/// the two do not overlap. So it is as safe as [`by_safe_steps`], and takes about half the steps
/// along a surface.
pub fn by_over_relaxation<S: Real>(
    segment: &RaySegment<S>,
    probe: impl Fn(S) -> SafeStep<S>,
) -> Hit<S> {
    let zero = S::from(0.0);
    let [_, near, near_value, _, far, far_value, steps] =
        S::repeat([zero; 7], |[t, near, near_value, near_radius, _, _, steps]| {
            let step = probe(t);
            let value = segment.on_starting_side(step.value, steps);
            let (radius, span) = (segment.facing(step.ahead), t - near);
            let covered = !t.gt(segment.advance(near, near_radius))
                | (radius.gt(0.0) & !(near_radius + radius).lt(span));
            let (crossed, accepted) = (covered & value.lt(0.0), covered & !value.lt(0.0));

            let relaxation =
                (span * 1.8 / (span + near_radius - radius).max(1e-30)).clamp(1.0, 2.5);
            let [near, near_value, near_radius] =
                [(t, near), (value, near_value), (radius, near_radius)]
                    .map(|(new, old)| S::select(accepted, new, old));
            let next = segment.advance(near, near_radius * S::select(accepted, relaxation, 1.0));
            let steps = steps + 1.0;
            (
                [next, near, near_value, near_radius, t, S::select(crossed, value, 0.0), steps],
                !crossed & segment.goes_on(near, steps),
            )
        });
    let t = S::select(far_value.lt(0.0), secant(near, near_value, far, far_value), FAR);
    Hit { t, steps, evaluations: steps, reached: near }
}

/// Another name for [`RaySegment`].
pub use RaySegment as Course;
/// Another name for [`SafeStep`].
pub use SafeStep as Stride;
/// Another name for [`by_over_relaxation`].
pub use by_over_relaxation as by_leaps;
/// Another name for [`by_safe_steps`].
pub use by_safe_steps as by_strides;
