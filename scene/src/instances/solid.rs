//! The solid of many objects on the CPU: each point looks only at those that are near it.

use super::{Bvh, Instance, kinds};
use crate::error::Result;
use crate::world::World;
use crate::{Quantity, Target};
use glam::DVec3;
use msgeo_graph::{Kernel, Runner, Sym};
use sdf_core::Point;

pub(crate) struct Solid {
    /// The filled objects, each with its kernel's index.
    objects: Vec<(Instance, usize)>,
    bvh: Bvh,
    kernels: Vec<Kernel>,
    target: Target<'static>,
}

/// A point, by its index, and an object whose box is this far from it.
struct Pair {
    point: usize,
    object: usize,
    gap: f64,
}

impl Solid {
    /// `None` if no object has a fill.
    pub(crate) fn new(
        world: &World,
        target: Target,
        quantity: Quantity,
        horizon: Option<f64>,
    ) -> Result<Option<Self>> {
        let (kinds, indices) = kinds(world, horizon)?;
        let each = world.objects.iter().zip(indices);
        let objects = Vec::from_iter(
            each.filter_map(|(it, kind)| kind.map(|kind| (Instance::new(it), kind))),
        );
        let bvh =
            Bvh::new(objects.iter().enumerate().flat_map(|(at, it)| Some((at, it.0.outer_box?))));
        let point = Point::at(Sym::inputs(0));
        let kernels =
            kinds.iter().map(|kind| Kernel::new(&[quantity.of(kind.field.sample(point))]));
        let target = match target {
            Target::Solid => Target::Solid,
            Target::Objects => Target::Objects,
            _ => Target::Fill,
        };
        Ok((!objects.is_empty()).then(|| Self { objects, bvh, kernels: kernels.collect(), target }))
    }

    pub(crate) fn runners(&self) -> Vec<Runner<'_>> {
        self.kernels.iter().map(Kernel::runner).collect()
    }

    /// An object's result is never below the distance to its box. So the nearest boxes give a
    /// result, and only boxes nearer than that can lower it.
    pub(crate) fn fill(&self, runners: &mut [Runner], points: &[[f64; 3]], results: &mut [f64]) {
        const BATCH: usize = 1024;
        for (points, results) in points.chunks(BATCH).zip(results.chunks_mut(BATCH)) {
            results.fill(f64::INFINITY);
            let (mut pairs, mut gaps) = (Vec::new(), vec![f64::INFINITY; points.len()]);
            for (point, nearest) in gaps.iter_mut().enumerate() {
                let first = pairs.len();
                self.bvh.near(points[point].into(), f64::INFINITY, &mut |object, gap| {
                    if gap < *nearest {
                        pairs.truncate(first);
                    }
                    pairs.push(Pair { point, object, gap });
                    *nearest = gap;
                    gap
                });
            }
            self.lower(runners, points, std::mem::take(&mut pairs), results);
            for (point, &result) in results.iter().enumerate().filter(|it| *it.1 > gaps[it.0]) {
                self.bvh.near(points[point].into(), result, &mut |object, gap| {
                    pairs.extend((gap > gaps[point]).then_some(Pair { point, object, gap }));
                    result
                });
            }
            self.lower(runners, points, pairs, results);
        }
    }

    fn lower(
        &self,
        runners: &mut [Runner],
        points: &[[f64; 3]],
        pairs: Vec<Pair>,
        results: &mut [f64],
    ) {
        let mut by_kind = Vec::from_iter(runners.iter().map(|_| Vec::new()));
        for Pair { point, object, gap } in pairs {
            let (instance, kind) = &self.objects[object];
            let least = if gap > 0.0 { gap } else { f64::NEG_INFINITY };
            let shape = instance.distance(points[point].into()).max(least);
            if self.target == Target::Objects {
                results[point] = results[point].min(shape);
            } else if shape < results[point] {
                by_kind[*kind].push((point, instance, shape));
            }
        }
        for (runner, pairs) in runners.iter_mut().zip(by_kind) {
            // A fill is known only within its object's box.
            let held = |&(point, instance, _): &(usize, &Instance, f64)| {
                let [low, high] = instance.local_box;
                instance
                    .to_local
                    .transform_point3(DVec3::from(points[point]))
                    .clamp(low, high)
                    .into()
            };
            let mut fills = vec![0.0; pairs.len()];
            runner.fill_at(&Vec::from_iter(pairs.iter().map(held)), &mut fills);
            for ((point, instance, shape), fill) in pairs.into_iter().zip(fills) {
                let sign =
                    if self.target == Target::Solid && instance.has_host { -1.0 } else { 1.0 };
                results[point] = results[point].min(shape.max(sign * fill * instance.scale));
            }
        }
    }
}
