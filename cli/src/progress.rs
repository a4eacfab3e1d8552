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
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left ");
            ProgressBar::new(STEPS)
                .with_style(style.expect("the template is valid"))
                .with_finish(ProgressFinish::AndClear)
        });
        Self { bar, last_logged: Instant::now() }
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
