//! An endless material from a tile that was sewn from a scan's patches.

use super::{Context, Field, SharedField};
use crate::array_source::ArraySource;
use crate::check::*;
use crate::description::ExampleField;
use crate::error::Result;
use crate::formula::Grading;
use crate::trilinear;
use msgeo_formats::example::{self, Example};
use msgeo_graph::{Sym, SymInt, Table};
use msgeo_volume::tile::Tile;
use sdf_core::random::CellRng;
use sdf_core::{Integer, Point, Real, Sample, V3, Word};
use std::array::from_fn;
use std::f64::consts::TAU;
use std::rc::Rc;
use std::sync::Arc;

/// Its features are taken to be this many voxels across.
const FEATURE_VOXELS: f64 = 8.0;
/// The range of the warp's wavelengths, in the tile's longest sides.
const WAVELENGTHS: [f64; 2] = [2.3, 3.7];
/// A period is from this many voxels, and a longer one than the second is made of several cubes.
const PERIOD_VOXELS: [f64; 2] = [8.0, 208.0];

/// A tile's channels as tables, each with the first layer along every axis repeated after the last.
struct Tables {
    size: [usize; 3],
    /// Each with the Lipschitz bound of its interpolation.
    channels: Vec<(Table, f64)>,
}

impl Tables {
    /// `shape` is a voxel's sides, in its shortest.
    fn new(tile: &Tile, shape: [f64; 3]) -> Self {
        let padded = tile.part([0; 3], tile.size().map(|side| side + 1));
        let table = |values: &Vec<f32>| {
            // The margin is for rounding, and keeps the bound of an even table above 0.
            let slope = trilinear::steepest(padded.size(), shape, values) * 1.0001 + 1e-3;
            (Table::new(&values[..]).expect("a tile's size is limited"), slope)
        };
        Self { size: tile.size(), channels: padded.channels().iter().map(table).collect() }
    }

    /// A channel's value at a place, counted in tiles.
    fn at(&self, channel: usize, place: V3<Sym>) -> Sym {
        let padded = self.size.map(|side| side + 1);
        let [width, height, _] = padded.map(|side| SymInt::constant(side as i32));
        let place = place.map(Sym::fract) * V3::constant(self.size.map(|side| side as f64));
        trilinear::interpolate(padded, place, |[x, y, z]| {
            let index = (z.to_small_int() * height + y.to_small_int()) * width + x.to_small_int();
            self.channels[channel].0.read(index)
        })
    }
}

/// A sine wave that moves space along one axis, and varies only across that axis.
#[derive(Clone, Copy)]
struct Shear {
    vector: V3<Sym>,
    phase: f64,
    amplitude: Sym,
}

#[derive(Clone)]
struct ByExample {
    tables: Arc<Tables>,
    /// The sides of a voxel.
    voxel: V3<Sym>,
    /// Where the origin lies, in tiles.
    offset: V3<f64>,
    /// For each axis.
    shears: [Vec<Shear>; 3],
    /// The most that those stretch any direction.
    stretch: Sym,
    /// For one of two solids, the sign that makes the second channel negative in it.
    side: Option<f64>,
}

impl ByExample {
    fn sides(&self) -> V3<Sym> {
        self.voxel * V3::constant(self.tables.size.map(|side| side as f64))
    }

    /// In tiles.
    fn place(&self, point: Point<Sym>) -> V3<Sym> {
        let moved = self.shears.each_ref().map(|shears| {
            let each = shears
                .iter()
                .map(|it| (point.along(it.vector).angle() + it.phase).sin() * it.amplitude);
            each.fold(Sym::from(0.0), |sum, it| sum + it)
        });
        point.displaced(moved.into()).in_grid(self.sides()).1 + self.offset.map(Sym::from)
    }

    fn sample_at(&self, place: V3<Sym>) -> Sample<Sym> {
        let channel = |channel: usize, sign: f64| {
            let value = self.tables.at(channel, place) * (self.voxel.smallest() * sign);
            Sample::global(value, self.stretch * self.tables.channels[channel].1)
        };
        self.side.map_or(channel(0, 1.0), |sign| channel(0, 1.0).intersection(channel(1, sign)))
    }
}

impl Field for ByExample {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.sample_at(self.place(point))
    }

    fn feature_size(&self) -> Sym {
        self.voxel.smallest() * FEATURE_VOXELS
    }

    fn spacing(&self) -> Sym {
        self.feature_size() * 2.0
    }

    fn endless(&self, _: Grading) -> Option<SharedField> {
        Some(Rc::new(self.clone()))
    }

    fn is_smooth(&self) -> bool {
        self.side.is_none()
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        trilinear::smooth_normal(point, self.voxel, |point| self.sample(point).value)
    }
}

/// Two waves for each axis, whose slopes add up to `warp`.
fn shears(warp: Sym, longest: Sym, rng: impl Fn(i32) -> CellRng<f64>) -> [Vec<Shear>; 3] {
    from_fn(|axis| {
        let heading = rng(axis as i32 + 1).draw(0) * TAU;
        let wave = |number: i32| {
            let V3 { x: length, y: phase, .. } = rng(4 + 2 * axis as i32 + number).point();
            let (heading, mut direction) = (heading + f64::from(number) * TAU / 4.0, [0.0; 3]);
            (direction[(axis + 1) % 3], direction[(axis + 2) % 3]) =
                (Real::cos(heading), Real::sin(heading));
            let frequency = Sym::from(TAU / WAVELENGTHS[0].mix(WAVELENGTHS[1], length)) / longest;
            Shear {
                vector: V3::constant(direction) * frequency,
                phase: phase * TAU,
                amplitude: warp * 0.5 / frequency,
            }
        };
        vec![wave(0), wave(1)]
    })
}

pub(super) fn build(table: &At<ExampleField>, context: Context) -> Result<SharedField> {
    let scope = context.scope;
    let example = ArraySource::new(table, table.path(), table.data())?.load(
        "example",
        example::read,
        Example::of_packed,
    )?;
    let (mut voxel, seed) = (table.voxel().lengths()?, table.seed().any()?);
    context.check_cell(&table.warp(), voxel.smallest() * FEATURE_VOXELS)?;
    let side = table.phase().map(|phase| match example.channels() {
        1 => Err(phase.fault("this tile has only one solid", "remove `phase`")),
        _ => Ok(if phase.whole(2, 3)? == 2 { -1.0 } else { 1.0 }),
    });
    let (side, warp) = (side.transpose()?, table.warp().within(0.0, 0.5)?);
    let rng = |stream: i32| CellRng::<f64>::of_cell(V3::new(stream, 0, 13).map(Word), seed);
    let mut offset = rng(0).point();

    let mut cut = None;
    if let Some(key) = table.period() {
        let period = context.period(&key, voxel.largest() * PERIOD_VOXELS[0], voxel.smallest())?;
        let cubes = -(-period / (voxel.smallest() * PERIOD_VOXELS[1])).floor();
        let size = voxel.map(|side| scope.freeze((period / cubes / side + 0.5).floor()).max(4.0));
        let corner: [usize; 3] =
            from_fn(|axis| (offset.to_array()[axis] * example.size()[axis] as f64) as usize);
        voxel = size.map(|count| period / scope.freeze(cubes) / count);
        // An export's voxels then fall between the tile's, as they do under the warp.
        offset = size.map(|count| 0.25 / count);
        cut = Some((corner, size.to_array().map(|count| count as usize)));
    }
    // Rounding keeps a change of all three sides alike from needing new tables.
    let shape =
        voxel.map(|side| scope.freeze((side / voxel.smallest() * 1e6).floor()) / 1e6).to_array();
    let key = format!("example {:p} {shape:?} {cut:?}", Arc::as_ptr(&example));
    let make = || {
        let mut tile = Tile::of_codes(example.size(), example.codes());
        if let Some((corner, size)) = cut {
            tile = tile.part(corner, size).sewn();
            tile.limit_slopes(shape);
        }
        // The entry holds the example, so that no other can take its address.
        Ok::<_, crate::error::Problem>((Arc::new(Tables::new(&tile, shape)), example.clone()))
    };
    let tables = scope.cache.get_or_compute(key, make)?.0.clone();
    let mut field =
        ByExample { tables, voxel, offset, shears: Default::default(), stretch: 1.0.into(), side };
    if cut.is_none() {
        field.shears = shears(warp, field.sides().largest(), rng);
        // An axis's two waves are at right angles, so each row of the displacement's Jacobian is at
        // most `warp` / √2 long. The Frobenius norm of those rows bounds its stretch.
        field.stretch = warp * 1.5_f64.sqrt() + 1.0;
    }
    Ok(Rc::new(field))
}
