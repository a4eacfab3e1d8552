//! Circles through points, and the axis through a stack of circles.

use glam::{DMat3, DVec2, DVec3};

use crate::numeric::{quantile, quasirandom_point};

/// A centre and a radius.
pub(super) type Circle = (DVec2, f64);

/// Kåsa's least-squares fit of a circle.
fn circle_through(points: impl Iterator<Item = DVec2>) -> Circle {
    let (normal, right) = points.fold((DMat3::ZERO, DVec3::ZERO), |(normal, right), point| {
        let row = point.extend(1.0);
        (
            normal + DMat3::from_cols(row * row.x, row * row.y, row),
            right + row * point.length_squared(),
        )
    });
    let solution = if normal.determinant() > 0.0 { normal.inverse() * right } else { DVec3::NAN };
    let centre = solution.truncate() / 2.0;
    (centre, (solution.z + centre.length_squared()).sqrt())
}

/// The circle through one of a sequence of triples of the points. Its radius is NaN if they are in
/// line.
pub(super) fn trial_circle(points: &[DVec2], number: u32) -> Circle {
    let shares = quasirandom_point(number).into_iter();
    circle_through(shares.map(|share| points[(share * points.len() as f64) as usize]))
}

/// Fits a circle again to the points that lie near it.
pub(super) fn refitted(circle: Circle, points: &[DVec2], tolerance: f64) -> Option<Circle> {
    let refine = |(centre, radius): Circle, _| {
        circle_through(
            points.iter().copied().filter(|it| (it.distance(centre) - radius).abs() <= tolerance),
        )
    };
    Some((0..3).fold(circle, refine)).filter(|it| it.1.is_finite())
}

/// The centre in section 0, and its change from one section to the next, for circles in some
/// sections. It is the Theil–Sen line, which a few bad circles do not move.
pub(super) fn axis_through(circles: &[(f64, Circle)]) -> [DVec2; 2] {
    let median = |values: Vec<DVec2>| {
        DVec2::from([0, 1].map(|side| quantile(values.iter().map(|it| it[side]), 0.5)))
    };
    let pairs = circles
        .iter()
        .flat_map(|a| circles.iter().filter(|b| b.0 > a.0).map(|b| (b.1.0 - a.1.0) / (b.0 - a.0)));
    let tilt = Some(median(pairs.collect())).filter(|it| it.is_finite()).unwrap_or_default();
    let centre = median(circles.iter().map(|(w, circle)| circle.0 - tilt * *w).collect());
    [centre, tilt]
}
