//! Ray intersection with stored pieces, by a DDA over their grid.
//!
//! A single loop tests one group of pieces in each iteration, and steps to the next cell when a
//! list ends. So a GPU lane with a short list does not wait for one with a long list.

use super::bins::GROUP;
use super::{LocalPiece, Particle, PieceKind, StoredParticles};
use crate::fields::{self, Crossing, Ray};
use crate::formula::Formula;
use crate::region::Region;
use msgeo_graph::{Sym, SymInt, SymMask};
use sdf_core::shape::Span;
use sdf_core::{FAR, Real, V3};

/// About as many steps as a ray takes to reach its next piece.
const STEPS_BEFORE_PAUSE: f64 = 10.0;

/// A ray among the pieces. Lengths are in cells, from the corner of the base cell.
struct Search<'a> {
    stored: &'a StoredParticles,
    base: V3<SymInt>,
    start: V3<Sym>,
    direction: V3<Sym>,
    max_steps: u32,
}

/// A search's result, as an array because a branch's state must be one. In order: the distance to a
/// surface, or else the limit; that surface's piece; where the search paused, or [`FAR`]; and the
/// steps taken.
type Found = [Sym; 4];

/// The outcome of testing one piece of a group.
struct Tested {
    /// The distance to the nearest hit so far, and its piece.
    nearest: [Sym; 2],
    /// The last slot of the group that has been tested.
    slot: Sym,
    /// Whether another piece of the group needs testing.
    has_more: SymMask,
}

impl Search<'_> {
    /// Whether a piece takes much more work to test than its bounding sphere.
    fn is_expensive(&self) -> bool {
        let StoredParticles { kind, filter, .. } = self.stored;
        matches!(kind, PieceKind::Balls(bodies, _) if !bodies.is_sphere())
            || filter.within.is_some()
            || filter
                .accept
                .as_ref()
                .is_some_and(|chance| !(chance.is_cheap() && chance.is_condition()))
    }

    /// The ray's span within a piece, or within its bounding sphere. For a capsule only the entry
    /// is correct, unless `is_whole` is set.
    fn span(&self, item: &LocalPiece, is_whole: bool) -> Span<Sym> {
        let Particle { centre, radius, .. } = item.particle;
        let (start, direction, half_length) =
            (self.start - centre, self.direction, item.half_length);
        match &self.stored.kind {
            PieceKind::Balls(..) => item.particle.span(self.start, direction),
            PieceKind::Tubes => Span::of_tube(start, direction, radius),
            PieceKind::Capsules if is_whole => {
                Span::of_capsule(start, direction, item.axis, half_length, radius)
            }
            PieceKind::Capsules => {
                Span::of_capsule_front([start, direction], item.axis, [half_length, radius])
            }
        }
    }

    /// Where the ray enters an item, or [`FAR`].
    fn entry(&self, item: &LocalPiece) -> Sym {
        match &self.stored.kind {
            PieceKind::Balls(bodies, _) => bodies.entry(&item.particle, self.start, self.direction),
            _ => Sym::select(item.particle.present, self.span(item, false).entry(), FAR),
        }
    }

    /// Where it leaves an item that covers `t`, or else no more than `t`.
    fn exit(&self, item: &LocalPiece, t: Sym) -> Sym {
        let around = self.span(item, true).exit_from(t);
        let exact = |t| match &self.stored.kind {
            PieceKind::Balls(bodies, _) => {
                bodies.exit(&item.particle, self.start, self.direction, t)
            }
            _ => Sym::select(item.particle.present, around, t),
        };
        if self.is_expensive() {
            Sym::when(around.gt(t), [t], |[t]| [exact(t)])[0]
        } else {
            exact(t)
        }
    }

    /// Tests one more piece, and updates the nearest hit: a distance and its piece.
    fn test(&self, cell: V3<Sym>, piece: Sym, [best, found]: [Sym; 2]) -> [Sym; 2] {
        let t = self.entry(&self.stored.local_piece(self.base, cell, piece));
        let is_nearer = t.lt(best) & piece.gt(-0.5);
        [Sym::select(is_nearer, t, best), Sym::select(is_nearer, piece, found)]
    }

    /// Tests the first piece after slot `done` whose bounding sphere the ray enters within
    /// `[from, to)`. That interval is the ray's stay in this cell, so each piece is tested in only
    /// one cell.
    fn test_next(
        &self,
        (cell, pieces): (V3<Sym>, [Sym; GROUP]),
        done: Sym,
        [from, to]: [Sym; 2],
        [best, found]: [Sym; 2],
    ) -> Tested {
        let (mut next, mut slot, mut has_more) = (Sym::from(-1.0), done, SymMask::from(false));
        for (index, piece) in pieces.into_iter().enumerate().rev() {
            let span = self.span(&self.stored.local_piece(self.base, cell, piece), false);
            let is_due = span.enter.lt(span.exit.min(to.min(best)))
                & !span.enter.lt(from)
                & span.exit.min(piece + 0.5).min(-done + index as f64).gt(0.0);
            has_more = has_more | (is_due & next.gt(-0.5));
            (next, slot) =
                (Sym::select(is_due, piece, next), Sym::select(is_due, index as f64, slot));
        }
        let [best, found, _] =
            Sym::when(next.gt(-0.5), [best, found, next], |[best, found, next]| {
                let [best, found] = self.test(cell, next, [best, found]);
                [best, found, next]
            });
        Tested { nearest: [best, found], slot, has_more }
    }

    fn enter(&self, limit: Sym) -> Found {
        let forward = self.direction.map(|speed| Sym::indicator(!speed.lt(0.0)));
        let sign = forward.map(|forward| forward * 2.0 - 1.0);
        let inverse_speed = self.direction.zip(sign, |speed, sign| sign / speed.abs().max(1e-12));
        let ([x, y, z], [zero, none]) =
            (self.start.map(Sym::floor).to_array(), [0.0, -1.0].map(Sym::from));
        let most_steps = f64::from(self.max_steps).min(STEPS_BEFORE_PAUSE);
        // The state also holds where the ray entered the cell, the current group if it is not the
        // first, and the last slot tested.
        let state = [limit, none, (-FAR).into(), zero, x, y, z, zero, none];
        let [t, piece, reached, steps, ..] = Sym::repeat(state, |state| {
            let [best, found, from, steps, x, y, z, group, done] = state;
            let cell = V3::new(x, y, z);
            let first = self.stored.first_group(self.base, cell);
            let (pieces, link) = self.stored.group(Sym::select(group.gt(0.5), group, first));
            let faces = (cell + forward - self.start) * inverse_speed;
            let to = faces.smallest();
            let Tested { nearest: [best, found], slot, has_more: stays } = match self.is_expensive()
            {
                true => self.test_next((cell, pieces), done, [from, to], [best, found]),
                false => {
                    let test = |nearest, piece| self.test(cell, piece, nearest);
                    let nearest = pieces.into_iter().fold([best, found], test);
                    Tested { nearest, slot: none, has_more: false.into() }
                }
            };
            let moves = !(stays | link.gt(0.5));
            let along_x = !faces.x.gt(to);
            let along_y = !along_x & !faces.y.gt(to);
            let axis = V3::new(along_x, along_y, !(along_x | along_y));
            let [x, y, z] =
                (cell + axis.zip(sign, |is, sign| Sym::select(is & moves, sign, 0.0))).to_array();
            let (group, done) = (Sym::select(stays, group, link), Sym::select(stays, slot, none));
            let steps = steps + 1.0;
            // It pauses only once it has come some way, or rounding could hold it where it is.
            let pauses = !steps.lt(most_steps) & found.lt(-0.5) & to.gt(0.25);
            let state = [best, found, Sym::select(moves, to, from), steps, x, y, z, group, done];
            (state, !moves | (to.lt(best) & !pauses))
        });
        [t, piece, Sym::select(reached.lt(t), reached, FAR), steps]
    }

    /// Follows the pieces that cover the ray, each time to the furthest of their exits.
    fn leave(&self, limit: Sym, zero: Sym) -> Found {
        let [t, piece, steps] = Sym::repeat([zero, zero - 1.0, zero], |[from, found, steps]| {
            let place = (self.base, (self.start + self.direction * from).map(Sym::floor));
            let [t, found] =
                self.stored.fold(place, false, [from, found], |item, piece, [best, found]| {
                    let own = self.exit(item, from);
                    [best.max(own), Sym::select(own.gt(best), piece, found)]
                });
            let goes_on = t.gt(from + 1e-6) & t.lt(limit) & steps.lt(f64::from(self.max_steps));
            ([t, found, steps + 1.0], goes_on)
        });
        // Rounding can leave the ray in no piece. It then leaves by the nearest.
        let [piece] = Sym::when(piece.lt(-0.5), [piece], |[none]| {
            let point = self.start.plus(none + 1.0);
            let gap =
                |item: &LocalPiece| self.stored.offset(item, point).length() - item.particle.radius;
            [self.stored.least(self.base, point, gap)[0]]
        });
        [t, piece, FAR.into(), steps]
    }
}

/// A ray inside the pieces pauses after this many cells.
const MAX_LENGTH_INSIDE: f64 = 12.0;
/// A ray outside them pauses after this many. Only one that runs along tubes can cover that in a
/// few steps.
const MAX_LENGTH_OUTSIDE: f64 = 1e3;

/// A skip over a region that `accept` leaves empty is first tried at the first length, in cells.
/// Skipping ends when the length falls below the second.
const SKIP_LENGTHS: [f64; 2] = [4.0, 0.9];
const MAX_SKIPS: f64 = 12.0;

impl StoredParticles {
    pub(super) fn cross_all(&self, ray: &Ray) -> Crossing {
        let Some(chance) = self.filter.accept.as_ref().filter(|it| self.drops_whole_regions(it))
        else {
            return self.cross_cells(ray);
        };
        let (reach, zero) = (self.cell * self.bins.reach * 1.001, Sym::from(0.0));
        let [skipped, length, skips] =
            Sym::repeat([zero, self.cell * SKIP_LENGTHS[0], zero], |[t, length, skips]| {
                let [from, to] = [t, (t + length).min(ray.limit)].map(|t| ray.at(t).position());
                let around = Region {
                    low: from.zip(to, Sym::min),
                    high: from.zip(to, Sym::max),
                    open: false,
                };
                let is_clear =
                    chance.is_never_positive(around.grown(reach + around.extent() * 1e-6));
                let t = Sym::select(is_clear, t + length, t);
                let length = length * Sym::select(is_clear, 1.5, 0.4);
                let goes_on =
                    t.lt(ray.limit) & length.gt(self.cell * SKIP_LENGTHS[1]) & skips.lt(MAX_SKIPS);
                ([t, length, skips + 1.0], goes_on)
            });
        // A ray that is still skipping pauses, and goes on skipping when it resumes.
        let end = Sym::select(
            length.gt(self.cell * SKIP_LENGTHS[0]) & skipped.lt(ray.limit),
            skipped,
            ray.limit,
        );
        let found = fields::cross_between(ray, [skipped, end], |ray| self.cross_cells(ray));
        Crossing {
            pause: found.pause.min(Sym::select(end.lt(ray.limit), end, FAR)),
            steps: found.steps + skips,
            evaluations: found.evaluations + skips,
            ..found
        }
    }

    /// Whether `accept` may be zero throughout some boxes, and is quick to bound there. Tubes are
    /// left out, since a tube is kept or dropped by a centre that may be far along it.
    fn drops_whole_regions(&self, chance: &Formula) -> bool {
        let is_graded = chance.uniform().is_none() && chance.is_short() && !self.bins.grid.is_flat;
        is_graded && chance.bound_within(self.region).low.known().is_none_or(|least| least <= 0.0)
    }

    fn cross_cells(&self, ray: &Ray) -> Crossing {
        let ((base, start), zero) = (self.in_grid(ray.start), Sym::from(0.0));
        let direction = self.flattened(self.turn.apply(ray.direction), 0.0);
        let search = Search { stored: self, base, start, direction, max_steps: ray.max_steps };
        let whole = ray.limit / self.cell;
        let limit = whole.min(Sym::select(ray.inside, MAX_LENGTH_INSIDE, MAX_LENGTH_OUTSIDE));
        // Each search reads the state, so that it is not hoisted out of its branch.
        let state =
            Sym::when(!ray.inside, [limit, zero, zero, zero], |[limit, ..]| search.enter(limit));
        let [t, piece, pause, steps] =
            Sym::when(ray.inside, state, |[limit, zero, ..]| search.leave(limit, zero));
        let normal = Sym::when(t.lt(limit), [t, piece, t], |[t, piece, _]| {
            let point = start + direction * t;
            let item = self.local_piece(base, point.map(Sym::floor), piece);
            let normal = match &self.kind {
                PieceKind::Balls(bodies, _) => bodies.normal(&item.particle, point),
                _ => self.offset(&item, point),
            };
            self.turn.transposed().apply(normal).to_array()
        });
        let pause = pause.min(limit);
        Crossing {
            t: Sym::select(t.lt(limit), t * self.cell, FAR),
            normal: normal.into(),
            pause: Sym::select(pause.lt(whole), pause * self.cell, FAR),
            steps,
            evaluations: steps,
        }
    }
}
