//! Which class of balls is the highest to cover each voxel of a slice.
//!
//! A ball meets the slice in a disc. Discs are spread along their rows as parabolas, whose heights
//! then say how many rows they reach, which two sweeps count down.

use super::balls::{Balls, CLASSES};

const LANES: usize = 8;

/// How many voxels of a phase in the slice at `z` have each class as their highest.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
pub(super) fn count_covered(
    balls: &[Balls],
    z: usize,
    slice: (&[u8], u8),
    width: usize,
    spacing: [f64; 3],
) -> [usize; CLASSES] {
    let ((labels, phase), [across, down, _]) = (slice, spacing.map(|side| side as f32));
    let (mut is_uncovered, mut counts) =
        (Vec::from_iter(labels.iter().map(|&label| u8::from(label == phase))), [0; CLASSES]);
    counts[0] = is_uncovered.iter().map(|&it| usize::from(it)).sum();
    let (height, padded) = (labels.len() / width, width.next_multiple_of(LANES));
    let (mut discs, mut reaches, mut centres) =
        (vec![0.0_f32; labels.len()], vec![0.0_f32; padded * height], Vec::new());
    let places = Vec::from_iter((0..padded).map(|x| x as f32));
    for class in (1..CLASSES).rev() {
        centres.clear();
        for (other, own) in balls.iter().enumerate() {
            let gap = ((other as f64 - z as f64) * spacing[2]).powi(2) as f32;
            for ball in own[class].iter().take_while(|ball| ball.square > gap) {
                let disc = &mut discs[ball.pixel as usize];
                if *disc == 0.0 {
                    centres.push(ball.pixel);
                }
                *disc = disc.max(ball.square - gap);
            }
        }
        if centres.is_empty() || counts[0] == 0 {
            centres.iter().for_each(|&pixel| discs[pixel as usize] = 0.0);
            continue;
        }
        for &pixel in &centres {
            let (x, y, square) = (
                (pixel % width as u32) as usize,
                (pixel / width as u32) as usize,
                std::mem::take(&mut discs[pixel as usize]),
            );
            let radius = (square.sqrt() / across) as usize;
            let span = x.saturating_sub(radius) / LANES * LANES
                ..(x + radius + 1).next_multiple_of(LANES).min(padded);
            let row = reaches[y * padded..][span.clone()].as_chunks_mut::<LANES>().0;
            for (reaches, places) in row.iter_mut().zip(places[span].as_chunks::<LANES>().0) {
                let own = places.map(|place| square - ((place - x as f32) * across).powi(2));
                *reaches = std::array::from_fn(|lane| {
                    if own[lane] > reaches[lane] { own[lane] } else { reaches[lane] }
                });
            }
        }
        let mut carried = vec![0.0_f32; padded];
        for row in reaches.chunks_exact_mut(padded) {
            for (reach, carried) in row.iter_mut().zip(&mut carried) {
                let own = (reach.sqrt() / down).ceil();
                *carried = if own > *carried - 1.0 { own } else { *carried - 1.0 };
                *reach = *carried;
            }
        }
        carried.fill(0.0);
        for (row, is_uncovered) in
            reaches.chunks_exact_mut(padded).zip(is_uncovered.chunks_exact_mut(width)).rev()
        {
            let mut count = 0_u32;
            for ((reach, carried), is_uncovered) in row.iter().zip(&mut carried).zip(is_uncovered) {
                *carried = if *reach > *carried - 1.0 { *reach } else { *carried - 1.0 };
                let is_new = *is_uncovered & u8::from(*carried > 0.0);
                (*is_uncovered, count) = (*is_uncovered ^ is_new, count + u32::from(is_new));
            }
            row.fill(0.0);
            (counts[class], counts[0]) =
                (counts[class] + count as usize, counts[0] - count as usize);
        }
    }
    counts
}
