//! Ray intersection with a cloud, by a DDA over its grid.

use super::Cloud;
use crate::fields::{self, Crossing, Ray};
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::dda::Dda;
use sdf_core::shape::Span;
use sdf_core::{FAR, Real, V3};

/// Searches only the segment of a ray that is within a solid's bounding box.
pub(super) fn within(support: Region, ray: &Ray, cross: impl Fn(&Ray) -> Crossing) -> Crossing {
    let span =
        Span::of_box(ray.start.position() - support.centre(), ray.direction, support.half_size());
    within_span(span, ray, cross)
}

/// Searches only the segment of a ray outside which there is no solid.
pub(super) fn within_span(
    span: Span<Sym>,
    ray: &Ray,
    cross: impl Fn(&Ray) -> Crossing,
) -> Crossing {
    let skipped = Sym::select(ray.inside, 0.0, span.enter.max(0.0));
    let end = Sym::select(ray.inside, ray.limit, span.exit.min(ray.limit));
    fields::cross_between(ray, [skipped, end], cross)
}

impl Cloud {
    /// How far, in cells, the DDA runs before it pauses: about one mean free path. Lanes that have
    /// hit a particle can then start their next ray, and need not wait for the longest flight.
    fn length_before_pause(&self) -> Sym {
        ((self.largest.square() * self.kept_share() * std::f64::consts::PI).recip() * 0.8)
            .clamp(if self.is_cheap() { 5.0 } else { 4.0 }, 50.0)
    }

    fn dda(&self, start: V3<Sym>, ray: &Ray, limit: Sym) -> Dda<Sym> {
        let dda = Dda::new(self.covering, start, ray.direction, limit, ray.max_steps);
        self.narrow.map_or(dda, |overhang| dda.with_overhang(overhang))
    }

    /// Whether a particle costs so little that a bounding test would save nothing.
    fn is_cheap(&self) -> bool {
        let filter = &self.filter;
        let plain = filter.within.is_none()
            && filter.rule.is_none()
            && filter.accept.as_ref().is_none_or(|chance| chance.uniform().is_some());
        self.bodies.is_sphere()
            && plain
            && matches!(&self.size, super::Size::Fixed(radius) if radius.uniform().is_some())
    }

    /// The smoothed surface stays within slightly larger balls. So the DDA finds the first of
    /// those, and sphere tracing goes only a little way from there.
    fn cross_smooth(&self, ray: &Ray, width: Sym) -> Crossing {
        let (base, start) = ray.start.in_grid(V3::splat(self.cell));
        let limit = (ray.limit / self.cell).min(self.length_before_pause());
        let hit = self.dda(start, ray, limit).enter(|cell, _| {
            let particle = self.particle(base, cell);
            let span = Span::of_ball(
                start - particle.centre,
                ray.direction,
                1.0.into(),
                particle.radius + width * super::SMOOTHING_GROWTH,
            );
            let enter = span.enter.max(0.0);
            Sym::select(particle.present & enter.lt(span.exit), enter, FAR)
        });
        let skipped = Sym::select(ray.inside, 0.0, hit.t.min(limit) * self.cell);
        let end = (skipped + self.cell).min(ray.limit);
        let near = self.cross_near_particles(
            &Ray { start: ray.at(skipped), limit: end - skipped, ..*ray },
            width,
        );
        Crossing {
            t: near.t + skipped,
            pause: Sym::select(end.lt(ray.limit), end, FAR).min(near.pause + skipped),
            steps: near.steps + hit.steps,
            ..near
        }
    }

    pub(super) fn cross_all(&self, ray: &Ray) -> Crossing {
        if let Some(width) = self.smooth {
            return self.cross_smooth(ray, width);
        }
        let (base, start) = ray.start.in_grid(V3::splat(self.cell));
        let stretch = Sym::select(
            ray.inside,
            f64::from(fields::DEFAULT_STEPS_BEFORE_PAUSE),
            self.length_before_pause(),
        );
        let (direction, limit) = (ray.direction, (ray.limit / self.cell).min(stretch));
        let ball = |centre: V3<Sym>, radius: Sym| {
            Span::of_ball(start - centre, direction, 1.0.into(), radius)
        };
        let entry = |cell, _| self.bodies.entry(&self.particle(base, cell), start, direction);
        let is_ahead = |cell, best: Sym| {
            let span = ball(self.particle(base, cell).centre, self.largest);
            span.enter.lt(span.exit.min(best)) & span.exit.gt(0.0)
        };
        let enter = |dda: Dda<Sym>| match self.is_cheap() {
            true => dda.enter(entry),
            false => dda.enter_screened(is_ahead, entry),
        };
        let exit = |cell, t| self.bodies.exit(&self.particle(base, cell), start, direction, t);
        let covers =
            |cell, t| ball(self.particle(base, cell).centre, self.largest).exit_from(t).gt(t);
        let leave = |dda: Dda<Sym>| match self.is_cheap() {
            true => dda.leave(exit),
            false => dda.leave_screened(covers, exit),
        };
        let hit = self.dda(start, ray, limit).cross_by(ray.inside, enter, leave);

        let (particle, point) = (self.particle(base, hit.cell), start + direction * hit.t);
        let normal = self.bodies.normal(&particle, point);
        let t = Sym::select(hit.t.lt(limit), hit.t * self.cell, FAR);
        let pause = Sym::select(limit.lt(ray.limit / self.cell), limit * self.cell, FAR);
        Crossing { t, normal, pause, steps: hit.steps, evaluations: hit.steps }
    }
}
