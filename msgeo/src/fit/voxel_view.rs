//! Draws a box of voxels in three dimensions, on the CPU, so that a report of a scan needs no device.

use glam::{IVec3, Vec3};
use msgeo_formats::picture::Picture;
use msgeo_volume::tile::box_blur;
use msgeo_volume::{Label, LabelVolume, OUTSIDE};
use rayon::prelude::*;

/// The pixels along the picture's side. A report shrinks it, which smooths its edges.
const SIDE: usize = 724;
/// The way that the view looks, and the way to the light. As in a section, x runs right and y down.
const AHEAD: Vec3 = Vec3::new(-0.48, 0.42, 0.77);
const LIGHT: Vec3 = Vec3::new(-0.3, -0.75, -0.59);
/// Ambient light is blocked by the solid within this share of the box's longest side.
const OCCLUSION_REACH: f32 = 0.05;

/// The colour of a phase in a report, in linear RGB.
pub(super) fn colour(phase: Label) -> [f32; 3] {
    match phase {
        0 => [0.012; 3],
        1 => [0.8, 0.7, 0.54],
        OUTSIDE => [1.0; 3],
        _ => [0.07, 0.25, 0.55],
    }
}

struct Voxels<'a> {
    labels: &'a [Label],
    size: IVec3,
    spacing: Vec3,
    /// The solid's share of the voxels nearby, and of those within the reach of occlusion.
    densities: [Vec<f32>; 2],
}

fn is_solid(label: Label) -> bool {
    label != 0 && label != OUTSIDE
}

impl Voxels<'_> {
    fn index(&self, voxel: IVec3) -> usize {
        let IVec3 { x, y, z } = voxel.clamp(IVec3::ZERO, self.size - 1);
        ((z * self.size.y + y) * self.size.x + x) as usize
    }

    /// The first solid voxel along a ray, the normal of the face by which it is entered, and whether
    /// that is a face of the box. The start and the direction are in voxels.
    fn first_solid(&self, start: Vec3, direction: Vec3) -> Option<(IVec3, Vec3, bool)> {
        let [low, high] =
            [Vec3::ZERO, self.size.as_vec3()].map(|corner| (corner - start) / direction);
        let (entries, exit) = (low.min(high), low.max(high).min_element());
        let (mut axis, entry) = (entries.max_position(), entries.max_element().max(0.0));
        (entry < exit).then_some(())?;
        let first = (start + direction * entry).as_ivec3().clamp(IVec3::ZERO, self.size - 1);
        let (mut voxel, steps) = (first, direction.signum().as_ivec3());
        let mut next = ((voxel + steps.max(IVec3::ZERO)).as_vec3() - start) / direction;
        while !is_solid(self.labels[self.index(voxel)]) {
            axis = next.min_position();
            voxel[axis] += steps[axis];
            next[axis] += direction[axis].abs().recip();
            (0..self.size[axis]).contains(&voxel[axis]).then_some(())?;
        }
        Some((voxel, Vec3::AXES[axis] * -steps[axis] as f32, voxel == first))
    }

    fn shade(&self, start: Vec3, direction: Vec3) -> [f32; 3] {
        let Some((voxel, face, is_cut)) = self.first_solid(start, direction) else {
            return [1.0; 3];
        };
        let [near, wide] =
            self.densities.each_ref().map(|it| move |voxel: IVec3| it[self.index(voxel)]);
        let light = if is_cut {
            0.8 + 0.3 * face.dot(LIGHT)
        } else {
            let slope = Vec3::from(IVec3::AXES.map(|step| near(voxel - step) - near(voxel + step)));
            let normal = (slope / self.spacing + face * 0.05 / self.spacing.max_element())
                .normalize_or(face);
            let outside = voxel.as_vec3() + 0.5 + face + normal;
            let is_lit = self.first_solid(outside, LIGHT / self.spacing).is_none();
            let reach = OCCLUSION_REACH * self.size.max_element() as f32;
            let openness = (1.0 - wide((outside + normal * reach).as_ivec3())).powi(2);
            let direct = normal.dot(LIGHT).max(0.0) * if is_lit { 0.6 } else { 0.12 };
            0.03 + openness * (0.22 - 0.1 * normal.y) + direct
        };
        colour(self.labels[self.index(voxel)]).map(|channel| channel * light)
    }
}

/// An orthographic view from above one corner, and the length that one of its pixels spans.
pub(super) fn picture(volume: &LabelVolume) -> (Picture, f64) {
    let unit = volume.spacing().into_iter().fold(0.0, f64::max);
    let size = IVec3::from(volume.size().map(|side| side as i32));
    let density = |radius: usize| {
        let mut values = Vec::from_iter(volume.labels().iter().map(|it| f32::from(is_solid(*it))));
        box_blur(&mut values, volume.size(), [radius; 3], [false; 3]);
        values
    };
    let voxels = Voxels {
        labels: volume.labels(),
        size,
        spacing: volume.spacing().map(|side| (side / unit) as f32).into(),
        densities: [1, 1 + (OCCLUSION_REACH * size.max_element() as f32) as usize].map(density),
    };
    let (sides, right) = (size.as_vec3() * voxels.spacing, Vec3::Y.cross(AHEAD).normalize());
    let down = AHEAD.cross(right).normalize();
    let pixel = sides.dot(right.abs()).max(sides.dot(down.abs())) / SIDE as f32;
    let shade = |at: usize| {
        let [x, y] = [at % SIDE, at / SIDE].map(|it| (it as f32 + 0.5 - SIDE as f32 / 2.0) * pixel);
        let start = sides / 2.0 + right * x + down * y - AHEAD * sides.length();
        voxels.shade(start / voxels.spacing, AHEAD / voxels.spacing)
    };
    let pixels: Vec<_> = (0..SIDE * SIDE).into_par_iter().map(shade).collect();
    (
        Picture { width: SIDE, height: SIDE, channels: 3, data: pixels.into_flattened() },
        f64::from(pixel) * unit,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_covers_a_disc_of_its_radius_even_with_oblong_voxels() {
        let inside = |at: usize| {
            let centre =
                Vec3::new((at % 64) as f32, (at / 64 % 64) as f32, (at / 4096) as f32 * 2.0);
            u8::from(centre.distance(Vec3::splat(31.0)) < 24.0)
        };
        let ball =
            LabelVolume::new([64, 64, 32], [0.5, 0.5, 1.0], (0..1 << 17).map(inside).collect());
        let (picture, pixel) = picture(&ball.unwrap());
        let covered = picture.data.chunks(3).filter(|it| *it != [1.0; 3]).count() as f64;
        let radius = (covered / std::f64::consts::PI).sqrt() * pixel;
        assert!((radius - 12.0).abs() < 0.5, "{radius}");
    }
}
