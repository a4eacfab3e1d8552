//! Parts and coarser copies of a volume.

use std::array::from_fn;
use std::ops::Range;

use crate::{Label, LabelVolume, OUTSIDE};

/// A range of voxels along each of x, y and z.
pub type VoxelBox = [Range<usize>; 3];

fn rows(volume: &LabelVolume, [xs, ys, zs]: VoxelBox) -> impl Iterator<Item = &[Label]> {
    let [_, row, slice] = volume.strides();
    let starts = zs.flat_map(move |z| ys.clone().map(move |y| z * slice + y * row));
    starts.map(move |start| &volume.labels()[start..][xs.clone()])
}

/// The voxels in a box, if it holds some of the specimen.
pub fn cropped(volume: &LabelVolume, ranges: VoxelBox) -> Option<LabelVolume> {
    let size = ranges.each_ref().map(|range| range.len());
    let labels = Vec::from_iter(rows(volume, ranges)).concat();
    LabelVolume::new(size, volume.spacing(), labels).ok()
}

/// The boxes that come of halving each side that has at least `least` voxels.
pub fn halves(size: [usize; 3], least: usize) -> Vec<VoxelBox> {
    let [xs, ys, zs] = size.map(|side| match side >= least {
        true => vec![0, side / 2, side],
        false => vec![0, side],
    });
    let mut boxes = Vec::new();
    for (z, y) in zs.windows(2).flat_map(|z| ys.windows(2).map(move |y| (z, y))) {
        boxes.extend(xs.windows(2).map(|x| [x, y, z].map(|ends| ends[0]..ends[1])));
    }
    boxes
}

/// Every so many voxels along each axis, from the first. Unlike a vote, that favours no phase.
/// One of them must be in the specimen.
pub fn subsampled(volume: &LabelVolume, stride: usize) -> LabelVolume {
    let ([width, height, depth], [_, row, slice]) = (volume.size(), volume.strides());
    let starts = (0..depth)
        .step_by(stride)
        .flat_map(|z| (0..height).step_by(stride).map(move |y| z * slice + y * row));
    let labels = starts.flat_map(|start| volume.labels()[start..][..width].iter().step_by(stride));
    let size = volume.size().map(|side| side.div_ceil(stride));
    let spacing = from_fn(|axis| {
        volume.spacing()[axis] * if volume.size()[axis] > 1 { stride as f64 } else { 1.0 }
    });
    LabelVolume::new(size, spacing, labels.copied().collect()).expect("it has voxels")
}

/// A copy with half as many voxels along each side, each of the commonest phase among those that it
/// replaces. A tie goes to the first of them, which favours no phase. Most must be in the specimen.
pub fn coarsened(volume: &LabelVolume) -> LabelVolume {
    let (fine, strides) = (volume.size(), volume.strides());
    let size = fine.map(|side| (side / 2).max(1));
    let steps: [usize; 3] = from_fn(|axis| if fine[axis] > 1 { strides[axis] } else { 0 });
    let corners: [usize; 8] =
        from_fn(|corner| (0..3).map(|axis| (corner >> axis & 1) * steps[axis]).sum());
    let mut labels = Vec::with_capacity(size.iter().product());
    for row in 0..size[1] * size[2] {
        let first = 2 * (row % size[1] * steps[1] + row / size[1] * steps[2]);
        labels.extend((0..size[0]).map(|x| {
            let own = corners.map(|corner| volume.labels()[first + 2 * x + corner]);
            let votes = |label: &&Label| own.iter().filter(|other| other == label).count();
            if own == [own[0]; 8] {
                own[0]
            } else {
                *own.iter().rev().max_by_key(votes).unwrap_or(&0)
            }
        }));
    }
    let spacing = volume.spacing().map(|side| 2.0 * side);
    LabelVolume::new(size, spacing, labels).expect("it has voxels")
}

/// A large box that holds no voxel outside the specimen, if there is one near its middle.
///
/// The specimen's bounding box loses its emptiest face until none is outside, and then each face is
/// pushed out again as far as it can go.
pub fn inscribed_box(volume: &LabelVolume) -> Option<VoxelBox> {
    let mut ranges = volume.bounding_box().map(|[first, last]| first..last + 1);
    let outside_share = |ranges: &VoxelBox, axis: usize, layer: usize| {
        let mut face = ranges.clone();
        face[axis] = layer..layer + 1;
        let count: usize = face.iter().map(|range| range.len()).product();
        let outside = rows(volume, face).flatten().filter(|label| **label == OUTSIDE).count();
        outside as f64 / count as f64
    };
    loop {
        let faces =
            (0..6).map(|face| (face / 2, face % 2 == 1)).filter(|it| ranges[it.0].len() > 1);
        let shares = faces.map(|(axis, is_high)| {
            let layer = if is_high { ranges[axis].end - 1 } else { ranges[axis].start };
            (outside_share(&ranges, axis, layer), axis, is_high)
        });
        match shares.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((0.0, ..)) | None => break,
            Some((_, axis, true)) => ranges[axis].end -= 1,
            Some((_, axis, false)) => ranges[axis].start += 1,
        }
    }
    if rows(volume, ranges.clone()).any(|row| row.contains(&OUTSIDE)) {
        return None;
    }
    for axis in 0..3 {
        while ranges[axis].start > 0 && outside_share(&ranges, axis, ranges[axis].start - 1) == 0.0
        {
            ranges[axis].start -= 1;
        }
        while ranges[axis].end < volume.size()[axis]
            && outside_share(&ranges, axis, ranges[axis].end) == 0.0
        {
            ranges[axis].end += 1;
        }
    }
    Some(ranges)
}

/// For each slice across an axis, how many voxels differ in the next. The last is followed by the first.
pub fn changes_between_slices(volume: &LabelVolume, axis: usize) -> Vec<usize> {
    let (side, stride) = (volume.size()[axis], volume.strides()[axis]);
    let mut changes = vec![0; side];
    for line in volume.labels().chunks(side * stride) {
        for (at, count) in changes.iter_mut().enumerate() {
            let [own, next] = [at, (at + 1) % side].map(|at| &line[at * stride..][..stride]);
            *count += own.iter().zip(next).filter(|(a, b)| a != b).count();
        }
    }
    changes
}
