//! Fields seen through a map of space that is not affine: warps, phases and piles.

use super::placed::FIELD;
use super::{Context, Field, Shared};
use crate::error::Result;
use crate::formula::{Bounded, Formula, Unary};
use crate::graph::{self, Sym};
use crate::read::spec::{Kind, MATRIX, Spec, VECTOR, maybe, names, need, with};
use crate::read::{Region, Table};
use sdf_core::bound::Bound;
use sdf_core::march::{Stride, time_to_cover};
use sdf_core::noise::Noise;
use sdf_core::random::Dice;
use sdf_core::{FAR, Point, Real, Sample, V3, grid};
use std::rc::Rc;

pub(super) static WARP: Spec = Spec {
    name: "warp",
    doc: "A field looked up at a displaced point.",
    keys: &[
        FIELD,
        need("by", Kind::Exactly(3, &Kind::Formula), "The displacement along x, y and z."),
    ],
};

pub(super) static MULTIPHASE: Spec = Spec {
    name: "multiphase",
    doc: "A field looked up at `p A D(p)`, where D holds sines of the coordinates. Particles turn into threads and sheets from place to place.",
    keys: &[
        FIELD,
        with("matrix", MATRIX, "[[1, 0, 0], [0, 1, 0], [0, 0, 1]]", "The rows of A."),
        with("frequency", Kind::Number, "1", "Radians for each unit, in D."),
    ],
};

const NOISES: &[(&str, Noise)] = &[("perlin", Noise::Perlin), ("sparse", Noise::Sparse)];

pub(super) static PILE: Spec = Spec {
    name: "pile",
    doc: "Packed grains: a lattice of touching spheres in warped space, so that they never interpenetrate.",
    keys: &[
        need("cell", Kind::Number, "A grain's width."),
        with(
            "roughness",
            Kind::Formula,
            "0.3",
            "The noise's strength, in cells. Grains turn concave from about 0.4.",
        ),
        with("noise", Kind::Choice(|| names(NOISES)), "\"perlin\"", "Which noise."),
        with("frequency", Kind::Number, "0.8", "Its features for each cell."),
        maybe("twist", Kind::Formula, "Turns space about `axis` by this many radians."),
        with("axis", VECTOR, "[0, 1, 0]", "Through the origin."),
        maybe(
            "accept",
            Kind::Formula,
            "The chance that a grain is kept, at its centre before warping.",
        ),
        with("gap", Kind::Number, "0", "Between grains, in cells."),
        with("seed", Kind::Whole, "0", "Picks the noise."),
    ],
};

struct Warped {
    map: [Bounded; 3],
    field: Shared,
    grain: Sym,
}

impl Warped {
    fn shared(
        map: [Formula; 3],
        context: Context,
        read: impl FnOnce(Context) -> Result<Shared>,
    ) -> Result<Shared> {
        let [x, y, z] = map.map(|formula| Bounded::new(formula, context.region, context.scope));
        let map = [x?, y?, z?];
        let overall = V3::from(map.each_ref().map(|part| part.overall));
        let region =
            Region { low: overall.map(|b| b.low), high: overall.map(|b| b.high), ..context.region };
        let field = read(Context { region, ..context })?;
        // The worst stretch is rare, so tolerances follow its root.
        let grain = field.grain() / Bound::stretch(&overall.to_array()).clamp(1.0, 1e4).sqrt();
        Ok(Rc::new(Self { map, field, grain }))
    }

    fn image(&self, point: Point<Sym>) -> Point<Sym> {
        self.map.each_ref().map(|part| part.formula.coordinate(part.held(point))).into()
    }

    /// Bounds on the map's first and second derivatives, and how far they hold.
    fn survey(&self, point: Point<Sym>) -> (Sym, Sym, Sym) {
        let surveys = V3::from(self.map.each_ref().map(|part| part.survey(part.held(point))));
        let bounds = surveys.map(|survey| survey.bound);
        (
            Bound::stretch(&bounds.to_array()),
            bounds.map(|bound| bound.bend).length(),
            surveys.map(|survey| survey.radius).smallest(),
        )
    }
}

impl Field for Warped {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (stretch, _, radius) = self.survey(point);
        self.field.sample(self.image(point)).through(stretch, radius)
    }

    fn grain(&self) -> Sym {
        self.grain
    }

    /// Steps by how fast the image really moves here, which is mostly far below its bound.
    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        if !self.map.iter().all(|part| part.smooth) {
            return Stride::of_distance(self.sample(point).distance);
        }
        let (stretch, bend, radius) = self.survey(point);
        let mut image = point;
        let (_, velocity) = graph::along(point, direction, |point| {
            image = self.image(point);
            image.position().to_array()
        });
        let room = self.field.sample(image).distance;
        let length = time_to_cover(room.abs(), V3::from(velocity).length(), bend)
            .max(room.abs() / stretch.max(1.0 / FAR));
        Stride::new(room, length.min(radius))
    }
}

pub(super) fn read(table: &Table, context: Context) -> Result<Shared> {
    let entry = table.get("by")?;
    let by: [Formula; 3] = entry.exactly(|part| part.formula())?;
    let map = std::array::from_fn(|axis| Formula::axes()[axis].clone() + by[axis].clone());
    Warped::shared(map, context, |context| context.field(&table.get("field")?))
        .map_err(|problem| entry.locate(problem))
}

pub(super) fn read_multiphase(table: &Table, context: Context) -> Result<Shared> {
    let frequency = table.get("frequency")?.number()?;
    let sines = Formula::axes().map(|axis| (axis * frequency).apply(Unary::Sin));
    let row = table
        .get("matrix")?
        .matrix()?
        .transposed()
        .0
        .to_array()
        .map(|column| Formula::dot(&Formula::axes(), column));
    let map = [0, 1, 2]
        .map(|j| Formula::sum(&[0, 1, 2].map(|i| row[i].clone() * sines[(i + j + 1) % 3].clone())));
    Warped::shared(map, context, |context| context.field(&table.get("field")?))
}

struct Grains {
    cell: Sym,
    radius: Sym,
    accept: Option<Formula>,
    seed: u32,
}

impl Field for Grains {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (base, point) = point.in_grid(V3::splat(self.cell));
        let Some(accept) = &self.accept else {
            return Sample::exact(grid::sphere_lattice(point, self.radius) * self.cell);
        };
        // No grain leaves its cell, so those beyond the block are at least half a cell away.
        let [nearest] = grid::Block::new(2).nearest(point, 0.5.into(), |cell| {
            let index = base + cell.map(Sym::to_int);
            let chance = accept.at(Point::at(index.map(Sym::from_int).plus(0.5) * self.cell));
            let kept = Dice::<Sym>::of_cell(index, self.seed).draw(0).lt(chance);
            Sym::select(kept, (point - cell.plus(0.5)).length() - self.radius, FAR)
        });
        Sample::exact(nearest * self.cell)
    }

    fn grain(&self) -> Sym {
        self.cell
    }
}

pub(super) fn read_pile(table: &Table, context: Context) -> Result<Shared> {
    let cell = context.cell(table, "cell")?;
    let mut map = Formula::axes();
    if let Some(angle) = table.optional("twist", |angle| angle.formula())? {
        let (axis, p) = (table.get("axis")?.direction()?, Formula::axes());
        let (sin, cos) = (angle.clone().apply(Unary::Sin), angle.apply(Unary::Cos));
        map = sdf_core::M3::identity().0.to_array().map(|unit| {
            let along = axis * axis.dot(unit);
            Formula::dot(&p, along)
                + Formula::dot(&p, unit - along) * cos.clone()
                + Formula::dot(&p, unit.cross(axis)) * sin.clone()
        });
    }
    let (noise, strength) =
        (table.get("noise")?.choice(NOISES)?, table.get("roughness")?.formula()? * cell);
    let frequency = table.get("frequency")?.within(0.01, 100.0)? / cell;
    // Off the lattice, where Perlin's noise is zero, and far from other seeds.
    let shift = 0.37 + f64::from(table.seed()?) * 1009.0 % 1e9;
    let at = Formula::axes().map(|axis| axis * frequency + shift);
    let map = [0, 1, 2]
        .map(|axis| map[axis].clone() + strength.clone() * Formula::noise(noise, axis, at.clone()));
    let (accept, seed) = (table.optional("accept", |chance| chance.formula())?, table.seed()?);
    let radius = (-table.get("gap")?.within(0.0, 0.9)? + 1.0) * 0.5;
    Warped::shared(map, context, |_| Ok(Rc::new(Grains { cell, radius, accept, seed })))
}
