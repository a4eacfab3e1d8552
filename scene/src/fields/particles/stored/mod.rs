//! Particles and fibres whose positions are stored in tables: a periodic tile, or a user's list.
//!
//! A *piece* is a sphere or a capsule, and a *member* is a whole particle or fibre. Each cell of a
//! uniform grid lists the pieces that come near it, and a ray crosses the grid by a DDA.

mod bins;
mod crossing;
mod jam;
mod list;
mod members;
mod occupancy;
mod packing;
mod strands;

pub(in crate::fields) use list::list;
pub(in crate::fields) use packing::packing;
pub(in crate::fields) use strands::strands;

use super::body::{Bodies, Orientation};
use super::{Filter, Particle, stream, trace};
use crate::check::*;
use crate::description;
use crate::error::{Problem, Result};
use crate::fields::library::not_periodic;
use crate::fields::population::{self, Populations};
use crate::fields::{Context, Crossing, Field, FieldAt, Ray, SharedField};
use crate::formula::Grading;
use crate::region::Region;
use bins::{Bins, GROUP};
use msgeo_graph::{Sym, SymInt, SymMask, Table};
use occupancy::Occupancy;
use sdf_core::grid;
use sdf_core::random::CellRng;
use sdf_core::shape::{Shape, Span};
use sdf_core::{FAR, Integer, M3, Point, Real, Sample, V3};
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
enum PieceKind {
    Balls(Bodies, Option<Orientation>),
    /// Infinite cylinders along the grid's y.
    Tubes,
    Capsules,
}

#[derive(Clone)]
struct StoredParticles {
    bins: Arc<Bins>,
    /// For a list that does not repeat.
    occupancy: Option<Arc<Occupancy>>,
    kind: PieceKind,
    cell: Sym,
    /// The grid's corner.
    origin: V3<Sym>,
    /// From the field's axes to the grid's.
    turn: M3<Sym>,
    /// Whether every tile orients and keeps its particles in the same way, as a period needs.
    tiles_are_alike: bool,
    /// Whether only the tiles in one layer along the grid's y are kept.
    is_layer: bool,
    filter: Filter,
    seed: u32,
    /// Where its formulas are known to hold.
    region: Region,
}

/// A piece, placed relative to the cell that is being searched. Lengths are in cells, from the
/// corner of a base cell.
struct LocalPiece {
    particle: Particle,
    axis: V3<Sym>,
    half_length: Sym,
    key: V3<Sym>,
}

/// A rotation that leaves no tile's face parallel to a box's, so that a cut through the tiles never
/// shows their period.
fn oblique_rotation() -> M3<f64> {
    M3::rotation(V3::new(0.48, 0.64, 0.6), 0.83)
}

/// How far beyond each piece the value must be correct, in a unit of length in which pieces have a
/// radius of about 1. It is rounded up, so that a slider seldom needs new tables.
fn margin(unit: Sym, context: Context) -> f64 {
    let steps = -(-context.reach / unit * 8.0).floor();
    let beyond = context.horizon.map_or(0.0, |cells| cells.min(1.0));
    context.scope.most(steps) / 8.0 + beyond.max(0.25)
}

fn too_crowded<T>(entry: &At<T>) -> Problem {
    entry.fault(
        "too many of these particles lie near one place to be sorted",
        "offset or smooth them less, narrow their sizes, or give each cluster a field of its own",
    )
}

fn too_short<T>(period: &At<T>) -> Problem {
    period.fault(
        "this period is too short for the largest of these, which would meet its own copy",
        "make it at least six times the largest radius, and more if they are offset or smoothed",
    )
}

/// The keys that packings and lists share.
struct SharedKeys<'a> {
    shape: At<'a, description::Bodies>,
    weights: Option<At<'a, Vec<description::Number>>>,
    orientation: At<'a, description::Orientation>,
    accept: Option<At<'a, description::Formula>>,
    within: Option<FieldAt<'a>>,
}

impl StoredParticles {
    /// `unit` is the length of one unit of the bins' grid.
    fn new(bins: Arc<Bins>, kind: PieceKind, unit: Sym, context: Context) -> Self {
        Self {
            cell: unit * bins.grid.cell,
            bins,
            occupancy: None,
            kind,
            origin: V3::zero(),
            turn: M3::identity(),
            tiles_are_alike: false,
            is_layer: false,
            filter: Filter::default(),
            seed: 0,
            region: context.region,
        }
    }

    /// Adds the shapes and the filters.
    fn with_keys(mut self, keys: SharedKeys, context: Context) -> Result<SharedField> {
        let bodies = Bodies::new(&keys.shape, keys.weights, context)?;
        let orientation = Orientation::new(&keys.orientation)?.filter(|_| !bodies.is_sphere());
        let centres = Context { region: context.region.grown(self.reach()), ..context };
        self.filter.accept = keys.accept.as_ref().map(|entry| context.chance(entry)).transpose()?;
        let by_sign = Context { reach: 0.0.into(), horizon: None, ..centres };
        self.filter.within = keys.within.as_ref().map(|field| by_sign.field(field)).transpose()?;
        let is_graded = self.filter.accept.as_ref().is_some_and(|it| it.uniform().is_none());
        let faults = [
            keys.accept.filter(|_| is_graded).map(|key| not_periodic(&key)),
            keys.within.map(|key| not_periodic(&key)),
            orientation.as_ref().filter(|it| it.varies()).map(|_| not_periodic(&keys.orientation)),
        ];
        if let Some(fault) = faults.into_iter().flatten().find(|_| self.tiles_are_alike) {
            return Err(fault);
        } else if !self.bins.grid.is_flat {
            self.kind = PieceKind::Balls(bodies, orientation);
        } else if !bodies.is_sphere() {
            return Err(keys.shape.fault("packed fibres are round", "remove `shape`, or `axis`"));
        }
        Ok(Rc::new(self))
    }

    fn reach(&self) -> Sym {
        self.cell * (self.bins.reach + self.bins.margin)
    }

    fn counts(&self) -> V3<f64> {
        self.bins.grid.counts.as_dvec3().into()
    }

    /// Replaces a vector's y if the grid is 2D.
    fn flattened(&self, vector: V3<Sym>, y: f64) -> V3<Sym> {
        if self.bins.grid.is_flat { V3::new(vector.x, y.into(), vector.z) } else { vector }
    }

    fn in_grid(&self, point: Point<Sym>) -> (V3<SymInt>, V3<Sym>) {
        let (mut base, local) =
            point.translated(-self.origin).mapped(self.turn).in_grid(V3::splat(self.cell));
        base.y = if self.bins.grid.is_flat { SymInt::constant(0) } else { base.y };
        (base, self.flattened(local, 0.5))
    }

    /// Converts a position in the grid, in cells, to the field's coordinates.
    fn in_field(&self, place: V3<Sym>) -> V3<Sym> {
        self.turn.transposed().apply(place * self.cell) + self.origin
    }

    /// A piece's centre and radius, and its axis and half its length.
    fn row(&self, table: &Table, index: Sym) -> [[Sym; 4]; 2] {
        let index = index.to_small_int();
        match self.kind {
            PieceKind::Capsules => {
                [0, 1].map(|half| table.read_quad(index + index + SymInt::constant(half)))
            }
            _ => [table.read_quad(index), [0.0, 1.0, 0.0, 0.0].map(Sym::from)],
        }
    }

    /// A member of one tile, centred at `place` in the first.
    fn particle(&self, tile: V3<SymInt>, member: Sym, place: V3<Sym>, radius: Sym) -> Particle {
        let centre = tile.map(Sym::from_int) * self.counts().map(Sym::from) + place;
        let mut index = if self.tiles_are_alike { V3::splat(SymInt::constant(0)) } else { tile };
        index.x = index.x * SymInt::constant(self.bins.count as i32) + member.to_small_int();
        let (rng, at) =
            (CellRng::<Sym>::of_cell(index, self.seed), Point::at(self.in_field(centre)));
        let (frame, shape) = match &self.kind {
            PieceKind::Balls(bodies, orientation) => {
                let own = orientation.as_ref().map_or_else(M3::identity, |it| it.frame(rng, at));
                (own.after(self.turn.transposed()), bodies.pick(rng.draw(stream::SHAPE)))
            }
            _ => (M3::identity(), 0.0.into()),
        };
        Particle { centre, radius, present: self.filter.keeps(rng, at), frame, shape }
    }

    /// A cell's index, wrapped into the first tile or, for a list that does not repeat, clamped to
    /// the grid.
    fn wrapped(&self, base: V3<SymInt>, cell: V3<Sym>) -> V3<Sym> {
        base.zip(cell, |base, cell| (base, cell)).zip(self.counts(), |(base, cell), count| {
            match self.bins.grid.repeats {
                true => grid::wrapped(base, cell, count as u32),
                false => (Sym::from_int(base) + cell).clamp(0.0, count - 1.0),
            }
        })
    }

    /// The first group of a cell's list.
    fn first_group(&self, base: V3<SymInt>, cell: V3<Sym>) -> Sym {
        let lists: V3<f64> = self.bins.grid.lists.as_dvec3().into();
        let sizes = lists.zip(self.counts(), |lists, cells| (lists, cells));
        let own = self.wrapped(base, cell).zip(sizes, |at, (lists, cells)| match lists < cells {
            true => at - ((at + 0.5) / lists).floor() * lists,
            false => at,
        });
        own.dot(V3::constant([1.0, lists.x, lists.x * lists.y]))
    }

    /// A group's pieces, and its link to the next group.
    fn group(&self, number: Sym) -> ([Sym; GROUP], Sym) {
        let [pieces @ .., link] = self.bins.groups.read_quad(number.to_int());
        (pieces, link)
    }

    /// A piece from a cell's list. In a periodic tile, it is the image that is nearest to the cell.
    fn local_piece(&self, base: V3<SymInt>, cell: V3<Sym>, piece: Sym) -> LocalPiece {
        let [[x, y, z, radius], [u, v, w, half_length]] = self.row(&self.bins.pieces, piece);
        let member = self.bins.fibres.as_ref().map_or(piece, |it| it.owners.read(piece.to_int()));
        let (place, own, counts) = (V3::new(x, y, z), self.wrapped(base, cell), self.counts());
        let (mut shift, mut tile) = (V3::zero(), V3::splat(SymInt::constant(0)));
        if self.bins.grid.repeats {
            shift = (own.plus(0.5) - place)
                .zip(counts, |gap, count| (gap * count.recip() + 0.5).floor());
            let index = base + cell.map(Sym::to_small_int);
            tile = index.zip(counts, |index, count| index.quotient(SymInt::constant(count as i32)))
                + shift.map(Sym::to_small_int);
        }
        let corner = match self.bins.grid.repeats {
            true => shift * counts.map(Sym::from) + (cell - own),
            false => -base.map(Sym::from_int),
        };
        let centre = place + corner;
        let mut key = tile.map(Sym::from_int);
        key.x = key.x * self.bins.count as f64 + member;
        let particle = Particle { centre, ..self.particle(tile, member, place, radius) };
        LocalPiece { particle, axis: V3::new(u, v, w), half_length, key }
    }

    /// Folds over the pieces that touch a cell or, if asked, over all that are near it.
    fn fold(
        &self,
        (base, cell): (V3<SymInt>, V3<Sym>),
        takes_near: bool,
        [a, b]: [Sym; 2],
        visit: impl Fn(&LocalPiece, Sym, [Sym; 2]) -> [Sym; 2],
    ) -> [Sym; 2] {
        let [a, b, _] = Sym::repeat([a, b, self.first_group(base, cell)], |[a, b, group]| {
            let ([first, second, third], link) = self.group(group);
            let [a, b, ..] = Sym::when(first.gt(-0.5), [a, b, first, second, third], |state| {
                Sym::repeat(state, |[a, b, piece, next, last]| {
                    let [a, b] = visit(&self.local_piece(base, cell, piece), piece, [a, b]);
                    ([a, b, next, last, (-1.0).into()], next.gt(-0.5))
                })
            });
            let next = if takes_near { link.abs() } else { link };
            ([a, b, next], next.gt(0.5))
        });
        [a, b]
    }

    /// The vector from a tube's or a capsule's centre line to a point.
    fn offset(&self, item: &LocalPiece, point: V3<Sym>) -> V3<Sym> {
        let offset = self.flattened(point - item.particle.centre, 0.0);
        offset - item.axis * offset.dot(item.axis).clamp(-item.half_length, item.half_length)
    }

    fn distance(&self, item: &LocalPiece, point: V3<Sym>) -> Sym {
        let Particle { present, radius, .. } = item.particle;
        match &self.kind {
            PieceKind::Balls(bodies, _) => bodies.distance_to(&item.particle, point),
            _ => Sym::select(present, self.offset(item, point).length() - radius, FAR),
        }
    }

    /// The piece for which a measure is least, and that measure.
    fn least(
        &self,
        base: V3<SymInt>,
        point: V3<Sym>,
        measure: impl Fn(&LocalPiece) -> Sym,
    ) -> [Sym; 2] {
        let start = [0.0.into(), self.bins.margin.into()];
        self.fold((base, point.map(Sym::floor)), true, start, |item, piece, [found, least]| {
            let own = measure(item);
            [Sym::select(own.lt(least), piece, found), least.min(own)]
        })
    }

    /// For a layer, a point's height above its middle, and half of its thickness. That leaves out the
    /// grid's outer cells, where a search could meet the next layer.
    fn in_layer(&self, point: Point<Sym>) -> Option<[Sym; 2]> {
        let half = self.cell * (self.counts().y / 2.0);
        self.is_layer.then(|| {
            [
                point.translated(-self.origin).along(self.turn.0.y).sum() - half,
                half - self.cell * 0.5,
            ]
        })
    }

    /// The bounding box of a list that does not repeat.
    fn support(&self) -> Option<Region> {
        let high = self.origin + self.counts().map(Sym::from) * self.cell;
        (!self.bins.grid.repeats).then_some(Region { low: self.origin, high, open: false })
    }
}

impl Field for StoredParticles {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (base, local) = self.in_grid(point);
        let distance = self.least(base, local, |item| self.distance(item, local))[1] * self.cell;
        let distance = self
            .in_layer(point)
            .map_or(distance, |[height, half]| distance.max(height.abs() - half));
        let to_support = |support: Region| {
            Shape::Box { half_size: support.half_size() }
                .distance(point.position() - support.centre())
        };
        Sample::exact(self.support().map_or(distance, |support| distance.max(to_support(support))))
    }

    fn feature_size(&self) -> Sym {
        self.cell * (2.0 * self.bins.fine).max(0.02)
    }

    fn spacing(&self) -> Sym {
        let (volume, count) = (self.counts().product(), self.bins.count as f64);
        match self.kind {
            _ if !self.bins.grid.repeats => FAR.into(),
            PieceKind::Balls(..) => self.cell * (volume / count).cbrt(),
            PieceKind::Tubes => self.cell * (volume / count).sqrt(),
            PieceKind::Capsules => self.cell,
        }
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let turns =
            matches!(&self.kind, PieceKind::Balls(_, Some(orientation)) if orientation.varies());
        (self.bins.grid.repeats && !turns && !self.is_layer).then_some(())?;
        let filter = self.filter.with_constant_grading(grading, self.region, self.spacing())?;
        Some(Rc::new(Self { filter, ..self.clone() }))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let is_far = crate::fields::is_far_from(self, within);
        // A tube is kept or dropped by a centre that may be far along it.
        let has_none = self.filter.keeps_none(within.grown(self.cell * self.bins.reach));
        let is_clear = self.occupancy.as_ref().map_or(false.into(), |occupancy| {
            occupancy.is_empty(
                [within.low, within.high].map(|corner| (corner - self.origin) * self.cell.recip()),
            )
        });
        is_far | is_clear | (has_none & SymMask::from(!self.bins.grid.is_flat))
    }

    fn method(&self) -> &'static str {
        "cell-walk"
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        if let Some([height, half]) = self.in_layer(ray.start) {
            let (zero, rise) = (Sym::from(0.0), ray.direction.dot(self.turn.0.y));
            let [start, direction] = [height, rise].map(|y| V3::new(zero, y, zero));
            let span = Span::of_box(start, direction, V3::new(1.0.into(), half, 1.0.into()));
            return trace::within_span(span, ray, |ray| self.cross_all(ray));
        }
        let Some(support) = self.support() else { return self.cross_all(ray) };
        trace::within(support, ray, |ray| self.cross_all(ray))
    }

    fn populations(&self) -> Option<Populations> {
        population::alone(self.clone())
    }
}
