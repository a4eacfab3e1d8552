//! The functions that find surfaces.

use super::{Boundary, Builder, Object, Signature, Tree};
use crate::error::Result;
use crate::fields::placed::{Placed, Placement};
use crate::fields::{self, Crossing, MIN_STEP, Ray, Shared};
use crate::graph::Sym;
use crate::world::{World, object};
use crate::{Stepping, mesh};
use sdf_core::shape::Shape;
use sdf_core::{Real, V3, stepping};
use std::collections::BTreeSet;
use std::rc::Rc;

/// A path carries a bit for each part, and the camera's bits pass through an `f32`.
const MOST_PARTS: usize = 24;

const POINT: Signature = &[("anchor", 3), ("offset", 3)];
const RAY: Signature =
    &[("anchor", 3), ("offset", 3), ("direction", 3), ("limit", 1), ("inside", 1)];

impl Builder {
    pub(super) fn add_geometry(
        &mut self,
        world: &World,
        fills: &[Option<Shared>],
        stepping: Stepping,
        cutting: bool,
    ) -> Result<()> {
        let point = self.eye.point(Sym::inputs(0), Sym::inputs(3));
        let ray = Ray {
            start: point,
            direction: Sym::inputs(6),
            limit: Sym::input(9),
            inside: Sym::input(10).gt(0.5),
            max_steps: self.plan.max_steps,
        };
        let camera = self.eye.point(V3::zero(), V3::zero());
        let bit = |field: &Shared, index: usize| {
            Sym::indicator(field.sample(camera).value.lt(0.0)) * f64::from(1 << index)
        };

        let (trees, parts) = split(fills, stepping == Stepping::Auto);
        let filled = world
            .objects
            .iter()
            .filter(|object| object.fill.is_some())
            .filter_map(|object| object.region());
        let widest = filled.fold(Sym::from(0.0), |most, region| most.max(region.size()));
        let mut in_parts = Sym::from(0.0);
        for (index, part) in parts.iter().enumerate() {
            let Crossing { t, normal, pause, steps, evaluations } = if stepping == Stepping::Auto {
                part.cross(&ray)
            } else {
                by_paper(part, &ray, stepping)
            };
            let nudge = part.grain().min(widest) * (MIN_STEP / 4.0);
            let outputs = [
                ("t", &[t][..]),
                ("normal", &normal.to_array()),
                ("pause", &[pause]),
                ("nudge", &[nudge]),
                ("steps", &[steps]),
                ("evaluations", &[evaluations]),
            ];
            self.define(format!("cross_part_{index}"), RAY, &outputs);
            let sample = part.sample(point);
            self.define(
                format!("sample_part_{index}"),
                POINT,
                &[("value", &[sample.value]), ("safe", &[sample.distance])],
            );
            in_parts = in_parts + bit(part, index);
        }
        let methods: BTreeSet<_> = parts.iter().map(|part| part.method()).collect();
        self.plan.stepping = match stepping {
            Stepping::Auto if parts.is_empty() => "closed-form".into(),
            Stepping::Auto => Vec::from_iter(methods).join("+"),
            _ => stepping.to_string(),
        };

        let mut shapes = Vec::new();
        let regions: Vec<_> = world
            .objects
            .iter()
            .map(|object| object.region().map(|region| padded(region.now())))
            .collect();
        for (index, (object, tree)) in world.objects.iter().zip(trees).enumerate() {
            let boundary = match &object.boundary {
                object::Boundary::Mesh(mesh, _) => {
                    self.plan.containers.push((index, mesh.clone()));
                    let region = object.local_region();
                    let around = Rc::new(Shape::Box {
                        half_size: region.half_size().plus(region.size() * 1e-5),
                    });
                    let around = object.placed(Rc::new(Placed {
                        placement: Placement::shift(region.centre()),
                        field: around,
                    }));
                    self.define(
                        format!("leave_box_{index}"),
                        RAY,
                        &[("t", &[around.cross(&ray).t])],
                    );
                    Boundary::Mesh
                }
                object::Boundary::Convex(shape) => {
                    shapes.push((index, object.placed(Rc::new(*shape))));
                    self.plan.boxes.extend(regions[index]);
                    if regions[index].is_some() { Boundary::Bounded } else { Boundary::Plane }
                }
            };
            let fill = tree.zip(object.fill.as_ref().map(|fill| fill.1));
            self.plan.objects.push(Object {
                boundary,
                host: object.host,
                fill,
                alone: is_alone(index, &regions),
            });
        }
        if cutting {
            let placement = Placement::shift(self.eye.cut_normal * self.eye.cut_height);
            self.plan.cut = Some(self.plan.objects.len());
            shapes.push((
                self.plan.objects.len(),
                Rc::new(Placed {
                    placement,
                    field: Rc::new(Shape::HalfSpace { normal: -self.eye.cut_normal }),
                }),
            ));
            self.plan.objects.push(Object {
                boundary: Boundary::Plane,
                host: None,
                fill: None,
                alone: false,
            });
        }
        let (mut in_shapes, mut in_cut) = (self.eye.in_meshes, Sym::from(0.0));
        for (index, shape) in &shapes {
            self.define(format!("cross_shape_{index}"), RAY, &[("t", &[shape.cross(&ray).t])]);
            self.define(
                format!("shape_normal_{index}"),
                POINT,
                &[("normal", &shape.normal(point).to_array())],
            );
            self.define(
                format!("sample_shape_{index}"),
                POINT,
                &[("value", &[shape.sample(point).value])],
            );
            let bits = if self.plan.cut == Some(*index) { &mut in_cut } else { &mut in_shapes };
            *bits = *bits + bit(shape, *index);
        }
        let origin = self.eye.origin.to_array();
        self.define(
            "camera_place",
            &[],
            &[
                ("origin", &origin),
                ("shapes", &[in_shapes]),
                ("cut", &[in_cut]),
                ("parts", &[in_parts]),
            ],
        );
        self.pack_meshes(world)?;
        fields::check_size()
    }

    fn pack_meshes(&mut self, world: &World) -> Result<()> {
        let meshes = &self.plan.containers;
        if meshes.is_empty() {
            return Ok(());
        }
        let names: Vec<_> = meshes
            .iter()
            .map(|(index, mesh)| (index, std::sync::Arc::as_ptr(mesh), mesh.bounds()))
            .collect();
        self.plan.meshes =
            Some(world.table.entry.scope.memory.recall(format!("packed {names:?}"), || {
                let (words, triangles) = mesh::pack(
                    &meshes
                        .iter()
                        .map(|(index, mesh)| (*index as u32, &**mesh))
                        .collect::<Vec<_>>(),
                );
                Ok((words.into(), triangles.into()))
            })?);
        Ok(())
    }
}

/// Each fill as a combination of numbered parts, and the parts. Fills are taken apart while
/// there are bits to spare.
fn split(fills: &[Option<Shared>], wanted: bool) -> (Vec<Option<Tree<u32>>>, Vec<Shared>) {
    let (mut parts, mut waiting) = (Vec::new(), fills.iter().flatten().count());
    let mut number = |fill: &Shared| {
        let (mut tree, mut count) = (fields::parts(fill), 0);
        tree.map(&mut |_| count += 1);
        waiting -= 1;
        if !wanted || parts.len() + count + waiting > MOST_PARTS {
            tree = Tree::Part(fill.clone());
        }
        tree.map(&mut |part| {
            parts.push(part.clone());
            parts.len() as u32 - 1
        })
    };
    (fills.iter().map(|fill| fill.as_ref().map(&mut number)).collect(), parts)
}

fn by_paper(field: &Shared, ray: &Ray, method: Stepping) -> Crossing {
    let distance = |by| field.sample(ray.start.displaced(by)).distance;
    let hit = stepping::trace(
        method,
        &ray.course(field.grain()),
        (ray.start.position(), ray.direction),
        field.grain(),
        distance,
    );
    Crossing::of_hit(&**field, ray, hit)
}

fn is_alone(index: usize, boxes: &[Option<[f32; 6]>]) -> bool {
    let apart = |a: [f32; 6], b: [f32; 6]| {
        (0..3).any(|axis| a[axis] > b[axis + 3] || b[axis] > a[axis + 3])
    };
    boxes[index].is_some_and(|own| {
        boxes
            .iter()
            .enumerate()
            .all(|(other, around)| other == index || around.is_none_or(|around| apart(own, around)))
    })
}

/// Rounding a ray's origin to `f32` must not let it miss the box.
fn padded([low, high]: [[f64; 3]; 2]) -> [f32; 6] {
    let margin =
        low.iter().chain(&high).fold(0.0, |most, value| f64::max(most, value.abs())) * 1e-4;
    std::array::from_fn(
        |index| if index < 3 { low[index] - margin } else { high[index - 3] + margin } as f32,
    )
}
