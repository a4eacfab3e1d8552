//! The trilinear finite element that fills one voxel.
//!
//! Its corners are numbered by three bits, with x lowest. Strains and stresses are in the order xx,
//! yy, zz, yz, xz, xy, and shear strains are engineering ones.

use std::array::from_fn;

use crate::solver::Lanes;

/// The two axes of each strain and stress.
pub(super) const VOIGT: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [1, 2], [0, 2], [0, 1]];
/// The weight of a shape function at the nearer of two Gauss points.
const NEAR: f64 = 0.788_675_134_594_812_9;

/// The gradient of a corner's shape function at the Gauss point that is nearest to corner `point`.
fn shape_gradient(corner: usize, point: usize, spacing: [f64; 3]) -> [f64; 3] {
    let weight = |axis: usize| if (corner ^ point) >> axis & 1 == 0 { NEAR } else { 1.0 - NEAR };
    from_fn(|axis| {
        let sign = if corner >> axis & 1 == 1 { 1.0 } else { -1.0 };
        sign / spacing[axis] * weight((axis + 1) % 3) * weight((axis + 2) % 3)
    })
}

/// An element's integrals, per unit of its volume.
pub(super) struct Hexahedron {
    spacing: [f64; 3],
    /// For two corners, the mean of the outer product of their shape functions' gradients.
    products: [[[[f64; 3]; 3]; 8]; 8],
}

impl Hexahedron {
    pub(super) fn new(spacing: [f64; 3]) -> Self {
        let mean = |a: usize, b: usize, i: usize, j: usize| {
            let at =
                |point| shape_gradient(a, point, spacing)[i] * shape_gradient(b, point, spacing)[j];
            (0..8).map(at).sum::<f64>() / 8.0
        };
        let products = from_fn(|a| from_fn(|b| from_fn(|i| from_fn(|j| mean(a, b, i, j)))));
        Self { spacing, products }
    }

    /// The force on corner `a` from a displacement of corner `b`.
    pub(super) fn stiffness(&self, a: usize, b: usize, [lambda, mu]: [f64; 2]) -> [[f64; 3]; 3] {
        let product = &self.products[a][b];
        let trace = product[0][0] + product[1][1] + product[2][2];
        from_fn(|i| {
            from_fn(|j| lambda * product[i][j] + mu * (product[j][i] + f64::from(i == j) * trace))
        })
    }

    /// The force on a corner that balances an even stress.
    pub(super) fn force<V: Lanes>(&self, corner: usize, stress: [V; 6]) -> [V; 3] {
        let slope =
            |axis: usize| (if corner >> axis & 1 == 1 { 0.25 } else { -0.25 }) / self.spacing[axis];
        let mut force = [V::default(); 3];
        for ([i, j], stress) in VOIGT.into_iter().zip(stress) {
            force[i] = force[i] + stress * slope(j);
            if i != j {
                force[j] = force[j] + stress * slope(i);
            }
        }
        force
    }

    /// The strain at each Gauss point, from the corners' displacements, with an even strain added.
    #[inline(always)]
    pub(super) fn strains<V: Lanes>(&self, corners: &[[V; 3]; 8], even: &[V; 6]) -> [[V; 6]; 8] {
        let mut strains = [*even; 8];
        for axis in 0..3 {
            let [own, next, last] = [0, 1, 2].map(|turn| 1 << ((axis + turn) % 3));
            let edges = [0, next, last, next | last];
            for component in [0, 1, 2] {
                let mut slopes = [V::default(); 4];
                for (slope, edge) in slopes.iter_mut().zip(edges) {
                    let rise = corners[edge | own][component] - corners[edge][component];
                    *slope = rise * self.spacing[axis].recip();
                }
                for [a, b] in [[0, 1], [2, 3], [0, 2], [1, 3]] {
                    let change = (slopes[b] - slopes[a]) * (1.0 - NEAR);
                    (slopes[a], slopes[b]) = (slopes[a] + change, slopes[b] - change);
                }
                let entry = if axis == component { axis } else { 6 - axis - component };
                for (slope, edge) in slopes.into_iter().zip(edges) {
                    strains[edge][entry] = strains[edge][entry] + slope;
                    strains[edge | own][entry] = strains[edge | own][entry] + slope;
                }
            }
        }
        strains
    }
}

/// Hooke's law, with Lamé's λ and µ.
#[inline(always)]
pub(super) fn stress<V: Lanes>(mut strain: [V; 6], [lambda, mu]: [f64; 2]) -> [V; 6] {
    let swelling = (strain[0] + strain[1] + strain[2]) * lambda;
    for axis in 0..3 {
        strain[axis] = strain[axis] * (2.0 * mu) + swelling;
        strain[3 + axis] = strain[3 + axis] * mu;
    }
    strain
}

pub(super) fn von_mises([xx, yy, zz, yz, xz, xy]: [f64; 6]) -> f64 {
    let normal = (xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2);
    (normal / 2.0 + 3.0 * (yz * yz + xz * xz + xy * xy)).sqrt()
}
