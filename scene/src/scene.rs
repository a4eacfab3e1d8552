//! A checked scene.

use crate::description::builder::SceneBuilder;
use crate::description::{Description, Electron, Param, Unit};
use crate::error::{Error, Problem};
use crate::files::{Files, LoadedFile};
use crate::limits;
use crate::properties::{Checked, Properties};
use crate::scope::Parameter;
use crate::source::Source;
use crate::world::World;
use crate::world::camera::Camera;
use crate::world::settings::Settings;
use msgeo_description::checking::Builder;
use msgeo_diagnostic::Diagnostic;
use msgeo_formats::table::Lengths;
use std::path::{Path, PathBuf};
use std::sync::Arc;

impl Builder for SceneBuilder {
    type Scene = Scene;

    fn build(description: Description, path: &Path) -> Result<Scene, Error> {
        Scene::new(description, path)
    }
}

/// A scene whose keys, names, formulas and meshes have all been checked. It is cheap to clone.
#[derive(Clone)]
pub struct Scene {
    pub(crate) source: Source,
    pub(crate) properties: Arc<Properties>,
    parameters: Vec<Parameter>,
    finest: Option<f64>,
}

impl Scene {
    /// Reads a scene file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::load_with(path, &[])
    }

    /// Reads a scene file, with other values for some of its parameters.
    pub fn load_with(path: &Path, overrides: &[(String, f64)]) -> Result<Self, Error> {
        Self::parse_with(&msgeo_formats::text::read(path, limits::FILE_BYTES)?, path, overrides)
    }

    /// Reads a scene's text. `path` names it in errors, and is where relative paths start.
    pub fn parse(text: &str, path: &Path) -> Result<Self, Error> {
        Self::parse_with(text, path, &[])
    }

    /// [`Self::parse`], with other values for some parameters.
    pub fn parse_with(text: &str, path: &Path, overrides: &[(String, f64)]) -> Result<Self, Error> {
        Self::check(Source::parse(text, path, Files::default())?.with_overrides(overrides))
    }

    /// Checks a description. `path` names it in errors, and is where relative paths start.
    pub fn new(description: Description, path: &Path) -> Result<Self, Error> {
        Self::check(Source::new(description, path))
    }

    /// What it was made from, with its parameters' present values.
    pub fn description(&self) -> Description {
        let mut description = self.source.description().clone();
        for (name, value) in self.source.overrides() {
            match &mut description.params[name] {
                Param::Ranged(parameter) => parameter.value = (*value).into(),
                plain => *plain = (*value).into(),
            }
        }
        description
    }

    /// An edit of this scene. As TOML it keeps the comments on whatever has not changed.
    pub fn with_description(&self, description: Description) -> Result<Self, Error> {
        Self::check(self.source.edited(description))
    }

    /// The same scene under an electron microscope, with its own or the default `[electron]` table, or else lit.
    pub fn with_electron_view(&self, is_on: bool) -> Result<Self, Error> {
        if is_on == self.has_electron_view() {
            return Ok(self.clone());
        }
        let mut description = self.description();
        description.electron = is_on.then(Electron::new);
        self.with_description(description)
    }

    /// Whether it has an `[electron]` table.
    pub fn has_electron_view(&self) -> bool {
        self.source.description().electron.is_some()
    }

    /// The same scene with other values for some of its parameters.
    pub fn with_parameters(&self, values: &[(String, f64)]) -> Result<Self, Error> {
        Self::check(self.source.clone().with_overrides(values))
    }

    fn check(source: Source) -> Result<Self, Error> {
        let finish = |checked: &Checked| Self {
            source: source.clone(),
            properties: checked.properties.clone(),
            parameters: (checked.parameters.iter())
                .map(|(parameter, symbol)| Parameter { value: symbol.now(), ..parameter.clone() })
                .collect(),
            finest: checked.feature_sizes.iter().map(|size| size.now()).reduce(f64::min),
        };
        source.record_or_replay("check".into(), Checked::new, finish)
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        self.source.path()
    }

    /// That file's absolute path, which stays right if the working folder changes.
    pub fn absolute_path(&self) -> &Path {
        self.source.absolute_path()
    }

    /// The meshes, lists, pictures and weights that it refers to.
    pub fn files(&self) -> &[PathBuf] {
        &self.properties.files
    }

    /// Each of those files as it was when the scene read it. Not a stable interface.
    #[doc(hidden)]
    pub fn loaded_files(&self) -> impl Iterator<Item = &LoadedFile> {
        self.properties.loaded.iter().map(|file| &**file)
    }

    /// [`Self::parse`], with the [`Self::loaded_files`] of the scene that the text is of, so that it
    /// has the same geometry. Not a stable interface.
    #[doc(hidden)]
    pub fn restore(text: &str, path: &Path, files: Vec<LoadedFile>) -> Result<Self, Error> {
        Self::check(Source::parse(text, path, Files::expecting(files))?)
    }

    /// The absolute paths of its own file and of those that it refers to. Not a stable interface.
    #[doc(hidden)]
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let origins = self.source.origins.iter().map(PathBuf::as_path);
        [self.absolute_path()]
            .into_iter()
            .chain(self.loaded_files().map(|it| &*it.path))
            .chain(origins)
    }

    /// Adds the files that its arrays were taken from to its [inputs](Self::inputs). Not a stable
    /// interface.
    #[doc(hidden)]
    #[must_use]
    pub fn with_origins(mut self, files: &[PathBuf]) -> Self {
        self.source.origins = files.iter().flat_map(std::path::absolute).collect();
        self
    }

    /// Whether it was made of a scan's files, and has no file of its own. Not a stable interface.
    #[doc(hidden)]
    pub fn has_origins(&self) -> bool {
        !self.source.origins.is_empty()
    }

    /// False for a scan that names no unit, whose lengths are plain numbers. Not a stable interface.
    #[doc(hidden)]
    pub fn is_unit_known(&self) -> bool {
        !self.has_origins() || self.source.description().unit.is_some()
    }

    /// The unit for the lengths of a table that is compared with it. Not a stable interface.
    #[doc(hidden)]
    pub fn table_lengths(&self) -> Lengths {
        match self.source.description().unit {
            Some(unit) => Lengths::Converted(unit.metres()),
            None => Lengths::Unconverted(self.unit().metres()),
        }
    }

    /// The file's text or, for a scene made in code, its TOML.
    pub fn text(&self) -> &str {
        self.source.text()
    }

    /// The parameters that are not derived from others, in the file's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The unit of every length.
    pub fn unit(&self) -> Unit {
        self.properties.unit
    }

    /// The `[render]` table.
    pub fn settings(&self) -> &Settings {
        &self.properties.settings
    }

    /// The lowest and highest corner of the box around everything that has a fill or is solid.
    pub fn bounds(&self) -> Option<[[f64; 3]; 2]> {
        self.properties.bounds
    }

    /// About the size of the finest features in any fill.
    pub fn feature_size(&self) -> Option<f64> {
        self.finest
    }

    /// True only if the solid has no sharp edge but those on its bounds.
    pub fn is_smooth(&self) -> bool {
        self.properties.is_smooth
    }

    /// Whether some field has a `period`.
    pub fn has_period(&self) -> bool {
        self.properties.has_period
    }

    /// The camera, for a picture `aspect` times as wide as it is high.
    pub fn camera(&self, aspect: f64) -> Camera {
        self.properties.framing.camera(aspect)
    }

    /// The names under `[fields]`.
    pub fn field_names(&self) -> Vec<&str> {
        self.properties.fields.iter().map(String::as_str).collect()
    }

    /// A line about each object.
    pub fn summary(&self) -> &[String] {
        &self.properties.summary
    }

    /// Warnings about what is allowed, but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.properties.warnings
    }

    /// The same warnings, each with its code and its remedies.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.properties.diagnostics
    }

    /// Records the scene into a fresh graph, and runs `action` on it. Not a stable interface.
    #[doc(hidden)]
    pub fn record<T>(&self, action: impl FnOnce(&World) -> Result<T, Problem>) -> Result<T, Error> {
        self.source.record(action)
    }

    /// The camera before it is moved to frame the objects. Not a stable interface.
    #[doc(hidden)]
    pub fn unframed_camera(&self) -> &Camera {
        &self.properties.framing.camera
    }
}

impl std::fmt::Debug for Scene {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scene")
            .field("path", &self.path())
            .field("objects", &self.properties.summary)
            .finish()
    }
}
