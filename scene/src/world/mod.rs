//! A scene in the present graph: its materials, objects, lights and camera.

pub(crate) mod camera;
pub(crate) mod environment_map;
mod fill;
pub(crate) mod light;
pub(crate) mod material;
pub(crate) mod object;
mod outline;
pub(crate) mod overlap;
pub(crate) mod settings;
pub(crate) mod shared_fills;

use crate::check::*;
use crate::description::{self, Description, Ref};
use crate::error::{Problem, Result};
use crate::fields::{FieldAt, Library, SharedField};
use crate::limits;
use crate::region::Region;
use crate::scope::Scope;
use material::Material;
use object::Object;
use std::collections::hash_map::{Entry, HashMap};

/// Up to this many objects can each be compiled into a shader, with a bit in each path's state.
pub(crate) const FEW_OBJECTS: usize = 24;

/// A scene whose numbers are nodes of the graph that is being recorded.
pub struct World<'a> {
    pub(crate) root: At<'a, Description>,
    /// The state of this recording.
    pub scope: &'a Scope,
    /// Its named fields.
    pub library: Library<'a>,
    /// Empty space, then the named ones, then those written in place.
    pub materials: Vec<Material>,
    /// In the scene's order.
    pub objects: Vec<Object<'a>>,
}

impl<'a> World<'a> {
    pub(crate) fn new(root: At<'a, Description>, overrides: &[(String, f64)]) -> Result<Self> {
        Description::check_version(root.version().whole(1, u32::MAX)?.into())?;
        root.scope().unit.set(*root.unit().value);
        root.scope().has_unit.set(root.value.unit.is_some());
        root.context.declare(&root.params(), overrides)?;
        for grid in &root.grids().named()? {
            for (name, value) in crate::grids::formulas(grid)? {
                root.context.declare_grid(grid, name, value)?;
            }
        }
        root.context.expand(&root.params())?;
        let mut materials = vec![Material::vacuum()];
        for material in &root.materials().named()? {
            materials.push(Material::new(material)?);
        }
        let list = root.objects();
        let listed = Vec::from_iter(list.value.iter().enumerate().map(|(at, it)| list.nth(at, it)));
        if let Some(extra) = listed.get(limits::OBJECTS) {
            return Err(extra
                .fault(
                    format!("a scene holds at most {} objects", limits::OBJECTS),
                    "make repeated things with a field",
                )
                .coded("scene_too_large"));
        }
        let (mut written, mut objects) = (HashMap::new(), Vec::new());
        let needs_instancing = listed.len() > FEW_OBJECTS;
        for object in &listed {
            let mut index_of = |material: At<'a, Ref<description::Material>>| {
                let named = &root.value.materials;
                match material.value {
                    Ref::Named(name) => {
                        named.get_index_of(name).map(|index| index + 1).ok_or_else(|| {
                            material.locate(Problem::unknown(
                                "material",
                                name,
                                named.keys().map(String::as_str),
                            ))
                        })
                    }
                    // Equal materials are one, so that no surface lies between two bodies of them.
                    Ref::Inline(inline) => match written.entry(format!("{inline:?}")) {
                        Entry::Occupied(known) => Ok(*known.get()),
                        Entry::Vacant(new) => {
                            materials.push(Material::new(&material.with(&**inline))?);
                            Ok(*new.insert(materials.len() - 1))
                        }
                    },
                }
            };
            let host = object.material().map(&mut index_of).transpose()?;
            let fill = object
                .fill()
                .map(|fill| index_of(fill.material()).map(|index| (fill.field(), index)));
            objects.push(Object::new(
                object,
                host,
                fill.transpose()?,
                &materials,
                needs_instancing,
            )?);
        }
        let library = Library::new(root.fields().named()?);
        Ok(Self { scope: root.scope(), root, library, materials, objects })
    }

    /// Whether it has too many objects to compile each into a shader.
    pub fn needs_instancing(&self) -> bool {
        self.objects.len() > FEW_OBJECTS
    }

    /// Each object's fill in its own coordinates, for finding its surface.
    pub fn local_fills(&self) -> Result<Vec<Option<SharedField>>> {
        if !self.needs_instancing() {
            return self.objects.iter().map(|it| it.local_fill(&self.library, None)).collect();
        }
        let (fills, indices) = self.shared_fills(None)?;
        Ok(indices.into_iter().map(|index| Some(fills[index?].field.clone())).collect())
    }

    /// Builds a field on its own. Its `depth` is measured in the first object that it fills, or else in
    /// the first that has any fill.
    pub(crate) fn standalone_field(
        &self,
        field: &FieldAt,
        region: Region,
        horizon: Option<f64>,
    ) -> Result<SharedField> {
        let is_own = |it: &&Object| {
            it.fill.as_ref().is_some_and(
                |fill| matches!(fill.0.value, Ref::Named(name) if name == field.name()),
            )
        };
        let object =
            self.objects.iter().find(is_own).or(self.objects.iter().find(|it| it.fill.is_some()));
        self.library.build(
            field,
            (region, object.map(|it| it.container(Default::default()))),
            horizon,
        )
    }

    /// The objects that are in the solid or may hide some of it, each with whether it may hide some.
    pub(crate) fn layers(&self) -> Vec<(&Object<'a>, bool)> {
        let mut layers = Vec::<(&Object, bool)>::new();
        for object in &self.objects {
            let covers =
                layers.iter().any(|(earlier, _)| earlier.is_member() && object.may_cover(earlier));
            layers.extend((covers || object.is_member()).then_some((object, covers)));
        }
        layers
    }

    /// The box around the bounded objects that pass a test.
    pub(crate) fn bounds(&self, wanted: impl Fn(&Object) -> bool) -> Option<[[f64; 3]; 2]> {
        let each = self
            .objects
            .iter()
            .filter(|object| wanted(object))
            .filter_map(|object| Some(object.region()?.now()));
        each.reduce(|[low, high], [other_low, other_high]| {
            [
                std::array::from_fn(|axis| low[axis].min(other_low[axis])),
                std::array::from_fn(|axis| high[axis].max(other_high[axis])),
            ]
        })
    }

    /// Whether an object is a lamp.
    pub fn emits(&self, object: &Object) -> bool {
        object.materials().any(|index| self.materials[index].class == material::Class::Emitter)
    }
}
