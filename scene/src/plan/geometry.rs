//! The functions that find surfaces.

use super::{Boundary, Builder, Fills, Object, Signature};
use crate::error::{Problem, Result};
use crate::fields::placed::{Placed, Placement};
use crate::fields::{self, Crossing, NUDGE, Ray, Shared};
use crate::world::{World, object};
use crate::{Stepping, medium, mesh};
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{FAR, Real, V3, stepping};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Russian roulette for length begins after this many segments, or after ten times the square of
/// the grains across a fill, which a diffusing path seldom needs.
const ROULETTE_DEPTHS: [f64; 2] = [512.0, 4_194_304.0];

const POINT: Signature = &[("anchor", 3), ("offset", 3)];
const RAY: Signature =
    &[("anchor", 3), ("offset", 3), ("direction", 3), ("limit", 1), ("inside", 1)];

impl Builder {
    pub(super) fn add_geometry(
        &mut self,
        world: &World,
        fills: &Fills,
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

        let Fills { trees, parts } = fills;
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
            let nudge = part.feature_size().min(widest) * NUDGE;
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
        let finest =
            parts.iter().fold(Sym::from(FAR), |least, part| least.min(part.feature_size()));
        let depth =
            ((widest / finest).square() * 10.0).clamp(ROULETTE_DEPTHS[0], ROULETTE_DEPTHS[1]);
        self.define("roulette_depth", &[], &[("depth", &[depth])]);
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
                    self.plan.has_smooth_mesh |= mesh.is_smooth();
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
            let fill = tree.clone().zip(object.fill.as_ref().map(|fill| fill.1));
            self.plan.objects.push(Object {
                boundary,
                host: object.host,
                fill,
                alone: is_alone(index, &regions),
                background: medium::background(world, index),
                foreign: super::fills::foreign(world, index),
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
                background: 0,
                foreign: Vec::new(),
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
                &[
                    ("value", &[shape.sample(point).value]),
                    ("safe", &[shape.sample(point).distance]),
                ],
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
        self.plan.meshes = Some(world.scope.memory.recall(format!("packed {names:?}"), || {
            let (words, triangles) = mesh::pack(
                &meshes.iter().map(|(index, mesh)| (*index as u32, &**mesh)).collect::<Vec<_>>(),
            );
            Ok::<_, Problem>((words.into(), triangles.into()))
        })?);
        Ok(())
    }
}

fn by_paper(field: &Shared, ray: &Ray, method: Stepping) -> Crossing {
    let distance = |by| field.sample(ray.start.displaced(by)).distance;
    let hit = stepping::trace(
        method,
        &ray.course(field.feature_size()),
        (ray.start.position(), ray.direction),
        field.feature_size(),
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
