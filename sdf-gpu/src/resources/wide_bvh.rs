//! The BVH that shaders traverse: eight children a node, with boxes quantised to bytes (after Ylitie,
//! Karras and Laine, 2017). It is built by the surface area heuristic (SAH).

use crate::interface::records::MeshNode;
use glam::DVec3;
use rayon::prelude::*;
use std::array::from_fn;

const CHILDREN: usize = 8;
const BINS: usize = 16;
/// Deeper than this, sets are split at the median whatever that costs, which bounds a shader's stack.
const MAX_SAH_DEPTH: usize = 12;
/// Larger sets are built on several threads.
const LARGE: usize = 4096;
/// Set in a child that is a triangle, and not a node.
pub(super) const LEAF: u32 = 1 << 31;

type Corners = [DVec3; 2];

/// Something to sort into the tree: a triangle, or another tree's root.
#[derive(Clone, Copy)]
pub(super) struct Primitive {
    pub(super) corners: Corners,
    pub(super) child: u32,
}

struct Node {
    corners: Corners,
    /// The children, in octant order: the lower `s ^ octant` is, the earlier a ray meets slot `s`.
    slots: [Option<Primitive>; CHILDREN],
}

/// A tree, with its root as its last node.
pub(super) struct WideBvh {
    pub(super) nodes: Vec<MeshNode>,
    /// The most nodes on the way to an item.
    pub(super) depth: usize,
    pub(super) corners: Corners,
}

const EMPTY_BOX: Corners = [DVec3::INFINITY, DVec3::NEG_INFINITY];

fn union(a: Corners, b: Corners) -> Corners {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn bounding_box(items: &[Primitive]) -> Corners {
    items.iter().fold(EMPTY_BOX, |all, item| union(all, item.corners))
}

fn half_area([low, high]: Corners) -> f64 {
    let size = (high - low).max(DVec3::ZERO);
    size.x * size.y + size.y * size.z + size.z * size.x
}

fn centre(item: &Primitive) -> DVec3 {
    item.corners[0].midpoint(item.corners[1])
}

/// Partitions two or more items into two sets, and gives the size of the first.
fn split(items: &mut [Primitive], by_cost: bool) -> usize {
    let [low, high] = items.iter().fold(EMPTY_BOX, |all, item| union(all, [centre(item); 2]));
    let axis = (high - low).max_position();
    let scale = BINS as f64 / (high - low)[axis];
    let mut bins = [(EMPTY_BOX, 0); BINS];
    for item in items.iter() {
        let bin = &mut bins[(((centre(item) - low)[axis] * scale) as usize).min(BINS - 1)];
        *bin = (union(bin.0, item.corners), bin.1 + 1);
    }
    let join = |a: (Corners, usize), b: &(Corners, usize)| (union(a.0, b.0), a.1 + b.1);
    let mut after = bins;
    (0..BINS - 1).rev().for_each(|at| after[at] = join(after[at + 1], &bins[at]));
    let cost = |(corners, count): (Corners, usize)| half_area(corners) * count as f64;
    let choices = (1..BINS).scan((EMPTY_BOX, 0), |before, at| {
        *before = join(*before, &bins[at - 1]);
        Some((before.1, cost(*before) + cost(after[at])))
    });
    let cheapest = choices
        .filter(|(count, _)| by_cost && (1..items.len()).contains(count))
        .min_by(|a, b| a.1.total_cmp(&b.1));
    let count = cheapest.map_or(items.len() / 2, |choice| choice.0);
    items.select_nth_unstable_by(count, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    count
}

/// Splits the set with the largest box until there are eight. A set that fits in one node is
/// split only if each of its items can then have a slot, which keeps the nodes near the leaves full.
fn children(items: &mut [Primitive], level: usize) -> Vec<&mut [Primitive]> {
    let mut sets = vec![(0.0_f64, items)];
    while sets.len() < CHILDREN {
        let room = CHILDREN - sets.len();
        let is_worth =
            |set: &[Primitive]| set.len() > CHILDREN || (2..=room + 1).contains(&set.len());
        let open = sets.iter().enumerate().filter(|(_, set)| is_worth(set.1));
        let Some((at, _)) = open.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) else { break };
        let set = sets.swap_remove(at).1;
        if set.len() <= CHILDREN {
            sets.extend(set.chunks_mut(1).map(|one| (0.0, one)));
            continue;
        }
        let count = split(set, level < MAX_SAH_DEPTH);
        let halves: [_; 2] = set.split_at_mut(count).into();
        let weight = |set: &[Primitive]| match level < MAX_SAH_DEPTH {
            true => half_area(bounding_box(set)),
            false => set.len() as f64,
        };
        sets.extend(halves.map(|half| (weight(half), half)));
    }
    sets.into_iter().map(|set| set.1).collect()
}

/// A subtree before it is laid out.
enum Branch {
    Primitive(Primitive),
    Node(Vec<Branch>),
}

impl Branch {
    fn of_node(items: &mut [Primitive], level: usize) -> Self {
        let is_large = items.len() > LARGE;
        let branch = |set: &mut [Primitive]| match set {
            [one] => Self::Primitive(*one),
            _ => Self::of_node(set, level + 1),
        };
        let sets = children(items, level);
        Self::Node(match is_large {
            true => sets.into_par_iter().map(branch).collect(),
            false => sets.into_iter().map(branch).collect(),
        })
    }

    /// Adds its nodes, which are counted from `first`. Gives it as an item, and its depth.
    fn lay_out(self, first: usize, nodes: &mut Vec<MeshNode>) -> (Primitive, usize) {
        let branches = match self {
            Self::Primitive(item) => return (item, 0),
            Self::Node(branches) => branches,
        };
        let (items, depths): (Vec<_>, Vec<_>) =
            branches.into_iter().map(|branch| branch.lay_out(first, nodes)).unzip();
        let node = Node::of(items);
        nodes.push(node.packed());
        let child = (first + nodes.len() - 1) as u32;
        (Primitive { corners: node.corners, child }, 1 + depths.into_iter().max().unwrap_or(0))
    }
}

impl Node {
    /// Assigns slots greedily. Each item gets the free slot towards whose corner it lies the most.
    fn of(mut items: Vec<Primitive>) -> Self {
        let mut node = Self { corners: bounding_box(&items), slots: [None; CHILDREN] };
        let middle = node.corners[0].midpoint(node.corners[1]);
        let towards = |slot: usize| DVec3::from(from_fn(|axis| (slot >> axis & 1) as f64 - 0.5));
        while !items.is_empty() {
            let free = (0..CHILDREN).filter(|slot| node.slots[*slot].is_none());
            let pairs = free.flat_map(|slot| (0..items.len()).map(move |at| (slot, at)));
            let fit =
                |&(slot, at): &(usize, usize)| (centre(&items[at]) - middle).dot(towards(slot));
            let (slot, at) = pairs.max_by(|a, b| fit(a).total_cmp(&fit(b))).expect("there is room");
            node.slots[slot] = Some(items.swap_remove(at));
        }
        node
    }

    fn packed(&self) -> MeshNode {
        let low = self.corners[0].to_array().map(|at| (at as f32).next_down());
        // A step is the top ten bits of a positive float, rounded up.
        let steps: [u32; 3] = from_fn(|axis| {
            let exact = (self.corners[1][axis] - f64::from(low[axis])) / 255.0;
            ((exact as f32).max(1e-30).to_bits() >> 21) + 1
        });
        let bytes = |axis: usize| {
            let step = f64::from(f32::from_bits(steps[axis] << 21));
            let scaled = |item: Primitive, end: usize| {
                (item.corners[end][axis] - f64::from(low[axis])) / step
            };
            // An empty slot's box is inside out.
            let lows = self.slots.map(|slot| slot.map_or(255, |it| scaled(it, 0).floor() as u8));
            let highs = self.slots.map(|slot| slot.map_or(0, |it| scaled(it, 1).ceil() as u8));
            let [lows, highs] = [lows, highs].map(u64::from_le_bytes);
            [lows as u32, (lows >> 32) as u32, highs as u32, (highs >> 32) as u32]
        };
        // From far away, rounding can let a ray into an empty slot. So each repeats a real child,
        // which is harmless to visit twice.
        let spare = self.slots.iter().flatten().map(|item| item.child).max().unwrap_or(LEAF);
        let children = self.slots.map(|slot| slot.map_or(spare, |item| item.child));
        MeshNode {
            low: low.map(f64::from).into(),
            steps: steps[0] | steps[1] << 10 | steps[2] << 20,
            x: bytes(0),
            y: bytes(1),
            z: bytes(2),
            children: from_fn(|at| children[at]),
            more_children: from_fn(|at| children[4 + at]),
        }
    }
}

impl WideBvh {
    /// Over at least one item. Its nodes are counted from `first`.
    pub(super) fn new(items: &mut [Primitive], first: usize) -> Self {
        let mut nodes = Vec::new();
        let (root, depth) = Branch::of_node(items, 0).lay_out(first, &mut nodes);
        Self { nodes, depth, corners: root.corners }
    }
}
