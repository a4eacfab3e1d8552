//! Random packings of spheres, in space or in a layer, or of parallel fibres, that touch and never overlap.

use super::super::size::Size;
use super::bins::{Bins, Grid, Piece};
use super::{
    PieceKind, SharedKeys, StoredParticles, jam, margin, oblique_rotation, too_crowded, too_short,
};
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

/// The highest volume fractions, for spheres and for fibres. Beyond these they jam or begin to
/// crystallise.
const DENSEST: [f64; 2] = [0.63, 0.7];
const MIN_COUNT: usize = 4096;
const MAX_COUNT: usize = 65_536;
/// The largest relative error in a tile's volume fraction, or in its particles' mean volume.
const TOLERANCE: f64 = 0.03;
/// A tile is at least this many of the largest radius wide, so that a particle can touch only one
/// periodic image of another.
const NARROWEST: f64 = 4.6;
/// At the most clumping, a particle's starting position is jittered over this many more cells.
const MAX_EXTRA_JITTER: f64 = 2.5;
const ATTEMPTS: u32 = 4;

/// What to pack. Lengths are in units of the largest radius.
struct PackingSpec {
    /// Evenly spaced quantiles of the radius, in rising order.
    radii: Vec<f64>,
    fraction: f64,
    clumping: f64,
    is_flat: bool,
}

/// A periodic cube, or a square for fibres, and how many particles it holds.
#[derive(Clone, Copy)]
struct Tile {
    count: usize,
    side: f64,
}

/// A packed tile, with what is needed to bin it.
struct PackedTile {
    grid: Grid,
    /// The median radius.
    typical: f64,
    balls: Vec<Piece>,
}

/// The positions and radii, as they are cached on disk.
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

impl PackingSpec {
    fn sample(&self, count: usize) -> impl Iterator<Item = f64> + Clone {
        (0..count).map(move |at| self.radii[(2 * at + 1) * self.radii.len() / (2 * count)])
    }

    fn volume(&self, count: usize) -> f64 {
        let each = |r: f64| if self.is_flat { PI * r * r } else { 4.0 / 3.0 * PI * r * r * r };
        self.sample(count).map(each).sum()
    }

    fn tile_volume(&self, side: f64) -> f64 {
        side * side * if self.is_flat { 1.0 } else { side }
    }

    /// The smallest tile that holds a representative sample of the largest sizes.
    fn free_tile(&self) -> Option<Tile> {
        let mean = self.volume(MAX_COUNT) / MAX_COUNT as f64;
        let counts = std::iter::successors(Some(MIN_COUNT), |count| Some(2 * count));
        counts.take_while(|count| *count <= MAX_COUNT).find_map(|count| {
            let (volume, root) = (self.volume(count), if self.is_flat { 0.5 } else { 1.0 / 3.0 });
            let side = Real::exp(Real::ln(volume / self.fraction) * root);
            let is_fair = (volume / count as f64 / mean - 1.0).abs() < TOLERANCE;
            (is_fair && side > 1.5 * NARROWEST).then_some(Tile { count, side })
        })
    }

    /// A tile that fits a whole number of times into a period, and the volume fraction that whole
    /// spheres give it.
    fn fitted_tile(&self, period: f64) -> (Tile, f64) {
        let count = |side: f64| {
            self.tile_volume(side) * self.fraction / self.volume(MAX_COUNT) * MAX_COUNT as f64
        };
        let root = if self.is_flat { 0.5 } else { 1.0 / 3.0 };
        let side =
            period / Real::exp(Real::ln(count(period) / MAX_COUNT as f64) * root).ceil().max(1.0);
        let (about, filled) =
            (count(side) as usize, |count| self.volume(count) / self.tile_volume(side));
        let miss = |count: &usize| (filled(*count) - self.fraction).abs();
        let best =
            (about.saturating_sub(8).max(1)..about + 9).min_by(|a, b| miss(a).total_cmp(&miss(b)));
        let count = best.unwrap_or(1);
        (Tile { count, side }, filled(count))
    }

    fn typical(&self) -> f64 {
        self.radii[self.radii.len() / 2]
    }

    /// A grid whose cells are about `radii` median radii wide, or wider if most would otherwise be
    /// empty.
    fn grid(&self, Tile { count, side }: Tile, radii: f64) -> Grid {
        let across =
            (1..).find(|across| self.tile_volume(f64::from(*across)) >= 8.0 * count as f64);
        let cell = (radii * self.typical()).max(side / f64::from(across.unwrap_or(1)));
        Grid::of_tile(side, cell, self.is_flat)
    }

    fn pack(&self, tile @ Tile { count, side }: Tile, seed: u32) -> Option<Packed> {
        let across = (1..).find(|across| self.tile_volume(f64::from(*across)) >= count as f64)?;
        let layers = if self.is_flat { 1 } else { across };
        (0..ATTEMPTS).take(if count < MIN_COUNT { usize::MAX } else { 1 }).find_map(|draw| {
            // Particles start on a jittered grid, since pushing them apart does not even out
            // large-scale variations in density.
            let start = |at: i32| {
                let rng = CellRng::<f64>::of_cell(V3::new(at, draw as i32, 7).map(Word), seed);
                let cell = IVec3::new(at % across, at / (across * across), at / across % across);
                let flat = DVec3::new(1.0, f64::from(!self.is_flat), 1.0);
                (
                    rng.draw(0),
                    (cell.as_dvec3()
                        + DVec3::from(rng.point()) * (1.0 + MAX_EXTRA_JITTER * self.clumping))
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
    // Packing is chaotic, so the relative sizes are rounded. A change of scale alone then moves
    // nothing.
    let proportion =
        |share: Sym| (at_share(share) / unit * 65_536.0 + 0.5).floor().max(1.0) / 65_536.0;
    let checksum = Sym::fold(4096, [0.0.into()], |at, [sum]| {
        [sum + proportion((at + 0.5) / 4096.0) * (at + 4096.0)]
    });
    if let Some(key) = table.layer().filter(|_| table.value.axis.is_some()) {
        return Err(key.fault("`axis` and `layer` cannot both be given", "give one"));
    }
    let is_layer = table.value.layer.is_some();
    let axis = table.axis().or(table.layer()).map(|axis| axis.direction()).transpose()?;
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
        scope.freeze(checksum[0])
    );

    let packed = scope.cache.get_or_compute(name.clone(), || {
        let kernel =
            unobserved(|| Kernel::new(&[proportion((Sym::input(0) + 0.5) / MAX_COUNT as f64)]));
        let mut radii = vec![0.0; MAX_COUNT];
        kernel.runner().fill(&mut radii, |_, at| at as f64);
        radii.sort_unstable_by(f64::total_cmp);
        let spec = PackingSpec { radii, fraction, clumping, is_flat };
        let tile = match table.period().zip(across) {
            Some((key, across)) if across < NARROWEST => return Err(too_short(&key)),
            Some((key, across)) => match spec.fitted_tile(across) {
                (tile, _) if tile.side < NARROWEST => None,
                (tile, filled) if (filled / fraction - 1.0).abs() < TOLERANCE => Some(tile),
                (_, filled) => {
                    let message = format!(
                        "whole particles fill {} of this period, not {}",
                        brief(filled),
                        brief(fraction)
                    );
                    return Err(key.fault(message, "use a longer period, or ask for that fraction"));
                }
            },
            None => spec.free_tile(),
        };
        let tile = tile.ok_or_else(|| {
            radius.fault(
                format!("these sizes differ too much for a tile of {MAX_COUNT} particles"),
                "narrow them, or unite a packing of the large ones with `particles` for the fines",
            )
        })?;
        let radii = Vec::from_iter(spec.radii.iter().flat_map(|radius| radius.to_le_bytes()));
        let inputs = format!("{} {} {clumping} {is_flat} {seed}", tile.count, tile.side);
        let pack = || spec.pack(tile, seed).ok_or(());
        let Packed(balls) = disk_cache::get_or_compute(&[inputs.as_bytes(), &radii], pack)
            .map_err(|()| {
                entry.fault(
                    "these particles jam before they fill so much",
                    "ask for less, or use a longer period",
                )
            })?;
        Ok(PackedTile { grid: spec.grid(tile, 1.3), typical: spec.typical(), balls })
    })?;

    let PackedTile { grid, typical, balls } = &*packed;
    let growth = 1.0 + scope.freeze(table.sinter().within(-0.5, 0.5)?);
    let margin = margin(unit * *typical, context) * typical;
    // A layer's grid has this much room above and below it, so that no cell is near two copies of a sphere.
    let floor = (((growth - 1.0).max(0.0) + margin) / grid.cell + 1.0).ceil() * grid.cell;
    let bins =
        scope.cache.get_or_compute(format!("{name} {growth} {margin} {is_layer}"), || {
            if growth + margin + grid.cell / 2.0 >= grid.side() / 2.0 {
                return Err(table
                    .period()
                    .map_or_else(|| too_crowded(&radius), |key| too_short(&key)));
            }
            let lift = |ball: &Piece| match is_layer {
                // Rounded, so that a table holds the same height exactly, whatever the margin.
                true => floor + (ball.radius / grid.cell * 65_536.0).round() / 65_536.0 * grid.cell,
                false => grid.cell * 0.5 * f64::from(is_flat),
            };
            let grown = |ball: &Piece| {
                Piece::ball(ball.member, ball.centre + DVec3::Y * lift(ball), ball.radius * growth)
            };
            let grid = if is_layer { grid.with_height(2.0 * floor + 2.0) } else { *grid };
            Bins::new(grid, &Vec::from_iter(balls.iter().map(grown)), &[], margin)
                .ok_or_else(|| too_crowded(&radius))
        })?;
    let turn = match (axis, table.period()) {
        (None, None) => M3(oblique_rotation().0.map(|row| row.map(Sym::from))),
        (None, Some(_)) => M3::identity(),
        (Some(axis), None) => {
            M3::rotation(V3::constant([0.0, 1.0, 0.0]), 0.53.into()).after(M3::levelling(axis))
        }
        (Some(axis), Some(key)) if axis.map(Sym::abs).largest().lt(1.0 - 1e-12).now() => {
            return Err(match is_layer {
                true => key.fault("a slanted layer cannot repeat", "set `layer` along x, y or z"),
                false => key.fault("slanted fibres cannot repeat", "set `axis` along x, y or z"),
            });
        }
        (Some(axis), Some(_)) => M3::levelling(axis),
    };
    let keys = SharedKeys {
        shape: table.shape(),
        weights: table.weights(),
        orientation: table.orientation(),
        accept: table.accept(),
        within: table.within(),
    };
    let normal = axis.filter(|_| is_layer);
    StoredParticles {
        turn,
        origin: normal.map_or(V3::zero(), |normal| normal * (unit * -floor)),
        is_layer,
        seed,
        tiles_are_alike: period.is_some(),
        ..StoredParticles::new(bins, PieceKind::Tubes, unit, context)
    }
    .with_keys(keys, context)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(is_flat: bool) -> PackingSpec {
        let radii = (1..=64).map(|k| 0.5 + f64::from(k) / 128.0).collect();
        PackingSpec { radii, fraction: 0.5, clumping: 0.0, is_flat }
    }

    #[test]
    fn tiles_hold_the_fraction_and_fit_their_period() {
        for spec in [false, true].map(spec) {
            let filled = |tile: Tile| spec.volume(tile.count) / spec.tile_volume(tile.side);
            assert!((filled(spec.free_tile().unwrap()) - 0.5).abs() < 1e-9);
            for period in [20.0, 5000.0] {
                let (tile, fraction) = spec.fitted_tile(period);
                let tiles = period / tile.side;
                assert!((tiles - tiles.round()).abs() < 1e-9 && tile.count < MAX_COUNT + 9);
                assert!(fraction == filled(tile) && (fraction - 0.5).abs() < 0.005, "{fraction}");
            }
        }
    }

    #[test]
    fn packed_fibres_stay_in_their_plane_and_follow_their_seed() {
        let spec = spec(true);
        let centres = |seed| {
            let Packed(discs) = spec.pack(spec.fitted_tile(20.0).0, seed).unwrap();
            Vec::from_iter(discs.iter().map(|disc| disc.centre))
        };
        assert!(centres(1).iter().all(|centre| centre.y == 0.0));
        assert!(centres(1) == centres(1) && centres(1) != centres(2));
    }
}
