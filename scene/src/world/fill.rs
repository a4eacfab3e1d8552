//! An object's fill: its field, which may ask for the depth, and its skin.

use super::object::{Boundary, Object};
use super::outline::Outline;
use crate::check::*;
use crate::description::{self, Face};
use crate::error::{Problem, Result, brief, unhandled};
use crate::fields::mesh::{Below, accuracy_at};
use crate::fields::placed::{Placed, Placement};
use crate::fields::{Library, SharedField, skin};
use crate::formula::Formula;
use crate::mesh::{Accuracy, Mesh};
use crate::region::Region;
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use sdf_core::{M3, Real, V3};
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

/// A skin within a mesh is found within this share of its thickness.
const SKIN_TOLERANCE: f64 = 0.02;

fn accuracy_of_depth(mesh: &Mesh) -> Accuracy {
    Accuracy {
        level: 0.0,
        tolerance: mesh.mean_chord() * 0.01,
        growth: 0.02,
        reach: 0.0,
        most_nodes: 6000,
    }
}

impl Object<'_> {
    /// The fill in the object's own coordinates.
    pub fn local_fill(
        &self,
        library: &Library,
        horizon: Option<f64>,
    ) -> Result<Option<SharedField>> {
        self.fill_within(self.local_region(), library, horizon, &Rc::default())
    }

    /// The same for a larger region. `uses_shape` is set if the fill depends on the object's shape.
    pub(crate) fn fill_within(
        &self,
        region: Region,
        library: &Library,
        horizon: Option<f64>,
        uses_shape: &Rc<Cell<bool>>,
    ) -> Result<Option<SharedField>> {
        let Some(table) = self.table.fill() else { return Ok(None) };
        let field = library.build(
            &table.field(),
            (region, Some(self.container(uses_shape.clone()))),
            horizon,
        )?;
        let Some(entry) = table.skin() else {
            let message = "this is for a fill with a `skin`";
            let extra = table.open().map(|it| it.key_path).or(table.drains().map(|it| it.key_path));
            return extra.map_or(Ok(Some(field)), |place| {
                Err(Problem::new(message, "add one, or remove this").at(&place))
            });
        };
        uses_shape.set(true);
        let thickness = entry.positive()?;
        let outline = self.outline_maker()().map_err(|problem| entry.locate(problem))?;
        let unscaled = |field| {
            Rc::new(Placed {
                placement: Placement::linear(M3::diagonal(self.scale.map(Sym::recip))),
                field,
            }) as SharedField
        };
        let drains = table.drains().map_or(Ok(Vec::new()), |list| list.items())?;
        let drains =
            drains.iter().map(|drain| self.drain(drain, &outline, thickness).map(unscaled));
        let core = unscaled(core(&table, &entry, &outline)?);
        Ok(Some(skin::skinned(field, core, drains.collect::<Result<_>>()?, self.host.is_some())))
    }

    /// A key that is equal for fills which differ at most in their materials.
    pub(crate) fn fill_name(&self) -> String {
        let fill = self.table.value.fill.as_ref();
        let skin = fill.and_then(|it| Some((it.skin.as_ref()?, self.host.is_some())));
        format!("{:?} {skin:?}", fill.map(|it| (&it.field, &it.open, &it.drains)))
    }

    /// A key that is equal for objects which differ at most in position and rotation.
    pub(crate) fn shape_name(&self) -> String {
        let scale = self.scale.map(Sym::now);
        match &self.boundary {
            Boundary::Convex(shape) => format!("{:?} {scale:?}", shape.map(Sym::now)),
            Boundary::Mesh(mesh, _) => format!("{} {scale:?}", mesh.name),
        }
    }

    pub(crate) fn container(&self, uses_shape: Rc<Cell<bool>>) -> Container {
        let (outline, made) = (self.outline_maker(), OnceCell::new());
        let scope = self.table.scope().detached();
        let distance = move || {
            uses_shape.set(true);
            if made.get().is_none() {
                _ = made.set(outline()?.distance(accuracy_of_depth, &scope));
            }
            Ok(made.get().expect("just set").clone())
        };
        let at =
            std::array::from_fn(|axis| Formula::axes()[axis].clone() * self.scale.to_array()[axis]);
        Container { distance: Rc::new(distance), at, slack: 0.0.into() }
    }

    fn outline_maker(&self) -> impl Fn() -> Result<Outline> + use<> {
        let (boundary, scale, scope) =
            (self.boundary.clone(), self.scale, self.table.scope().detached());
        let placement = (!self.is_shared).then_some(self.placement);
        move || {
            let outline = match &boundary {
                Boundary::Convex(shape) => Outline::of_shape(*shape, scale, &scope),
                Boundary::Mesh(mesh, _) => {
                    let scale = DVec3::from(scale.map(Sym::now).to_array());
                    let to_local =
                        placement.map_or(DAffine3::IDENTITY, |it| it.affine(Sym::now).inverse());
                    Outline::of_mesh(mesh, DAffine3::from_scale(scale) * to_local, scale, &scope)
                }
            };
            outline.ok_or_else(|| {
                Problem::new(
                    "the depth within this stretched shape is not known",
                    "scale every axis alike, or use a mesh",
                )
            })
        }
    }

    fn drain(
        &self,
        table: &At<description::Drain>,
        outline: &Outline,
        thickness: Sym,
    ) -> Result<SharedField> {
        let (radius, scope) = (table.radius().positive()?, table.scope());
        let position = table.position().vector()? * self.scale;
        let mut point = DVec3::from(position.map(|part| scope.freeze(part)).to_array());
        let (mut normal, step) = (DVec3::ZERO, scope.freeze(radius) * 0.25);
        for _ in 0..4 {
            let across = |axis: DVec3| {
                outline.distance_now(point + axis * step)
                    - outline.distance_now(point - axis * step)
            };
            normal =
                (DVec3::from(DVec3::AXES.map(across)) / step).try_normalize().ok_or_else(|| {
                    table.position().fault(
                        "no one point of the surface is nearest to this",
                        "put it on the surface",
                    )
                })?;
            point -= normal * outline.distance_now(point);
        }
        Ok(skin::drain(point, normal, radius, thickness))
    }
}

/// All that lies below the skin.
#[deny(clippy::wildcard_enum_match_arm)]
fn core(
    table: &At<description::Fill>,
    entry: &At<description::Number>,
    outline: &Outline,
) -> Result<SharedField> {
    let (thickness, scope) = (entry.positive()?, table.scope());
    let mut extension = [[Sym::from(0.0); 3]; 2];
    for face in table.value.open.iter().flatten() {
        let (side, axis) = match face {
            Face::Left => (0, 0),
            Face::Bottom => (0, 1),
            Face::Back => (0, 2),
            Face::Right => (1, 0),
            Face::Top => (1, 1),
            Face::Front => (1, 2),
            other => unhandled(other),
        };
        extension[side][axis] = thickness * 2.0;
    }
    let outline = outline.extended(extension.map(V3::from), scope).ok_or_else(|| {
        let entry = table.open().expect("only open faces extend it");
        entry.fault(
            "the object has no flat face on one of these sides of its box",
            "open only flat faces, or use `drains`",
        )
    })?;
    let deepest = outline.greatest_depth(scope);
    if !thickness.lt(deepest).now() {
        return Err(entry.fault(
            format!("a skin of {} leaves no room for the fill", brief(thickness.now())),
            format!(
                "keep it under {}, or remove the fill and set `solid = true`",
                brief(deepest.now())
            ),
        ));
    }
    if let Some((shape, centre)) = outline.eroded(thickness) {
        return Ok(Rc::new(Placed { placement: Placement::shift(centre), field: Rc::new(shape) }));
    }
    let accuracy = |mesh: &Mesh| {
        let accuracy = accuracy_at(-scope.freeze(thickness), mesh);
        Accuracy { tolerance: -accuracy.level * SKIN_TOLERANCE, ..accuracy }
    };
    let distance = outline.distance(accuracy, scope);
    Ok(Rc::new(Below { distance, level: -thickness, feature_size: thickness * 4.0 }))
}
