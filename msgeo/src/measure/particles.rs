//! The particles of the solid, by watershed, and their part of the report.

use msgeo_solid::Watch;
use msgeo_volume::measure::{Particles, watershed_particles};
use msgeo_volume::resample;
use msgeo_volume::{LabelVolume, OUTSIDE};
use serde_json::json;

use super::section::Section;
use crate::text::rounded;
use crate::{Measurements, Volume};

/// Unless particles are asked for by name, the watershed takes at most this many voxels, since it
/// needs more time and memory than all the rest.
const MAX_UNASKED_VOXELS: usize = 1 << 23;
/// Voxels are binned for that only while most of the solid stays this many of them across.
const MIN_VOXELS_ACROSS: f64 = 12.0;

pub(super) struct Watershed {
    particles: Particles,
    /// The share of the specimen that they were found in.
    share: f64,
}

impl Watershed {
    /// Unless `is_asked_for`, a large volume is binned as far as its particles allow, and then cut
    /// down to its middle.
    pub(super) fn new(
        labels: &LabelVolume,
        measured: &Measurements,
        is_asked_for: bool,
        watch: Watch,
    ) -> msgeo_volume::Result<Self> {
        let is_large =
            |volume: &LabelVolume| !is_asked_for && volume.labels().len() > MAX_UNASKED_VOXELS;
        let (width, mut reduced, mut share) =
            (measured.solid.sizes.quantile(0.5).unwrap_or(0.0), None, 1.0);
        while let volume = reduced.as_ref().unwrap_or(labels)
            && is_large(volume)
        {
            let Some(smaller) = binned(volume, width).or_else(|| middle(volume)) else { break };
            if smaller.spacing() == volume.spacing() {
                share = smaller.count_inside() as f64 / volume.count_inside() as f64;
            }
            reduced = Some(smaller);
        }
        let particles =
            watershed_particles(reduced.as_ref().unwrap_or(labels), Volume::SOLID, watch)?;
        Ok(Self { particles, share })
    }

    pub(super) fn report(&self, unit: &str, section: &mut Section) {
        let Self { particles, share } = self;
        let [d10, d50, d90] = [0.1, 0.5, 0.9].map(|it| particles.quantile(it));
        let part = if *share < 1.0 {
            format!(" in the middle {:.1} %", 100.0 * share)
        } else {
            String::new()
        };
        let counts =
            format!("{}{part}, of which {} are whole", particles.count, particles.diameters.len());
        section.row("particles, by watershed".into(), counts);
        if d50.is_some() {
            section.row(
                format!("their D10, D50, D90 ({unit})"),
                [d10, d50, d90].map(rounded).join(", "),
            );
        }
        let keys = json!({
            "count": particles.count,
            "whole": particles.diameters.len(),
            "sampled_share": share,
            "mean_diameter": particles.mean(),
            "d10": d10,
            "d50": d50,
            "d90": d90,
            "diameter": particles.diameters,
            "weight": particles.weights,
        });
        section.key("particles", keys);
    }
}

/// With voxels twice as large, if a solid of this width allows that.
fn binned(volume: &LabelVolume, width: f64) -> Option<LabelVolume> {
    let sides = volume.spacing().into_iter().zip(volume.size()).filter(|it| it.1 > 1);
    let longest = sides.fold(0.0, |most, it| it.0.max(most));
    // A specimen that fills under half of its box might not survive the binning.
    let is_full = 2 * volume.count(OUTSIDE) < volume.labels().len();
    (is_full && width >= 2.0 * longest * MIN_VOXELS_ACROSS).then(|| resample::coarsened(volume))
}

/// The most cubic box about the middle that is small enough, if the specimen reaches there.
fn middle(volume: &LabelVolume) -> Option<LabelVolume> {
    let mut size = volume.size();
    while size.iter().product::<usize>() > MAX_UNASKED_VOXELS {
        *size.iter_mut().max().expect("there are three") -= 1;
    }
    let first = [0, 1, 2].map(|axis| (volume.size()[axis] - size[axis]) / 2);
    resample::cropped(volume, [0, 1, 2].map(|axis| first[axis]..first[axis] + size[axis]))
}
