//! Fields that move another's surface along its normal.

use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::{Bounded, Grading};
use msgeo_graph::Sym;
use sdf_core::{Point, Real, Sample};
use std::rc::Rc;

struct Offset {
    field: SharedField,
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

    fn feature_size(&self) -> Sym {
        let feature_size = self.field.feature_size().min(self.amount.wavelength);
        if self.hollow {
            feature_size.min((self.amount.overall.high * 10.0).max(feature_size * 0.01))
        } else {
            feature_size
        }
    }

    fn spacing(&self) -> Sym {
        self.field.spacing()
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let amount = grading.bounded(&self.amount, self.spacing())?;
        Some(Rc::new(Self { field: self.field.endless(grading)?, amount, hollow: self.hollow }))
    }
}

pub(super) fn offset(table: &At<description::Offset>, context: Context) -> Result<SharedField> {
    let amount = context.bounded(&table.by())?;
    let field = context.reaching(amount.overall.high).field(&table.field())?;
    Ok(Rc::new(Offset { field, amount, hollow: false }))
}

pub(super) fn shell(table: &At<description::Shell>, context: Context) -> Result<SharedField> {
    let entry = table.thickness();
    let amount = context.bounded(&entry)?;
    entry.check(amount.overall.high, 1e-12, crate::limits::MAGNITUDE)?;
    let field = context.reaching(amount.overall.high * 0.5).field(&table.field())?;
    Ok(Rc::new(Offset { field, amount, hollow: true }))
}
