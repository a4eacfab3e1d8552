//! Directions that have a given orientation tensor.
//!
//! Evenly spread directions are mapped by a matrix and normalised, which gives the angular central
//! Gaussian distribution. The matrix is found by iteration, with only arithmetic and roots.

use super::aligned;
use crate::check::*;
use crate::description;
use crate::error::Result;
use glam::{DMat3, DVec3};

const ITERATIONS: usize = 200;
/// Added to a tensor's diagonal, so that one of lower rank can be factored.
const REGULARISER: f64 = 1e-8;
/// A tensor that was rounded to two places may be this far from symmetric, or from having no negative eigenvalue.
const SLACK: f64 = 0.011;

#[derive(Clone, Copy, Debug)]
pub(in crate::fields) struct OrientationMap {
    tensor: DMat3,
    matrix: DMat3,
}

/// The lower triangular L with L Lᵀ equal to a tensor plus a multiple of the identity, if there is one.
fn cholesky(tensor: DMat3, added: f64) -> Option<DMat3> {
    let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = tensor.to_cols_array_2d();
    let root = |square: f64| (square + added > 0.0).then(|| (square + added).sqrt());
    let a = root(xx)?;
    let (b, c) = (xy / a, xz / a);
    let d = root(yy - b * b)?;
    let e = (yz - b * c) / d;
    Some(DMat3::from_cols_array(&[a, b, c, 0.0, d, e, 0.0, 0.0, root(zz - c * c - e * e)?]))
}

/// Direction `index` of so many, on a Fibonacci spiral over half the sphere: its height and heading.
pub(super) fn spiral(index: u32, count: u32, seed: u32) -> [f64; 2] {
    let turns = f64::from(index) * 0.381_966_011_250_105 + f64::from(seed) * 0.1;
    [(f64::from(index) + 0.5) / f64::from(count), turns * std::f64::consts::TAU]
}

impl OrientationMap {
    /// From a table's `orientation`, if it has one. It is exact for the spiral of `count` directions.
    pub(in crate::fields) fn of(
        table: &At<description::Fibres>,
        count: u32,
        seed: u32,
    ) -> Result<Option<Self>> {
        let Some(key) = table.orientation() else { return Ok(None) };
        if table.value.axis.is_some() || table.value.alignment.is_some() {
            return Err(key
                .fault("`orientation` takes the place of `axis` and `alignment`", "remove those"));
        }
        let rows = key.each(|row| row.each(|entry| Ok(table.scope().freeze(entry.number()?))))?;
        let (given, trace) =
            (DMat3::from_cols_array_2d(&rows), rows[0][0] + rows[1][1] + rows[2][2]);
        let tensor = (given + given.transpose()) / (2.0 * trace);
        let is_symmetric = trace > 0.0 && tensor.abs_diff_eq(given / trace, SLACK);
        let added = [REGULARISER, SLACK / 10.0, SLACK]
            .into_iter()
            .find(|it| cholesky(tensor, *it).is_some());
        let Some(added) = added.filter(|_| is_symmetric) else {
            return Err(key.fault(
                "no directions have this orientation tensor",
                "give a symmetric one with no negative eigenvalue, as `measure` reports",
            ));
        };
        let directions = Vec::from_iter((0..count).map(|index| {
            let [height, heading] = spiral(index, count, seed);
            DVec3::from(aligned(height, heading, 0.0))
        }));
        let tensor = (tensor + DMat3::IDENTITY * added) / (1.0 + 3.0 * added);
        Ok(Some(Self::solved(tensor, &directions)))
    }

    fn solved(tensor: DMat3, directions: &[DVec3]) -> Self {
        let wanted = cholesky(tensor, REGULARISER).unwrap_or(DMat3::IDENTITY);
        let mut map = Self { tensor, matrix: wanted };
        // Fewer than four directions have too little freedom for every tensor.
        for _ in (0..ITERATIONS).filter(|_| directions.len() > 3) {
            let outer = |it: DVec3| DMat3::from_cols(it * it.x, it * it.y, it * it.z);
            let sum: DMat3 = directions.iter().map(|it| outer(map.direction(*it))).sum();
            let Some(found) = cholesky(sum / directions.len() as f64, REGULARISER) else { break };
            map.matrix = wanted * found.inverse() * map.matrix;
        }
        map
    }

    /// The direction that one of the evenly spread ones becomes.
    pub(in crate::fields) fn direction(&self, even: DVec3) -> DVec3 {
        (self.matrix * even).normalize_or(DVec3::Y)
    }

    /// Two vectors across a fibre, along which it curls. The first leans towards another of the fibres'
    /// directions, and the second is shortened if fibres avoid it. So the fibres of a mat stay in its plane.
    pub(in crate::fields) fn across(&self, along: DVec3, other: DVec3) -> [DVec3; 2] {
        let first =
            other.reject_from_normalized(along).normalize_or(along.any_orthonormal_vector());
        let second = along.cross(first);
        let [a, b] = [first, second].map(|it| it.dot(self.tensor * it).max(REGULARISER));
        [first * (a / b).min(1.0).sqrt(), second * (b / a).min(1.0).sqrt()]
    }
}
