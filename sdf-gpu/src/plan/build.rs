//! The steps from a scene to its plan.

use super::compiled;
use super::fills::Fills;
use super::functions::Functions;
use super::instances::Instances;
use super::medium_search::FoundMedia;
use super::parts::Search;
use super::variants::Variants;
use super::view::{Uniforms, ViewParameters};
use super::{Plan, Request, instanced, lights, materials, media};
use msgeo_scene::recorded::{self, Boundary, Lighting, Result, World};
use msgeo_scene::{Error, Scene, Transport};
use sdf_core::FAR;
use std::collections::HashSet;

/// A few objects become instances if that saves this many copies of their fields' code.
const WORTH_SHARING: usize = 4;

/// The objects' fills, split into parts.
enum Arrangement {
    Compiled(Fills),
    Instanced(Instances, Variants),
}

impl Plan {
    /// Splits the fills into parts, measures their media, and records each function.
    pub fn new(scene: &Scene, request: Request) -> std::result::Result<Self, Error> {
        scene.record(|world| {
            let (camera, settings) = (scene.unframed_camera(), scene.settings());
            let lighting = Lighting::new(world, camera)?.movable();
            // No electron crosses a solid, so no fill is a medium.
            let is_electron = lighting.beam.is_some();
            let request = if is_electron {
                Request { transport: Transport::Exact, ..request }
            } else {
                request
            };
            let (arrangement, found) = match as_instances(world, &lighting, request)? {
                Some(instanced) => instanced,
                None => compiled_in(world, &lighting, request)?,
            };

            let mut functions = Functions::default();
            let media = media::add(&mut functions, found);
            let view = ViewParameters::new();
            let search = Search { request, max_steps: settings.max_steps, scope: world.scope };
            let (geometry, camera_meshes) = match arrangement {
                Arrangement::Compiled(fills) => (
                    compiled::add(&mut functions, &view, world, &fills, search),
                    compiled::meshes(world),
                ),
                Arrangement::Instanced(instances, variants) => (
                    instanced::add(&mut functions, &view, world, &instances, variants, search),
                    Vec::new(),
                ),
            };
            recorded::check_size()?;
            view.define_lens(&mut functions);
            functions
                .define_uniform("path_clamp", &[("most", &[settings.clamp.unwrap_or(FAR).into()])]);
            Ok(Self {
                geometry,
                media,
                materials: materials::add(&mut functions, &view, world, lighting.beam),
                lights: lights::add(&mut functions, &view, world, &lighting),
                is_orthographic: camera.is_orthographic(),
                uniforms: Uniforms::new(&functions.slots, view, camera_meshes)?,
                functions: functions.list,
            })
        })
    }
}

fn compiled_in(
    world: &World,
    lighting: &Lighting,
    request: Request,
) -> Result<(Arrangement, FoundMedia)> {
    let mut fills = Fills::new(world, request)?;
    let found = match request.transport {
        Transport::Auto => fills.find_media(world, lighting),
        _ => FoundMedia::default(),
    };
    Ok((Arrangement::Compiled(fills), found))
}

/// `None` if the objects are few, and better compiled in.
fn as_instances(
    world: &World,
    lighting: &Lighting,
    request: Request,
) -> Result<Option<(Arrangement, FoundMedia)>> {
    let is_forced = world.needs_instancing();
    let instances =
        match (is_forced || shares_fields(world)).then(|| Instances::new(world, request)) {
            Some(Ok(instances)) => instances,
            Some(Err(problem)) if is_forced => return Err(problem),
            // A formula may fail in the box around its objects, though it is valid in each.
            _ => return Ok(None),
        };
    let mut variants = Variants::exact(&instances);
    let found = match request.transport {
        Transport::Auto => variants.find_media(world, &instances, lighting),
        _ => FoundMedia::default(),
    };
    Ok((is_forced || !found.has_graded_instances)
        .then_some((Arrangement::Instanced(instances, variants), found)))
}

fn shares_fields(world: &World) -> bool {
    let fills = || world.objects.iter().flat_map(|object| &object.fill);
    let different: HashSet<_> = fills().map(|(field, _)| format!("{:?}", field.value)).collect();
    fills().count() >= different.len() + WORTH_SHARING
        && world.objects.iter().all(|it| matches!(it.boundary, Boundary::Convex(_)))
}
