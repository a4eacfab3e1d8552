//! Spheres and capsules, sorted into the cells of a grid that they come near.

use glam::{DVec3, IVec3};
use msgeo_graph::Table;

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

    /// From its centre line to a point.
    pub(super) fn offset(&self, point: DVec3) -> DVec3 {
        let offset = point - self.centre;
        offset - self.axis * offset.dot(self.axis).clamp(-self.half_length, self.half_length)
    }

    fn numbers(&self, cell: f64) -> [f32; WIDTH] {
        let ([x, y, z], [u, v, w]) = ((self.centre / cell).to_array(), self.axis.to_array());
        [x, y, z, self.radius / cell, u, v, w, self.half_length / cell, self.member as f64]
            .map(|number| number as f32)
    }
}

/// Numbers for a capsule. A sphere has the first four alone.
pub(super) const WIDTH: usize = 9;

/// Cubic cells from the origin on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub(super) cell: f64,
    pub(super) counts: IVec3,
    pub(super) repeats: bool,
    /// Whether y means nothing. There is then one layer of cells, with the centres in its middle.
    pub(super) is_flat: bool,
}

impl Grid {
    /// Cells of about a size, across a tile.
    pub(super) fn of_tile(side: f64, cell: f64, is_flat: bool) -> Self {
        let count = (side / cell).round().max(1.0) as i32;
        let counts = IVec3::new(count, if is_flat { 1 } else { count }, count);
        Self { cell: side / f64::from(count), counts, repeats: true, is_flat }
    }

    pub(super) fn side(&self) -> f64 {
        self.cell * f64::from(self.counts.x)
    }

    pub(super) fn number(&self, cell: IVec3) -> usize {
        let [x, y, z] = cell.rem_euclid(self.counts).to_array();
        (x + self.counts.x * (y + self.counts.y * z)) as usize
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
                    // The cell is clear if a plane across that offset parts it from the piece.
                    let gap =
                        offset.length_squared() - 0.5 * self.cell * offset.abs().element_sum();
                    if gap <= 0.0 || gap * gap < reach * reach * offset.length_squared() {
                        visit(self.number(cell));
                    }
                }
            }
        }
    }

    /// `None` if there would be more entries than `most`.
    pub(super) fn sort(&self, pieces: &[Piece], margin: f64, most: usize) -> Option<Lists> {
        let (mut starts, mut pairs) =
            (vec![0; self.counts.element_product() as usize + 1], Vec::new());
        for (index, piece) in (0..).zip(pieces) {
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
        Some(Lists { starts, entries })
    }
}

/// For each cell, the rising indices of its pieces.
pub(super) struct Lists {
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl Lists {
    pub(super) fn of(&self, cell: usize) -> &[u32] {
        &self.entries[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.starts.len() - 1).map(|cell| self.of(cell))
    }
}

/// All that a program reads. Lengths in the tables are in cells.
pub(super) struct Bins {
    pub(super) grid: Grid,
    /// A piece that is not in a cell's list is at least this far from the cell.
    pub(super) margin: f64,
    pub(super) starts: Table,
    pub(super) entries: Table,
    pub(super) pieces: Table,
    /// A row for each member: its piece, or for a fibre its chord, and how far it strays from that.
    pub(super) members: Table,
    pub(super) count: usize,
    /// No member reaches further from its centre.
    pub(super) reach: f64,
    /// A radius that few members are below.
    pub(super) fine: f64,
}

impl Bins {
    /// Tables hold whole numbers exactly up to 2²⁴, and must leave room for each other.
    const MOST_ENTRIES: usize = 12_000_000;
    /// A ray tests all of a cell's pieces in one step.
    const MOST_IN_A_CELL: usize = 2048;

    /// `chords` stand for fibres, each with how far it strays. `None` if the pieces are too crowded.
    pub(super) fn new(
        grid: Grid,
        pieces: &[Piece],
        chords: &[(Piece, f64)],
        margin: f64,
    ) -> Option<Self> {
        let lists = grid.sort(pieces, margin, Self::MOST_ENTRIES)?;
        lists.iter().all(|list| list.len() <= Self::MOST_IN_A_CELL).then_some(())?;
        let whole = |numbers: &[u32]| {
            Table::new(Vec::from_iter(numbers.iter().map(|&it| it as f32).chain([0.0])))
        };
        let width = if chords.is_empty() { 4 } else { WIDTH };
        let rows = pieces.iter().flat_map(|piece| piece.numbers(grid.cell).into_iter().take(width));
        let table = Table::new(Vec::from_iter(rows))?;
        let chord = |(chord, stray): &(Piece, f64)| {
            let mut row = chord.numbers(grid.cell);
            row[WIDTH - 1] = (stray / grid.cell) as f32;
            row
        };
        let members = Table::new(Vec::from_iter(chords.iter().flat_map(chord)));
        let reaches = chords.iter().map(|(chord, stray)| chord.half_length + stray);
        let mut radii = Vec::from_iter(pieces.iter().map(|piece| piece.radius));
        Some(Self {
            grid,
            margin: margin / grid.cell,
            starts: whole(&lists.starts)?,
            entries: whole(&lists.entries)?,
            members: members.unwrap_or_else(|| table.clone()),
            pieces: table,
            count: if chords.is_empty() { pieces.len() } else { chords.len() },
            reach: reaches.chain(radii.iter().copied()).fold(0.0, f64::max) / grid.cell,
            fine: *radii.select_nth_unstable_by(pieces.len() / 10, f64::total_cmp).1 / grid.cell,
        })
    }
}
