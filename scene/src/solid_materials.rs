//! What an export needs to know of a scene's objects: their materials, and those it leaves out.

use crate::instances::Instance;
use crate::{Error, Quantity, Scene, Target};
use glam::DVec3;
use msgeo_graph::Sym;
use sdf_core::random::even_point;
use sdf_core::{Point, V3};
use std::collections::BTreeMap;

/// About how many points are tried in all, and at least how many for each object.
const PROBES: [usize; 2] = [1 << 15, 128];

/// A material of an object that has a fill or is solid. Air within a host is not one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// Counted from 1 through `[materials]`, and then through those written in place.
    pub label: usize,
    /// Its name, or else one made of its label.
    pub name: String,
    /// Linear RGB at the origin; white if it is clear.
    pub color: [f64; 3],
    /// Whether some of it is in the scene's solid, and not only a fill within a host.
    pub is_solid: bool,
}

impl Scene {
    /// In the order of their labels.
    pub fn materials(&self) -> Result<Vec<Material>, Error> {
        self.record(|world| {
            let mut used = BTreeMap::<usize, bool>::new();
            for role in world.objects.iter().map(|it| it.role()).filter(|role| role.is_member()) {
                used.extend(role.host.or(role.fill).map(|solid| (solid, true)));
                if let Some(fill) = role.fill.filter(|&fill| !world.materials[fill].is_air()) {
                    used.entry(fill).or_default();
                }
            }
            let describe = |(label, is_solid): (usize, bool)| {
                let (own, named) =
                    (&world.materials[label], world.root.value.materials.get_index(label - 1));
                let is_clear = own.class == crate::world::material::Class::Dielectric;
                Material {
                    label,
                    name: named.map_or(format!("material {label}"), |named| named.0.clone()),
                    color: if is_clear {
                        [1.0; 3]
                    } else {
                        own.color_at(Point::at(V3::zero())).map(Sym::now)
                    },
                    is_solid,
                }
            };
            Ok(used.into_iter().map(describe).collect())
        })
    }

    /// The indices of the objects that come within a gap of the solid but are not part of it. Planes
    /// and holes of air are not listed, since nobody expects them in an export.
    pub fn left_out(&self, gap: f64) -> Result<Vec<usize>, Error> {
        let Some([low, high]) = self.bounds().map(|corners| corners.map(DVec3::from)) else {
            return Ok(Vec::new());
        };
        let objects = self.record(|world| {
            let is_left_out = |it: &crate::world::object::Object| {
                !it.is_member() && it.host.is_some_and(|host| !world.materials[host].is_air())
            };
            let left_out = world.objects.iter().enumerate().filter(|it| is_left_out(it.1));
            Ok(Vec::from_iter(left_out.map(|(index, object)| (index, Instance::new(object)))))
        })?;
        let near = |[from, to]: [DVec3; 2]| {
            Some([from.max(low) - gap, to.min(high) + gap]).filter(|it| it[0].cmple(it[1]).all())
        };
        let objects = Vec::from_iter(
            objects.into_iter().filter_map(|(index, it)| Some((index, near(it.outer_box?)?, it))),
        );
        if objects.is_empty() {
            return Ok(Vec::new());
        }
        let (solid, count) = (
            self.surface_evaluator(Target::Solid, Quantity::Value)?,
            (PROBES[0] / objects.len()).clamp(PROBES[1], 4096),
        );
        let touches = |(_, [from, to], object): &&(usize, [DVec3; 2], Instance)| {
            let probes = (0..count)
                .map(|at| from + (to - from) * DVec3::from(even_point(at as f64).to_array()));
            // Each point within the object is tried, and the point just beyond its surface from there.
            let tried = probes.flat_map(|point| {
                let distance = object.distance(point);
                let normal = DVec3::from(
                    DVec3::AXES.map(|axis| object.distance(point + axis * 0.01 * gap) - distance),
                ) / (0.01 * gap);
                let beyond = point + normal * (gap - distance) / normal.length_squared().max(1e-6);
                [point, beyond]
                    .into_iter()
                    .filter(|it| object.distance(*it) < 1.5 * gap)
                    .map(Into::into)
            });
            solid.at(&Vec::from_iter(tried)).iter().any(|value| *value < 0.0)
        };
        Ok(objects.iter().filter(touches).map(|it| it.0).collect())
    }
}
