//! The triangles for each pattern of signs at a cube's corners, derived from one rule.
//!
//! On each face, the surface cuts off every run of inside corners by itself. Two cubes that share
//! a face therefore agree on it. The cuts join into loops, and no triangle that fills a loop has
//! any other edge in a face, so that each edge of the mesh has exactly two triangles.

use std::array::from_fn;
use std::sync::LazyLock;

/// The `kind` of a vertex that is a node itself. Kinds 0 to 2 lie along that axis from a node.
pub(super) const NODE: usize = 3;

/// A place for a vertex in a cube.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Site {
    /// Its bits are the offsets along x, y and z.
    pub(super) corner: usize,
    pub(super) kind: usize,
}

/// Some triangles, anticlockwise as seen from outside the solid.
#[derive(Default)]
pub(super) struct Patch {
    pub(super) sites: Vec<Site>,
    pub(super) triangles: Vec<[u8; 3]>,
}

/// The patches for one pattern of signs.
pub(super) struct Case {
    pub(super) surface: Patch,
    /// The solid part of the low and the high face across each axis.
    pub(super) caps: [[Patch; 2]; 3],
}

/// Indexed by a bit for each corner that is inside.
pub(super) static CASES: LazyLock<[Case; 256]> = LazyLock::new(|| {
    from_fn(|inside| Case {
        surface: surface(inside),
        caps: from_fn(|axis| from_fn(|side| cap(inside, axis, side))),
    })
});

impl Site {
    fn between(a: usize, b: usize) -> Self {
        Self { corner: a & b, kind: (a ^ b).ilog2() as usize }
    }

    /// In halves of the cube's side.
    fn middle(self) -> [usize; 3] {
        from_fn(|axis| 2 * (self.corner >> axis & 1) + usize::from(axis == self.kind))
    }
}

impl Patch {
    fn add(&mut self, triangle: [Site; 3]) {
        let triangle = triangle.map(|site| {
            self.sites.iter().position(|known| *known == site).unwrap_or_else(|| {
                self.sites.push(site);
                self.sites.len() - 1
            }) as u8
        });
        self.triangles.push(triangle);
    }
}

/// The solid polygons on a face, anticlockwise as seen from outside the cube.
///
/// Unless it is the whole face, each starts and ends with the ends of a cut.
fn polygons(inside: usize, axis: usize, side: usize) -> Vec<Vec<Site>> {
    let [u, v] = [1 + (1 - side), 1 + side].map(|turn| 1 << ((axis + turn) % 3));
    let corner = |step: usize| side << axis | [0, u, u | v, v][step % 4];
    let is_inside = |step: &usize| inside >> corner(*step) & 1 == 1;
    let node = |step| Site { corner: corner(step), kind: NODE };
    if (0..4).all(|step| is_inside(&step)) {
        return vec![(0..4).map(node).collect()];
    }
    let polygon = |before: usize| {
        let run: Vec<usize> = (before + 1..).take_while(is_inside).collect();
        let last = *run.last()?;
        let cut = |step| Site::between(corner(step), corner(step + 1));
        Some(
            [cut(before)].into_iter().chain(run.into_iter().map(node)).chain([cut(last)]).collect(),
        )
    };
    (0..4).filter(|step| !is_inside(step)).filter_map(polygon).collect()
}

fn cap(inside: usize, axis: usize, side: usize) -> Patch {
    let mut patch = Patch::default();
    for mut polygon in polygons(inside, axis, side) {
        // Opposite faces with the same signs get the same triangles.
        let place = |site: &Site| (site.corner & !(1 << axis), site.kind);
        let first = (0..polygon.len()).min_by_key(|&at| place(&polygon[at])).unwrap_or(0);
        polygon.rotate_left(first);
        polygon[1..].windows(2).for_each(|pair| patch.add([polygon[0], pair[0], pair[1]]));
    }
    patch
}

fn surface(inside: usize) -> Patch {
    let mut cuts: Vec<[Site; 2]> = (0..6)
        .flat_map(|face| polygons(inside, face / 2, face % 2))
        .map(|polygon| [polygon[0], polygon[polygon.len() - 1]])
        .filter(|cut| cut[0].kind != NODE)
        .collect();
    let mut patch = Patch::default();
    while let Some([_, mut end]) = cuts.pop() {
        let mut ring = vec![end];
        while let Some(next) = cuts.iter().position(|cut| cut[0] == end) {
            end = cuts.swap_remove(next)[1];
            ring.push(end);
        }
        let (_, triangles) = fill(&ring).expect("every loop can be filled within its cube");
        triangles.into_iter().for_each(|triangle| patch.add(triangle));
    }
    patch
}

/// The triangles between a chain and the line that closes it, and their diagonals' squared length.
fn fill(chain: &[Site]) -> Option<(usize, Vec<[Site; 3]>)> {
    let behind_diagonal = |chain: &[Site]| {
        if chain.len() == 2 {
            return Some((0, Vec::new()));
        }
        let [a, b] = [chain[0], chain[chain.len() - 1]].map(Site::middle);
        if (0..3).any(|axis| a[axis] == b[axis] && a[axis] != 1) {
            return None;
        }
        let length: usize = (0..3).map(|axis| a[axis].abs_diff(b[axis]).pow(2)).sum();
        fill(chain).map(|(cost, triangles)| (cost + length, triangles))
    };
    let with_apex = |apex: usize| {
        let (left, right) = (behind_diagonal(&chain[..=apex])?, behind_diagonal(&chain[apex..])?);
        let own = vec![[chain[0], chain[apex], chain[chain.len() - 1]]];
        Some((left.0 + right.0, [left.1, own, right.1].concat()))
    };
    (1..chain.len() - 1).filter_map(with_apex).min_by_key(|filling| filling.0)
}
