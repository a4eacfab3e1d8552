//! Tells a specimen's material from air and padding, before its outline is known.

use rayon::prelude::*;

use crate::binary::{BinaryVolume, fill_slices};
use crate::segment::filter::blur;
use crate::segment::probes::{Probes, otsu_thresholds};
use crate::{GreyVolume, Result};

/// Padding covers at least the first fraction of a scan. At most the second fraction of the other
/// voxels have its level.
const PADDING_SHARES: [f64; 2] = [0.02, 0.05];
/// Air is bright if this much more of the border is bright than of the whole.
const BRIGHTER: f64 = 0.05;

/// One level that a reconstruction gives to all that it could not see, such as its corners.
pub struct Padding {
    pub level: f32,
}

impl Padding {
    pub fn of(scan: &dyn GreyVolume) -> Option<Self> {
        let [width, height, depth] = scan.size();
        let corners = [0, width - 1, (height - 1) * width, height * width - 1]
            .map(|at| scan.level(depth / 2 * width * height + at));
        let level =
            *corners.iter().find(|level| corners.iter().filter(|it| it == level).count() >= 3)?;
        let (padding, [mut outside, mut inside, mut alike], mut others) =
            (Self { level }, [0; 3], [f32::INFINITY, f32::NEG_INFINITY]);
        for slice in (0..depth).step_by(depth.div_ceil(16)).map(|z| scan.slice(z, None)) {
            for seen in slice.chunks(width).map(|row| &row[padding.seen(row)]) {
                [outside, inside, alike] = [
                    outside + width - seen.len(),
                    inside + seen.len(),
                    alike + seen.iter().filter(|it| **it == level).count(),
                ];
                others = seen
                    .iter()
                    .filter(|it| **it != level)
                    .fold(others, |[low, high], it| [low.min(*it), high.max(*it)]);
            }
        }
        let is_apart =
            others[0] < others[1] && (level == 0.0 || !(others[0]..others[1]).contains(&level));
        let has_shares = outside as f64 >= PADDING_SHARES[0] * (outside + inside) as f64
            && alike as f64 <= PADDING_SHARES[1] * inside as f64;
        (is_apart && has_shares).then_some(padding)
    }

    fn seen(&self, row: &[f32]) -> std::ops::Range<usize> {
        let is_seen = |level: &f32| *level != self.level && !level.is_nan();
        row.iter().position(is_seen).unwrap_or(0)
            ..row.iter().rposition(is_seen).map_or(0, |last| last + 1)
    }

    /// The mask of all that is not padding.
    pub fn mask(&self, scan: &dyn GreyVolume) -> Vec<u8> {
        let width = scan.size()[0];
        fill_slices(scan.size(), |z, mask| {
            for (mask, row) in mask.chunks_mut(width).zip(scan.slice(z, None).chunks(width)) {
                self.seen(row).for_each(|x| mask[x] = u8::from(!row[x].is_nan()));
            }
        })
    }
}

/// 1 where the scan, without its noise, differs from the air at its border.
pub fn silhouette(
    scan: &dyn GreyVolume,
    known: Option<&[u8]>,
    spacing: [f64; 3],
) -> Result<BinaryVolume> {
    let (probes, size @ [width, height, _]) = (Probes::new(scan, known), scan.size());
    let cuts = otsu_thresholds(probes.all.iter().map(|it| it.mean), probes.count_phases().max(2));
    let [low, high] =
        [cuts.first(), cuts.last()].map(|cut| cut.map_or(f32::NEG_INFINITY, |it| *it as f32));
    // A bit for being above the lowest cut, and one for not being above the highest.
    let mut codes = fill_slices(size, |z, codes| {
        codes
            .iter_mut()
            .zip(blur(scan, known, z, &[1.0; 3]))
            .for_each(|(code, level)| *code = u8::from(level > low) | u8::from(level <= high) << 1);
    });
    let bright_share = |codes: &mut dyn Iterator<Item = u8>| {
        let [bright, all] =
            codes.filter(|code| *code != 0).fold([0.0; 2], |[bright, all], code| {
                [bright + f64::from(u8::from(code == 1)), all + 1.0]
            });
        bright / all
    };
    let ends = |row: &[u8]| {
        [row.iter().find(|it| **it != 0), row.iter().rfind(|it| **it != 0)]
            .map(|it| it.copied().unwrap_or(0))
    };
    let sides = codes
        .chunks(width * height)
        .flat_map(|slice| [&slice[..width], &slice[(height - 1) * width..]])
        .flatten()
        .copied();
    let border = bright_share(&mut codes.chunks(width).flat_map(ends).chain(sides));
    let is_air_bright =
        border > bright_share(&mut codes.iter().copied().step_by(7)) + BRIGHTER && border > 0.9;
    codes.par_iter_mut().for_each(|code| *code = *code >> u8::from(is_air_bright) & 1);
    BinaryVolume::new(size, spacing, codes)
}
