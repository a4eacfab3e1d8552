//! A whole scene, and its parameters.

use super::arrays::DataGrid;
use super::choices::Unit;
use super::fields::Field;
use super::formula::{Formula, Number, Whole};
use super::keys::Ref;
use super::materials::Material;
use super::world::{Camera, Electron, Environment, Object, Render, Sun};
use crate::data::{Data, Single, Table, Typed};
use crate::error::{Error, Problem, Result};
use crate::key_path::KeyPath;
use crate::spec::Kind;
use crate::toml;
use crate::value::Value;
use indexmap::IndexMap;
use std::path::Path;

/// What errors call a scene that is in no file.
const NO_FILE: &str = "<scene>";

/// Checks a description, and makes a scene of it.
///
/// [`Description::build`] is an inherent method, but scenes are made by a crate that depends on this
/// one. So that crate implements this trait, and names its own `Description` with it.
pub trait Builder: Clone + std::fmt::Debug + PartialEq {
    /// The checked scene.
    type Scene;

    /// `path` names the scene in errors, and is where its relative paths start.
    fn build(
        description: Description<Self>,
        path: &Path,
    ) -> std::result::Result<Self::Scene, Error>;
}

/// For a description that is only read and written. Building it gives it back unchecked.
impl Builder for () {
    type Scene = Description;

    fn build(description: Description, _: &Path) -> std::result::Result<Description, Error> {
        Ok(description)
    }
}

table! {
    /// A material's microstructure, and how to look at it.
    Description<B> "scene" of_version(
        /// The format's version: start the file with `version = 1`.
        version: Whole,
    ) {
        /// The unit of every length.
        unit: Unit = "\"mm\"",
        /// The view.
        camera: Camera = "{}",
        /// The picture.
        render: Render = "{}",
        /// The sky.
        environment: Environment,
        /// A distant light.
        sun: Sun,
        /// An electron microscope, in place of all lights.
        electron: Electron,
    } [
        /// Named numbers and formulas.
        params: IndexMap<String, Param>,
        /// Named arrays, which formulas can read.
        grids: IndexMap<String, DataGrid>,
        /// Named materials.
        materials: IndexMap<String, Material>,
        /// Named fields.
        fields: IndexMap<String, Ref<Field>>,
        /// Where objects overlap, the later one wins.
        objects: Vec<Object>,
    ] comments: toml::Comments
}

impl<B: Builder> Default for Description<B> {
    fn default() -> Self {
        Self::of_version(Self::VERSION)
    }
}

impl<B: Builder> Description<B> {
    /// The newest version of the scene format.
    pub const VERSION: u32 = 1;

    /// An empty scene.
    pub fn new() -> Self {
        Self::default()
    }

    /// Checks it, and gives a scene. Relative paths start at the working folder.
    pub fn build(self) -> std::result::Result<B::Scene, Error> {
        B::build(self, NO_FILE.as_ref())
    }

    /// Adds a named number or formula, or replaces it.
    #[must_use]
    pub fn param(mut self, name: impl Into<String>, param: impl Into<Param>) -> Self {
        self.params.insert(name.into(), param.into());
        self
    }

    /// Adds a named array, or replaces it.
    #[must_use]
    pub fn grid(mut self, name: impl Into<String>, grid: DataGrid) -> Self {
        self.grids.insert(name.into(), grid);
        self
    }

    /// Adds a named material, or replaces it.
    #[must_use]
    pub fn material(mut self, name: impl Into<String>, material: impl Into<Material>) -> Self {
        self.materials.insert(name.into(), material.into());
        self
    }

    /// Adds a named field, or replaces it.
    #[must_use]
    pub fn field(mut self, name: impl Into<String>, field: impl Into<Ref<Field>>) -> Self {
        self.fields.insert(name.into(), field.into());
        self
    }

    /// Adds an object after the others.
    #[must_use]
    pub fn object(mut self, object: Object) -> Self {
        self.objects.push(object);
        self
    }

    /// Gives a key, such as `["params", "size"]`, a comment in TOML. With no key it heads the file.
    #[must_use]
    pub fn comment(mut self, key: &[&str], text: &str) -> Self {
        self.comments.add(key, text);
        self
    }

    /// Adds a number to the seed of each random field, which gives another realisation of the same
    /// material.
    #[must_use]
    pub fn reseeded(&self, by: u32) -> Self {
        fn add(value: &mut Value, by: u32, seeded: &[&str]) {
            match value {
                Value::List(items) => items.iter_mut().for_each(|item| add(item, by, seeded)),
                Value::Table(members) => {
                    members.values_mut().for_each(|member| add(member, by, seeded));
                    if matches!(members.get("type"), Some(Value::Text(name)) if seeded.contains(&&**name))
                    {
                        let seed = match members.get("seed") {
                            Some(Value::Text(formula)) => formula.clone(),
                            Some(Value::Number(number)) => number.to_string(),
                            _ => "0".into(),
                        };
                        members.insert(
                            "seed".into(),
                            Value::Text(format!("mod(({seed}) + {by}, 2^32)")),
                        );
                    }
                }
                _ => {}
            }
        }
        let specs = <Field as Typed>::specs().into_iter();
        let seeded = specs.filter(|spec| spec.keys.iter().any(|key| key.name == "seed"));
        let mut value = self.to_value();
        add(&mut value, by, &Vec::from_iter(seeded.map(|spec| spec.name)));
        Self::of_value(&value).unwrap_or_else(|_| self.clone())
    }

    /// Reads a scene's text, and checks its keys and their types. `path` names it in errors.
    pub fn from_toml(text: &str, path: &Path) -> std::result::Result<Self, Error> {
        Self::of_value(&toml::read(text, path)?).map_err(|problem| problem.report(path, Some(text)))
    }

    /// As a scene file.
    pub fn to_toml(&self) -> String {
        self.to_toml_over("")
    }

    /// The same, keeping the comments and layout of an earlier text wherever nothing has changed.
    #[doc(hidden)]
    pub fn to_toml_over(&self, earlier: &str) -> String {
        toml::write(&self.to_value(), &self.comments, earlier)
    }

    /// Reads data that is laid out as a scene file is.
    pub fn from_value(value: &Value) -> std::result::Result<Self, Error> {
        Self::of_value(value).map_err(|problem| problem.report(NO_FILE.as_ref(), None))
    }

    /// Writes it as data that is laid out as a scene file is.
    pub fn to_value(&self) -> Value {
        self.write()
    }

    fn of_value(value: &Value) -> Result<Self> {
        // A newer file may have keys that this program lacks, so the version comes first.
        let root = KeyPath::default();
        match value.get("version") {
            Some(&Value::Number(version)) => Self::check_version(version)?,
            None if matches!(value, Value::Table(_)) => {
                return Err(Self::lacks("version").at(&root));
            }
            _ => {}
        }
        if let Some(Value::Table(_)) = value.get("objects") {
            let help = "start each object with [[objects]], in double brackets";
            return Err(Problem::new("`objects` is a list", help).at(&root.key("objects")));
        }
        Self::read(value, &root)
    }

    /// Refuses a version that is newer than this program.
    #[doc(hidden)]
    pub fn check_version(version: f64) -> Result<()> {
        if version >= f64::from(Self::VERSION + 1) {
            let help = format!("upgrade msgeo; it reads version {}", Self::VERSION);
            let problem = Problem::new("this scene's version is newer than this program", help);
            return Err(problem.coded("newer_version").at(&KeyPath::default().key("version")));
        }
        Ok(())
    }
}

table! {
    /// A number that `fit` may vary, and that `preview` gives a slider.
    Parameter "parameter" new(
        /// Its present value.
        value: Number,
    ) {
        /// The lowest and highest values.
        range: [Number; 2],
    }
}

/// An entry of `params`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Param {
    /// A number, or a formula of other parameters and of position.
    Plain(Formula),
    /// See [`Parameter`].
    Ranged(Parameter),
}

impl Single for Param {}
from_formulas!(Param, Self::Plain);

impl From<Parameter> for Param {
    fn from(parameter: Parameter) -> Self {
        Self::Ranged(parameter)
    }
}

impl Data for Param {
    fn kind() -> Kind {
        Formula::kind().or(Parameter::kind())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match value {
            Value::Table(_) => Parameter::read(value, key_path).map(Self::Ranged),
            _ => Formula::read(value, key_path).map(Self::Plain),
        }
    }

    fn write(&self) -> Value {
        match self {
            Self::Plain(formula) => formula.write(),
            Self::Ranged(parameter) => parameter.write(),
        }
    }
}
