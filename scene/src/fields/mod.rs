//! The kinds of field. Each file checks its table's keys, and builds a [`Field`] from the kernels
//! of `sdf-core`.

mod bricks;
mod combine;
mod csg;
mod curve;
mod example;
mod fibres;
mod grains;
mod layout;
mod level;
mod library;
mod map;
pub(crate) mod mesh;
mod network;
mod offset;
pub(crate) mod particles;
mod pile;
pub(crate) mod placed;
mod placement;
pub(crate) mod population;
pub(crate) mod shape;
mod skeleton;
pub(crate) mod skin;
mod spinodoid;
mod tpms;
mod volume;
mod warp;

pub use bricks::Bricks;
pub use csg::Csg;
pub use library::check_size;
pub(crate) use library::{Context, FieldAt, Library};

use crate::error::{Result, unhandled};
use crate::formula::Grading;
use crate::region::Region;
use msgeo_graph::{self as graph, Sym, SymMask};

use crate::check::*;
use crate::description;
use sdf_core::march::{self, Hit, RaySegment, SafeStep};
use sdf_core::{FAR, Point, Real, Sample, V3};

use std::rc::Rc;

/// A field that may be a part of several others.
pub type SharedField = Rc<dyn Field>;
/// Where a field's value is used, and not only its surface, the distance to particles is exact for
/// this many cells and is clamped beyond.
pub(crate) const HORIZON: Option<f64> = Some(1.0);

#[deny(clippy::wildcard_enum_match_arm)]
fn build(field: &At<description::Field>, context: Context) -> Result<SharedField> {
    use description::Field::*;
    match field.value {
        Particles(it) => particles::build(&field.with(it), context),
        Agglomerate(it) => particles::build(&field.with(&it.clone().into()), context),
        Packing(it) => particles::stored::packing(&field.with(it), context),
        List(it) => particles::stored::list(&field.with(it), context),
        Grains(it) => grains::build(&field.with(it), context),
        Pile(it) => pile::build(&field.with(it), context),
        Fibres(it) if it.length.is_some() => particles::stored::strands(&field.with(it), context),
        Fibres(it) => fibres::build(&field.with(it), context),
        Tpms(it) => tpms::build(&field.with(it), context),
        Struts(it) => skeleton::struts(&field.with(it), context),
        Foam(it) => skeleton::foam(&field.with(it), context),
        Spinodoid(it) => spinodoid::build(&field.with(it), context),
        Expr(it) => level::expr(&field.with(it), context),
        Periodic(it) => level::periodic(&field.with(it), context),
        SineSpheres(it) => level::sine_spheres(&field.with(it), context),
        Shape(it) => shape::field(&field.with(it)),
        Mesh(it) => mesh::build(&field.with(it), context),
        Network(it) => network::build(&field.with(it)),
        Volume(it) => volume::build(&field.with(it), context),
        Example(it) => example::build(&field.with(it), context),
        Union(it) => combine::union(&field.with(it), context),
        Intersection(it) => combine::intersection(&field.with(it), context),
        Difference(it) => combine::difference(&field.with(it), context),
        Blend(it) => combine::blend(&field.with(it), context),
        Octaves(it) => combine::octaves(&field.with(it), context),
        Offset(it) => offset::offset(&field.with(it), context),
        Shell(it) => offset::shell(&field.with(it), context),
        Transform(it) => placed::build(&field.with(it), context),
        Warp(it) => warp::warp(&field.with(it), context),
        Multiphase(it) => warp::multiphase(&field.with(it), context),
        other => unhandled(other),
    }
}

/// The shortest step along a ray, in feature sizes. Only a feature thinner than this can be missed.
pub(crate) const MIN_STEP: f64 = 1e-3;
/// How far a new ray is offset from a surface to avoid self-intersection, in feature sizes.
pub const NUDGE: f64 = MIN_STEP / 4.0;

/// Sphere tracing pauses after this many steps, and a DDA after this many cells, so that no one ray
/// keeps a device busy for long. The path tracer resumes the search later.
const DEFAULT_STEPS_BEFORE_PAUSE: u32 = 64;

/// An implicit solid, negative inside.
pub trait Field {
    /// Its value, with a Lipschitz bound and the safe distance that follows.
    fn sample(&self, point: Point<Sym>) -> Sample<Sym>;

    /// The size of its features, which sets tolerances.
    fn feature_size(&self) -> Sym;

    /// Its period or its correlation length; [`FAR`] if it has neither.
    fn spacing(&self) -> Sym {
        FAR.into()
    }

    /// A stationary, unbounded copy of the field, with whatever grades it held constant. A medium
    /// is measured from that copy. With `None`, the field is always traced exactly.
    fn endless(&self, _grading: Grading) -> Option<SharedField> {
        None
    }

    /// True only if its surface has no sharp edge.
    fn is_smooth(&self) -> bool {
        false
    }

    /// A conservative test: it holds only if none of the surface is within a box.
    fn is_vacant(&self, within: Region) -> SymMask {
        is_far_from(self, within)
    }

    /// The value, and the safe step along a ray with a unit direction.
    fn safe_step(&self, point: Point<Sym>, _direction: V3<Sym>) -> SafeStep<Sym> {
        SafeStep::of_distance(self.sample(point).distance)
    }

    /// Whether a safe step's length also holds backwards along the ray, which allows
    /// over-relaxation.
    fn step_holds_backwards(&self) -> bool {
        true
    }

    /// How many steps a search takes before it pauses; at least two. Where steps are expensive,
    /// fewer keep a GPU's lanes from waiting for each other.
    fn steps_before_pause(&self) -> u32 {
        DEFAULT_STEPS_BEFORE_PAUSE
    }

    /// The outward normal at a point of the surface; of any length.
    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        graph::gradient(point, |point| self.sample(point).value).1
    }

    /// The first change of sign along a ray.
    fn cross(&self, ray: &Ray) -> Crossing {
        march(self, ray)
    }

    /// The name of the method that [`Self::cross`] uses.
    fn method(&self) -> &'static str {
        if self.step_holds_backwards() { "sphere-tracing" } else { "segment-tracing" }
    }

    /// The same solid as a CSG tree of parts that a ray can intersect separately.
    fn split(&self) -> Option<Csg<SharedField>> {
        None
    }

    /// The particles whose union this is, if it is nothing else.
    fn populations(&self) -> Option<population::Populations> {
        None
    }
}

/// Whether the safe distance from a box's centre reaches beyond its corners.
fn is_far_from(field: &(impl Field + ?Sized), within: Region) -> SymMask {
    field.sample(Point::at(within.centre())).distance.abs().gt(within.half_size().length())
}

/// Finds the first surface by the field's safe steps, or pauses on the way.
pub(crate) fn march(field: &(impl Field + ?Sized), ray: &Ray) -> Crossing {
    let stretch = Ray { max_steps: ray.max_steps.min(field.steps_before_pause()), ..*ray };
    let (segment, probe) =
        (stretch.segment(field.feature_size()), |t| field.safe_step(ray.at(t), ray.direction));
    let hit = if field.step_holds_backwards() {
        march::by_over_relaxation(&segment, probe)
    } else {
        march::by_safe_steps(&segment, probe)
    };
    Crossing::of_hit(ray, hit, |t| field.normal(ray.at(t)))
}

/// Corrects the distance and the normal of a hit on a face that a formula's discontinuity makes.
///
/// The value says nothing of where a discontinuity is. But next to one, a sample's radius is the
/// distance to it.
pub fn snap_to_discontinuity(field: &dyn Field, ray: &Ray, found: Crossing) -> Crossing {
    let (V3 { x, y, z }, size) = (found.normal, field.feature_size());
    let tolerance = size * (4.0 * MIN_STEP);
    if field.sample(ray.start).radius.known().is_some() {
        return found;
    }
    let [t, x, y, z] = Sym::when(found.t.lt(ray.limit), [found.t, x, y, z], |[t, x, y, z]| {
        let (gap, across) = graph::gradient(ray.at(t), |point| field.sample(point).radius);
        let rate = across.dot(ray.direction);
        let to_jump = -gap / rate.abs().max(1e-18).signed_as(rate);
        // A search that paused on the jump may go on from just beyond it.
        let is_near = to_jump.abs().lt(tolerance) & (t + to_jump).gt(size * (-NUDGE / 2.0));
        let on_jump = t + Sym::select(is_near, to_jump, 0.0);
        let aside = across * (size * (NUDGE / 2.0) / across.length().max(1e-18));
        // A loop over the two sides needs only one copy of the field's code.
        let [inner_sides] = Sym::fold(2, [0.0.into()], |side, [count]| {
            let point = ray.at(on_jump).displaced(aside * (side * 2.0 - 1.0));
            [count + Sym::indicator(field.sample(point).value.lt(0.0))]
        });
        let is_face = is_near & (inner_sides - 1.0).abs().lt(0.5);
        let V3 { x, y, z } = V3::select(is_face, across, V3::new(x, y, z));
        [Sym::select(is_face & on_jump.lt(ray.limit), on_jump.max(0.0), t), x, y, z]
    });
    Crossing { t, normal: V3::new(x, y, z), ..found }
}

/// Searches only the segment of a ray between two distances. If it finds nothing, it does not
/// report a pause at that segment's end.
fn cross_between(ray: &Ray, [from, to]: [Sym; 2], cross: impl Fn(&Ray) -> Crossing) -> Crossing {
    let (limit, zero) = (to - from, Sym::from(0.0));
    let state = [FAR.into(), FAR.into(), from, zero, zero, zero, zero];
    let [t, pause, x, y, z, steps, evaluations] =
        Sym::when(limit.gt(0.0), state, |[_, _, from, ..]| {
            let Crossing { t, normal, pause, steps, evaluations } =
                cross(&Ray { start: ray.at(from), limit, ..*ray });
            let [t, pause] = [t, pause].map(|t| Sym::select(t.lt(limit), t + from, FAR));
            [t, pause, normal.x, normal.y, normal.z, steps, evaluations]
        });
    Crossing { t, normal: V3::new(x, y, z), pause, steps, evaluations }
}

/// A ray whose numbers are nodes of the graph.
#[derive(Clone, Copy)]
pub struct Ray {
    /// Its origin.
    pub start: Point<Sym>,
    /// Of unit length.
    pub direction: V3<Sym>,
    /// How far to search.
    pub limit: Sym,
    /// Whether it starts inside the field.
    pub inside: SymMask,
    /// The search gives up after this many steps.
    pub max_steps: u32,
}

impl Ray {
    /// The point at a distance along it.
    pub fn at(&self, t: Sym) -> Point<Sym> {
        self.start.displaced(self.direction * t)
    }

    /// The segment and the limits of a search along it, for features of this size.
    pub fn segment(&self, feature_size: Sym) -> RaySegment<Sym> {
        RaySegment::new(self.inside, self.limit, feature_size * MIN_STEP, self.max_steps)
    }
}

/// Where a ray first meets a field's surface.
pub struct Crossing {
    /// The distance; the ray's limit or more if there is no hit.
    pub t: Sym,
    /// The normal, facing either way, and of any length.
    pub normal: V3<Sym>,
    /// Where the search paused, so that the ray can resume from there; otherwise [`FAR`].
    pub pause: Sym,
    /// The ray's `max_steps` or more if the search gave up.
    pub steps: Sym,
    /// How often the field was evaluated.
    pub evaluations: Sym,
}

impl Crossing {
    /// From a search's result. If that stopped short of the ray's limit with no hit, it counts as a
    /// pause.
    pub fn of_hit(ray: &Ray, hit: Hit<Sym>, normal: impl Fn(Sym) -> V3<Sym>) -> Self {
        let normal = Sym::when(hit.t.lt(ray.limit), [hit.t; 3], |[t, ..]| normal(t).to_array());
        let stopped_short = !hit.t.lt(FAR / 2.0) & hit.reached.lt(ray.limit);
        Self {
            t: hit.t,
            normal: normal.into(),
            pause: Sym::select(stopped_short, hit.reached, FAR),
            steps: hit.steps,
            evaluations: hit.evaluations,
        }
    }
}

/// A field as a combination of parts that a ray can cross separately.
pub fn parts(field: &SharedField) -> Csg<SharedField> {
    field.split().unwrap_or_else(|| Csg::Part(field.clone()))
}
