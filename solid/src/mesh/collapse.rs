//! Simplifies a mesh by half-edge collapses, each of which moves a vertex onto a neighbour.
//!
//! Seen along a vertex's normal, its triangles before and after are two height fields over one
//! polygon. The widest gap between them bounds how far the surface moves, and each triangle
//! carries the sum of the gaps that led to it.

use glam::{DVec2, DVec3};

use super::bounds::Bounds;
use super::editable::{Change, Editable, REMOVED, Wedge};

/// Wider fans are slow to test and make slivers.
const MAX_NEIGHBOURS: usize = 24;
/// The shares of the tolerance that sweeps allow in turn, so that cheap removals come first.
const STAGES: [f64; 4] = [0.125, 0.25, 0.5, 1.0];
/// A new triangle's height over its longest side, unless it replaces a thinner one.
const GOOD_ASPECT: f64 = 0.02;
const MIN_ASPECT: f64 = 1e-4;
/// The cosine of the widest angle between a new triangle's normal and the vertex's.
const MIN_FACING: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// On an open border, which another slab shares.
    Locked,
    Removed,
    /// Its triangles changed in this sweep. Waiting for the next keeps triangles even.
    Changed,
    /// Removing it would leave at least this error.
    Costs(f32),
}

/// A mesh that is being simplified.
pub(super) struct Decimator {
    mesh: Editable,
    states: Vec<State>,
    errors: Vec<f32>,
    /// Other slabs' triangles may reach beyond these heights.
    free_heights: [f32; 2],
    tolerance: f64,
    stage: usize,
    /// Vertices removed since the bounding volume hierarchy was last rebuilt.
    removed: usize,
}

/// A vertex's triangles in order, and its neighbours as seen along its normal.
#[derive(Default)]
struct Star {
    fan: Vec<Wedge>,
    ring: Vec<DVec3>,
    min_aspect: f64,
    inherited: f64,
}

/// Buffers that are reused for each vertex.
#[derive(Default)]
struct Scratch {
    star: Star,
    image: Star,
    order: Vec<usize>,
    changes: Vec<Change>,
    undo: Vec<Change>,
}

impl Decimator {
    pub(super) fn new(
        mesh: Editable,
        errors: Vec<f32>,
        free_heights: [f32; 2],
        tolerance: f64,
    ) -> Self {
        let state = |vertex: u32| {
            let is_closed =
                mesh.fan(vertex).all(|wedge| mesh.fan(vertex).any(|next| next.from == wedge.to));
            match mesh.fan(vertex).next() {
                None => State::Removed,
                Some(_) if is_closed => State::Changed,
                Some(_) => State::Locked,
            }
        };
        let states = (0..mesh.positions.len() as u32).map(state).collect();
        Self { mesh, states, errors, free_heights, tolerance, stage: 0, removed: 0 }
    }

    /// The vertices that are left, with their numbers.
    pub(super) fn vertices(&self) -> impl Iterator<Item = (u32, [f32; 3])> {
        let all = (0..).zip(self.mesh.positions.iter().copied());
        all.filter(|vertex| self.states[vertex.0 as usize] != State::Removed)
    }

    /// The triangles that are left, with how far each may be from the first mesh.
    pub(super) fn triangles(&self) -> impl Iterator<Item = ([u32; 3], f32)> {
        let all = self.mesh.triangles.iter().copied().zip(self.errors.iter().copied());
        all.filter(|triangle| triangle.0 != REMOVED)
    }

    /// Tries each vertex once, and says whether another sweep is worthwhile.
    pub(super) fn sweep(&mut self) -> bool {
        let Some(share) = STAGES.get(self.stage) else { return false };
        let (allowed, mut scratch) = (share * self.tolerance, Scratch::default());
        for state in self.states.iter_mut().filter(|state| **state == State::Changed) {
            *state = State::Costs(0.0);
        }
        let (mut left, mut removed) = (0, 0);
        for vertex in 0..self.states.len() {
            if matches!(self.states[vertex], State::Costs(cost) if f64::from(cost) <= allowed) {
                self.states[vertex] = self.try_to_remove(vertex as u32, allowed, &mut scratch);
                removed += usize::from(self.states[vertex] == State::Removed);
            }
            left += usize::from(self.states[vertex] != State::Removed);
        }
        let is_last = self.stage + 1 == STAGES.len();
        self.stage += usize::from(removed <= left / if is_last { 200 } else { 20 });
        self.removed += removed;
        if self.removed > left / 2 {
            self.removed = 0;
            self.mesh.rebuild_hierarchy();
        }
        true
    }

    /// Fills in a vertex's star. It fails with a lower bound on the cost of removing the vertex.
    fn fill_star(&self, vertex: u32, allowed: f64, star: &mut Star) -> Result<(), f32> {
        let Star { fan, ring, .. } = star;
        fan.clear();
        fan.extend(self.mesh.fan(vertex));
        let inherited =
            fan.iter().map(|wedge| self.errors[wedge.triangle as usize]).fold(0.0, f32::max);
        if f64::from(inherited) > allowed {
            return Err(inherited);
        }
        for done in 1..fan.len() {
            let next = (done..fan.len()).find(|&index| fan[index].from == fan[done - 1].to);
            fan.swap(done, next.unwrap_or(done));
        }
        ring.clear();
        ring.extend(fan.iter().map(|wedge| self.mesh.at(wedge.from) - self.mesh.at(vertex)));
        (star.min_aspect, star.inherited) =
            (turn_upright(ring).ok_or(f32::INFINITY)?, inherited.into());
        Ok(())
    }

    fn try_to_remove(&mut self, vertex: u32, allowed: f64, scratch: &mut Scratch) -> State {
        let Scratch { star, image, order, changes, undo } = scratch;
        if let Err(cost) = self.fill_star(vertex, allowed, star) {
            return State::Costs(cost);
        }
        order.clear();
        order.extend(0..star.fan.len());
        let length = |index: &usize| star.ring[*index].length_squared();
        order.sort_unstable_by(|a, b| length(a).total_cmp(&length(b)));
        let (bounds, mut least) = (self.mesh.bounds, f32::INFINITY);
        let faces = bounds.periodic_faces_at(self.mesh.position(vertex));
        for &index in order.iter() {
            let target = star.fan[index].from;
            if faces & !bounds.faces_at(self.mesh.position(target)) != 0 {
                continue;
            }
            undo.clear();
            // What is done in a periodic face is done in the opposite one too, or not at all.
            let outcome =
                self.collapse((vertex, star), index, allowed, changes, undo).and_then(|error| {
                    Bounds::shifts(faces).try_fold(error, |error, axes| {
                        let ends = self.mesh.image(vertex, axes).zip(self.mesh.image(target, axes));
                        let (vertex, target) =
                            ends.filter(|ends| self.is_free(ends.0)).ok_or(f32::INFINITY)?;
                        self.fill_star(vertex, allowed, image)?;
                        let index = image
                            .fan
                            .iter()
                            .position(|wedge| wedge.from == target)
                            .ok_or(f32::INFINITY)?;
                        Ok(error.max(self.collapse(
                            (vertex, image),
                            index,
                            allowed,
                            changes,
                            undo,
                        )?))
                    })
                });
            match outcome {
                Ok(error) => {
                    self.record(undo, error);
                    return State::Removed;
                }
                Err(cost) => {
                    self.mesh.undo(undo);
                    least = least.min(cost);
                }
            }
        }
        State::Costs(least)
    }

    /// Records a removal, from what its triangles were before.
    fn record(&mut self, before: &[Change], error: f32) {
        for &(slot, triangle) in before {
            self.errors[slot as usize] = error;
            for vertex in triangle {
                if self.is_free(vertex) {
                    let is_used = self.mesh.fan(vertex).next().is_some();
                    self.states[vertex as usize] =
                        if is_used { State::Changed } else { State::Removed };
                }
            }
        }
    }

    fn is_free(&self, vertex: u32) -> bool {
        !matches!(self.states[vertex as usize], State::Locked | State::Removed)
    }

    /// Collapses a vertex onto a neighbour and gives the error, or fails with what that would cost.
    fn collapse(
        &mut self,
        (vertex, star): (u32, &Star),
        index: usize,
        allowed: f64,
        changes: &mut Vec<Change>,
        undo: &mut Vec<Change>,
    ) -> Result<f32, f32> {
        let target = star.fan[index].from;
        // A new edge between two border vertices might also be made by the other slab.
        if !self.is_free(target) {
            return Err(f32::INFINITY);
        }
        let error = star.inherited + gap(&star.ring, index, star.min_aspect);
        if error > allowed {
            return Err(error as f32);
        }
        changes.clear();
        changes.extend(star.fan.iter().map(|&Wedge { triangle, from, to }| {
            let moved = self.mesh.triangles[triangle as usize]
                .map(|it| if it == vertex { target } else { it });
            (triangle, if from == target || to == target { REMOVED } else { moved })
        }));
        let [low, high] = self.free_heights;
        let is_within = |wedge: &Wedge| (low..high).contains(&self.mesh.position(wedge.from).z);
        if !(star.fan.iter().all(is_within)
            && stays_manifold(&star.fan, self.mesh.fan(target))
            && self.mesh.allows(changes))
        {
            return Err(f32::INFINITY);
        }
        self.mesh.apply(changes, undo);
        Ok(error as f32)
    }
}

/// The link condition: the ends of an edge share two neighbours, and are not on a tetrahedron.
fn stays_manifold(fan: &[Wedge], other: impl Iterator<Item = Wedge>) -> bool {
    let (count, shared) = other.fold((0, 0), |(count, shared), other| {
        (count + 1, shared + usize::from(fan.iter().any(|wedge| wedge.from == other.from)))
    });
    (3..=MAX_NEIGHBOURS).contains(&(fan.len() + count - 4)) && shared == 2
}

/// A triangle's height over its longest side, as seen from above. Negative if it faces down.
fn aspect(a: DVec3, b: DVec3) -> f64 {
    let longest = a.length_squared().max(b.length_squared()).max(a.distance_squared(b));
    a.truncate().perp_dot(b.truncate()) / longest
}

/// Turns a ring about its vertex until the normal is z, and gives the least aspect ratio to accept.
///
/// `None` if the triangles are no height field.
fn turn_upright(ring: &mut [DVec3]) -> Option<f64> {
    fn sides(ring: &[DVec3]) -> impl Iterator<Item = (DVec3, DVec3)> {
        ring.iter().copied().zip(ring[1..].iter().chain(ring).copied())
    }
    // Unit normals count alike, so that a small face beside a crease is not seen edge on.
    let up = sides(ring).map(|(a, b)| a.cross(b).normalize_or_zero()).sum::<DVec3>();
    let up = up.try_normalize()?;
    let across = up.any_orthonormal_vector();
    let along = up.cross(across);
    for point in ring.iter_mut() {
        *point = DVec3::new(point.dot(across), point.dot(along), point.dot(up));
    }
    let turns = sides(ring).filter(|(a, b)| a.y < 0.0 && b.y >= 0.0).count();
    let worst = sides(ring).map(|(a, b)| aspect(a, b)).fold(GOOD_ASPECT, f64::min);
    (turns == 1 && worst > 0.0).then_some(worst.max(MIN_ASPECT))
}

/// How far the surface moves if the ring's centre collapses onto `target`; infinite if it folds.
fn gap(ring: &[DVec3], target: usize, min_aspect: f64) -> f64 {
    let apex = ring[target];
    let others = || ring[target + 1..].iter().chain(&ring[..target]).map(|point| *point - apex);
    let (centre, mut widest) = (-apex, 0.0_f64);
    for (a, b) in others().zip(others().skip(1)) {
        let normal = a.cross(b);
        if aspect(a, b) < min_aspect
            || normal.z.powi(2) < MIN_FACING.powi(2) * normal.length_squared()
        {
            return f64::INFINITY;
        }
        let [a, b, flat] = [a, b, centre].map(DVec3::truncate);
        // The slack counts a centre that lies on an edge, whichever way it is rounded.
        if a.perp_dot(flat).min(flat.perp_dot(b)) >= -1e-9 * normal.z {
            widest = widest.max((normal.dot(centre) / normal.z).abs());
        }
    }
    // Elsewhere the gap peaks where a new edge from the apex crosses an old one from the centre.
    for new in others().skip(1).take(ring.len() - 3) {
        for old in ring {
            let [flat_new, flat_old, flat_apex]: [DVec2; 3] =
                [new, *old, apex].map(DVec3::truncate);
            let scale = flat_old.perp_dot(flat_new).recip();
            let (on_old, on_new) =
                (flat_apex.perp_dot(flat_new) * scale, flat_apex.perp_dot(flat_old) * scale);
            if (0.0..1.0).contains(&on_old) && (0.0..1.0).contains(&on_new) {
                widest = widest.max((apex.z + on_new * new.z - on_old * old.z).abs());
            }
        }
    }
    widest
}
