//! Recording reads of a [`Table`].

use crate::nodes::with_graph;
use crate::{Sym, SymInt, Table};
use sdf_core::{Integer, Real};

impl Table {
    /// Reads one entry. The index is clamped, so no device reads out of bounds.
    pub fn read(&self, index: SymInt) -> Sym {
        self.read_run(index, 1)[0]
    }

    /// Reads `count` consecutive entries. `start` is clamped so that they all lie within the table.
    /// It panics if the table has fewer.
    pub fn read_run(&self, start: SymInt, count: usize) -> Vec<Sym> {
        let last = self.values().len().checked_sub(count).expect("the table holds the run");
        let start = at_most(start, last);
        let index = |step: i32| if step == 0 { start } else { start + SymInt::constant(step) };
        (0..count as i32)
            .map(index)
            .map(|at| Sym(with_graph(|graph| graph.load(self, at.0))))
            .collect()
    }

    /// Reads the four entries from `4 * index`, which a GPU fetches as one `vec4`. The index is
    /// clamped. It panics if the table has fewer than four.
    pub fn read_quad(&self, index: SymInt) -> [Sym; 4] {
        let last = (self.values().len() / 4).checked_sub(1).expect("the table holds a quad");
        let index = at_most(index, last);
        [0, 1, 2, 3].map(|column| {
            Sym(with_graph(|graph| graph.load(&self.viewed_as(Some(column)), index.0)))
        })
    }

    /// Interpolates linearly between the entries, which stand at 0, 1, 2 and so on. It is constant
    /// beyond the ends.
    pub fn interpolate(&self, position: Sym) -> Sym {
        let position = position.clamp(0.0, (self.values().len() - 1) as f64);
        let (below, share) = (position.floor().to_int(), position.fract());
        self.read(below).mix(self.read(below + SymInt::constant(1)), share)
    }
}

fn at_most(index: SymInt, last: usize) -> SymInt {
    index.greater(SymInt::constant(0)).lesser(SymInt::constant(last as i32))
}
