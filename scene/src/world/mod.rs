//! Everything in a scene file besides its fields.

pub(crate) mod camera;
pub(crate) mod light;
pub(crate) mod map;
pub(crate) mod material;
pub(crate) mod object;
pub(crate) mod settings;

use crate::error::{Problem, Result};
use crate::fields::{self, Library};
use crate::limits;
use crate::read::spec::{Kind, Spec, maybe, names, need, specs, with};
use crate::read::{Entry, PARAMETER, Table};
use material::Material;
use object::Object;
use settings::UNITS;

/// The newest version of the scene format.
const VERSION: u32 = 1;

pub(crate) static SCENE: Spec = Spec {
    name: "scene",
    doc: "A material's microstructure, and how to look at it.",
    keys: &[
        need("version", Kind::Whole, "The format's version: start the file with `version = 1`."),
        with("unit", Kind::Choice(|| names(UNITS)), "\"mm\"", "The unit of every length."),
        maybe(
            "params",
            Kind::Named(&Kind::Either(&Kind::Formula, &Kind::Table(&PARAMETER))),
            "Named numbers and formulas.",
        ),
        with("camera", Kind::Table(&camera::CAMERA), "{}", "The view."),
        with("render", Kind::Table(&settings::RENDER), "{}", "The picture."),
        maybe("environment", Kind::Table(&light::ENVIRONMENT), "The sky."),
        maybe("sun", Kind::Table(&light::SUN), "A distant light."),
        with(
            "materials",
            Kind::Named(&Kind::Typed(|| specs(material::KINDS))),
            "{}",
            "Named materials.",
        ),
        with("fields", Kind::Named(&Kind::Typed(|| specs(fields::KINDS))), "{}", "Named fields."),
        with(
            "objects",
            Kind::List(&Kind::Table(&object::OBJECT)),
            "[]",
            "Where objects overlap, the later one wins.",
        ),
    ],
};

/// A scene in the present graph.
pub(crate) struct World {
    pub(crate) table: Table,
    pub(crate) library: Library,
    /// The first is empty space.
    pub(crate) materials: Vec<Material>,
    pub(crate) objects: Vec<Object>,
}

impl World {
    pub(crate) fn read(root: &Entry, overrides: &[(String, f64)]) -> Result<Self> {
        // A newer file may have keys that this program lacks, so the version comes first.
        let version = Table { entry: root.clone(), spec: &SCENE }.get("version")?;
        if version.whole(1, u32::MAX)? > VERSION {
            return Err(version.fault(
                "this scene's version is newer than this program",
                format!("upgrade msgeo-vk; it reads version {VERSION}"),
            ));
        }
        let table = root.table(&SCENE)?;
        root.scope.unit.set(table.get("unit")?.choice(UNITS)?);
        root.scope
            .declare(&table.optional("params", Entry::named)?.unwrap_or_default(), overrides)?;

        let named = table.get("materials")?.named()?;
        let mut materials = vec![Material::vacuum()];
        for entry in &named {
            materials.push(Material::read(entry)?);
        }
        let listed = table.get("objects")?;
        if listed.is_table() {
            return Err(listed.fault(
                "`objects` is a list",
                "start each object with [[objects]], in double brackets",
            ));
        } else if let Some(extra) = listed.list()?.get(limits::OBJECTS) {
            return Err(extra.fault(
                format!("a scene holds at most {} objects", limits::OBJECTS),
                "make repeated things with a field",
            ));
        }
        let material = |entry: &Entry| {
            let name = entry.text()?;
            let index = named.iter().position(|material| &*material.key == name);
            index.map(|index| index + 1).ok_or_else(|| {
                entry.locate(Problem::unknown(
                    "material",
                    name,
                    named.iter().map(|entry| &*entry.key),
                ))
            })
        };
        let objects = listed
            .list()?
            .iter()
            .map(|entry| Object::read(entry, &material, &materials))
            .collect::<Result<_>>()?;
        Ok(Self { library: Library::new(table.get("fields")?.named()?), table, materials, objects })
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
