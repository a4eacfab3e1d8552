//! Shows long work: a bar on a terminal, and now and then a line in a log.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use msgeo::{Diagnostic, Monitor, Progress, Stage, Text};

use crate::{console, signals};

const STEPS: u64 = 1_000_000;
const LOG_INTERVAL: Duration = Duration::from_secs(30);

pub(crate) struct Terminal {
    is_quiet: bool,
    display: Mutex<Display>,
    /// Whether the work should be asked to stop, and not ended by a signal.
    has_work_to_keep: bool,
}

struct Display {
    /// Dropping it clears it.
    bar: Option<Bar>,
    /// How many slow steps of preparing have begun. Their number is not known beforehand.
    steps: u32,
    /// When the log last got a line. It is kept across bars, so that a run of short steps is logged.
    last_line: Instant,
}

struct Bar {
    stage: Stage,
    /// Which step of preparing it shows.
    step: Option<u32>,
    drawn: ProgressBar,
    /// The share that was done when the bar began, which is above 0 in a resumed render.
    first_share: f64,
}

impl Terminal {
    pub(crate) fn new(is_quiet: bool) -> Self {
        let display = Display { bar: None, steps: 0, last_line: Instant::now() }.into();
        Self { is_quiet, display, has_work_to_keep: true }
    }

    /// For work that has nothing to keep, so that Ctrl-C may end it at once.
    pub(crate) fn without_signals() -> Self {
        Self { has_work_to_keep: false, ..Self::new(false) }
    }

    fn clear(&self) {
        let _ = self.display.lock().map(|mut display| display.bar.take());
    }
}

/// Estimated from the mean rate so far. The recent rate would give hours whenever a search spends a
/// while on one step.
fn time_left(elapsed: Duration, first_share: f64, share: f64) -> String {
    let seconds = elapsed.as_secs_f64() * (1.0 - share) / (share - first_share);
    let left = Duration::try_from_secs_f64(seconds).ok().filter(|_| share > first_share + 1e-5);
    left.map_or_else(String::new, |left| format!(", {} left", HumanDuration(left)))
}

impl Bar {
    fn new(stage: Stage, first_share: f64, step: Option<u32>) -> Self {
        let left = move |state: &ProgressState, to: &mut dyn fmt::Write| {
            let _ = to.write_str(&time_left(state.elapsed(), first_share, state.fraction().into()));
        };
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%{left} {msg}");
        let style = style.expect("the template is valid").with_key("left", left);
        let drawn = ProgressBar::new(STEPS).with_style(style);
        step.inspect(|step| drawn.set_message(format!("in step {step} of preparing ")));
        Self { stage, step, first_share, drawn: drawn.with_finish(ProgressFinish::AndClear) }
    }

    fn show(&self, share: f64, loss: Option<f64>) {
        let position = (share * STEPS as f64) as u64;
        // A search reports far more often than a bar can change.
        if position.abs_diff(self.drawn.position()) > 100 {
            loss.inspect(|loss| self.drawn.set_message(format!("at most; loss {loss:.3e} ")));
            self.drawn.set_position(position);
        }
    }

    fn line(&self, share: f64) -> String {
        let step = self.step.map_or_else(String::new, |step| format!(", step {step}"));
        let left = time_left(self.drawn.elapsed(), self.first_share, share);
        format!("{}{step}: {:.0}%{left}", self.stage, 100.0 * share)
    }
}

impl Display {
    /// Gives a line for a log, if one is due.
    fn show(
        &mut self,
        stage: Stage,
        share: f64,
        loss: Option<f64>,
        now: Instant,
    ) -> Option<String> {
        // Each step of preparing starts from nothing, and one that stays there needs no bar.
        let is_between_steps = stage == Stage::Preparing && share == 0.0;
        self.bar.take_if(|bar| bar.stage != stage || is_between_steps);
        if is_between_steps {
            return None;
        }
        let bar = self.bar.get_or_insert_with(|| {
            self.steps += u32::from(stage == Stage::Preparing);
            Bar::new(stage, share, (stage == Stage::Preparing).then_some(self.steps))
        });
        bar.show(share, loss);
        (now - self.last_line >= LOG_INTERVAL).then(|| {
            self.last_line = now;
            bar.line(share)
        })
    }

    fn is_log(&self) -> bool {
        self.bar.as_ref().is_some_and(|bar| bar.drawn.is_hidden())
    }
}

impl Monitor for Terminal {
    fn progress(&self, Progress { stage, share, loss, .. }: Progress) -> ControlFlow<()> {
        // Until something is worth keeping, Ctrl-C ends the program at once, even within a compiler.
        if stage != Stage::Preparing && self.has_work_to_keep {
            signals::be_patient();
        }
        if let Some(mut display) = self.display.try_lock().ok().filter(|_| !self.is_quiet)
            && let Some(line) = display.show(stage, share, loss, Instant::now())
            && display.is_log()
        {
            console::say(line);
        }
        match signals::is_interrupted() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn status(&self, message: &str) {
        self.status_text(&message.into());
    }

    fn status_text(&self, message: &Text) {
        self.clear();
        if !self.is_quiet {
            console::say(console::with_flags(message));
        }
    }

    fn diagnostic(&self, warning: &Diagnostic) {
        self.clear();
        console::warn(warning);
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

    #[test]
    fn a_run_of_short_steps_and_stages_still_reaches_the_log() {
        let start = Instant::now();
        let mut display = Display { bar: None, steps: 0, last_line: start };
        let stages =
            [vec![Stage::Preparing; 8], [Stage::Sampling, Stage::Writing].repeat(4)].concat();
        let reports = stages.iter().flat_map(|&it| [0.0, 0.25, 0.5, 0.75].map(|share| (it, share)));
        let lines = Vec::from_iter((1..).zip(reports).filter_map(|(second, (stage, share))| {
            display.show(stage, share, None, start + Duration::from_secs(second))
        }));
        assert_eq!(lines.len(), 2, "{lines:?}");
        assert!(lines[0].starts_with("preparing, step 8: 25%"), "{lines:?}");
        assert!(lines[1].starts_with("sampling: 75%"), "{lines:?}");
    }
}
