//! Ray traversal of a grid of particles by a 3D DDA (Amanatides and Woo, 1987). Lengths are in
//! cells.

mod narrow;

use crate::grid::Block;
use crate::{Real, V3};
use narrow::NarrowDda;

/// A ray through a grid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Dda<S> {
    /// The neighbourhood to search. It must hold every particle that can cover a point.
    pub block: Block,
    /// The ray's origin.
    pub start: V3<S>,
    /// The ray's direction.
    pub direction: V3<S>,
    /// The ray parameter at which the ray ends.
    pub limit: S,
    /// It gives up after this many steps.
    pub max_steps: u32,
    overhang: Option<S>,
}

/// Where a traversal ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CellHit<S> {
    /// The distance to the surface; the limit or more if there was none.
    pub t: S,
    /// The cell whose particle was met.
    pub cell: V3<S>,
    /// Steps taken; `max_steps` if the traversal gave up.
    pub steps: S,
}

/// Another name for [`CellHit`].
pub use CellHit as Arrival;

impl<S: Real> Dda<S> {
    /// Describes a traversal.
    pub fn new(block: Block, start: V3<S>, direction: V3<S>, limit: S, max_steps: u32) -> Self {
        Self { block, start, direction, limit, max_steps, overhang: None }
    }

    /// Promises that no particle reaches further than `overhang` beyond its own cell, so that fewer
    /// cells need testing. It must be under half a cell. Up to about a third of a cell, this makes
    /// [`Self::enter`] quicker.
    pub fn with_overhang(self, overhang: S) -> Self {
        Self { overhang: Some(overhang), ..self }
    }

    /// Finds the first particle ahead. Each step tests only the slab of cells that it brings into
    /// the block.
    ///
    /// `entry(cell, best)` returns where the ray enters that cell's particle. If that is not before
    /// `best`, it may return any number from `best` up.
    pub fn enter(&self, entry: impl Fn(V3<S>, S) -> S) -> CellHit<S> {
        if let Some(overhang) = self.overhang {
            return NarrowDda::new(self, overhang).enter(entry);
        }
        let width = self.block.width();
        let extra = f64::from(width - 1);
        let forward = self.direction.map(|d| S::indicator(!d.lt(0.0)));
        let sign = forward.map(|f| f * 2.0 - 1.0);
        let inverse_direction = self.direction.zip(sign, |d, sign| sign / d.abs().max(1e-12));
        let to_face = forward * S::from(1.0 - extra) - self.start.plus(-self.block.margin());

        // The first block is covered by sweeping slabs along x up to its leading corner.
        let mut leading = self.block.corner(self.start) + forward * S::from(extra);
        leading.x = leading.x - sign.x * extra;
        let (zero, one) = (S::from(0.0), S::from(1.0));
        let state =
            [self.limit, zero, zero, zero, zero, leading.x, leading.y, leading.z, one, zero, zero];
        let [t, x, y, z, steps, ..] = S::repeat(state, |state| {
            let [best, x, y, z, steps, leading_x, leading_y, leading_z, axis_x, axis_y, axis_z] =
                state;
            let leading = V3::new(leading_x, leading_y, leading_z);
            let across = V3::new(axis_x, axis_y, axis_z).cycled();
            let (first, second) = (across * sign, across.cycled() * sign);
            let [best, x, y, z] = S::fold(width, [best, x, y, z], |i, found| {
                S::fold(width, found, |j, found| {
                    keep_nearer(&entry, leading - first * i - second * j, found)
                })
            });

            let faces = (leading + to_face) * inverse_direction;
            let sweeping = if width > 1 { steps.lt(extra) } else { false.into() };
            let exit = faces.smallest();
            let along_x = sweeping | !faces.x.gt(exit);
            let along_y = !along_x & !faces.y.gt(exit);
            let axis = V3::new(along_x, along_y, !(along_x | along_y)).map(S::indicator);
            let (leading, steps) = (leading + axis * sign, steps + 1.0);
            let again = (sweeping | exit.lt(best)) & steps.lt(f64::from(self.max_steps));
            ([best, x, y, z, steps, leading.x, leading.y, leading.z, axis.x, axis.y, axis.z], again)
        });
        CellHit { t, cell: V3::new(x, y, z), steps }
    }

    /// [`Self::enter`] for an expensive `entry`, which is called only for cells that pass the cheap
    /// test `screen(cell, best)`.
    pub fn enter_screened(
        &self,
        screen: impl Fn(V3<S>, S) -> S::Mask,
        entry: impl Fn(V3<S>, S) -> S,
    ) -> CellHit<S> {
        match self.overhang {
            Some(overhang) => NarrowDda::new(self, overhang).enter_screened(screen, entry),
            None => self.enter(|cell, best| only_if(screen(cell, best), cell, best, &entry)),
        }
    }

    /// Finds where a ray that starts inside leaves the union of the particles.
    ///
    /// `exit(cell, t)` returns where the ray leaves that cell's particle if the particle covers
    /// `t`, and otherwise `t`.
    pub fn leave(&self, exit: impl Fn(V3<S>, S) -> S) -> CellHit<S> {
        self.leave_by(|point, found| {
            let from = found[0];
            self.block.fold(point, found, |cell, found| keep_further(exit(cell, from), cell, found))
        })
    }

    /// [`Self::leave`] for an expensive `exit`, which is called only for cells that pass the cheap
    /// test `screen(cell, t)`.
    pub fn leave_screened(
        &self,
        screen: impl Fn(V3<S>, S) -> S::Mask,
        exit: impl Fn(V3<S>, S) -> S,
    ) -> CellHit<S> {
        if self.block.width() != 2 {
            return self.leave(|cell, t| only_if(screen(cell, t), cell, t, &exit));
        }
        self.leave_by(|point, [from, x, y, z]| {
            // The cells that pass are packed into one number, as an octal digit each. Each SIMD
            // lane then loops over its own list.
            let (corner, zero) = (self.block.corner(point), S::from(0.0));
            let [list, count] = self.block.fold(point, [zero; 2], |cell, [list, count]| {
                let was_just_left =
                    from.gt(0.0) & (cell - V3::new(x, y, z)).map(S::abs).largest().lt(0.5);
                let holds = screen(cell, from) & !was_just_left;
                let digit = (cell - corner).dot(V3::constant([1.0, 2.0, 4.0]));
                [S::select(holds, list * 8.0 + digit, list), count + S::indicator(holds)]
            });
            let [t, x, y, z, ..] = S::when(count.gt(0.5), [from, x, y, z, list, count], |state| {
                S::repeat(state, |[t, x, y, z, list, count]| {
                    let bits = V3::new(list * 0.5, list * 0.25, list * 0.125);
                    let cell = corner + bits.map(|it| (it.fract() * 2.0).floor());
                    let [t, x, y, z] = keep_further(exit(cell, from), cell, [t, x, y, z]);
                    ([t, x, y, z, bits.z.floor(), count - 1.0], count.gt(1.5))
                })
            });
            [t, x, y, z]
        })
    }

    /// `search(point, found)` finds the furthest exit from the particles that cover a point.
    fn leave_by(&self, search: impl Fn(V3<S>, [S; 4]) -> [S; 4]) -> CellHit<S> {
        let zero = S::from(0.0);
        let own = self.start.map(S::floor);
        let [t, x, y, z, steps] =
            S::repeat([zero, own.x, own.y, own.z, zero], |[from, x, y, z, steps]| {
                let point = self.start + self.direction * from;
                let [t, x, y, z] = search(point, [from, x, y, z]);
                let overlapping = S::Mask::from(self.block.width() > 1);
                let unfinished =
                    t.gt(from) & t.lt(self.limit) & steps.lt(f64::from(self.max_steps) - 1.0);
                ([t, x, y, z, steps + 1.0], overlapping & unfinished)
            });
        CellHit { t, cell: V3::new(x, y, z), steps }
    }

    /// [`Self::leave`] where `inside` holds, and [`Self::enter`] elsewhere.
    pub fn cross(
        &self,
        inside: S::Mask,
        entry: impl Fn(V3<S>, S) -> S,
        exit: impl Fn(V3<S>, S) -> S,
    ) -> CellHit<S> {
        self.cross_by(inside, |dda| dda.enter(entry), |dda| dda.leave(exit))
    }

    /// [`Self::cross`], with the caller's own traversals for entering and for leaving.
    pub fn cross_by(
        &self,
        inside: S::Mask,
        enter: impl FnOnce(Self) -> CellHit<S>,
        leave: impl FnOnce(Self) -> CellHit<S>,
    ) -> CellHit<S> {
        let zero = S::from(0.0);
        let pack = |a: CellHit<S>| [a.t, a.cell.x, a.cell.y, a.cell.z, a.steps];
        let until = |state: [S; 5]| Self { limit: state[0], ..*self };
        let state = [self.limit, zero, zero, zero, zero];
        let state = S::when(!inside, state, |state| pack(enter(until(state))));
        let [t, x, y, z, steps] = S::when(inside, state, |state| {
            // The step count is zero here. Adding it makes the search depend on the state, so that
            // it is not hoisted out of the branch.
            pack(leave(Self { start: self.start.plus(state[4]), ..until(state) }))
        });
        CellHit { t, cell: V3::new(x, y, z), steps }
    }
}

fn keep_nearer<S: Real>(entry: &impl Fn(V3<S>, S) -> S, cell: V3<S>, found: [S; 4]) -> [S; 4] {
    let t = entry(cell, found[0]);
    keep_if(t.lt(found[0]), t, cell, found)
}

fn keep_further<S: Real>(t: S, cell: V3<S>, found: [S; 4]) -> [S; 4] {
    keep_if(t.gt(found[0]), t, cell, found)
}

/// `work(cell, t)` where the mask holds, and `t` elsewhere.
fn only_if<S: Real>(holds: S::Mask, cell: V3<S>, t: S, work: &impl Fn(V3<S>, S) -> S) -> S {
    // The cell is passed in the state, so that its work is not hoisted out of the branch.
    S::when(holds, [t, cell.x, cell.y, cell.z], |[t, x, y, z]| [work(V3::new(x, y, z), t), x, y, z])
        [0]
}

fn keep_if<S: Real>(better: S::Mask, t: S, cell: V3<S>, found: [S; 4]) -> [S; 4] {
    let candidate = [t, cell.x, cell.y, cell.z];
    core::array::from_fn(|i| S::select(better, candidate[i], found[i]))
}
