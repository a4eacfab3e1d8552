//! Fitting a model to a scan. A real sample follows no seed, so only its statistics can match.

mod axes;
mod families;
mod judge;
mod sections;
mod signature;

use crate::space::Space;
use crate::watch::Watch;
use crate::{Error, Fit, Options, Progress};
use judge::{Judge, norm};
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use signature::Signature;
use std::time::Duration;

/// Above this mismatch, the model plainly differs from the scan.
const POOR: f64 = 0.06;

/// Marks a voxel that is not the specimen's, beside 0 for pores and 1 for the solid.
const OUTSIDE: u8 = 2;

/// One statistic of the scan and of the model, against length.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curves {
    /// What it is.
    pub title: String,
    /// The scan's.
    pub scan: Vec<[f64; 2]>,
    /// The model's.
    pub model: Vec<[f64; 2]>,
}

/// The best model of a scan.
#[non_exhaustive]
pub struct ScanFit {
    /// Its residual is the mismatch of the statistics: about 0.02 between two samples of one
    /// material, and over 0.06 between materials that look different.
    pub fit: Fit,
    /// Each family that was tried, with its mismatch; the chosen one first.
    pub ranking: Vec<(String, f64)>,
    /// The solid's share of the scan, and of the model.
    pub fractions: [f64; 2],
    /// A section of the scan, and one of the model: 1 in the solid, and 2 outside a region.
    pub sections: [Volume; 2],
    /// Their statistics.
    pub curves: Vec<Curves>,
}

/// Fits a model, or else each built-in family, to a scan whose spacing is in `unit`.
///
/// The result has one box of the scan's size. One section gives an isotropic model, as deep as
/// its shorter side. `observer` is called often; once it returns false, the best so far is kept.
pub fn fit_scan(
    scan: &Volume,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    fit_scan_within(scan, None, unit, model, options, observer)
}

/// Like [`fit_scan`], with the statistics of the voxels that are not zero in a region of the scan's size.
pub fn fit_scan_within(
    scan: &Volume,
    region: Option<&Volume>,
    unit: Unit,
    model: Option<&Scene>,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<ScanFit, Error> {
    if region.is_some_and(|region| region.size() != scan.size()) {
        return Err(Error::Data("the region is not of the scan's size".into()));
    }
    let code = |(at, &voxel): (usize, &u8)| {
        if region.is_some_and(|it| it.voxels()[at] == 0) { OUTSIDE } else { u8::from(voxel != 0) }
    };
    let codes = scan.voxels().iter().enumerate().map(code).collect();
    let scan = &Volume::new(scan.size(), scan.spacing(), codes).expect("it is the scan's size");
    let watch = Watch::new(&[], options.time_limit.unwrap_or(Duration::from_secs(36)), observer);
    let judge = Judge::new(scan, &watch)?;
    let mut contenders = match model {
        Some(model) => vec![judge.fit_model(model)?],
        None => judge.fit_families(scan, unit, options.seed)?,
    };
    let mut ranking: Vec<_> =
        contenders.iter().map(|contender| (contender.name.clone(), contender.mismatch)).collect();
    let scene = contenders.swap_remove(0).scene;

    let layout = &judge.layout;
    let found = Signature::of(&layout.of_model(&scene, judge.final_pixels())?, layout);
    let mismatch = norm(&found.residuals(&judge.scan));
    ranking[0].1 = mismatch;
    ranking[1..].sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut warnings = Vec::new();
    if mismatch > POOR {
        let (subject, remedy) = if model.is_some() {
            ("the model does not fit", "try without a model")
        } else {
            ("no family fits", "try a model of your own")
        };
        let remedy = if watch.was_cut_short() { "raise the `time_limit` option" } else { remedy };
        warnings.push(format!(
            "{subject} well: the mismatch is {mismatch:.3}, and a good one is below {POOR}. Check \
             the threshold, compare the two with the `report` option, or {remedy}"
        ));
    }
    if model.is_some() {
        let space = Space::of(&scene)?;
        warnings.extend(space.warn_of_bounds(&space.start));
    }
    let across_z =
        |mut sections: Vec<(usize, Volume)>| sections.pop().expect("there is a section across z").1;
    let sections = [across_z(layout.of_scan(scan, 0)), across_z(layout.of_model(&scene, 0)?)];
    let (fractions, curves) = ([judge.scan.fraction(), found.fraction()], judge.curves(&found));
    Ok(ScanFit {
        fit: watch.finish(scene, mismatch, warnings),
        ranking,
        fractions,
        sections,
        curves,
    })
}
