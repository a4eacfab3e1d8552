//! Finds a model's parameters from field samples, a picture, a scan or wanted properties.

mod charts;
mod check;
mod data;
mod files;
mod fitted;
mod image;
mod job;
mod options;
mod report_key;
mod samples;
mod scan;
mod scan_report;
mod targets;
mod verdict;
mod voxel_view;

pub use data::Data;
pub use fitted::{Ending, Fitted, ScanMatch, TargetMatch};
pub use options::FitOptions;

use crate::error::Result;
use crate::monitor::{Log, Monitor, Progress, Stage};
use crate::points::read_table;
use image::Acquisition;
use job::{FitJob, Outcome};
use msgeo_formats::picture;
use msgeo_recon::{Photo, Samples};
use msgeo_scene::Scene;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Finds the ranged parameters of a model. With no model, it finds the best built-in family for a scan or
/// a micrograph, or trains a network on samples.
///
/// If the monitor stops it, the best so far is the result.
pub fn fit(
    data: Data,
    model: Option<&Scene>,
    options: &FitOptions,
    monitor: &impl Monitor,
) -> Result<Fitted> {
    fit_data(data, model, options, Log::new(monitor))
}

fn fit_data(
    data: Data,
    model: Option<&Scene>,
    options: &FitOptions,
    mut log: Log,
) -> Result<Fitted> {
    options.check(&data, model)?;
    let (monitor, is_stopped) = (log.monitor, AtomicBool::new(false));
    let observer = |state: msgeo_recon::Progress| {
        let loss = Some(state.loss).filter(|loss| loss.is_finite());
        let stop = monitor
            .progress(Progress { stage: Stage::Searching, share: state.share, loss })
            .is_break();
        !(is_stopped.fetch_or(stop, Relaxed) || stop)
    };
    let job = FitJob::new(options, &observer, data.name());
    let Outcome { mut fit, report, scan, targets } = match data {
        Data::Targets(targets) => job.targets(&targets, model, &mut log),
        Data::Scan(source) => job.scan(source, model, &mut log),
        Data::Samples(samples) => job.samples(&samples, model),
        Data::SamplesFile(path) => {
            let named = options.columns.clone().unwrap_or_default();
            let rows = read_table(&path, &["x", "y", "z", "value"], &named, model, &mut log)?;
            let samples = Samples::from_rows_diagnosed(rows.as_chunks().0);
            job.samples(&samples.map_err(|it| job.error(it))?, model)
        }
        Data::Image(photo) => job.image(photo, &Acquisition::default(), model, &mut log),
        Data::ImageFile(path) => {
            let picture::Opened {
                picture,
                is_for_display,
                diagnostics,
                calibration,
                calibration_doubts,
                data_bar,
                ..
            } = picture::open(&path)?;
            diagnostics.into_iter().for_each(|warning| log.warn(warning.at(path.display())));
            let photo = Photo::new([picture.width, picture.height], picture.data, is_for_display);
            job.image(
                photo,
                &Acquisition { calibration, calibration_doubts, data_bar },
                model,
                &mut log,
            )
        }
    }?;
    match &options.output {
        Some(path) if model.is_none() => fit.scene = files::save_with_tile(&fit.scene, path)?,
        Some(path) => fit.scene.save(path)?,
        None => {}
    }
    if options.runners_up.is_some_and(|wanted| wanted as usize > fit.runners_up.len()) {
        log.status(format!(
            "Other models that were tried, and so runners-up: {}",
            fit.runners_up.len()
        ));
    }
    for ((name, scene), path) in fit.runners_up.iter().zip(options.runner_up_paths()) {
        scene.save(&path)?;
        log.status(format!("Wrote {}: {name}", path.display()));
    }
    if let Some((path, report)) = options.report.as_ref().zip(report) {
        report?.write(path)?;
    }
    let mut fitted = Fitted::new(fit, (scan, targets), options, is_stopped.into_inner());
    log.status(fitted.to_string());
    fitted.diagnostics.drain(..).for_each(|warning| log.warn(warning));
    (fitted.warnings, fitted.diagnostics) = (log.warnings, log.diagnostics);
    Ok(fitted)
}
