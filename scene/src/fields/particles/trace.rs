//! A ray's walk through a cloud.

use super::{Cloud, Particle};
use crate::fields::{self, Crossing, Ray};
use crate::graph::{Sym, SymInt};
use crate::read::Region;
use sdf_core::march::Stride;
use sdf_core::shape::Span;
use sdf_core::walk::Walk;
use sdf_core::{FAR, Point, Real, V3, grid};

/// Searches only the stretch of a ray within a box that holds all of a solid.
pub(super) fn within(support: Region, ray: &Ray, cross: impl Fn(&Ray) -> Crossing) -> Crossing {
    let span =
        Span::of_box(ray.start.position() - support.centre(), ray.direction, support.half_size());
    let skipped = Sym::select(ray.inside, 0.0, span.enter.max(0.0));
    let limit = Sym::select(ray.inside, ray.limit, span.exit.min(ray.limit)) - skipped;
    let zero = Sym::from(0.0);
    let [t, x, y, z, steps, evaluations] = Sym::when(
        limit.gt(0.0),
        [FAR.into(), skipped, zero, zero, zero, zero],
        |[_, skipped, ..]| {
            let Crossing { t, normal, steps, evaluations } =
                cross(&Ray { start: ray.at(skipped), limit, ..*ray });
            [
                Sym::select(t.lt(limit), t + skipped, FAR),
                normal.x,
                normal.y,
                normal.z,
                steps,
                evaluations,
            ]
        },
    );
    Crossing { t, normal: V3::new(x, y, z), steps, evaluations }
}

impl Cloud {
    /// Whether a particle costs so little that a bounding test would save nothing.
    fn is_cheap(&self) -> bool {
        let filter = &self.filter;
        let plain = filter.within.is_none()
            && filter.rule.is_none()
            && filter.accept.as_ref().is_none_or(|chance| chance.uniform().is_some());
        self.is_spheres()
            && plain
            && matches!(&self.size, super::Size::Fixed(radius) if radius.uniform().is_some())
    }

    /// Works out a cell's particle in full only if `worthwhile` holds for the ball around it.
    fn examine(
        &self,
        (base, cell): (V3<SymInt>, V3<Sym>),
        ball: impl Fn(V3<Sym>, Sym) -> Span<Sym>,
        worthwhile: impl Fn(Span<Sym>) -> <Sym as Real>::Mask,
        otherwise: Sym,
        test: impl Fn(&Particle) -> Sym,
    ) -> Sym {
        let full = |cell| {
            let particle = self.particle(base, cell);
            Sym::select(particle.present, test(&particle), otherwise)
        };
        if self.is_cheap() {
            return full(cell);
        }
        let near = worthwhile(ball(self.particle(base, cell).centre, self.largest));
        Sym::when(near, [otherwise, cell.x, cell.y, cell.z], |[_, x, y, z]| {
            [full(V3::new(x, y, z)), x, y, z]
        })[0]
    }

    /// Necks stay within slightly larger balls, so a ray can jump to the first of those.
    pub(super) fn smooth_stride(
        &self,
        point: Point<Sym>,
        direction: V3<Sym>,
        width: Sym,
    ) -> Stride<Sym> {
        let (base, point) = point.in_grid(V3::splat(self.cell));
        let (cap, swell) = (self.cap(point), width * 0.4);
        let middle = self.searched.corner(point).plus(f64::from(self.searched.width()) / 2.0);
        let seen = Sym::from(f64::from(self.searched.width()) / 2.0)
            - grid::overhang(self.largest + swell, self.jitter);
        let unseen = Span::of_box(point - middle, direction, V3::splat(seen)).exit;
        let [first, second, third, clear] = self.searched.fold(
            point,
            [cap, cap, cap, unseen],
            |cell, [first, second, third, clear]| {
                let particle = self.particle(base, cell);
                let [first, second, third] =
                    grid::ranked([first, second, third], self.distance(&particle, point));
                let span = Span::of_ball(
                    point - particle.centre,
                    direction,
                    1.0.into(),
                    particle.radius + swell,
                );
                let in_the_way = particle.present & span.exit.gt(span.enter.max(0.0));
                [first, second, third, clear.min(Sym::select(in_the_way, span.enter, FAR))]
            },
        );
        let distance = super::joined([first, second, third], width);
        Stride::new(distance * self.cell, distance.abs().max(clear) * self.cell)
    }

    pub(super) fn cross_all(&self, ray: &Ray) -> Crossing {
        if self.smooth.is_some() {
            return fields::march(self, ray);
        }
        let (base, start) = ray.start.in_grid(V3::splat(self.cell));
        let (direction, limit) = (ray.direction, ray.limit / self.cell);
        let ball = |centre: V3<Sym>, radius: Sym| {
            Span::of_ball(start - centre, direction, 1.0.into(), radius)
        };
        let through = |particle: &Particle, from: Sym, inside: bool| {
            let local = particle.local(start + direction * from);
            from + self.bodies.cross(particle.shape, local, particle.frame.apply(direction), inside)
                * particle.radius.max(1e-9)
        };
        let entry = |cell, best: Sym| {
            let ahead = |span: Span<Sym>| span.enter.lt(span.exit.min(best)) & span.exit.gt(0.0);
            self.examine((base, cell), ball, ahead, FAR.into(), |particle| {
                match self.is_spheres() {
                    true => ball(particle.centre, particle.radius).entry(),
                    false => through(particle, 0.0.into(), false),
                }
            })
        };
        let exit = |cell, t: Sym| {
            self.examine(
                (base, cell),
                ball,
                |span| span.exit_from(t).gt(t),
                t,
                |particle| match self.is_spheres() {
                    true => ball(particle.centre, particle.radius).exit_from(t),
                    false => through(particle, t, true),
                },
            )
        };
        let arrival = Walk::new(self.covering, start, direction, limit, ray.max_steps)
            .cross(ray.inside, entry, exit);

        let (particle, point) = (self.particle(base, arrival.cell), start + direction * arrival.t);
        let normal = match self.is_spheres() {
            true => point - particle.centre,
            false => particle
                .frame
                .transposed()
                .apply(self.bodies.normal(particle.shape, particle.local(point))),
        };
        let t = Sym::select(arrival.t.lt(limit), arrival.t * self.cell, FAR);
        Crossing { t, normal, steps: arrival.steps, evaluations: arrival.steps }
    }
}
