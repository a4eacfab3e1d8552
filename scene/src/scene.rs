//! A checked scene file.

use crate::error::{Error, Problem, Result, brief};
use crate::graph::{self, Sym};
use crate::limits;
use crate::read::{Entry, Memory, Node, Parameter, Region, Scope};
use crate::world::World;
use crate::world::camera::{Camera, Framing};
use crate::world::light::Lighting;
use crate::world::object::{Boundary, Object};
use crate::world::settings::{Settings, Unit};
use sdf_core::V3;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reading recurses through formulas and fields, as deep as the limits allow.
const STACK_BYTES: usize = 128 << 20;

/// A scene's text, which is read afresh into a graph for each use.
#[derive(Clone)]
pub(crate) struct Source {
    path: Arc<Path>,
    text: Arc<str>,
    pub(crate) root: Node,
    overrides: Vec<(String, f64)>,
    memory: Arc<Memory>,
}

impl Source {
    /// `action` must not use rayon: every thread of its pool may be waiting here.
    pub(crate) fn read<T: Send>(
        &self,
        action: impl FnOnce(&World) -> Result<T> + Send,
    ) -> std::result::Result<T, Error> {
        let work = || {
            let scope = Scope::new(
                self.path.parent().map(PathBuf::from).unwrap_or_default(),
                self.memory.clone(),
            );
            action(&World::read(
                &Entry { key: "scene".into(), node: self.root.clone(), scope },
                &self.overrides,
            )?)
        };
        let outcome = std::thread::scope(|threads| {
            match std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(threads, || graph::record(work))
            {
                Ok(thread) => {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }
                Err(error) => Err(Problem::new(
                    format!("cannot start a thread to read it: {error}"),
                    "allow the program more memory",
                )),
            }
        });
        outcome.map_err(|problem| problem.in_file(&self.path, &self.text))
    }
}

/// A scene whose keys, names, formulas and meshes have all been checked. It is cheap to clone.
#[derive(Clone)]
pub struct Scene {
    pub(crate) source: Source,
    pub(crate) framing: Framing,
    parameters: Vec<Parameter>,
    unit: Unit,
    settings: Settings,
    bounds: Option<[[f64; 3]; 2]>,
    finest: Option<f64>,
    fields: Vec<String>,
    files: Vec<PathBuf>,
    summary: Vec<String>,
    warnings: Vec<String>,
}

impl Scene {
    /// Reads a scene file.
    pub fn load(path: &Path) -> std::result::Result<Self, Error> {
        Self::load_with(path, &[])
    }

    /// Reads a scene file, with other values for some of its parameters.
    pub fn load_with(path: &Path, overrides: &[(String, f64)]) -> std::result::Result<Self, Error> {
        Self::parse_with(&msgeo_formats::text::read(path, limits::FILE_BYTES)?, path, overrides)
    }

    /// Reads a scene's text. `path` names it in errors, and is where relative paths start.
    pub fn parse(text: &str, path: &Path) -> std::result::Result<Self, Error> {
        Self::parse_with(text, path, &[])
    }

    /// [`Self::parse`], with other values for some parameters.
    pub fn parse_with(
        text: &str,
        path: &Path,
        overrides: &[(String, f64)],
    ) -> std::result::Result<Self, Error> {
        let root = Node::parse(text).map_err(|problem| problem.in_file(path, text))?;
        Self::check(Source {
            path: path.into(),
            text: text.into(),
            root,
            overrides: overrides.to_vec(),
            memory: Arc::default(),
        })
    }

    /// The same scene with other values for some of its parameters.
    pub fn with_parameters(&self, values: &[(String, f64)]) -> std::result::Result<Self, Error> {
        let mut source = self.source.clone();
        source.overrides.retain(|(name, _)| values.iter().all(|value| value.0 != *name));
        source.overrides.extend_from_slice(values);
        Self::check(source)
    }

    fn check(source: Source) -> std::result::Result<Self, Error> {
        source.read(|world| {
            let (scope, mut finest) = (&world.table.entry.scope, None::<f64>);
            for object in &world.objects {
                if let Some(fill) = object.local_fill(&world.library, None)? {
                    let grain = object.placed(fill).grain().now();
                    finest = Some(finest.map_or(grain, |finest| finest.min(grain)));
                }
            }
            for entry in world.library.unused() {
                if finest.is_none() && !world.objects.is_empty() {
                    scope.warn(format!(
                        "no object has a `fill`, so the field {:?} is not drawn",
                        entry.key
                    ));
                }
                world.library.read(
                    &entry,
                    Region { open: true, ..Region::centred(V3::splat(Sym::from(1e-6))) },
                    None,
                )?;
            }
            let bounds = world.bounds(|object| object.fill.is_some());
            let is_subject = |object: &Object| object.fill.is_some() || !world.emits(object);
            let balls =
                world.objects.iter().filter(|object| is_subject(object)).filter_map(Object::ball);
            let balls: Vec<_> = balls
                .map(|(centre, radius)| (centre.map(Sym::now).to_array(), radius.now()))
                .collect();
            let subject = world.bounds(is_subject).or(world.bounds(|_| true));
            let framing = Framing::read(&world.table.get("camera")?, subject, &balls)?;
            Lighting::read(world, &framing.camera)?;
            Ok(Self {
                source: source.clone(),
                framing,
                settings: Settings::read(&world.table.get("render")?)?,
                parameters: scope.parameters.borrow().iter().map(|entry| entry.0.clone()).collect(),
                unit: scope.unit.get(),
                bounds,
                finest,
                fields: world.library.entries.iter().map(|entry| entry.key.to_string()).collect(),
                summary: world
                    .objects
                    .iter()
                    .map(|object| describe(object, world))
                    .collect::<Result<_>>()?,
                files: scope.files.take(),
                warnings: scope.warnings.take(),
            })
        })
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        &self.source.path
    }

    /// The meshes and pictures that it refers to.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The file's text.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The parameters that are not derived from others, in the file's order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The unit of every length.
    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// The `[render]` table.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The lowest and highest corner of the box around everything that has a fill.
    pub fn bounds(&self) -> Option<[[f64; 3]; 2]> {
        self.bounds
    }

    /// About the size of the finest features in any fill.
    pub fn feature_size(&self) -> Option<f64> {
        self.finest
    }

    /// The camera, for a picture `aspect` times as wide as it is high.
    pub fn camera(&self, aspect: f64) -> Camera {
        self.framing.camera(aspect)
    }

    /// The names under `[fields]`.
    pub fn field_names(&self) -> Vec<&str> {
        self.fields.iter().map(String::as_str).collect()
    }

    /// A line about each object.
    pub fn summary(&self) -> &[String] {
        &self.summary
    }

    /// What is allowed, but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn describe(object: &Object, world: &World) -> Result<String> {
    let materials = world.table.get("materials")?.named()?;
    let material = |index: usize| materials[index - 1].key.escape_debug().to_string();
    let mut line = match &object.boundary {
        Boundary::Mesh(mesh, _) => format!("mesh of {} triangles", mesh.triangle_count()),
        Boundary::Convex(_) => object.name.to_owned(),
    };
    if let Some([low, high]) = object.region().map(Region::now) {
        let sides = [0, 1, 2].map(|axis| brief(high[axis] - low[axis])).join(" × ");
        line += &format!(", {sides} {}", world.table.entry.scope.unit.get().name());
    }
    line.extend(object.host.map(|host| format!(", of {}", material(host))));
    line.extend(object.fill.as_ref().map(|(field, inside)| {
        format!(
            ", filled with {} of {}",
            field.text().unwrap_or("a field").escape_debug(),
            material(*inside)
        )
    }));
    Ok(line)
}
