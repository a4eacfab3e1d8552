//! Fields that move another's surface along its normal.

use super::placed::FIELD;
use super::{Context, Field, Shared};
use crate::error::Result;
use crate::formula::{Bounded, Grading};
use crate::graph::Sym;
use crate::read::Table;
use crate::read::spec::{Kind, Spec, need};
use sdf_core::{Point, Real, Sample};
use std::rc::Rc;

pub(super) static OFFSET: Spec = Spec {
    name: "offset",
    doc: "Grows a solid, by subtracting from its value. A formula gives it ridges or bumps.",
    keys: &[FIELD, need("by", Kind::Formula, "How far; negative shrinks it.")],
};

pub(super) static SHELL: Spec = Spec {
    name: "shell",
    doc: "A wall centred on a solid's surface.",
    keys: &[
        FIELD,
        need("thickness", Kind::Formula, "Of the wall, in the units of the field's value."),
    ],
};

struct Offset {
    field: Shared,
    amount: Bounded,
    hollow: bool,
}

impl Field for Offset {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (inner, amount) = (self.field.sample(point), self.amount.sample(point).complement());
        if self.hollow {
            inner.magnitude().plus(amount.times(0.5.into()))
        } else {
            inner.plus(amount)
        }
    }

    fn grain(&self) -> Sym {
        let grain = self.field.grain().min(self.amount.wavelength);
        if self.hollow {
            grain.min((self.amount.overall.high * 10.0).max(grain * 0.01))
        } else {
            grain
        }
    }

    fn spacing(&self) -> Sym {
        self.field.spacing()
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        let amount = grading.bounded(&self.amount, self.spacing())?;
        Some(Rc::new(Self { field: self.field.endless(grading)?, amount, hollow: self.hollow }))
    }
}

pub(super) fn read_offset(table: &Table, context: Context) -> Result<Shared> {
    let amount = context.bounded(&table.get("by")?)?;
    let field = context.reaching(amount.overall.high).field(&table.get("field")?)?;
    Ok(Rc::new(Offset { field, amount, hollow: false }))
}

pub(super) fn read_shell(table: &Table, context: Context) -> Result<Shared> {
    let entry = table.get("thickness")?;
    let amount = context.bounded(&entry)?;
    entry.check(amount.overall.high.now(), 1e-12, crate::limits::MAGNITUDE)?;
    let field = context.reaching(amount.overall.high * 0.5).field(&table.get("field")?)?;
    Ok(Rc::new(Offset { field, amount, hollow: true }))
}
