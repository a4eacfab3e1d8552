//! The axis-aligned box within which a field and its bounds must be valid.

use msgeo_graph::Sym;
use sdf_core::bound::Bound;
use sdf_core::{M3, Real, V3};

/// An axis-aligned box whose corners are nodes of the graph.
#[derive(Clone, Copy)]
pub struct Region {
    pub(crate) low: V3<Sym>,
    pub(crate) high: V3<Sym>,
    /// Whether the field's surfaces go on beyond the box, which then only holds the points asked about.
    pub(crate) open: bool,
}

impl Region {
    /// About the origin.
    pub fn centred(half_size: V3<Sym>) -> Self {
        Self { low: -half_size, high: half_size, open: false }
    }

    pub(crate) fn between([low, high]: [[f64; 3]; 2]) -> Self {
        Self { low: V3::constant(low), high: V3::constant(high), open: false }
    }

    /// The lowest and the highest corner, at the parameters' present values.
    pub fn now(self) -> [[f64; 3]; 2] {
        [self.low, self.high].map(|corner| corner.map(Sym::now).to_array())
    }

    pub(crate) fn space(self) -> V3<Bound<Sym>> {
        Bound::coordinates(self.low, self.high)
    }

    /// Its middle.
    pub fn centre(self) -> V3<Sym> {
        (self.low + self.high) * Sym::from(0.5)
    }

    /// Half of each side.
    pub fn half_size(self) -> V3<Sym> {
        (self.high - self.low) * Sym::from(0.5)
    }

    /// The longest side.
    pub fn size(self) -> Sym {
        (self.high - self.low).largest()
    }

    /// The largest magnitude of a coordinate.
    pub(crate) fn extent(self) -> Sym {
        self.high.largest().max(-self.low.smallest())
    }

    pub(crate) fn grown(self, margin: Sym) -> Self {
        Self { low: self.low.plus(-margin), high: self.high.plus(margin), ..self }
    }

    /// Moved by a vector.
    pub fn shifted(self, by: V3<Sym>) -> Self {
        Self { low: self.low + by, high: self.high + by, ..self }
    }

    /// The box around this one's image.
    pub(crate) fn mapped(self, matrix: M3<Sym>) -> Self {
        let half_size = matrix.0.map(|row| row.map(Sym::abs).dot(self.half_size()));
        Self { open: self.open, ..Self::centred(half_size).shifted(matrix.apply(self.centre())) }
    }

    /// Folds over a grid of smaller boxes, `count` along each side.
    pub(crate) fn fold_pieces<const N: usize>(
        self,
        count: u32,
        state: [Sym; N],
        mut visit: impl FnMut(Self, [Sym; N]) -> [Sym; N],
    ) -> [Sym; N] {
        let step = (self.high - self.low) * Sym::from(1.0 / f64::from(count));
        Sym::fold(count, state, |z, state| {
            Sym::fold(count, state, |y, state| {
                Sym::fold(count, state, |x, state| {
                    let low = self.low + step * V3::new(x, y, z);
                    visit(Self { low, high: low + step, ..self }, state)
                })
            })
        })
    }
}
