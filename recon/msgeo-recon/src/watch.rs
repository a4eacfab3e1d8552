//! Keeps the best so far, and the time.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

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

/// Hears of a fit's progress, and says whether to go on.
pub(crate) type Observer<'a> = &'a (dyn Fn(Progress) -> bool + Sync);

pub(crate) struct Best {
    pub(crate) values: Vec<f64>,
    pub(crate) loss: f64,
    pub(crate) history: Vec<[f64; 2]>,
}

pub(crate) struct Watch<'a> {
    began: Instant,
    limit: Duration,
    observer: Observer<'a>,
    best: Mutex<Best>,
    evaluations: AtomicU64,
    /// When the end was first noticed.
    over: OnceLock<Instant>,
    /// The bits of the share of the work that is done, where that is known.
    done: AtomicU64,
    hurried: AtomicBool,
}

impl<'a> Watch<'a> {
    pub(crate) fn new(start: &[f64], limit: Duration, observer: Observer<'a>) -> Self {
        let best =
            Mutex::new(Best { values: start.to_vec(), loss: f64::INFINITY, history: Vec::new() });
        Self {
            began: Instant::now(),
            limit,
            observer,
            best,
            evaluations: AtomicU64::new(0),
            over: OnceLock::new(),
            done: AtomicU64::new(0),
            hurried: AtomicBool::new(false),
        }
    }

    pub(crate) fn best(&self) -> MutexGuard<'_, Best> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub(crate) fn share(&self) -> f64 {
        self.seconds() / self.limit.as_secs_f64()
    }

    pub(crate) fn count(&self, evaluations: u64) {
        self.evaluations.fetch_add(evaluations, Relaxed);
    }

    /// Keeps these values if they are the best yet, and gives their loss back.
    pub(crate) fn offer(&self, values: &[f64], loss: f64) -> f64 {
        let mut best = self.best();
        if loss < best.loss {
            (best.values, best.loss) = (values.to_vec(), loss);
            best.history.push([self.seconds(), loss]);
        }
        loss
    }

    /// Adds to the history of a search that keeps its own values.
    pub(crate) fn note(&self, loss: f64) {
        let mut best = self.best();
        best.loss = loss;
        best.history.extend(loss.is_finite().then(|| [self.seconds(), loss]));
    }

    /// Keeps the best values, but lets any later offer replace them: the loss is about to change.
    pub(crate) fn change_loss(&self) {
        let mut best = self.best();
        (best.loss, best.history) = (f64::INFINITY, Vec::new());
    }

    pub(crate) fn is_over(&self) -> bool {
        let (share, loss) = (self.share(), self.best().loss);
        let done = share.max(f64::from_bits(self.done.load(Relaxed))).min(1.0);
        if share >= 1.0 || !(self.observer)(Progress { share: done, loss }) {
            self.over.get_or_init(Instant::now);
        }
        self.over.get().is_some()
    }

    /// Whether even the work of reporting the best so far must stop.
    pub(crate) fn is_long_over(&self) -> bool {
        self.is_over() && self.over.get().is_some_and(|since| since.elapsed() > GRACE)
    }

    pub(crate) fn reach(&self, share: f64) {
        self.done.store(share.to_bits(), Relaxed);
    }

    /// Whether a stage that may take until this share of the time must give way to the next.
    pub(crate) fn is_past(&self, share: f64) -> bool {
        let is_past = self.is_over() || self.share() > share;
        self.hurried.fetch_or(is_past, Relaxed);
        is_past
    }

    pub(crate) fn was_cut_short(&self) -> bool {
        self.over.get().is_some() || self.hurried.load(Relaxed)
    }

    pub(crate) fn finish(
        &self,
        scene: msgeo_scene::Scene,
        residual: f64,
        warnings: Vec<String>,
    ) -> crate::Fit {
        let (history, evaluations) = (self.best().history.clone(), self.evaluations.load(Relaxed));
        crate::Fit {
            scene,
            residual,
            history,
            evaluations,
            seconds: self.seconds(),
            stopped_early: self.was_cut_short(),
            warnings,
            ranking: Vec::new(),
        }
    }
}
