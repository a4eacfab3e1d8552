//! Fills a film a few samples at a time, so that it can be saved or stopped in between.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracer_vk::{Film, Job, Tracer, View};

use crate::console;
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::stored::{Identity, checkpoint};

/// Few enough that even a slow scene soon has something to save.
const FIRST_PATHS: u64 = 1 << 19;
/// Longer slices keep more lanes busy, and lose more when they are interrupted.
const SLICE_SECONDS: [f64; 2] = [3.0, 60.0];
/// Saving may take this share of the time.
const SAVING_SHARE: f64 = 0.03;
/// A larger film is saved before it is written, and not copied in memory.
const MOST_COPIED: usize = 1 << 26;

pub(super) struct Exposure<'a> {
    pub(super) film: Film,
    pub(super) job: &'a Job,
    pub(super) identity: Identity,
    checkpoint: PathBuf,
    is_from_version_1: bool,
}

impl<'a> Exposure<'a> {
    pub(super) fn new(
        output: &Path,
        identity: Identity,
        job: &'a Job,
        view: View,
        resume: bool,
    ) -> Result<Self> {
        let (mut film, checkpoint) = (Film::new(identity.size, view)?, checkpoint::beside(output));
        if view == View::Lit && checkpoint.is_file() {
            if resume {
                checkpoint::read(&checkpoint, &identity, job, &mut film)?;
            } else {
                console::warn(format_args!(
                    "starting afresh, which will replace {}; --resume would go on from it",
                    checkpoint.display()
                ));
            }
        }
        let is_from_version_1 =
            resume && checkpoint::depth_if_from_version_1(&checkpoint).is_some();
        Ok(Self { film, job, identity, checkpoint, is_from_version_1 })
    }

    pub(super) fn is_complete(&self) -> bool {
        self.film.samples() as usize >= self.job.samples.len()
    }

    /// Traces until the job is done or the time is up, but for at least one sample.
    pub(super) fn run(
        &mut self,
        tracer: &mut Tracer,
        limit: Option<Duration>,
        interrupt: &Interrupt,
        mut progress: Progress,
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
            let traced = tracer.trace(&mut self.film, &job, |share| {
                progress.show(
                    ((f64::from(done) + share * f64::from(count)) / f64::from(wanted))
                        .max(elapsed() / limit)
                        .min(1.0),
                );
                if interrupt.is_raised() || (done > 0 && elapsed() > limit) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            traced.map_err(|error| self.rescue(error.into()))?;
            if interrupt.is_raised() && !self.is_complete() {
                return Err(self.rescue(Failure::other("interrupted")));
            }
            let seconds = (elapsed() / 4.0)
                .clamp(SLICE_SECONDS[0], SLICE_SECONDS[1])
                .min(0.9 * (limit - elapsed()));
            slice = ((f64::from(count) * seconds / (elapsed() - slice_began)) as u32)
                .clamp(1, count.saturating_mul(64));
            if elapsed() > save_at && !self.is_complete() {
                let saving = Instant::now();
                if let Err(error) = self.save(&self.checkpoint) {
                    console::warn(format_args!("going on without a checkpoint: {error}"));
                }
                save_at = elapsed() + saving.elapsed().as_secs_f64() / SAVING_SHARE;
            }
        }
        Ok(())
    }

    fn save(&self, path: &Path) -> msgeo_formats::Result<()> {
        if self.film.view() == View::Lit {
            checkpoint::write(path, &self.identity, self.job, &self.film, self.is_from_version_1)
        } else {
            Ok(())
        }
    }

    /// Saves what has been done, and says where it is and how to go on.
    fn keep(&self) -> String {
        let (path, done) = (
            self.checkpoint.display(),
            format!("{} of {} samples", self.film.samples(), self.job.samples.len()),
        );
        let Err(error) = self.save(&self.checkpoint) else {
            return format!(
                "{done} are kept in {path}; run the same command with --resume to go on"
            );
        };
        // Another disk may still have room.
        let spare = tempfile::Builder::new().prefix("msgeo-").suffix(".checkpoint").tempfile().ok();
        match spare
            .filter(|spare| self.save(spare.path()).is_ok())
            .and_then(|spare| spare.into_temp_path().keep().ok())
        {
            Some(spare) => format!(
                "{done} are kept in {}; make room, move it to {path}, and use --resume",
                spare.display()
            ),
            None => format!(
                "{done} could not be kept ({error}); --resume goes on from the last checkpoint, \
                 if there is one"
            ),
        }
    }

    fn rescue(&self, failure: Failure) -> Failure {
        if self.film.view() == View::Lit { failure.with_help(&self.keep()) } else { failure }
    }

    /// Hands the film over to be written, and keeps the work unless it is complete and written.
    pub(super) fn develop(self, write: impl FnOnce(Film) -> Result<()>) -> Result<()> {
        let (is_complete, is_lit, checkpoint) =
            (self.is_complete(), self.film.view() == View::Lit, self.checkpoint.clone());
        if is_complete && self.film.sums().len() <= MOST_COPIED {
            write(self.film.clone()).map_err(|failure| self.rescue(failure))?;
        } else {
            let kept = if is_lit { self.keep() } else { "make room, and render it again".into() };
            write(self.film).map_err(|failure| failure.with_help(&kept))?;
            if !is_complete {
                console::say(format_args!("The time is up: {kept}"));
            }
        }
        if is_complete && is_lit {
            // There may be none.
            let _ = std::fs::remove_file(checkpoint);
        }
        Ok(())
    }
}
