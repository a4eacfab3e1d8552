//! The report of a fit to a scan.

use super::verdict;
use super::voxel_view::{self, colour};
use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::Picture;
use msgeo_recon::ScanFit;

/// The scan beside the model, in three dimensions and in section; the verdict and its figures; and
/// their statistics.
pub(super) fn sheet(found: &ScanFit, unit: &str) -> Sheet {
    let (mut sheet, model) = (Sheet::new(4), format!("Model: {}", found.ranking[0].0));
    for (title, volume) in ["Scan", &model].into_iter().zip(&found.views.volumes) {
        if let Some((picture, pixel)) = volume.as_ref().map(voxel_view::picture) {
            sheet.picture_with_scale(title, &picture, pixel, unit);
        }
    }
    for (title, section) in
        ["Scan, in section", "Model, in section"].into_iter().zip(&found.views.sections)
    {
        let ([columns, rows, _], [across, down, _]) = (section.size(), section.spacing());
        // Oblong voxels are drawn in their true shape.
        let pixel =
            across.min(down).max((across * columns as f64).max(down * rows as f64) / 2048.0);
        let [width, height] = [across * columns as f64, down * rows as f64]
            .map(|side| ((side / pixel).round() as usize).max(1));
        let phase = |at: usize| {
            section.labels()[at / width * rows / height * columns + at % width * columns / width]
        };
        let data = (0..width * height).map(phase).flat_map(colour).collect();
        sheet.picture_with_scale(title, &Picture { width, height, channels: 3, data }, pixel, unit);
    }
    found.fit.verdict.iter().for_each(|it| verdict::draw(it, "Scan", &mut sheet));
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
