//! Cutting a polygon into triangles that keep its winding.

use earcut::{Earcut, utils3d::project3d_to_2d};
use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;

/// Ear clipping takes quadratic time at worst.
pub(super) const MAX_CORNERS: usize = 10_000;

pub(super) fn triangulate(
    vertices: &[[f32; 3]],
    corners: &[u32],
    triangles: &mut Vec<[u32; 3]>,
) -> Parsed<()> {
    match *corners {
        [a, b, c] => triangles.push([a, b, c]),
        [] | [_] | [_, _] => {
            return Err(Diagnostic::new("damaged_file", "a face needs three corners")
                .remedy("export the mesh again"));
        }
        _ if corners.len() > MAX_CORNERS => return Err(too_many_corners()),
        _ => {
            let position = |&corner: &u32| vertices[corner as usize].map(f64::from);
            let points: Vec<[f64; 3]> = corners.iter().map(position).collect();
            let mut outline = Vec::new();
            if project3d_to_2d(&points, points.len(), &mut outline) && !is_convex(&outline) {
                clip_ears(&outline, corners, triangles);
            } else {
                triangles
                    .extend(corners[1..].windows(2).map(|edge| [corners[0], edge[0], edge[1]]));
            }
        }
    }
    Ok(())
}

pub(super) fn too_many_corners() -> Diagnostic {
    Diagnostic::new("too_large", format!("a face has more than {MAX_CORNERS} corners"))
        .remedy("export the mesh as triangles")
}

/// Twice the signed area of a triangle.
fn turn(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// Strictly so: a repeated corner could hide a dent.
fn is_convex(outline: &[[f64; 2]]) -> bool {
    let at = |index: usize| outline[index % outline.len()];
    let turns = || (0..outline.len()).map(|index| turn(at(index), at(index + 1), at(index + 2)));
    turns().all(|turn| turn > 0.0) || turns().all(|turn| turn < 0.0)
}

fn clip_ears(outline: &[[f64; 2]], corners: &[u32], triangles: &mut Vec<[u32; 3]>) {
    let area: f64 = outline.windows(2).map(|edge| turn(outline[0], edge[0], edge[1])).sum();
    let mut ears: Vec<usize> = Vec::new();
    Earcut::new().earcut(outline.iter().copied(), &[], &mut ears);
    for &[a, b, c] in ears.as_chunks().0 {
        let is_flipped = turn(outline[a], outline[b], outline[c]) * area < 0.0;
        let ear = if is_flipped { [a, c, b] } else { [a, b, c] };
        triangles.push(ear.map(|index| corners[index]));
    }
}
