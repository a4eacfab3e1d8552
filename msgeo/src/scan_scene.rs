//! A scan as a scene, with an object in its own colour for each solid phase.

use crate::description::{
    self, Camera, Cuboid, Diffuse, Environment, Fill, Object, Render, Sun, VolumeField,
};
use crate::monitor::Log;
use crate::output::Outputs;
use crate::scan::{ScanOptions, ScanSource, Segmented};
use crate::{Description, Monitor, Result, Scene, ToneMap};
use msgeo_formats::packed;
use msgeo_volume::{Label, LabelVolume, OUTSIDE};

/// Ivory, then blue, terracotta, green, ochre, violet and slate, in linear RGB.
const COLOURS: [[f64; 3]; 7] = [
    [0.80, 0.68, 0.50],
    [0.07, 0.25, 0.50],
    [0.62, 0.15, 0.07],
    [0.12, 0.38, 0.16],
    [0.75, 0.45, 0.05],
    [0.30, 0.14, 0.45],
    [0.12, 0.13, 0.15],
];
/// The voxels that all the phases together may hold, which every device has room for.
const MAX_VOXELS: u32 = 64_000_000;
/// From the middle of the scan towards the camera.
const VIEW: [f64; 3] = [0.52, 0.43, 0.738];
const FIELD_OF_VIEW: f64 = 26.0;

/// Makes a scene of a scan, to render, preview or export. It is centred on the origin, and holds
/// its own voxels, so it needs no file.
pub fn scene_of_scan(
    scan: impl Into<ScanSource>,
    options: &ScanOptions,
    monitor: &impl Monitor,
) -> Result<Scene> {
    let (source, mut log) = (scan.into(), Log::new(monitor));
    let name = source.name().to_owned();
    let Segmented { volume, region, unit, phases, labels, files, .. } =
        source.segment(options, &Outputs::default(), &mut log)?;
    let labels = labels.unwrap_or_else(|| volume.into_phases(region.as_ref(), phases.is_solid[0]));
    let is_shown = |phase: &usize| phases.is_solid[*phase] && phases.fractions[*phase] > 0.0;
    let solids = Vec::from_iter((0..phases.is_solid.len()).filter(is_shown).map(|it| it as Label));
    let (size @ [x, y, z], spacing) = (labels.size(), labels.spacing());
    let sides = [0, 1, 2].map(|axis| size[axis] as f64 * spacing[axis]);
    let mut description = studio(sides);
    description.unit = unit;
    for (index, phase) in solids.iter().enumerate() {
        let name = format!("phase_{}", phase + 1);
        let voxels = with_underlap(&labels, *phase, &solids[index + 1..]);
        let field = VolumeField::new()
            .data(packed::of_bytes(&[z, y, x, 1], &voxels))
            .threshold(0.5)
            .voxel(spacing)
            .max_voxels(MAX_VOXELS / solids.len() as u32);
        description = description
            .material(&name, Diffuse::new().color(COLOURS[index % COLOURS.len()]))
            .field(&name, field)
            .object(Object::new(Cuboid::new().size(sides)).fill(Fill::new(&*name, &*name)));
    }
    Ok(crate::prepare(monitor, || Scene::new(description, &name))?.with_origins(&files))
}

/// A floor, lights and a camera, for a box with these sides.
fn studio(sides: [f64; 3]) -> Description {
    let radius = sides.iter().map(|side| side * side).sum::<f64>().sqrt() / 2.0;
    let distance = 1.02 * radius / (FIELD_OF_VIEW / 2.0).to_radians().sin();
    let middle = [0.0, -0.06 * sides[1], 0.0];
    let camera = Camera::new().look_at(middle).fov(FIELD_OF_VIEW);
    // The floor lies a little lower, so that it shares no face with the scan.
    let floor = description::Plane::new().center([0.0, -0.5005 * sides[1], 0.0]);
    Description::new()
        .camera(camera.position([0, 1, 2].map(|axis| middle[axis] + distance * VIEW[axis])))
        .render(Render::new().size([640, 640]).spp(48).tone_map(ToneMap::Filmic))
        .environment(Environment::new().top([0.50, 0.56, 0.66]).bottom([0.36, 0.36, 0.36]))
        .sun(Sun::new([-0.45, 0.8, 0.55]).irradiance([3.0, 2.8, 2.5]).angle(18))
        .object(Object::new(floor).material(Diffuse::new().color([0.30, 0.31, 0.33])))
}

/// A phase's voxels, and those of later phases that touch them. The later objects hide those again,
/// so no crack can open between two phases. Voxels at the pores are left out, where they would show.
fn with_underlap(volume: &LabelVolume, phase: Label, later: &[Label]) -> Vec<u8> {
    let (size @ [width, height, _], labels) = (volume.size(), volume.labels());
    let is_buried = |at: usize| {
        let place = [at % width, at / width % height, at / (width * height)];
        let near = [1, width, width * height].into_iter().enumerate().flat_map(|(axis, stride)| {
            [at - stride * place[axis].min(1), at + stride * (size[axis] - 1 - place[axis]).min(1)]
        });
        let mut near = near.map(|other| labels[other]);
        near.clone().any(|other| other == phase)
            && near.all(|other| other != OUTSIDE && (other == phase || later.contains(&other)))
    };
    let is_set =
        |(at, label): (usize, &Label)| *label == phase || (later.contains(label) && is_buried(at));
    labels.iter().enumerate().map(|voxel| u8::from(is_set(voxel))).collect()
}
