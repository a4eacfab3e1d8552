//! The media of instances. Objects that are alike in all that decides a medium share one.

use super::fills::MANY;
use super::instanced::Crowd;
use super::media::{Layering, Medium, THICK};
use super::{Transported, Tree};
use crate::medium;
use crate::world::World;
use crate::world::light::Lighting;
use crate::world::material::Class;
use indexmap::IndexMap;

/// Each group's media are measured apart, so only the largest groups get them.
const MOST_GROUPS: usize = 8;
/// A path has a bit for each medium.
const MOST_MEDIA: usize = 32;

/// What an object shares with others.
pub(super) struct Shares {
    pub(super) recipe: Option<usize>,
    /// The material that its media were measured in.
    pub(super) background: usize,
}

pub(super) struct Recipes {
    pub(super) trees: Vec<Tree<u32>>,
    pub(super) of_objects: Vec<Shares>,
}

impl Recipes {
    /// With no medium.
    pub(super) fn exact(crowd: &Crowd) -> Self {
        let of_objects = crowd.kind_of.iter().map(|&recipe| Shares { recipe, background: 0 });
        Self { trees: crowd.trees.clone(), of_objects: of_objects.collect() }
    }

    /// Gives the fine, clear fills recipes with media.
    pub(super) fn find_media(
        &mut self,
        world: &World,
        crowd: &Crowd,
        lighting: &Lighting,
    ) -> Transported {
        let (mut found, mut groups) = (Transported::default(), IndexMap::<_, Vec<_>>::new());
        let mut left_out = IndexMap::<&str, Vec<usize>>::new();
        let is_clear = |material: usize| world.materials[material].kind == Class::Dielectric;
        let mut may_soften = true;
        for (index, object) in world.objects.iter().enumerate() {
            let Some((kind, (_, filling))) = crowd.kind_of[index].zip(object.fill.as_ref()) else {
                continue;
            };
            if !(is_clear(*filling) && object.host.is_none_or(is_clear)) {
                continue;
            }
            let (chord, instance) = (medium::mean_chord(object), &crowd.instances[index]);
            let parts = Vec::from_iter(
                crowd.trees[kind].leaves().into_iter().map(|&at| &crowd.parts[at as usize]),
            );
            if may_soften
                && parts
                    .iter()
                    .any(|part| part.feature_size().now() * instance.scale * MANY < chord)
            {
                (found.softens_lights, may_soften) =
                    (lighting.has_small_light(world, object), false);
            }
            let scale = instance.forward.matrix3.determinant().abs().cbrt();
            let fine = Vec::from_iter(
                parts.iter().map(|part| part.spacing().now() * scale <= chord / THICK),
            );
            if !fine.contains(&true) {
                continue;
            }
            let Some(background) = background(world, crowd, index) else {
                left_out.entry("another fill shows between its particles").or_default().push(index);
                continue;
            };
            let stretch = instance.forward.matrix3.transpose() * instance.forward.matrix3;
            let stretch = [0, 1, 2].map(|axis| (stretch.col(axis)[axis].ln() * 1e3).round() as i64);
            groups.entry((kind, *filling, background, stretch, fine)).or_default().push(index);
        }
        groups.sort_by(|_, a, _, b| b.len().cmp(&a.len()));
        for (rank, ((kind, _, background, ..), members)) in groups.into_iter().enumerate() {
            let layered = match rank {
                ..MOST_GROUPS => layered(world, crowd, &members, &crowd.trees[kind], &mut found),
                _ => Err(Some("too many objects differ in their field, materials or `scale`")),
            };
            match layered {
                Ok(tree) => {
                    let recipe = Some(self.trees.len());
                    members
                        .iter()
                        .for_each(|&at| self.of_objects[at] = Shares { recipe, background });
                    self.trees.push(tree);
                }
                Err(why) => why
                    .into_iter()
                    .for_each(|why| left_out.entry(why).or_default().extend(&members)),
            }
        }
        found.softens_lights |= !found.media.is_empty();
        found.remarks.extend(left_out.into_iter().map(|(why, objects)| {
            let others = match objects.len() - 1 {
                0 => " is".into(),
                others => format!(" and {others} more are"),
            };
            format!("Object {}{others} traced exactly, which may be slow: {why}", objects[0] + 1)
        }));
        found
    }
}

/// A group's fill with its media marked, which are added to those found; or what is in the way.
fn layered(
    world: &World,
    crowd: &Crowd,
    members: &[usize],
    tree: &Tree<u32>,
    found: &mut Transported,
) -> Result<Tree<u32>, Option<&'static str>> {
    let (object, before) = (members[0], found.media.len());
    let parts =
        Vec::from_iter(crowd.parts.iter().map(|part| world.objects[object].placed(part.clone())));
    let mut layering =
        Layering { world, object, parts: &parts, media: &mut found.media, obstacle: None };
    let (tree, obstacle) = (layering.layer(tree, false), layering.obstacle);
    let is_graded = found.media[before..].iter().any(|medium: &Medium| !medium.controls.is_empty());
    found.has_graded_instances |= is_graded;
    if is_graded || found.media.len() > MOST_MEDIA {
        found.media.truncate(before);
        return Err(Some(
            "among so many objects, only a few fills that are not graded get a medium",
        ));
    }
    let boxes = members.iter().filter_map(|&index| crowd.instances[index].outer_box);
    let size = boxes.map(|[low, high]| low.distance(high)).fold(0.0, f64::max);
    found.media[before..].iter_mut().for_each(|medium| medium.size = size);
    if found.media.len() > before { Ok(tree) } else { Err(obstacle) }
}

/// As [`medium::background`]; `None` if an earlier fill shows between its particles. Bodies of one
/// material that only meet do not count: the later one's medium stands for both.
fn background(world: &World, crowd: &Crowd, index: usize) -> Option<usize> {
    let object = &world.objects[index];
    if object.host.is_some() {
        return object.host;
    }
    let ([low, high], mut around) = (crowd.instances[index].outer_box?, None);
    for other in crowd.neighbours(index).filter(|other| *other < index) {
        let holds_centre = crowd.instances[other].contains(low.midpoint(high));
        let [theirs, own] =
            [other, index].map(|at| world.objects[at].fill.as_ref().map(|fill| fill.1));
        if theirs.is_some() && (theirs != own || holds_centre) {
            return None;
        } else if holds_centre {
            around = around.max(Some(other));
        }
    }
    let host = around.and_then(|other| world.objects[other].host);
    Some(host.filter(|host| world.materials[*host].kind == Class::Dielectric).unwrap_or(0))
}
