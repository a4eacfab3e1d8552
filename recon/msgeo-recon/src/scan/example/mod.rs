//! The fallback for a scan that no family suits: a field by example.
//!
//! The scan's patches are shuffled and sewn into a periodic tile. The seams and the resampling lose a
//! little surface and some paths, so the tile is then corrected against the scan, on random windows.

mod amounts;
mod cells;
mod steering;
mod window;

use super::figures::{Amounts, LEAST_CONDUCTIVITY};
use super::reference::{Reference, shortest_chord};
use crate::Random;
use crate::families::EXAMPLE_NAME;
use crate::family::{SEED, STRUCTURE, solid_material};
use crate::rounding::rounded;
use crate::tracker::IsLate;
use msgeo_formats::example::Example;
use msgeo_scene::description::*;
use msgeo_volume::LabelVolume;
use msgeo_volume::tile::Tile;
use steering::Steering;
use window::Window;

/// The field's warp. A shear mixes the axes' conductivities by its square, so it is less if those differ
/// by more than `MIXED_RATIO`.
const WARP: f64 = 0.1;
const MIXED_RATIO: f64 = 4.0;
/// The most rounds that correct only the areas.
const AREA_ROUNDS: usize = 4;
/// Once the areas have settled, they drift slowly, and are measured only once in so many rounds.
const AREA_INTERVAL: usize = 4;
/// A spell of steering ends once it has done as much work as solving for this many voxels.
const STEERING_WORK: f64 = 3.3e7;

/// A run of steps towards the scan's conductivities, each on another window.
pub(super) struct Spell {
    rounds: usize,
    /// The share of a window's error that the first round corrects, and the rounds after which that has
    /// halved. It falls so that the last rounds average over windows (Robbins and Monro, 1951).
    first_gain: f64,
    halving_rounds: f64,
    /// Whether it ends, and shortens its steps, as the windows come near the scan.
    settles: bool,
}

/// Brings the windows' mean to the scan's figures.
pub(super) const CENTRING: Spell =
    Spell { rounds: 24, first_gain: 0.8, halving_rounds: 6.0, settles: true };
/// Goes on correcting each window's own errors, which lowers the scatter between them.
pub(super) const EQUALISING: Spell =
    Spell { rounds: 48, first_gain: 0.7, halving_rounds: 16.0, settles: false };

/// A tile that is being fitted to a scan.
pub(super) struct TileFit<'a> {
    reference: &'a Reference,
    tile: Tile,
    warp: f64,
    /// The scan's shortest mean chord, in voxels.
    chord: f64,
    steering: Steering<'a>,
    random: Random,
}

impl<'a> TileFit<'a> {
    /// Sews the tile, and gives it the scan's fractions and areas.
    pub(super) fn new(reference: &'a Reference, seed: f64, is_late: IsLate) -> Self {
        let (scan, chord) = (&reference.volume, shortest_chord(&reference.volume));
        // Bending keeps struts and throats whole, but would only distort particles that lie apart.
        let bends = reference
            .figures
            .conductivities
            .iter()
            .all(|it| it.iter().sum::<f64>() > LEAST_CONDUCTIVITY);
        let mut fit = Self {
            reference,
            tile: Tile::of_phases(scan).quilted(bends, seed as u32).redistanced(scan.spacing()),
            warp: warp(reference),
            chord,
            steering: Steering::new(reference, chord),
            random: crate::stream(seed as u64, [11, 0]),
        };
        fit.settle_fractions();
        for _ in (0..AREA_ROUNDS).take_while(|_| !is_late()) {
            let (_, phases) = fit.window();
            if !fit.correct_amounts(&phases, 1.0) {
                break;
            }
        }
        fit
    }

    fn window(&mut self) -> (Window, LabelVolume) {
        let window = Window::new(&self.tile, &self.reference.volume, self.warp, &mut self.random);
        let phases = window.phases(&self.tile, &self.reference.volume);
        (window, phases)
    }

    /// Limiting the slopes moves the surface a little, so it comes first.
    fn settle_fractions(&mut self) {
        let spacing = self.reference.volume.spacing();
        self.tile
            .limit_slopes(spacing.map(|side| side / spacing.into_iter().fold(f64::MAX, f64::min)));
        amounts::match_fractions(&mut self.tile, &self.reference.figures.amounts);
    }

    /// Returns whether any area of this window was off.
    fn correct_amounts(&mut self, window: &LabelVolume, gain: f64) -> bool {
        let wanted = &self.reference.figures.amounts;
        let was_off =
            amounts::correct_areas(&mut self.tile, &Amounts::of(window), wanted, self.chord, gain);
        self.settle_fractions();
        was_off
    }

    /// `report` is told what share of the spell is done.
    pub(super) fn steer(&mut self, spell: &Spell, is_late: IsLate, report: &dyn Fn(f64)) {
        self.steering.work = 0.0;
        for round in 0..spell.rounds {
            if !spell.settles {
                self.steering.forget();
            }
            let share =
                (self.steering.work / STEERING_WORK).max(round as f64 / spell.rounds as f64);
            if share >= 1.0 || self.steering.has_settled() {
                return;
            }
            report(share);
            // If the work runs out first, the gain falls the sooner.
            let elapsed = if spell.settles { round as f64 } else { share * spell.rounds as f64 };
            let gain = spell.first_gain / (1.0 + elapsed / spell.halving_rounds);
            let (window, phases) = self.window();
            if self.steering.step(&mut self.tile, (&window, &phases), gain, is_late).is_none() {
                return;
            }
            if spell.settles || round % AREA_INTERVAL == 0 {
                self.correct_amounts(&phases, gain);
            } else {
                self.settle_fractions();
            }
        }
    }

    /// The model as it now is, in a box of these sides. It still lacks its seed.
    pub(super) fn description(&self, sides: [f64; 3]) -> Option<Description> {
        let ([x, y, z], channels) = (self.tile.size(), self.tile.channels().len());
        let example = Example::new(&[channels, z, y, x], self.tile.codes()).ok()?;
        Some(description(&example, self.reference.volume.spacing(), self.warp, sides))
    }
}

fn warp(reference: &Reference) -> f64 {
    let ratio = |along: &[f64; 3]| {
        let [least, most] =
            [f64::min, f64::max].map(|pick| along.iter().copied().reduce(pick).unwrap_or(0.0));
        most / least.max(LEAST_CONDUCTIVITY)
    };
    let ratio = reference.figures.conductivities.iter().map(ratio).fold(MIXED_RATIO, f64::max);
    rounded(WARP * (MIXED_RATIO / ratio).sqrt(), 2)
}

fn description(example: &Example, spacing: [f64; 3], warp: f64, sides: [f64; 3]) -> Description {
    let (spacing, sides) = (spacing.map(|it| rounded(it, 12)), sides.map(|it| rounded(it, 12)));
    let field = ExampleField::new().data(example.packed()).warp(warp).seed(SEED);
    let field =
        if spacing == [spacing[0]; 3] { field.voxel(spacing[0]) } else { field.voxel(spacing) };
    let parts = match example.channels() {
        1 => vec![(STRUCTURE, solid_material(None), field)],
        _ => vec![
            ("first_solid", solid_material(Some(1)), field.clone().phase(2)),
            ("second_solid", solid_material(Some(2)), field.phase(3)),
        ],
    };
    let description =
        Description::new().comment(&[], &format!("A statistical model: {EXAMPLE_NAME}."));
    parts.into_iter().fold(description, |description, (name, (material, look), field)| {
        let object = Object::new(Cuboid::new().size(sides)).fill(Fill::new(name, material));
        description.material(material, look).field(name, field).object(object)
    })
}
