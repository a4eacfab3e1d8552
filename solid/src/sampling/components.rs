//! The connected components of a grid of bits, by union-find over runs along x.
//!
//! Counting them holds the runs of only two layers at a time, so it suits grids that are too large
//! for a byte a voxel.

use std::ops::Range;

use msgeo_volume::numeric::set_bits;

use super::Bits;

/// A component under this fraction of the largest is a small fragment, or crumb.
const CRUMB: f64 = 0.01;

/// A solid's connected components.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Connectivity {
    /// The number of separate pieces.
    pub pieces: u64,
    /// The share of the solid that is not in the largest piece.
    pub loose_share: f64,
}

/// A stretch of set bits along x, and the set that it belongs to.
struct Run {
    span: Range<u32>,
    set: u32,
}

#[derive(Default)]
struct Layer {
    runs: Vec<Run>,
    /// Where each row's runs end.
    ends: Vec<usize>,
}

impl Layer {
    fn row(&self, y: usize) -> &[Run] {
        let start = y.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.runs[start..self.ends[y]]
    }

    fn read(bits: &Bits, z: usize, sets: &mut Sets) -> Self {
        let mut layer = Self::default();
        for y in 0..bits.size[1] {
            let (mut start, mut carry) = (None, 0);
            for (index, word) in bits.row(y, z).iter().chain([&0]).enumerate() {
                for x in set_bits(word ^ (word << 1 | carry)).map(|bit| (index * 64 + bit) as u32) {
                    match start.take() {
                        None => start = Some(x),
                        Some(start) => {
                            let set = sets.add(u64::from(x - start));
                            layer.runs.push(Run { span: start..x, set });
                        }
                    }
                }
                carry = word >> 63;
            }
            layer.ends.push(layer.runs.len());
            if y > 0 {
                sets.join_overlapping(layer.row(y), layer.row(y - 1));
            }
        }
        layer
    }
}

/// A union-find forest. Only roots have a size.
#[derive(Default)]
struct Sets {
    parents: Vec<u32>,
    sizes: Vec<u64>,
}

impl Sets {
    fn add(&mut self, size: u64) -> u32 {
        let set = self.parents.len() as u32;
        self.parents.push(set);
        self.sizes.push(size);
        set
    }

    fn root(&mut self, set: u32) -> usize {
        let mut set = set as usize;
        while self.parents[set] as usize != set {
            self.parents[set] = self.parents[self.parents[set] as usize];
            set = self.parents[set] as usize;
        }
        set
    }

    fn join(&mut self, this: &Run, that: &Run) {
        let (this, that) = (self.root(this.set), self.root(that.set));
        let (older, newer) = (this.min(that), this.max(that));
        self.parents[newer] = older as u32;
        let size = std::mem::take(&mut self.sizes[newer]);
        self.sizes[older] += size;
    }

    fn join_layers(&mut self, these: &Layer, those: &Layer) {
        (0..those.ends.len()).for_each(|y| self.join_overlapping(these.row(y), those.row(y)));
    }

    fn join_overlapping<'a>(&mut self, mut these: &'a [Run], mut those: &'a [Run]) {
        while let ([this, ..], [that, ..]) = (these, those) {
            if this.span.start < that.span.end && that.span.start < this.span.end {
                self.join(this, that);
            }
            let passed = if this.span.end < that.span.end { &mut these } else { &mut those };
            *passed = &passed[1..];
        }
    }

    /// Moves the sets that reach `layer` to a new forest, and leaves those that are complete.
    fn take_open(&mut self, layer: &mut Layer) -> Self {
        let (mut open, mut renamed) = (Self::default(), vec![None; self.parents.len()]);
        for run in &mut layer.runs {
            let root = self.root(run.set);
            let size = std::mem::take(&mut self.sizes[root]);
            run.set = *renamed[root].get_or_insert_with(|| open.add(size));
        }
        open
    }
}

impl Connectivity {
    pub(crate) fn of(bits: &Bits) -> Self {
        let (mut pieces, mut largest, mut total) = (0, 0, 0);
        let mut tally = |complete: Sets| {
            for size in complete.sizes.into_iter().filter(|&size| size > 0) {
                (pieces, largest, total) = (pieces + 1, size.max(largest), total + size);
            }
        };
        let (mut sets, mut below) = (Sets::default(), Layer::default());
        for z in 0..bits.size[2] {
            let mut layer = Layer::read(bits, z, &mut sets);
            sets.join_layers(&layer, &below);
            let open = sets.take_open(&mut layer);
            tally(std::mem::replace(&mut sets, open));
            below = layer;
        }
        tally(sets);
        Self { pieces, loose_share: (total - largest) as f64 / total.max(1) as f64 }
    }
}

/// Small fragments: the connected components of a solid that are under a hundredth of the largest.
#[derive(Default)]
pub struct Crumbs {
    /// Stretches along x, each with its y and z.
    runs: Vec<(Range<u32>, [u32; 2])>,
    count: u64,
}

impl Crumbs {
    /// Along an axis that `wraps`, the last layer is the first again.
    pub(crate) fn of(bits: &Bits, wraps: [bool; 3]) -> Self {
        let (mut sets, [width, height, depth]) = (Sets::default(), bits.size);
        let layers = Vec::from_iter((0..depth).map(|z| Layer::read(bits, z, &mut sets)));
        for (z, layer) in layers.iter().enumerate() {
            if z > 0 || wraps[2] {
                sets.join_layers(layer, &layers[(z + depth - 1) % depth]);
            }
            if wraps[1] {
                sets.join_overlapping(layer.row(0), layer.row(height - 1));
            }
            for y in (0..height).filter(|_| wraps[0]) {
                if let [first, .., last] = layer.row(y)
                    && first.span.start == 0
                    && last.span.end as usize == width
                {
                    sets.join(first, last);
                }
            }
        }
        let least = (CRUMB * sets.sizes.iter().copied().max().unwrap_or(0) as f64).ceil() as u64;
        let mut crumbs = Self {
            count: sets.sizes.iter().filter(|size| (1..least).contains(size)).count() as u64,
            ..Self::default()
        };
        for (z, y) in (0..depth).flat_map(|z| (0..height).map(move |y| (z, y))) {
            for run in layers[z].row(y) {
                let root = sets.root(run.set);
                crumbs.runs.extend(
                    (sets.sizes[root] < least).then(|| (run.span.clone(), [y as u32, z as u32])),
                );
            }
        }
        crumbs
    }

    /// How many there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub(crate) fn clear(&self, bits: &mut Bits) {
        for at in self
            .runs
            .iter()
            .flat_map(|(span, [y, z])| span.clone().map(|x| [x, *y, *z].map(|it| it as usize)))
        {
            if (0..3).all(|axis| at[axis] < bits.size[axis]) && bits.get(at) {
                bits.flip(at);
            }
        }
    }
}
