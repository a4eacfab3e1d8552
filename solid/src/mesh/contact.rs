//! Finds whether triangles of one mesh cross or touch.

use glam::{DVec3, Vec3};

pub(super) const NONE: u32 = u32::MAX;
const BRANCHES: usize = 4;
/// The cosine between the normals of two neighbours that are folded onto each other.
const FOLDED: f64 = -0.999;

/// The clearance around a triangle, as a fraction of its longest side. Tetrahedral meshers treat
/// what is within a tenth of a degree as touching.
const CLEARANCE: f64 = 1.5e-3;

/// An axis-aligned bounding box, as its lowest and its highest corner.
pub(super) type Aabb = [Vec3; 2];

pub(super) const EMPTY: Aabb = [Vec3::INFINITY, Vec3::NEG_INFINITY];

pub(super) fn bounding_box([a, b, c]: [Vec3; 3]) -> Aabb {
    [a.min(b).min(c), a.max(b).max(c)]
}

pub(super) fn union(a: Aabb, b: Aabb) -> Aabb {
    [a[0].min(b[0]), a[1].max(b[1])]
}

pub(super) fn overlap(a: Aabb, b: Aabb) -> bool {
    (a[0].cmple(b[1]) & b[0].cmple(a[1])).all()
}

/// A triangle, with its vertices' numbers.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    pub(super) vertices: [u32; 3],
    corners: [DVec3; 3],
    pub(super) normal: DVec3,
    longest: f64,
}

impl Facet {
    pub(super) fn new(vertices: [u32; 3], [a, b, c]: [Vec3; 3]) -> Self {
        let corners @ [a, b, c] = [a.as_dvec3(), b.as_dvec3(), c.as_dvec3()];
        let longest =
            a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a)).sqrt();
        Self { vertices, corners, normal: (b - a).cross(c - a).normalize_or_zero(), longest }
    }

    /// How far others must keep away, which is at least `least`.
    pub(super) fn clearance(&self, least: f64) -> f64 {
        least.max(CLEARANCE * self.longest)
    }

    pub(super) fn least_height(&self) -> f64 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a).dot(self.normal) / self.longest.max(f64::MIN_POSITIVE)
    }

    /// Whether they come within a clearance of each other, apart from at what they share.
    pub(super) fn touches(&self, other: &Self, clearance: f64) -> bool {
        match self.vertices.iter().filter(|vertex| other.vertices.contains(vertex)).count() {
            3 => true,
            2 => self.normal.dot(other.normal) < FOLDED,
            _ => self.has_an_edge_in(other, clearance) || other.has_an_edge_in(self, clearance),
        }
    }

    fn has_an_edge_in(&self, other: &Self, clearance: f64) -> bool {
        let ([a, b, c], clearance) = (self.corners, other.clearance(clearance));
        let is_shared = |corner: usize| other.vertices.contains(&self.vertices[corner]);
        match [is_shared(0), is_shared(1), is_shared(2)] {
            [true, ..] => other.meets(b, c, clearance),
            [_, true, _] => other.meets(c, a, clearance),
            [.., true] => other.meets(a, b, clearance),
            _ => {
                other.meets(a, b, clearance)
                    || other.meets(b, c, clearance)
                    || other.meets(c, a, clearance)
            }
        }
    }

    /// Clips a segment to the triangle, thickened on all five sides.
    #[inline(always)]
    fn meets(&self, start: DVec3, end: DVec3, clearance: f64) -> bool {
        let [mut from, mut to] = [0.0_f64, 1.0];
        let mut keep_behind = |point: DVec3, outward: DVec3| {
            let slack = clearance * outward.abs().element_sum();
            let (a, b) = ((start - point).dot(outward) - slack, (end - point).dot(outward) - slack);
            match (a > 0.0, b > 0.0) {
                (true, true) => return false,
                (true, false) => from = from.max(a / (a - b)),
                (false, true) => to = to.min(a / (a - b)),
                (false, false) => {}
            }
            from <= to
        };
        let ([a, b, c], normal) = (self.corners, self.normal);
        keep_behind(a, normal)
            && keep_behind(a, -normal)
            && keep_behind(a, (b - a).cross(normal))
            && keep_behind(b, (c - b).cross(normal))
            && keep_behind(c, (a - c).cross(normal))
            // A sliver's thickened sides meet far beyond its tip.
            && [[a, b, c], [b, c, a], [c, a, b]].into_iter().all(|[tip, p, q]| {
                (p - tip).dot(q - tip) <= 0.0 || keep_behind(tip, tip - p.midpoint(q))
            })
    }
}

/// A bounding volume hierarchy over triangles in Morton order, whose boxes grow as those change.
#[derive(Default)]
pub(super) struct Bvh {
    /// From the leaves up.
    levels: Vec<Vec<Aabb>>,
    /// Each leaf has a linked list of triangles.
    firsts: Vec<u32>,
    nexts: Vec<u32>,
    leaves: Vec<u32>,
}

fn morton_bits(cell: u32) -> u64 {
    let stages = [(16, 0x0300_00ff), (8, 0x0300_f00f), (4, 0x030c_30c3), (2, 0x0924_9249)];
    stages.into_iter().fold(u64::from(cell), |bits, (shift, mask)| (bits | bits << shift) & mask)
}

impl Bvh {
    /// `box_of` gives `None` for a triangle that was removed.
    pub(super) fn new(count: usize, box_of: impl Fn(usize) -> Option<Aabb>) -> Self {
        let [low, high] = (0..count).flat_map(&box_of).fold(EMPTY, union);
        let scale = 1023.0 / (high - low).max_element();
        let key = |triangle: usize| {
            let [from, to] = box_of(triangle)?;
            let [x, y, z] =
                ((from.midpoint(to) - low) * scale).to_array().map(|at| morton_bits(at as u32));
            Some((x | y << 1 | z << 2) << 32 | triangle as u64)
        };
        let mut keys = Vec::from_iter((0..count).flat_map(key));
        keys.sort_unstable();
        let mut tree =
            Self { nexts: vec![NONE; count], leaves: vec![NONE; count], ..Self::default() };
        let mut level = Vec::new();
        for (leaf, keys) in (0..).zip(keys.chunks(BRANCHES)) {
            tree.firsts.push(NONE);
            keys.iter().for_each(|&key| tree.attach(key as u32, leaf));
            level.push(keys.iter().flat_map(|&key| box_of(key as u32 as usize)).fold(EMPTY, union));
        }
        while level.len() > BRANCHES {
            let above = level
                .chunks(BRANCHES)
                .map(|boxes| boxes.iter().copied().fold(EMPTY, union))
                .collect();
            tree.levels.push(std::mem::replace(&mut level, above));
        }
        tree.levels.push(level);
        tree
    }

    fn attach(&mut self, triangle: u32, leaf: u32) {
        self.leaves[triangle as usize] = leaf;
        self.nexts[triangle as usize] =
            std::mem::replace(&mut self.firsts[leaf as usize], triangle);
    }

    /// Adds the next triangle beside another.
    pub(super) fn push(&mut self, beside: u32) {
        self.nexts.push(NONE);
        self.leaves.push(NONE);
        self.attach(self.nexts.len() as u32 - 1, self.leaves[beside as usize]);
    }

    pub(super) fn grow(&mut self, triangle: u32, to: Aabb) {
        let mut node = self.leaves[triangle as usize] as usize;
        for level in &mut self.levels {
            let grown = union(level[node], to);
            if std::mem::replace(&mut level[node], grown) == grown {
                break;
            }
            node /= BRANCHES;
        }
    }

    /// Whether a test holds for any triangle that may reach into a box.
    pub(super) fn any(&self, within: Aabb, mut test: impl FnMut(u32) -> bool) -> bool {
        self.any_below(self.levels.len() - 1, 0, within, &mut test)
    }

    fn any_below(
        &self,
        level: usize,
        first: usize,
        within: Aabb,
        test: &mut impl FnMut(u32) -> bool,
    ) -> bool {
        // Plain loops, since simplifying spends a quarter of its time here and the closures of
        // iterator adapters are not reliably inlined.
        for (node, own) in (first..).zip(self.levels[level][first..].iter().take(BRANCHES)) {
            if !overlap(*own, within) {
                continue;
            }
            if level > 0 {
                if self.any_below(level - 1, node * BRANCHES, within, test) {
                    return true;
                }
                continue;
            }
            let mut triangle = self.firsts[node];
            while triangle != NONE {
                if test(triangle) {
                    return true;
                }
                triangle = self.nexts[triangle as usize];
            }
        }
        false
    }
}
