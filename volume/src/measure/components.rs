//! Connected components and percolation, by union-find over runs of voxels along x.

use std::ops::Range;

use crate::union_find::UnionFind;
use crate::{Label, LabelVolume, OUTSIDE};

/// A rounded specimen barely touches the ends of its bounding box. So for percolation, its surface
/// counts as an end within this fraction of its length.
const END_FRACTION: f64 = 0.1;

/// The connected components of a phase. Voxels are connected through their faces.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pieces {
    /// How many there are.
    pub count: usize,
    /// The largest one's fraction of the phase.
    pub largest_share: f64,
    /// The fraction of the phase in components that do not reach the boundary.
    pub enclosed_share: f64,
    /// Whether one joins the two ends of x, y and z. None along a side of one voxel.
    pub percolates: [Option<bool>; 3],
}

/// Which boundaries a component touches: a bit for each low end, one for each high end, and one for
/// any part of the boundary.
type Contacts = u8;
const ANY_BOUNDARY: Contacts = 1 << 6;

/// A range of voxels along x, and its component.
type Run = (Range<u32>, u32);

/// The components so far. Only roots have a size.
#[derive(Default)]
struct Forest {
    sets: UnionFind,
    sizes: Vec<u64>,
    contacts: Vec<Contacts>,
}

impl Forest {
    fn add(&mut self) -> u32 {
        self.sizes.push(0);
        self.contacts.push(0);
        self.sets.add()
    }

    /// Both must be roots.
    fn join(&mut self, a: u32, b: u32) -> u32 {
        let (older, newer) = (a.min(b) as usize, a.max(b) as usize);
        let size = std::mem::take(&mut self.sizes[newer]);
        self.sizes[older] += size;
        self.contacts[older] |= self.contacts[newer];
        self.sets.join(a, b)
    }

    /// The component of a range, from the runs in the two rows before it. It drops the runs that
    /// lie wholly to the left of the range.
    fn component_of(&mut self, span: &Range<u32>, rows: &mut [&[Run]; 2]) -> u32 {
        let mut own = None;
        for row in rows {
            *row = &row[row.iter().take_while(|run| run.0.end <= span.start).count()..];
            for run in row.iter().take_while(|run| run.0.start < span.end) {
                let other = self.sets.root(run.1);
                own = Some(own.map_or(other, |own| self.join(own, other)));
            }
        }
        own.unwrap_or_else(|| self.add())
    }
}

/// Counts the connected components of a phase, and finds whether it percolates.
pub fn connected_components(volume: &LabelVolume, phase: Label) -> Pieces {
    let bounds = volume.bounding_box();
    let ([width, height, _], mut forest) = (volume.size(), Forest::default());
    // For each y, the runs of the latest row there.
    let (mut latest, mut runs) = (vec![Vec::<Run>::new(); height], Vec::new());
    for (number, row) in volume.labels().chunks(width).enumerate() {
        let (y, z, mut end) = (number % height, number / height, 0);
        let mut before = [latest.get(y.wrapping_sub(1)).map_or(&[][..], Vec::as_slice), &latest[y]];
        while let Some(gap) = row[end..].iter().position(|&label| label == phase) {
            let start = end + gap;
            end = start + row[start..].iter().take_while(|&&label| label == phase).count();
            let span = start as u32..end as u32;
            let component = forest.component_of(&span, &mut before);
            forest.sizes[component as usize] += span.len() as u64;
            forest.contacts[component as usize] |=
                contacts_of(volume, bounds, [start, y, z], [end - 1, y, z]);
            runs.push((span, component));
        }
        std::mem::swap(&mut latest[y], &mut runs);
        runs.clear();
    }
    let components =
        || forest.sizes.iter().zip(&forest.contacts).filter(|component| *component.0 > 0);
    let total = forest.sizes.iter().sum::<u64>().max(1) as f64;
    let percolates = |axis: usize| {
        (volume.size()[axis] > 1)
            .then(|| components().any(|component| component.1 >> axis & 0b1001 == 0b1001))
    };
    Pieces {
        count: components().count(),
        largest_share: forest.sizes.iter().copied().max().unwrap_or(0) as f64 / total,
        enclosed_share: components()
            .filter(|component| component.1 & ANY_BOUNDARY == 0)
            .map(|component| component.0)
            .sum::<u64>() as f64
            / total,
        percolates: std::array::from_fn(percolates),
    }
}

/// The boundaries that the run from `first` to `last` touches. `bounds` is the specimen's box.
fn contacts_of(
    volume: &LabelVolume,
    bounds: [[usize; 2]; 3],
    first: [usize; 3],
    last: [usize; 3],
) -> Contacts {
    let (strides, mut contacts) = (volume.strides(), 0);
    for (axis, [low, high]) in bounds.into_iter().enumerate().filter(|it| volume.size()[it.0] > 1) {
        let side = high + 1 - low;
        for (end, to_end) in [first[axis] - low, high - last[axis]].into_iter().enumerate() {
            let faces_outside = || {
                let [from, to] = [first, last]
                    .map(|place| place[0] + place[1] * strides[1] + place[2] * strides[2]);
                let own = if axis == 0 { [[from; 2], [to; 2]][end] } else { [from, to] };
                let [from, to] = own.map(|index| index + 2 * end * strides[axis] - strides[axis]);
                volume.labels()[from..=to].contains(&OUTSIDE)
            };
            if to_end == 0 || (volume.has_outside() && faces_outside()) {
                contacts |= ANY_BOUNDARY
                    | u8::from((to_end as f64) < END_FRACTION * side as f64) << (axis + 3 * end);
            }
        }
    }
    contacts
}
