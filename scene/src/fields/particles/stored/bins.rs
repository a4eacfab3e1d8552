//! A uniform grid of spheres and capsules. Each cell lists the pieces that come near it.

use glam::{DVec3, IVec3};
use msgeo_graph::Table;
use std::ops::Not;

/// A sphere, or a capsule if it has a length.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) centre: DVec3,
    pub(super) radius: f64,
    /// Of unit length.
    pub(super) axis: DVec3,
    pub(super) half_length: f64,
    /// The particle or fibre that it is part of.
    pub(super) member: usize,
}

impl Piece {
    pub(super) fn ball(member: usize, centre: DVec3, radius: f64) -> Self {
        Self { centre, radius, axis: DVec3::Y, half_length: 0.0, member }
    }

    /// The vector from its centre line to a point.
    pub(super) fn offset(&self, point: DVec3) -> DVec3 {
        let offset = point - self.centre;
        offset - self.axis * offset.dot(self.axis).clamp(-self.half_length, self.half_length)
    }

    /// Its centre and radius, and then its axis and half its length.
    fn quads(&self, cell: f64) -> [[f32; 4]; 2] {
        [(self.centre / cell).extend(self.radius / cell), self.axis.extend(self.half_length / cell)]
            .map(|quad| quad.as_vec4().to_array())
    }
}

/// A cell's list is stored in groups of this many pieces, which with a link make one quad.
pub(super) const GROUP: usize = 3;
/// A piece that comes this near to a cell, in cells, counts as touching it.
const TOUCHING: f64 = 0.01;

/// A grid of cubic cells, with its corner at the origin.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub(super) cell: f64,
    pub(super) counts: IVec3,
    /// The number of lists along each axis; cells this many apart share one. With fewer lists than
    /// `counts`, the grid is a spatial hash, for pieces that fill little of their box.
    pub(super) lists: IVec3,
    pub(super) repeats: bool,
    /// Whether the grid is 2D, and ignores y. There is then one layer of cells, with the centres in
    /// its middle.
    pub(super) is_flat: bool,
}

impl Grid {
    /// A periodic grid across a tile, with cells of about this size.
    pub(super) fn of_tile(side: f64, cell: f64, is_flat: bool) -> Self {
        let count = (side / cell).round().max(1.0) as i32;
        let counts = IVec3::new(count, if is_flat { 1 } else { count }, count);
        Self { cell: side / f64::from(count), counts, lists: counts, repeats: true, is_flat }
    }

    /// A flat grid as one in three dimensions, at least this high.
    pub(super) fn with_height(self, height: f64) -> Self {
        let counts = self.counts.with_y((height / self.cell).ceil() as i32);
        Self { counts, lists: counts, is_flat: false, ..self }
    }

    pub(super) fn side(&self) -> f64 {
        self.cell * f64::from(self.counts.x)
    }

    pub(super) fn number(&self, cell: IVec3) -> usize {
        let [x, y, z] = cell.rem_euclid(self.lists).to_array();
        (x + self.lists.x * (y + self.lists.y * z)) as usize
    }

    /// Visits each cell that a piece comes within a margin of, and a few more.
    fn visit(&self, piece: &Piece, margin: f64, mut visit: impl FnMut(usize)) {
        let reach = piece.radius + margin;
        let half = piece.axis.abs() * piece.half_length + reach;
        let [mut first, mut last] = [piece.centre - half, piece.centre + half]
            .map(|at| (at / self.cell).floor().as_ivec3());
        if !self.repeats {
            (first, last) = (first.max(IVec3::ZERO), last.min(self.counts - 1));
        } else if self.is_flat {
            (first.y, last.y) = (0, 0);
        }
        for z in first.z..=last.z {
            for y in first.y..=last.y {
                for cell in (first.x..=last.x).map(|x| IVec3::new(x, y, z)) {
                    let mut offset = piece.offset((cell.as_dvec3() + 0.5) * self.cell);
                    offset.y *= f64::from(!self.is_flat);
                    // A separating axis test, along the offset from the piece to the cell's centre.
                    let gap =
                        offset.length_squared() - 0.5 * self.cell * offset.abs().element_sum();
                    if gap <= 0.0 || gap * gap < reach * reach * offset.length_squared() {
                        visit(self.number(cell));
                    }
                }
            }
        }
    }

    /// Lists the pieces within `margin` of each cell, by a counting sort. `None` if there would be
    /// more entries than `most`.
    pub(super) fn sort(&self, pieces: &[Piece], margin: f64, most: usize) -> Option<CellLists> {
        let (mut starts, mut pairs) =
            (vec![0; self.lists.element_product() as usize + 1], Vec::new());
        for (index, piece) in (0..).zip(pieces) {
            // A piece that spans a whole hash would be in every list many times.
            let across = 2.0 * (piece.radius + margin) / self.cell + 2.0;
            let is_hashed = self.lists.cmplt(self.counts);
            (is_hashed & self.lists.as_dvec3().cmplt(DVec3::splat(across)))
                .any()
                .not()
                .then_some(())?;
            self.visit(piece, margin, |cell| {
                starts[cell] += 1;
                pairs.push([cell as u32, index]);
            });
            (pairs.len() <= most).then_some(())?;
        }
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut entries = vec![0; pairs.len()];
        for [cell, index] in pairs.into_iter().rev() {
            starts[cell as usize] -= 1;
            entries[starts[cell as usize] as usize] = index;
        }
        Some(CellLists { starts, entries })
    }
}

/// For each cell, the rising indices of its pieces.
pub(super) struct CellLists {
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl CellLists {
    pub(super) fn of(&self, cell: usize) -> &[u32] {
        &self.entries[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.starts.len() - 1).map(|cell| self.of(cell))
    }

    /// The mean length of a list, weighted by its length: what a ray near a piece can expect to
    /// test.
    pub(super) fn crowding(&self) -> f64 {
        let squares: usize = self.iter().map(|list| list.len() * list.len()).sum();
        squares as f64 / self.entries.len().max(1) as f64
    }

    /// Packs the lists as [`Bins::groups`] describes. `touching` holds the part of each list that
    /// comes first.
    fn grouped(&self, touching: &Self) -> Vec<[f32; 4]> {
        let (mut groups, mut order) =
            (vec![[-1.0, -1.0, -1.0, 0.0]; self.starts.len() - 1], Vec::new());
        for (cell, (near, touching)) in self.iter().zip(touching.iter()).enumerate() {
            order.clear();
            order.extend(touching);
            order.extend(near.iter().filter(|piece| touching.binary_search(piece).is_err()));
            let mut at = cell;
            for (number, group) in order.chunks(GROUP).enumerate() {
                if number > 0 {
                    let sign = if number * GROUP < touching.len() { 1.0 } else { -1.0 };
                    (groups[at][GROUP], at) = (sign * groups.len() as f32, groups.len());
                    groups.push([-1.0, -1.0, -1.0, 0.0]);
                }
                groups[at]
                    .iter_mut()
                    .zip(group)
                    .for_each(|(slot, piece): (_, &u32)| *slot = *piece as f32);
            }
        }
        groups
    }
}

/// The tables that a program reads. Their lengths are in cells.
pub(super) struct Bins {
    pub(super) grid: Grid,
    /// A piece that is not in a cell's list is at least this far from the cell.
    pub(super) margin: f64,
    /// The lists, as linked groups. Each quad holds three pieces (-1 for none) and the index of the
    /// next group (0 for none). List `n` starts at quad `n`. A link is negated if the rest of the
    /// list is near the cell but does not touch it.
    pub(super) groups: Table,
    /// A quad for each sphere, or two for each capsule.
    pub(super) pieces: Table,
    pub(super) fibres: Option<FibreTables>,
    pub(super) count: usize,
    /// No member reaches further from its centre.
    pub(super) reach: f64,
    /// The 10th percentile of the radii.
    pub(super) fine: f64,
}

/// The tables that join capsules into fibres.
pub(super) struct FibreTables {
    /// Each capsule's fibre.
    pub(super) owners: Table,
    /// Each fibre's chord, from end to end, as a capsule.
    pub(super) chords: Table,
    /// How far each fibre's surface reaches from its chord.
    pub(super) deviations: Table,
}

impl Bins {
    /// Tables hold whole numbers exactly up to 2²⁴, and must leave room for each other.
    pub(super) const MOST_ENTRIES: usize = 12_000_000;
    const MOST_WORDS: usize = Table::MAX_LEN - (1 << 20);
    /// A ray tests all of a cell's pieces in one step.
    const MOST_IN_A_CELL: usize = 2048;

    /// For fibres, `chords` holds each one's chord and how far it reaches from that. `None` if the
    /// pieces are too crowded.
    pub(super) fn new(
        grid: Grid,
        pieces: &[Piece],
        chords: &[(Piece, f64)],
        margin: f64,
    ) -> Option<Self> {
        let lists = grid.sort(pieces, margin, Self::MOST_ENTRIES)?;
        lists.iter().all(|list| list.len() <= Self::MOST_IN_A_CELL).then_some(())?;
        let touching = grid.sort(pieces, (TOUCHING * grid.cell).min(margin), Self::MOST_ENTRIES)?;
        let groups = lists.grouped(&touching).into_flattened();
        let quads = |piece: &Piece| piece.quads(grid.cell).into_iter().flatten();
        let width = if chords.is_empty() { 4 } else { 8 };
        // Spheres can be sorted again into coarser cells, which fibres cannot.
        (!chords.is_empty() || groups.len() + pieces.len() * width <= Self::MOST_WORDS)
            .then_some(())?;
        let fibres = || {
            Some(FibreTables {
                owners: Table::new(Vec::from_iter(pieces.iter().map(|piece| piece.member as f32)))?,
                chords: Table::new(Vec::from_iter(chords.iter().flat_map(|it| quads(&it.0))))?,
                deviations: Table::new(Vec::from_iter(
                    chords.iter().map(|it| (it.1 / grid.cell) as f32),
                ))?,
            })
        };
        let reaches = chords.iter().map(|(chord, deviation)| chord.half_length + deviation);
        let mut radii = Vec::from_iter(pieces.iter().map(|piece| piece.radius));
        Some(Self {
            grid,
            margin: margin / grid.cell,
            groups: Table::new(groups)?,
            pieces: Table::new(Vec::from_iter(pieces.iter().flat_map(|it| quads(it).take(width))))?,
            fibres: fibres(),
            count: if chords.is_empty() { pieces.len() } else { chords.len() },
            reach: reaches.chain(radii.iter().copied()).fold(0.0, f64::max) / grid.cell,
            fine: *radii.select_nth_unstable_by(pieces.len() / 10, f64::total_cmp).1 / grid.cell,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: f64 = 10.0;
    const MARGIN: f64 = 0.4;

    fn random_point(random: &mut fastrand::Rng) -> DVec3 {
        DVec3::from([(); 3].map(|()| SIDE * random.f64()))
    }

    fn capsules(random: &mut fastrand::Rng) -> Vec<Piece> {
        let capsule = |member: usize| Piece {
            centre: random_point(random),
            radius: 0.2 + 0.6 * random.f64(),
            axis: (random_point(random) - SIDE / 2.0).normalize(),
            half_length: (member % 3) as f64 * 0.6,
            member,
        };
        (0..150).map(capsule).collect()
    }

    #[test]
    fn a_cell_lists_every_piece_within_the_margin_and_few_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let (pieces, tile) = (capsules(&mut random), Grid::of_tile(SIDE, 1.0, false));
        let open = Grid { repeats: false, ..tile };
        for grid in [tile, open, Grid { lists: IVec3::splat(7), ..open }] {
            let lists = grid.sort(&pieces, MARGIN, usize::MAX).unwrap();
            assert!(lists.crowding() < 15.0, "{grid:?}: {}", lists.crowding());
            for point in (0..500).map(|_| random_point(&mut random)) {
                let list = lists.of(grid.number((point / grid.cell).as_ivec3()));
                for (index, piece) in (0..).zip(&pieces) {
                    let image = ((piece.centre - point) / SIDE).round() * f64::from(grid.repeats);
                    let gap = piece.offset(point + image * SIDE).length() - piece.radius;
                    assert!(gap > MARGIN || list.contains(&index), "{grid:?} at {point}");
                }
            }
        }
        assert!(tile.sort(&pieces, MARGIN, 100).is_none());
    }

    #[test]
    fn groups_chain_each_list_with_the_touching_pieces_first() {
        let pieces = capsules(&mut fastrand::Rng::with_seed(2));
        let grid = Grid::of_tile(SIDE, 2.5, false);
        let [near, touching] = [MARGIN, 0.0].map(|it| grid.sort(&pieces, it, usize::MAX).unwrap());
        let groups = near.grouped(&touching);
        assert!(groups.iter().any(|group| group[GROUP] < 0.0), "no list has a near part");
        let follow = |cell: usize, takes_near: bool| {
            let next = |at: &usize| {
                let link = groups[*at][GROUP];
                (link > 0.0 || (takes_near && link < 0.0)).then_some(link.abs() as usize)
            };
            let slots = std::iter::successors(Some(cell), next).flat_map(|at| &groups[at][..GROUP]);
            Vec::from_iter(slots.filter(|it| **it >= 0.0).map(|it| *it as u32))
        };
        for (cell, list) in near.iter().enumerate() {
            assert!(follow(cell, false).starts_with(touching.of(cell)));
            let mut all = follow(cell, true);
            all.sort_unstable();
            assert_eq!(all, list);
        }
    }
}
