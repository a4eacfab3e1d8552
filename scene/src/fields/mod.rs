//! The kinds of field. Each file reads its keys and joins the kernels of `sdf-core` to them.

mod combine;
mod curve;
mod fibres;
mod level;
mod offset;
pub(crate) mod particles;
mod pile;
pub(crate) mod placed;
pub(crate) mod shape;
mod skeleton;
mod spinodoid;
mod tpms;
mod warp;

use crate::error::{Problem, Result, brief};
use crate::formula::{Bounded, Grading};
use crate::graph::{self, Sym, SymMask};
use crate::limits;
use crate::read::spec::Spec;
use crate::read::{Entry, Region, Scope, Table};
use sdf_core::march::{self, Course, Hit, Stride};
use sdf_core::{FAR, Point, Real, Sample, V3};
use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::rc::Rc;

pub(crate) type Shared = Rc<dyn Field>;
type Reader = fn(&Table, Context) -> Result<Shared>;

pub(crate) static KINDS: &[(&Spec, Reader)] = &[
    (&particles::PARTICLES, particles::read),
    (&particles::AGGLOMERATE, particles::read_agglomerate),
    (&pile::PILE, pile::read),
    (&fibres::FIBRES, fibres::read),
    (&tpms::TPMS, tpms::read),
    (&skeleton::STRUTS, skeleton::read_struts),
    (&skeleton::FOAM, skeleton::read_foam),
    (&spinodoid::SPINODOID, spinodoid::read),
    (&level::EXPR, level::read_expr),
    (&level::PERIODIC, level::read_periodic),
    (&level::SINE_SPHERES, level::read_sine_spheres),
    (&shape::SHAPE, shape::read_field),
    (&combine::UNION, combine::read_union),
    (&combine::INTERSECTION, combine::read_intersection),
    (&combine::DIFFERENCE, combine::read_difference),
    (&combine::BLEND, combine::read_blend),
    (&combine::OCTAVES, combine::read_octaves),
    (&offset::OFFSET, offset::read_offset),
    (&offset::SHELL, offset::read_shell),
    (&placed::TRANSFORM, placed::read),
    (&warp::WARP, warp::read),
    (&warp::MULTIPHASE, warp::read_multiphase),
];

/// The shortest step of a march, in grains. Only a thinner chord can be missed.
pub(crate) const MIN_STEP: f64 = 1e-3;
/// How far a ray steps off a surface, in grains.
pub const NUDGE: f64 = MIN_STEP / 4.0;

/// An implicit solid, negative inside.
pub(crate) trait Field {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym>;

    /// The size of its features, which sets tolerances.
    fn grain(&self) -> Sym;

    /// The length over which its pattern repeats or forgets itself; [`FAR`] if it has none.
    fn spacing(&self) -> Sym {
        FAR.into()
    }

    /// The field as it is around one place, continued for ever, so that a medium can be measured
    /// from it. With `None`, it is always traced exactly.
    fn endless(&self, _grading: Grading) -> Option<Shared> {
        None
    }

    /// The field along a ray with a unit direction.
    fn stride(&self, point: Point<Sym>, _direction: V3<Sym>) -> Stride<Sym> {
        Stride::of_distance(self.sample(point).distance)
    }

    /// Whether a stride's length also holds behind it.
    fn strides_both_ways(&self) -> bool {
        true
    }

    /// Points outward at a point of the surface; of any length.
    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        graph::gradient(point, |point| self.sample(point).value).1
    }

    /// The first change of sign along a ray.
    fn cross(&self, ray: &Ray) -> Crossing {
        march(self, ray)
    }

    /// What [`Self::cross`] does, in a word.
    fn method(&self) -> &'static str {
        if self.strides_both_ways() { "sphere-tracing" } else { "segment-tracing" }
    }

    /// The same solid as a combination of parts that a ray can cross separately.
    fn split(&self) -> Option<Tree<Shared>> {
        None
    }

    /// The clouds of particles whose union this is, if it is nothing else.
    fn clouds(&self) -> Option<Vec<(placed::Placement, particles::Cloud)>> {
        None
    }
}

pub(crate) fn march(field: &(impl Field + ?Sized), ray: &Ray) -> Crossing {
    let (course, probe) = (ray.course(field.grain()), |t| field.stride(ray.at(t), ray.direction));
    let hit = if field.strides_both_ways() {
        march::by_leaps(&course, probe)
    } else {
        march::by_strides(&course, probe)
    };
    Crossing::of_hit(field, ray, hit)
}

#[derive(Clone, Copy)]
pub(crate) struct Ray {
    pub(crate) start: Point<Sym>,
    /// Of unit length.
    pub(crate) direction: V3<Sym>,
    pub(crate) limit: Sym,
    pub(crate) inside: SymMask,
    pub(crate) max_steps: u32,
}

impl Ray {
    pub(crate) fn at(&self, t: Sym) -> Point<Sym> {
        self.start.displaced(self.direction * t)
    }

    pub(crate) fn course(&self, grain: Sym) -> Course<Sym> {
        Course::new(self.inside, self.limit, grain * MIN_STEP, self.max_steps)
    }
}

pub(crate) struct Crossing {
    /// The ray's limit or more if there is none.
    pub(crate) t: Sym,
    /// Across the surface, either way, and of any length.
    pub(crate) normal: V3<Sym>,
    /// If the search stopped short, for the ray to take up later: where; otherwise [`FAR`].
    pub(crate) pause: Sym,
    /// The ray's `max_steps` or more if the search gave up.
    pub(crate) steps: Sym,
    pub(crate) evaluations: Sym,
}

impl Crossing {
    pub(crate) fn of_hit(field: &(impl Field + ?Sized), ray: &Ray, hit: Hit<Sym>) -> Self {
        let normal = Sym::when(hit.t.lt(ray.limit), [hit.t; 3], |[t, ..]| {
            field.normal(ray.at(t)).to_array()
        });
        Self {
            t: hit.t,
            normal: normal.into(),
            pause: FAR.into(),
            steps: hit.steps,
            evaluations: hit.evaluations,
        }
    }
}

/// A solid as a logical combination of parts.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Tree<T> {
    Part(T),
    Not(Box<Self>),
    Any(Vec<Self>),
    All(Vec<Self>),
    /// Parts for which a medium can stand. If `negated`, the fill is where they do not hold.
    Medium {
        index: usize,
        negated: bool,
        parts: Box<Self>,
    },
}

impl<T> Tree<T> {
    /// Its parts, in order.
    pub fn leaves(&self) -> Vec<&T> {
        match self {
            Self::Part(part) => vec![part],
            Self::Not(tree) | Self::Medium { parts: tree, .. } => tree.leaves(),
            Self::Any(trees) | Self::All(trees) => trees.iter().flat_map(Self::leaves).collect(),
        }
    }

    /// Whether a point is in the solid, given the parts that it is in.
    pub fn holds(&self, is_in: &impl Fn(&T) -> bool) -> bool {
        match self {
            Self::Part(part) => is_in(part),
            Self::Not(tree) => !tree.holds(is_in),
            Self::Any(trees) => trees.iter().any(|tree| tree.holds(is_in)),
            Self::All(trees) => trees.iter().all(|tree| tree.holds(is_in)),
            Self::Medium { parts, .. } => parts.holds(is_in),
        }
    }

    /// The same combination of other parts.
    pub fn map<U>(&self, change: &mut impl FnMut(&T) -> U) -> Tree<U> {
        self.graft(&mut |part| Tree::Part(change(part)))
    }

    /// The same, with a combination in place of each part.
    pub fn graft<U>(&self, change: &mut impl FnMut(&T) -> Tree<U>) -> Tree<U> {
        match self {
            Self::Part(part) => change(part),
            Self::Not(tree) => Tree::Not(Box::new(tree.graft(change))),
            Self::Any(trees) => Tree::Any(trees.iter().map(|tree| tree.graft(change)).collect()),
            Self::All(trees) => Tree::All(trees.iter().map(|tree| tree.graft(change)).collect()),
            &Self::Medium { index, negated, ref parts } => {
                Tree::Medium { index, negated, parts: Box::new(parts.graft(change)) }
            }
        }
    }
}

pub(crate) fn parts(field: &Shared) -> Tree<Shared> {
    field.split().unwrap_or_else(|| Tree::Part(field.clone()))
}

/// The scene's named fields.
#[derive(Default)]
pub(crate) struct Library {
    pub(crate) entries: Vec<Entry>,
    reading: RefCell<Vec<String>>,
    uses: Cell<usize>,
    used: RefCell<HashSet<String>>,
}

/// What a field's user needs of it.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) scope: &'a Scope,
    library: &'a Library,
    pub(crate) region: Region,
    /// The value must be right this far outside the surface.
    pub(crate) reach: Sym,
    /// The distance to particles is followed for this many cells, and is level beyond. Without
    /// it the value far from them depends on how they are searched, though the surface does not.
    pub(crate) horizon: Option<f64>,
}

impl Library {
    pub(crate) fn new(entries: Vec<Entry>) -> Self {
        Self { entries, ..Self::default() }
    }

    /// Reads a field that no other holds.
    pub(crate) fn read(
        &self,
        entry: &Entry,
        region: Region,
        horizon: Option<f64>,
    ) -> Result<Shared> {
        self.uses.set(0);
        Context { scope: &entry.scope, library: self, region, reach: 0.0.into(), horizon }
            .field(entry)
    }

    /// The fields that nothing has read yet.
    pub(crate) fn unused(&self) -> Vec<Entry> {
        self.entries
            .iter()
            .filter(|entry| !self.used.borrow().contains(&*entry.key))
            .cloned()
            .collect()
    }

    pub(crate) fn find(&self, name: &str) -> Result<&Entry> {
        let found = self.entries.iter().find(|entry| &*entry.key == name);
        found.ok_or_else(|| {
            Problem::unknown("field", name, self.entries.iter().map(|entry| &*entry.key))
        })
    }
}

impl Context<'_> {
    /// Reads a field's name, or a field written in place.
    pub(crate) fn field(self, entry: &Entry) -> Result<Shared> {
        let library = self.library;
        let (definition, name) = match entry.is_table() {
            true => (entry, String::new()),
            false => (
                library.find(entry.text()?).map_err(|problem| entry.locate(problem))?,
                entry.text()?.to_owned(),
            ),
        };
        library.uses.set(library.uses.get() + 1);
        if !name.is_empty() && library.reading.borrow().contains(&name) {
            let circle: Vec<_> =
                library.reading.borrow().iter().filter(|name| !name.is_empty()).cloned().collect();
            let message =
                format!("fields refer to each other in a circle: {} → {name}", circle.join(" → "));
            return Err(entry.fault(message, "build one of them from other fields"));
        } else if library.reading.borrow().len() >= limits::FIELD_DEPTH
            || library.uses.get() > limits::FIELD_USES
        {
            let message = format!(
                "fields are nested over {} deep, or expand to over {} uses",
                limits::FIELD_DEPTH,
                limits::FIELD_USES
            );
            return Err(entry.fault(message, "combine fewer fields"));
        }
        library.used.borrow_mut().insert(name.clone());
        library.reading.borrow_mut().push(name);
        let field = definition.typed(KINDS).and_then(|(table, read)| read(&table, self));
        library.reading.borrow_mut().pop();
        check_size().and(field).map_err(|problem| definition.locate(problem))
    }

    fn reaching(self, further: Sym) -> Self {
        Self { reach: self.reach + further.max(0.0), ..self }
    }

    /// For a user of the value itself, and not only of its surface.
    fn by_value(self) -> Self {
        Self { horizon: crate::evaluate::HORIZON, reach: 0.0.into(), ..self }
    }

    fn bounded(self, entry: &Entry) -> Result<Bounded> {
        Bounded::new(entry.formula()?, self.region, self.scope)
            .map_err(|problem| entry.locate(problem))
    }

    /// Checks that cells of this size can be counted across the region.
    fn check_cell(self, entry: &Entry, cell: Sym) -> Result<Sym> {
        let across = (self.region.extent() / cell).now();
        if across > limits::CELLS_ACROSS {
            let help = format!(
                "keep it to {:e}, with larger cells or a smaller object",
                limits::CELLS_ACROSS
            );
            return Err(entry.fault(
                format!("the object reaches {} cells from its centre", brief(across)),
                help,
            ));
        }
        Ok(cell)
    }

    fn cell(self, table: &Table, key: &str) -> Result<Sym> {
        let entry = table.get(key)?;
        self.check_cell(&entry, entry.positive()?)
    }
}

pub(crate) fn check_size() -> Result<()> {
    if graph::size() > limits::OPERATIONS {
        let message =
            format!("the scene's fields expand to over {} operations", limits::OPERATIONS);
        return Err(Problem::new(message, "use fewer fields or shorter formulas"));
    }
    Ok(())
}
