//! Enumerates a field's particles, grains or fibres, so that they can be listed and labelled.

use super::placement::Placement;
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::{M3, V3};
use std::rc::Rc;

pub(crate) type Populations = Vec<(Placement, Rc<dyn Population>)>;

/// A set of particles, grains or fibres, each identified by a key of three integers. Lengths are in
/// the field's own coordinates.
pub trait Population {
    fn is_spheres(&self) -> bool;

    /// The least and the greatest key of the members that may reach into a box.
    fn keys(&self, region: Region) -> [V3<Sym>; 2];

    fn member(&self, key: V3<Sym>) -> Member;

    /// For a point within the field: its signed distance to the member that it is deepest in, and
    /// that one's key.
    fn owner(&self, point: V3<Sym>) -> (Sym, V3<Sym>);
}

pub struct Member {
    pub(crate) centre: V3<Sym>,
    /// Zero if it is absent.
    pub(crate) radius: Sym,
    /// From the field's axes to its own.
    pub(crate) frame: M3<Sym>,
    /// Which of a mixture's shapes it has.
    pub(crate) shape: Sym,
    /// Its bounding capsule: it lies within `reach` of a segment that runs this far each way along
    /// its own y.
    pub(crate) half_length: Sym,
    pub(crate) reach: Sym,
}

impl Member {
    pub(crate) fn ball(centre: V3<Sym>, radius: Sym) -> Self {
        let zero = Sym::from(0.0);
        Self {
            centre,
            radius,
            frame: M3::identity(),
            shape: zero,
            half_length: zero,
            reach: radius,
        }
    }
}

pub(super) fn alone(population: impl Population + 'static) -> Option<Populations> {
    Some(vec![(Placement::shift(V3::zero()), Rc::new(population))])
}
