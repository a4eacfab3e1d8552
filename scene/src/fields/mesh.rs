//! A mesh's signed distance, as a field.

use super::placed::{Placed, Placement};
use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::Opaque;
use crate::memory_cache::MemoryCache;
use crate::mesh::{self, Accuracy, Distances, Mesh};
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use sdf_core::{Point, Sample};
use std::cell::LazyCell;
use std::rc::Rc;
use std::sync::Arc;

/// The surface is accurate to this fraction of the mesh's longest side.
const TOLERANCE: f64 = 2.5e-4;
const MAX_NODES: usize = 60_000;

/// The solid in which a distance function is below a level.
pub(crate) struct Below {
    pub(crate) distance: Opaque,
    pub(crate) level: Sym,
    pub(crate) feature_size: Sym,
}

impl Field for Below {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        Sample::global(
            (self.distance.function)(point.position()) - self.level,
            self.distance.slope.into(),
        )
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }
}

pub(crate) fn longest_side(mesh: &Mesh) -> f64 {
    let [low, high] = mesh.bounds().map(DVec3::from);
    (high - low).max_element()
}

/// The accuracy that the offset surface at one signed distance needs.
pub(crate) fn accuracy_at(level: f64, mesh: &Mesh) -> Accuracy {
    Accuracy {
        level,
        tolerance: longest_side(mesh) * TOLERANCE,
        growth: 0.5,
        reach: 0.0,
        most_nodes: MAX_NODES,
    }
}

/// A mesh's signed distance. Its table is built on first use, since checking a scene seldom needs
/// it.
pub(crate) fn distance(mesh: Arc<Mesh>, accuracy: Accuracy, cache: Arc<MemoryCache>) -> Opaque {
    let table = LazyCell::new(move || {
        let make = || Distances::new(&mesh, accuracy).ok_or(());
        cache.get_or_compute(format!("distances {} {accuracy:?}", mesh.name), make).ok()
    });
    // If building the table was cancelled, the recording fails and this value is never used.
    let function = Rc::new(move |point| table.as_ref().map_or(1.0.into(), |table| table.at(point)));
    Opaque { function, slope: Distances::SLOPE }
}

pub(super) fn build(table: &At<description::Mesh>, context: Context) -> Result<SharedField> {
    let (mesh, _) = mesh::load(table, DAffine3::IDENTITY, true)?;
    // Rounded up to a power of two, so that a slider seldom needs a new table.
    let reach = context.scope.most(context.reach).log2().ceil().exp2();
    let accuracy = Accuracy { growth: 0.04, reach, ..accuracy_at(0.0, &mesh) };
    let feature_size = mesh.mean_chord().max(longest_side(&mesh) * 0.01).into();
    let distance = distance(mesh, accuracy, context.scope.cache.clone());
    let field = Rc::new(Below { distance, level: 0.0.into(), feature_size });
    Ok(Rc::new(Placed { placement: Placement::shift(table.center().vector()?), field }))
}
