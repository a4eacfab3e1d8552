//! A ray's way through stored pieces, by DDA over their grid.

use super::{Item, Kind, Particle, Stored};
use crate::fields::{Crossing, Ray};
use msgeo_graph::Sym;
use sdf_core::dda::Dda;
use sdf_core::grid::Block;
use sdf_core::shape::Span;
use sdf_core::{FAR, Real, V3};

/// A ray pauses after this many cells.
const STRETCH: f64 = 12.0;

impl Stored {
    /// Where a ray enters an item before `t`, or from inside where it leaves one that covers `t`; or else `t`.
    fn meet(&self, item: &Item, [start, direction]: [V3<Sym>; 2], t: Sym, inside: bool) -> Sym {
        let Particle { centre, radius, present, .. } = item.particle;
        let span = match &self.kind {
            Kind::Balls(..) => item.particle.span(start, direction),
            Kind::Tubes => Span::of_tube(start - centre, direction, radius),
            Kind::Capsules => {
                Span::of_capsule(start - centre, direction, item.axis, item.half_length, radius)
            }
        };
        let nearer = |own: Sym, t: Sym| if inside { own.max(t) } else { own.min(t) };
        let Kind::Balls(bodies, _) = &self.kind else {
            let own = if inside { span.exit_from(t) } else { span.entry() };
            return Sym::select(present, nearer(own, t), t);
        };
        let own = |item: &Particle, t| match inside {
            true => nearer(bodies.exit(item, start, direction, t), t),
            false => nearer(bodies.entry(item, start, direction), t),
        };
        if bodies.is_sphere() && self.filter.within.is_none() {
            return own(&item.particle, t);
        }
        let is_near = match inside {
            true => span.exit_from(t).gt(t),
            false => span.enter.lt(span.exit.min(t)) & span.exit.gt(0.0),
        };
        Sym::when(is_near, [t], |[t]| [own(&item.particle, t)])[0]
    }

    pub(super) fn cross_all(&self, ray: &Ray) -> Crossing {
        let ((base, start), zero) = (self.in_grid(ray.start), Sym::from(0.0));
        let direction = self.flattened(self.turn.apply(ray.direction), 0.0);
        let limit = (ray.limit / self.cell).min(STRETCH);
        let meet = |cell, t, inside| {
            self.fold(base, cell, [t, t], |item, _, [best, from]| {
                let own =
                    self.meet(item, [start, direction], if inside { from } else { best }, inside);
                [if inside { own.max(best) } else { own }, from]
            })[0]
        };
        let state = Sym::when(!ray.inside, [limit, zero], |[limit, _]| {
            let arrival = Dda::new(Block::new(1), start, direction, limit, ray.max_steps)
                .enter(|cell, best| meet(cell, best, false));
            [arrival.t, arrival.steps]
        });
        let [t, steps] = Sym::when(ray.inside, state, |[limit, zero]| {
            Sym::repeat([zero, zero], |[from, steps]| {
                let t = meet((start + direction * from).map(Sym::floor), from, true);
                let goes_on = t.gt(from + 1e-6) & t.lt(limit) & steps.lt(f64::from(ray.max_steps));
                ([t, steps + 1.0], goes_on)
            })
        });
        let normal = Sym::when(t.lt(limit), [t; 3], |[t, ..]| {
            let point = start + direction * t;
            let (item, _) = self.least(base, point, Sym::abs);
            let normal = match &self.kind {
                Kind::Balls(bodies, _) => bodies.normal(&item.particle, point),
                _ => self.offset(&item, point),
            };
            self.turn.transposed().apply(normal).to_array()
        });
        Crossing {
            t: Sym::select(t.lt(limit), t * self.cell, FAR),
            normal: normal.into(),
            pause: Sym::select(limit.lt(ray.limit / self.cell), limit * self.cell, FAR),
            steps,
            evaluations: steps,
        }
    }
}
