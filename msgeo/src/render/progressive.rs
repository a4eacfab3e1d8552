//! Fills a film a few samples at a time, so that it can be saved or stopped in between.

use msgeo_diagnostic::{Diagnostic, Text, option, text};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracer_vk::{Film, Job, Tracer, View};

use crate::monitor::Log;
use crate::stored::{PictureId, checkpoint};
use crate::{Error, Result, Stage};

/// The paths of the first pass: few enough that even a slow scene soon has something to save.
const FIRST_PATHS: u64 = 1 << 19;
/// The shortest and longest pass. A longer one keeps the device busier, but loses more work when
/// it is interrupted.
const PASS_SECONDS: [f64; 2] = [3.0, 60.0];
/// Writing checkpoints may take this fraction of the time.
const SAVING_SHARE: f64 = 0.03;
/// A film with more values than this is not copied in memory. A checkpoint is written before the
/// picture instead, in case that fails.
const MOST_COPIED: usize = 1 << 26;

pub(super) struct ProgressiveFilm {
    pub(super) film: Film,
    job: Job,
    picture_id: PictureId,
    /// Only a render of radiance to a file has one.
    checkpoint: Option<PathBuf>,
    is_from_version_1: bool,
    /// The back end that traced the latest samples.
    pub(super) backend: &'static str,
}

impl ProgressiveFilm {
    pub(super) fn new(picture_id: PictureId, job: Job, view: View) -> Result<Self> {
        let film = Film::new_detailed(picture_id.size, view)?;
        Ok(Self { film, job, picture_id, checkpoint: None, is_from_version_1: false, backend: "" })
    }

    /// Writes checkpoints beside `output` from now on. With `resume`, it first loads the one there.
    pub(super) fn checkpoint_beside(
        &mut self,
        output: &Path,
        resume: bool,
        log: &mut Log,
    ) -> Result<()> {
        self.checkpoint = (self.film.view() == View::Lit).then(|| checkpoint::beside(output));
        match self.checkpoint.as_ref().filter(|path| path.is_file()) {
            Some(path) if resume => {
                checkpoint::read(path, &self.picture_id, &self.job, &mut self.film)?;
                self.is_from_version_1 = checkpoint::depth_if_from_version_1(path).is_some();
            }
            Some(path) => log.warn(
                Diagnostic::new(
                    "checkpoint_replaced",
                    text!("starting afresh, which will replace {}", path.display()),
                )
                .remedy(text!("{} would go on from it", option("resume"))),
            ),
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
        let pixels: u64 = self.picture_id.size.map(u64::from).iter().product();
        let (mut pass_samples, mut save_at) = (
            if limit.is_finite() { 1 } else { (FIRST_PATHS / pixels).max(1) as u32 },
            PASS_SECONDS[0] / 2.0,
        );
        while !self.is_complete() && (elapsed() < limit || self.film.samples() == 0) {
            let (done, pass_began) = (self.film.samples(), elapsed());
            let count = pass_samples.min(wanted - done);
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
            traced.map_err(|error| self.with_checkpoint(error.into()))?;
            if is_stopped && !self.is_complete() {
                return Err(self.with_checkpoint(Error::interrupted()));
            }
            let seconds = (elapsed() / 4.0)
                .clamp(PASS_SECONDS[0], PASS_SECONDS[1])
                .min(0.9 * (limit - elapsed()));
            pass_samples = ((f64::from(count) * seconds / (elapsed() - pass_began)) as u32)
                .clamp(1, count.saturating_mul(64));
            if let Some(path) =
                self.checkpoint.as_ref().filter(|_| elapsed() > save_at && !self.is_complete())
            {
                let saving = Instant::now();
                if let Err(error) = self.save(path) {
                    let message = format!("going on without a checkpoint: {error}");
                    log.warn(Diagnostic::new("checkpoint_failed", message).caused_by(error));
                }
                save_at = elapsed() + saving.elapsed().as_secs_f64() / SAVING_SHARE;
            }
        }
        Ok(())
    }

    fn save(&self, path: &Path) -> msgeo_formats::Result<()> {
        let origin =
            checkpoint::Origin { is_version_1: self.is_from_version_1, backend: self.backend };
        checkpoint::write(path, &self.picture_id, &self.job, &self.film, origin)
    }

    /// Writes a checkpoint, and says where it is and how to resume.
    fn keep(&self, checkpoint: &Path) -> Kept {
        let (path, resume) = (checkpoint.display(), option("resume"));
        let done = format!("{} of {} samples", self.film.samples(), self.job.samples.len());
        let Err(error) = self.save(checkpoint) else {
            return Kept {
                state: format!("{done} are kept in {path}"),
                remedy: text!("render it again with {} to go on", resume),
            };
        };
        // Another disk may still have room.
        let spare = tempfile::Builder::new().prefix("msgeo-").suffix(".checkpoint").tempfile().ok();
        match spare
            .filter(|spare| self.save(spare.path()).is_ok())
            .and_then(|spare| spare.into_temp_path().keep().ok())
        {
            Some(spare) => Kept {
                state: format!("{done} are kept in {}", spare.display()),
                remedy: text!("make room, move it to {path}, and use {}", resume),
            },
            None => Kept {
                state: format!("{done} could not be kept ({error})"),
                remedy: text!("{} goes on from the last checkpoint, if there is one", resume),
            },
        }
    }

    /// Writes a checkpoint after a failure, and adds that to the error.
    fn with_checkpoint(&self, error: Error) -> Error {
        match &self.checkpoint {
            Some(checkpoint) => error.help(self.keep(checkpoint).text()),
            None => error,
        }
    }

    /// Passes the film to `write`. The checkpoint is removed only if the film is complete and was
    /// written. If samples are left to do, it returns a warning that says how to resume.
    pub(super) fn finish(
        self,
        write: impl FnOnce(Film) -> Result<()>,
    ) -> Result<Option<Diagnostic>> {
        let (is_complete, checkpoint) = (self.is_complete(), self.checkpoint.clone());
        if is_complete && self.film.sums().len() <= MOST_COPIED {
            write(self.film.clone()).map_err(|error| self.with_checkpoint(error))?;
        } else {
            let kept = checkpoint.as_ref().map(|it| self.keep(it));
            let help = kept.as_ref().map_or("make room, and render it again".into(), Kept::text);
            write(self.film).map_err(|error| error.help(help.clone()))?;
            if !is_complete {
                let (state, remedy) =
                    kept.map_or((help, None), |it| (it.state.into(), Some(it.remedy)));
                let warning = Diagnostic::new("time_limit", text!("the time is up: {}", state));
                return Ok(Some(remedy.into_iter().fold(warning, Diagnostic::remedy)));
            }
        }
        // There may be none.
        let _ = checkpoint.map(std::fs::remove_file);
        Ok(None)
    }
}

/// What became of the samples of an unfinished film.
struct Kept {
    state: String,
    remedy: Text,
}

impl Kept {
    fn text(&self) -> Text {
        text!("{}; {}", self.state, self.remedy)
    }
}
