//! Spheres, or parallel fibres, that touch and never overlap.

use super::super::size::Size;
use super::bins::{Bins, Grid, Piece};
use super::{Keys, Kind, Stored, askew, jam, margin, too_crowded, too_short};
use crate::check::*;
use crate::description::Packing;
use crate::disk_cache::{self, Cached, Reader, Writer};
use crate::error::{Result, brief};
use crate::fields::{Context, SharedField};
use crate::preparation;
use glam::{DVec3, IVec3};
use msgeo_graph::{Kernel, Sym, unobserved};
use sdf_core::random::CellRng;
use sdf_core::{M3, Real, V3, Word};
use std::f64::consts::PI;

/// For spheres and for fibres. Beyond, they jam or begin to crystallise.
const DENSEST: [f64; 2] = [0.63, 0.7];
const FEWEST: usize = 4096;
const MOST: usize = 65_536;
/// How far a tile's fraction or mean volume may be from the one asked for, as a share of it.
const TOLERANCE: f64 = 0.03;
/// A tile is at least this many of the largest radius wide, so that a pair meets in one way alone.
const NARROWEST: f64 = 4.6;
/// How many more cells a start is spread over, at the most clumping.
const STRAY: f64 = 2.5;
const DRAWS: u32 = 4;

/// What to pack. Lengths are in the largest radius.
struct Recipe {
    /// The radius at each of many even shares, rising.
    radii: Vec<f64>,
    fraction: f64,
    clumping: f64,
    is_flat: bool,
}

struct Packed(Vec<Piece>);

impl Cached for Packed {
    const CODE: u64 = disk_cache::digest(&[
        include_str!("packing.rs"),
        include_str!("jam.rs"),
        include_str!("bins.rs"),
    ]);

    fn write(&self, words: &mut Writer) {
        words.numbers(self.0.iter().flat_map(|ball| ball.centre.extend(ball.radius).to_array()));
    }

    fn read(words: &mut Reader) -> Option<Self> {
        let ball = |(at, [x, y, z, radius]): (usize, [f64; 4])| {
            Piece::ball(at, DVec3::new(x, y, z), radius)
        };
        Some(Self(words.rows().enumerate().map(ball).collect()))
    }
}

impl Recipe {
    fn sample(&self, count: usize) -> impl Iterator<Item = f64> + Clone {
        (0..count).map(move |at| self.radii[(2 * at + 1) * self.radii.len() / (2 * count)])
    }

    fn volume(&self, count: usize) -> f64 {
        let each = |r: f64| if self.is_flat { PI * r * r } else { 4.0 / 3.0 * PI * r * r * r };
        self.sample(count).map(each).sum()
    }

    fn room(&self, side: f64) -> f64 {
        side * side * if self.is_flat { 1.0 } else { side }
    }

    /// The count and side of the smallest tile that does justice to the largest sizes.
    fn free_tile(&self) -> Option<(usize, f64)> {
        let mean = self.volume(MOST) / MOST as f64;
        let counts = std::iter::successors(Some(FEWEST), |count| Some(2 * count));
        counts.take_while(|count| *count <= MOST).find_map(|count| {
            let (volume, root) = (self.volume(count), if self.is_flat { 0.5 } else { 1.0 / 3.0 });
            let side = Real::exp(Real::ln(volume / self.fraction) * root);
            let is_fair = (volume / count as f64 / mean - 1.0).abs() < TOLERANCE;
            (is_fair && side > 1.5 * NARROWEST).then_some((count, side))
        })
    }

    /// The same for a tile that goes into a period, and the fraction that whole spheres then fill.
    fn fitted_tile(&self, period: f64) -> (usize, f64, f64) {
        let count = |side: f64| self.room(side) * self.fraction / self.volume(MOST) * MOST as f64;
        let root = if self.is_flat { 0.5 } else { 1.0 / 3.0 };
        let side = period / Real::exp(Real::ln(count(period) / MOST as f64) * root).ceil().max(1.0);
        let (about, filled) = (count(side) as usize, |count| self.volume(count) / self.room(side));
        let miss = |count: &usize| (filled(*count) - self.fraction).abs();
        let best =
            (about.saturating_sub(8).max(1)..about + 9).min_by(|a, b| miss(a).total_cmp(&miss(b)));
        (best.unwrap_or(1), side, filled(best.unwrap_or(1)))
    }

    fn typical(&self) -> f64 {
        self.radii[self.radii.len() / 2]
    }

    /// With cells of about so many typical radii, or more if that would leave most of them empty.
    fn grid(&self, (count, side): (usize, f64), radii: f64) -> Grid {
        let across = (1..).find(|across| self.room(f64::from(*across)) >= 8.0 * count as f64);
        let cell = (radii * self.typical()).max(side / f64::from(across.unwrap_or(1)));
        Grid::of_tile(side, cell, self.is_flat)
    }

    fn pack(&self, tile @ (count, side): (usize, f64), seed: u32) -> Option<Packed> {
        let across = (1..).find(|across| self.room(f64::from(*across)) >= count as f64)?;
        let layers = if self.is_flat { 1 } else { across };
        (0..DRAWS).take(if count < FEWEST { usize::MAX } else { 1 }).find_map(|draw| {
            // They start near a cell each, since pushing leaves wide swings in density as they are.
            let start = |at: i32| {
                let rng = CellRng::<f64>::of_cell(V3::new(at, draw as i32, 7).map(Word), seed);
                let cell = IVec3::new(at % across, at / (across * across), at / across % across);
                let flat = DVec3::new(1.0, f64::from(!self.is_flat), 1.0);
                (
                    rng.draw(0),
                    (cell.as_dvec3() + DVec3::from(rng.point()) * (1.0 + STRAY * self.clumping))
                        * flat
                        * side
                        / f64::from(across),
                )
            };
            let mut starts = Vec::from_iter((0..across * across * layers).map(start));
            starts.sort_by(|a, b| a.0.total_cmp(&b.0));
            let ball = |(at, radius): (usize, f64)| Piece::ball(at, starts[at].1, radius);
            let mut balls = Vec::from_iter(self.sample(count).enumerate().map(ball));
            let grid = self.grid(tile, 3.0);
            preparation::step(|watch| jam::separate(&mut balls, grid, self.typical(), watch))
                .then_some(Packed(balls))
        })
    }
}

pub(in crate::fields) fn packing(table: &At<Packing>, context: Context) -> Result<SharedField> {
    let (scope, entry, radius) = (context.scope, table.volume_fraction(), table.radius());
    let size = Size::new(&radius)?;
    if size.mean_cube().is_none() {
        return Err(radius.fault(
            "packed sizes must be the same everywhere",
            "use numbers and parameters only, or `particles`",
        ));
    }
    let at_share = |share: Sym| size.radius(share, |formula| formula.uniform().unwrap_or(share));
    let unit = size.largest(&context.region.into());
    radius.check(unit, 1e-12, crate::limits::MAGNITUDE)?;
    let unit = context.check_cell(&entry, unit)?;
    // Packing is chaotic, so proportions are rounded: a change of scale alone then moves nothing.
    let proportion =
        |share: Sym| (at_share(share) / unit * 65_536.0 + 0.5).floor().max(1.0) / 65_536.0;
    let outline = Sym::fold(4096, [0.0.into()], |at, [sum]| {
        [sum + proportion((at + 0.5) / 4096.0) * (at + 4096.0)]
    });
    let axis = table.axis().map(|axis| axis.direction()).transpose()?;
    let (is_flat, seed) = (axis.is_some(), table.seed().any()?);
    let fraction =
        scope.freeze(entry.within(1e-6, DENSEST[usize::from(is_flat)]).map_err(|fault| {
            let is_high = entry.number().is_ok_and(|value| value.gt(0.5).now());
            let help = format!(
                "keep it to {}; `sinter` or the type \"grains\" fills more",
                DENSEST[usize::from(is_flat)]
            );
            if is_high { entry.fault("a random packing cannot be so dense", help) } else { fault }
        })?);
    let period = table.period().map(|key| context.period(&key, 0.0.into(), unit)).transpose()?;
    let across = period.map(|period| scope.freeze(period / unit));
    let clumping = scope.freeze(table.clumping().within(0.0, 1.0)?);
    let name = format!(
        "packing {} {fraction} {clumping} {is_flat} {across:?} {seed}",
        scope.freeze(outline[0])
    );

    let packed = scope.cache.get_or_compute(name.clone(), || {
        let kernel = unobserved(|| Kernel::new(&[proportion((Sym::input(0) + 0.5) / MOST as f64)]));
        let mut radii = vec![0.0; MOST];
        kernel.runner().fill(&mut radii, |_, at| at as f64);
        radii.sort_unstable_by(f64::total_cmp);
        let recipe = Recipe { radii, fraction, clumping, is_flat };
        let tile = match table.period().zip(across) {
            Some((key, across)) if across < NARROWEST => return Err(too_short(&key)),
            Some((key, across)) => match recipe.fitted_tile(across) {
                (_, side, _) if side < NARROWEST => None,
                (count, side, filled) if (filled / fraction - 1.0).abs() < TOLERANCE => {
                    Some((count, side))
                }
                (.., filled) => {
                    let message = format!(
                        "whole particles fill {} of this period, not {}",
                        brief(filled),
                        brief(fraction)
                    );
                    return Err(key.fault(message, "use a longer period, or ask for that fraction"));
                }
            },
            None => recipe.free_tile(),
        };
        let tile = tile.ok_or_else(|| {
            radius.fault(
                format!("these sizes differ too much for a tile of {MOST} particles"),
                "narrow them, or unite a packing of the large ones with `particles` for the fines",
            )
        })?;
        let radii = Vec::from_iter(recipe.radii.iter().flat_map(|radius| radius.to_le_bytes()));
        let inputs = format!("{tile:?} {clumping} {is_flat} {seed}");
        let pack = || recipe.pack(tile, seed).ok_or(());
        let Packed(balls) = disk_cache::get_or_compute(&[inputs.as_bytes(), &radii], pack)
            .map_err(|()| {
                entry.fault(
                    "these particles jam before they fill so much",
                    "ask for less, or use a longer period",
                )
            })?;
        Ok((recipe.grid(tile, 1.3), recipe.typical(), balls))
    })?;

    let (grid, typical, balls) = &*packed;
    let growth = 1.0 + scope.freeze(table.sinter().within(-0.5, 0.5)?);
    let margin = margin(unit * *typical, context) * typical;
    let bins = scope.cache.get_or_compute(format!("{name} {growth} {margin}"), || {
        if growth + margin + grid.cell / 2.0 >= grid.side() / 2.0 {
            return Err(table.period().map_or_else(|| too_crowded(&radius), |key| too_short(&key)));
        }
        let lift = DVec3::Y * grid.cell * 0.5 * f64::from(is_flat);
        let grown =
            |ball: &Piece| Piece::ball(ball.member, ball.centre + lift, ball.radius * growth);
        Bins::new(*grid, &Vec::from_iter(balls.iter().map(grown)), &[], margin)
            .ok_or_else(|| too_crowded(&radius))
    })?;
    let turn = match (axis, table.period()) {
        (None, None) => M3(askew().0.map(|row| row.map(Sym::from))),
        (None, Some(_)) => M3::identity(),
        (Some(axis), None) => {
            M3::rotation(V3::constant([0.0, 1.0, 0.0]), 0.53.into()).after(M3::levelling(axis))
        }
        (Some(axis), Some(key)) if axis.map(Sym::abs).largest().lt(1.0 - 1e-12).now() => {
            return Err(key.fault("slanted fibres cannot repeat", "set `axis` along x, y or z"));
        }
        (Some(axis), Some(_)) => M3::levelling(axis),
    };
    let keys = Keys {
        shape: table.shape(),
        weights: table.weights(),
        orientation: table.orientation(),
        accept: table.accept(),
        within: table.within(),
    };
    Stored {
        turn,
        seed,
        tiles_are_alike: period.is_some(),
        ..Stored::new(bins, Kind::Tubes, unit, context)
    }
    .furnished(keys, context)
}
