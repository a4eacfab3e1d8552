//! The sums of a picture's samples, on the host.

use std::ops::{AddAssign, Range};

use crate::{Error, Job, Result, View};

const MAX_SIDE: u32 = 1 << 16;
/// At 48 MiB, a band fits the 128 MiB that every device allows a buffer.
const BAND_PIXELS: u32 = 1 << 22;
/// A band's height is a multiple of this. Checkpoints store the rows at which bands end, so neither
/// this nor `BAND_PIXELS` may change.
const BAND_STEP: u32 = 8;
const CHANNELS: usize = 3;

/// What happened to the paths in a film.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Paths started: one for each sample of each pixel.
    pub paths: u64,
    /// Rays traced.
    pub rays: u64,
    /// Paths stopped by the depth limit.
    pub truncated_paths: u64,
    /// Rays that reached the step limit before they found a surface.
    pub exhausted_rays: u64,
    /// The most segments in any path.
    pub longest_path: u64,
}

impl AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.paths += other.paths;
        self.rays += other.rays;
        self.truncated_paths += other.truncated_paths;
        self.exhausted_rays += other.exhausted_rays;
        self.longest_path = self.longest_path.max(other.longest_path);
    }
}

/// Rows that are traced together. All their pixels hold the same samples.
#[derive(Clone, Debug, Default)]
pub(crate) struct Band {
    pub(crate) rows: Range<u32>,
    pub(crate) samples: u32,
    /// The seed and the indices of the latest unbroken run of samples.
    seed: u32,
    latest: Range<u32>,
}

impl Band {
    /// The job's samples that the band does not hold yet.
    pub(crate) fn missing(&self, job: &Job, view: View) -> Range<u32> {
        let Range { start, end } = job.samples;
        if !view.is_averaged() {
            return 0..u32::from(self.samples == 0 && start < end);
        }
        let is_begun = self.seed == job.seed && self.latest.contains(&start);
        if is_begun { self.latest.end..end } else { start..end }
    }

    pub(crate) fn record(&mut self, seed: u32, pass: Range<u32>) {
        self.samples = self.samples.saturating_add(pass.end - pass.start);
        let continues = self.seed == seed && self.latest.end == pass.start;
        self.latest = if continues { self.latest.start..pass.end } else { pass };
        self.seed = seed;
    }
}

/// An accumulation buffer: three sums for each pixel, and the number of samples in them.
#[derive(Clone, Debug)]
pub struct Film {
    size: [u32; 2],
    view: View,
    sums: Vec<f32>,
    pub(crate) bands: Vec<Band>,
    pub(crate) statistics: Statistics,
}

impl Film {
    /// An empty film of a width and a height. It fails if a side is 0, or the film is too large.
    pub fn new(size: [u32; 2], view: View) -> Result<Self> {
        Self::new_detailed(size, view).map_err(Error::flattened)
    }

    /// [`Self::new`], with errors that keep their remedies apart.
    #[doc(hidden)]
    pub fn new_detailed(size: [u32; 2], view: View) -> Result<Self> {
        let [width, height] = size;
        if !size.iter().all(|side| (1..=MAX_SIDE).contains(side)) {
            return Err(Error::limit(
                format!("cannot trace {width} × {height} pixels"),
                format!("give each side 1 to {MAX_SIDE}"),
            ));
        }
        let count = (width as usize * CHANNELS).saturating_mul(height as usize);
        let mut sums = Vec::new();
        sums.try_reserve_exact(count).map_err(|_| Error::OutOfMemory)?;
        sums.resize(count, 0.0);

        let rows = BAND_PIXELS / width / BAND_STEP * BAND_STEP;
        let band = |first| Band { rows: first..height.min(first + rows), ..Band::default() };
        let bands = (0..height).step_by(rows as usize).map(band).collect();
        Ok(Self { size, view, sums, bands, statistics: Statistics::default() })
    }

    /// The width and the height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// What the picture shows.
    pub fn view(&self) -> View {
        self.view
    }

    /// The samples that every pixel holds. After an interrupted job, some rows may hold more.
    pub fn samples(&self) -> u32 {
        self.bands.iter().map(|band| band.samples).min().unwrap_or(0)
    }

    /// The counts for all samples in the film.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// Each pixel's three means, top row first; 0 where there is no sample yet.
    pub fn mean(&self) -> Vec<f32> {
        self.clone().into_mean()
    }

    /// As [`mean`](Self::mean), without a second copy in memory.
    pub fn into_mean(mut self) -> Vec<f32> {
        for index in 0..self.bands.len() {
            let samples = self.bands[index].samples.max(1) as f32;
            self.sums_of(index).iter_mut().for_each(|sum| *sum /= samples);
        }
        self.sums
    }

    /// Each pixel's three sums, top row first.
    pub fn sums(&self) -> &[f32] {
        &self.sums
    }

    /// One pair for each band of rows: the row just after the band, and the samples that each of
    /// its pixels holds.
    pub fn samples_by_rows(&self) -> Vec<[u32; 2]> {
        self.bands.iter().map(|band| [band.rows.end, band.samples]).collect()
    }

    /// Resumes an interrupted job from a checkpoint, and returns the sums for the caller to fill
    /// in. `samples_by_rows` is what [`samples_by_rows`](Self::samples_by_rows) returned when the
    /// job stopped.
    ///
    /// `None` if such rows cannot have come from a film of this size.
    pub fn restore(
        &mut self,
        job: &Job,
        samples_by_rows: &[[u32; 2]],
        statistics: Statistics,
    ) -> Option<&mut [f32]> {
        for band in &mut self.bands {
            let &[end, samples] = samples_by_rows.iter().find(|[end, _]| *end > band.rows.start)?;
            let latest = job.samples.start
                ..job.samples.start.checked_add(samples).filter(|_| end >= band.rows.end)?;
            *band = Band { rows: band.rows.clone(), samples, seed: job.seed, latest };
        }
        self.statistics = statistics;
        Some(&mut self.sums)
    }

    /// Empties the film, for another picture of the same size.
    pub fn clear(&mut self) {
        self.sums.fill(0.0);
        self.statistics = Statistics::default();
        for band in &mut self.bands {
            *band = Band { rows: band.rows.clone(), ..Band::default() };
        }
    }

    pub(crate) fn sums_of(&mut self, band: usize) -> &mut [f32] {
        let Range { start, end } = self.bands[band].rows;
        let row = self.size[0] as usize * CHANNELS;
        &mut self.sums[start as usize * row..end as usize * row]
    }
}
