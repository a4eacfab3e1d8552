//! Joins the hand-written shaders to a scene's functions.

use crate::compile::OPTIMISE;
use crate::interface::records;
use crate::package::{Backend, Contents, Package};
use crate::plan::{Plan, Request, Viewpoint};
use crate::resources::meshes::PackedMeshes;
use crate::shader::{Shader, Stage};
use crate::sharing::Sharing;
use crate::tables::Tables;
use crate::{buffers, defines, print};
use msgeo_scene::{Camera, Error, Scene, Stepping, Transport};
use std::sync::{Arc, LazyLock};

/// A scene's shaders, ready for any camera.
#[derive(Clone)]
pub struct Specialised {
    plan: Plan,
    tables: Tables,
    sharing: Sharing,
    layout: Arc<[u32]>,
    backend: Backend,
    shaders: Vec<Shader>,
}

impl Specialised {
    /// `cutting` makes room for a cutting plane.
    pub fn new(
        scene: &Scene,
        backend: Backend,
        stepping: Stepping,
        transport: Transport,
        cutting: bool,
    ) -> Result<Self, Error> {
        let request = Request { stepping, transport, cutting, is_draft: false };
        Ok(Self::of_plan(Plan::new(scene, request)?, backend))
    }

    /// For a plan that has been made already.
    pub fn of_plan(mut plan: Plan, backend: Backend) -> Self {
        let mut tables = Tables::new(&plan);
        let sharing = Sharing::new(&mut plan, &mut tables);
        let layout = buffers::layout(&plan).into();
        let mut specialised = Self { tables, sharing, layout, plan, backend, shaders: Vec::new() };
        let stages: &[_] = match backend {
            Backend::Compute => &[(Stage::Compute, "trace.comp")],
            Backend::RayTracing => &[
                (Stage::RayGeneration, "trace.rgen"),
                (Stage::Miss, "miss.rmiss"),
                (Stage::TriangleHit, "triangle.rchit"),
                (Stage::BrickHit, "brick.rchit"),
                (Stage::Intersection, "brick.rint"),
            ],
        };
        specialised.shaders = stages
            .iter()
            .map(|&(stage, file)| Shader { stage, source: specialised.expand(file) })
            .collect();
        specialised
    }

    /// The stepping method or, for `auto`, the methods that it chose.
    pub fn stepping(&self) -> &str {
        &self.plan.geometry.stepping
    }

    /// What the transport came to: `exact`, `medium`, or `soft-lights` for exact geometry with
    /// softened lights.
    pub fn transport(&self) -> &'static str {
        match (self.plan.media.tables.len(), self.plan.media.softens_lights) {
            (1.., _) => "medium",
            (0, true) => "soft-lights",
            (0, false) => "exact",
        }
    }

    /// Why fine fills have no medium.
    pub fn remarks(&self) -> &[String] {
        &self.plan.media.remarks
    }

    /// A shader that evaluates the first part of the first fill.
    pub fn probe(&self) -> Shader {
        Shader { stage: Stage::Compute, source: self.expand("probe.comp") }
    }

    /// A compute shader of a caller's own, which may include the path tracer's files. For tests.
    pub fn with_includes(&self, source: &str) -> Shader {
        Shader { stage: Stage::Compute, source: self.expand_includes(source) }
    }

    /// With the numbers of one view.
    pub fn package(&self, viewpoint: &Viewpoint) -> Package {
        // A tracer knows an unchanged buffer by its address.
        static NOTHING: LazyLock<PackedMeshes> = LazyLock::new(Default::default);
        let meshes = self.plan.geometry.meshes.as_deref().unwrap_or(&NOTHING);
        Package::from(Contents {
            shaders: self.shaders.clone(),
            uniforms: self.plan.uniforms.words(viewpoint),
            meshes: meshes.words.clone(),
            environment: self.plan.lights.environment.as_ref().unwrap_or(&NOTHING.words).clone(),
            tables: self.tables.words.clone(),
            layout: self.layout.clone(),
            structure: self.plan.geometry.structure.clone(),
            triangles: meshes.triangles.clone(),
        })
    }

    fn expand_includes(&self, source: &str) -> String {
        let line = |line: &str| match line.strip_prefix("#include ") {
            Some(name) => self.expand(name.trim().trim_matches('"')),
            None => format!("{line}\n"),
        };
        source.lines().map(line).collect()
    }

    /// The text of a file that is generated or hand-written, with all that it includes.
    fn expand(&self, file: &str) -> String {
        match file {
            "interface.glsl" => {
                let pragma = if self.plan.media.tables.is_empty() { "" } else { OPTIMISE };
                format!("{pragma}{}", defines::write(&self.plan, &self.sharing, self.backend))
            }
            "records.glsl" => records::declarations(),
            "scene.glsl" => {
                let own = self.plan.functions.iter().map(|it| print::function(it, &self.tables));
                let shared = self.sharing.codes.iter().flat_map(|code| &code.functions);
                own.chain(shared.map(|it| print::shared_function(it, &self.tables))).collect()
            }
            _ => self
                .expand_includes(msgeo_glsl::file(file).expect("shaders include only each other")),
        }
    }
}

impl Package {
    /// Prepares a scene for a tracer. Two packages that differ only in parameters or camera
    /// usually have the same shaders, so that a tracer can change between them at once.
    pub fn new(
        scene: &Scene,
        camera: &Camera,
        backend: Backend,
        stepping: Stepping,
    ) -> Result<Self, Error> {
        Ok(Specialised::new(scene, backend, stepping, scene.settings().transport, false)?
            .package(&Viewpoint { camera: *camera, cut: None }))
    }

    /// The same picture with less preparation, for one that has few rays. Not a stable interface.
    #[doc(hidden)]
    pub fn draft(scene: &Scene, camera: &Camera, backend: Backend) -> Result<Self, Error> {
        let settings = scene.settings();
        let (stepping, transport) = (settings.stepping, settings.transport);
        let request = Request { stepping, transport, cutting: false, is_draft: true };
        Ok(Specialised::of_plan(Plan::new(scene, request)?, backend)
            .package(&Viewpoint { camera: *camera, cut: None }))
    }
}
