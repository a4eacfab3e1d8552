//! Which of a fill's parts a medium could stand for, and what surrounds them.

use super::specimen::Specimen;
use super::{Materials, Measurement, Nodes, Phase, SIDES, Watch};
use crate::error::{Error, Problem};
use crate::fields::placed::{Placed, Placement};
use crate::fields::{self, Shared, Tree};
use crate::formula::{Control, Grading};
use crate::instances::Instance;
use crate::region::Region;
use crate::world::World;
use crate::world::material::Class;
use crate::world::object::{Boundary, Object};
use crate::{Scene, cached, preparation};
use glam::DVec3;
use msgeo_graph::{Kernel, Sym};
use sdf_core::{Point, V3};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// Parts of a fill with their grading held, ready to be measured.
pub(crate) struct Candidate {
    specimen: Specimen,
    /// Functions of a position and a radius, which are the first four inputs.
    pub(crate) controls: Vec<Control>,
}

impl Candidate {
    /// `solid` holds in the fill of the object with this index.
    pub(crate) fn new(world: &World, index: usize, solid: &Tree<Shared>) -> Option<Self> {
        let (object, controls) = (&world.objects[index], RefCell::default());
        let around = Region::centred(V3::splat(Sym::input(3))).shifted(Sym::inputs(0));
        let grading = Grading { scope: world.scope, around, controls: &controls };
        let parts = solid.map(&mut |part| part.endless(grading));
        parts.leaves().iter().all(|part| part.is_some()).then_some(())?;
        // Back at the origin, objects with the same fill share a measurement.
        let placement = Placement::shift(-object.placement.shift);
        let endless = parts.map(&mut |part| {
            Rc::new(Placed { placement, field: part.clone().expect("just checked") }) as Shared
        });
        let spacing = solid.leaves().iter().map(|part| part.spacing().now()).fold(0.0, f64::max);
        let specimen = Specimen::new(&endless, spacing, materials(world, index)?)?;
        Some(Self { specimen, controls: controls.take() })
    }

    /// The medium throughout the object; `None` if too many quantities grade it.
    pub(crate) fn measure(&self, world: &World) -> Option<Arc<Measurement>> {
        (self.controls.len() < SIDES.len())
            .then(|| preparation::step(|watch| self.recall(world, None, watch)))?
    }

    /// The medium at one point of the scene.
    pub(crate) fn measure_at(
        &self,
        world: &World,
        point: [f64; 3],
        watch: Watch,
    ) -> Option<Arc<Measurement>> {
        let value = |control: &Control| {
            let mut value = [0.0];
            Kernel::new(&[control.value])
                .runner()
                .fill(&mut value, |axis, _| *point.get(axis).unwrap_or(&0.0));
            value[0].clamp(control.range[0], control.range[1])
        };
        let values = Vec::from_iter(self.controls.iter().map(value));
        // The watcher hears of the end, and can stop there, also when the result was in a cache.
        self.recall(world, Some(&values), watch).filter(|_| watch(1.0))
    }

    fn recall(&self, world: &World, at: Option<&[f64]>, watch: Watch) -> Option<Arc<Measurement>> {
        let nodes = Nodes::new(&self.controls, at);
        let names = Vec::from_iter(nodes.held.iter().map(|held| self.specimen.name(held)));
        let key = format!("medium {} {}", nodes.is_for_report, names.join(" "));
        let measure = || Measurement::new(&self.specimen, &nodes, watch).ok_or(());
        world.scope.memory.recall(key.clone(), || cached::recall(&[key.as_bytes()], measure)).ok()
    }
}

/// The material between a fill's particles: its host's, or that of an earlier clear object at its
/// centre, or else empty space.
pub(crate) fn background(world: &World, index: usize) -> usize {
    let (object, earlier) = (&world.objects[index], &world.objects[..index]);
    let centre = object.region().map_or(V3::zero(), Region::centre);
    let centre = DVec3::from(centre.map(Sym::now).to_array());
    let holds_centre =
        |other: &&Object| other.host.is_some() && Instance::new(other).contains(centre);
    let around = || earlier.iter().rev().find(holds_centre).and_then(|other| other.host);
    let is_clear = |material: &usize| world.materials[*material].kind == Class::Dielectric;
    object.host.or_else(|| around().filter(is_clear)).unwrap_or(0)
}

pub(crate) fn is_clear(world: &World, index: usize) -> bool {
    materials(world, index).is_some()
}

/// `None` unless the fill and its background are both clear.
fn materials(world: &World, index: usize) -> Option<Materials> {
    let phase = |material: usize| {
        let material =
            Some(&world.materials[material]).filter(|it| it.kind == Class::Dielectric)?;
        let absorption = material.absorption.map(Sym::now).to_array();
        Some(Phase { ior: material.ior.now(), absorption, roughness: material.roughness.now() })
    };
    let fill = phase(world.objects[index].fill.as_ref()?.1)?;
    Some(Materials { fill, background: phase(background(world, index))? })
}

/// Four times the volume over the area: the mean length of a path through an object, however it
/// scatters. A convex shape is taken as its box.
pub(crate) fn mean_chord(object: &Object) -> f64 {
    let Boundary::Mesh(mesh, _) = &object.boundary else {
        let (axes, half) =
            (object.placement.forward.transposed().0, object.local_region().half_size());
        let sides = axes.zip(half, |axis, half| (axis.length() * half * 2.0).now());
        return 2.0 / DVec3::from(sides.to_array()).recip().element_sum();
    };
    let scale = object.placement.forward.determinant().now().abs().cbrt();
    mesh.mean_chord() * if object.is_shared { scale } else { 1.0 }
}

/// One fill's medium, for a report.
#[derive(Clone, Debug)]
pub struct Survey {
    /// With one node.
    pub measurement: Arc<Measurement>,
    /// Where it holds, if the fill is graded.
    pub point: Option<[f64; 3]>,
    /// The shortest side of the box around the object.
    pub thickness: f64,
    /// Whether the background is the object's own host, and so ends where the fill does.
    pub has_host: bool,
}

impl Survey {
    /// Measures a filled object's medium at a point, by default its centre. `None` if it is stopped.
    pub fn new(
        scene: &Scene,
        index: usize,
        point: Option<[f64; 3]>,
        watch: Watch,
    ) -> Result<Option<Self>, Error> {
        scene.source.record(|world| {
            let object = &world.objects[index];
            let (Some(fill), Some((entry, _)), Some(region)) =
                (object.local_fill(&world.library, None)?, &object.fill, object.region())
            else {
                return Err(Problem::new("this object has no `fill`", "choose one that has"));
            };
            if materials(world, index).is_none() {
                return Err(entry.fault(
                    "light does not pass through this fill or its host",
                    "give both a material of type \"dielectric\"",
                ));
            }
            let [low, high] = region.now().map(DVec3::from);
            let point = point.unwrap_or(low.midpoint(high).into());
            let slack = 1e-6 * (high - low);
            if !(DVec3::from(point).cmpge(low - slack) & DVec3::from(point).cmple(high + slack))
                .all()
            {
                return Err(entry.fault(
                    format!("the point {point:?} is outside this fill's object"),
                    format!(
                        "choose one between {:?} and {:?}",
                        low.as_vec3().to_array(),
                        high.as_vec3().to_array()
                    ),
                ));
            }
            let around =
                |part: &Shared| part.sample(Point::at(V3::constant(point))).value.now() < 0.0;
            let micro = without_shapes(&fields::parts(&object.placed(fill)), &around);
            let candidate = micro.ok().and_then(|solid| Candidate::new(world, index, &solid));
            let candidate = candidate.ok_or_else(|| {
                entry.fault(
                    "this fill has no pattern that goes on alike in all directions from the point \
                     measured, so it has no medium",
                    "choose a point within its microstructure; a `rule`, a slow `warp` and an \
                     orientation that turns cannot be measured",
                )
            })?;
            Ok(candidate.measure_at(world, point, watch).map(|measurement| Self {
                measurement,
                point: (!candidate.controls.is_empty()).then_some(point),
                thickness: (high - low).min_element(),
                has_host: object.host.is_some(),
            }))
        })
    }
}

/// The tree with each part that has no pattern fixed as it is at one place; or else its own value.
fn without_shapes(
    tree: &Tree<Shared>,
    is_in: &impl Fn(&Shared) -> bool,
) -> Result<Tree<Shared>, bool> {
    let join = |trees: &[Tree<Shared>], decisive: bool| {
        let each: Vec<_> = trees.iter().map(|tree| without_shapes(tree, is_in)).collect();
        if each.iter().any(|tree| tree.as_ref().err() == Some(&decisive)) {
            return Err(decisive);
        }
        let left: Vec<_> = each.into_iter().flatten().collect();
        if left.is_empty() { Err(!decisive) } else { Ok(left) }
    };
    match tree {
        Tree::Part(part) if part.spacing().now() > crate::limits::MAGNITUDE => Err(is_in(part)),
        Tree::Part(_) | Tree::Medium { .. } => Ok(tree.clone()),
        Tree::Not(tree) => {
            without_shapes(tree, is_in).map(|tree| Tree::Not(tree.into())).map_err(|holds| !holds)
        }
        Tree::Any(trees) => join(trees, true).map(Tree::Any),
        Tree::All(trees) => join(trees, false).map(Tree::All),
    }
}
