//! Splits a pass into dispatches that keep a device busy, but are too short to trip its watchdog.
//!
//! A *lane* is a persistent shader thread. It takes *tasks* from a shared queue, each some samples
//! of one pixel. A *round* is one iteration of its path-tracing loop, and a *step* is one step of a
//! search for a surface.
//!
//! Each lane has a budget of rounds and of steps. When that is spent, it saves its path for the
//! next dispatch. So a dispatch's time depends on its budget, and not on the lengths of its paths.
//! Each pass starts with a small budget and adapts it to measured times, so that timings of other
//! work cannot mislead it.

use sdf_gpu::host::{Counter, Launch};

use crate::DeviceKind;
use crate::commands::Elapsed;

/// The largest factor by which the work may grow from one dispatch to the next.
const MAX_GROWTH: f64 = 8.0;
/// The factor by which a dispatch may overrun its target time, if fewer lanes would leave the
/// device partly idle.
const MAX_OVERRUN: f64 = 4.0;
/// A lane's budget of steps is this many times what its rounds are expected to take.
const STEP_SLACK: f64 = 2.0;
/// On a shared device, each dispatch may wait long in the queue. The target time is then this many
/// times the wait.
const WORK_PER_WAIT: f64 = 4.0;
/// The longest target time in seconds, which is far below any watchdog's limit.
const LONGEST_TARGET: f64 = 0.16;
const FIRST_ROUNDS: f64 = 8.0;
const FIRST_STEPS: f64 = 256.0;
/// With fewer pixels than this for each lane, a pixel's samples are shared among lanes. Each sample
/// is then written to a *layer* of its own, and the layers are added in order afterwards.
const PIXELS_PER_LANE: u32 = 2;
/// The tasks that each lane should then get.
const TASKS_PER_LANE: u32 = 4;
/// The layers of a pass hold at most this many samples, which take 96 MiB.
const MAX_LAYERED_SAMPLES: u32 = 1 << 23;
/// The largest stride through the patches of pixels. It keeps a patch's index times the stride
/// within 32 bits.
const MAX_STRIDE: u32 = 60_000;

/// How long and how wide a dispatch should be on a device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DispatchLimits {
    target_seconds: f64,
    /// The lanes that keep the device busy, in whole workgroups.
    lanes: u32,
}

impl DispatchLimits {
    pub(crate) fn new(kind: DeviceKind) -> Self {
        match kind {
            DeviceKind::Cpu => {
                let cores = std::thread::available_parallelism().map_or(1, |it| it.get() as u32);
                Self { target_seconds: 0.05, lanes: cores.min(512) * 4 * Launch::GROUP }
            }
            DeviceKind::Integrated => Self { target_seconds: 0.02, lanes: 1 << 15 },
            _ => Self { target_seconds: 0.02, lanes: 1 << 17 },
        }
    }

    fn is_layered(&self, pixels: u32) -> bool {
        pixels < PIXELS_PER_LANE * self.lanes
    }

    /// The most samples in a pass.
    pub(crate) fn samples(&self, pixels: u32) -> u32 {
        if self.is_layered(pixels) { (MAX_LAYERED_SAMPLES / pixels).min(64) } else { 64 }
    }
}

/// The counters of one dispatch. Rounds and steps are summed over the lanes that spent their
/// budget.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DispatchOutcome {
    /// How often any lane asked for a task.
    pub(crate) tasks: u32,
    pub(crate) stopped_lanes: u32,
    pub(crate) rounds: u64,
    pub(crate) steps: u64,
    pub(crate) elapsed: Elapsed,
}

/// One range of samples, for every pixel of a band of rows.
pub(crate) struct Pass {
    /// The push constants for the next dispatch.
    pub(crate) launch: Launch,
    /// The most lanes that it will use.
    pub(crate) lanes: u32,
    target_seconds: f64,
    tasks: u32,
    /// The lanes that have more to do.
    stopped_lanes: u32,
    rounds_remainder: f64,
}

impl Pass {
    /// `launch` gives the band, the samples and the settings of the paths. The pacing is filled in
    /// here.
    pub(crate) fn new(limits: &DispatchLimits, launch: Launch) -> Self {
        let pixels = launch.width * launch.rows;
        let run = match limits.is_layered(pixels) {
            true => (pixels * launch.samples / (TASKS_PER_LANE * limits.lanes)).max(1),
            false => launch.samples,
        };
        let tasks = pixels * launch.samples.div_ceil(run);
        let lanes = limits.lanes.min(tasks.next_multiple_of(Launch::GROUP));
        let launch = Launch {
            patch_stride: spreading_stride(pixels / Launch::PATCH),
            run,
            lanes: (limits.lanes / MAX_GROWTH as u32).next_multiple_of(Launch::GROUP).min(lanes),
            rounds: FIRST_ROUNDS as u32,
            steps: FIRST_STEPS as u32,
            ..launch
        };
        Self {
            launch,
            lanes,
            target_seconds: limits.target_seconds,
            tasks,
            stopped_lanes: 1,
            rounds_remainder: 0.0,
        }
    }

    /// How many layers its samples are written to before they are added; 0 if they are added
    /// directly.
    pub(crate) fn layers(&self) -> u32 {
        if self.launch.run < self.launch.samples { self.launch.samples } else { 0 }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.stopped_lanes == 0
    }

    /// Roughly the fraction of it that is done.
    pub(crate) fn share(&self) -> f64 {
        f64::from(self.launch.first_task.saturating_sub(self.stopped_lanes)) / f64::from(self.tasks)
    }

    /// Adapts `launch` for the next dispatch, from the outcome of the last.
    pub(crate) fn record(&mut self, outcome: &DispatchOutcome) {
        let (launch, stopped) = (&mut self.launch, f64::from(outcome.stopped_lanes.max(1)));
        launch.first_task = launch.first_task.saturating_add(outcome.tasks).min(self.tasks);
        (launch.resumed_lanes, self.stopped_lanes) = (launch.lanes, outcome.stopped_lanes);
        let Elapsed { working, waiting } = outcome.elapsed;
        let target = (waiting * WORK_PER_WAIT).min(LONGEST_TARGET).max(self.target_seconds);
        let mut headroom = target / working.max(1e-9);

        // Spare time goes first to more lanes, and then to larger budgets. Once the queue is empty,
        // more lanes would have nothing to do.
        let wanted = f64::from(launch.lanes) * (headroom * MAX_OVERRUN).clamp(1.0, MAX_GROWTH);
        if launch.first_task < self.tasks {
            launch.lanes = (wanted as u32 / Launch::GROUP * Launch::GROUP).min(self.lanes);
            headroom *= f64::from(launch.resumed_lanes) / f64::from(launch.lanes);
        }
        // The counters must not overflow.
        let most = f64::from((1 << 31) / launch.lanes);
        let each = |total: u64| total as f64 / stopped * headroom.min(MAX_GROWTH);
        // The fraction lost in rounding down is carried over. Otherwise a budget of one round could
        // seldom grow.
        let rounds = (each(outcome.rounds) + self.rounds_remainder).clamp(1.0, most);
        (launch.rounds, self.rounds_remainder) = (rounds as u32, rounds.fract());
        let most = (most * f64::from(Counter::STEPS_A_COUNT)).min(1e9);
        launch.steps = (each(outcome.steps) * STEP_SLACK).clamp(1.0, most) as u32;
    }
}

/// A stride that is coprime to the number of patches, so that it visits each once. It is near the
/// golden ratio of that number, which spreads consecutive patches most evenly over the band.
fn spreading_stride(patches: u32) -> u32 {
    let golden = (f64::from(patches) * 0.618_034) as u32;
    (1..=golden.min(MAX_STRIDE)).rev().find(|&stride| are_coprime(stride, patches)).unwrap_or(1)
}

fn are_coprime(a: u32, b: u32) -> bool {
    if b == 0 { a == 1 } else { are_coprime(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The simulated GPU runs this many lanes at once, a sixty-fourth of a real one's.
    const RESIDENT: usize = 1024;
    const GPU: DispatchLimits = DispatchLimits { target_seconds: 0.02, lanes: 2048 };
    const OVERHEAD: f64 = 1e-4;

    /// Runs a pass of one sample, and gives each dispatch's seconds. `path` gives a task's rounds,
    /// and the steps in each.
    fn simulate(pixels: u32, seconds_per_step: f64, path: impl Fn(u32) -> [u32; 2]) -> Vec<f64> {
        simulate_waiting(0.0, pixels, seconds_per_step, path)
    }

    fn simulate_waiting(
        waiting: f64,
        pixels: u32,
        seconds_per_step: f64,
        path: impl Fn(u32) -> [u32; 2],
    ) -> Vec<f64> {
        let launch = Launch { width: pixels, rows: 1, samples: 1, ..Launch::default() };
        let (mut pass, mut times) = (Pass::new(&GPU, launch), Vec::new());
        let (mut lanes, mut finished) = (vec![[0; 2]; pass.lanes as usize], 0);
        while !pass.is_done() {
            let (launch, mut outcome) = (
                pass.launch,
                DispatchOutcome {
                    elapsed: Elapsed { working: OVERHEAD, waiting },
                    ..DispatchOutcome::default()
                },
            );
            for together in lanes[..launch.lanes as usize].chunks_mut(RESIDENT) {
                let (mut spent, mut is_idle) =
                    (vec![[0; 2]; together.len()], vec![false; together.len()]);
                // Lanes take turns at the queue, a path at a time.
                let mut goes_on = true;
                while std::mem::take(&mut goes_on) {
                    for (([left, cost], [rounds, steps]), is_idle) in
                        together.iter_mut().zip(&mut spent).zip(&mut is_idle)
                    {
                        if *is_idle || *rounds >= launch.rounds || *steps >= launch.steps {
                            continue;
                        }
                        if *left == 0 {
                            let task = launch.first_task + outcome.tasks;
                            (outcome.tasks, *is_idle) = (outcome.tasks + 1, task >= pixels);
                            [*left, *cost] = if *is_idle { [0, 1] } else { path(task) };
                        }
                        let done = (*left)
                            .min(launch.rounds - *rounds)
                            .min((launch.steps - *steps).div_ceil(*cost));
                        (*left, *rounds, *steps) =
                            (*left - done, *rounds + done, *steps + done * *cost);
                        finished += u32::from(done > 0 && *left == 0);
                        goes_on = true;
                    }
                }
                for ([rounds, steps], _) in spent.iter().zip(is_idle).filter(|it| !it.1) {
                    outcome.stopped_lanes += 1;
                    outcome.rounds += u64::from(*rounds);
                    outcome.steps += u64::from(*steps);
                }
                outcome.elapsed.working +=
                    f64::from(spent.iter().map(|it| it[1]).max().unwrap()) * seconds_per_step;
            }
            pass.record(&outcome);
            times.push(outcome.elapsed.working);
        }
        assert_eq!((finished, pass.share()), (pixels, 1.0));
        times
    }

    fn longest(times: &[f64]) -> f64 {
        times.iter().copied().fold(0.0, f64::max)
    }

    #[test]
    fn no_dispatch_is_long_on_any_film_or_device() {
        for pixels in [1, 63, 5000, 200_000] {
            for seconds_per_step in [1e-9, 1e-6, 1e-4] {
                let times = simulate(pixels, seconds_per_step, |task| [1 + task % 7, 10]);
                assert!(longest(&times) < 0.1, "{pixels}, {seconds_per_step}: {times:?}");
            }
        }
    }

    #[test]
    fn a_hundredfold_jump_in_cost_makes_no_long_dispatch() {
        for costly in [[1000, 10], [10, 1000], [100, 100]] {
            let times =
                simulate(1_050_000, 1e-6, |task| if task < 1_000_000 { [10, 10] } else { costly });
            assert!(times.len() > 20 && longest(&times) < 0.05, "{costly:?}: {times:?}");
        }
    }

    #[test]
    fn a_path_of_half_a_second_is_spread_over_dispatches_and_holds_up_no_other() {
        let times =
            simulate(2_000_000, 1e-6, |task| [if task % 400_000 == 0 { 50_000 } else { 100 }, 10]);
        let (total, busy) = (times.iter().sum::<f64>(), 2e6 * 1e-3 / RESIDENT as f64);
        assert!(longest(&times) < 0.05, "{times:?}");
        assert!(total < 1.1 * (busy + 0.5), "{total} for {busy}");
    }

    #[test]
    fn waiting_in_the_queue_makes_dispatches_longer_and_never_shorter() {
        let [alone, shared] =
            [0.0, 0.04].map(|wait| simulate_waiting(wait, 2_000_000, 1e-6, |_| [100, 10]));
        assert!(shared.len() * 4 < alone.len(), "{} for {}", shared.len(), alone.len());
        assert!(longest(&simulate_waiting(5.0, 2_000_000, 1e-6, |_| [100, 10])) < 0.3);
    }

    #[test]
    fn a_budget_of_one_round_grows_with_any_room() {
        let launch = Launch { width: 1 << 20, rows: 1, samples: 1, ..Launch::default() };
        let mut pass = Pass::new(&GPU, launch);
        (pass.launch.rounds, pass.launch.lanes) = (1, GPU.lanes);
        let elapsed = Elapsed { working: GPU.target_seconds / 1.6, waiting: 0.0 };
        let one_round =
            DispatchOutcome { stopped_lanes: 10, rounds: 10, steps: 10, tasks: 0, elapsed };
        (0..2).for_each(|_| pass.record(&one_round));
        assert_eq!(pass.launch.rounds, 2);
    }

    #[test]
    fn a_small_film_has_a_task_for_every_lane_and_few_dispatches() {
        let launch = Launch { width: 16, rows: 16, samples: 64, ..Launch::default() };
        let pass = Pass::new(&GPU, launch);
        assert_eq!((pass.lanes, pass.layers()), (GPU.lanes, 64));
        assert!(pass.tasks >= TASKS_PER_LANE * GPU.lanes);
        assert!(simulate(4096, 1e-7, |_| [30, 10]).len() <= 5);
    }
}
