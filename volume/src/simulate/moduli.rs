//! The engineering constants of a stiffness tensor.

use std::array::from_fn;
use std::f64::consts::PI;

use nalgebra::{Matrix6, Vector6};

/// A strain that is this much softer than the stiffest meets no resistance, but for rounding.
const FREE_STRAIN: f64 = 1e-7;
/// A stress of which more than this share would drive such a strain cannot be carried.
const UNCARRIED_SHARE: f64 = 1e-4;
/// Young's modulus is searched along this many directions, besides the axes and the diagonals.
const DIRECTIONS: usize = 20_000;

/// The constants that engineers quote. A modulus is 0 for a stress that nothing carries.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moduli {
    /// Young's modulus along x, y and z.
    pub youngs: [f64; 3],
    /// The shear modulus in the planes yz, xz and xy.
    pub shear: [f64; 3],
    /// `poissons[i][j]` is the contraction along j for a pull along i. It is `None` on the
    /// diagonal, and along an axis that carries nothing.
    pub poissons: [[Option<f64>; 3]; 3],
    /// The bulk modulus, as Hill's mean of the averages of Voigt and Reuss over all directions.
    pub bulk: f64,
    /// The shear modulus, averaged in the same way.
    pub mean_shear: f64,
    /// The universal anisotropy index of Ranganathan and Ostoja-Starzewski, which is 0 for an
    /// isotropic material. It is `None` if some strain is free.
    pub anisotropy: Option<f64>,
    /// Zener's ratio, from the means over the three axes. It is 1 for an isotropic material.
    pub zener_ratio: Option<f64>,
    compliance: Matrix6<f64>,
    /// The projection onto the strains that are free.
    free: Matrix6<f64>,
}

impl Moduli {
    /// From a 6 × 6 [tensor](super::Solution::tensor). It is `None` for one of another size.
    pub fn of(tensor: &[Vec<f64>]) -> Option<Self> {
        let is_valid = |row: &Vec<f64>| row.len() == 6 && row.iter().all(|it| it.is_finite());
        if tensor.len() != 6 || !tensor.iter().all(is_valid) {
            return None;
        }
        let stiffness = Matrix6::from_fn(|row, column| tensor[row][column]);
        let modes = stiffness.symmetric_eigen();
        let least = FREE_STRAIN * modes.eigenvalues.max();
        let with_values = |value: &dyn Fn(f64) -> f64| {
            let values = Matrix6::from_diagonal(&modes.eigenvalues.map(value));
            modes.eigenvectors * values * modes.eigenvectors.transpose()
        };
        let compliance = with_values(&|value| if value > least { value.recip() } else { 0.0 });
        let free = with_values(&|value| f64::from(value <= least));
        let modulus = |stress: Vector6<f64>| modulus(&compliance, &free, stress);
        let along: [f64; 6] = from_fn(|load| modulus(Vector6::ith(load, 1.0)));
        let poissons = from_fn(|i| {
            from_fn(|j| {
                let is_defined = i != j && along[i] > 0.0 && along[j] > 0.0;
                is_defined.then(|| -compliance[(i, j)] * along[i])
            })
        });

        let sums = |matrix: &Matrix6<f64>| {
            let pairs = [|i| (i, i), |i| (i, (i + 1) % 3), |i| (3 + i, 3 + i)];
            pairs.map(|pair: fn(usize) -> (usize, usize)| {
                (0..3).map(|i| matrix[pair(i)]).sum::<f64>()
            })
        };
        let ([normal, cross, shear], [s_normal, s_cross, s_shear]) =
            (sums(&stiffness), sums(&compliance));
        let is_rigid = free.trace() < 0.5;
        let voigt = [(normal + 2.0 * cross) / 9.0, (normal - cross + 3.0 * shear) / 15.0];
        let reuss = [
            modulus(Vector6::new(1.0, 1.0, 1.0, 0.0, 0.0, 0.0)),
            if is_rigid { 15.0 / (4.0 * (s_normal - s_cross) + 3.0 * s_shear) } else { 0.0 },
        ];
        Some(Self {
            youngs: from_fn(|axis| along[axis]),
            shear: from_fn(|plane| along[3 + plane]),
            poissons,
            bulk: (voigt[0] + reuss[0]) / 2.0,
            mean_shear: (voigt[1] + reuss[1]) / 2.0,
            anisotropy: is_rigid
                .then(|| (voigt[0] / reuss[0] + 5.0 * voigt[1] / reuss[1] - 6.0).max(0.0)),
            zener_ratio: (normal - cross > least).then(|| 2.0 * shear / (normal - cross)),
            compliance,
            free,
        })
    }

    /// Young's modulus along a direction, which may have any length but 0.
    pub fn youngs_along(&self, [x, y, z]: [f64; 3]) -> f64 {
        let stress = Vector6::new(x * x, y * y, z * z, y * z, x * z, x * y);
        modulus(&self.compliance, &self.free, stress / (x * x + y * y + z * z))
    }

    /// The least and the greatest Young's modulus along any direction.
    pub fn youngs_range(&self) -> [f64; 2] {
        let spiral = (0..DIRECTIONS).map(|index| {
            let z = (index as f64 + 0.5) / DIRECTIONS as f64;
            let (sine, cosine) = (index as f64 * PI * (3.0 - 5.0_f64.sqrt())).sin_cos();
            [cosine * (1.0 - z * z).sqrt(), sine * (1.0 - z * z).sqrt(), z]
        });
        let diagonals =
            (0..13).map(|index| [1, 3, 9].map(|digit| f64::from(index / digit % 3 - 1)));
        let moduli = spiral.chain(diagonals).map(|direction| self.youngs_along(direction));
        moduli.fold([f64::INFINITY, 0.0], |[least, most], it| [least.min(it), most.max(it)])
    }
}

fn modulus(compliance: &Matrix6<f64>, free: &Matrix6<f64>, stress: Vector6<f64>) -> f64 {
    match (free * stress).norm_squared() > UNCARRIED_SHARE * stress.norm_squared() {
        true => 0.0,
        false => stress.dot(&(compliance * stress)).recip(),
    }
}
