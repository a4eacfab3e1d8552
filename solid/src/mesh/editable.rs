//! A manifold mesh, with borders or without, whose triangles can be changed where they would
//! cross no others.

use std::collections::HashMap;

use glam::{DVec3, Vec3};

use super::bounds::Bounds;
use super::contact::{Aabb, Bvh, EMPTY, Facet, NONE, bounding_box, overlap, union};

pub(super) const REMOVED: [u32; 3] = [NONE; 3];

/// A triangle's index and its new vertices. A second change to the same index adds a triangle.
pub(super) type Change = (u32, [u32; 3]);

/// The triangle between a vertex and two neighbours, which follow it anticlockwise.
#[derive(Clone, Copy)]
pub(super) struct Wedge {
    pub(super) triangle: u32,
    pub(super) from: u32,
    pub(super) to: u32,
}

pub(super) struct Editable {
    pub(super) positions: Vec<[f32; 3]>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) bounds: Bounds,
    /// Each vertex has a linked list of its corners, three of which make a triangle.
    first_corners: Vec<u32>,
    next_corners: Vec<u32>,
    hierarchy: Bvh,
    /// The vertices in periodic faces, by their positions.
    images: HashMap<[u32; 3], u32>,
    /// A buffer that is reused for each check.
    facets: Vec<(Facet, Aabb)>,
}

impl Editable {
    pub(super) fn new(positions: Vec<[f32; 3]>, triangles: Vec<[u32; 3]>, bounds: Bounds) -> Self {
        let (first_corners, next_corners) =
            (vec![NONE; positions.len()], vec![NONE; 3 * triangles.len()]);
        let (hierarchy, images, facets) = Default::default();
        let mut mesh = Self {
            positions,
            triangles,
            bounds,
            first_corners,
            next_corners,
            hierarchy,
            images,
            facets,
        };
        (0..mesh.next_corners.len()).for_each(|corner| mesh.link(corner));
        (0..mesh.positions.len() as u32).for_each(|vertex| mesh.register_image(vertex));
        mesh.rebuild_hierarchy();
        mesh
    }

    /// Rebuilds the bounding volume hierarchy, which makes checks quicker after many changes.
    pub(super) fn rebuild_hierarchy(&mut self) {
        let box_of = |triangle: usize| {
            Some(self.triangles[triangle])
                .filter(|it| *it != REMOVED)
                .map(|it| bounding_box(self.corners(it)))
        };
        self.hierarchy = Bvh::new(self.triangles.len(), box_of);
    }

    pub(super) fn position(&self, vertex: u32) -> Vec3 {
        self.positions[vertex as usize].into()
    }

    pub(super) fn at(&self, vertex: u32) -> DVec3 {
        self.position(vertex).as_dvec3()
    }

    /// Written out, since `array::map` is not reliably inlined into the hot loops that call this.
    #[inline]
    pub(super) fn corners(&self, [a, b, c]: [u32; 3]) -> [Vec3; 3] {
        [self.position(a), self.position(b), self.position(c)]
    }

    pub(super) fn fan(&self, vertex: u32) -> impl Iterator<Item = Wedge> {
        let known = |corner: u32| (corner != NONE).then_some(corner as usize);
        let corners =
            std::iter::successors(known(self.first_corners[vertex as usize]), move |&corner| {
                known(self.next_corners[corner])
            });
        corners.map(|corner| {
            let triangle = self.triangles[corner / 3];
            Wedge {
                triangle: corner as u32 / 3,
                from: triangle[(corner + 1) % 3],
                to: triangle[(corner + 2) % 3],
            }
        })
    }

    /// It may be taken back with [`Self::pop_vertex`] while no triangle has it.
    pub(super) fn push_vertex(&mut self, position: Vec3) -> u32 {
        self.positions.push((position + 0.0).into());
        self.first_corners.push(NONE);
        self.positions.len() as u32 - 1
    }

    pub(super) fn pop_vertex(&mut self) {
        self.positions.pop();
        self.first_corners.pop();
    }

    pub(super) fn register_image(&mut self, vertex: u32) {
        if self.bounds.periodic_faces_at(self.position(vertex)) != 0 {
            self.images.insert(key(self.position(vertex)), vertex);
        }
    }

    /// A vertex's periodic image, in the opposite faces along some axes.
    pub(super) fn image(&self, vertex: u32, axes: u8) -> Option<u32> {
        self.images.get(&key(self.bounds.shifted(self.position(vertex), axes))).copied()
    }

    /// Whether some changes would leave no triangle flat, crossing another or newly in a face of
    /// the bounds.
    pub(super) fn allows(&mut self, changes: &[Change]) -> bool {
        let mut facets = std::mem::take(&mut self.facets);
        facets.clear();
        let allows = self.check(changes, &mut facets);
        self.facets = facets;
        allows
    }

    fn check(&self, changes: &[Change], facets: &mut Vec<(Facet, Aabb)>) -> bool {
        let clearance = self.bounds.clearance();
        let faces = |triangle| self.bounds.faces_of(&self.corners(triangle));
        for &(slot, triangle) in changes.iter().filter(|change| change.1 != REMOVED) {
            let (corners, own) = (self.corners(triangle), faces(triangle));
            let (facet, [low, high]) = (Facet::new(triangle, corners), bounding_box(corners));
            let is_cap = || {
                own & !faces(self.triangles[slot as usize]) == 0
                    && Bounds::outward_normals(own).all(|it| it.dot(facet.normal) > 0.0)
            };
            if facet.least_height() <= 2.0 * facet.clearance(clearance)
                || (own != 0 && !is_cap())
                || facets.iter().any(|it| it.0.touches(&facet, clearance))
            {
                return false;
            }
            let room = facet.clearance(clearance) as f32;
            facets.push((facet, [low - room, high + room]));
        }
        let all = facets.iter().map(|it| it.1).fold(EMPTY, union);
        !self.hierarchy.any(all, |slot| {
            let triangle = self.triangles[slot as usize];
            if triangle == REMOVED || changes.iter().any(|change| change.0 == slot) {
                return false;
            }
            let (corners, mut other) = (self.corners(triangle), None);
            let own = bounding_box(corners);
            overlap(own, all)
                && facets.iter().filter(|it| overlap(it.1, own)).any(|it| {
                    it.0.touches(
                        other.get_or_insert_with(|| Facet::new(triangle, corners)),
                        clearance,
                    )
                })
        })
    }

    /// Adds to `undo` the changes that, in reverse order, would take these back.
    pub(super) fn apply(&mut self, changes: &[Change], undo: &mut Vec<Change>) {
        for (index, &(mut slot, triangle)) in changes.iter().enumerate() {
            if changes[..index].iter().any(|earlier| earlier.0 == slot) {
                self.hierarchy.push(slot);
                slot = self.triangles.len() as u32;
                self.triangles.push(REMOVED);
                self.next_corners.extend(REMOVED);
            }
            undo.push((slot, self.triangles[slot as usize]));
            self.set(slot, triangle);
        }
    }

    pub(super) fn undo(&mut self, undo: &[Change]) {
        undo.iter().rev().for_each(|&(slot, triangle)| self.set(slot, triangle));
    }

    fn set(&mut self, slot: u32, triangle: [u32; 3]) {
        for (corner, vertex) in (3 * slot as usize..).zip(triangle) {
            if self.triangles[corner / 3][corner % 3] != vertex {
                self.unlink(corner);
                self.triangles[corner / 3][corner % 3] = vertex;
                self.link(corner);
            }
        }
        if triangle != REMOVED {
            self.hierarchy.grow(slot, bounding_box(self.corners(triangle)));
        }
    }

    fn link(&mut self, corner: usize) {
        if let Some(first) =
            self.first_corners.get_mut(self.triangles[corner / 3][corner % 3] as usize)
        {
            self.next_corners[corner] = std::mem::replace(first, corner as u32);
        }
    }

    fn unlink(&mut self, corner: usize) {
        let Some(first) =
            self.first_corners.get_mut(self.triangles[corner / 3][corner % 3] as usize)
        else {
            return;
        };
        let (mut before, after) = (*first as usize, self.next_corners[corner]);
        if before == corner {
            *first = after;
            return;
        }
        while self.next_corners[before] as usize != corner {
            before = self.next_corners[before] as usize;
        }
        self.next_corners[before] = after;
    }
}

fn key(position: Vec3) -> [u32; 3] {
    (position + 0.0).to_array().map(f32::to_bits)
}
