//! Fields made of several others.

use super::placed::{Placed, Placement};
use super::population::Populations;
use super::{Context, Csg, Field, SharedField, parts};
use crate::check::*;
use crate::description::{self, Join, Number, Ref};
use crate::error::Result;
use crate::formula::{Bounded, Grading};
use crate::region::Region;
use msgeo_graph::{Sym, SymMask};
use sdf_core::march::SafeStep;
use sdf_core::{FAR, M3, Point, Real, Sample, V3};
use std::rc::Rc;

struct Union {
    fields: Vec<SharedField>,
    smooth: Option<Sym>,
}

fn finest(fields: &[SharedField]) -> Sym {
    fields
        .iter()
        .fold(FAR.into(), |feature_size: Sym, field| feature_size.min(field.feature_size()))
}

fn coarsest(fields: &[SharedField]) -> Sym {
    fields.iter().fold(0.0.into(), |spacing: Sym, field| spacing.max(field.spacing()))
}

fn endless(fields: &[SharedField], grading: Grading) -> Option<Vec<SharedField>> {
    fields.iter().map(|field| field.endless(grading)).collect()
}

impl Field for Union {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let samples = self.fields.iter().map(|field| field.sample(point));
        samples
            .reduce(|a, b| self.smooth.map_or_else(|| a.union(b), |width| a.smooth_union(b, width)))
            .expect("the list is not empty")
    }

    fn feature_size(&self) -> Sym {
        finest(&self.fields)
    }

    fn spacing(&self) -> Sym {
        coarsest(&self.fields)
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        Some(Rc::new(Self { fields: endless(&self.fields, grading)?, smooth: self.smooth }))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let each = self.fields.iter().map(|field| field.is_vacant(within));
        each.fold(self.smooth.is_none().into(), |all: SymMask, one| all & one)
            | super::is_far_from(self, within)
    }

    fn step_holds_backwards(&self) -> bool {
        self.smooth.is_some() || self.fields.iter().all(|field| field.step_holds_backwards())
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let steps = self
            .fields
            .iter()
            .filter(|_| self.smooth.is_none())
            .map(|field| field.safe_step(point, direction));
        steps
            .reduce(SafeStep::union)
            .unwrap_or_else(|| SafeStep::of_distance(self.sample(point).distance))
    }

    fn split(&self) -> Option<Csg<SharedField>> {
        self.smooth.is_none().then(|| Csg::Any(self.fields.iter().map(parts).collect()))
    }

    fn populations(&self) -> Option<Populations> {
        let each: Option<Vec<_>> = self.fields.iter().map(|field| field.populations()).collect();
        each.filter(|_| self.smooth.is_none()).map(|each| each.concat())
    }
}

pub(super) fn any(fields: Vec<SharedField>) -> SharedField {
    Rc::new(Union { fields, smooth: None })
}

struct Complement(SharedField);

pub(super) fn complement(field: SharedField) -> SharedField {
    Rc::new(Complement(field))
}

impl Field for Complement {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.0.sample(point).complement()
    }

    fn feature_size(&self) -> Sym {
        self.0.feature_size()
    }

    fn spacing(&self) -> Sym {
        self.0.spacing()
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        self.0.endless(grading).map(complement)
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        self.0.is_vacant(within)
    }

    fn step_holds_backwards(&self) -> bool {
        self.0.step_holds_backwards()
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        self.0.safe_step(point, direction).complement()
    }

    fn split(&self) -> Option<Csg<SharedField>> {
        Some(Csg::Not(Box::new(parts(&self.0))))
    }
}

/// The union of the fields, with those whose index passes `inverted` complemented first.
fn unite(
    list: &At<Vec<Ref<description::Field>>>,
    smooth: Option<At<Number>>,
    context: Context,
    inverted: fn(usize) -> bool,
) -> Result<SharedField> {
    let smooth = smooth
        .as_ref()
        .map(At::not_negative)
        .transpose()?
        .filter(|width| width.known() != Some(0.0));
    // Each smooth minimum can move the surface by a quarter of the width.
    let reach = smooth.unwrap_or(0.0.into()) * (0.75 + 0.25 * list.value.len() as f64);
    let fields = list.several(|entry| context.reaching(reach).field(entry))?;
    let fields = fields
        .into_iter()
        .enumerate()
        .map(|(index, field)| if inverted(index) { complement(field) } else { field });
    Ok(Rc::new(Union { fields: fields.collect(), smooth }))
}

pub(super) fn union(table: &At<description::Union>, context: Context) -> Result<SharedField> {
    unite(&table.fields(), table.smooth(), context, |_| false)
}

pub(super) fn intersection(
    table: &At<description::Intersection>,
    context: Context,
) -> Result<SharedField> {
    unite(&table.fields(), table.smooth(), context, |_| true).map(complement)
}

pub(super) fn difference(
    table: &At<description::Difference>,
    context: Context,
) -> Result<SharedField> {
    unite(&table.fields(), table.smooth(), context, |index| index == 0).map(complement)
}

struct Blend {
    fields: [SharedField; 2],
    weight: Bounded,
    feature_size: Sym,
}

impl Field for Blend {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let [first, second] = self.fields.each_ref().map(|field| field.sample(point));
        first.blend(second, self.weight.sample(point), self.feature_size)
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }

    fn spacing(&self) -> Sym {
        coarsest(&self.fields)
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let fields = endless(&self.fields, grading)?.try_into().ok()?;
        let weight = grading.bounded(&self.weight, self.spacing())?;
        Some(Rc::new(Self { fields, weight, feature_size: self.feature_size }))
    }
}

pub(super) fn blend(table: &At<description::Blend>, context: Context) -> Result<SharedField> {
    let fields = table.fields().each(|entry| context.for_values().field(entry))?;
    let feature_size = finest(&fields).min(context.region.size());
    Ok(Rc::new(Blend { fields, weight: context.bounded(&table.weight())?, feature_size }))
}

/// A weighted sum of fields.
struct Sum {
    fields: Vec<SharedField>,
    weights: Vec<Sym>,
}

impl Field for Sum {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let terms = self
            .fields
            .iter()
            .zip(&self.weights)
            .map(|(field, &weight)| field.sample(point).times(weight));
        terms.reduce(Sample::plus).expect("there is at least one octave")
    }

    fn feature_size(&self) -> Sym {
        finest(&self.fields)
    }

    fn spacing(&self) -> Sym {
        coarsest(&self.fields)
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let fields = endless(&self.fields, grading)?;
        Some(Rc::new(Self { fields, weights: self.weights.clone() }))
    }
}

pub(super) fn octaves(table: &At<description::Octaves>, context: Context) -> Result<SharedField> {
    let (ratio, gain) = (table.ratio().within(1.0, 1000.0)?, table.gain().positive()?);
    let summed = *table.join().value == Join::Sum;
    let (mut fields, mut weights) = (Vec::new(), Vec::new());
    let (mut scale, mut weight) = (Sym::from(1.0), Sym::from(1.0));
    for _ in 0..table.count().whole(1, 8)? {
        let placement = Placement::linear(M3::diagonal(V3::splat(scale)));
        fields.push(Placed::build(
            &table.field(),
            placement,
            if summed { context.for_values() } else { context },
        )?);
        // Placing a field scales its value too, which the weight undoes.
        weights.push(weight / scale);
        (scale, weight) = (scale / ratio, weight * gain);
    }
    Ok(if summed { Rc::new(Sum { fields, weights }) } else { any(fields) })
}
