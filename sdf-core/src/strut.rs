//! Lattices of round struts with the symmetry of a cube.

use crate::{Real, V3};

/// A unit cell of struts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lattice {
    /// The cell's edges.
    Cubic,
    /// Its body diagonals.
    Bcc,
    /// Its face diagonals.
    Fcc,
    /// Face diagonals and the octahedron between the faces' centres.
    Octet,
    /// The edges of a truncated octahedron.
    Kelvin,
}

type Segment = [[f64; 3]; 2];

impl Lattice {
    /// Every lattice, with its name in a scene.
    pub const NAMED: &[(&str, Self)] = &[
        ("cubic", Self::Cubic),
        ("bcc", Self::Bcc),
        ("fcc", Self::Fcc),
        ("octet", Self::Octet),
        ("kelvin", Self::Kelvin),
    ];

    /// The struts within the cube's fundamental domain 1/2 ≥ x ≥ y ≥ z ≥ 0, measured from the
    /// cell's centre.
    fn wedge(self) -> &'static [Segment] {
        const FACE_DIAGONAL: Segment = [[0.5, 0.0, 0.0], [0.5; 3]];
        match self {
            Self::Cubic => &[[[0.5, 0.5, 0.0], [0.5; 3]]],
            Self::Bcc => &[[[0.0; 3], [0.5; 3]]],
            Self::Fcc => &[FACE_DIAGONAL],
            Self::Octet => &[FACE_DIAGONAL, [[0.5, 0.0, 0.0], [0.25, 0.25, 0.0]]],
            Self::Kelvin => {
                &[[[0.5, 0.25, 0.0], [0.5, 0.125, 0.125]], [[0.5, 0.25, 0.0], [0.375, 0.375, 0.0]]]
            }
        }
    }

    /// The exact distance to the nearest strut's axis, in cells.
    pub fn distance<S: Real>(self, point: V3<S>) -> S {
        // Mirroring into the wedge keeps distances, and leaves one or two struts to test.
        let p = point.map(|c| (c.fract() - 0.5).abs());
        let middle = p.x.min(p.y).max(p.x.max(p.y).min(p.z));
        let p = V3::new(p.largest(), middle, p.smallest());
        let squared = self.wedge().iter().map(|&[from, to]| {
            let (along, from) = (V3::constant(to) - V3::constant(from), p - V3::constant(from));
            let gap = from - along * (from.dot(along) / along.dot(along)).clamp(0.0, 1.0);
            gap.dot(gap)
        });
        squared.fold(S::from(1.0), S::min).sqrt()
    }
}
