//! Crossing a grid of particles cell by cell, by a 3D DDA (Amanatides and Woo, 1987). Lengths are in cells.

use crate::grid::Block;
use crate::{Real, V3};

/// A ray through a grid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Dda<S> {
    /// Wide enough to hold every particle that can cover a point.
    pub block: Block,
    /// Where the ray starts.
    pub start: V3<S>,
    /// Where it heads.
    pub direction: V3<S>,
    /// Where it ends.
    pub limit: S,
    /// It gives up after this many steps.
    pub max_steps: u32,
    overhang: Option<S>,
}

/// Where a traversal ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arrival<S> {
    /// The distance to the surface; the limit or more if there was none.
    pub t: S,
    /// The cell whose particle was met.
    pub cell: V3<S>,
    /// Steps taken; `max_steps` if the traversal gave up.
    pub steps: S,
}

impl<S: Real> Dda<S> {
    /// Describes a traversal.
    pub fn new(block: Block, start: V3<S>, direction: V3<S>, limit: S, max_steps: u32) -> Self {
        Self { block, start, direction, limit, max_steps, overhang: None }
    }

    /// Promises that no particle reaches further than this, which must be under half a cell,
    /// beyond its own cell. Up to about a third of a cell, that makes entering quicker.
    pub fn with_overhang(self, overhang: S) -> Self {
        Self { overhang: Some(overhang), ..self }
    }

    /// Finds the first particle ahead, testing only the slab of cells that each step brings
    /// into the block. `entry(cell, best)` is where the ray enters that cell's particle, or
    /// `best` and beyond if not before then.
    pub fn enter(&self, entry: impl Fn(V3<S>, S) -> S) -> Arrival<S> {
        if let Some(overhang) = self.overhang {
            return self.enter_narrowly(overhang, entry);
        }
        let width = self.block.width();
        let extra = f64::from(width - 1);
        let forward = self.direction.map(|d| S::indicator(!d.lt(0.0)));
        let sign = forward.map(|f| f * 2.0 - 1.0);
        let pace = self.direction.zip(sign, |d, sign| sign / d.abs().max(1e-12));
        let to_face = forward * S::from(1.0 - extra) - self.start.plus(-self.block.margin());

        // The first block is covered by sweeping slabs along x up to its leading corner.
        let mut lead = self.block.corner(self.start) + forward * S::from(extra);
        lead.x = lead.x - sign.x * extra;
        let (zero, one) = (S::from(0.0), S::from(1.0));
        let state = [self.limit, zero, zero, zero, zero, lead.x, lead.y, lead.z, one, zero, zero];
        let [t, x, y, z, steps, ..] = S::repeat(state, |state| {
            let [best, x, y, z, steps, lead_x, lead_y, lead_z, axis_x, axis_y, axis_z] = state;
            let lead = V3::new(lead_x, lead_y, lead_z);
            let across = V3::new(axis_x, axis_y, axis_z).cycled();
            let (first, second) = (across * sign, across.cycled() * sign);
            let [best, x, y, z] = S::fold(width, [best, x, y, z], |i, found| {
                S::fold(width, found, |j, found| {
                    let cell = lead - first * i - second * j;
                    let t = entry(cell, found[0]);
                    keep(t.lt(found[0]), t, cell, found)
                })
            });

            let faces = (lead + to_face) * pace;
            let sweeping = if width > 1 { steps.lt(extra) } else { false.into() };
            let exit = faces.smallest();
            let along_x = sweeping | !faces.x.gt(exit);
            let along_y = !along_x & !faces.y.gt(exit);
            let axis = V3::new(along_x, along_y, !(along_x | along_y)).map(S::indicator);
            let (lead, steps) = (lead + axis * sign, steps + 1.0);
            let again = (sweeping | exit.lt(best)) & steps.lt(f64::from(self.max_steps));
            ([best, x, y, z, steps, lead.x, lead.y, lead.z, axis.x, axis.y, axis.z], again)
        });
        Arrival { t, cell: V3::new(x, y, z), steps }
    }

    /// Tests only the cells that the ray passes within `overhang` of. A step brings in one, two
    /// or rarely four of them, and each round tests two.
    fn enter_narrowly(&self, overhang: S, entry: impl Fn(V3<S>, S) -> S) -> Arrival<S> {
        let forward = self.direction.map(|d| S::indicator(!d.lt(0.0)));
        let sign = forward.map(|f| f * 2.0 - 1.0);
        let crossing = self.direction.map(|d| d.abs().max(1e-12).recip());
        let (front, pace) = (self.start + sign * overhang, crossing * sign);
        // The cell behind the leading one is out of reach for this long before the next step.
        let alone = crossing * (overhang * -2.0 + 1.0);

        let mut lead = front.map(S::floor);
        lead.x = (self.start.x - sign.x * overhang).floor();
        let (zero, one) = (S::from(0.0), S::from(1.0));
        let state =
            [self.limit, zero, zero, zero, zero, lead.x, lead.y, lead.z, one, zero, zero, zero];
        let [t, x, y, z, steps, ..] = S::repeat(state, |state| {
            let [best, x, y, z, steps, lead_x, lead_y, lead_z, axis_x, axis_y, now, second_row] =
                state;
            let lead = V3::new(lead_x, lead_y, lead_z);
            let axis = V3::new(axis_x, axis_y, one - axis_x - axis_y);
            let faces = (lead + forward - front) * pace;
            let doubled = (faces - alone).map(|until| S::indicator(until.gt(now)));
            let (first, second) = (axis.cycled(), axis.cycled().cycled());
            let (along_first, along_second) = (first.dot(doubled), second.dot(doubled));

            let cell = lead - second * sign * second_row;
            let behind = cell - V3::select(along_first.gt(0.5), first, second) * sign;
            let [best, x, y, z] =
                [cell, behind].into_iter().fold([best, x, y, z], |found, cell| {
                    let t = entry(cell, found[0]);
                    keep(t.lt(found[0]), t, cell, found)
                });

            let stays = (along_first * along_second).gt(second_row + 0.5);
            let exit = faces.smallest();
            let along_x = !faces.x.gt(exit);
            let along_y = !along_x & !faces.y.gt(exit);
            let next = V3::new(along_x, along_y, !(along_x | along_y)).map(S::indicator);
            let (lead, axis) =
                (V3::select(stays, lead, lead + next * sign), V3::select(stays, axis, next));
            let (now, steps) = (S::select(stays, now, exit.max(0.0)), steps + 1.0);
            let again = (stays | exit.lt(best)) & steps.lt(f64::from(self.max_steps));
            (
                [
                    best,
                    x,
                    y,
                    z,
                    steps,
                    lead.x,
                    lead.y,
                    lead.z,
                    axis.x,
                    axis.y,
                    now,
                    S::indicator(stays),
                ],
                again,
            )
        });
        Arrival { t, cell: V3::new(x, y, z), steps }
    }

    /// Finds where a ray that starts inside leaves the union of the particles.
    /// `exit(cell, t)` is where it leaves that cell's particle if that covers `t`, or else `t`.
    pub fn leave(&self, exit: impl Fn(V3<S>, S) -> S) -> Arrival<S> {
        let zero = S::from(0.0);
        let own = self.start.map(S::floor);
        let [t, x, y, z, steps] =
            S::repeat([zero, own.x, own.y, own.z, zero], |[from, x, y, z, steps]| {
                let point = self.start + self.direction * from;
                let [t, x, y, z] = self.block.fold(point, [from, x, y, z], |cell, found| {
                    let t = exit(cell, from);
                    keep(t.gt(found[0]), t, cell, found)
                });
                let overlapping = S::Mask::from(self.block.width() > 1);
                let unfinished =
                    t.gt(from) & t.lt(self.limit) & steps.lt(f64::from(self.max_steps) - 1.0);
                ([t, x, y, z, steps + 1.0], overlapping & unfinished)
            });
        Arrival { t, cell: V3::new(x, y, z), steps }
    }

    /// [`Self::leave`] where `inside` holds, and [`Self::enter`] elsewhere.
    pub fn cross(
        &self,
        inside: S::Mask,
        entry: impl Fn(V3<S>, S) -> S,
        exit: impl Fn(V3<S>, S) -> S,
    ) -> Arrival<S> {
        let zero = S::from(0.0);
        let pack = |a: Arrival<S>| [a.t, a.cell.x, a.cell.y, a.cell.z, a.steps];
        let until = |state: [S; 5]| Self { limit: state[0], ..*self };
        let state = [self.limit, zero, zero, zero, zero];
        let state = S::when(!inside, state, |state| pack(until(state).enter(entry)));
        let [t, x, y, z, steps] = S::when(inside, state, |state| {
            // Adding the step count, which is zero here, keeps the search within this branch.
            pack(Self { start: self.start.plus(state[4]), ..until(state) }.leave(exit))
        });
        Arrival { t, cell: V3::new(x, y, z), steps }
    }
}

fn keep<S: Real>(better: S::Mask, t: S, cell: V3<S>, found: [S; 4]) -> [S; 4] {
    let candidate = [t, cell.x, cell.y, cell.z];
    core::array::from_fn(|i| S::select(better, candidate[i], found[i]))
}
