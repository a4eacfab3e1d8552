//! Tests of the public interface, in one binary so that they link once.

mod corrected_sizes;
mod dense_solves;
mod many_phases;
mod properties;
mod segmenting;
mod structure;
mod two_phases;

use std::array::from_fn;
use std::ops::ControlFlow;

use msgeo_volume::measure::{Sizes, distance_transform, local_thickness};
use msgeo_volume::{Label, LabelVolume, OUTSIDE};

/// Labels each voxel from its centre, which is measured from the middle of the box.
fn sampled<L: Into<Label>>(
    size: [usize; 3],
    spacing: [f64; 3],
    label: impl Fn([f64; 3]) -> L,
) -> LabelVolume {
    let centre = |index| {
        let place = place(size, index);
        from_fn(|axis| (place[axis] as f64 + 0.5 - size[axis] as f64 / 2.0) * spacing[axis])
    };
    let labels = (0..size.iter().product()).map(|index| label(centre(index)).into());
    LabelVolume::new(size, spacing, labels.collect()).unwrap()
}

/// A number from 0 to 1 that varies at random from one voxel to the next.
fn hash([x, y, z]: [f64; 3]) -> f64 {
    ((x * 12.9898 + y * 78.233 + z * 37.719).sin() * 43758.5453).rem_euclid(1.0)
}

fn sizes(volume: &LabelVolume, phase: Label) -> Sizes {
    local_thickness(volume, phase, &mut |_| ControlFlow::Continue(())).unwrap()
}

fn place([width, height, _]: [usize; 3], index: usize) -> [usize; 3] {
    [index % width, index / width % height, index / (width * height)]
}

fn length([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}

fn between(volume: &LabelVolume, first: usize, second: usize) -> f64 {
    let [from, to] = [first, second].map(|index| place(volume.size(), index));
    length(from_fn(|axis| from[axis].abs_diff(to[axis]) as f64 * volume.spacing()[axis]))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

fn check_distances(volume: &LabelVolume, phase: Label) {
    let labels = volume.labels();
    for (index, found) in distance_transform(volume, phase).into_iter().enumerate() {
        let others = (0..labels.len()).filter(|&at| ![phase, OUTSIDE].contains(&labels[at]));
        match others.map(|other| between(volume, index, other)).reduce(f64::min) {
            _ if labels[index] != phase => assert_eq!(found, 0.0),
            Some(nearest) => assert_near(found.into(), nearest, 1e-6),
            None => assert_eq!(found, f32::INFINITY),
        }
    }
}
