//! Particles from a user's table.

use super::bins::{Bins, Grid, Piece};
use super::occupancy::Occupancy;
use super::{PieceKind, SharedKeys, StoredParticles, margin, too_crowded, too_short};
use crate::check::*;
use crate::description::{ListColumns, ParticleList};
use crate::error::{Result, brief};
use crate::fields::{Context, SharedField};
use crate::limits;
use glam::{DVec3, IVec3};
use msgeo_formats::table::{self, Columns, Lengths, Rows};
use sdf_core::V3;
use std::path::PathBuf;
use std::sync::Arc;

const COLUMNS: [&str; 4] = ["x", "y", "z", "radius"];
const MAX_CELLS: f64 = 4e6;
/// If lists are longer than this on average, finer cells are worth their cost.
const CROWDED: f64 = 8.0;
/// The widest that a list may be, in median radii. Tables hold a centre to about 10⁻⁷ of the list's
/// width.
const WIDEST: f64 = 1e5;

struct ListedBalls {
    balls: Vec<Piece>,
    /// Their bounding box.
    corners: [DVec3; 2],
    /// The median radius, and the largest.
    radii: [f64; 2],
}

/// The rows of a list's file: x, y, z and, unless the key `radius` is given, the radius.
fn read_rows(table: &At<ParticleList>) -> Result<Arc<Rows>> {
    let (entry, mut named) = (table.path(), Columns::new());
    if let Some(ListColumns { x, y, z, radius, diameter, .. }) = &table.value.columns {
        let titles = [("x", x), ("y", y), ("z", z), ("radius", radius), ("diameter", diameter)];
        for (quantity, title) in titles.into_iter().flat_map(|it| Some((it.0, it.1.as_ref()?))) {
            named = named.with(quantity, title);
        }
    }
    let (scope, columns) =
        (entry.scope(), &COLUMNS[..4 - usize::from(table.value.radius.is_some())]);
    let lengths = match (&table.value.scale, scope.has_unit.get()) {
        (Some(_), _) => Lengths::AsWritten,
        (None, true) => Lengths::Converted(scope.unit.get().metres()),
        (None, false) => Lengths::Unconverted(scope.unit.get().metres()),
    };
    let has_only_centres = || {
        let (path, centres) = (entry.file(), &COLUMNS[..3]);
        !table::names(&path, &COLUMNS) && table::read(&path, centres).is_ok()
    };
    let help = |error: &msgeo_formats::Error| match error.diagnostic().code() {
        "unclear_columns" | "invalid_option" => {
            "the key `columns` names them, as in columns = { x = \"TITLE\", diameter = \"TITLE\" }; \
             a table with no sizes needs the key `radius`"
        }
        "file_not_found" | "not_a_file" => "paths start at the scene file's folder",
        "invalid_table" | "shape_mismatch" if has_only_centres() => {
            "a table with no sizes needs the key `radius`"
        }
        _ => "each row of a list is one particle",
    };
    let way = format!("list {columns:?} {named:?} {lengths:?}");
    let rows = entry.load(&way, help, |path| table::read_rows(path, columns, &named, lengths))?;
    rows.diagnostics.iter().for_each(|note| scope.warn(note.clone().at(entry.value.display())));
    Ok(rows)
}

impl ListedBalls {
    fn new(entry: &At<PathBuf>, rows: &Rows, radius: Option<f64>) -> Result<Self> {
        let (path, width) = (entry.file(), 4 - usize::from(radius.is_some()));
        let ball = |(at, row): (usize, &[f64])| {
            Piece::ball(at, DVec3::from_slice(row), radius.unwrap_or_else(|| row[3]))
        };
        let balls = Vec::from_iter(rows.values.chunks(width).enumerate().map(ball));
        let is_unfit = |ball: &&Piece| {
            ball.radius < limits::MAGNITUDE.recip()
                || ball.centre.abs().max_element().max(ball.radius) > limits::MAGNITUDE
        };
        if let Some(ball) = balls.iter().find(is_unfit) {
            let (row, centre) = (ball.member + 1, ball.centre.to_array().map(brief).join(", "));
            let message = format!(
                "{}: particle {row} has a radius of {} at {centre}",
                path.display(),
                brief(ball.radius)
            );
            return Err(entry.fault(
                message,
                format!("give positive radii, and no number beyond {:e}", limits::MAGNITUDE),
            ));
        } else if !(1..=limits::STORED_PARTICLES).contains(&balls.len()) {
            let help = format!("give 1 to {}", limits::STORED_PARTICLES);
            return Err(entry.fault(format!("this lists {} particles", balls.len()), help));
        }
        let corners = balls.iter().fold([DVec3::MAX, DVec3::MIN], |[low, high], ball| {
            [low.min(ball.centre - ball.radius), high.max(ball.centre + ball.radius)]
        });
        let mut radii = Vec::from_iter(balls.iter().map(|ball| ball.radius));
        radii.sort_unstable_by(f64::total_cmp);
        let radii = [radii[radii.len() / 2], radii[radii.len() - 1]];
        if (corners[1] - corners[0]).max_element() > WIDEST * radii[0] {
            return Err(entry.fault(
                format!("these particles lie over {WIDEST:e} radii apart, too far to be placed precisely"),
                "check that radii and centres have one unit, or split the list",
            ));
        }
        Ok(Self { balls, corners, radii })
    }

    /// Bins the particles in the finest grid whose tables fit.
    fn sorted(&self, period: Option<f64>, margin: f64) -> Option<BinnedBalls> {
        // The box does not depend on the margin, so that centres are rounded in the same way for
        // every use.
        let [low, high] =
            [self.corners[0] - 0.1 * self.radii[0], self.corners[1] + 0.1 * self.radii[0]];
        let (origin, sides) =
            period.map_or((low, high - low), |side| (DVec3::ZERO, DVec3::splat(side)));
        let placed = |ball: &Piece| {
            let centre =
                if period.is_some() { ball.centre.rem_euclid(sides) } else { ball.centre - origin };
            Piece { centre, ..*ball }
        };
        let balls = Vec::from_iter(self.balls.iter().map(placed));
        let most = (64.0 * balls.len() as f64).clamp(4096.0, MAX_CELLS);
        let cells = std::iter::successors(Some(1.3 * self.radii[0]), |cell| Some(cell * 1.3));
        let fits = |cell: &f64| (sides / *cell).ceil().element_product() <= most;
        let grid = |cell: f64| match period {
            Some(side) => Grid::of_tile(side, cell, false),
            None => {
                let counts = (sides / cell).ceil().as_ivec3().max(IVec3::ONE);
                Grid { cell, counts, lists: hashed(counts, most), repeats: false, is_flat: false }
            }
        };
        // Where particles crowd a small part of their box, the cells must be too fine to have a
        // list each, so they are hashed. The coarsest grid that separates the particles well has
        // the fewest empty cells to cross.
        let finer =
            Vec::from_iter(cells.clone().take_while(|cell| period.is_none() && !fits(cell)));
        let crowding =
            |cell: f64| Some(grid(cell).sort(&balls, 0.0, Bins::MOST_ENTRIES)?.crowding());
        let mut best = (cells.clone().find(fits)?, f64::INFINITY);
        for cell in std::iter::once(best.0).chain(finer.into_iter().rev().step_by(2)) {
            let Some(own) = (best.1 > CROWDED).then(|| crowding(cell)).flatten() else { break };
            best = if own < 0.9 * best.1 { (cell, own) } else { best };
        }
        let has_one_copy =
            |grid: &Grid| !grid.repeats || 2.0 * (self.radii[1] + margin) + grid.cell < grid.side();
        let coarser =
            cells.clone().filter(|cell| *cell >= best.0).take(4).filter(|cell| !fits(cell));
        let bins = (coarser.chain(cells.filter(fits).take(5)).map(grid))
            .filter(has_one_copy)
            .find_map(|grid| Bins::new(grid, &balls, &[], margin))?;
        let occupancy = period.is_none().then(|| Occupancy::new(bins.grid, &balls).into());
        Some(BinnedBalls { bins: bins.into(), origin, occupancy })
    }
}

struct BinnedBalls {
    bins: Arc<Bins>,
    /// The grid's corner.
    origin: DVec3,
    occupancy: Option<Arc<Occupancy>>,
}

/// As many lists along each axis as `most` allows in all, with the longest sides cut down first.
fn hashed(counts: IVec3, most: f64) -> IVec3 {
    let longest =
        std::iter::successors(Some(counts.max_element()), |side| Some(side - 1 - side / 32));
    let mut choices = longest.map(|side| counts.min(IVec3::splat(side)));
    choices
        .find(|lists| lists.as_dvec3().element_product() <= most)
        .expect("one list is few enough")
}

pub(in crate::fields) fn list(table: &At<ParticleList>, context: Context) -> Result<SharedField> {
    let (scope, unit) = (context.scope, table.scale().positive()?);
    let in_file = |length| scope.freeze(length / unit);
    let radius = table.radius().map(|key| key.positive().map(in_file)).transpose()?;
    let rows = read_rows(table)?;
    // The scene keeps its files' rows, so their address tells them apart.
    let name = format!("list {:p} {radius:?}", Arc::as_ptr(&rows));
    let listed = scope
        .cache
        .get_or_compute(name.clone(), || ListedBalls::new(&table.path(), &rows, radius))?;
    let ([typical, largest], margin) =
        (listed.radii, margin(unit * listed.radii[0], context) * listed.radii[0]);
    let period = table
        .period()
        .map(|key| context.period(&key, 0.0.into(), unit * typical * 0.1).map(in_file))
        .transpose()?;
    if let Some(key) = table.period().filter(|_| period < Some(3.0 * (largest + margin))) {
        return Err(too_short(&key));
    }
    let sorted = scope.cache.get_or_compute(format!("{name} {period:?} {margin}"), || {
        listed.sorted(period, margin).ok_or_else(|| too_crowded(&table.path()))
    })?;
    let stored = StoredParticles::new(sorted.bins.clone(), PieceKind::Tubes, unit, context);
    context.check_cell(&table.scale(), stored.cell)?;
    let keys = SharedKeys {
        shape: table.shape(),
        weights: table.weights(),
        orientation: table.orientation(),
        accept: table.accept(),
        within: table.within(),
    };
    let (origin, seed) = (V3::constant(sorted.origin.into()) * unit, table.seed().any()?);
    let occupancy = sorted.occupancy.clone();
    StoredParticles { origin, seed, occupancy, tiles_are_alike: period.is_some(), ..stored }
        .with_keys(keys, context)
}
