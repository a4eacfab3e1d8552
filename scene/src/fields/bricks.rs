//! Empty-space skipping for a sparse field. A coarse grid of *bricks* covers it, and a ray skips
//! those that the field's bounds prove *vacant*: free of any surface.
//!
//! The grid is never finer than [`MAX_BRICKS`] a side, however many particles there are.

use super::{Crossing, Field, Ray, SharedField, cross_between};
use crate::region::Region;
use crate::scope::Scope;
use glam::DVec3;
use msgeo_graph::{Kernel, Sym, Table};
use sdf_core::random::even_point;
use sdf_core::{FAR, Point, Real, Sample, V3};
use std::array::from_fn;
use std::rc::Rc;
use std::sync::Arc;

/// The fewest and the most bricks along the longest side.
const MIN_BRICKS: f64 = 8.0;
const MAX_BRICKS: f64 = 64.0;
const MAX_DRAFT_BRICKS: f64 = 16.0;
/// Bricks are first tested in blocks of this many a side. Ray-tracing hardware is given whole
/// blocks.
const BLOCK: usize = 4;
/// A field is sparse if this fraction of a sample of its bricks is vacant.
const SPARSE: f64 = 0.4;
const PROBES: usize = 256;
/// Vacancy is proved this far beyond a brick, in bricks, so that rounding cannot matter.
const MARGIN: f64 = 0.03;
/// A search that starts among occupied bricks covers at least this many, since starting one is
/// expensive.
const MIN_RUN: f64 = 4.0;

/// An occupancy grid over a sparse field, which lets rays skip its empty space.
pub struct Bricks {
    low: DVec3,
    /// The size of one brick.
    size: DVec3,
    counts: [usize; 3],
    /// For each brick, with x running fastest: the chessboard distance to the nearest occupied
    /// brick if it is vacant, or minus that to the nearest vacant brick if it is occupied.
    distances: Table,
    /// The bounding boxes of the occupied blocks, with neighbours merged. Each is its lowest and
    /// highest corner, in bricks.
    pub boxes: Arc<[[f32; 6]]>,
}

impl Bricks {
    /// `None` if too few would be vacant to repay looking them up.
    pub fn new(
        field: &SharedField,
        region: Region,
        scope: &Scope,
        is_draft: bool,
    ) -> Option<Arc<Self>> {
        let within = Region { low: Sym::inputs(0), high: Sym::inputs(3), ..region };
        let vacancy = Sym::indicator(field.is_vacant(within));
        if vacancy.known().is_some() || field.method() == "closed-form" {
            return None;
        }
        let [low, high] = region.now().map(DVec3::from);
        let (whole, pitch) = (high - low, field.spacing().min(field.feature_size() * 4.0).now());
        let most = if is_draft { MAX_DRAFT_BRICKS } else { MAX_BRICKS };
        let side = pitch.clamp(whole.max_element() / most, whole.max_element() / MIN_BRICKS);
        // With powers of two, a parameter seldom changes the shader.
        let counts =
            (whole / side).to_array().map(|count| 1 << count.log2().round().max(0.0) as u32);
        let (kernel, size) =
            (Kernel::new(&[vacancy]), whole / DVec3::from(counts.map(|it| it as f64)));
        let key = format!("bricks {} {low} {high} {counts:?}", kernel.digest());
        let are_vacant = |firsts: &[[usize; 3]], width: usize| {
            let corner = |input: usize, brick: usize| {
                let (axis, beyond) =
                    (input % 3, if input < 3 { -MARGIN } else { width as f64 + MARGIN });
                low[axis] + (firsts[brick][axis] as f64 + beyond) * size[axis]
            };
            Vec::from_iter(kernel.rows(firsts.len(), corner).into_iter().map(|it| it > 0.5))
        };
        let build = || {
            let bricks = vacant_bricks(counts, are_vacant).map(|vacant| {
                let distances =
                    Table::new(distance_transform(counts, &vacant)).expect("there are bricks");
                let boxes = boxes(counts, &vacant).into();
                Arc::new(Self { low, size, counts, distances, boxes })
            });
            Ok::<_, ()>(bricks)
        };
        Option::clone(&*scope.cache.get_or_compute(key, build).ok()?)
    }

    /// From bricks to the field's coordinates.
    pub fn placement(&self) -> glam::DAffine3 {
        glam::DAffine3::from_translation(self.low) * glam::DAffine3::from_scale(self.size)
    }

    /// Wraps the field, so that rays search it only in occupied bricks.
    pub fn around(self: &Arc<Self>, field: SharedField) -> SharedField {
        let [low, size] =
            [self.low, self.size].map(|it| V3::from(it.to_array()).map(Sym::parameter));
        Rc::new(Bricked { field, bricks: self.clone(), low, size })
    }
}

fn each_brick(counts: [usize; 3]) -> impl DoubleEndedIterator<Item = [usize; 3]> {
    let [x, y, z] = counts;
    (0..x * y * z).map(move |index| [index % x, index / x % y, index / (x * y)])
}

fn index_of(counts: [usize; 3], [x, y, z]: [usize; 3]) -> usize {
    x + counts[0] * (y + counts[1] * z)
}

/// `are_vacant` tests cubes of bricks, given their first bricks and their width.
fn vacant_bricks(
    counts: [usize; 3],
    are_vacant: impl Fn(&[[usize; 3]], usize) -> Vec<bool>,
) -> Option<Vec<bool>> {
    let probe = |index| {
        let share = even_point(index as f64).to_array();
        from_fn(|axis| (share[axis] * counts[axis] as f64) as usize)
    };
    let probed = are_vacant(&Vec::from_iter((0..PROBES).map(probe)), 1);
    if (probed.iter().filter(|it| **it).count() as f64) < SPARSE * PROBES as f64 {
        return None;
    }
    let blocks = counts.map(|count| count.div_ceil(BLOCK));
    let firsts = Vec::from_iter(each_brick(blocks).map(|block| block.map(|it| it * BLOCK)));
    let vacant_blocks = are_vacant(&firsts, BLOCK);
    let is_open = |brick: &[usize; 3]| !vacant_blocks[index_of(blocks, brick.map(|it| it / BLOCK))];
    let (open, mut vacant) =
        (Vec::from_iter(each_brick(counts).filter(is_open)), vec![true; counts.iter().product()]);
    for (brick, is_vacant) in open.iter().zip(are_vacant(&open, 1)) {
        vacant[index_of(counts, *brick)] = is_vacant;
    }
    Some(vacant)
}

/// The signed chessboard distance transform, in two sweeps. Occupied bricks are negative.
fn distance_transform(counts: [usize; 3], vacant: &[bool]) -> Vec<f32> {
    // A border that is neither vacant nor occupied saves the sweeps from checking their indices.
    let padded = counts.map(|count| count + 2);
    let places =
        Vec::from_iter(each_brick(counts).map(|brick| index_of(padded, brick.map(|it| it + 1))));
    let mut signs = vec![0_i8; padded.iter().product()];
    for (&place, &is_vacant) in places.iter().zip(vacant) {
        signs[place] = if is_vacant { 1 } else { -1 };
    }
    let around = Vec::from_iter(each_brick([3; 3]).map(|brick| index_of(padded, brick)));
    let mut steps = vec![MAX_BRICKS as u8; signs.len()];
    let mut relax = |own: usize, neighbours: &[usize]| {
        let others = neighbours.iter().map(|offset| own + offset - around[13]);
        let through = others.map(|it| if signs[it] == -signs[own] { 1 } else { steps[it] + 1 });
        steps[own] = through.fold(steps[own], u8::min);
    };
    places.iter().for_each(|&own| relax(own, &around[..13]));
    places.iter().rev().for_each(|&own| relax(own, &around[14..]));
    places.iter().map(|&place| f32::from(steps[place]) * f32::from(signs[place])).collect()
}

/// The boxes for the hardware. Each box that a ray meets starts an expensive search, so they are
/// coarser than the bricks.
fn boxes(counts: [usize; 3], vacant: &[bool]) -> Vec<[f32; 6]> {
    let blocks = counts.map(|count| count.div_ceil(BLOCK));
    let mut vacant_blocks = vec![true; blocks.iter().product()];
    for (brick, is_vacant) in each_brick(counts).zip(vacant) {
        vacant_blocks[index_of(blocks, brick.map(|it| it / BLOCK))] &= is_vacant;
    }
    let in_bricks = |ends: [usize; 6]| {
        let margin = |end: usize| if end < 3 { -MARGIN } else { MARGIN };
        from_fn(|end| ((ends[end] * BLOCK).min(counts[end % 3]) as f64 + margin(end)) as f32)
    };
    merged(blocks, vacant_blocks).into_iter().map(in_bricks).collect()
}

/// Covers the occupied cells with boxes, each grown along x, y and z in turn.
fn merged(counts: [usize; 3], mut is_done: Vec<bool>) -> Vec<[usize; 6]> {
    let mut boxes = Vec::new();
    for first in each_brick(counts) {
        if is_done[index_of(counts, first)] {
            continue;
        }
        let within = |first: [usize; 3], size: [usize; 3]| {
            each_brick(size).map(move |by| index_of(counts, from_fn(|axis| first[axis] + by[axis])))
        };
        let mut size = [1; 3];
        for axis in 0..3 {
            let (face, mut next) = (size, first);
            next[axis] += 1;
            while next[axis] < counts[axis] && within(next, face).all(|index| !is_done[index]) {
                (size[axis], next[axis]) = (size[axis] + 1, next[axis] + 1);
            }
        }
        within(first, size).for_each(|index| is_done[index] = true);
        boxes.push(from_fn(|end| first[end % 3] + if end < 3 { 0 } else { size[end - 3] }));
    }
    boxes
}

struct Bricked {
    field: SharedField,
    bricks: Arc<Bricks>,
    /// As parameters, so that an object of another size needs no new shader.
    low: V3<Sym>,
    size: V3<Sym>,
}

impl Field for Bricked {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.field.sample(point)
    }

    fn feature_size(&self) -> Sym {
        self.field.feature_size()
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        let counts = V3::<Sym>::constant(self.bricks.counts.map(|count| count as f64));
        let (start, speed) =
            ((ray.start.position() - self.low) / self.size, ray.direction / self.size);
        let sign = speed.map(|speed| Sym::from(1.0).signed_as(speed));
        let inverse_speed = speed.zip(sign, |speed, sign| sign / speed.abs().max(1e-18));
        let (side, zero) = (self.size.smallest(), Sym::from(0.0));
        let [from, exit, skips] = Sym::repeat([zero; 3], |[t, _, skips]| {
            let brick =
                (start + speed * t).zip(counts, |at, count| at.floor().clamp(0.0, count - 1.0));
            let index = brick.x + counts.x * (brick.y + counts.y * brick.z);
            let distance = self.bricks.distances.read(index.to_int());
            let faces = (brick.plus(0.5) + sign * (distance.abs() - 0.5) - start) * inverse_speed;
            let (exit, is_vacant) =
                (faces.smallest().max(t) + side * (MARGIN / 3.0), distance.gt(0.0));
            let again = is_vacant & exit.lt(ray.limit) & skips.lt(3.0 * MAX_BRICKS);
            ([Sym::select(is_vacant, exit, t), exit, skips + 1.0], again)
        });
        let to = exit.max(from + side * MIN_RUN).min(ray.limit);
        let found = cross_between(ray, [from, to], |ray| self.field.cross(ray));
        Crossing {
            pause: found.pause.min(Sym::select(to.lt(ray.limit), to, FAR)),
            steps: found.steps + skips,
            ..found
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_chessboard_distances_to_the_other_kind_of_brick() {
        let mut random = fastrand::Rng::with_seed(1);
        for (counts, share) in [([9, 7, 8], 0.98), ([12, 1, 10], 0.05), ([3, 4, 2], 1.0)] {
            let vacant = Vec::from_iter(each_brick(counts).map(|_| random.f64() < share));
            let all = || each_brick(counts).zip(&vacant);
            let by_brute_force = all().map(|(own, is_vacant)| {
                let apart =
                    |other: [usize; 3]| (0..3).map(|axis| own[axis].abs_diff(other[axis])).max();
                let nearest = all().filter(|it| it.1 != is_vacant).flat_map(|it| apart(it.0)).min();
                nearest.map_or(MAX_BRICKS as f32, |it| it as f32)
                    * if *is_vacant { 1.0 } else { -1.0 }
            });
            assert_eq!(distance_transform(counts, &vacant), Vec::from_iter(by_brute_force));
        }
    }
}
