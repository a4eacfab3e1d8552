//! Which parts of a list's box hold any particle, as a summed-area table over a coarse grid.

use super::bins::{Grid, Piece};
use glam::{DVec3, IVec3};
use msgeo_graph::{Sym, SymMask, Table};
use sdf_core::{Real, V3};

const SIDE: usize = 64;
const ROW: usize = SIDE + 1;

pub(super) struct Occupancy {
    /// Coarse cells per cell of the list's grid.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_is_empty_exactly_if_it_shares_no_coarse_cell_with_a_ball() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = || DVec3::from([(); 3].map(|()| 64.0 * random.f64()));
        // With as many cells as the coarse grid, the two coincide.
        let grid = Grid { repeats: false, ..Grid::of_tile(64.0, 1.0, false) };
        let balls = Vec::from_iter((0..40).map(|member| Piece::ball(member, point(), 3.0)));
        let (occupancy, mut empty) = (Occupancy::new(grid, &balls), 0);
        msgeo_graph::record(|| {
            for low in (0..200).map(|_| point()) {
                let high = low + 9.0;
                let is_apart = |ball: &Piece| {
                    let [first, last] = [-3.0, 3.0].map(|by| (ball.centre + by).floor());
                    (first.cmpgt(high.floor()) | last.cmplt(low.floor())).any()
                };
                let found = occupancy.is_empty([low, high].map(|it| V3::constant(it.into()))).now();
                assert_eq!(found, balls.iter().all(is_apart), "from {low}");
                empty += usize::from(found);
            }
        });
        assert!((20..180).contains(&empty), "{empty}");
    }
}
