//! Procedural clouds of particles: one for each cell of a grid, generated from the cell's hash and
//! never stored.

mod body;
mod build;
mod endless;
mod necks;
mod period;
mod size;
mod spacing;
pub(super) mod stored;
mod trace;
mod vacancy;

pub(super) use build::build;

use super::population::{self, Member, Population, Populations};
use super::{Crossing, Field, Ray, SharedField};
use crate::formula::{Formula, Grading, Rule};
use crate::region::Region;
use body::{Bodies, Orientation};
use msgeo_graph::{Sym, SymInt, SymMask};
use sdf_core::grid::{self, Block};
use sdf_core::random::CellRng;
use sdf_core::shape::Span;
use sdf_core::{FAR, Integer, M3, Point, Real, Sample, V3, smooth_min};
use size::Size;
use std::rc::Rc;

/// Which of a cell's random streams decides what. Changing these changes every scene.
mod stream {
    pub(super) const SIZE: u32 = 1;
    pub(super) const ACCEPT: u32 = 2;
    pub(super) const SHAPE: u32 = 3;
    /// A rotation takes this stream and the next two.
    pub(super) const ROTATION: u32 = 4;
    pub(super) const THINNING: u32 = 7;
}

/// Smoothing moves the surface outward by at most this many smoothing widths.
const SMOOTHING_GROWTH: f64 = 0.4;

/// Which cells have a particle.
#[derive(Clone, Default)]
struct Filter {
    accept: Option<Formula>,
    rule: Option<Rc<Rule>>,
    cluster: Option<u32>,
    within: Option<SharedField>,
    /// The fraction of particles that is kept, where cells were made smaller to fit a period.
    thinning: Option<f64>,
}

impl Filter {
    /// Whether a particle passes the tests that depend on its centre and on its random numbers.
    fn keeps(&self, rng: CellRng<Sym>, place: Point<Sym>) -> SymMask {
        let tests = [
            self.accept.as_ref().map(|chance| match chance.is_condition() {
                true => chance.at(place).gt(0.5),
                false => rng.draw(stream::ACCEPT).lt(chance.at(place)),
            }),
            self.thinning.map(|share| rng.draw(stream::THINNING).lt(share)),
            self.within.as_ref().map(|field| field.sample(place).value.lt(0.0)),
        ];
        tests.into_iter().flatten().fold(true.into(), |all: SymMask, test| all & test)
    }
}

#[derive(Clone)]
struct Cloud {
    cell: Sym,
    jitter: Sym,
    seed: u32,
    /// In cells.
    period: Option<u32>,
    size: Size,
    /// No particle reaches further from its centre, in cells.
    largest: Sym,
    bodies: Bodies,
    orientation: Option<Orientation>,
    filter: Filter,
    /// In cells.
    smooth: Option<Sym>,
    /// Where its formulas are known to hold.
    region: Region,
    /// A bounding box of every particle that `accept` can keep, if that is smaller than the region.
    support: Option<Region>,
    /// The block that holds every particle that can cover a point.
    covering: Block,
    /// How far particles overhang their cells, if that is little enough for the narrow DDA.
    narrow: Option<Sym>,
    /// The block that holds every particle that can affect the field's value.
    searched: Block,
    /// In cells; see [`super::Context::horizon`].
    horizon: Option<Sym>,
}

/// One cell's particle. Lengths are in cells, from the corner of a base cell.
struct Particle {
    centre: V3<Sym>,
    radius: Sym,
    present: SymMask,
    /// From the grid's axes to its own.
    frame: M3<Sym>,
    /// Which of a mixture's shapes it has.
    shape: Sym,
}

impl Particle {
    /// A point in the particle's own axes, in radii.
    fn local(&self, point: V3<Sym>) -> V3<Sym> {
        self.frame.apply(point - self.centre) * self.radius.max(1e-9).recip()
    }

    /// The span of a line within its bounding sphere.
    fn span(&self, start: V3<Sym>, direction: V3<Sym>) -> Span<Sym> {
        Span::of_ball(start - self.centre, direction, 1.0.into(), self.radius)
    }

    fn member(&self, cell: Sym) -> Member {
        let radius = Sym::select(self.present, self.radius * cell, 0.0);
        Member { frame: self.frame, shape: self.shape, ..Member::ball(self.centre * cell, radius) }
    }
}

impl Cloud {
    fn index(&self, base: V3<SymInt>, cell: V3<Sym>) -> V3<SymInt> {
        base.zip(cell, |base, cell| grid::index(base, cell, self.period))
    }

    fn particle(&self, base: V3<SymInt>, cell: V3<Sym>) -> Particle {
        let index = self.index(base, cell);
        let rng = CellRng::<Sym>::of_cell(index, self.seed);
        let in_cell = grid::jittered(V3::zero(), rng.point(), self.jitter);
        // Formulas are evaluated at the centre, so that they keep or drop a particle as a whole.
        let place = Point::at((index.map(Sym::from_int) + in_cell) * self.cell);

        let Filter { rule, cluster, .. } = &self.filter;
        let in_cluster = |period: u32| {
            let early = index.map(|q| {
                q.modulo(SymInt::constant(period as i32)).lt(SymInt::constant(period as i32 / 2))
            });
            early.x & early.y & early.z
        };
        let tests = [rule.as_ref().map(|rule| rule.holds(index)), cluster.map(in_cluster)];
        Particle {
            centre: cell + in_cell,
            radius: (self.size.radius(rng.draw(stream::SIZE), |formula| formula.at(place))
                / self.cell)
                .min(self.largest),
            present: tests
                .into_iter()
                .flatten()
                .fold(self.filter.keeps(rng, place), |all, test| all & test),
            frame: self
                .orientation
                .as_ref()
                .map_or_else(M3::identity, |orientation| orientation.frame(rng, place)),
            shape: self.bodies.pick(rng.draw(stream::SHAPE)),
        }
    }

    /// No particle outside the searched block is nearer than this.
    fn cap(&self, point: V3<Sym>) -> Sym {
        self.horizon.unwrap_or_else(|| {
            self.searched.clearance(point) - grid::overhang(self.largest, self.jitter)
        })
    }
}

impl Population for Cloud {
    fn is_spheres(&self) -> bool {
        self.bodies.is_sphere()
    }

    fn keys(&self, region: Region) -> [V3<Sym>; 2] {
        let Region { low, high, .. } = region.grown(self.largest * self.cell);
        [low, high].map(|corner| corner.map(|at| (at / self.cell).floor()))
    }

    fn member(&self, key: V3<Sym>) -> Member {
        self.particle(V3::splat(SymInt::constant(0)), key).member(self.cell)
    }

    fn owner(&self, point: V3<Sym>) -> (Sym, V3<Sym>) {
        let (base, point) = (V3::splat(SymInt::constant(0)), point * self.cell.recip());
        let [distance, x, y, z] = self.covering.fold(point, [FAR.into(); 4], |cell, found| {
            let distance = self.bodies.distance_to(&self.particle(base, cell), point);
            let own = [distance, cell.x, cell.y, cell.z];
            std::array::from_fn(|at| Sym::select(distance.lt(found[0]), own[at], found[at]))
        });
        (distance * self.cell, V3::new(x, y, z))
    }
}

/// The smooth minimum of the three nearest distances. It is at most [`SMOOTHING_GROWTH`] widths below the first.
fn smooth_union([first, second, third]: [Sym; 3], width: Sym) -> Sym {
    smooth_min(first, smooth_min(second, third, width), width)
}

impl Field for Cloud {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (base, point) = point.in_grid(V3::splat(self.cell));
        let cap = self.cap(point);
        let distance = |cell| self.bodies.distance_to(&self.particle(base, cell), point);
        let nearest = match self.smooth {
            None => self.searched.nearest::<_, 1>(point, cap, distance)[0],
            Some(width) => smooth_union(self.searched.nearest(point, cap, distance), width),
        };
        Sample::exact(nearest * self.cell)
    }

    fn feature_size(&self) -> Sym {
        self.cell * (self.largest * 2.0).clamp(0.02, 1.0)
    }

    fn spacing(&self) -> Sym {
        self.cell * f64::from(self.filter.cluster.unwrap_or(1))
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        Some(Rc::new(self.with_constant_grading(grading)?))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        self.is_empty_near(within)
    }

    fn method(&self) -> &'static str {
        "cell-walk"
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        let Some(support) = self.support else { return self.cross_all(ray) };
        trace::within(support, ray, |ray| self.cross_all(ray))
    }

    fn populations(&self) -> Option<Populations> {
        population::alone(self.clone())
    }
}
