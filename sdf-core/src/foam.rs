//! Voronoi foam around one jittered site in each cell. Lengths are in cells.

use crate::grid::{self, Block, Shortlist};
use crate::march::SafeStep;
use crate::random::CellRng;
use crate::{FAR, Real, V3};

/// A 1-Lipschitz lower bound on the distance to the nearest Voronoi wall or, if `open`, to the
/// nearest Voronoi edge.
///
/// It is half the difference between the distances to the nearest site and to the second
/// or third nearest. `point` is measured from the corner of cell `base`.
pub fn gap<S: Real>(base: V3<S::Int>, point: V3<S>, jitter: S, seed: u32, open: bool) -> S {
    periodic_gap(base, point, jitter, seed, open, None)
}

/// [`gap`] for a foam that repeats after `period` cells, if that is given.
pub fn periodic_gap<S: Real>(
    base: V3<S::Int>,
    point: V3<S>,
    jitter: S,
    seed: u32,
    open: bool,
    period: Option<u32>,
) -> S {
    Foam::new(jitter, seed, open, period).gap(base, point)
}

/// A step to the boundary of a Voronoi cell goes this much further, so that rounding cannot leave
/// the ray stuck there. No other step may overshoot, since a hit beyond a surface could leave a
/// reflected ray on the wrong side.
const OVERSHOOT: f64 = 1e-5;
const SITES: usize = 27;

/// The arrangement of a foam. Not a stable interface.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Foam<S> {
    jitter: S,
    seed: u32,
    open: bool,
    period: Option<u32>,
}

/// A site as seen from a ray: its squared distance at `s` is `square + 2 * rate * s + s²`.
#[derive(Clone, Copy)]
struct SiteOnRay<S> {
    square: S,
    rate: S,
}

/// The function `a + b s - k d(s)` along a ray, where `d` is the distance to a site. It is positive
/// while the ray is clear of a wall. It is concave, so it rises through zero at most once, and
/// falls through zero at most once.
struct Clearance<S> {
    line: [S; 2],
    /// The coefficients of the quadratic that comes from squaring both sides of `a + b s = k d(s)`.
    constant: S,
    half_linear: S,
    discriminant: S,
}

impl<S: Real> Clearance<S> {
    fn new([a, b]: [S; 2], k: S, site: SiteOnRay<S>) -> Self {
        let k = k.square();
        let (constant, half_linear) = (a.square() - k * site.square, a * b - k * site.rate);
        // The textbook discriminant would lose a thin wall to cancellation.
        let perpendicular = k * (site.square - site.rate.square());
        let discriminant =
            (a * (a - b * (site.rate * 2.0)) + b.square() * site.square - perpendicular) * k;
        Self { line: [a, b], constant, half_linear, discriminant }
    }

    /// Positive where `other` is more than `width` further away than `own`, which is outside the
    /// wall between them.
    fn of_wall(own: SiteOnRay<S>, other: SiteOnRay<S>, width: S) -> Self {
        let line = [other.square - (own.square + width.square()), (other.rate - own.rate) * 2.0];
        Self::new(line, width * 2.0, own)
    }

    fn starts_positive(&self) -> S::Mask {
        self.line[0].min(self.constant).gt(0.0)
    }

    fn root(&self) -> S {
        self.discriminant.max(0.0).sqrt()
    }

    /// The reciprocal of the `s` at which it falls through zero, given that it starts positive. The
    /// result is at most zero if it never does.
    fn inverse_time_to_fall(&self) -> S {
        (self.root() - self.half_linear) / self.constant.max(1e-18)
    }

    /// The next `s` at which it rises through zero, or falls if `rises` is false. [`FAR`] if there
    /// is none.
    fn crossing(&self, rises: bool) -> S {
        let divisor = if rises { -self.root() } else { self.root() } - self.half_linear;
        let s = self.constant / divisor.abs().max(1e-18).signed_as(divisor);
        // A step often ends right on a wall, so a root at zero counts.
        let is_valid = !s.lt(0.0) & self.discriminant.min(self.line[0] + self.line[1] * s).gt(0.0);
        S::select(is_valid, s, FAR)
    }
}

impl<S: Real> Foam<S> {
    /// It repeats after `period` cells, if that is given.
    pub fn new(jitter: S, seed: u32, open: bool, period: Option<u32>) -> Self {
        Self { jitter, seed, open, period }
    }

    fn site(&self, base: V3<S::Int>, cell: V3<S>) -> V3<S> {
        let index = base.zip(cell, |base, cell| grid::index(base, cell, self.period));
        grid::jittered(cell, CellRng::<S>::of_cell(index, self.seed).point(), self.jitter)
    }

    /// No site outside the 3 × 3 × 3 block around a point is nearer than this, so distances are
    /// capped here.
    fn search_radius(&self, point: V3<S>) -> S {
        Block::new(3).clearance(point) - grid::overhang(0.0.into(), self.jitter)
    }

    fn gap_of(&self, [first, second, third]: [S; 3]) -> S {
        (if self.open { third } else { second }.sqrt() - first.sqrt()) * 0.5
    }

    /// As [`gap`].
    pub fn gap(&self, base: V3<S::Int>, point: V3<S>) -> S {
        self.gap_of(Block::new(3).fold(
            point,
            [self.search_radius(point).square(); 3],
            |cell, kept| {
                let to_site = self.site(base, cell) - point;
                grid::ranked_magnitudes(kept, to_site.dot(to_site))
            },
        ))
    }

    /// The safe step along a ray with a unit direction. The solid is where the gap is below
    /// `radius`.
    ///
    /// Within one site's Voronoi cell, the wall towards each other site is bounded by a
    /// hyperboloid, which a ray meets at a root of a quadratic. A closed foam is solid inside any
    /// one wall, and an open foam inside two at once. If the radius varies, `graded` holds its
    /// Lipschitz bound and the distance, in cells, over which that bound holds.
    pub fn stride(
        &self,
        (base, point): (V3<S::Int>, V3<S>),
        direction: V3<S>,
        radius: S,
        graded: Option<[S; 2]>,
    ) -> SafeStep<S> {
        let corner = Block::new(3).corner(point);
        let on_ray = |cell| {
            let away = point - self.site(base, corner + cell);
            SiteOnRay { square: away.dot(away), rate: away.dot(direction) }
        };
        let sites: [_; SITES] = core::array::from_fn(|number| on_ray(Block::new(3).cell(number)));
        let list =
            sites.iter().enumerate().fold(Shortlist::<S, 3>::default(), |list, (number, site)| {
                list.with(Block::new(3), number, site.square * Shortlist::<S, 3>::SCALE)
            });
        let nearest = list.cells().map(|(cell, _)| on_ray(cell));
        let cap = self.search_radius(point).square();
        let value = self.gap_of(nearest.map(|site| site.square.min(cap))) - radius;

        // A radius that varies is replaced by its worst case over a distance ahead. That distance
        // shrinks as the surface comes nearer.
        let [slope, reach] = graded.unwrap_or([0.0.into(), FAR.into()]);
        let lookahead = graded.map_or(reach, |_| {
            let slope = slope.max(1e-12);
            (value.abs() * (slope.recip() * 2.0).sqrt().min(slope.recip() * 0.5)).min(reach)
        });
        let width = ((radius + (slope * lookahead).signed_as(value)) * 2.0).max(0.0);
        let (length, is_surface) = self.length_of_same_sign(&sites, nearest, width, value.lt(0.0));
        let within_block = self.length_within_block(point - corner, direction, nearest[0], width);
        let is_exact = is_surface & length.lt(within_block) & graded.is_none().into();
        let length =
            length.min(within_block).min(lookahead).max((value.abs() / (slope + 1.0)).min(reach));
        SafeStep::new(value, length).exact_if(is_exact)
    }

    /// How far the field keeps its sign, given these sites alone, and whether the surface is
    /// exactly there.
    fn length_of_same_sign(
        &self,
        sites: &[SiteOnRay<S>; SITES],
        [own, second, third]: [SiteOnRay<S>; 3],
        width: S,
        is_inside: S::Mask,
    ) -> (S, S::Mask) {
        // These are reciprocals of distances. The nearest wall is last.
        let (mut walls, mut leaving) = ([S::from(1e-9); 2], S::from(1e-9));
        for &site in sites.iter() {
            let wall = Clearance::of_wall(own, site, width);
            let inverse_time = S::select(wall.starts_positive(), wall.inverse_time_to_fall(), 0.0);
            let [further, nearest] = walls[1].in_order(inverse_time);
            walls = [walls[0].in_order(further)[1], nearest];
        }
        let [second_wall, first_wall] = walls.map(S::recip);
        // In a closed foam's pore, a wall comes before the end of the Voronoi cell.
        let [end_of_cell] = S::when(is_inside | self.open.into(), [own.rate], |[rate]| {
            for site in sites {
                leaving =
                    leaving.in_order((rate - site.rate) / (site.square - own.square).max(1e-9))[1];
            }
            [leaving.recip() * 0.5 + OVERSHOOT]
        });
        let [second, third] = [second, third].map(|site| Clearance::of_wall(own, site, width));
        let [out_of_second, out_of_third] = [&second, &third]
            .map(|wall| S::select(wall.starts_positive(), 0.0, wall.crossing(true)));
        if !self.open {
            let inside = out_of_second.max(out_of_third).min(end_of_cell);
            let is_surface = !is_inside & second.starts_positive();
            return (
                S::select(is_inside, inside, S::select(is_surface, first_wall, 0.0)),
                is_surface,
            );
        }
        let strut = S::select(first_wall.lt(out_of_second), first_wall, second_wall);
        let back_in = S::select(second.starts_positive(), FAR, second.crossing(false));
        let stop = S::select(is_inside, out_of_second.min(out_of_third), back_in).min(end_of_cell);
        let is_surface = !is_inside & third.starts_positive() & strut.lt(stop);
        // Rounding can put a point that is just outside a strut within both of its walls.
        let stop = S::select(is_inside | third.starts_positive(), stop, 0.0);
        (S::select(is_surface, strut, stop), is_surface)
    }

    /// How far a ray can go before a site outside the block, or the cap on distances, could put a
    /// wall in its way.
    fn length_within_block(
        &self,
        in_block: V3<S>,
        direction: V3<S>,
        own: SiteOnRay<S>,
        width: S,
    ) -> S {
        let spare = -grid::overhang(width, self.jitter);
        let face = |distance: S, rate: S| Clearance::new([distance + spare, rate], 1.0.into(), own);
        let inverse_time = in_block.zip(direction, |at, speed| {
            let each = [face(at, speed), face(-at + 3.0, -speed)]
                .map(|face| S::select(face.starts_positive(), face.inverse_time_to_fall(), FAR));
            each[0].max(each[1])
        });
        inverse_time.largest().max(1e-9).recip()
    }
}
