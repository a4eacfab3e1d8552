//! Fills a film a few samples at a time, so that it can be saved or stopped in between.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracer_vk::{Film, Job, Tracer, View};

use crate::monitor::Log;
use crate::stored::{Identity, checkpoint};
use crate::{Error, Result, Stage};

/// Few enough that even a slow scene soon has something to save.
const FIRST_PATHS: u64 = 1 << 19;
/// Longer slices keep more lanes busy, and lose more when they are interrupted.
const SLICE_SECONDS: [f64; 2] = [3.0, 60.0];
/// Saving may take this share of the time.
const SAVING_SHARE: f64 = 0.03;
/// A larger film is saved before it is written, and not copied in memory.
const MOST_COPIED: usize = 1 << 26;

pub(super) struct Exposure {
    pub(super) film: Film,
    job: Job,
    identity: Identity,
    /// Only light that is bound for a file has one.
    checkpoint: Option<PathBuf>,
    is_from_version_1: bool,
    /// That of the latest samples.
    pub(super) backend: &'static str,
}

impl Exposure {
    pub(super) fn new(identity: Identity, job: Job, view: View) -> Result<Self> {
        let film = Film::new(identity.size, view)?;
        Ok(Self { film, job, identity, checkpoint: None, is_from_version_1: false, backend: "" })
    }

    /// Saves its work beside a file from now on and, if `resume`, takes up what is there.
    pub(super) fn keep_beside(&mut self, output: &Path, resume: bool, log: &mut Log) -> Result<()> {
        self.checkpoint = (self.film.view() == View::Lit).then(|| checkpoint::beside(output));
        match self.checkpoint.as_ref().filter(|path| path.is_file()) {
            Some(path) if resume => {
                checkpoint::read(path, &self.identity, &self.job, &mut self.film)?;
                self.is_from_version_1 = checkpoint::depth_if_from_version_1(path).is_some();
            }
            Some(path) => log.warn(format!(
                "starting afresh, which will replace {}; the `resume` option would go on from it",
                path.display()
            )),
            None => {}
        }
        Ok(())
    }

    fn is_complete(&self) -> bool {
        self.film.samples() as usize >= self.job.samples.len()
    }

    /// Traces until the job is done or the time is up, but for at least one sample.
    pub(super) fn run(
        &mut self,
        tracer: &mut Tracer,
        limit: Option<Duration>,
        log: &mut Log,
    ) -> Result<()> {
        let (began, wanted, limit) = (
            Instant::now(),
            self.job.samples.len() as u32,
            limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64()),
        );
        let elapsed = || began.elapsed().as_secs_f64();
        let pixels: u64 = self.identity.size.map(u64::from).iter().product();
        let (mut slice, mut save_at) = (
            if limit.is_finite() { 1 } else { (FIRST_PATHS / pixels).max(1) as u32 },
            SLICE_SECONDS[0] / 2.0,
        );
        while !self.is_complete() && (elapsed() < limit || self.film.samples() == 0) {
            let (done, slice_began) = (self.film.samples(), elapsed());
            let count = slice.min(wanted - done);
            let job = Job {
                samples: self.job.samples.start..self.job.samples.start + done + count,
                ..self.job.clone()
            };
            let mut is_stopped = false;
            let traced = tracer.trace(&mut self.film, &job, |share| {
                let share = (f64::from(done) + share * f64::from(count)) / f64::from(wanted);
                is_stopped = log
                    .progress(Stage::Tracing, share.max(elapsed() / limit.max(1e-9)).min(1.0))
                    .is_break();
                if is_stopped || (done > 0 && elapsed() > limit) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            traced.map_err(|error| self.rescue(error.into()))?;
            if is_stopped && !self.is_complete() {
                return Err(self.rescue(Error::interrupted()));
            }
            let seconds = (elapsed() / 4.0)
                .clamp(SLICE_SECONDS[0], SLICE_SECONDS[1])
                .min(0.9 * (limit - elapsed()));
            slice = ((f64::from(count) * seconds / (elapsed() - slice_began)) as u32)
                .clamp(1, count.saturating_mul(64));
            if let Some(path) =
                self.checkpoint.as_ref().filter(|_| elapsed() > save_at && !self.is_complete())
            {
                let saving = Instant::now();
                if let Err(error) = self.save(path) {
                    log.warn(format!("going on without a checkpoint: {error}"));
                }
                save_at = elapsed() + saving.elapsed().as_secs_f64() / SAVING_SHARE;
            }
        }
        Ok(())
    }

    fn save(&self, path: &Path) -> msgeo_formats::Result<()> {
        let origin =
            checkpoint::Origin { is_version_1: self.is_from_version_1, backend: self.backend };
        checkpoint::write(path, &self.identity, &self.job, &self.film, origin)
    }

    /// Saves what has been done, and says where it is and how to go on.
    fn keep(&self, checkpoint: &Path) -> String {
        let path = checkpoint.display();
        let done = format!("{} of {} samples", self.film.samples(), self.job.samples.len());
        let Err(error) = self.save(checkpoint) else {
            return format!(
                "{done} are kept in {path}; render it again with the `resume` option to go on"
            );
        };
        // Another disk may still have room.
        let spare = tempfile::Builder::new().prefix("msgeo-").suffix(".checkpoint").tempfile().ok();
        match spare
            .filter(|spare| self.save(spare.path()).is_ok())
            .and_then(|spare| spare.into_temp_path().keep().ok())
        {
            Some(spare) => format!(
                "{done} are kept in {}; make room, move it to {path}, and use the `resume` option",
                spare.display()
            ),
            None => format!(
                "{done} could not be kept ({error}); the `resume` option goes on from the last \
                 checkpoint, if there is one"
            ),
        }
    }

    fn rescue(&self, error: Error) -> Error {
        match &self.checkpoint {
            Some(checkpoint) => error.with_help(&self.keep(checkpoint)),
            None => error,
        }
    }

    /// Hands the film over to be written, and keeps the work unless it is complete and written.
    /// If samples are left to do, it says how to go on.
    pub(super) fn develop(self, write: impl FnOnce(Film) -> Result<()>) -> Result<Option<String>> {
        let (is_complete, checkpoint) = (self.is_complete(), self.checkpoint.clone());
        if is_complete && self.film.sums().len() <= MOST_COPIED {
            write(self.film.clone()).map_err(|error| self.rescue(error))?;
        } else {
            let kept = checkpoint
                .as_ref()
                .map_or("make room, and render it again".into(), |it| self.keep(it));
            write(self.film).map_err(|error| error.with_help(&kept))?;
            if !is_complete {
                return Ok(Some(kept));
            }
        }
        // There may be none.
        let _ = checkpoint.map(std::fs::remove_file);
        Ok(None)
    }
}
