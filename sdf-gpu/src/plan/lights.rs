//! The functions that describe the sky, the sun and the lamps.

use super::Lights;
use super::choice::choose;
use super::functions::{Functions, Signature};
use super::view::ViewParameters;
use crate::resources::environment;
use msgeo_graph::Sym;
use msgeo_scene::recorded::{Lighting, Object, World};
use sdf_core::{Real, V3};
use std::convert::Infallible;
use std::sync::Arc;

/// Each bounce looks at every lamp that is sampled. Smaller ones beyond these are met by chance.
const MOST_LAMPS: usize = 256;

pub(super) fn add(
    functions: &mut Functions,
    view: &ViewParameters,
    world: &World,
    lighting: &Lighting,
) -> Lights {
    let mut inputs = Signature::default();
    let color = lighting.sky(inputs.vector("direction")).to_array();
    functions.define("sky_color", &inputs, &[("color", &color)]);
    let turn = lighting.map.as_ref().map_or(0.0.into(), |map| map.1);
    functions.define_uniform("sky_turn", &[("turn", &[turn])]);
    if let Some(sun) = &lighting.sun {
        let outputs = [
            ("axis", &sun.direction.to_array()[..]),
            ("opening", &[sun.opening]),
            ("radiance", &sun.radiance.to_array()),
        ];
        functions.define_uniform("sun_disc", &outputs);
    }
    let environment = lighting.map.as_ref().map(|(map, _)| {
        let key = format!("packed map {}", map.path.display());
        let Ok(words) =
            world.scope.cache.get_or_compute(key, || Ok::<_, Infallible>(environment::pack(map)));
        Arc::clone(&*words)
    });
    Lights {
        cone_count: define_cones(functions, view, world, lighting),
        has_sun: lighting.sun.is_some(),
        environment,
        is_electron: lighting.beam.is_some(),
    }
}

/// Each lamp is sampled by the cone that holds its bounding sphere, and the sun comes last. Gives
/// the number of cones.
fn define_cones(
    functions: &mut Functions,
    view: &ViewParameters,
    world: &World,
    lighting: &Lighting,
) -> usize {
    let lamps =
        world.objects.iter().filter(|object| lighting.beam.is_none() && world.emits(object));
    let mut lamps = Vec::from_iter(lamps.filter_map(Object::ball));
    if lamps.len() > MOST_LAMPS {
        lamps.sort_by(|a, b| b.1.now().total_cmp(&a.1.now()));
        lamps.truncate(MOST_LAMPS);
    }
    // Subtracting the camera's position on the host is more precise. But many lamps go into a table,
    // which cannot follow the camera, so then the shader subtracts it.
    let (camera, zero) = (view.numbers.origin, V3::zero());
    let (on_host, in_shader) =
        if world.needs_instancing() { (zero, camera) } else { (camera, zero) };
    let balls = lamps.iter().map(|&(centre, radius)| {
        let V3 { x, y, z } = centre - on_host;
        [x, y, z, radius.square()]
    });
    let mut inputs = Signature::default();
    let (index, position) = (inputs.scalar("index"), inputs.vector("position"));
    let [x, y, z, squared_radius] = choose(index, balls.enumerate());
    let towards = V3::new(x, y, z) - in_shader - position;
    let squared_sine = squared_radius / towards.dot(towards).max(1e-30);
    let is_outside = squared_sine.lt(1.0);
    let axis = V3::select(is_outside, towards.normalized(), V3::constant([0.0, 1.0, 0.0]));
    let opening = (squared_sine / ((-squared_sine + 1.0).max(0.0).sqrt() + 1.0)).max(1e-12);
    let of_lamp = (!lamps.is_empty()).then(|| (0, axis, Sym::select(is_outside, opening, 2.0)));
    let of_sun = lighting.sun.as_ref().map(|sun| (lamps.len(), sun.direction, sun.opening));
    let cones = of_lamp.into_iter().chain(of_sun);
    let [x, y, z, opening] = choose(
        index,
        cones.map(|(first, axis, opening)| (first, [axis.x, axis.y, axis.z, opening])),
    );
    functions.define("light_cone", &inputs, &[("axis", &[x, y, z]), ("opening", &[opening])]);
    lamps.len() + usize::from(of_sun.is_some())
}
