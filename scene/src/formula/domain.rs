//! The domain in which a formula must be valid, and its bounds over that domain.

use super::Formula;
use crate::error::{Problem, Result};
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::bound::Bound;
use sdf_core::{FAR, Point, Real, V3};

/// Interval arithmetic is tighter on small boxes, so a region is cut into this many boxes along
/// each side.
pub(super) const PIECES: u32 = 8;
/// The boxes must be this many times smaller to follow a shape.
const FINER: u32 = 5;

/// A box, or the part of it within an object's shape.
#[derive(Clone)]
pub(crate) struct Domain {
    pub(crate) region: Region,
    /// A formula that is negative in that part, and a margin: bounds hold wherever the formula is
    /// below the margin.
    pub(crate) shape: Option<(Formula, Sym)>,
}

impl From<Region> for Domain {
    fn from(region: Region) -> Self {
        Self { region, shape: None }
    }
}

impl Domain {
    pub(crate) fn grown(&self, margin: Sym) -> Self {
        let shape = self.shape.clone().map(|(shape, slack)| (shape - margin, slack));
        Self { region: self.region.grown(margin), shape }
    }

    /// Folds over boxes that cover it.
    fn fold_boxes<const N: usize>(
        &self,
        state: [Sym; N],
        visit: impl Fn(Region, [Sym; N]) -> [Sym; N],
    ) -> [Sym; N] {
        let Some((shape, slack)) = &self.shape else {
            return self.region.fold_pieces(PIECES, state, visit);
        };
        self.region.fold_pieces(PIECES * FINER, state, |piece, state| {
            Sym::when(shape.bound_within(piece).low.lt(*slack), state, |state| visit(piece, state))
        })
    }

    /// Folds over the centres of a grid of `count` boxes a side, leaving out those outside the
    /// shape.
    fn fold_points<const N: usize>(
        &self,
        (within, count): (Region, u32),
        state: [Sym; N],
        visit: impl Fn(Point<Sym>, [Sym; N]) -> [Sym; N],
    ) -> [Sym; N] {
        within.fold_pieces(
            if self.shape.is_some() { count * FINER } else { count },
            state,
            |piece, state| {
                let point = Point::at(piece.centre());
                match &self.shape {
                    Some((shape, _)) => {
                        Sym::when(shape.at(point).lt(0.0), state, |state| visit(point, state))
                    }
                    None => visit(point, state),
                }
            },
        )
    }

    /// How far from a point the bounds over the domain are sure to hold.
    pub(super) fn radius_of_validity(&self, point: Point<Sym>) -> Sym {
        self.shape.as_ref().map_or(FAR.into(), |(shape, slack)| {
            (*slack - shape.at(point)).max(0.0) / shape.bound_within(self.region).slope
        })
    }
}

impl Formula {
    /// The bound over a whole domain.
    pub(crate) fn bound_over(&self, domain: &Domain) -> Bound<Sym> {
        if let Some(value) = self.uniform() {
            return Bound::constant(value);
        }
        let (far, zero) = (Sym::from(f64::MAX), Sym::from(0.0));
        let [low, high, x, y, z, slope, curvature] =
            domain.fold_boxes([far, -far, zero, zero, zero, zero, zero], |piece, all| {
                let bound = self.bound(piece.space(), true);
                // A bound that overflowed into NaN must not be dropped by `max`.
                let worst = |index: usize, value: Sym| {
                    all[index].max(Sym::select(value.lt(far), value, far))
                };
                let V3 { x, y, z } = bound.partials;
                [
                    all[0].min(bound.low),
                    worst(1, bound.high),
                    worst(2, x),
                    worst(3, y),
                    worst(4, z),
                    worst(5, bound.slope),
                    worst(6, bound.bend),
                ]
            });
        let mut bound = Bound::level(low, high);
        (bound.partials, bound.slope, bound.bend) = (V3::new(x, y, z), slope, curvature);
        bound
    }

    /// The lowest and highest values at the points of a grid that spans the domain. They are
    /// swapped and huge if no point is in it.
    pub(crate) fn sampled_range(&self, domain: &Domain) -> [Sym; 2] {
        let region = domain.region;
        if let Some(value) = self.uniform() {
            return [value; 2];
        }
        let padded =
            Region::centred(region.half_size() * Sym::from(9.0 / 8.0)).shifted(region.centre());
        domain.fold_points((padded, 9), [FAR.into(), (-FAR).into()], |point, [low, high]| {
            let value = self.at(point);
            [low.min(value), high.max(value)]
        })
    }

    /// A box within the region that holds every point where the formula is above zero.
    pub(crate) fn support(&self, region: Region) -> Region {
        let far = Sym::from(FAR);
        let [a, b, c, d, e, f] =
            region.fold_pieces(2 * PIECES, [far, far, far, -far, -far, -far], |piece, all| {
                let present = self.bound(piece.space(), true).high.gt(0.0);
                let corners = [piece.low.to_array(), piece.high.to_array()].concat();
                std::array::from_fn(|i| {
                    Sym::select(
                        present,
                        if i < 3 { all[i].min(corners[i]) } else { all[i].max(corners[i]) },
                        all[i],
                    )
                })
            });
        Region { low: V3::new(a, b, c), high: V3::new(d, e, f), ..region }
    }

    /// Fails if the formula is not finite at some point of a grid over the domain, as where a root
    /// or a logarithm is taken of a negative number.
    pub(crate) fn check_defined(&self, domain: &Domain) -> Result<()> {
        if domain.region.open {
            return Ok(());
        }
        let count = if self.uniform().is_some() { 1 } else { PIECES };
        let [faults] =
            domain.fold_points((domain.region, count), [Sym::from(0.0)], |point, [faults]| {
                let finite = self.at(point).abs().lt(f64::MAX);
                [faults + Sym::indicator(!finite)]
            });
        if faults.gt(0.0).now() {
            return Err(Problem::new(
                "this formula is not a finite number everywhere in its object",
                "keep divisors from zero, and what is under sqrt or log above zero, as in \
                 sqrt(max(u, 0.01))",
            ));
        }
        Ok(())
    }
}
