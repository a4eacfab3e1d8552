//! A scan's solid as a field.

mod distances;

use super::{Context, Field, SharedField};
use crate::array_source::{self, ArraySource};
use crate::check::*;
use crate::description::{Side, VolumeField};
use crate::error::Result;
use crate::trilinear;
use distances::{Distances, MAX_VOXELS, binning};
use msgeo_diagnostic::Diagnostic;
use msgeo_formats::packed;
use msgeo_formats::scan::{self, Calibration, Scan};
use msgeo_graph::{self as graph, Sym};
use msgeo_volume::BinaryVolume;
use msgeo_volume::segment::{find_labels, otsu_threshold};
use sdf_core::{Point, Real, Sample, V3};
use std::cell::LazyCell;
use std::rc::Rc;
use std::sync::Arc;

/// The features of a scan are taken to be this many voxels across.
const FEATURE_VOXELS: f64 = 8.0;
/// An object may reach this many voxels beyond a scan and still count as within it.
const OVERHANG: f64 = 0.01;

/// Which levels are solid.
#[derive(Debug)]
enum Rule {
    Threshold { level: Option<f64>, side: Side },
    Labels(Vec<f32>),
}

/// A scan that has been segmented.
struct Segmented {
    /// Its voxels have sides of 1.
    solid: BinaryVolume,
    calibration: Option<Calibration>,
    notes: Vec<Diagnostic>,
}

impl Segmented {
    fn new(scan: &Scan, rule: &Rule) -> Self {
        let threshold = match rule {
            Rule::Threshold { level: Some(level), .. } => *level,
            Rule::Threshold { level: None, .. } => {
                find_labels(scan, None).map_or_else(|| otsu_threshold(scan), |labels| labels[0].0)
            }
            Rule::Labels(_) => 0.0,
        };
        let is_solid = |level: f32| match rule {
            Rule::Threshold { side: Side::Dark, .. } => f64::from(level) <= threshold,
            Rule::Threshold { .. } => f64::from(level) > threshold,
            Rule::Labels(labels) => labels.contains(&level),
        };
        let levels = (0..scan.size()[2]).flat_map(|z| scan.slice(z, None));
        let voxels = levels.map(|level| u8::from(is_solid(level))).collect();
        Self {
            solid: BinaryVolume::new(scan.size(), [1.0; 3], voxels).expect("it is a scan's size"),
            calibration: scan.calibration().cloned(),
            notes: scan.diagnostics().to_vec(),
        }
    }
}

type LazyDistances = LazyCell<Option<Arc<Distances>>, Box<dyn FnOnce() -> Option<Arc<Distances>>>>;

struct Volume {
    /// They are computed on first use, since checking a scene seldom needs them. If that is
    /// cancelled, the recording fails and no value is used.
    distances: LazyDistances,
    /// The shortest side of the scan's voxels.
    voxel: Sym,
    /// Half of the scan's sides, if the field is needed beyond them.
    clipped_to: Option<V3<Sym>>,
}

impl Volume {
    /// The distance to the solid, if it went on beyond the scan, and its Lipschitz bound.
    fn unclipped(&self, point: V3<Sym>) -> (Sym, f64) {
        self.distances.as_ref().map_or((1.0.into(), 1.0), |distances| {
            let unit = self.voxel * distances.unit;
            (distances.at(point * unit.recip()) * unit, distances.slope)
        })
    }

    fn beyond(point: V3<Sym>, half_size: V3<Sym>) -> Sym {
        sdf_core::shape::Shape::Box { half_size }.distance(point)
    }
}

impl Field for Volume {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (value, slope) = self.unclipped(point.position());
        let solid = Sample::global(value, slope.into());
        self.clipped_to.map_or(solid, |half_size| {
            solid
                .intersection(Sample::global(Self::beyond(point.position(), half_size), 1.0.into()))
        })
    }

    fn feature_size(&self) -> Sym {
        self.voxel * FEATURE_VOXELS
    }

    fn is_smooth(&self) -> bool {
        self.clipped_to.is_none()
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        let sides =
            self.distances.as_ref().map_or([1.0; 3], |it| it.spacing.map(|side| side * it.unit));
        let value = |point: Point<Sym>| self.unclipped(point.position()).0;
        let normal = trilinear::smooth_normal(point, V3::constant(sides) * self.voxel, value);
        self.clipped_to.map_or(normal, |half_size| {
            let (beyond, face) =
                graph::gradient(point, |point| Self::beyond(point.position(), half_size));
            V3::select(beyond.gt(value(point)), face, normal)
        })
    }
}

fn rule(table: &At<VolumeField>) -> Result<Rule> {
    let number = |entry: &At<_>| Ok(table.scope().freeze(CheckNumeric::number(entry)?));
    match table.labels() {
        Some(labels) if table.value.threshold.is_some() || table.value.solid.is_some() => {
            Err(labels.fault("`labels` takes the place of `threshold` and `solid`", "remove those"))
        }
        Some(labels) => {
            Ok(Rule::Labels(labels.several(|label| number(label).map(|it| it as f32))?))
        }
        None => {
            let level = table.threshold().as_ref().map(number).transpose()?;
            Ok(Rule::Threshold { level, side: *table.solid().value })
        }
    }
}

pub(super) fn build(table: &At<VolumeField>, context: Context) -> Result<SharedField> {
    let (scope, rule) = (context.scope, rule(table)?);
    let selection = array_source::selection(table.array(), table.channel())?;
    let scan = ArraySource::new(table, table.path(), table.data())?.load(
        &format!("volume {rule:?} {selection:?}"),
        |path| Ok(Segmented::new(&scan::read_part(path, selection.clone())?, &rule)),
        |text| Ok(Segmented::new(&packed::to_scan(text, selection.clone())?, &rule)),
    )?;
    scan.notes.iter().for_each(|note| scope.warn(note.clone()));
    if !scan.solid.voxels().contains(&1) {
        return Err(
            table.fault("no voxel of this scan is solid", "check its `threshold` or its `labels`")
        );
    }
    let sides = match table.voxel() {
        Some(voxel) => voxel.lengths()?,
        None => V3::constant(array_source::spacing(scan.calibration.as_ref(), scope)),
    };
    let (size, voxel) = (scan.solid.size(), sides.smallest());
    let factor = binning(size, table.max_voxels().whole(1, MAX_VOXELS)?);
    if factor > 1 {
        let message = format!(
            "a scan of {} voxels is binned by {factor} along each axis",
            scan.solid.voxels().len()
        );
        scope
            .warn(Diagnostic::new("scan_binned", message).remedy("crop it to keep all its detail"));
    }
    scope.scan_voxel.set(Some(sides.map(|side| side * factor as f64)));
    // Rounding keeps a change of all three sides alike from needing a new table.
    let shape = sides.map(|side| scope.freeze((side / voxel * 1e6 + 0.5).floor()) / 1e6).to_array();
    let half_size = sides * V3::constant(size.map(|side| side as f64 / 2.0));
    let reached = context.region.high.zip(context.region.low, |high, low| high.max(-low));
    let is_within =
        !context.region.open && !scope.ever((reached - half_size).largest().gt(voxel * OVERHANG));
    let cache = scope.cache.clone();
    let distances = LazyCell::new(Box::new(move || {
        let make = || {
            let solid =
                BinaryVolume::new(size, shape, scan.solid.voxels().to_vec()).map_err(drop)?;
            // The entry holds the scan, so that no other can take its address.
            Distances::new(&solid, factor).map(|it| (Arc::new(it), scan.clone())).ok_or(())
        };
        let key = format!("scan distances {:p} {shape:?} {factor}", Arc::as_ptr(&scan));
        cache.get_or_compute(key, make).ok().map(|entry| entry.0.clone())
    }) as _);
    Ok(Rc::new(Volume { distances, voxel, clipped_to: (!is_within).then_some(half_size) }))
}
