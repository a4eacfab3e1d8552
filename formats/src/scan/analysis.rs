//! A scan as the `msgeo-volume` crate sees it, and the released shortcuts to that crate's analysis.

use msgeo_volume::{GreyVolume, segment};

use super::Scan;

impl GreyVolume for Scan {
    fn size(&self) -> [usize; 3] {
        self.stack.size
    }

    fn level(&self, index: usize) -> f32 {
        self.stack.levels.get(index)
    }

    fn levels_at(&self, z: usize) -> Vec<f32> {
        let area = self.stack.size[0] * self.stack.size[1];
        self.stack.levels.floats(z * area..(z + 1) * area)
    }

    fn range(&self) -> [f64; 2] {
        self.range
    }

    fn has_integer_levels(&self) -> bool {
        self.stack.levels.is_whole()
    }
}

impl Scan {
    /// Otsu's threshold, as scikit-image gives it. Levels above it are bright.
    pub fn otsu_threshold(&self) -> f64 {
        segment::otsu_threshold(self)
    }

    /// A byte for each voxel, x fastest: 1 in the solid and 0 elsewhere. Levels above `threshold`
    /// are bright.
    pub fn segment(self, threshold: f64, solid_is_bright: bool) -> Vec<u8> {
        self.stack.levels.into_bytes(|level| segment::is_on_side(level, threshold, solid_is_bright))
    }
}

/// How many voxels have each level, in bins of one width.
#[derive(Clone, Debug)]
pub struct Histogram(segment::Histogram);

impl Histogram {
    /// Counts the voxels that are not NaN, nor zero in the mask. `None` if they all have one level.
    pub fn of(scan: &Scan, mask: Option<&[u8]>) -> Option<Self> {
        segment::Histogram::of(scan, mask).map(Self)
    }

    /// The darkest and the brightest level.
    pub fn range(&self) -> [f64; 2] {
        self.0.range()
    }

    /// Each bin's centre and count.
    pub fn bins(&self) -> impl DoubleEndedIterator<Item = [f64; 2]> + Clone {
        self.0.bins()
    }

    /// Otsu's thresholds between this many classes. See [`segment::Histogram::thresholds`].
    pub fn thresholds(&self, classes: usize) -> Vec<f64> {
        self.0.thresholds(classes)
    }
}
