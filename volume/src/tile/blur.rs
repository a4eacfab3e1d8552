//! Moving averages on a grid.

use rayon::prelude::*;

/// Replaces each value by the mean of those within a radius along each axis. An axis that is not
/// periodic repeats its end values.
pub fn box_blur(values: &mut [f32], size: [usize; 3], radii: [usize; 3], periodic: [bool; 3]) {
    let mut length = 1;
    for axis in 0..3 {
        let (count, radius) = (size[axis], radii[axis] as isize);
        let row_at = |row: isize| match periodic[axis] {
            true => row.rem_euclid(count as isize) as usize,
            false => row.clamp(0, count as isize - 1) as usize,
        };
        if radius > 0 && count > 1 {
            let rows = Vec::from_iter((-radius..=count as isize + radius).map(row_at));
            let blocks = values
                .par_chunks_mut(length * count)
                .with_min_len((1 << 16) / (length * count) + 1);
            blocks.for_each_init(Default::default, |scratch, block| {
                blur_rows(block, length, &rows, scratch);
            });
        }
        length *= count;
    }
}

/// `rows` numbers the rows that the window passes over, and one more.
fn blur_rows(block: &mut [f32], length: usize, rows: &[usize], [old, sums]: &mut [Vec<f32>; 2]) {
    let window = rows.len() - block.len() / length;
    let weight = 1.0 / window as f32;
    block.clone_into(old);
    if length == 1 {
        let mut sum: f32 = rows[..window].iter().map(|at| old[*at]).sum();
        for (at, value) in block.iter_mut().enumerate() {
            *value = sum * weight;
            sum += old[rows[at + window]] - old[rows[at]];
        }
        return;
    }
    let row = |at: usize| &old[rows[at] * length..][..length];
    sums.clear();
    sums.resize(length, 0.0);
    (0..window).for_each(|at| sums.iter_mut().zip(row(at)).for_each(|(sum, it)| *sum += it));
    for (at, values) in block.chunks_mut(length).enumerate() {
        let changes = row(at + window).iter().zip(row(at));
        for ((value, sum), (entering, leaving)) in values.iter_mut().zip(&mut *sums).zip(changes) {
            *value = *sum * weight;
            *sum += entering - leaving;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_mean_over_a_box() {
        let (size, radii, periodic) = ([7, 4, 5], [2, 3, 1], [true, true, false]);
        let values = Vec::from_iter((0..140).map(|at| (at * at % 17) as f32));
        let mut blurred = values.clone();
        box_blur(&mut blurred, size, radii, periodic);
        for (at, found) in (0_i32..).zip(blurred) {
            let near = (0..5 * 7 * 3).map(|step| {
                let [x, y] = [(at % 7 + step % 5 + 5) % 7, (at / 7 % 4 + step / 5 % 7 + 1) % 4];
                values[((at / 28 + step / 35 - 1).clamp(0, 4) * 28 + y * 7 + x) as usize]
            });
            assert!((found - near.sum::<f32>() / 105.0).abs() < 1e-4);
        }
    }
}
