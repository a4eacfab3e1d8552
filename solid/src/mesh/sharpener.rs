//! Restores the sharp edges and corners that marching cubes bevel.
//!
//! Each vertex knows the tangent planes of the faces that it lies in. An edge whose ends share none
//! is split at the point where they meet, or flipped towards such a point, and a triangle across a
//! corner gets a vertex there. A change that would make triangles cross is left out, so
//! at worst a bevel stays.

use std::collections::HashSet;

use glam::{DVec3, Vec3};

use super::bounds::Bounds;
use super::contact::{EMPTY, Facet, bounding_box, union};
use super::creases::{Crease, Plane, are_alike};
use super::editable::{Change, Editable, REMOVED, Wedge};
use super::zone::Zone;

// Lengths are in voxels.
/// A vertex this near to a face lies in it.
pub(super) const IN_FACE: f64 = 0.03;
/// An edge is flipped rather than split if a vertex is already this near to its tip.
const NEAR_TIP: f64 = 0.5;
const LONGEST_FLIP: f64 = 2.5;

pub(super) struct Sharpener<'a> {
    pub(super) mesh: Editable,
    /// The tangent planes at each vertex.
    pub(super) planes: Vec<Vec<Plane>>,
    pub(super) zone: &'a Zone,
    /// The edges that flips have removed. None may return, or two would take turns for ever.
    pub(super) flipped: HashSet<[u32; 2]>,
}

impl Sharpener<'_> {
    /// Mends some creases, and gives those that its changes leave, which are not yet confirmed.
    pub(super) fn mend(&mut self, creases: &[Crease]) -> Vec<Crease> {
        let mut changed = Vec::new();
        for crease in creases {
            if let Some(apex) = crease.apex {
                if self.common_planes([crease.ends[0], crease.ends[1], apex]).next().is_some() {
                    continue;
                }
                let _ = self.raise_corner(crease, apex, &mut changed)
                    || self.move_to_tip(crease, &mut changed);
                continue;
            }
            let Some(sides) = self.sides(crease.ends).filter(|_| self.is_crease(crease.ends))
            else {
                continue;
            };
            if self.adopt_plane(crease, &mut changed) {
                continue;
            }
            let is_near = |vertex| {
                crease.tip.is_none_or(|tip| {
                    tip.distance(self.mesh.at(vertex)) < NEAR_TIP * self.mesh.bounds.voxel
                })
            };
            let in_crease = sides.map(|side| self.is_in_crease(side.to, crease));
            let prefers_flip = in_crease == [true; 2]
                || (0..2).any(|side| in_crease[side] && is_near(sides[side].to));
            let may_flip = in_crease.contains(&true) && crease.faces == 0;
            let _ = (may_flip && prefers_flip && self.flip(sides, &mut changed))
                || self.split(crease, &mut changed)
                || (may_flip && !prefers_flip && self.flip(sides, &mut changed))
                || self.move_to_tip(crease, &mut changed);
        }
        self.creases_in(Vec::from_iter(changed.into_iter().map(|change| change.0)))
    }

    fn creases_in(&self, mut slots: Vec<u32>) -> Vec<Crease> {
        slots.sort_unstable();
        slots.dedup();
        let triangles = || {
            slots.iter().map(|&slot| self.mesh.triangles[slot as usize]).filter(|it| *it != REMOVED)
        };
        let edges = triangles()
            .flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)])
            .map(|(a, b)| [a.min(b), a.max(b)]);
        let mut edges = Vec::from_iter(edges.filter(|&ends| self.is_crease(ends)));
        edges.sort_unstable();
        edges.dedup();
        let is_corner = |&[a, b, c]: &[u32; 3]| {
            [(a, b), (b, c), (c, a)].iter().all(|&(a, b)| self.share_a_plane(a, b))
                && self.common_planes([a, b, c]).next().is_none()
        };
        let crease = |vertices: &[u32]| {
            let mut planes = Vec::<Plane>::new();
            for plane in vertices.iter().flat_map(|&vertex| &self.planes[vertex as usize]) {
                planes.extend(
                    planes
                        .iter()
                        .all(|known| !are_alike(known.normal, plane.normal))
                        .then_some(plane),
                );
            }
            let points = Vec::from_iter(vertices.iter().map(|&vertex| self.mesh.position(vertex)));
            Crease {
                apex: vertices.get(2).copied(),
                ..Crease::new([vertices[0], vertices[1]], &points, planes, &self.mesh.bounds)
            }
        };
        edges
            .iter()
            .map(|ends| crease(ends))
            .chain(triangles().filter(is_corner).map(|it| crease(&it)))
            .collect()
    }

    fn common_planes(&self, [a, b, c]: [u32; 3]) -> impl Iterator<Item = &Plane> {
        self.planes[a as usize]
            .iter()
            .filter(move |it| self.has_plane(b, it) && self.has_plane(c, it))
    }

    fn raise_corner(&mut self, crease: &Crease, c: u32, changed: &mut Vec<Change>) -> bool {
        let ([a, b], bounds) = (crease.ends, self.mesh.bounds);
        let own = self.mesh.fan(a).find(|wedge| (wedge.from, wedge.to) == (b, c));
        let tip = crease
            .tip
            .and_then(|tip| bounds.snap_inside(tip))
            .filter(|tip| bounds.periodic_faces_at(*tip) == 0);
        let Some((Wedge { triangle, .. }, tip)) = own.zip(tip) else { return false };
        let new = self.mesh.push_vertex(tip);
        self.planes.push(crease.planes.clone());
        let is_done =
            self.change(&[[a, b, new], [b, c, new], [c, a, new]].map(|it| (triangle, it)), changed);
        if !is_done {
            self.mesh.pop_vertex();
            self.planes.pop();
        }
        is_done
    }

    /// Where there is no room for a new vertex, one that is there may do.
    fn move_to_tip(&mut self, crease: &Crease, changed: &mut Vec<Change>) -> bool {
        let bounds = self.mesh.bounds;
        let Some(tip) = crease
            .tip
            .and_then(|tip| bounds.snap_inside(tip))
            .filter(|tip| bounds.periodic_faces_at(*tip) == 0)
        else {
            return false;
        };
        let keeps_its_faces = |vertex: &u32| {
            let is_kept =
                |own: &Plane| crease.planes.iter().any(|plane| are_alike(plane.normal, own.normal));
            bounds.faces_at(self.mesh.position(*vertex)) == 0
                && self.planes[*vertex as usize].iter().all(is_kept)
        };
        let mut vertices =
            Vec::from_iter(crease.ends.into_iter().chain(crease.apex).filter(keeps_its_faces));
        vertices.sort_by(|a, b| {
            self.mesh.position(*a).distance(tip).total_cmp(&self.mesh.position(*b).distance(tip))
        });
        vertices.into_iter().any(|vertex| {
            let fan = Vec::from_iter(
                self.mesh
                    .fan(vertex)
                    .map(|it| (it.triangle, self.mesh.triangles[it.triangle as usize])),
            );
            let position = std::mem::replace(&mut self.mesh.positions[vertex as usize], tip.into());
            let planes =
                std::mem::replace(&mut self.planes[vertex as usize], crease.planes.clone());
            let is_done = fan.iter().all(|it| !self.is_cap(it.1)) && self.change(&fan, changed);
            if !is_done {
                (self.mesh.positions[vertex as usize], self.planes[vertex as usize]) =
                    (position, planes);
            }
            is_done
        })
    }

    fn share_a_plane(&self, a: u32, b: u32) -> bool {
        self.planes[a as usize].iter().any(|plane| self.has_plane(b, plane))
    }

    fn has_plane(&self, vertex: u32, plane: &Plane) -> bool {
        self.planes[vertex as usize].iter().any(|own| are_alike(own.normal, plane.normal))
    }

    fn is_crease(&self, [a, b]: [u32; 2]) -> bool {
        [a, b].iter().all(|&end| !self.planes[end as usize].is_empty()) && !self.share_a_plane(a, b)
    }

    fn is_in_crease(&self, vertex: u32, crease: &Crease) -> bool {
        self.planes[vertex as usize].len() > 1
            && crease.ends.iter().all(|&end| self.share_a_plane(vertex, end))
            && self.mesh.at(vertex).distance(crease.middle) < LONGEST_FLIP * self.mesh.bounds.voxel
    }

    /// The triangles beside an edge, each as seen from the end at which it starts.
    fn sides(&self, [a, b]: [u32; 2]) -> Option<[Wedge; 2]> {
        let side = |from, to| self.mesh.fan(from).find(|wedge| wedge.from == to);
        Some([side(a, b)?, side(b, a)?])
    }

    /// An end that is already on the solid's edge only needs the other face's plane.
    fn adopt_plane(&mut self, crease: &Crease, changed: &mut Vec<Change>) -> bool {
        for end in crease.ends {
            let holds = |plane: &&Plane| {
                plane.height(self.mesh.at(end)).abs() < IN_FACE * self.mesh.bounds.voxel
            };
            if let Some(&plane) =
                crease.planes.iter().filter(|it| !self.has_plane(end, it)).find(holds)
            {
                self.planes[end as usize].push(plane);
                changed.extend(self.mesh.fan(end).map(|wedge| (wedge.triangle, REMOVED)));
                return true;
            }
        }
        false
    }

    fn flip(&mut self, [left, right]: [Wedge; 2], changed: &mut Vec<Change>) -> bool {
        let ([a, b], [c, d]) = ([right.from, left.from], [left.to, right.to]);
        let is_new = c != d && self.mesh.fan(c).all(|wedge| wedge.from != d && wedge.to != d);
        let is_in_bounds_face =
            self.mesh.bounds.faces_of(&[c, d].map(|end| self.mesh.position(end))) != 0;
        let is_done = is_new
            && !is_in_bounds_face
            && !self.flipped.contains(&[c.min(d), c.max(d)])
            && self.change(&[(left.triangle, [a, d, c]), (right.triangle, [b, c, d])], changed);
        self.flipped.extend(is_done.then_some([a.min(b), a.max(b)]));
        is_done
    }

    fn split(&mut self, crease: &Crease, changed: &mut Vec<Change>) -> bool {
        let (Some(tip), bounds) = (crease.tip, self.mesh.bounds) else { return false };
        let in_faces =
            Bounds::outward_normals(crease.faces).map(DVec3::abs).sum::<DVec3>().cmpgt(DVec3::ZERO);
        let (matched, first) =
            (bounds.periodic_faces_at(crease.middle.as_vec3()), self.planes.len());
        let point = bounds.snap_inside(DVec3::select(in_faces, crease.middle, tip));
        let Some(point) = point.filter(|point| bounds.periodic_faces_at(*point) == matched) else {
            return false;
        };
        // What is done in a periodic face is done in the opposite one too, or not at all.
        let mut undo = Vec::new();
        let is_done = self.split_at(crease.ends, point, &crease.planes, &mut undo)
            && Bounds::shifts(matched).all(|axes| {
                let [Some(a), Some(b)] = crease.ends.map(|end| self.mesh.image(end, axes)) else {
                    return false;
                };
                let ends = [a, b].map(|end| self.planes[end as usize].clone());
                self.split_at([a, b], bounds.shifted(point, axes), &ends.concat(), &mut undo)
            });
        if is_done {
            (first..self.planes.len()).for_each(|vertex| self.mesh.register_image(vertex as u32));
            changed.extend(undo);
        } else {
            self.mesh.undo(&undo);
            self.planes.drain(first..).for_each(|_| self.mesh.pop_vertex());
        }
        is_done
    }

    /// Adds a vertex even if it fails.
    fn split_at(
        &mut self,
        [a, b]: [u32; 2],
        point: Vec3,
        planes: &[Plane],
        undo: &mut Vec<Change>,
    ) -> bool {
        let new = self.mesh.push_vertex(point);
        self.planes.push(planes.to_vec());
        let Some([left, right]) = self.sides([a, b]) else { return false };
        let halves = |side: Wedge, start| {
            [(side.triangle, [start, new, side.to]), (side.triangle, [new, side.from, side.to])]
        };
        self.change([halves(left, a), halves(right, b)].as_flattened(), undo)
    }

    fn change(&mut self, changes: &[Change], undo: &mut Vec<Change>) -> bool {
        // A triangle within one face of the solid must have that face's orientation.
        let is_oriented = |&(_, triangle): &Change| {
            let normal = Facet::new(triangle, self.mesh.corners(triangle)).normal;
            let mut shared = self.common_planes(triangle).peekable();
            shared.peek().is_none()
                || self.is_cap(triangle)
                || shared.any(|plane| plane.normal.dot(normal) > 0.2)
        };
        let reach = changes
            .iter()
            .map(|change| bounding_box(self.mesh.corners(change.1)))
            .fold(EMPTY, union);
        let is_allowed =
            changes.iter().all(is_oriented) && self.zone.holds(reach) && self.mesh.allows(changes);
        if is_allowed {
            self.mesh.apply(changes, undo);
        }
        is_allowed
    }

    fn is_cap(&self, triangle: [u32; 3]) -> bool {
        self.mesh.bounds.faces_of(&self.mesh.corners(triangle)) != 0
    }
}
