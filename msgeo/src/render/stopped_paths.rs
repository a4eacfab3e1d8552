//! Warnings about paths and rays that a limit stopped early.

use msgeo_diagnostic::{Diagnostic, option, setting, text};
use msgeo_scene::{Stepping, limits};
use tracer_vk::{Job, Statistics};

use crate::monitor::Log;

/// The fraction of paths that may be stopped without a warning: less than one level of an 8-bit picture.
const NEGLIGIBLE_SHARE: f64 = 0.001;

pub(super) fn warn(statistics: Statistics, job: &Job, stepping: Stepping, log: &mut Log) {
    let percent_of_paths = |count: u64| {
        let share = count as f64 / statistics.paths as f64;
        (share > NEGLIGIBLE_SHARE).then_some(100.0 * share)
    };
    if let Some(percent) = percent_of_paths(statistics.truncated_paths) {
        log.warn(if job.max_depth == limits::NO_DEPTH_LIMIT {
            let message = format!(
                "{percent:.1}% of paths were trapped in something that absorbs nothing, and found \
                 no light"
            );
            Diagnostic::new("trapped_paths", message)
                .remedy("give it a little absorption or roughness, or move the camera out of it")
        } else {
            let message = format!(
                "{percent:.1}% of paths stopped at the depth limit of {}, which darkens the picture",
                job.max_depth
            );
            Diagnostic::new("depth_limit", message)
                .remedy(text!("raise {}, or set it to none", option("max_depth")))
        });
    }
    if let Some(percent) = percent_of_paths(statistics.exhausted_rays) {
        let remedy = if stepping == Stepping::Auto {
            text!("raise max_steps under [render], or make the structure coarser")
        } else {
            text!("try {}", setting("stepping", "auto"))
        };
        let message = format!(
            "{} rays ({percent:.1} for every 100 paths) ran out of steps, so surfaces may be missing",
            statistics.exhausted_rays
        );
        log.warn(
            Diagnostic::new("step_limit", message)
                .remedy(text!("{} shows where", setting("aov", "steps")))
                .remedy_after(". To avoid it, ", remedy),
        );
    }
}
