//! Cutting a pass into dispatches that keep a device busy but never trip its watchdog.

use std::ops::Range;

use crate::DeviceKind;

/// How much larger than a measured dispatch the next may be.
const GROWTH: f64 = 4.0;
/// How far past its target a dispatch may run, if a shorter one would leave the device half idle.
const PATIENCE: f64 = 8.0;
/// Keeps `first_block + y * block_stride` within 32 bits.
const MAX_BLOCKS: u32 = 65_535;
const MAX_STRIDE: u32 = 60_000;

/// How much work fits a dispatch, learnt from those before. Work is blocks times samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    target_seconds: f64,
    /// So few blocks run side by side, and fewer would take no less time.
    fewest_blocks: u32,
    /// This many keep the whole device busy.
    busy_blocks: u32,
    max_blocks: u32,
    work: u32,
    /// A lane takes its samples in turn, so they need their time however few the blocks are.
    samples: u32,
}

impl Pace {
    pub(crate) fn new(kind: DeviceKind, max_blocks: u32) -> Self {
        let (target_seconds, fewest_blocks, busy_blocks) = if kind == DeviceKind::Cpu {
            let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32);
            (0.25, cores, 16 * cores)
        } else {
            (0.05, 16, 4096)
        };
        let max_blocks = max_blocks.min(MAX_BLOCKS);
        Self {
            target_seconds,
            fewest_blocks,
            busy_blocks,
            max_blocks,
            work: fewest_blocks,
            samples: 1,
        }
    }

    /// Learns from a dispatch that took `seconds`.
    pub(crate) fn record(&mut self, dispatch: &Dispatch, seconds: f64) {
        let slack = self.target_seconds / seconds.max(1e-9);
        let (on_target, patient) = (slack.min(GROWTH), (PATIENCE * slack).min(GROWTH));
        let done = dispatch.work() as f64;
        let mut work = (done * on_target).max((done * patient).min(self.busy_blocks.into())) as u32;
        let mut samples = (dispatch.samples.len() as f64 * patient) as u32;
        if slack > 1.0 {
            // The end of a pass is small and mostly overhead: no reason to slow down.
            (work, samples) = (work.max(self.work), samples.max(self.samples));
        }
        (self.work, self.samples) = (work.max(self.fewest_blocks), samples.max(1));
    }
}

/// Some samples of some of a band's blocks.
#[derive(Debug)]
pub(crate) struct Dispatch {
    pub(crate) first_block: u32,
    pub(crate) block_stride: u32,
    pub(crate) blocks: u32,
    pub(crate) samples: Range<u32>,
}

impl Dispatch {
    pub(crate) fn work(&self) -> u64 {
        u64::from(self.blocks) * self.samples.len() as u64
    }
}

/// The same samples for every block of a band.
///
/// Blocks are taken a batch at a time. A lane starts its next sample as soon as its path ends, so
/// a batch is as small as keeps the device busy, and gets all its samples at once if time allows.
pub(crate) struct Pass {
    blocks: u32,
    stride: u32,
    samples: Range<u32>,
    batch: Range<u32>,
    next_sample: u32,
}

impl Pass {
    pub(crate) const MAX_SAMPLES: u32 = 64;

    pub(crate) fn new(blocks: u32, samples: Range<u32>) -> Self {
        let stride = spreading_stride(blocks);
        Self { blocks, stride, batch: 0..0, next_sample: samples.end, samples }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.batch.end == self.blocks && self.next_sample == self.samples.end
    }

    /// The next dispatch of a pass that is not done.
    pub(crate) fn advance(&mut self, pace: &Pace) -> Dispatch {
        if self.next_sample == self.samples.end {
            let wanted = (pace.work / self.samples.len() as u32)
                .max(pace.busy_blocks.min(pace.work))
                .min(pace.max_blocks);
            // Equal batches, so that the last is not a few blocks on an idle device.
            let left = self.blocks - self.batch.end;
            self.batch = self.batch.end..self.batch.end + left.div_ceil(left.div_ceil(wanted));
            self.next_sample = self.samples.start;
        }
        let blocks = self.batch.len() as u32;
        let first_sample = self.next_sample;
        let left = self.samples.end - first_sample;
        self.next_sample += (pace.work / blocks).min(pace.samples).clamp(1, left);
        let first_block = u64::from(self.batch.start) * u64::from(self.stride);
        Dispatch {
            first_block: (first_block % u64::from(self.blocks)) as u32,
            block_stride: self.stride,
            blocks,
            samples: first_sample..self.next_sample,
        }
    }
}

/// A stride that visits every block once, and spreads any run of them over the whole band, so that
/// one dispatch's time predicts the next one's. The golden ratio spreads best.
fn spreading_stride(blocks: u32) -> u32 {
    let golden = (f64::from(blocks) * 0.618_034) as u32;
    (1..=golden.min(MAX_STRIDE)).rev().find(|&stride| are_coprime(stride, blocks)).unwrap_or(1)
}

fn are_coprime(a: u32, b: u32) -> bool {
    if b == 0 { a == 1 } else { are_coprime(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a pass on a GPU that does 2,048 blocks at a time, and returns each dispatch's seconds.
    fn simulate(pace: &mut Pace, blocks: u32, seconds_a_sample: f64) -> Vec<f64> {
        let mut pass = Pass::new(blocks, 5..69);
        let mut next_samples = vec![5; blocks as usize];
        let mut times = Vec::new();
        while !pass.is_done() {
            let dispatch = pass.advance(pace);
            assert!(dispatch.blocks <= MAX_BLOCKS);
            for y in 0..dispatch.blocks {
                let offset = y.checked_mul(dispatch.block_stride).unwrap();
                let block = dispatch.first_block.checked_add(offset).unwrap() % blocks;
                assert_eq!(next_samples[block as usize], dispatch.samples.start);
                next_samples[block as usize] = dispatch.samples.end;
            }
            let rounds = dispatch.blocks.div_ceil(2048) * dispatch.samples.len() as u32;
            let seconds = 1e-4 + f64::from(rounds) * seconds_a_sample;
            pace.record(&dispatch, seconds);
            times.push(seconds);
        }
        assert!(next_samples.iter().all(|&next| next == 69));
        times
    }

    fn gpu() -> Pace {
        Pace::new(DeviceKind::Discrete, u32::MAX)
    }

    #[test]
    fn every_block_gets_its_samples_in_order_and_no_dispatch_is_long() {
        for blocks in [1, 2, 6, 256, 30_030, 65_536, 73_728] {
            for seconds_a_sample in [1e-7, 1e-3, 0.1] {
                let times = simulate(&mut gpu(), blocks, seconds_a_sample);
                assert!(times.iter().all(|&seconds| seconds < 0.5), "{blocks}: {times:?}");
            }
        }
    }

    #[test]
    fn slow_paths_do_not_starve_the_device() {
        let ideal = 32.0 * 64.0 * 0.1;
        let total: f64 = simulate(&mut gpu(), 65_536, 0.1).iter().sum();
        assert!(total < 1.5 * ideal, "{total}");
    }

    #[test]
    fn a_tiny_film_after_a_large_one_is_no_long_dispatch() {
        let mut pace = gpu();
        simulate(&mut pace, 65_536, 0.1);
        assert!(simulate(&mut pace, 1, 0.1).iter().all(|&seconds| seconds < 0.5));
    }

    #[test]
    fn a_small_film_becomes_one_dispatch() {
        let mut pace = gpu();
        assert!(simulate(&mut pace, 256, 1e-4).len() > 1);
        assert_eq!(simulate(&mut pace, 256, 1e-4).len(), 1);
    }
}
