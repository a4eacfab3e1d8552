//! Sphere tracing, for surfaces that have no closed form.
//!
//! A hit is a change of sign, never a small distance, so a loose bound costs time but shows
//! no false surface. Steps are safe or `min_step` long, so only a thinner chord can be missed.

use crate::{FAR, Real};

/// The stretch of a ray to search.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Course<S: Real> {
    /// Whether the ray starts inside.
    pub inside: S::Mask,
    /// Where the ray ends.
    pub limit: S,
    /// No step is shorter.
    pub min_step: S,
    /// The search gives up after this many steps.
    pub max_steps: u32,
}

impl<S: Real> Course<S> {
    /// Describes a search.
    pub fn new(inside: S::Mask, limit: S, min_step: S, max_steps: u32) -> Self {
        Self { inside, limit, min_step, max_steps }
    }
    /// Turns a signed number so that it is positive on the side where the ray starts.
    pub(crate) fn facing(&self, signed: S) -> S {
        signed * S::select(self.inside, -1.0, 1.0)
    }
    /// [`Self::facing`], except that rounding may put the very start on the wrong side of the
    /// surface that it leaves.
    pub(crate) fn on_starting_side(&self, signed: S, steps: S) -> S {
        self.facing(signed).max(S::select(steps.gt(0.0), -FAR, 0.0))
    }
    fn goes_on(&self, t: S, steps: S) -> S::Mask {
        t.lt(self.limit) & steps.lt(f64::from(self.max_steps))
    }
    /// Where a step from `t` lands. Far along the ray, `f32` needs a longer least step.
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
    /// Rounds of the loop; `max_steps` if the search gave up.
    pub steps: S,
    /// Evaluations of the field.
    pub evaluations: S,
    /// If there was no surface, how far the search came.
    pub reached: S,
}

/// A field as seen along a ray.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stride<S> {
    /// Negative inside, and continuous through the surface.
    pub value: S,
    /// How far ahead the sign surely holds, with that sign.
    pub ahead: S,
    /// 1 if the sign is known to change there, and otherwise 0.
    ends_at_surface: S,
}

impl<S: Real> Stride<S> {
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
    /// With the promise that, where the mask holds, the sign changes at the end of its length.
    pub fn exact_if(self, is_exact: S::Mask) -> Self {
        Self { ends_at_surface: S::indicator(is_exact), ..self }
    }
    /// From a value, its derivative along the ray, and a bound on its second derivative.
    ///
    /// This converges quadratically on a surface, and leaves one at once.
    pub fn of_parabola(value: S, derivative: S, curvature: S) -> Self {
        Self::new(value, time_to_cover(value.abs(), -derivative.signed_as(value), curvature))
    }
    /// Inside and outside swapped.
    pub fn complement(self) -> Self {
        Self { value: -self.value, ahead: -self.ahead, ..self }
    }
    /// Inside either.
    pub fn union(self, other: Self) -> Self {
        Self::signed(self.value.min(other.value), self.ahead.min(other.ahead))
    }
    /// Inside both.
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

/// Where the line through two samples, at least zero and then negative, crosses zero.
pub(crate) fn secant<S: Real>(near: S, near_value: S, far: S, far_value: S) -> S {
    near.mix(far, near_value / (near_value - far_value).max(1e-30))
}

/// A safe length under this many least steps is nearly at a surface, so the step goes one beyond it.
const CLOSING: f64 = 30.0;

/// Finds the first change of sign, stepping as far as each probe allows.
pub fn by_strides<S: Real>(course: &Course<S>, probe: impl Fn(S) -> Stride<S>) -> Hit<S> {
    let zero = S::from(0.0);
    let [_, _, _, reached, t, steps] =
        S::repeat([zero; 6], |[t, last, last_value, safe_until, _, steps]| {
            let stride = probe(t);
            let value = course.on_starting_side(stride.value, steps);
            let length = course.facing(stride.ahead).max(0.0);
            let beyond = S::select(length.lt(course.min_step * CLOSING), course.min_step, 0.0);
            let (end, steps) = ((t + length).min(course.limit), steps + 1.0);
            let is_exact = stride.ends_at_surface.gt(0.5) & length.gt(0.0) & end.lt(course.limit);
            let behind = secant(last, last_value, t, value).max(safe_until);
            let found = S::select(value.lt(0.0), behind, S::select(is_exact, end, FAR));
            let goes_on = !(value.lt(0.0) | is_exact) & course.goes_on(end, steps);
            ([course.advance(t, length + beyond), t, value, end, found, steps], goes_on)
        });
    Hit { t, steps, evaluations: steps, reached }
}

/// [`by_strides`] for probes whose length also holds behind them, as a distance does.
///
/// It leaps to where the next length should just reach back to this one, and steps back if it
/// does not. So it is as safe, and takes about half the steps along a surface.
pub fn by_leaps<S: Real>(course: &Course<S>, probe: impl Fn(S) -> Stride<S>) -> Hit<S> {
    let zero = S::from(0.0);
    let [_, near, near_value, _, far, far_value, steps] =
        S::repeat([zero; 7], |[t, near, near_value, near_room, _, _, steps]| {
            let stride = probe(t);
            let value = course.on_starting_side(stride.value, steps);
            let (room, span) = (course.facing(stride.ahead), t - near);
            let covered = !t.gt(course.advance(near, near_room))
                | (room.gt(0.0) & !(near_room + room).lt(span));
            let (crossed, accepted) = (covered & value.lt(0.0), covered & !value.lt(0.0));

            let leap = (span * 1.8 / (span + near_room - room).max(1e-30)).clamp(1.0, 2.5);
            let [near, near_value, near_room] = [(t, near), (value, near_value), (room, near_room)]
                .map(|(new, old)| S::select(accepted, new, old));
            let next = course.advance(near, near_room * S::select(accepted, leap, 1.0));
            let steps = steps + 1.0;
            (
                [next, near, near_value, near_room, t, S::select(crossed, value, 0.0), steps],
                !crossed & course.goes_on(near, steps),
            )
        });
    let t = S::select(far_value.lt(0.0), secant(near, near_value, far, far_value), FAR);
    Hit { t, steps, evaluations: steps, reached: near }
}
