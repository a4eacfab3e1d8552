//! The functions that describe materials, lights and the lens.

use super::{Builder, Class, choose};
use crate::world::World;
use crate::world::light::Lighting;
use crate::world::material::Material;
use crate::world::object::Object;
use msgeo_graph::Sym;
use sdf_core::{FAR, Real, V3};
use std::collections::BTreeSet;

/// Each bounce looks at every lamp that is sampled. Smaller ones beyond these are met by chance.
const MOST_LAMPS: usize = 256;

impl Builder {
    pub(super) fn add_shading(&mut self, world: &World, lighting: &Lighting, clamp: Option<f64>) {
        let [right, up, ahead] = self.eye.axes.map(V3::to_array);
        let (aperture, focus) = ([self.eye.aperture], [self.eye.focus]);
        self.define(
            "camera_lens",
            &[],
            &[
                ("right", &right),
                ("up", &up),
                ("ahead", &ahead),
                ("aperture", &aperture),
                ("focus", &focus),
            ],
        );
        self.define("path_clamp", &[], &[("most", &[clamp.unwrap_or(FAR).into()])]);
        if let Some(edge) = lighting.edge {
            // The offset stands for the depth from which electrons escape, which limits the rise.
            let tilt = (Sym::input(0).abs() + 0.12) / 1.12;
            self.define(
                "electron_yield",
                &[("cosine", 1)],
                &[("gain", &[tilt.powf(-edge) * 0.45])],
            );
            self.plan.is_electron = true;
            self.add_materials(
                world,
                &Vec::from_iter(world.materials.iter().map(Material::under_electrons)),
            );
        } else {
            self.add_materials(world, &world.materials);
        }
        self.add_lights(world, lighting);
    }

    fn add_materials(&mut self, world: &World, materials: &[Material]) {
        let in_use: BTreeSet<_> =
            world.objects.iter().flat_map(Object::materials).chain([0]).collect();
        let used = || in_use.iter().map(|&index| (index, &materials[index]));
        self.plan.classes = used().skip(1).map(|(_, material)| material.kind).collect();
        self.plan.has_rough_dielectric = used().any(|(_, material)| {
            material.kind == Class::Dielectric && material.roughness.known() != Some(0.0)
        });
        self.plan.absorbs =
            used().any(|(_, material)| material.absorption.sum().known() != Some(0.0));

        let (index, point) = (Sym::input(0), self.eye.point(Sym::inputs(1), Sym::inputs(4)));
        let [class, ior] = choose(
            index,
            used().map(|(number, material)| {
                (number, [f64::from(material.kind as u8).into(), material.ior])
            }),
        );
        self.define("material_class", &[("index", 1)], &[("kind", &[class]), ("ior", &[ior])]);
        let absorption = choose(
            index,
            used().map(|(number, material)| (number, material.absorption.to_array())),
        );
        self.define("material_absorption", &[("index", 1)], &[("absorption", &absorption)]);
        let color = choose(
            index,
            used().map(|(number, material)| {
                (number, material.color.each_ref().map(|channel| channel.at(point)))
            }),
        );
        let roughness =
            choose(index, used().map(|(number, material)| (number, [material.roughness])));
        self.define(
            "material_surface",
            &[("index", 1), ("anchor", 3), ("offset", 3)],
            &[("color", &color), ("roughness", &roughness)],
        );
    }

    fn add_lights(&mut self, world: &World, lighting: &Lighting) {
        let turn = lighting.map.as_ref().map_or(0.0.into(), |map| map.1);
        self.plan.environment = lighting.map.as_ref().map(|map| map.0.words.clone());
        self.define(
            "sky_color",
            &[("direction", 3)],
            &[("color", &lighting.sky(Sym::inputs(0)).to_array())],
        );
        self.define("sky_turn", &[], &[("turn", &[turn])]);
        if let Some(sun) = &lighting.sun {
            self.plan.has_sun = true;
            self.define(
                "sun_disc",
                &[],
                &[
                    ("axis", &sun.direction.to_array()),
                    ("opening", &[sun.opening]),
                    ("radiance", &sun.radiance.to_array()),
                ],
            );
        }

        // Each lamp is sampled by the cone that holds the ball around it.
        let lamps =
            world.objects.iter().filter(|object| lighting.edge.is_none() && world.emits(object));
        let mut lamps = Vec::from_iter(lamps.filter_map(Object::ball));
        if lamps.len() > MOST_LAMPS {
            lamps.sort_by(|a, b| b.1.now().total_cmp(&a.1.now()));
            lamps.truncate(MOST_LAMPS);
        }
        // A table cannot follow the camera, and is less precise far from the origin.
        let early = if world.is_crowded() { V3::zero() } else { self.eye.origin };
        let balls = lamps.iter().map(|&(centre, radius)| {
            let V3 { x, y, z } = centre - early;
            [x, y, z, radius.square()]
        });
        let [x, y, z, square] = choose(Sym::input(0), balls.enumerate());
        let late = if world.is_crowded() { self.eye.origin } else { V3::zero() };
        let towards = V3::new(x, y, z) - late - Sym::inputs(1);
        let sine = square / towards.dot(towards).max(1e-30);
        let axis = V3::select(sine.lt(1.0), towards.normalized(), V3::constant([0.0, 1.0, 0.0]));
        let opening = (sine / ((-sine + 1.0).max(0.0).sqrt() + 1.0)).max(1e-12);
        let of_lamp =
            (!lamps.is_empty()).then(|| (0, axis, Sym::select(sine.lt(1.0), opening, 2.0)));
        let of_sun = lighting.sun.as_ref().map(|sun| (lamps.len(), sun.direction, sun.opening));
        self.plan.lights = lamps.len() as u32 + u32::from(of_sun.is_some());
        let cones = of_lamp.into_iter().chain(of_sun);
        let [x, y, z, opening] = choose(
            Sym::input(0),
            cones.map(|(first, axis, opening)| (first, [axis.x, axis.y, axis.z, opening])),
        );
        self.define(
            "light_cone",
            &[("index", 1), ("position", 3)],
            &[("axis", &[x, y, z]), ("opening", &[opening])],
        );
    }
}
