//! Disjoint sets of numbered items.

/// A union-find forest. The root of a set is its lowest item.
#[derive(Default)]
pub(crate) struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    /// Puts each of the first `count` items in a set of its own.
    pub(crate) fn new(count: usize) -> Self {
        Self { parents: (0..count as u32).collect() }
    }

    pub(crate) fn add(&mut self) -> u32 {
        let item = self.parents.len() as u32;
        *self.parents.push_mut(item)
    }

    #[inline]
    pub(crate) fn root(&mut self, mut item: u32) -> u32 {
        while self.parents[item as usize] != item {
            self.parents[item as usize] = self.parents[self.parents[item as usize] as usize];
            item = self.parents[item as usize];
        }
        item
    }

    /// Joins two roots, and gives the one that remains.
    #[inline]
    pub(crate) fn join(&mut self, a: u32, b: u32) -> u32 {
        self.parents[a.max(b) as usize] = a.min(b);
        a.min(b)
    }
}
