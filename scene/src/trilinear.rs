//! Linear interpolation between values on a grid, and its Lipschitz bound.

use msgeo_graph::Sym;
use rayon::prelude::*;
use sdf_core::{Real, V3};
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

/// The greatest slope of that interpolation, if the values lie `spacing` apart.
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
