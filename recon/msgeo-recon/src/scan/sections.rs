//! Plane sections through a scan or a model. They cover more ground for each point than a block
//! does, and they are all that one picture offers.

use crate::Error;
use msgeo_scene::{Scene, Target};
use msgeo_solid::Volume;

/// Pixels along a section's side.
const WIDEST: usize = 192;

/// Where sections lie in a scan's box.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The box, in voxels.
    pub(super) size: [usize; 3],
    pub(super) spacing: [f64; 3],
    /// Voxels for each pixel, so that coarse structure fits in a section.
    pub(super) stride: usize,
    /// Whether the scan is one picture, across z.
    pub(super) flat: bool,
}

/// The axes of the two sides of a section across each axis.
pub(super) const SIDES: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

impl Layout {
    pub(super) fn normals(&self) -> Vec<usize> {
        if self.flat { vec![2] } else { vec![0, 1, 2] }
    }

    pub(super) fn pixels(&self, normal: usize) -> [usize; 2] {
        SIDES[normal].map(|axis| {
            (self.size[axis] / self.stride).clamp(1, if self.flat { 2 * WIDEST } else { WIDEST })
        })
    }

    /// About `budget` pixels of sections, each with its normal. `fill` gets each one's voxels.
    fn cut(
        &self,
        budget: usize,
        mut fill: impl FnMut(&mut dyn Iterator<Item = [usize; 3]>) -> Vec<u8>,
    ) -> Vec<(usize, Volume)> {
        let mut sections = Vec::new();
        for normal in self.normals() {
            let ([across, down], [width, height]) = (SIDES[normal], self.pixels(normal));
            let count = (budget / self.normals().len() / (width * height))
                .clamp(1, self.size[normal].max(16));
            for index in 0..count {
                // Uneven steps, so that no period of the structure is met in step.
                let share = |pace: f64| (0.5 + index as f64 * pace).fract();
                let mut corner = [0; 3];
                corner[normal] = ((index as f64 + share(0.618_034)) / count as f64
                    * self.size[normal] as f64) as usize;
                for (axis, pixels, pace) in [(across, width, 0.754_878), (down, height, 0.569_840)]
                {
                    corner[axis] = (self.size[axis].saturating_sub(pixels * self.stride) as f64
                        * share(pace)) as usize;
                }
                let mut voxels = (0..width * height).map(|pixel| {
                    let mut voxel = corner;
                    (voxel[across], voxel[down]) = (
                        corner[across] + pixel % width * self.stride,
                        corner[down] + pixel / width * self.stride,
                    );
                    voxel
                });
                let spacing =
                    [across, down, normal].map(|axis| self.spacing[axis] * self.stride as f64);
                let section = Volume::new([width, height, 1], spacing, fill(&mut voxels));
                sections.push((
                    normal,
                    section.expect("it has the scan's spacing, and a voxel for each pixel"),
                ));
            }
        }
        sections
    }

    pub(super) fn of_scan(&self, scan: &Volume, budget: usize) -> Vec<(usize, Volume)> {
        let [width, height, depth] = scan.size();
        self.cut(budget, |voxels| {
            voxels.map(|[x, y, z]| scan.voxels()[(z % depth * height + y) * width + x]).collect()
        })
    }

    pub(super) fn of_model(
        &self,
        model: &Scene,
        budget: usize,
    ) -> Result<Vec<(usize, Volume)>, Error> {
        let evaluator = model.sign_evaluator(Target::Solid)?;
        let mut worker = evaluator.worker();
        let centre = |voxel: [usize; 3]| {
            [0, 1, 2].map(|axis| {
                (voxel[axis] as f64 + 0.5 - self.size[axis] as f64 / 2.0) * self.spacing[axis]
            })
        };
        Ok(self.cut(budget, |voxels| {
            let points: Vec<_> = voxels.map(centre).collect();
            let mut values = vec![0.0; points.len()];
            worker.fill(&points, &mut values);
            values.iter().map(|value| u8::from(*value < 0.0)).collect()
        }))
    }
}
