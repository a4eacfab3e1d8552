//! A scene in the present graph: its materials, objects, lights and camera.

pub(crate) mod camera;
mod fill;
pub(crate) mod light;
pub(crate) mod map;
pub(crate) mod material;
pub(crate) mod object;
mod outline;
pub(crate) mod overlap;
pub(crate) mod settings;

use crate::check::At;
use crate::description::{self, Description, Ref};
use crate::error::{Problem, Result};
use crate::fields::{FieldAt, Library, Shared};
use crate::region::Region;
use crate::scope::Scope;
use crate::{instances, limits};
use material::Material;
use object::Object;
use std::collections::hash_map::{Entry, HashMap};

/// So many objects can each be compiled in, with a bit of their own in a path. More are instances.
pub(crate) const FEW_OBJECTS: usize = 24;

pub(crate) struct World<'a> {
    pub(crate) root: At<'a, Description>,
    pub(crate) scope: &'a Scope,
    pub(crate) library: Library<'a>,
    /// Empty space, then the named ones, then those written in place.
    pub(crate) materials: Vec<Material>,
    pub(crate) objects: Vec<Object<'a>>,
}

impl<'a> World<'a> {
    pub(crate) fn new(root: At<'a, Description>, overrides: &[(String, f64)]) -> Result<Self> {
        Description::check_version(root.version().whole(1, u32::MAX)?.into())?;
        root.scope().unit.set(*root.unit().value);
        root.context.declare(&root.params(), overrides)?;
        let mut materials = vec![Material::vacuum()];
        for material in &root.materials().named()? {
            materials.push(Material::new(material)?);
        }
        let list = root.objects();
        let listed = Vec::from_iter(list.value.iter().enumerate().map(|(at, it)| list.nth(at, it)));
        if let Some(extra) = listed.get(limits::OBJECTS) {
            return Err(extra.fault(
                format!("a scene holds at most {} objects", limits::OBJECTS),
                "make repeated things with a field",
            ));
        }
        let (mut written, mut objects) = (HashMap::new(), Vec::new());
        let is_crowded = listed.len() > FEW_OBJECTS;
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
                    // Equal materials are one, so that no surface parts two bodies of them.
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
            objects.push(Object::new(object, host, fill.transpose()?, &materials, is_crowded)?);
        }
        let library = Library::new(root.fields().named()?);
        Ok(Self { scope: root.scope(), root, library, materials, objects })
    }

    /// Whether its objects can only be instances.
    pub(crate) fn is_crowded(&self) -> bool {
        self.objects.len() > FEW_OBJECTS
    }

    /// Each object's fill in its own coordinates, with no horizon.
    pub(crate) fn local_fills(&self) -> Result<Vec<Option<Shared>>> {
        if !self.is_crowded() {
            return self.objects.iter().map(|it| it.local_fill(&self.library, None)).collect();
        }
        let (kinds, indices) = instances::kinds(self, None)?;
        Ok(indices.into_iter().map(|kind| Some(kinds[kind?].field.clone())).collect())
    }

    /// A field apart from any object. Its depth is that in the first that it fills, or else in the
    /// first with any fill.
    pub(crate) fn loose_field(
        &self,
        field: &FieldAt,
        region: Region,
        horizon: Option<f64>,
    ) -> Result<Shared> {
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

    /// The objects that are in the solid, or may hide some of it, and whether each may.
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

    pub(crate) fn emits(&self, object: &Object) -> bool {
        object.materials().any(|index| self.materials[index].kind == material::Class::Emitter)
    }
}
