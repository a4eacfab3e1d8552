//! The media of instances. Objects that are alike in all that decides a medium share one.
//!
//! A *variant* is one of the scene's fields, with some of its parts marked as media.

use super::instances::Instances;
use super::medium_search::{FoundMedia, MANY_FEATURES, Medium, MediumSearch, THICK};
use indexmap::IndexMap;
use msgeo_optics::homogenise;
use msgeo_scene::recorded::{Class, Csg, Lighting, World};

/// Each group's media are measured apart, so only the largest groups get them.
const MOST_GROUPS: usize = 8;
/// A path has a bit for each medium.
const MOST_MEDIA: usize = 32;

/// The variant that an object uses.
pub(super) struct Assignment {
    pub(super) variant: Option<usize>,
    /// The material that its media were measured in.
    pub(super) background: usize,
}

pub(super) struct Variants {
    pub(super) trees: Vec<Csg<u32>>,
    pub(super) of_objects: Vec<Assignment>,
}

impl Variants {
    /// With no medium.
    pub(super) fn exact(instances: &Instances) -> Self {
        let of_objects =
            instances.field_of.iter().map(|&variant| Assignment { variant, background: 0 });
        Self { trees: instances.trees.clone(), of_objects: of_objects.collect() }
    }

    /// Gives a variant with media to each fine, clear fill.
    pub(super) fn find_media(
        &mut self,
        world: &World,
        instances: &Instances,
        lighting: &Lighting,
    ) -> FoundMedia {
        let (mut found, mut groups) = (FoundMedia::default(), IndexMap::<_, Vec<_>>::new());
        let mut left_out = IndexMap::<&str, Vec<usize>>::new();
        let is_clear = |material: usize| world.materials[material].class == Class::Dielectric;
        let mut may_soften = true;
        for (index, object) in world.objects.iter().enumerate() {
            let Some((field, (_, filling))) = instances.field_of[index].zip(object.fill.as_ref())
            else {
                continue;
            };
            if !(is_clear(*filling) && object.host.is_none_or(is_clear)) {
                continue;
            }
            let (chord, instance) = (homogenise::mean_chord(object), &instances.objects[index]);
            let parts = Vec::from_iter(
                instances.trees[field]
                    .leaves()
                    .into_iter()
                    .map(|&at| &instances.parts[at as usize]),
            );
            if may_soften
                && parts
                    .iter()
                    .any(|part| part.feature_size().now() * instance.scale * MANY_FEATURES < chord)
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
            let Some(background) = background(world, instances, index) else {
                left_out.entry("another fill shows between its particles").or_default().push(index);
                continue;
            };
            let stretch = instance.forward.matrix3.transpose() * instance.forward.matrix3;
            let stretch = [0, 1, 2].map(|axis| (stretch.col(axis)[axis].ln() * 1e3).round() as i64);
            groups.entry((field, *filling, background, stretch, fine)).or_default().push(index);
        }
        groups.sort_by(|_, a, _, b| b.len().cmp(&a.len()));
        for (rank, ((field, _, background, ..), members)) in groups.into_iter().enumerate() {
            let marked = match rank {
                ..MOST_GROUPS => {
                    with_media(world, instances, &members, &instances.trees[field], &mut found)
                }
                _ => Err(Some("too many objects differ in their field, materials or `scale`")),
            };
            match marked {
                Ok(tree) => {
                    let variant = Some(self.trees.len());
                    members
                        .iter()
                        .for_each(|&at| self.of_objects[at] = Assignment { variant, background });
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

/// Marks a group's media, and adds them to those found. The error says why it gets none.
fn with_media(
    world: &World,
    instances: &Instances,
    members: &[usize],
    tree: &Csg<u32>,
    found: &mut FoundMedia,
) -> Result<Csg<u32>, Option<&'static str>> {
    let (object, before) = (members[0], found.media.len());
    let parts = Vec::from_iter(
        instances.parts.iter().map(|part| world.objects[object].placed(part.clone())),
    );
    let mut search =
        MediumSearch { world, object, parts: &parts, media: &mut found.media, obstacle: None };
    let (tree, obstacle) = (search.mark_media(tree, false), search.obstacle);
    let is_graded =
        found.media[before..].iter().any(|medium: &Medium| !medium.grading_axes.is_empty());
    found.has_graded_instances |= is_graded;
    if is_graded || found.media.len() > MOST_MEDIA {
        found.media.truncate(before);
        return Err(Some(
            "among so many objects, only a few fills that are not graded get a medium",
        ));
    }
    let boxes = members.iter().filter_map(|&index| instances.objects[index].outer_box);
    let size = boxes.map(|[low, high]| low.distance(high)).fold(0.0, f64::max);
    found.media[before..].iter_mut().for_each(|medium| medium.size = size);
    if found.media.len() > before { Ok(tree) } else { Err(obstacle) }
}

/// As [`homogenise::background`]; `None` if an earlier fill shows between its particles. Fills of
/// one material that overlap only a little do not count: the later one's medium replaces both.
fn background(world: &World, instances: &Instances, index: usize) -> Option<usize> {
    let object = &world.objects[index];
    if object.host.is_some() {
        return object.host;
    }
    let ([low, high], mut around) = (instances.objects[index].outer_box?, None);
    for other in instances.neighbours(index).filter(|other| *other < index) {
        let holds_centre = instances.objects[other].contains(low.midpoint(high));
        let [theirs, own] =
            [other, index].map(|at| world.objects[at].fill.as_ref().map(|fill| fill.1));
        if theirs.is_some() && (theirs != own || holds_centre) {
            return None;
        } else if holds_centre {
            around = around.max(Some(other));
        }
    }
    let host = around.and_then(|other| world.objects[other].host);
    Some(host.filter(|host| world.materials[*host].class == Class::Dielectric).unwrap_or(0))
}
