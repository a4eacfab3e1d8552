//! Builds each different fill once, for all the objects that have it.

use super::World;
use crate::error::Result;
use crate::fields::SharedField;
use crate::limits;
use crate::region::Region;
use indexmap::IndexMap;
use msgeo_graph::Sym;
use sdf_core::Real;
use std::cell::Cell;
use std::rc::Rc;

/// One field, built for all the objects that it fills.
pub struct SharedFill {
    /// In the objects' own coordinates.
    pub field: SharedField,
    /// A box that holds each of those objects, in its own coordinates.
    pub region: Region,
}

impl World<'_> {
    /// The scene's different fills, and for each object the index of its own.
    pub fn shared_fills(
        &self,
        horizon: Option<f64>,
    ) -> Result<(Vec<SharedFill>, Vec<Option<usize>>)> {
        let (mut fills, mut indices) = (Vec::new(), vec![None; self.objects.len()]);
        let filled = (0..self.objects.len()).filter(|&index| self.objects[index].fill.is_some());
        let mut pending = grouped(filled, |index| self.objects[index].fill_name());
        pending.reverse();
        while let Some(group) = pending.pop() {
            let (first, uses_shape) = (&self.objects[group[0]], Rc::<Cell<bool>>::default());
            if let Some((entry, _)) = first.fill.as_ref().filter(|_| fills.len() == limits::FILLS) {
                return Err(entry.fault(
                format!("objects are filled with over {} different fields", limits::FILLS),
                "let them share fields; `rotate` and `scale` still make each one look different, \
                 but a skin or a depth counts anew for each shape and scale",
            ).coded("scene_too_large"));
            }
            let region = group.iter().map(|&index| self.objects[index].local_region()).fold(
                first.local_region(),
                |all, own| Region {
                    low: all.low.zip(own.low, Sym::min),
                    high: all.high.zip(own.high, Sym::max),
                    ..all
                },
            );
            let field = first.fill_within(region, &self.library, horizon, &uses_shape);
            // A field that depends on its object's shape serves only objects of that shape.
            let by_shape = uses_shape
                .get()
                .then(|| grouped(group.iter().copied(), |index| self.objects[index].shape_name()));
            if let Some(groups) = by_shape.filter(|groups| groups.len() > 1) {
                pending.extend(groups.into_iter().rev());
            } else if let Some(field) = field? {
                group.iter().for_each(|&index| indices[index] = Some(fills.len()));
                fills.push(SharedFill { field, region });
            }
        }
        Ok((fills, indices))
    }
}

fn grouped(
    objects: impl Iterator<Item = usize>,
    name: impl Fn(usize) -> String,
) -> Vec<Vec<usize>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    objects.for_each(|index| groups.entry(name(index)).or_default().push(index));
    groups.into_values().collect()
}
