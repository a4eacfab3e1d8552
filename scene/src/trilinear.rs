//! Linear interpolation between values on a grid, and its Lipschitz bound.

use msgeo_graph::{self as graph, Sym};
use rayon::prelude::*;
use sdf_core::{Point, Real, V3};
use std::array::from_fn;

/// The value at a place, counted in steps from the first value. Beyond the grid it is constant.
/// `read` gives the value with an index along x, y and z.
pub(crate) fn interpolate(size: [usize; 3], place: V3<Sym>, read: impl Fn([Sym; 3]) -> Sym) -> Sym {
    let place = place.to_array();
    let ends: [_; 3] = from_fn(|axis| {
        let last = (size[axis] - 1) as f64;
        let held = place[axis].clamp(0.0, last);
        let below = held.floor().min((last - 1.0).max(0.0));
        ([below, below + 1.0], held - below)
    });
    let along = |axis: usize, value: &dyn Fn(Sym) -> Sym| {
        let ([below, above], share) = ends[axis];
        if size[axis] == 1 { value(below) } else { value(below).mix(value(above), share) }
    };
    along(2, &|z| along(1, &|y| along(0, &|x| read([x, y, z]))))
}

/// The normal of an interpolated field whose voxels have these sides. Differences across a whole
/// voxel change smoothly from cell to cell, unlike the gradient.
pub(crate) fn smooth_normal(
    point: Point<Sym>,
    sides: V3<Sym>,
    value: impl Fn(Point<Sym>) -> Sym,
) -> V3<Sym> {
    // A loop needs only one copy of the lookup's code.
    let smooth: V3<Sym> = Sym::fold(6, [0.0.into(); 3], |step, sum| {
        let axis = (step * 0.5).floor();
        let sign = (step - axis * 2.0) * 2.0 - 1.0;
        let along = V3::constant([0.0, 1.0, 2.0])
            .map(|own: Sym| Sym::indicator((own - axis).abs().lt(0.5)) * sign);
        let value = value(point.displaced(along * sides * Sym::from(0.5)));
        (V3::from(sum) + along / sides * value).to_array()
    })
    .into();
    // The two sides of a wall that is one voxel thick cancel, and then the gradient is better.
    let exact = graph::gradient(point, value).1;
    V3::select(smooth.dot(exact).gt(smooth.length() * exact.length() * 0.7), smooth, exact)
}

/// The greatest slope of the interpolation, if the values lie `spacing` apart.
///
/// Within a cell, each partial derivative is a weighted mean of the slopes of four edges, with
/// weights that are linear along each axis. So the gradient is longest at one of the corners, where
/// it is made of the three edges that meet there.
pub(crate) fn steepest(size: [usize; 3], spacing: [f64; 3], values: &[f32]) -> f64 {
    let [width, height, _] = size;
    let of_row = |(row, own): (usize, &[f32])| {
        let mut squares = vec![0.0_f64; width];
        let mut add = |axis: usize, before: &[f32], after: &[f32]| {
            for (((sum, &own), &before), &after) in
                squares.iter_mut().zip(own).zip(before).zip(after)
            {
                let [before, own, after] = [before, own, after].map(f64::from);
                *sum += ((own - before).abs().max((after - own).abs()) / spacing[axis]).powi(2);
            }
        };
        let padded = [&own[..1], own, &own[width - 1..]].concat();
        add(0, &padded, &padded[2..]);
        for (axis, at, stride) in [(1, row % height, 1), (2, row / height, height)] {
            let rows = [row - stride * at.min(1), row + stride * (size[axis] - 1 - at).min(1)];
            add(axis, &values[rows[0] * width..], &values[rows[1] * width..]);
        }
        squares.into_iter().fold(0.0, f64::max)
    };
    values.par_chunks(width).enumerate().map(of_row).reduce(|| 0.0, f64::max).sqrt()
}
