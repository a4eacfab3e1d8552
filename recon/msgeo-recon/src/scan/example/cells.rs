//! A coarse grid over a tile, in which what a window shows is gathered.

use super::window::Window;
use crate::scan::figures::PAIRS;
use msgeo_volume::LabelVolume;
use msgeo_volume::tile::box_blur;
use rayon::prelude::*;
use std::array::from_fn;

/// A coarse periodic grid over a tile.
pub(super) struct Cells {
    pub(super) size: [usize; 3],
    /// For each axis, the cell of each of the tile's voxels.
    of_voxel: [Vec<usize>; 3],
}

impl Cells {
    pub(super) fn new(tile: [usize; 3], width: usize) -> Self {
        let size = tile.map(|side| side.div_ceil(width));
        Self {
            size,
            of_voxel: from_fn(|axis| {
                (0..tile[axis]).map(|at| at * size[axis] / tile[axis]).collect()
            }),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.size.iter().product()
    }

    pub(super) fn zeros(&self) -> Vec<f32> {
        vec![0.0; self.count()]
    }

    #[inline]
    pub(super) fn number(&self, voxel: [usize; 3]) -> usize {
        let [x, y, z] = from_fn(|axis| self.of_voxel[axis][voxel[axis]]);
        (z * self.size[1] + y) * self.size[0] + x
    }

    /// The cell of each voxel of a window.
    pub(super) fn of_window(
        &self,
        window: &Window,
        [width, height, depth]: [usize; 3],
    ) -> Vec<u32> {
        let cell = |at: usize| {
            let place = window.place([at % width, at / width % height, at / (width * height)]);
            self.number(from_fn(|axis| {
                ((place[axis] + 0.5) as u32 % self.of_voxel[axis].len() as u32) as usize
            })) as u32
        };
        (0..width * height * depth).into_par_iter().map(cell).collect()
    }

    pub(super) fn blurred(&self, mut values: Vec<f32>) -> Vec<f32> {
        box_blur(&mut values, self.size, [1; 3], [true; 3]);
        values
    }
}

/// The interfaces of a window, by the cells of the tile.
pub(super) struct Interfaces {
    /// For each of `PAIRS`, the area in each cell per volume of the window.
    areas: Vec<Vec<f32>>,
}

impl Interfaces {
    pub(super) fn new(volume: &LabelVolume, cells: &Cells, numbers: &[u32]) -> Self {
        let (labels, size @ [width, height, _]) = (volume.labels(), volume.size());
        let mut areas = vec![cells.zeros(); if volume.phase_count() > 2 { 3 } else { 1 }];
        // The faces of voxels have half again the area of the surface that they stand for.
        let face = 1.0 / (1.5 * labels.len() as f32);
        for (axis, stride) in [1, width, width * height].into_iter().enumerate() {
            let run = stride * size[axis];
            for (labels, numbers) in labels.chunks(run).zip(numbers.chunks(run)) {
                for ((a, b), cell) in labels.iter().zip(&labels[stride..]).zip(numbers) {
                    if a != b {
                        areas[usize::from(a + b - 1)][*cell as usize] += face;
                    }
                }
            }
        }
        Self { areas: areas.into_iter().map(|it| cells.blurred(it)).collect() }
    }

    /// The pairs whose interface a channel moves, each with how that changes the volume of some phases.
    pub(super) fn moved(&self, channel: usize, phases: [bool; 3]) -> Vec<(&[f32], f32)> {
        let own = PAIRS.iter().zip(&self.areas).filter(|([first, _], _)| *first == channel);
        own.map(|([a, b], areas)| (&areas[..], f32::from(phases[*b]) - f32::from(phases[*a])))
            .collect()
    }
}
