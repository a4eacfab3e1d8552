//! Shows long work: a bar on a terminal, and now and then a line in a log.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use msgeo::{Monitor, Progress, Stage};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::console;

const STEPS: u64 = 1_000_000;
const LOG_INTERVAL: Duration = Duration::from_secs(30);

pub(crate) struct Terminal {
    is_quiet: bool,
    /// Dropping it clears it.
    bar: Mutex<Option<Bar>>,
    catch: Once,
    is_interrupted: Arc<AtomicBool>,
}

struct Bar {
    stage: Stage,
    drawn: ProgressBar,
    /// Of the work, when the bar began; a resumed render has some.
    first_share: f64,
    last_logged: Instant,
}

impl Terminal {
    pub(crate) fn new(is_quiet: bool) -> Self {
        Self { is_quiet, bar: Mutex::default(), catch: Once::new(), is_interrupted: Arc::default() }
    }

    /// For work that has nothing to keep, so that Ctrl-C may end it at once.
    pub(crate) fn without_signals() -> Self {
        let terminal = Self::new(false);
        terminal.catch.call_once(|| ());
        terminal
    }

    /// Lets work end tidily on Ctrl-C or SIGTERM. A second Ctrl-C ends it at once.
    fn catch_signals(&self) {
        let raised = || self.is_interrupted.clone();
        let caught = flag::register_conditional_shutdown(SIGINT, 130, raised())
            .and_then(|_| flag::register(SIGINT, raised()))
            .and_then(|_| flag::register(SIGTERM, raised()));
        if let Err(error) = caught {
            console::warn(format!(
                "cannot catch Ctrl-C, so it would lose the latest work: {error}"
            ));
        }
    }

    fn clear(&self) {
        let _ = self.bar.lock().map(|mut bar| bar.take());
    }
}

/// At the mean pace so far. A recent pace says hours whenever a search spends a while on one step.
fn time_left(elapsed: Duration, first_share: f64, share: f64) -> String {
    let seconds = elapsed.as_secs_f64() * (1.0 - share) / (share - first_share);
    let left = Duration::try_from_secs_f64(seconds).ok().filter(|_| share > first_share + 1e-5);
    left.map_or_else(String::new, |left| format!(", {} left", HumanDuration(left)))
}

impl Bar {
    fn new(Progress { stage, share: first_share, .. }: Progress) -> Self {
        let left = move |state: &ProgressState, to: &mut dyn fmt::Write| {
            let _ = to.write_str(&time_left(state.elapsed(), first_share, state.fraction().into()));
        };
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%{left} {msg}");
        let style = style.expect("the template is valid").with_key("left", left);
        let drawn = ProgressBar::new(STEPS).with_style(style);
        if stage == Stage::Preparing {
            drawn.set_message("(preparing) ");
        }
        Self {
            stage,
            first_share,
            drawn: drawn.with_finish(ProgressFinish::AndClear),
            last_logged: Instant::now(),
        }
    }

    fn show(&mut self, Progress { share, loss, .. }: Progress) {
        let position = (share * STEPS as f64) as u64;
        // A search reports far more often than a bar can change.
        if position.abs_diff(self.drawn.position()) > 100 {
            loss.inspect(|loss| self.drawn.set_message(format!("at most; loss {loss:.3e} ")));
            self.drawn.set_position(position);
        }
        if self.drawn.is_hidden() && self.last_logged.elapsed() >= LOG_INTERVAL {
            let left = time_left(self.drawn.elapsed(), self.first_share, share);
            let what = if self.stage == Stage::Preparing { "Preparing: " } else { "" };
            console::say(format_args!("{what}{:.0}%{left}", 100.0 * share));
            self.last_logged = Instant::now();
        }
    }
}

impl Monitor for Terminal {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        // Until something is worth keeping, Ctrl-C ends the program at once, even within a compiler.
        let is_preparing = progress.stage == Stage::Preparing;
        if !is_preparing {
            self.catch.call_once(|| self.catch_signals());
        }
        if let Some(mut bar) = self.bar.try_lock().ok().filter(|_| !self.is_quiet) {
            // Each step of preparing starts from nothing, and one that stays there needs no bar.
            let is_between_steps = is_preparing && progress.share == 0.0;
            bar.take_if(|bar| bar.stage != progress.stage || is_between_steps);
            if !is_between_steps {
                bar.get_or_insert_with(|| Bar::new(progress)).show(progress);
            }
        }
        match self.is_interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn status(&self, message: &str) {
        self.clear();
        if !self.is_quiet {
            console::say(console::with_flags(message));
        }
    }

    fn warning(&self, message: &str) {
        self.clear();
        console::warn(message);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_work_since_the_bar_began() {
        let minute = Duration::from_secs(60);
        assert_eq!(time_left(minute, 0.0, 0.75), ", 20 seconds left");
        assert_eq!(time_left(minute, 0.5, 0.6), ", 4 minutes left");
        assert_eq!(time_left(minute, 0.5, 0.5), "");
    }
}
