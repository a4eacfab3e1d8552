//! The solid of many objects on the CPU: each point looks only at those that are near it.

use super::bvh::Bvh;
use super::{Instance, InstanceShape};
use crate::error::Result;
use crate::target::{Quantity, Target};
use crate::world::World;
use crate::world::overlap::{Layer, Selection};
use glam::DVec3;
use msgeo_graph::{Kernel, Runner, Sym};
use sdf_core::Point;

pub(crate) struct Solid {
    /// Each object, with its kernel's index.
    objects: Vec<(Instance, Option<usize>)>,
    /// Over the objects that are in the solid, and over those that may only hide some of it.
    members: Bvh,
    others: Bvh,
    planes: Vec<usize>,
    kernels: Vec<Kernel>,
    selection: Option<Selection>,
}

/// An object at a point, by their indices.
struct Pair {
    point: usize,
    object: usize,
    layer: Layer<f64>,
}

impl Solid {
    /// `None` if no object is in it.
    pub(crate) fn new(
        world: &World,
        target: Target,
        quantity: Quantity,
        horizon: Option<f64>,
    ) -> Result<Option<Self>> {
        let (fills, indices) = world.shared_fills(horizon)?;
        let objects = Vec::from_iter(world.objects.iter().map(Instance::new).zip(indices));
        let all = || objects.iter().map(|it| &it.0).enumerate();
        let has_inside =
            |it: &Instance| !matches!(&it.shape, InstanceShape::Mesh(mesh) if mesh.open_edges > 0);
        let [members, others] = [true, false].map(|is_member| {
            let own = all().filter(|it| it.1.role.is_member() == is_member && has_inside(it.1));
            Bvh::new(own.flat_map(|(at, it)| Some((at, it.outer_box?))))
        });
        let planes = all().filter(|it| it.1.outer_box.is_none()).map(|it| it.0).collect();
        let point = Point::at(Sym::inputs(0));
        let kernels = fills
            .iter()
            .map(|kind| Kernel::new(&[quantity.of(kind.field.sample(point))]))
            .collect();
        let has_any = all().any(|it| it.1.role.is_member());
        Ok(has_any.then(|| Self {
            objects,
            members,
            others,
            planes,
            kernels,
            selection: target.selection(),
        }))
    }

    pub(crate) fn runners(&self) -> Vec<Runner<'_>> {
        self.kernels.iter().map(Kernel::runner).collect()
    }

    /// Evaluates in two passes. The nearest boxes give a result with the right sign. Only boxes that
    /// are nearer than that result can bring it closer to zero, so those are searched next.
    pub(crate) fn fill(&self, runners: &mut [Runner], points: &[[f64; 3]], results: &mut [f64]) {
        const BATCH: usize = 1024;
        for (points, results) in points.chunks(BATCH).zip(results.chunks_mut(BATCH)) {
            let (mut pairs, mut gaps) = (Vec::new(), vec![f64::INFINITY; points.len()]);
            let pair = |point: usize, object: usize, gap: f64| {
                let instance = &self.objects[object].0;
                let shape = instance.distance(points[point].into()).max(if gap > 0.0 {
                    gap
                } else {
                    f64::NEG_INFINITY
                });
                Pair {
                    point,
                    object,
                    layer: Layer { role: instance.role, shape, fill: shape, covers: true },
                }
            };
            for (point, nearest) in gaps.iter_mut().enumerate() {
                let (first, at) = (pairs.len(), DVec3::from(points[point]));
                self.members.near(at, f64::INFINITY, &mut |object, gap| {
                    if gap < *nearest {
                        pairs.truncate(first);
                    }
                    pairs.push(pair(point, object, gap));
                    *nearest = gap;
                    gap
                });
                pairs.extend(
                    self.others
                        .overlapping([at; 2])
                        .chain(self.planes.iter().copied())
                        .map(|object| pair(point, object, 0.0)),
                );
            }
            results.fill(f64::INFINITY);
            self.combine(runners, points, (&mut pairs, 0), results);
            let known = pairs.len();
            for (point, &result) in results.iter().enumerate() {
                // What only hides the solid cannot bring it nearer.
                let searches =
                    [(&self.members, gaps[point], result.abs()), (&self.others, 0.0, -result)];
                for (bvh, seen, radius) in searches {
                    bvh.near(points[point].into(), radius, &mut |object, gap| {
                        pairs.extend((gap > seen).then(|| pair(point, object, gap)));
                        radius
                    });
                }
            }
            let searched = results.to_vec();
            self.combine(runners, points, (&mut pairs, known), results);
            results
                .iter_mut()
                .zip(searched)
                .for_each(|(result, searched)| *result = result.min(searched.abs()));
        }
    }

    /// Evaluates the fills of all but the first `known` pairs, and combines the objects at each point.
    fn combine(
        &self,
        runners: &mut [Runner],
        points: &[[f64; 3]],
        (pairs, known): (&mut [Pair], usize),
        results: &mut [f64],
    ) {
        let mut by_fill = Vec::from_iter(runners.iter().map(|_| Vec::new()));
        for pair in pairs[known..].iter_mut().filter(|_| self.selection.is_some()) {
            if let Some(kind) = self.objects[pair.object].1 {
                by_fill[kind].push(pair);
            }
        }
        for (runner, pairs) in runners.iter_mut().zip(by_fill) {
            // A fill is known only within its object's box.
            let held = |pair: &&mut Pair| {
                let Instance { to_local, local_box: [low, high], .. } = self.objects[pair.object].0;
                to_local.transform_point3(DVec3::from(points[pair.point])).clamp(low, high).into()
            };
            let mut fills = vec![0.0; pairs.len()];
            runner.fill_at(&Vec::from_iter(pairs.iter().map(held)), &mut fills);
            for (pair, fill) in pairs.into_iter().zip(fills) {
                pair.layer.fill = fill * self.objects[pair.object].0.scale;
            }
        }
        pairs.sort_by_key(|pair| (pair.point, pair.object));
        let mut layers = Vec::new();
        for here in pairs.chunk_by(|a, b| a.point == b.point) {
            layers.clear();
            layers.extend(here.iter().map(|pair| pair.layer));
            let shapes = layers.iter().filter(|it| it.role.is_member()).map(|it| it.shape.abs());
            let result = Layer::combine(&layers, self.selection);
            // With none of what is wanted near, any small distance will do.
            results[here[0].point] = if result < sdf_core::FAR {
                result
            } else {
                shapes.fold(f64::INFINITY, f64::min).max(1e-18)
            };
        }
    }
}
