//! Many objects under a BVH, and the fields that they share.

use super::Request;
use crate::interface::records::InstanceNode;
use crate::resources::acceleration::padded;
use glam::DVec3;
use msgeo_graph::Sym;
use msgeo_scene::recorded::{Bvh, Corners, Csg, Instance, Result, SharedField, Visit, World};
use sdf_core::FAR;

/// The most parts in one field. A bit for each, and a bit for whether that is known, share one word.
pub(crate) const PART_BITS: usize = 16;

pub(super) struct Instances {
    pub(super) objects: Vec<Instance>,
    /// Over their padded boxes.
    bvh: Bvh,
    pub(super) planes: Vec<usize>,
    /// For each object, the index of its field.
    pub(super) field_of: Vec<Option<usize>>,
    /// For each field, how its parts combine.
    pub(super) trees: Vec<Csg<u32>>,
    /// In their objects' coordinates.
    pub(super) parts: Vec<SharedField>,
    /// Each part as a ray crosses it, with the size of the region that it fills.
    pub(super) traced: Vec<(SharedField, Sym)>,
}

impl Instances {
    pub(super) fn new(world: &World, request: Request) -> Result<Self> {
        let (fills, field_of) = world.shared_fills(None)?;
        let (mut parts, mut traced, mut trees) = (Vec::new(), Vec::new(), Vec::new());
        for fill in fills {
            trees.push(request.split(fill.field, PART_BITS).map(&mut |part| {
                let bricks = request.bricks(part, fill.region, world.scope);
                traced.push((
                    bricks.map_or(part.clone(), |it| it.around(part.clone())),
                    fill.region.size(),
                ));
                parts.push(part.clone());
                parts.len() as u32 - 1
            }));
        }
        let objects = Vec::from_iter(world.objects.iter().map(Instance::new));
        let boxes = || objects.iter().map(|instance| instance.outer_box.map(padded)).enumerate();
        let bvh = Bvh::new(boxes().filter_map(|(index, corners)| Some((index, corners?))));
        let planes = boxes().filter(|it| it.1.is_none()).map(|it| it.0).collect();
        Ok(Self { objects, bvh, planes, field_of, trees, parts, traced })
    }

    /// The other objects that may reach into a bounded one.
    pub(super) fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        self.objects[index].outer_box.map(padded).into_iter().flat_map(move |corners| {
            let corner = move |bits: usize| {
                DVec3::from([0, 1, 2].map(|axis| corners[bits >> axis & 1][axis]))
            };
            let cuts =
                move |plane: &usize| (0..8).any(|bits| self.objects[*plane].contains(corner(bits)));
            let planes = self.planes.iter().copied().filter(cuts);
            planes.chain(self.bvh.overlapping(corners)).filter(move |other| *other != index)
        })
    }

    /// The planes and then the BVH, nearest first for rays in one octant.
    pub(super) fn nodes(&self, octant: usize) -> Vec<InstanceNode> {
        let everywhere: Corners = [-FAR, FAR].map(|end| DVec3::splat(end * 1e-2));
        let plane = |(at, &plane)| Visit { corners: everywhere, object: Some(plane), skip: at + 1 };
        let mut visits = Vec::from_iter(self.planes.iter().enumerate().map(plane));
        self.bvh.visit(octant, &mut visits);
        let node = |Visit { corners: [low, high], object, skip }| InstanceNode {
            low,
            high,
            object,
            skip: skip as u32,
        };
        visits.into_iter().map(node).collect()
    }
}
