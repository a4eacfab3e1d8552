//! Removes vertices by sliding each into a neighbour.
//!
//! Seen along a vertex's normal, its triangles before and after are two height fields over one
//! polygon. The widest gap between them bounds how far the surface moves, and each triangle
//! carries the sum of the gaps that led to it.

use glam::{DVec2, DVec3, Vec3};

const NONE: u32 = u32::MAX;
/// Wider fans are slow to test and make slivers.
const MOST_NEIGHBOURS: usize = 24;
/// The shares of the tolerance that sweeps allow in turn, so that cheap removals come first.
const STAGES: [f64; 4] = [0.125, 0.25, 0.5, 1.0];
/// A new triangle's height over its longest side, unless it replaces a thinner one.
const FAIR_SHAPE: f64 = 0.02;
const WORST_SHAPE: f64 = 1e-4;
/// The cosine of the widest angle between a new triangle's normal and the vertex's.
const LEAST_FACING: f64 = 0.3;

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

/// A manifold mesh, with borders or without, that is being simplified.
pub(super) struct Shrinking {
    positions: Vec<[f32; 3]>,
    states: Vec<State>,
    /// A removed triangle starts with `NONE`.
    triangles: Vec<[u32; 3]>,
    errors: Vec<f32>,
    /// Each vertex has a linked list of its corners, three of which make a triangle.
    first_corners: Vec<u32>,
    next_corners: Vec<u32>,
    tolerance: f64,
    stage: usize,
}

/// The triangle between a vertex and two neighbours, which follow it anticlockwise.
#[derive(Clone, Copy)]
struct Wedge {
    corner: u32,
    from: u32,
    to: u32,
}

/// Room that is used again for each vertex.
#[derive(Default)]
struct Scratch {
    fan: Vec<Wedge>,
    other_fan: Vec<Wedge>,
    ring: Vec<DVec3>,
    order: Vec<usize>,
}

impl Shrinking {
    pub(super) fn new(
        positions: Vec<[f32; 3]>,
        triangles: Vec<[u32; 3]>,
        errors: Vec<f32>,
        tolerance: f64,
    ) -> Self {
        let mut first_corners = vec![NONE; positions.len()];
        let mut next_corners = Vec::with_capacity(3 * triangles.len());
        // Around a closed fan, each neighbour comes twice and cancels.
        let mut loose_ends = vec![0; positions.len()];
        for &[a, b, c] in &triangles {
            for (vertex, others) in [(a as usize, b ^ c), (b as usize, c ^ a), (c as usize, a ^ b)]
            {
                let corner = next_corners.len() as u32;
                next_corners.push(std::mem::replace(&mut first_corners[vertex], corner));
                loose_ends[vertex] ^= others;
            }
        }
        let state = |(ends, first): (&u32, &u32)| {
            if *ends == 0 && *first != NONE { State::Changed } else { State::Locked }
        };
        let states = loose_ends.iter().zip(&first_corners).map(state).collect();
        Self {
            positions,
            states,
            triangles,
            errors,
            first_corners,
            next_corners,
            tolerance,
            stage: 0,
        }
    }

    /// The vertices that are left, with their numbers.
    pub(super) fn vertices(&self) -> impl Iterator<Item = (u32, [f32; 3])> {
        let all = (0..).zip(self.positions.iter().copied());
        all.filter(|vertex| self.states[vertex.0 as usize] != State::Removed)
    }

    /// The triangles that are left, with how far each may be from the first mesh.
    pub(super) fn triangles(&self) -> impl Iterator<Item = ([u32; 3], f32)> {
        let all = self.triangles.iter().copied().zip(self.errors.iter().copied());
        all.filter(|triangle| triangle.0[0] != NONE)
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
        true
    }

    /// Lists a vertex's triangles, and unlinks those that were removed.
    fn gather(&mut self, vertex: u32, fan: &mut Vec<Wedge>) {
        fan.clear();
        let mut corner = std::mem::replace(&mut self.first_corners[vertex as usize], NONE);
        while corner != NONE {
            let (index, next) = (corner as usize, self.next_corners[corner as usize]);
            let triangle = self.triangles[index / 3];
            if triangle[0] != NONE {
                let [from, to] = [1, 2].map(|turn| triangle[(index + turn) % 3]);
                fan.push(Wedge { corner, from, to });
                self.link(corner, vertex);
            }
            corner = next;
        }
    }

    fn link(&mut self, corner: u32, vertex: u32) {
        self.next_corners[corner as usize] =
            std::mem::replace(&mut self.first_corners[vertex as usize], corner);
    }

    fn try_to_remove(&mut self, vertex: u32, allowed: f64, scratch: &mut Scratch) -> State {
        let Scratch { fan, other_fan, ring, order } = scratch;
        self.gather(vertex, fan);
        let errors = fan.iter().map(|wedge| self.errors[wedge.corner as usize / 3]);
        let inherited = errors.fold(0.0, f32::max);
        if f64::from(inherited) > allowed {
            return State::Costs(inherited);
        }
        for done in 1..fan.len() {
            let next = (done..fan.len()).find(|&index| fan[index].from == fan[done - 1].to);
            fan.swap(done, next.unwrap_or(done));
        }
        let at = |vertex: u32| Vec3::from(self.positions[vertex as usize]).as_dvec3();
        ring.clear();
        ring.extend(fan.iter().map(|wedge| at(wedge.from) - at(vertex)));
        let Some(least_shape) = turn_upright(ring) else { return State::Costs(f32::INFINITY) };
        order.clear();
        order.extend(0..fan.len());
        let length = |index: &usize| ring[*index].length_squared();
        order.sort_unstable_by(|a, b| length(a).total_cmp(&length(b)));
        let mut least = f64::INFINITY;
        for &target in order.iter() {
            // A new edge between two border vertices might also be made by the other slab.
            if self.states[fan[target].from as usize] == State::Locked {
                continue;
            }
            let error = f64::from(inherited) + gap(ring, target, least_shape);
            if error > allowed {
                least = least.min(error);
                continue;
            }
            self.gather(fan[target].from, other_fan);
            if stays_manifold(fan, other_fan) {
                self.slide(fan, fan[target].from, error as f32);
                return State::Removed;
            }
        }
        State::Costs(least as f32)
    }

    fn slide(&mut self, fan: &[Wedge], target: u32, error: f32) {
        for wedge in fan {
            let corner = wedge.corner as usize;
            if wedge.from == target || wedge.to == target {
                self.triangles[corner / 3][0] = NONE;
            } else {
                self.triangles[corner / 3][corner % 3] = target;
                self.errors[corner / 3] = error;
                self.link(wedge.corner, target);
            }
            let state = &mut self.states[wedge.from as usize];
            if *state != State::Locked {
                *state = State::Changed;
            }
        }
    }
}

/// The link condition: the ends of an edge share two neighbours, and are not on a tetrahedron.
fn stays_manifold(fan: &[Wedge], other: &[Wedge]) -> bool {
    let shared = fan.iter().filter(|wedge| other.iter().any(|other| other.from == wedge.from));
    (3..=MOST_NEIGHBOURS).contains(&(fan.len() + other.len() - 4)) && shared.count() == 2
}

/// A triangle's height over its longest side, as seen from above. Negative if it faces down.
fn shape(a: DVec3, b: DVec3) -> f64 {
    let longest = a.length_squared().max(b.length_squared()).max(a.distance_squared(b));
    a.truncate().perp_dot(b.truncate()) / longest
}

/// Turns a ring about its vertex until the normal is z, and gives the least shape to accept.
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
    let worst = sides(ring).map(|(a, b)| shape(a, b)).fold(FAIR_SHAPE, f64::min);
    (turns == 1 && worst > 0.0).then_some(worst.max(WORST_SHAPE))
}

/// How far the surface moves if the ring's centre slides into `target`; infinite if it folds.
fn gap(ring: &[DVec3], target: usize, least_shape: f64) -> f64 {
    let apex = ring[target];
    let others = || ring[target + 1..].iter().chain(&ring[..target]).map(|point| *point - apex);
    let (centre, mut widest) = (-apex, 0.0_f64);
    for (a, b) in others().zip(others().skip(1)) {
        let normal = a.cross(b);
        if shape(a, b) < least_shape
            || normal.z.powi(2) < LEAST_FACING.powi(2) * normal.length_squared()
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
