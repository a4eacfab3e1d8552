//! The size of the throats that limit a flow through the pores.

use msgeo_volume::LabelVolume;
use rayon::prelude::*;

/// The length Λ of Johnson, Koplik and Schwartz (1986) along each axis: twice the pores' volume over their
/// surface, with both weighted by the power that conduction along that axis dissipates. The
/// permeability is about Λ²/8 times the pores' conductivity.
pub(super) fn sizes(volume: &LabelVolume, powers: &[[f32; 3]]) -> [f64; 3] {
    let (size @ [width, height, _], labels, spacing) =
        (volume.size(), volume.labels(), volume.spacing());
    let of_slice = |z: usize| {
        let mut sums = [[0.0; 2]; 3];
        for at in (z * width * height..(z + 1) * width * height).filter(|at| labels[*at] == 0) {
            let (place, strides) =
                ([at % width, at / width % height, z], [1, width, width * height]);
            let walls = |axis: usize| {
                let below = place[axis] > 0 && labels[at - strides[axis]] != 0;
                let above = place[axis] + 1 < size[axis] && labels[at + strides[axis]] != 0;
                (f64::from(below) + f64::from(above)) / spacing[axis]
            };
            // The faces of voxels have half again the area of the surface that they stand for.
            let area = (walls(0) + walls(1) + walls(2)) / 1.5;
            for ([within, on_walls], power) in sums.iter_mut().zip(powers[at].map(f64::from)) {
                (*within, *on_walls) = (*within + power, *on_walls + power * area);
            }
        }
        sums
    };
    let slices: Vec<_> = (0..size[2]).into_par_iter().map(of_slice).collect();
    [0, 1, 2].map(|axis| {
        let [within, on_walls] =
            [0, 1].map(|part| slices.iter().map(|sums| sums[axis][part]).sum::<f64>());
        if on_walls > 0.0 { 2.0 * within / on_walls } else { 0.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slanted_tube_has_its_radius() {
        let is_wall = |at: usize| {
            let point = nalgebra::Vector3::from(
                [at % 60, at / 60 % 60, at / 3600].map(|it| it as f64 - 29.5),
            );
            u8::from(point.cross(&nalgebra::Vector3::new(0.8, 0.48, 0.36)).norm() > 6.0)
        };
        let tube =
            LabelVolume::new([60; 3], [0.5; 3], (0..216_000).map(is_wall).collect()).unwrap();
        let [even, none, _] = sizes(&tube, &vec![[1.0, 0.0, 1.0]; 216_000]);
        assert!((even / 3.0 - 1.0).abs() < 0.06 && none == 0.0, "{even}");
    }
}
