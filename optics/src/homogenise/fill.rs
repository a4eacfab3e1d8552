//! Prepares some parts of a fill for measuring, and finds the materials around them.

use super::coefficients::{Dielectric, MaterialPair};
use super::endless_field::EndlessField;
use super::measurement::{Measurement, Nodes, SIDES};
use glam::DVec3;
use msgeo_graph::{Kernel, Sym};
use msgeo_scene::disk_cache;
use msgeo_scene::preparation::{self, Watch};
use msgeo_scene::recorded::{
    Boundary, Class, Csg, Grading, GradingAxis, Instance, Object, Placed, Placement, Region,
    SharedField, World,
};
use sdf_core::V3;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// Parts of a fill, with each slowly varying formula replaced by a parameter.
pub struct MeasurableFill {
    field: EndlessField,
    /// Those formulas, as functions of a position and a radius, which are the first four inputs.
    pub grading_axes: Vec<GradingAxis>,
}

impl MeasurableFill {
    /// `solid` is inside the fill of the object with this index. `None` if a part cannot be continued
    /// for ever, or if a material is opaque.
    pub fn new(world: &World, index: usize, solid: &Csg<SharedField>) -> Option<Self> {
        let (object, grading_axes) = (&world.objects[index], RefCell::default());
        let around = Region::centred(V3::splat(Sym::input(3))).shifted(Sym::inputs(0));
        let grading = Grading { scope: world.scope, around, grading_axes: &grading_axes };
        let parts = solid.map(&mut |part| part.endless(grading));
        parts.leaves().iter().all(|part| part.is_some()).then_some(())?;
        // Back at the origin, objects with the same fill share a measurement.
        let placement = Placement::shift(-object.placement.shift);
        let endless = parts.map(&mut |part| {
            Rc::new(Placed { placement, field: part.clone().expect("just checked") }) as SharedField
        });
        let spacing = solid.leaves().iter().map(|part| part.spacing().now()).fold(0.0, f64::max);
        let field = EndlessField::new(&endless, spacing, materials(world, index)?)?;
        Some(Self { field, grading_axes: grading_axes.take() })
    }

    /// The medium throughout the object; `None` if too many quantities grade it.
    pub fn measure(&self, world: &World) -> Option<Arc<Measurement>> {
        (self.grading_axes.len() < SIDES.len())
            .then(|| preparation::step(|watch| self.measure_cached(world, None, watch)))?
    }

    /// The medium at one point of the scene.
    pub fn measure_at(
        &self,
        world: &World,
        point: [f64; 3],
        watch: Watch,
    ) -> Option<Arc<Measurement>> {
        let value = |grading: &GradingAxis| {
            let mut value = [0.0];
            Kernel::new(&[grading.value])
                .runner()
                .fill(&mut value, |axis, _| *point.get(axis).unwrap_or(&0.0));
            value[0].clamp(grading.range[0], grading.range[1])
        };
        let values = Vec::from_iter(self.grading_axes.iter().map(value));
        // Report the end, and allow a stop there, even if the result came from a cache.
        self.measure_cached(world, Some(&values), watch).filter(|_| watch(1.0))
    }

    fn measure_cached(
        &self,
        world: &World,
        at: Option<&[f64]>,
        watch: Watch,
    ) -> Option<Arc<Measurement>> {
        let nodes = Nodes::new(&self.grading_axes, at);
        let names = Vec::from_iter(nodes.fixed.iter().map(|fixed| self.field.cache_key(fixed)));
        let key = format!("medium {} {}", nodes.is_for_report, names.join(" "));
        let measure = || Measurement::new(&self.field, &nodes, watch).ok_or(());
        world
            .scope
            .cache
            .get_or_compute(key.clone(), || disk_cache::get_or_compute(&[key.as_bytes()], measure))
            .ok()
    }
}

/// The material between a fill's particles: its host's, or that of an earlier clear object at its
/// centre, or else empty space.
pub fn background(world: &World, index: usize) -> usize {
    let (object, earlier) = (&world.objects[index], &world.objects[..index]);
    let centre = object.region().map_or(V3::zero(), Region::centre);
    let centre = DVec3::from(centre.map(Sym::now).to_array());
    let holds_centre =
        |other: &&Object| other.host.is_some() && Instance::new(other).contains(centre);
    let around = || earlier.iter().rev().find(holds_centre).and_then(|other| other.host);
    let is_clear = |material: &usize| world.materials[*material].class == Class::Dielectric;
    object.host.or_else(|| around().filter(is_clear)).unwrap_or(0)
}

/// Whether an object has a fill, and both that and its background are dielectrics.
pub fn is_clear(world: &World, index: usize) -> bool {
    materials(world, index).is_some()
}

/// `None` unless the fill and its background are both clear.
fn materials(world: &World, index: usize) -> Option<MaterialPair> {
    let dielectric = |material: usize| {
        let material =
            Some(&world.materials[material]).filter(|it| it.class == Class::Dielectric)?;
        let absorption = material.absorption.map(Sym::now).to_array();
        Some(Dielectric {
            ior: material.ior.now(),
            absorption,
            roughness: material.roughness.now(),
        })
    };
    let fill = dielectric(world.objects[index].fill.as_ref()?.1)?;
    Some(MaterialPair { fill, background: dielectric(background(world, index))? })
}

/// Four times the volume over the area: the mean length of a path through an object, however it
/// scatters. A convex shape is taken as its box.
pub fn mean_chord(object: &Object) -> f64 {
    let Boundary::Mesh(mesh, _) = &object.boundary else {
        let (axes, half) =
            (object.placement.forward.transposed().0, object.local_region().half_size());
        let sides = axes.zip(half, |axis, half| (axis.length() * half * 2.0).now());
        return 2.0 / DVec3::from(sides.to_array()).recip().element_sum();
    };
    let scale = object.placement.forward.determinant().now().abs().cbrt();
    mesh.mean_chord() * if object.is_shared { scale } else { 1.0 }
}
