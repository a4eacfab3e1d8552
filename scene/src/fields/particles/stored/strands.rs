//! Fibres of finite length, as chains of capsules in a periodic tile. Lengths are in units of the
//! median radius.

use super::bins::{Bins, Grid, Piece};
use super::{PieceKind, StoredParticles, margin, oblique_rotation, too_crowded, too_short};
use crate::check::*;
use crate::description::Fibres;
use crate::error::{Result, brief};
use crate::fields::fibres::{OrientationMap, aligned};
use crate::fields::{Context, SharedField};
use glam::DVec3;
use sdf_core::random::{CellRng, even_point, normal_quantile};
use sdf_core::{M3, Real, V3, Word};
use std::f64::consts::{PI, TAU};

/// A tile has this side, unless it would then hold too few fibres or too great a length of them.
const SIDE: f64 = 160.0;
const FEWEST: f64 = 400.0;
/// The greatest total length of a tile's fibres, without a period and with one.
const LONGEST: [f64; 2] = [4e5, 2e6];
const CELLS: f64 = 48.0;
/// The range of the wavelengths of a fibre's curl, in its own radius.
const WAVES: [f64; 2] = [30.0, 90.0];
/// The largest angle between two capsules of a chain.
const KINK: f64 = 0.22;
const TOLERANCE: f64 = 0.03;
/// So many directions stand for all, when an orientation tensor is matched.
const EVEN_DIRECTIONS: u32 = 400;
const PROBES: usize = 1 << 16;

#[derive(Debug)]
struct FibreMat {
    length: f64,
    curl: f64,
    spread: f64,
    alignment: f64,
    /// In place of the alignment.
    orientation: Option<OrientationMap>,
    fraction: f64,
    /// From axes whose y is the fibres' `axis` to the tile's.
    frame: M3<f64>,
    seed: u32,
}

impl FibreMat {
    /// The sum of the fibres' volumes over the tile's volume. It exceeds the volume fraction, since
    /// fibres overlap as in a Boolean model.
    fn cover(&self) -> f64 {
        -Real::ln(1.0 - self.fraction)
    }

    fn side(&self, period: Option<f64>) -> f64 {
        let section = PI * Real::exp(2.0 * self.spread * self.spread);
        let holding = |length: f64| Real::exp(Real::ln(length * section / self.cover()) / 3.0);
        match period {
            Some(period) => period / (period / holding(LONGEST[1])).ceil(),
            None => SIDE.min(holding(LONGEST[0])).max(holding(FEWEST * self.length)),
        }
    }

    /// Adds one fibre's capsules. It returns the fibre's chord, and how far its surface reaches
    /// from that.
    fn add(&self, member: usize, grid: Grid, pieces: &mut Vec<Piece>) -> (Piece, f64) {
        let rng = CellRng::<f64>::of_cell(V3::new(member as i32, 0, 11).map(Word), self.seed);
        let radius = Real::exp(self.spread * normal_quantile(rng.draw(0)).clamp(-2.5, 2.5));
        let heading = rng.draw(2) * TAU;
        let mut along = aligned(rng.draw(1).max(1e-6), heading, self.alignment);
        let level = V3::new(-Real::sin(heading), 0.0, Real::cos(heading));
        // If fibres lie in a sheet, they curl within its plane.
        let mut sideways = [level, along.cross(level) * (1.0 + self.alignment.min(0.0))];
        if let Some(map) = &self.orientation {
            let other = aligned(rng.draw(7).max(1e-6), rng.draw(8) * TAU, 0.0);
            let [own, other] = [along, other].map(|it| map.direction(it.into()));
            let vector = |it: DVec3| V3::from(it.to_array());
            (along, sideways) = (vector(own), map.across(own, other).map(vector));
        }
        let waves = [3, 5].map(|at| {
            [TAU / (radius * WAVES[0].mix(WAVES[1], rng.draw(at))), rng.draw(at + 1) * TAU]
        });
        let direction = |way: f64| {
            let sway = |at: usize| {
                sideways[at] * (self.curl * Real::sin(waves[at][0] * way + waves[at][1]))
            };
            DVec3::from(self.frame.apply((along + sway(0) + sway(1)).normalized()))
        };
        let length = (self.length - 2.0 * radius).max(0.0);
        let longest = (KINK / (self.curl * waves[0][0].max(waves[1][0])))
            .min(2.0 * grid.cell)
            .min(grid.side() / 8.0);
        let count = (length / longest).ceil().max(1.0);
        let (first, half_length, mut end) = (pieces.len(), length / count / 2.0, DVec3::ZERO);
        for index in 0..count as u32 {
            let axis = direction(f64::from(2 * index + 1) * half_length);
            pieces.push(Piece {
                centre: end + axis * half_length,
                radius,
                axis,
                half_length,
                member,
            });
            end += axis * (2.0 * half_length);
        }
        let (centre, axis) =
            (DVec3::from(rng.point()) * grid.side(), end.normalize_or(pieces[first].axis));
        let (chord, mut deviation) =
            (Piece { centre, radius, axis, half_length: end.length() / 2.0, member }, 0.0_f64);
        for piece in &mut pieces[first..] {
            piece.centre += centre - end / 2.0;
            deviation =
                deviation.max(chord.offset(piece.centre + piece.axis * half_length).length());
        }
        (chord, deviation + radius)
    }

    /// Adds fibres until the sum of their volumes is `cover` times the tile's. It returns their
    /// capsules and their chords.
    fn lay(&self, grid: Grid, cover: f64) -> (Vec<Piece>, Vec<(Piece, f64)>) {
        let (mut pieces, mut chords, side) = (Vec::new(), Vec::new(), grid.side());
        let mut lacking = cover * side * side * side;
        while lacking > 0.0 {
            let radius = chords.push_mut(self.add(chords.len(), grid, &mut pieces)).0.radius;
            lacking -=
                PI * radius * radius * ((self.length - 2.0 * radius).max(0.0) + radius * 4.0 / 3.0);
        }
        (pieces, chords)
    }

    /// In a small tile, fibres overlap more or less by chance. So this measures how many of them
    /// come closest to the volume fraction, and the fraction that they fill.
    fn needed(&self, grid: Grid, pieces: &[Piece]) -> Option<(usize, f64)> {
        let (lists, side) = (grid.sort(pieces, 0.0, usize::MAX)?, grid.side());
        let first_to_cover = |probe: usize| {
            let point = DVec3::from(even_point(probe as f64)) * side;
            let near = lists.of(grid.number((point / grid.cell).as_ivec3())).iter();
            near.map(|&index| &pieces[index as usize]).find(|piece| {
                let shift = ((piece.centre - point) / side + 0.5).floor() * side;
                piece.offset(point + shift).length() < piece.radius
            })
        };
        let mut gains = vec![0; pieces.last()?.member + 1];
        (0..PROBES).filter_map(first_to_cover).for_each(|piece| gains[piece.member] += 1);
        let filled = gains.into_iter().scan(0, |sum, gain| {
            *sum += gain;
            Some(f64::from(*sum) / PROBES as f64)
        });
        (1..)
            .zip(filled)
            .min_by(|a, b| (a.1 - self.fraction).abs().total_cmp(&(b.1 - self.fraction).abs()))
    }
}

pub(in crate::fields) fn strands(table: &At<Fibres>, context: Context) -> Result<SharedField> {
    let (scope, unit) = (context.scope, context.cell(&table.radius())?);
    if table.value.directions.is_some() {
        return Err(table
            .directions()
            .fault("fibres with a `length` each have their own direction", "remove `directions`"));
    }
    let length = table
        .length()
        .expect("endless fibres are built elsewhere")
        .within(unit * 2.0, unit * 4000.0)?;
    let period = table.period().map(|key| context.period(&key, 0.0.into(), unit)).transpose()?;
    let period = period.map(|period| scope.freeze(period / unit));
    let turn = if period.is_some() { M3::identity() } else { oblique_rotation() };
    let upright = M3::levelling(table.axis().direction()?.map(|part| scope.freeze(part)));
    let mat = FibreMat {
        // Rounded, so that a change of scale alone needs no new tile.
        length: scope.freeze((length / unit * 1024.0 + 0.5).floor() / 1024.0),
        curl: scope.freeze(table.curl().within(0.0, 1.0)?),
        spread: scope.freeze(table.spread().within(0.0, 0.7)?),
        alignment: scope.freeze(table.alignment().within(-1.0, 1.0)?),
        orientation: OrientationMap::of(table, EVEN_DIRECTIONS, 0)?,
        fraction: scope.freeze(table.volume_fraction().within(1e-6, 0.95)?),
        frame: turn.after(upright.transposed()),
        seed: table.seed().any()?,
    };
    let margin = margin(unit, context);
    let bins = scope.cache.get_or_compute(format!("{mat:?} {period:?} {margin}"), || {
        let side = mat.side(period);
        let grid = Grid::of_tile(side, (side / CELLS).max(3.5).min(side / 8.0), false);
        // A capsule reaches a sixteenth of the tile, and a cell's corner as far.
        if Real::exp(2.5 * mat.spread) + margin >= side * 0.37 {
            return Err(table
                .period()
                .map_or_else(|| too_crowded(&table.radius()), |key| too_short(&key)));
        }
        let is_measured = period.is_some() && mat.fraction > 0.02;
        let (mut pieces, mut chords) =
            mat.lay(grid, mat.cover() * if is_measured { 1.3 } else { 1.0 });
        let laid = || {
            chords.iter().map(|it| PI * it.0.radius * it.0.radius * mat.length).sum::<f64>()
                / (side * side * side)
        };
        let (count, filled) =
            is_measured.then(|| mat.needed(grid, &pieces)).flatten().unwrap_or_else(|| {
                (chords.len(), if chords.len() < 50 { laid() } else { mat.fraction })
            });
        if let Some(key) =
            table.period().filter(|_| (filled / mat.fraction - 1.0).abs() > TOLERANCE)
        {
            let message = format!(
                "whole fibres fill {} of this period, not {}",
                brief(filled),
                brief(mat.fraction)
            );
            return Err(key.fault(
                message,
                "use a longer period or shorter fibres, or ask for that fraction",
            ));
        }
        chords.truncate(count);
        pieces.retain(|piece| piece.member < count);
        Bins::new(grid, &pieces, &chords, margin).ok_or_else(|| too_crowded(&table.radius()))
    })?;
    let turn = M3(turn.0.map(|row| row.map(Into::into)));
    Ok(std::rc::Rc::new(StoredParticles {
        turn,
        ..StoredParticles::new(bins, PieceKind::Capsules, unit, context)
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fibre_is_an_unbroken_chain_of_its_length_that_stays_near_its_chord() {
        let mat = FibreMat {
            length: 60.0,
            curl: 0.7,
            spread: 0.2,
            alignment: 0.0,
            orientation: None,
            fraction: 0.02,
            frame: M3::identity(),
            seed: 1,
        };
        let (pieces, chords) = mat.lay(Grid::of_tile(80.0, 4.0, false), mat.cover());
        let end = |piece: &Piece, sign: f64| piece.centre + piece.axis * piece.half_length * sign;
        assert!(chords.len() > 20);
        for chain in pieces.chunk_by(|a, b| a.member == b.member) {
            let (chord, deviation) = chords[chain[0].member];
            let length: f64 = chain.iter().map(|piece| 2.0 * piece.half_length).sum();
            assert!((length + 2.0 * chord.radius - mat.length).abs() < 1e-9);
            for [a, b] in chain.array_windows() {
                assert!(end(a, 1.0).abs_diff_eq(end(b, -1.0), 1e-9));
                assert!(a.axis.angle_between(b.axis) < 1.5 * KINK);
                assert!(chord.offset(end(a, 1.0)).length() + a.radius <= deviation + 1e-9);
            }
        }
    }
}
