//! What is where among overlapping objects: the later one wins, as in a picture.

use sdf_core::{FAR, Real};

/// An object's materials, by their indices.
#[derive(Clone, Copy)]
pub(crate) struct Role {
    pub(crate) host: Option<usize>,
    pub(crate) fill: Option<usize>,
    pub(crate) is_solid: bool,
}

/// Which of the objects' volume is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Selection {
    /// Of filled objects that have both, and of solid ones.
    pub(crate) hosts: bool,
    pub(crate) inclusions: bool,
    pub(crate) material: Option<usize>,
}

/// An object at one point, where its shape and its fill have these values or distances.
#[derive(Clone, Copy)]
pub(crate) struct Layer<S> {
    pub(crate) role: Role,
    pub(crate) shape: S,
    pub(crate) fill: S,
    /// False only if it hides nothing that came before.
    pub(crate) covers: bool,
}

/// A part of an object that is of one material.
struct Claim<S> {
    region: S,
    material: usize,
    is_counted: bool,
}

impl Role {
    /// Whether it counts in the scene's solid.
    pub(crate) fn is_member(self) -> bool {
        self.fill.is_some() || self.is_solid
    }
}

impl<S: Real> Layer<S> {
    /// What is selected, or else the whole of each member's shape.
    pub(crate) fn combine(layers: &[Self], selection: Option<Selection>) -> S {
        let shapes =
            || layers.iter().filter(|it| it.role.is_member()).map(|it| it.shape).reduce(S::min);
        selection.map_or_else(shapes, |it| it.among(layers)).unwrap_or(FAR.into())
    }

    fn claims(&self, selection: Selection) -> impl Iterator<Item = Claim<S>> {
        let Self { role, shape, fill, .. } = *self;
        let host = role.host.map(|material| Claim {
            region: if role.fill.is_some() { shape.max(-fill) } else { shape },
            material,
            is_counted: selection.hosts && role.is_member(),
        });
        let is_counted = selection.inclusions || role.host.is_none();
        host.into_iter().chain(role.fill.map(|material| Claim {
            region: shape.max(fill),
            material,
            is_counted,
        }))
    }
}

impl Selection {
    /// The value or the distance of what is selected, if any of these objects has some of it.
    fn among<S: Real>(self, layers: &[Layer<S>]) -> Option<S> {
        let is_wanted = |claim: &Claim<S>| {
            claim.is_counted && self.material.is_none_or(|it| it == claim.material)
        };
        let mut selected: Option<S> = None;
        for (index, layer) in layers.iter().enumerate() {
            for Claim { mut region, material, is_counted } in
                layer.claims(self).filter(|it| layer.covers && !is_wanted(it))
            {
                // An object that is left out takes nothing from its own material.
                if layer.role.fill.is_none() && !is_counted {
                    match self.material {
                        Some(wanted) if wanted == material => continue,
                        Some(_) => {}
                        None => {
                            let same =
                                Self { material: Some(material), ..self }.among(&layers[..index]);
                            region = same.map_or(region, |same| region.max(-same));
                        }
                    }
                }
                selected = selected.map(|selected| selected.max(-region));
            }
            for claim in layer.claims(self).filter(is_wanted) {
                selected =
                    Some(selected.map_or(claim.region, |selected| selected.min(claim.region)));
            }
        }
        selected
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layer(
        host: Option<usize>,
        fill: Option<usize>,
        [in_shape, in_fill]: [bool; 2],
    ) -> Layer<f64> {
        let [shape, value] =
            [in_shape, in_fill].map(|is_inside| if is_inside { -1.0 } else { 1.0 });
        Layer {
            role: Role { host, fill, is_solid: fill.is_none() },
            shape,
            fill: value,
            covers: true,
        }
    }

    #[test]
    fn a_point_has_the_material_of_the_last_object_that_has_one_there() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let layers = [(); 4].map(|()| {
                let [host, fill] = [(); 2].map(|()| Some(random.usize(1..=3)));
                let (host, fill) = [(host, None), (None, fill), (host, fill)][random.usize(..3)];
                layer(host, fill, [random.bool(), random.bool()])
            });
            let material =
                |it: &Layer<f64>| it.role.fill.filter(|_| it.fill < 0.0).or(it.role.host);
            let truth = layers.iter().rev().filter(|it| it.shape < 0.0).find_map(material);
            for wanted in 1..=3 {
                let selection = Selection { hosts: true, inclusions: true, material: Some(wanted) };
                assert_eq!(Layer::combine(&layers, Some(selection)) < 0.0, truth == Some(wanted));
            }
        }
    }

    #[test]
    fn the_solid_is_a_host_without_its_fill_or_else_the_fill() {
        let solid = Some(Selection { hosts: true, inclusions: false, material: None });
        let is_solid =
            |host, in_fill| Layer::combine(&[layer(host, Some(2), [true, in_fill])], solid) < 0.0;
        assert!(is_solid(Some(1), false) && !is_solid(Some(1), true));
        assert!(is_solid(None, true) && !is_solid(None, false));
    }
}
