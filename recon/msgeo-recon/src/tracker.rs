//! Tracks a running fit: its best values so far, its time limit, and its progress.

use crate::outcome::Fit;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// How long a fit may go on evaluating its result once it should stop. A choice: longer gives more
/// stopped fits a residual, and makes Ctrl-C slower to answer.
const GRACE: Duration = Duration::from_secs(1);

/// How a fit is going.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the time limit that has passed, or of the work if that is more.
    pub share: f64,
    /// The lowest loss so far.
    pub loss: f64,
}

/// Is told of a fit's progress, and returns whether the fit should go on.
pub(crate) type Observer<'a> = &'a (dyn Fn(Progress) -> bool + Sync);

/// Says whether some work must give up.
pub(crate) type IsLate<'a> = &'a (dyn Fn() -> bool + Sync);

pub(crate) struct Best {
    pub(crate) values: Vec<f64>,
    pub(crate) loss: f64,
    /// Seconds and loss, at each improvement.
    pub(crate) history: Vec<[f64; 2]>,
}

pub(crate) struct Tracker<'a> {
    began: Instant,
    limit: Duration,
    observer: Observer<'a>,
    best: Mutex<Best>,
    evaluations: AtomicU64,
    /// When the fit first noticed that it should stop.
    stopped: OnceLock<Instant>,
    /// The share of the work that is done, as the bits of a float.
    progress: AtomicU64,
    /// Whether some stage ran out of its share of the time.
    missed_a_deadline: AtomicBool,
}

impl<'a> Tracker<'a> {
    pub(crate) fn new(start: &[f64], limit: Duration, observer: Observer<'a>) -> Self {
        let best =
            Mutex::new(Best { values: start.to_vec(), loss: f64::INFINITY, history: Vec::new() });
        Self {
            began: Instant::now(),
            limit,
            observer,
            best,
            evaluations: AtomicU64::new(0),
            stopped: OnceLock::new(),
            progress: AtomicU64::new(0),
            missed_a_deadline: AtomicBool::new(false),
        }
    }

    pub(crate) fn best(&self) -> MutexGuard<'_, Best> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The share of the time limit that has passed.
    pub(crate) fn time_used(&self) -> f64 {
        self.seconds() / self.limit.as_secs_f64()
    }

    pub(crate) fn count_evaluations(&self, evaluations: u64) {
        self.evaluations.fetch_add(evaluations, Relaxed);
    }

    /// Keeps these values if they are the best yet, and returns their loss.
    pub(crate) fn keep_if_best(&self, values: &[f64], loss: f64) -> f64 {
        let mut best = self.best();
        if loss < best.loss {
            (best.values, best.loss) = (values.to_vec(), loss);
            best.history.push([self.seconds(), loss]);
        }
        loss
    }

    /// Records the present loss of a search that keeps its own values, even if the loss has risen.
    pub(crate) fn record_loss(&self, loss: f64) {
        let mut best = self.best();
        best.loss = loss;
        best.history.extend(loss.is_finite().then(|| [self.seconds(), loss]));
    }

    /// Keeps the best values but forgets their loss, before a search that uses another loss function.
    pub(crate) fn forget_loss(&self) {
        let mut best = self.best();
        (best.loss, best.history) = (f64::INFINITY, Vec::new());
    }

    /// Reports progress, and says whether the time is up or the observer has asked to stop.
    pub(crate) fn should_stop(&self) -> bool {
        let (time_used, loss) = (self.time_used(), self.best().loss);
        let share = time_used.max(f64::from_bits(self.progress.load(Relaxed))).min(1.0);
        if time_used >= 1.0 || !(self.observer)(Progress { share, loss }) {
            self.stopped.get_or_init(Instant::now);
        }
        self.stopped.get().is_some()
    }

    /// Whether the grace period is over too, so that even evaluating the result must stop.
    pub(crate) fn must_stop(&self) -> bool {
        self.should_stop() && self.stopped.get().is_some_and(|since| since.elapsed() > GRACE)
    }

    pub(crate) fn set_progress(&self, share: f64) {
        self.progress.store(share.to_bits(), Relaxed);
    }

    /// Whether a stage must give way to the next. Its deadline is a share of the time limit.
    pub(crate) fn is_past(&self, deadline: f64) -> bool {
        let is_past = self.should_stop() || self.time_used() > deadline;
        self.missed_a_deadline.fetch_or(is_past, Relaxed);
        is_past
    }

    pub(crate) fn was_cut_short(&self) -> bool {
        self.stopped.get().is_some() || self.missed_a_deadline.load(Relaxed)
    }

    pub(crate) fn finish(&self, scene: Scene, residual: f64, diagnostics: Vec<Diagnostic>) -> Fit {
        let (history, evaluations) = (self.best().history.clone(), self.evaluations.load(Relaxed));
        Fit {
            scene,
            residual,
            history,
            evaluations,
            seconds: self.seconds(),
            stopped_early: self.was_cut_short(),
            warnings: diagnostics.iter().map(Diagnostic::to_string).collect(),
            diagnostics,
            ranking: Vec::new(),
            verdict: None,
            runners_up: Vec::new(),
        }
    }
}
