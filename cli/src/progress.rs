//! How far long work has come: a bar on a terminal, and now and then a line in a log.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::console;

const STEPS: u64 = 1_000_000;
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// The bar is cleared when this is dropped.
pub(crate) struct Progress {
    /// `None` if the user asked for quiet.
    bar: Option<ProgressBar>,
    last_logged: Instant,
}

impl Progress {
    pub(crate) fn new(is_quiet: bool) -> Self {
        let bar = (!is_quiet).then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left {msg}");
            ProgressBar::new(STEPS)
                .with_style(style.expect("the template is valid"))
                .with_finish(ProgressFinish::AndClear)
        });
        Self { bar, last_logged: Instant::now() }
    }

    /// For a search, which may end well before its time is up.
    pub(crate) fn show_search(&mut self, share_of_time: f64, loss: f64) {
        if let Some(bar) = self.bar.as_ref().filter(|bar| {
            loss.is_finite() && (share_of_time * STEPS as f64) as u64 > bar.position() + 100
        }) {
            bar.set_message(format!("at most; loss {loss:.3e} "));
            self.show(share_of_time);
        }
    }

    pub(crate) fn show(&mut self, share: f64) {
        let Some(bar) = &self.bar else { return };
        bar.set_position((share * STEPS as f64) as u64);
        if bar.is_hidden() && self.last_logged.elapsed() >= LOG_INTERVAL {
            console::say(format_args!("{:.0}%, {} left", 100.0 * share, HumanDuration(bar.eta())));
            self.last_logged = Instant::now();
        }
    }
}
