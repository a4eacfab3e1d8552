//! Checks every part of a scene, and collects the properties that `Scene` reports.

use crate::description::{self, Field, Ref, Unit};
use crate::error::{Result, brief};
use crate::fields::FieldAt;
use crate::files::LoadedFile;
use crate::region::Region;
use crate::scope::Parameter;
use crate::world::World;
use crate::world::camera::Framing;
use crate::world::light::Lighting;
use crate::world::object::{Boundary, Object};
use crate::world::settings::Settings;
use msgeo_diagnostic::Diagnostic;
use msgeo_graph::Sym;
use sdf_core::V3;
use std::path::PathBuf;
use std::sync::Arc;

/// The properties that seldom depend on a parameter, and so are shared between their values.
pub(crate) struct Properties {
    pub(crate) framing: Framing,
    pub(crate) unit: Unit,
    pub(crate) settings: Settings,
    pub(crate) bounds: Option<[[f64; 3]; 2]>,
    pub(crate) is_smooth: bool,
    pub(crate) has_period: bool,
    pub(crate) scan_voxel: Option<[f64; 3]>,
    pub(crate) fields: Vec<String>,
    pub(crate) files: Vec<PathBuf>,
    /// Each of those as it was read.
    pub(crate) loaded: Vec<Arc<LoadedFile>>,
    pub(crate) summary: Vec<String>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The same as text.
    pub(crate) warnings: Vec<String>,
}

pub(crate) struct Checked {
    pub(crate) properties: Arc<Properties>,
    pub(crate) parameters: Vec<(Parameter, Sym)>,
    /// One for each fill.
    pub(crate) feature_sizes: Vec<Sym>,
}

impl Checked {
    pub(crate) fn new(world: &World) -> Result<Self> {
        let (scope, mut feature_sizes) = (world.scope, Vec::new());
        let fills = world.local_fills()?;
        let scan_voxel = scan_voxel(world);
        let is_smooth = !world.needs_instancing()
            // The phases of a scan meet at sharp edges, but those are finer than its voxels.
            && (world.layers().len() == 1 || scan_voxel.is_some())
            && world.layers().iter().all(|(object, _)| object.is_upright_box())
            && fills.iter().flatten().all(|fill| fill.is_smooth());
        for (object, fill) in world.objects.iter().zip(fills) {
            feature_sizes.extend(fill.map(|fill| object.placed(fill).feature_size()));
        }
        for field in world.library.unused() {
            if feature_sizes.is_empty() && !world.objects.is_empty() {
                let name = field.name();
                let message = format!("no object has a `fill`, so the field {name:?} is not drawn");
                scope.warn(Diagnostic::new("unused_field", message));
            }
            let tiny_region = Region { open: true, ..Region::centred(V3::splat(Sym::from(1e-6))) };
            world.standalone_field(field, tiny_region, None)?;
        }
        let framing = framing(world)?;
        Lighting::new(world, &framing.camera)?;
        let objects = world.objects.iter().zip(&world.root.value.objects);
        let settings = Settings::new(&world.root.render())?;
        let diagnostics = scope.warnings.take();
        let (files, loaded) = scope.files.take().into_iter().unzip();
        let properties = Properties {
            framing,
            unit: scope.unit.get(),
            settings,
            bounds: world.bounds(|object| object.is_member()),
            is_smooth,
            scan_voxel,
            has_period: scope.repeats.get(),
            fields: world.root.value.fields.keys().cloned().collect(),
            summary: objects.map(|(object, table)| describe(object, table, world)).collect(),
            files,
            loaded,
            warnings: diagnostics.iter().map(Diagnostic::to_string).collect(),
            diagnostics,
        };
        Ok(Self {
            properties: properties.into(),
            parameters: scope.parameters.borrow().clone(),
            feature_sizes,
        })
    }
}

/// Lamps are left out of the view, unless there is nothing else.
fn framing(world: &World) -> Result<Framing> {
    let is_subject = |object: &Object| object.fill.is_some() || !world.emits(object);
    let balls = world.objects.iter().filter(|object| is_subject(object)).filter_map(Object::ball);
    let balls: Vec<_> =
        balls.map(|(centre, radius)| (centre.map(Sym::now).to_array(), radius.now())).collect();
    let subject = world.bounds(is_subject).or(world.bounds(|_| true));
    Framing::new(&world.root.camera(), subject, &balls)
}

fn describe(object: &Object, table: &description::Object, world: &World) -> String {
    let material = |material: &Ref<description::Material>| match material {
        Ref::Named(name) => name.escape_debug().to_string(),
        Ref::Inline(inline) => format!("type {}", inline.type_name()),
    };
    let mut line = match &object.boundary {
        Boundary::Mesh(mesh, _) => format!("mesh of {} triangles", mesh.triangle_count()),
        Boundary::Convex(_) => object.name.to_owned(),
    };
    if let Some([low, high]) = object.region().map(Region::now) {
        let sides = [0, 1, 2].map(|axis| brief(high[axis] - low[axis])).join(" × ");
        line += &format!(", {sides} {}", world.scope.unit.get().name());
    }
    line.extend(table.material.as_ref().map(|host| format!(", of {}", material(host))));
    line.extend(table.fill.as_ref().map(|fill| {
        let field = match &fill.field {
            Ref::Named(name) => name,
            Ref::Inline(_) => "a field",
        };
        format!(", filled with {} of {}", field.escape_debug(), material(&fill.material))
    }));
    if table.fill.as_ref().is_some_and(|fill| fill.skin.is_some()) {
        line += ", under a skin";
    } else if table.fill.is_none() && object.is_member() {
        line += ", solid";
    }
    line
}

/// The sides of a scan's voxels, if the solid is nothing but scans. The fills must have been built.
fn scan_voxel(world: &World) -> Option<[f64; 3]> {
    fn is_scan(world: &World, field: &FieldAt) -> bool {
        match field.value {
            Ref::Inline(field) => matches!(**field, Field::Volume(_)),
            Ref::Named(name) => world.library.find(name).is_ok_and(|field| is_scan(world, field)),
        }
    }
    let voxel = world.scope.scan_voxel.get()?;
    let mut members = world.objects.iter().filter(|object| object.is_member());
    let are_scans = members.all(|object| {
        let is_unscaled = (object.scale - V3::constant([1.0; 3])).length().known() == Some(0.0);
        is_unscaled && object.fill.as_ref().is_some_and(|fill| is_scan(world, &fill.0))
    });
    are_scans.then(|| voxel.to_array().map(|side| side.now()))
}
