//! The fallback for a scan that no family suits: a field by example.
//!
//! The scan's patches are shuffled and sewn into a periodic tile. The seams and the resampling lose a
//! little surface and some paths, so the tile is then corrected against the scan, on random windows.

mod amounts;
mod steering;
mod window;

use crate::tracker::IsLate;
use super::figures::{Amounts, LEAST_CONDUCTIVITY};
use super::reference::{Reference, shortest_chord};
use crate::families::EXAMPLE_NAME;
use crate::family::{SEED, STRUCTURE, solid_material};
use crate::rounding::rounded;
use msgeo_formats::example::Example;
use msgeo_scene::description::*;
use msgeo_volume::tile::Tile;
use steering::Steering;
use window::Window;

/// The field's warp. A shear mixes the axes' conductivities by its square, so it is less if those differ
/// by more than `MIXED_RATIO`.
const WARP: f64 = 0.12;
const MIXED_RATIO: f64 = 4.0;
/// The most rounds that correct only the areas.
const AREA_ROUNDS: usize = 4;
/// Steering ends after this many rounds, or once its solves have had this many voxels in all.
const STEERING_ROUNDS: usize = 14;
const STEERING_VOXELS: usize = 90_000_000;

/// The model, in a box of these sides. If `is_late` cuts the corrections short, it is as they left it.
/// `report` is told what share of the work is done.
pub(super) fn model(
    reference: &Reference,
    (sides, unit): ([f64; 3], Unit),
    seed: f64,
    is_late: IsLate,
    report: &dyn Fn(f64),
) -> Option<Description> {
    let scan = &reference.volume;
    let t = std::time::Instant::now();
    // Bending keeps struts and throats whole, but would only distort particles that lie apart.
    let bends = reference.figures.conductivities.iter().all(|it| it.iter().sum::<f64>() > LEAST_CONDUCTIVITY);
    let mut tile = Tile::of_phases(scan).quilted(bends, seed as u32).redistanced(scan.spacing());
    let shortest = scan.spacing().into_iter().fold(f64::MAX, f64::min);
    let tidy = |tile: &mut Tile| {
        tile.limit_slopes(scan.spacing().map(|side| side / shortest));
        amounts::match_fractions(tile, &reference.figures.amounts);
    };
    let (warp, chord, random) = (warp(reference), shortest_chord(scan), &mut crate::stream(seed as u64, [11, 0]));
    let dbg = std::env::var("DBG").is_ok();
    if dbg { eprintln!("{:?} warp {warp} chord {chord} {:?}", scan.size(), t.elapsed()); }
    let wanted = &reference.figures.amounts;
    tidy(&mut tile);
    for _ in (0..AREA_ROUNDS).take_while(|_| !is_late()) {
        let found = Amounts::of(&Window::new(&tile, scan, warp, random).phases(&tile, scan));
        if !amounts::correct_areas(&mut tile, &found, wanted, 1.0) {
            break;
        }
        tidy(&mut tile);
    }
    let mut steering = Steering::new(reference, chord);
    for round in 0..STEERING_ROUNDS {
        if dbg { eprint!("{:?}", t.elapsed()); }
        report((round as f64 / STEERING_ROUNDS as f64).max(steering.solved as f64 / STEERING_VOXELS as f64));
        let window = Window::new(&tile, scan, warp, random);
        // The gain falls, so that the last steps average over windows (Robbins and Monro, 1951).
        let (volume, gain) = (window.phases(&tile, scan), 2.4 / (3.0 + round as f64));
        if steering.step(&mut tile, (&window, &volume), gain, is_late).is_none() {
            break;
        }
        amounts::correct_areas(&mut tile, &Amounts::of(&volume), wanted, gain);
        tidy(&mut tile);
        if steering.has_settled() || steering.solved >= STEERING_VOXELS {
            break;
        }
    }
    let ([x, y, z], channels) = (tile.size(), tile.channels().len());
    let example = Example::new(&[channels, z, y, x], tile.codes()).ok()?;
    if dbg { eprintln!("done {:?}", t.elapsed()); }
    Some(description(&example, scan.spacing(), warp, sides).unit(unit).param(SEED, seed))
}

fn warp(reference: &Reference) -> f64 {
    let ratio = |along: &[f64; 3]| {
        let [least, most] = [f64::min, f64::max].map(|pick| along.iter().copied().reduce(pick).unwrap_or(0.0));
        most / least.max(LEAST_CONDUCTIVITY)
    };
    let ratio = reference.figures.conductivities.iter().map(ratio).fold(MIXED_RATIO, f64::max);
    rounded(WARP * (MIXED_RATIO / ratio).sqrt(), 2)
}

fn description(example: &Example, spacing: [f64; 3], warp: f64, sides: [f64; 3]) -> Description {
    let (spacing, sides) = (spacing.map(|it| rounded(it, 12)), sides.map(|it| rounded(it, 12)));
    let field = ExampleField::new().data(example.packed()).warp(warp).seed(SEED);
    let field = if spacing == [spacing[0]; 3] { field.voxel(spacing[0]) } else { field.voxel(spacing) };
    let parts = match example.channels() {
        1 => vec![(STRUCTURE, solid_material(None), field)],
        _ => vec![
            ("first_solid", solid_material(Some(1)), field.clone().phase(2)),
            ("second_solid", solid_material(Some(2)), field.phase(3)),
        ],
    };
    let description = Description::new().comment(&[], &format!("A statistical model: {EXAMPLE_NAME}."));
    parts.into_iter().fold(description, |description, (name, (material, look), field)| {
        let object = Object::new(Cuboid::new().size(sides)).fill(Fill::new(name, material));
        description.material(material, look).field(name, field).object(object)
    })
}
