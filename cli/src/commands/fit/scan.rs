//! `fit --scan`.

use std::path::Path;

use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::Picture;
use msgeo_scene::Scene;
use msgeo_solid::Volume;
use recon::{Loss, Optimizer, ScanFit};
use serde_json::json;

use super::{Arguments, Observer, Outcome};
use crate::console;
use crate::failure::{Failure, Result};

const RANKS_SHOWN: usize = 6;

pub(super) fn fit(
    arguments: &Arguments,
    path: &Path,
    model: Option<&Scene>,
    observer: Observer,
) -> Result<Outcome> {
    if arguments.optimizer != Optimizer::Auto || arguments.loss != Loss::LeastSquares {
        console::warn("a scan has its own search and loss, so --optimizer and --loss are ignored");
    }
    let scan = arguments.reading.load(path)?;
    let unit = model.map_or(scan.unit.unwrap_or_default(), Scene::unit);
    let mut volume = scan.volume;
    if let Some(own) = scan.unit.filter(|own| *own != unit) {
        let spacing = volume.spacing().map(|side| side * own.metres() / unit.metres());
        volume = Volume::new(volume.size(), spacing, volume.voxels().to_vec())
            .map_err(|error| Failure::bad_input(error.to_string()))?;
    }
    let found = recon::fit_scan(&volume, unit, model, &arguments.options(), observer)
        .map_err(|error| Failure::of_fit(error, path))?;

    let ranks = found
        .ranking
        .iter()
        .take(RANKS_SHOWN)
        .map(|(name, mismatch)| format!("  {mismatch:.3}  {name}\n"));
    let [in_scan, in_model] = found.fractions;
    let preface = format!(
        "Mismatch, with the choice first:\n{}Solid fraction {in_model:.3}, against the scan's \
         {in_scan:.3}",
        ranks.collect::<String>()
    );
    let ranking: Vec<_> = found
        .ranking
        .iter()
        .map(|(name, mismatch)| json!({ "family": name, "mismatch": mismatch }))
        .collect();
    let details = json!({
        "family": found.ranking[0].0,
        "ranking": ranking,
        "threshold": scan.threshold,
        "solid": if scan.solid_is_bright { "bright" } else { "dark" },
        "scan_solid_fraction": in_scan,
        "model_solid_fraction": in_model,
    });
    let sheet = arguments.report.as_ref().map(|_| Ok(report(&found, unit.name())));
    Ok(Outcome { fit: found.fit, sheet, scan: Some((preface, details)) })
}

fn report(found: &ScanFit, unit: &str) -> Sheet {
    let mut sheet = Sheet::new(4);
    for (title, section) in ["Scan", &found.ranking[0].0].into_iter().zip(&found.sections) {
        let [width, height, _] = section.size();
        let data =
            section.voxels().iter().map(|voxel| if *voxel == 0 { 0.01 } else { 0.6 }).collect();
        sheet.picture(title, &Picture { width, height, channels: 1, data });
    }
    for curves in &found.curves {
        let series =
            vec![("scan".into(), curves.scan.clone()), ("model".into(), curves.model.clone())];
        sheet.plot(&Plot {
            title: curves.title.clone(),
            x_label: unit.into(),
            log_y: false,
            series,
        });
    }
    sheet
}
