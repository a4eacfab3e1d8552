//! The outline of a specimen of any shape, by morphological closing. The specimen is all that a
//! ball wider than its pores cannot reach from outside.

use std::array::from_fn;

use crate::Result;
use crate::binary::{BinaryVolume, fill_slices};

/// The outline is found on a grid of at most this many nodes a side.
const MAX_NODES: usize = 128;
/// The ball's radius, in mean chords of the pores.
const CHORDS: f64 = 4.0;
/// A face of the scan with less than this fraction of the mean material is taken to lie in air. Any
/// other face cuts through the specimen.
const IN_AIR: f64 = 0.35;

fn places([width, height, depth]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..depth).flat_map(move |z| (0..height).flat_map(move |y| (0..width).map(move |x| [x, y, z])))
}

fn index([x, y, z]: [usize; 3], [width, height, _]: [usize; 3]) -> usize {
    (z * height + y) * width + x
}

/// The mask of what is at least `inset` voxels within the outline of the material.
pub fn outline(material: &BinaryVolume, inset: f64) -> Result<Vec<u8>> {
    let (size, spacing) = (material.size(), material.spacing());
    let most = if size.contains(&1) { MAX_NODES * 16 } else { MAX_NODES };
    let strides = size.map(|side| side.div_ceil(most));
    let (nodes, steps): ([usize; 3], [f64; 3]) =
        (from_fn(|it| size[it] / strides[it]), from_fn(|it| spacing[it] * strides[it] as f64));
    let at = |node: [usize; 3]| {
        material.voxels()[index(from_fn(|it| node[it] * strides[it] + strides[it] / 2), size)]
    };
    let share = |places: &mut dyn Iterator<Item = [usize; 3]>| {
        let [sum, count] =
            places.fold([0.0; 2], |[sum, count], node| [sum + f64::from(at(node)), count + 1.0]);
        sum / count
    };
    let (mean, step) = (share(&mut places(nodes)), steps[0].max(steps[1]));
    let radius = (CHORDS * material.estimate_mean_chords()[0] * spacing[0])
        .min(nodes[0].max(nodes[1]) as f64 * step / 2.0)
        .max(4.0 * step);
    let margins = [0, 1].map(|end| {
        from_fn::<_, 3, _>(|axis| {
            let face = places(from_fn(|it| if it == axis { 1 } else { nodes[it] }));
            let is_in_air = share(&mut face.map(|node| {
                from_fn(|it| if it == axis { end * (nodes[it] - 1) } else { node[it] })
            })) < IN_AIR * mean;
            if is_in_air { most.min((radius / steps[axis]) as usize + 2) } else { 0 }
        })
    });
    let padded: [usize; 3] = from_fn(|it| nodes[it] + margins[0][it] + margins[1][it]);
    let inner = |place: [usize; 3]| {
        Some(from_fn(|it| place[it].wrapping_sub(margins[0][it])))
            .filter(|node: &[usize; 3]| (0..3).all(|it| node[it] < nodes[it]))
    };
    let gaps = BinaryVolume::new(
        padded,
        steps,
        places(padded).map(|place| inner(place).map_or(0, at)).collect(),
    )?
    .distances(false);
    let distances =
        BinaryVolume::new(padded, steps, flood_fill(padded, |at| f64::from(gaps[at]) > radius))?
            .distances(false);

    let least =
        (radius + (inset + 0.25) * spacing[0] + 0.5 * (step - spacing[0].max(spacing[1]))) as f32;
    // For each voxel along each axis, the two nodes around it and the share of the second.
    let between: [Vec<_>; 3] = from_fn(|axis| {
        let node = |voxel: usize| {
            ((voxel as f32 - (strides[axis] / 2) as f32) / strides[axis] as f32
                + margins[0][axis] as f32)
                .max(0.0)
        };
        (0..size[axis])
            .map(node)
            .map(|at| ([0, 1].map(|next| (at as usize + next).min(padded[axis] - 1)), at.fract()))
            .collect()
    });
    let mix = |(ends, share): ([usize; 2], f32), value: &dyn Fn(usize) -> f32| {
        value(ends[0]) * (1.0 - share) + value(ends[1]) * share
    };
    Ok(fill_slices(size, |z, mask| {
        for (row, &down) in mask.chunks_mut(size[0]).zip(&between[1]) {
            let along = |x| {
                mix(between[2][z], &|z| {
                    mix(down, &|y| distances[index([x, y, z], padded)].min(1e30))
                })
            };
            let line = Vec::from_iter((0..padded[0]).map(along));
            row.iter_mut().zip(&between[0]).for_each(|(inside, &across)| {
                *inside = u8::from(mix(across, &|x| line[x]) > least)
            });
        }
    }))
}

/// 1 for the open nodes that are joined to a corner of the grid.
fn flood_fill(size: [usize; 3], is_open: impl Fn(usize) -> bool) -> Vec<u8> {
    let mut reached = vec![0; size.iter().product()];
    let mut front = std::collections::VecDeque::from_iter(
        places([2; 3]).map(|corner| from_fn(|it| corner[it] * (size[it] - 1))),
    );
    while let Some(place) = front.pop_front() {
        if reached[index(place, size)] == 0 && is_open(index(place, size)) {
            reached[index(place, size)] = 1;
            let next = (0..6).map(|way| {
                from_fn(|it| {
                    if it == way / 2 {
                        (place[it] + way % 2 * 2).wrapping_sub(1)
                    } else {
                        place[it]
                    }
                })
            });
            front.extend(next.filter(|it: &[usize; 3]| {
                (0..3).all(|axis| it[axis] < size[axis]) && reached[index(*it, size)] == 0
            }));
        }
    }
    reached
}
