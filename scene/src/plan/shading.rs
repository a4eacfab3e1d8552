//! The functions that describe materials, lights and the lens.

use super::{Builder, Class, choose};
use crate::world::World;
use crate::world::light::Lighting;
use msgeo_graph::Sym;
use sdf_core::{FAR, Real, V3};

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
        self.add_materials(world);
        self.add_lights(world, lighting);
    }

    fn add_materials(&mut self, world: &World) {
        let in_use = |index: &usize| {
            *index == 0
                || world.objects.iter().any(|object| object.materials().any(|used| used == *index))
        };
        let used = || {
            (0..world.materials.len()).filter(in_use).map(|index| (index, &world.materials[index]))
        };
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
        let lamps = world
            .objects
            .iter()
            .filter(|object| world.emits(object))
            .filter_map(|object| object.ball())
            .map(|(centre, radius)| {
                let towards = centre - self.eye.origin - Sym::inputs(1);
                let sine = radius.square() / towards.dot(towards).max(1e-30);
                let axis =
                    V3::select(sine.lt(1.0), towards.normalized(), V3::constant([0.0, 1.0, 0.0]));
                (
                    axis,
                    Sym::select(
                        sine.lt(1.0),
                        (sine / ((-sine + 1.0).max(0.0).sqrt() + 1.0)).max(1e-12),
                        2.0,
                    ),
                )
            });
        let cones: Vec<_> =
            lamps.chain(lighting.sun.as_ref().map(|sun| (sun.direction, sun.opening))).collect();
        self.plan.lights = cones.len() as u32;
        let [x, y, z, opening] = choose(
            Sym::input(0),
            cones.iter().map(|(axis, opening)| [axis.x, axis.y, axis.z, *opening]).enumerate(),
        );
        self.define(
            "light_cone",
            &[("index", 1), ("position", 3)],
            &[("axis", &[x, y, z]), ("opening", &[opening])],
        );
    }
}
