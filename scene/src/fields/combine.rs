//! Fields made of several others.

use super::particles::Cloud;
use super::placed::{FIELD, Placed, Placement};
use super::{Context, Field, Shared, Tree, parts};
use crate::error::Result;
use crate::formula::{Bounded, Grading};
use crate::graph::Sym;
use crate::read::Table;
use crate::read::spec::{Key, Kind, Spec, maybe, names, need, with};
use sdf_core::march::Stride;
use sdf_core::{FAR, M3, Point, Real, Sample, V3};
use std::rc::Rc;

const KEYS: &[Key] = &[
    need("fields", Kind::List(&Kind::Field), "The fields."),
    maybe("smooth", Kind::Number, "Rounds the joints over about this length."),
];

pub(super) static UNION: Spec =
    Spec { name: "union", doc: "Inside any of the fields.", keys: KEYS };
pub(super) static INTERSECTION: Spec =
    Spec { name: "intersection", doc: "Inside all of the fields.", keys: KEYS };
pub(super) static DIFFERENCE: Spec =
    Spec { name: "difference", doc: "Inside the first field, and outside the rest.", keys: KEYS };

pub(super) static BLEND: Spec = Spec {
    name: "blend",
    doc: "Turns one field into another, by mixing their values.",
    keys: &[
        need("fields", Kind::Exactly(2, &Kind::Field), "The two fields."),
        need("weight", Kind::Formula, "0 or less gives the first, and 1 or more the second."),
    ],
};

const JOINS: &[(&str, bool)] = &[("union", false), ("sum", true)];

pub(super) static OCTAVES: Spec = Spec {
    name: "octaves",
    doc: "A field together with smaller and smaller copies of itself.",
    keys: &[
        FIELD,
        with("count", Kind::Whole, "3", "Copies in all, up to 8."),
        with("ratio", Kind::Number, "2", "Each is this many times smaller than the last."),
        with(
            "join",
            Kind::Choice(|| names(JOINS)),
            "\"union\"",
            "Unites the solids, or adds the values.",
        ),
        with(
            "gain",
            Kind::Number,
            "0.5",
            "In a sum, each is this many times as strong as the last.",
        ),
    ],
};

struct Union {
    fields: Vec<Shared>,
    smooth: Option<Sym>,
}

fn finest(fields: &[Shared]) -> Sym {
    fields.iter().fold(FAR.into(), |grain: Sym, field| grain.min(field.grain()))
}

fn coarsest(fields: &[Shared]) -> Sym {
    fields.iter().fold(0.0.into(), |spacing: Sym, field| spacing.max(field.spacing()))
}

fn endless(fields: &[Shared], grading: Grading) -> Option<Vec<Shared>> {
    fields.iter().map(|field| field.endless(grading)).collect()
}

impl Field for Union {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let samples = self.fields.iter().map(|field| field.sample(point));
        samples
            .reduce(|a, b| self.smooth.map_or_else(|| a.union(b), |width| a.smooth_union(b, width)))
            .expect("the list is not empty")
    }

    fn grain(&self) -> Sym {
        finest(&self.fields)
    }

    fn spacing(&self) -> Sym {
        coarsest(&self.fields)
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        Some(Rc::new(Self { fields: endless(&self.fields, grading)?, smooth: self.smooth }))
    }

    fn strides_both_ways(&self) -> bool {
        self.smooth.is_some() || self.fields.iter().all(|field| field.strides_both_ways())
    }

    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let strides = self
            .fields
            .iter()
            .filter(|_| self.smooth.is_none())
            .map(|field| field.stride(point, direction));
        strides
            .reduce(Stride::union)
            .unwrap_or_else(|| Stride::of_distance(self.sample(point).distance))
    }

    fn split(&self) -> Option<Tree<Shared>> {
        self.smooth.is_none().then(|| Tree::Any(self.fields.iter().map(parts).collect()))
    }

    fn clouds(&self) -> Option<Vec<(Placement, Cloud)>> {
        let each: Option<Vec<_>> = self.fields.iter().map(|field| field.clouds()).collect();
        each.filter(|_| self.smooth.is_none()).map(|clouds| clouds.concat())
    }
}

struct Complement(Shared);

fn complement(field: Shared) -> Shared {
    Rc::new(Complement(field))
}

impl Field for Complement {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.0.sample(point).complement()
    }

    fn grain(&self) -> Sym {
        self.0.grain()
    }

    fn spacing(&self) -> Sym {
        self.0.spacing()
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        self.0.endless(grading).map(complement)
    }

    fn strides_both_ways(&self) -> bool {
        self.0.strides_both_ways()
    }

    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        self.0.stride(point, direction).complement()
    }

    fn split(&self) -> Option<Tree<Shared>> {
        Some(Tree::Not(Box::new(parts(&self.0))))
    }
}

/// The union of the fields, after `inverted` has picked those to turn inside out.
fn unite(table: &Table, context: Context, inverted: fn(usize) -> bool) -> Result<Shared> {
    let smooth = table
        .optional("smooth", |width| width.not_negative())?
        .filter(|width| width.known() != Some(0.0));
    let list = table.get("fields")?;
    // Each joint can move the surface by a quarter of the width.
    let reach = smooth.unwrap_or(0.0.into()) * (0.75 + 0.25 * list.list()?.len() as f64);
    let fields = list.several(|entry| context.reaching(reach).field(entry))?;
    let fields = fields
        .into_iter()
        .enumerate()
        .map(|(index, field)| if inverted(index) { complement(field) } else { field });
    Ok(Rc::new(Union { fields: fields.collect(), smooth }))
}

pub(super) fn read_union(table: &Table, context: Context) -> Result<Shared> {
    unite(table, context, |_| false)
}

pub(super) fn read_intersection(table: &Table, context: Context) -> Result<Shared> {
    unite(table, context, |_| true).map(complement)
}

pub(super) fn read_difference(table: &Table, context: Context) -> Result<Shared> {
    unite(table, context, |index| index == 0).map(complement)
}

struct Blend {
    fields: [Shared; 2],
    weight: Bounded,
    grain: Sym,
}

impl Field for Blend {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let [first, second] = self.fields.each_ref().map(|field| field.sample(point));
        first.blend(second, self.weight.sample(point), self.grain)
    }

    fn grain(&self) -> Sym {
        self.grain
    }

    fn spacing(&self) -> Sym {
        coarsest(&self.fields)
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        let fields = endless(&self.fields, grading)?.try_into().ok()?;
        let weight = grading.bounded(&self.weight, self.spacing())?;
        Some(Rc::new(Self { fields, weight, grain: self.grain }))
    }
}

pub(super) fn read_blend(table: &Table, context: Context) -> Result<Shared> {
    let fields = table.get("fields")?.exactly(|entry| context.by_value().field(entry))?;
    let grain = finest(&fields).min(context.region.size());
    Ok(Rc::new(Blend { fields, weight: context.bounded(&table.get("weight")?)?, grain }))
}

/// Fields with their weights.
struct Sum(Vec<Shared>, Vec<Sym>);

impl Field for Sum {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let terms =
            self.0.iter().zip(&self.1).map(|(field, &weight)| field.sample(point).times(weight));
        terms.reduce(Sample::plus).expect("there is at least one octave")
    }

    fn grain(&self) -> Sym {
        finest(&self.0)
    }

    fn spacing(&self) -> Sym {
        coarsest(&self.0)
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        Some(Rc::new(Self(endless(&self.0, grading)?, self.1.clone())))
    }
}

pub(super) fn read_octaves(table: &Table, context: Context) -> Result<Shared> {
    let (ratio, gain) = (table.get("ratio")?.within(1.0, 1000.0)?, table.get("gain")?.positive()?);
    let summed = table.get("join")?.choice(JOINS)?;
    let (mut fields, mut weights) = (Vec::new(), Vec::new());
    let (mut scale, mut weight) = (Sym::from(1.0), Sym::from(1.0));
    for _ in 0..table.get("count")?.whole(1, 8)? {
        let placement = Placement::linear(M3::diagonal(V3::splat(scale)));
        fields.push(Placed::read(
            &table.get("field")?,
            placement,
            if summed { context.by_value() } else { context },
        )?);
        // Placing a field scales its value too, which the weight undoes.
        weights.push(weight / scale);
        (scale, weight) = (scale / ratio, weight * gain);
    }
    Ok(if summed { Rc::new(Sum(fields, weights)) } else { Rc::new(Union { fields, smooth: None }) })
}
