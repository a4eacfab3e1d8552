//! The convex hull of points in a plane.

use glam::DVec2;

/// The hull's corners, anticlockwise, by Andrew's monotone chain.
pub(crate) fn convex_hull(mut points: Vec<DVec2>) -> Vec<DVec2> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let chain = |points: &mut dyn Iterator<Item = &DVec2>| {
        let mut chain = Vec::<DVec2>::new();
        for &point in points {
            while chain.last_chunk().is_some_and(|[a, b]| (b - a).perp_dot(point - b) <= 0.0) {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        chain
    };
    [chain(&mut points.iter()), chain(&mut points.iter().rev())].concat()
}

/// How far a point is beyond the furthest of a hull's sides; negative inside.
pub(crate) fn distance_outside(hull: &[DVec2], point: DVec2) -> f64 {
    let sides = hull.iter().zip(hull.iter().cycle().skip(1));
    sides
        .map(|(a, b)| (point - a).perp_dot((b - a).normalize_or_zero()))
        .fold(f64::NEG_INFINITY, f64::max)
}
