//! Finds the displacement that makes two cut faces meet, by symmetric demons (Thirion, 1998).

use super::blur::box_blur;

/// The blur of each update, in feature sizes, from coarse to fine. Each has so many iterations.
const FLUIDITIES: [f32; 3] = [0.7, 0.4, 0.22];
const ITERATIONS: usize = 14;
/// The longest step, in radii of that blur. A longer one could fold the face.
const STEP: f32 = 0.5;

/// A grid of values in a plane.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub(super) size: [usize; 2],
    /// An axis that is not periodic repeats its end values.
    pub(super) periodic: [bool; 2],
}

impl Plane {
    pub(super) fn len(self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The linear interpolation at an offset from a point of the grid, and its gradient.
    #[inline]
    pub(super) fn sample(
        self,
        values: &[f32],
        at: [usize; 2],
        offset: [f32; 2],
    ) -> (f32, [f32; 2]) {
        let [(left, right, across), (low, high, up)] = [0, 1].map(|axis| {
            let (place, side) = (at[axis] as f32 + offset[axis], self.size[axis] as i32);
            // Truncating a positive number is quicker than `floor`.
            let whole = (place + 1024.0) as i32 - 1024;
            let index = |at: i32| match self.periodic[axis] {
                _ if (0..side).contains(&at) => at as usize,
                true => at.rem_euclid(side) as usize,
                false => at.clamp(0, side - 1) as usize,
            };
            (index(whole), index(whole + 1), place - whole as f32)
        });
        let [below, above] = [low, high].map(|row| {
            let [first, second] = [left, right].map(|column| values[row * self.size[0] + column]);
            [first + (second - first) * across, second - first]
        });
        let rise = above[0] - below[0];
        (below[0] + rise * up, [below[1] + (above[1] - below[1]) * up, rise])
    }

    /// Each point of the grid, with its index.
    pub(super) fn points(self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let [width, height] = self.size;
        (0..height).flat_map(move |y| (0..width).map(move |x| (y * width + x, [x, y])))
    }

    fn blur(self, values: &mut [f32], [across, up]: [usize; 2]) {
        let ([width, height], [first, second]) = (self.size, self.periodic);
        box_blur(values, [width, height, 1], [across, up, 0], [first, second, false]);
    }
}

/// The field u for which the first face at q + u(q) is like the second at q - u(q), in every channel.
/// `features` is the size of a feature along each axis, and no component of u exceeds `furthest`.
pub(super) fn displacement(
    plane: Plane,
    faces: &[[Vec<f32>; 2]],
    features: [f32; 2],
    furthest: f32,
) -> [Vec<f32>; 2] {
    let mut shifts = [(); 2].map(|()| vec![0.0_f32; plane.len()]);
    for fluidity in FLUIDITIES {
        let radii = features.map(|size| ((size * fluidity + 0.5) as usize).max(1));
        let step = STEP * radii[0].min(radii[1]) as f32;
        for _ in 0..ITERATIONS {
            let [mut across, mut up, mut weights] = [(); 3].map(|()| vec![0.0; plane.len()]);
            for ((index, at), [first, second]) in
                faces.iter().flat_map(|it| plane.points().zip(std::iter::repeat(it)))
            {
                let shift = [shifts[0][index], shifts[1][index]];
                let (a, a_slope) = plane.sample(first, at, shift);
                let (b, b_slope) = plane.sample(second, at, shift.map(|it| -it));
                let slope = [a_slope[0] + b_slope[0], a_slope[1] + b_slope[1]];
                // Only the outlines need to meet, so what is far from both counts little.
                let nearest = a.abs().min(b.abs()) / step;
                let weight = 1.0 / (1.0 + nearest * nearest);
                let gap = (b - a) / (2.0 * step);
                let pull = weight * (b - a)
                    / (slope[0] * slope[0] + slope[1] * slope[1] + gap * gap + 0.01);
                across[index] += pull * slope[0];
                up[index] += pull * slope[1];
                weights[index] += weight;
            }
            for values in [&mut across, &mut up, &mut weights] {
                (0..2).for_each(|_| plane.blur(values, radii));
            }
            for (shifts, update) in shifts.iter_mut().zip([across, up]) {
                for ((shift, update), weight) in shifts.iter_mut().zip(update).zip(&weights) {
                    *shift = (*shift + update / (weight + 0.02)).clamp(-furthest, furthest);
                }
                plane.blur(shifts, [1; 2]);
            }
        }
    }
    shifts
}
