//! Which parts of a list's box hold any particle, as a summed-area table over a coarse grid.

use super::bins::{Grid, Piece};
use glam::{DVec3, IVec3};
use msgeo_graph::{Sym, SymMask, Table};
use sdf_core::{Real, V3};

const SIDE: usize = 64;
const ROW: usize = SIDE + 1;

pub(super) struct Occupancy {
    /// Coarse cells in one of the list's.
    scale: DVec3,
    /// For each corner of the coarse grid, how many occupied cells lie below it along all three axes.
    sums: Table,
}

fn index(corner: IVec3) -> usize {
    corner.x as usize + ROW * (corner.y as usize + ROW * corner.z as usize)
}

/// The eight corners of a box, each with its sign in a sum by inclusion and exclusion.
fn corners<T: Copy>([low, high]: [[T; 3]; 2]) -> impl Iterator<Item = ([T; 3], i32)> {
    (0..8_u32).map(move |bits| {
        let corner =
            [0, 1, 2].map(|axis| if bits >> axis & 1 == 1 { high[axis] } else { low[axis] });
        (corner, if bits.count_ones() % 2 == 1 { 1 } else { -1 })
    })
}

fn accumulate(counts: &mut [i32]) {
    for stride in [1, ROW, ROW * ROW] {
        for at in (0..counts.len()).filter(|at| at / stride % ROW > 0) {
            counts[at] += counts[at - stride];
        }
    }
}

impl Occupancy {
    pub(super) fn new(grid: Grid, balls: &[Piece]) -> Self {
        let scale = SIDE as f64 / grid.counts.as_dvec3();
        let mut cover = vec![0; ROW.pow(3)];
        for ball in balls {
            let [first, last] = [-ball.radius, ball.radius].map(|by| {
                ((ball.centre + by) / grid.cell * scale)
                    .as_ivec3()
                    .clamp(IVec3::ZERO, IVec3::splat(SIDE as i32 - 1))
            });
            for (corner, sign) in corners([first.to_array(), (last + 1).to_array()]) {
                cover[index(corner.into())] -= sign;
            }
        }
        accumulate(&mut cover);
        // Each cell is counted at its highest corner. The last row along each axis holds no cell.
        let mut sums = vec![0; index(IVec3::ONE)];
        sums.extend(cover.iter().map(|count| i32::from(*count > 0)));
        sums.truncate(cover.len());
        accumulate(&mut sums);
        let sums = Vec::from_iter(sums.into_iter().map(|sum| sum as f32));
        Self { scale, sums: Table::new(sums).expect("the grid is small") }
    }

    /// Holds only if no particle reaches into a box, which is given in the list's cells.
    pub(super) fn is_empty(&self, [low, high]: [V3<Sym>; 2]) -> SymMask {
        let coarse = |corner: V3<Sym>, more: f64| {
            let scaled = corner * V3::constant(self.scale.into());
            scaled.map(|at| (at.floor() + more).clamp(0.0, SIDE as f64)).to_array()
        };
        let strides = V3::constant([1, ROW, ROW * ROW].map(|stride| stride as f64));
        let terms = corners([coarse(low, 0.0), coarse(high, 1.0)]).map(|(corner, sign)| {
            self.sums.read(V3::from(corner).dot(strides).to_int()) * f64::from(sign)
        });
        terms.fold(Sym::from(0.0), |sum, term| sum + term).lt(0.5)
    }
}
