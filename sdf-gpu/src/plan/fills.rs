//! The fills of a few objects, each as a combination of numbered parts.

use super::Request;
use super::medium_search::{FoundMedia, MANY_FEATURES, Medium, MediumSearch};
use glam::DVec3;
use msgeo_optics::homogenise;
use msgeo_scene::recorded::{Bricks, Csg, Lighting, Object, Result, SharedField, World};
use std::sync::Arc;

/// A path carries a bit for each part, and the camera's bits pass through an `f32`.
const MOST_PARTS: usize = 24;

pub(super) struct Fills {
    /// For each object, how its parts combine.
    pub(super) trees: Vec<Option<Csg<u32>>>,
    pub(super) parts: Vec<SharedField>,
    /// For each part: its bricks if it is sparse, and the part as a ray crosses it.
    pub(super) bricks: Vec<Option<Arc<Bricks>>>,
    pub(super) traced: Vec<SharedField>,
}

impl Fills {
    /// Fills are split into parts while there are bits to spare.
    pub(super) fn new(world: &World, request: Request) -> Result<Self> {
        let mut waiting = world.objects.iter().filter(|object| object.fill.is_some()).count();
        let (trees, parts, bricks, traced) = Default::default();
        let mut fills = Self { trees, parts, bricks, traced };
        for (object, fill) in world.objects.iter().zip(world.local_fills()?) {
            let tree = fill.map(|fill| {
                waiting -= 1;
                let room = MOST_PARTS - fills.parts.len() - waiting;
                request.split(fill, room).map(&mut |part| fills.add(part, object, world, request))
            });
            fills.trees.push(tree);
        }
        Ok(fills)
    }

    fn add(&mut self, part: &SharedField, object: &Object, world: &World, request: Request) -> u32 {
        let bricks = request.bricks(part, object.local_region(), world.scope);
        let traced = bricks.as_ref().map_or(part.clone(), |it| it.around(part.clone()));
        self.traced.push(object.placed(traced));
        self.bricks.push(bricks);
        self.parts.push(object.placed(part.clone()));
        self.parts.len() as u32 - 1
    }

    /// Marks the parts that media can replace. A fill that gets no medium keeps its order of parts.
    pub(super) fn find_media(&mut self, world: &World, lighting: &Lighting) -> FoundMedia {
        let mut found = FoundMedia::default();
        for (object, tree) in self.trees.iter_mut().enumerate() {
            let Some(tree) = tree.as_mut().filter(|_| homogenise::is_clear(world, object)) else {
                continue;
            };
            let before = found.media.len();
            let mut search = MediumSearch {
                world,
                object,
                parts: &self.parts,
                media: &mut found.media,
                obstacle: None,
            };
            let marked = search.mark_media(tree, false);
            found.remarks.extend(search.obstacle.map(|why| {
                format!("Object {} is traced exactly, which may be slow: {why}", object + 1)
            }));
            if found.media.len() > before {
                *tree = marked;
            }
        }
        found.softens_lights =
            !found.media.is_empty() || self.diffuses_small_lights(world, lighting);
        found.parts_nearby = self.parts_near(world, &found.media);
        found
    }

    /// A bit for each part of every object whose box touches that of one with a medium.
    fn parts_near(&self, world: &World, media: &[Medium]) -> u32 {
        let touch = |one: &Object, other: &Object| {
            corners(one).zip(corners(other)).is_none_or(|(a, b)| {
                let slack = 1e-3 * a[0].distance(a[1]);
                a[0].max(b[0]).cmple(a[1].min(b[1]) + slack).all()
            })
        };
        let near = world.objects.iter().zip(&self.trees).filter(|(object, _)| {
            media.iter().any(|medium| touch(object, &world.objects[medium.object]))
        });
        near.flat_map(|(_, tree)| tree).flat_map(Csg::leaves).map(|part| 1 << part).sum()
    }

    /// Whether a clear fill spreads out a light so small that paths would seldom find it.
    fn diffuses_small_lights(&self, world: &World, lighting: &Lighting) -> bool {
        self.trees.iter().zip(&world.objects).enumerate().any(|(index, (tree, object))| {
            let is_fine = |&part: &u32| {
                self.parts[part as usize].feature_size().now() * MANY_FEATURES
                    < homogenise::mean_chord(object)
            };
            tree.iter().flat_map(Csg::leaves).any(is_fine)
                && homogenise::is_clear(world, index)
                && lighting.has_small_light(world, object)
        })
    }
}

fn corners(object: &Object) -> Option<[DVec3; 2]> {
    Some(object.region()?.now().map(DVec3::from))
}

/// For a fill with no host: the earlier objects that show between its particles, other than its
/// background.
///
/// Fills of one material that overlap only a little, as a snowball and the snow below it do, are left
/// out. The later one's medium replaces both in the overlap.
pub(super) fn foreign(world: &World, index: usize) -> Vec<usize> {
    let (own, background) = (&world.objects[index], homogenise::background(world, index));
    let material = |object: &Object| object.fill.as_ref().map(|fill| fill.1);
    let only_meets = |other: &Object| {
        let volume = |[low, high]: [DVec3; 2]| (high - low).max(DVec3::ZERO).element_product();
        corners(own).zip(corners(other)).is_some_and(|(a, b)| {
            volume([a[0].max(b[0]), a[1].min(b[1])]) < 0.5 * volume(a).max(volume(b))
        })
    };
    let is_foreign = |other: &Object| {
        other.host.is_some_and(|host| host != background)
            || (other.fill.is_some() && !(material(other) == material(own) && only_meets(other)))
    };
    (0..index).filter(|&other| own.host.is_none() && is_foreign(&world.objects[other])).collect()
}
