//! Warnings of paths that were lost.

use msgeo_scene::{Stepping, limits};
use tracer_vk::{Job, Statistics};

use crate::monitor::Log;

/// The share of paths that may be lost unremarked: less than one level of an 8-bit picture.
const NEGLIGIBLE_SHARE: f64 = 0.001;

pub(super) fn warn(statistics: Statistics, job: &Job, stepping: Stepping, log: &mut Log) {
    let percent_of_paths = |count: u64| {
        let share = count as f64 / statistics.paths as f64;
        (share > NEGLIGIBLE_SHARE).then_some(100.0 * share)
    };
    if let Some(percent) = percent_of_paths(statistics.truncated_paths) {
        if job.max_depth == limits::NO_DEPTH_LIMIT {
            log.warn(format!(
                "{percent:.1}% of paths were trapped in something that absorbs nothing, and found \
                 no light; give it a little absorption or roughness, or move the camera out of it"
            ));
        } else {
            log.warn(format!(
                "{percent:.1}% of paths stopped at the depth limit of {}, which darkens the \
                 picture; raise the `max_depth` option, or set it to none",
                job.max_depth
            ));
        }
    }
    if let Some(percent) = percent_of_paths(statistics.exhausted_rays) {
        let remedy = if stepping == Stepping::Auto {
            "raise max_steps under [render], or make the structure coarser"
        } else {
            "try the `stepping` option at auto"
        };
        log.warn(format!(
            "{} rays ({percent:.1} for every 100 paths) ran out of steps, so surfaces may be \
             missing; the `aov` option at steps shows where. To avoid it, {remedy}",
            statistics.exhausted_rays
        ));
    }
}
