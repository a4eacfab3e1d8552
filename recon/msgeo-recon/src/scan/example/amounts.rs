//! Brings a tile's volume fractions and areas to the scan's.

use crate::scan::figures::Amounts;
use msgeo_volume::numeric::quasirandom_point;
use msgeo_volume::tile::{Tile, box_blur};
use rayon::prelude::*;

/// The points at which a tile's fractions are measured. Their standard error is then under 0.001.
const PROBES: u32 = 1 << 18;
/// The error in an area's logarithm that is left as it is.
const TOLERANCE: f64 = 0.025;
/// The sharpening for such an error, and its limits. A choice: a rough surface gains about a third
/// as much area as it is sharpened by, and a smooth one none.
const SHARPENING: f64 = 2.5;
const SHARPENING_LIMITS: [f64; 2] = [-0.5, 0.6];
const SMOOTHING: f64 = 0.15;
/// The share of the pores' surface that belongs to each solid is corrected by this many voxels for each
/// unit of its log-odds, by at most the second. A choice, like the sharpening.
const COATING: [f64; 2] = [0.6, 0.4];
/// That fades over so many voxels into the solid, whose outermost voxels are what the pores touch.
const COATING_DEPTH: f32 = 1.5;

/// Shifts each channel's level until it holds the wanted fraction.
pub(super) fn match_fractions(tile: &mut Tile, wanted: &Amounts) {
    let place = |probe: u32| {
        let shares = quasirandom_point(probe);
        [0, 1, 2].map(|axis| (shares[axis] * tile.size()[axis] as f64) as f32)
    };
    let values = |probe: u32| {
        let mut each = tile.values_at(place(probe));
        [(); 2].map(|()| each.next().unwrap_or(0.0))
    };
    let mut probes: Vec<_> = (0..PROBES).into_par_iter().map(values).collect();
    let inside = [1.0 - wanted.fractions[0], wanted.fractions[2]];
    for (channel, values) in tile.channels_mut().enumerate() {
        // The second channel divides only the solid.
        let count = ((inside[channel] * f64::from(PROBES)) as usize).min(probes.len() - 1);
        let level = probes
            .select_nth_unstable_by(count, |a, b| a[channel].total_cmp(&b[channel]))
            .1[channel];
        probes.truncate(count + 1);
        values.par_iter_mut().for_each(|value| *value -= level);
    }
}

/// Corrects a share `gain` of each area that is off, and returns whether any was. A channel's area is
/// raised by sharpening it, which brings back what is a voxel wide. It is lowered by smoothing it over a
/// part of `chord`, which flattens what the seams and the steering have rippled.
pub(super) fn correct_areas(
    tile: &mut Tile,
    found: &Amounts,
    wanted: &Amounts,
    chord: f64,
    gain: f64,
) -> bool {
    let error = |of: fn(&Amounts) -> f64| {
        Some((of(wanted) / of(found)).ln()).filter(|it| it.is_finite() && it.abs() > TOLERANCE)
    };
    let errors = [error(|it| it.surface), error(|it| it.interfaces[2])];
    let coating = error(|it| it.interfaces[1] / it.interfaces[0]);
    let size = tile.size();
    for (values, error) in tile.channels_mut().zip(errors) {
        let Some(error) = error else { continue };
        let amount =
            (gain * SHARPENING * error).clamp(SHARPENING_LIMITS[0], SHARPENING_LIMITS[1]) as f32;
        let mut smooth = values.to_vec();
        let radius = if error < 0.0 { ((SMOOTHING * chord).round() as usize).max(1) } else { 1 };
        box_blur(&mut smooth, size, [radius; 3], [true; 3]);
        values
            .par_iter_mut()
            .zip(smooth)
            .for_each(|(value, smooth)| *value += amount * (*value - smooth));
    }
    // Changing the second channel only at the pores changes which solid faces them, and little else.
    if let (Some(error), [solid, second]) = (coating, &mut Vec::from_iter(tile.channels_mut())[..])
    {
        let amount = (gain * COATING[0] * error).clamp(-COATING[1], COATING[1]) as f32;
        for (value, distance) in second.iter_mut().zip(solid.iter()) {
            *value -= amount * (1.0 + distance / COATING_DEPTH).clamp(0.0, 1.0);
        }
    }
    errors.into_iter().chain([coating]).any(|error| error.is_some())
}
