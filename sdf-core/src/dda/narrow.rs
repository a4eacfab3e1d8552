//! A DDA for particles that barely overhang their cells. It visits only the cells that come within
//! that overhang of the ray.

use super::{CellHit, Dda, keep_nearer};
use crate::{Real, V3};

/// A step brings one, two or rarely four new cells into reach. Each iteration visits two, so a step
/// with four takes two iterations.
pub(super) struct NarrowDda<S> {
    dda: Dda<S>,
    overhang: S,
}

/// The traversal's state, in order: the steps taken; the distance at which the leading cell came
/// into reach; that cell's x, y and z; the x and y of the last step's axis; and 1 if the step's
/// second pair of cells is still to be visited. It is an array because a loop's state must be.
type Cursor<S> = [S; 8];

/// A cell is packed into one number as three digits in this base.
const BASE: f64 = 128.0;

fn join<S: Copy, const A: usize, const B: usize, const N: usize>(a: [S; A], b: [S; B]) -> [S; N] {
    core::array::from_fn(|index| if index < A { a[index] } else { b[index - A] })
}

impl<S: Real> NarrowDda<S> {
    pub(super) fn new(dda: &Dda<S>, overhang: S) -> Self {
        Self { dda: *dda, overhang }
    }

    fn forward(&self) -> V3<S> {
        self.dda.direction.map(|d| S::indicator(!d.lt(0.0)))
    }

    fn sign(&self) -> V3<S> {
        self.forward().map(|f| f * 2.0 - 1.0)
    }

    /// The next two cells, whether the second differs from the first, and the cursor after them.
    fn next_pair(&self, cursor: Cursor<S>) -> ([V3<S>; 2], S::Mask, Cursor<S>) {
        let [steps, now, leading_x, leading_y, leading_z, axis_x, axis_y, second_row] = cursor;
        let (leading, sign) = (V3::new(leading_x, leading_y, leading_z), self.sign());
        let axis = V3::new(axis_x, axis_y, -axis_x - axis_y + 1.0);
        let time_per_cell = self.dda.direction.map(|d| d.abs().max(1e-12).recip());
        let faces = (leading + self.forward() - (self.dda.start + sign * self.overhang))
            * (time_per_cell * sign);
        // The cell behind the leading one is out of reach for this long before the next step.
        let alone = time_per_cell * (self.overhang * -2.0 + 1.0);
        let doubled = (faces - alone).map(|until| S::indicator(until.gt(now)));
        let (first, second) = (axis.cycled(), axis.cycled().cycled());
        let (along_first, along_second) = (first.dot(doubled), second.dot(doubled));
        let cell = leading - second * sign * second_row;
        let behind = cell - V3::select(along_first.gt(0.5), first, second) * sign;

        let stays = (along_first * along_second).gt(second_row + 0.5);
        let exit = faces.smallest();
        let along_x = !faces.x.gt(exit);
        let along_y = !along_x & !faces.y.gt(exit);
        let next = V3::new(along_x, along_y, !(along_x | along_y)).map(S::indicator);
        let (leading, axis) =
            (V3::select(stays, leading, leading + next * sign), V3::select(stays, axis, next));
        let now = S::select(stays, now, exit.max(0.0));
        let after = [
            steps + 1.0,
            now,
            leading.x,
            leading.y,
            leading.z,
            axis.x,
            axis.y,
            S::indicator(stays),
        ];
        ([cell, behind], (along_first + along_second).gt(0.5), after)
    }

    fn goes_on(&self, [steps, now, ..]: Cursor<S>, best: S) -> S::Mask {
        now.lt(best) & steps.lt(f64::from(self.dda.max_steps))
    }

    /// `advance` moves the cursor on, and updates the nearest hit so far, which is a distance and a
    /// cell.
    fn search(&self, advance: impl Fn([S; 4], Cursor<S>) -> ([S; 4], Cursor<S>)) -> CellHit<S> {
        let (start, reach, zero) = (self.dda.start, self.sign() * self.overhang, S::from(0.0));
        let leading =
            V3::new(start.x - reach.x, start.y + reach.y, start.z + reach.z).map(S::floor);
        let cursor = [zero, zero, leading.x, leading.y, leading.z, S::from(1.0), zero, zero];
        let state: [S; 12] = join([self.dda.limit, zero, zero, zero], cursor);
        let [t, x, y, z, steps, ..] = S::repeat(state, |[t, x, y, z, cursor @ ..]| {
            let (found, cursor) = advance([t, x, y, z], cursor);
            (join(found, cursor), self.goes_on(cursor, found[0]))
        });
        CellHit { t, cell: V3::new(x, y, z), steps }
    }

    pub(super) fn enter(&self, entry: impl Fn(V3<S>, S) -> S) -> CellHit<S> {
        self.search(|found, cursor| {
            let ([cell, behind], _, cursor) = self.next_pair(cursor);
            (keep_nearer(&entry, behind, keep_nearer(&entry, cell, found)), cursor)
        })
    }

    /// Collects a few candidates and then tests them, so that the lanes of a GPU wave run the
    /// expensive test together and do not diverge.
    pub(super) fn enter_screened(
        &self,
        screen: impl Fn(V3<S>, S) -> S::Mask,
        entry: impl Fn(V3<S>, S) -> S,
    ) -> CellHit<S> {
        self.search(|found, cursor| {
            let [first_step, _, x, y, z, ..] = cursor;
            let (sign, none) = (self.sign(), S::from(-1.0));
            let origin = V3::new(x, y, z) - sign;
            let push = |holds: S::Mask, cell: V3<S>, list: [S; 4]| -> [S; 4] {
                let packed = ((cell - origin) * sign).dot(V3::constant([1.0, BASE, BASE * BASE]));
                let longer = [packed, list[0], list[1], list[2]];
                core::array::from_fn(|index| S::select(holds, longer[index], list[index]))
            };
            let state: [S; 12] = join([none; 4], cursor);
            let [a, b, c, d, cursor @ ..] = S::repeat(state, |[a, b, c, d, cursor @ ..]| {
                let ([cell, behind], is_behind_new, cursor) = self.next_pair(cursor);
                let list = push(screen(cell, found[0]), cell, [a, b, c, d]);
                let list = push(screen(behind, found[0]) & is_behind_new, behind, list);
                let has_room = list[2].lt(0.0) & cursor[0].lt(first_step + (BASE - 2.0));
                (join(list, cursor), has_room & self.goes_on(cursor, found[0]))
            });
            let state: [S; 8] = join(found, [a, b, c, d]);
            let [t, x, y, z, ..] = S::when(!a.lt(0.0), state, |state| {
                S::repeat(state, |[t, x, y, z, a, b, c, d]| {
                    let (upper, top) =
                        ((a * BASE.recip()).floor(), (a * (BASE * BASE).recip()).floor());
                    let digits = V3::new(a - upper * BASE, upper - top * BASE, top);
                    let found = keep_nearer(&entry, origin + digits * sign, [t, x, y, z]);
                    (join(found, [b, c, d, none]), !b.lt(0.0))
                })
            });
            ([t, x, y, z], cursor)
        })
    }
}
