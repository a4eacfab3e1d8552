//! A scan as a fit takes it: without its specks, and with a first idea of its scales.

use super::OUTSIDE;
use crate::Error;
use msgeo_solid::Volume;
use rayon::prelude::*;

const PROBES: usize = 100_000;
/// A scan is cleaned if its lone voxels and spikes have this share of its boundary.
const SPECKLED: f64 = 0.025;
/// And if the rarer phase's chords are then this many voxels long.
const RESOLVED: f64 = 4.0;

pub(super) struct Specimen {
    /// 0 in pores, 1 in the solid, or [`OUTSIDE`].
    pub(super) codes: Volume,
    pub(super) fraction: f64,
    /// With the specks, as users measure it.
    pub(super) given_fraction: f64,
    /// The mean chord of the rarer phase.
    pub(super) chord: f64,
    /// Lengths, and the normalised correlation at each.
    correlation: Vec<[f64; 2]>,
}

/// Point `index` of a sequence that fills a box of voxels evenly (Roberts's R3).
pub(super) fn even_voxel(index: usize, size: [usize; 3]) -> [usize; 3] {
    let paces = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2];
    [0, 1, 2].map(|axis| ((0.5 + index as f64 * paces[axis]).fract() * size[axis] as f64) as usize)
}

/// [`OUTSIDE`] beyond the box too.
pub(super) fn code_at(codes: &Volume, voxel: [usize; 3]) -> u8 {
    let ([x, y, z], [width, height, depth]) = (voxel, codes.size());
    let is_within = x < width && y < height && z < depth;
    if is_within { codes.voxels()[(z * height + y) * width + x] } else { OUTSIDE }
}

/// How many of a voxel's neighbours through faces are of the other phase, and how many of its own.
fn neighbours(codes: &Volume, voxel: [usize; 3]) -> [usize; 2] {
    let (own, mut counts) = (code_at(codes, voxel), [0; 2]);
    for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
        let mut near = voxel;
        near[axis] = near[axis].wrapping_add_signed(step);
        let code = code_at(codes, near);
        counts[usize::from(code == own)] += usize::from(code.max(own) < OUTSIDE);
    }
    counts
}

/// Each voxel sides with most of its neighbours, which leaves a smooth boundary where it is.
fn despeckled(codes: &Volume) -> Volume {
    let (size @ [width, height, _], mut voxels) = (codes.size(), codes.voxels().to_vec());
    voxels.par_chunks_mut(width).enumerate().for_each(|(row, voxels)| {
        for (x, voxel) in voxels.iter_mut().enumerate() {
            let [unlike, like] = neighbours(codes, [x, row % height, row / height]);
            *voxel ^= u8::from(unlike > like + 1);
        }
    });
    Volume::new(size, codes.spacing(), voxels).expect("it is the same size")
}

fn solid_share(codes: &Volume) -> f64 {
    let count = |code: u8| codes.voxels().par_iter().filter(|voxel| **voxel == code).count() as f64;
    count(1) / (count(0) + count(1))
}

impl Specimen {
    pub(super) fn new(scan: &Volume, region: Option<&Volume>) -> Result<Self, Error> {
        let (size @ [width, height, depth], mut spacing) = (scan.size(), scan.spacing());
        if region.is_some_and(|region| region.size() != size) {
            return Err(Error::Data("the region is not of the scan's size".into()));
        } else if width.min(height) < 16 || (2..4).contains(&depth) {
            return Err(Error::Data(
                "the scan is too small for statistics; give at least 16 × 16 pixels, in one slice \
                 or four"
                    .into(),
            ));
        }
        spacing[2] = if depth == 1 { spacing[0] } else { spacing[2] };
        let code = |(at, &voxel): (usize, &u8)| {
            if region.is_some_and(|it| it.voxels()[at] == 0) {
                OUTSIDE
            } else {
                u8::from(voxel != 0)
            }
        };
        let codes = scan.voxels().iter().enumerate().map(code).collect();
        let mut codes = Volume::new(size, spacing, codes).expect("it is the scan's size");
        let [lone, faces] = (0..PROBES)
            .map(|probe| neighbours(&codes, even_voxel(probe, size)))
            .fold([0; 2], |[lone, faces], [unlike, like]| {
                [lone + if 4 * like < unlike { unlike } else { 0 }, faces + unlike]
            });
        let given_fraction = solid_share(&codes);
        if lone as f64 > SPECKLED * faces as f64 / 2.0 {
            // Where the features themselves are as small as specks, they must stay.
            let cleaned = despeckled(&despeckled(&codes));
            let share = solid_share(&cleaned);
            let faces = (0..PROBES).map(|probe| neighbours(&cleaned, even_voxel(probe, size)));
            let [unlike, all] = faces
                .fold([0; 2], |[sum, all], [unlike, like]| [sum + unlike, all + unlike + like]);
            if 2.0 * share.min(1.0 - share) * all as f64 > RESOLVED * unlike as f64 {
                codes = cleaned;
            }
        }
        let fraction = solid_share(&codes);
        if !(1e-4..=1.0 - 1e-4).contains(&fraction) {
            return Err(Error::Data(
                "the scan is almost all one phase, so there is nothing to fit; check the threshold"
                    .into(),
            ));
        }
        let mut specimen =
            Self { codes, fraction, given_fraction, chord: 0.0, correlation: Vec::new() };
        let axes = || (0..3).filter(|&axis| size[axis] > 1);
        let crossings =
            axes().map(|axis| specimen.differing(axis, 1).unwrap_or(0.0) / spacing[axis]);
        let (crossings, voxel) = (
            crossings.sum::<f64>() / axes().count() as f64,
            spacing.into_iter().fold(f64::MAX, f64::min),
        );
        specimen.chord =
            (2.0 * fraction.min(1.0 - fraction) / crossings).min(voxel * width.max(height) as f64);
        let at = |length: f64| {
            let each = Vec::from_iter(axes().flat_map(|axis| {
                specimen.differing(axis, (length / spacing[axis]).ceil() as usize)
            }));
            let mean = each.iter().sum::<f64>() / each.len() as f64;
            (!each.is_empty()).then(|| [length, 1.0 - mean / (2.0 * fraction * (1.0 - fraction))])
        };
        let lengths =
            [1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128].map(|lag| f64::from(lag) * voxel);
        specimen.correlation =
            [[0.0, 1.0]].into_iter().chain(lengths.into_iter().map_while(at)).collect();
        Ok(specimen)
    }

    /// The chance that two voxels differ, unless the scan is too short for that.
    fn differing(&self, axis: usize, lag: usize) -> Option<f64> {
        let pair = |probe: usize| {
            let mut voxel = even_voxel(probe, self.codes.size());
            let first = code_at(&self.codes, voxel);
            voxel[axis] += lag;
            Some(code_at(&self.codes, voxel))
                .filter(|second| first.max(*second) < OUTSIDE)
                .map(|it| it != first)
        };
        let [unlike, all] = (0..PROBES)
            .flat_map(pair)
            .fold([0; 2], |[unlike, all], it| [unlike + u32::from(it), all + 1]);
        (2 * lag <= self.codes.size()[axis] && all > 0).then(|| f64::from(unlike) / f64::from(all))
    }

    pub(super) fn is_flat(&self) -> bool {
        self.codes.size()[2] == 1
    }

    pub(super) fn correlation_at(&self, length: f64) -> f64 {
        let pair = self.correlation.windows(2).find(|pair| pair[1][0] >= length);
        pair.map_or(0.0, |it| {
            it[0][1] + (it[1][1] - it[0][1]) * (length - it[0][0]) / (it[1][0] - it[0][0])
        })
    }

    /// Where the correlation first falls to a level.
    pub(super) fn length_at(&self, level: f64) -> f64 {
        let pair = self.correlation.windows(2).find(|pair| pair[1][1] <= level);
        let longest = self.correlation[self.correlation.len() - 1][0];
        pair.map_or(longest, |it| {
            it[0][0] + (it[1][0] - it[0][0]) * (it[0][1] - level) / (it[0][1] - it[1][1])
        })
    }
}
