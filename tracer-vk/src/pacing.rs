//! Cutting a pass into dispatches that keep a device busy but never trip its watchdog.
//!
//! Each lane has a budget of steps, and carries its path over when that is spent. So a dispatch's
//! time follows from its budget, and not from what its paths meet. Each pass learns afresh how much
//! fits, starting from very little, so nothing that was learnt on other work can mislead it.

use sdf_gpu::host::{Counter, Launch};

use crate::DeviceKind;
use crate::commands::Elapsed;

/// How much more than a measured dispatch the next may do.
const GROWTH: f64 = 8.0;
/// How far past its target a dispatch may run, if a shorter one would leave the device idle.
const PATIENCE: f64 = 4.0;
/// A lane's steps may be this many times what its rounds are expected to take.
const SLACK: f64 = 2.0;
/// Where each dispatch waits long for a shared device, it works for this many times as long, but for
/// no more seconds than the second, which is far below any watchdog's limit.
const WORK_A_WAIT: f64 = 4.0;
const LONGEST_TARGET: f64 = 0.16;
const FIRST_ROUNDS: f64 = 8.0;
const FIRST_STEPS: f64 = 256.0;
/// With fewer pixels for each lane, a pixel's samples run side by side.
const PIXELS_A_LANE: u32 = 2;
/// The tasks that each lane should then get.
const TASKS_A_LANE: u32 = 4;
/// The layers of a pass hold at most this many samples, which take 96 MiB.
const MOST_LAYERED: u32 = 1 << 23;
/// Keeps a patch's number times its stride within 32 bits.
const MAX_STRIDE: u32 = 60_000;

/// What suits a device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    target_seconds: f64,
    /// This many keep it busy. A whole number of groups.
    lanes: u32,
}

impl Pace {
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
        pixels < PIXELS_A_LANE * self.lanes
    }

    /// The most samples in a pass.
    pub(crate) fn samples(&self, pixels: u32) -> u32 {
        if self.is_layered(pixels) { (MOST_LAYERED / pixels).min(64) } else { 64 }
    }
}

/// What the lanes that spent their budget did.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    /// How often any lane asked for a task.
    pub(crate) tasks: u32,
    pub(crate) stopped_lanes: u32,
    pub(crate) rounds: u64,
    pub(crate) steps: u64,
    pub(crate) elapsed: Elapsed,
}

/// The same samples for every pixel of a band.
pub(crate) struct Pass {
    /// For the next dispatch.
    pub(crate) launch: Launch,
    /// The most lanes that it will use.
    pub(crate) lanes: u32,
    target_seconds: f64,
    tasks: u32,
    /// The lanes that have more to do.
    stopped_lanes: u32,
    spare_rounds: f64,
}

impl Pass {
    /// `launch` has the band, the samples and all that the paths need.
    pub(crate) fn new(pace: &Pace, launch: Launch) -> Self {
        let pixels = launch.width * launch.rows;
        let run = match pace.is_layered(pixels) {
            true => (pixels * launch.samples / (TASKS_A_LANE * pace.lanes)).max(1),
            false => launch.samples,
        };
        let tasks = pixels * launch.samples.div_ceil(run);
        let lanes = pace.lanes.min(tasks.next_multiple_of(Launch::GROUP));
        let launch = Launch {
            patch_stride: spreading_stride(pixels / Launch::PATCH),
            run,
            lanes: (pace.lanes / GROWTH as u32).next_multiple_of(Launch::GROUP).min(lanes),
            rounds: FIRST_ROUNDS as u32,
            steps: FIRST_STEPS as u32,
            ..launch
        };
        Self {
            launch,
            lanes,
            target_seconds: pace.target_seconds,
            tasks,
            stopped_lanes: 1,
            spare_rounds: 0.0,
        }
    }

    /// The layers that its samples go to before they are added.
    pub(crate) fn layers(&self) -> u32 {
        if self.launch.run < self.launch.samples { self.launch.samples } else { 0 }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.stopped_lanes == 0
    }

    /// About how much of it is done.
    pub(crate) fn share(&self) -> f64 {
        f64::from(self.launch.first_task.saturating_sub(self.stopped_lanes)) / f64::from(self.tasks)
    }

    /// Learns from the dispatch of `launch`, and sets that for the next.
    pub(crate) fn record(&mut self, outcome: &Outcome) {
        let (launch, stopped) = (&mut self.launch, f64::from(outcome.stopped_lanes.max(1)));
        launch.first_task = launch.first_task.saturating_add(outcome.tasks).min(self.tasks);
        (launch.resumed_lanes, self.stopped_lanes) = (launch.lanes, outcome.stopped_lanes);
        let Elapsed { working, waiting } = outcome.elapsed;
        let target = (waiting * WORK_A_WAIT).min(LONGEST_TARGET).max(self.target_seconds);
        let mut room = target / working.max(1e-9);

        // More lanes come before more work for each. Once the queue is empty, they have no use.
        let wanted = f64::from(launch.lanes) * (room * PATIENCE).clamp(1.0, GROWTH);
        if launch.first_task < self.tasks {
            launch.lanes = (wanted as u32 / Launch::GROUP * Launch::GROUP).min(self.lanes);
            room *= f64::from(launch.resumed_lanes) / f64::from(launch.lanes);
        }
        // The counters must not overflow.
        let most = f64::from((1 << 31) / launch.lanes);
        let each = |total: u64| total as f64 / stopped * room.min(GROWTH);
        // What rounding down loses is kept, or a budget of one round could seldom grow.
        let rounds = (each(outcome.rounds) + self.spare_rounds).clamp(1.0, most);
        (launch.rounds, self.spare_rounds) = (rounds as u32, rounds.fract());
        let most = (most * f64::from(Counter::STEPS_A_COUNT)).min(1e9);
        launch.steps = (each(outcome.steps) * SLACK).clamp(1.0, most) as u32;
    }
}

/// A stride that visits every patch once, and spreads any run of them over the whole band. The
/// golden ratio spreads best.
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

    /// A GPU runs this many lanes at once; these are a sixty-fourth of a real one's.
    const RESIDENT: usize = 1024;
    const GPU: Pace = Pace { target_seconds: 0.02, lanes: 2048 };
    const OVERHEAD: f64 = 1e-4;

    /// Runs a pass of one sample, and gives each dispatch's seconds. `path` gives a task's rounds,
    /// and the steps in each.
    fn simulate(pixels: u32, seconds_a_step: f64, path: impl Fn(u32) -> [u32; 2]) -> Vec<f64> {
        simulate_waiting(0.0, pixels, seconds_a_step, path)
    }

    fn simulate_waiting(
        waiting: f64,
        pixels: u32,
        seconds_a_step: f64,
        path: impl Fn(u32) -> [u32; 2],
    ) -> Vec<f64> {
        let launch = Launch { width: pixels, rows: 1, samples: 1, ..Launch::default() };
        let (mut pass, mut times) = (Pass::new(&GPU, launch), Vec::new());
        let (mut lanes, mut finished) = (vec![[0; 2]; pass.lanes as usize], 0);
        while !pass.is_done() {
            let (launch, mut outcome) = (
                pass.launch,
                Outcome { elapsed: Elapsed { working: OVERHEAD, waiting }, ..Outcome::default() },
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
                    f64::from(spent.iter().map(|it| it[1]).max().unwrap()) * seconds_a_step;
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
            for seconds_a_step in [1e-9, 1e-6, 1e-4] {
                let times = simulate(pixels, seconds_a_step, |task| [1 + task % 7, 10]);
                assert!(longest(&times) < 0.1, "{pixels}, {seconds_a_step}: {times:?}");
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
        let one_round = Outcome { stopped_lanes: 10, rounds: 10, steps: 10, tasks: 0, elapsed };
        (0..2).for_each(|_| pass.record(&one_round));
        assert_eq!(pass.launch.rounds, 2);
    }

    #[test]
    fn a_small_film_has_a_task_for_every_lane_and_few_dispatches() {
        let launch = Launch { width: 16, rows: 16, samples: 64, ..Launch::default() };
        let pass = Pass::new(&GPU, launch);
        assert_eq!((pass.lanes, pass.layers()), (GPU.lanes, 64));
        assert!(pass.tasks >= TASKS_A_LANE * GPU.lanes);
        assert!(simulate(4096, 1e-7, |_| [30, 10]).len() <= 5);
    }
}
