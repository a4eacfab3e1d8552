//! What is pictured is what is exported, however objects overlap.

use std::fmt::Write;

use glam::DVec3;
use msgeo_scene::{Scene, Target};
use msgeo_solid::{Grid, voxelise};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, pixel_directions, scene};

const VOXEL: f64 = 0.04;
const SIDE: u32 = 24;

fn pick<'a>(random: &mut Random, choices: &[&'a str]) -> &'a str {
    choices[((random.signed() + 1.0) / 2.0 * choices.len() as f64) as usize]
}

/// Opaque solids and holes of air: a depth picture of these shows the solid and nothing else.
fn overlapping(random: &mut Random, count: usize) -> String {
    let mut text = String::from(
        "materials = { a.type = 'diffuse', b.type = 'conductor', air = { type = 'dielectric', ior = 1 } }
        fields.beads = { type = 'particles', cell = 1.5, radius = 0.6 }
        fields.walls = { type = 'tpms', surface = 'gyroid', cell = 3, density = 0.4 }\n",
    );
    for index in 0..count {
        let shape = pick(
            random,
            &[
                "'box', size = [4, 3, 2]",
                "'sphere', radius = 1.7",
                "'cylinder', radius = 1, height = 5",
            ],
        );
        let roles = [
            "fill = { field = 'walls', material = 'a' }",
            "fill = { field = 'beads', material = 'b' }",
            "fill = { field = 'beads', material = 'a', skin = 0.3 }",
            "material = 'b'\nfill = { field = 'walls', material = 'air' }",
            "material = 'a'\nsolid = true",
            "material = 'air'",
            "material = 'air'",
        ];
        let role = pick(random, &roles[..if index == 0 { 5 } else { 7 }]);
        let [rotate, translate] = [90.0, 1.5].map(|most| random.point(most).to_array());
        writeln!(text, "[[objects]]\nshape = {{ type = {shape} }}\n{role}\nrotate = {rotate:?}\ntranslate = {translate:?}").unwrap();
    }
    text
}

/// Whether all eight voxels around a point are solid, or none is; `None` beside the surface.
fn solid_of(scene: &Scene) -> impl Fn(DVec3) -> Option<bool> + use<> {
    let grid = Grid::new(scene, Some(VOXEL)).unwrap();
    let volume = voxelise(scene, Target::Solid, &grid).unwrap();
    let size = glam::IVec3::from(grid.size.map(|count| count as i32));
    move |point| {
        let first = ((point - DVec3::from(grid.centre([0; 3]))) / VOXEL).floor().as_ivec3();
        let around = (0..8).map(|bits| first + glam::ivec3(bits & 1, bits >> 1 & 1, bits >> 2));
        let within = around.filter(|at| at.min_element() >= 0 && at.cmplt(size).all());
        let count = within
            .filter(|at| volume.voxels()[((at.z * size.y + at.y) * size.x + at.x) as usize] != 0)
            .count();
        (count % 8 == 0).then_some(count == 8)
    }
}

#[test]
fn depth_pictures_and_voxels_agree() {
    let mut random = Random(21);
    // The last are so many that they become instances.
    for (count, backend) in
        [2, 3, 3, 4, 4, 5, 5, 6, 30, 30].into_iter().zip(BACKENDS.into_iter().cycle())
    {
        let text = overlapping(&mut random, count);
        let (scene, eye) = (scene(&text), random.direction() * 9.0);
        let (solid, camera) = (solid_of(&scene), aimed(eye, DVec3::ZERO, 35.0));
        let (mut hits, mut unseen) = (0, 0);
        for (direction, depth) in pixel_directions(camera, SIDE)
            .into_iter()
            .zip(Studio::new(&scene, backend).depths(camera, SIDE))
        {
            let steps = (if depth == 0.0 { 15.0 } else { depth } / VOXEL) as u32;
            let passed = (0..steps)
                .find(|&step| solid(eye + direction * f64::from(step) * VOXEL) == Some(true));
            assert_eq!(passed, None, "a ray along {direction} passes through voxels of\n{text}");
            hits += u32::from(depth > 0.0);
            unseen += u32::from(
                depth > 0.0 && solid(eye + direction * (depth + 0.5 * VOXEL)) == Some(false),
            );
        }
        // A rim thinner than a voxel is pictured, but has no voxels.
        assert!(
            hits > 20 && unseen * 20 < hits,
            "{unseen} of {hits} hits have no voxel in\n{text}"
        );
    }
}
