//! Scenes of many objects, against brute force and against the same few objects compiled in.

use glam::{DQuat, DVec3};
use msgeo_scene::{Quantity, Scene, Stepping, Target, Transport};
use msgeo_tests::*;
use sdf_gpu::host::Specialised;
use sdf_gpu::plan::Viewpoint;
use tracer_vk::{Backend, View};

const LIBRARY: &str = r#"
    [materials]
    clay = { type = "diffuse", color = [0.8, 0.5, 0.3] }
    ice = { type = "dielectric", ior = 1.31, absorption = [0.3, 0.1, 0] }
    glass = { type = "dielectric", ior = 1.5 }
    air = { type = "dielectric", ior = 1 }
    [fields]
    beads = { type = "particles", cell = 1, radius = 0.3, jitter = 0 }
    lattice = { type = "tpms", surface = "gyroid", cell = 1.5, density = 0.3 }
    pierced = { type = "difference", fields = ["lattice", "beads"] }
    grains = { type = "particles", cell = 0.02, radius = 0.008 }
"#;

fn objects(each: impl IntoIterator<Item = String>) -> String {
    each.into_iter().map(|keys| format!("[[objects]]\n{}\n", keys.replace("; ", "\n"))).collect()
}

/// Specks that nothing will see, which make a scene's objects instances.
fn specks() -> String {
    let speck = |at| {
        format!(
            "shape = {{ type = 'sphere', radius = 1e-3, center = [{at}, 9, 90] }}; material = 'clay'"
        )
    };
    objects((0..25).map(speck))
}

/// A ball filled with `beads`.
struct Ball {
    centre: DVec3,
    radius: f64,
    scale: f64,
    degrees: f64,
}

impl Ball {
    fn scattered(count: usize, half_side: f64) -> Vec<Self> {
        let mut random = Random(13);
        let (centres, sizes) = (random.points(count, half_side), random.points(count, 1.0));
        let ball = |(centre, [a, b, c]): ([f64; 3], [f64; 3])| Self {
            centre: centre.into(),
            radius: 1.6 + 0.5 * a,
            scale: 1.0 + 0.3 * b,
            degrees: 180.0 * c,
        };
        centres.into_iter().zip(sizes).map(ball).collect()
    }

    fn scene(balls: &[Self]) -> Scene {
        let keys = |Self { centre, radius, scale, degrees }: &Self| {
            format!(
                "shape = {{ type = 'sphere', radius = {radius}, center = {centre} }}; scale = {scale}; \
                 rotate = [0, {degrees}, 0]; fill = {{ field = 'beads', material = 'clay' }}"
            )
        };
        scene(&(LIBRARY.to_owned() + &objects(balls.iter().map(keys))))
    }

    fn beads(&self) -> impl Iterator<Item = DVec3> {
        let turn = DQuat::from_rotation_y(self.degrees.to_radians());
        let cell = |index: i32| DVec3::from([index % 6, index / 6 % 6, index / 36].map(f64::from));
        (0..216).map(move |index| self.centre + turn * (cell(index) - 2.5) * self.scale)
    }

    fn first_hit(&self, from: DVec3, along: DVec3) -> Option<f64> {
        let span = |centre: DVec3, radius: f64| {
            let middle = (centre - from).dot(along);
            let half = (radius * radius - (from + along * middle).distance_squared(centre)).sqrt();
            (half > 0.0).then_some([middle - half, middle + half])
        };
        let [enter, exit] = span(self.centre, self.radius * self.scale)?;
        let spans = self.beads().filter_map(|bead| span(bead, 0.3 * self.scale));
        let hits = spans.filter(|own| own[0] < exit && own[1] > enter).map(|own| own[0].max(enter));
        hits.reduce(f64::min)
    }
}

#[test]
fn seven_hundred_overlapping_fills_match_brute_force() {
    let (balls, camera) =
        (Ball::scattered(700, 14.0), aimed([31.0, 23.0, 70.0], DVec3::ZERO, 30.0));
    let scene = Ball::scene(&balls);
    let first = |along| {
        balls.iter().filter_map(|it| it.first_hit(camera.position.into(), along)).reduce(f64::min)
    };
    let truth =
        Vec::from_iter(pixel_directions(camera, 64).into_iter().map(|it| first(it).unwrap_or(0.0)));
    for backend in BACKENDS {
        let found = Studio::new(&scene, backend).depths(camera, 64);
        let wrong = found.iter().zip(&truth).filter(|(a, b)| (*a - *b).abs() > 2e-3).count();
        // A ray may graze a bead.
        assert!(
            wrong <= 2 && truth.iter().filter(|it| **it > 0.0).count() > 1500,
            "{backend:?}: {wrong}"
        );
    }
}

#[test]
fn the_solid_and_the_particles_of_many_objects_match_brute_force() {
    let balls = Ball::scattered(200, 9.0);
    let (scene, points) = (Ball::scene(&balls), Random(2).points(3000, 13.0));
    let distances = scene.evaluate(Target::Solid, Quantity::Distance, &points).unwrap();
    for (point, found) in points.iter().map(|it| DVec3::from(*it)).zip(distances) {
        let to_ball = |ball: &Ball| point.distance(ball.centre) - ball.radius * ball.scale;
        let own = |ball: &Ball| {
            let to_bead = ball.beads().map(|bead| bead.distance(point)).fold(f64::MAX, f64::min);
            to_ball(ball).max(to_bead - 0.3 * ball.scale)
        };
        let truth = balls.iter().filter(|it| to_ball(it) < 1.0).map(own).fold(1.0, f64::min);
        assert!(
            truth.min(found) > 0.0 || (found - truth).abs() < 1e-6,
            "{point}: {found}, {truth}"
        );
    }
    let reaches = |it: &Ball| {
        it.beads().filter(|bead| bead.distance(it.centre) < (it.radius + 0.3) * it.scale).count()
    };
    assert_eq!(scene.particles().unwrap().rows().count(), balls.iter().map(reaches).sum::<usize>());
}

#[test]
fn objects_that_share_a_field_share_its_code() {
    let shaders = |count| {
        let scene = Ball::scene(&Ball::scattered(count, 100.0));
        let specialised =
            Specialised::new(&scene, Backend::Compute, Stepping::Auto, Transport::Auto, false);
        specialised.unwrap().package(&Viewpoint { camera: scene.camera(1.0), cut: None }).shaders[0]
            .source
            .len()
    };
    let [few, many] = [8, 10_000].map(shaders);
    assert!(many.abs_diff(few) < 200, "{few}, {many}");
}

fn assert_instances_change_nothing(text: &str, samples: u32, within: f64, cut: Option<[f64; 4]>) {
    let [few, many] = ["".into(), specks()].map(|more| scene(&format!("{LIBRARY}{text}{more}")));
    let camera = aimed([5.0, 6.0, 14.0], DVec3::ZERO, 32.0);
    let pictures = |scene: &Scene, backend| {
        let mut studio = if cut.is_some() {
            Studio::cutting(scene, backend)
        } else {
            Studio::new(scene, backend)
        };
        studio.cut = cut;
        let film = studio.film(camera, View::Lit, 4, samples);
        assert_eq!(film.statistics().exhausted_rays, 0);
        (studio.depths(camera, 40), film.into_mean(), studio.transport().to_owned())
    };
    let truth = pictures(&few, Backend::Compute);
    for backend in BACKENDS {
        let found = pictures(&many, backend);
        assert_eq!(found.2, truth.2);
        let wrong = found.0.iter().zip(&truth.0).filter(|(a, b)| (*a - *b).abs() > 1e-3).count();
        assert!(wrong <= 2 || truth.2 == "medium", "{backend:?}: {wrong} depths differ");
        for (found, truth) in found.1.iter().zip(&truth.1) {
            assert_near(f64::from(*found), f64::from(*truth), within, backend);
        }
    }
}

const SKY: &str = "[environment]\ntop = 1\nbottom = 0.3\n";

#[test]
fn overlaps_nesting_and_refraction_keep_their_meaning() {
    let text = objects(
        [
            "shape = { type = 'plane', normal = [0, 1, 0], center = [0, -2, 0] }; material = 'clay'",
            "shape = { type = 'box', size = [5, 4, 3] }; material = 'ice'; fill = { field = 'beads', material = 'air' }",
            "shape = { type = 'box', size = [2, 4, 3], center = [3.5, 0, 0] }; material = 'glass'",
            "shape = { type = 'sphere', radius = 1, center = [-1, 0, 0.3] }; material = 'air'; scale = [1, 1.5, 1]",
            "shape = { type = 'capsule', radius = 0.4, height = 2, center = [-1, 0, 0.3] }; material = 'clay'",
            "shape = { type = 'cylinder', radius = 1.6, height = 3, center = [1, 1.5, 1] }; rotate = [20, 0, 40]; \
             fill = { field = 'pierced', material = 'clay' }",
            "shape = { type = 'hexagonal_prism', radius = 1.5, height = 2, center = [2, 1, 2] }; \
             fill = { field = 'beads', material = 'glass' }",
        ]
        .map(String::from),
    );
    assert_instances_change_nothing(&(SKY.to_owned() + &text), 4096, 0.04, None);
}

#[test]
fn meshes_are_instances_too_and_can_be_cut() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("octahedron.obj");
    let corners = "v 3 1 0\nv -1 1 0\nv 1 3 0\nv 1 -1 0\nv 1 1 2\nv 1 1 -2\n";
    let faces = "f 1 3 5\nf 3 2 5\nf 2 4 5\nf 4 1 5\nf 3 1 6\nf 2 3 6\nf 4 2 6\nf 1 4 6\n";
    std::fs::write(&path, [corners, faces].concat()).unwrap();
    let text = objects(
        [
            "translate = [-3, -1, 0]; material = 'ice'; fill = { field = 'beads', material = 'clay' }",
            "rotate = [10, 30, 0]; scale = [1, 1.3, 0.8]; fill = { field = 'lattice', material = 'clay' }",
            "translate = [-1, -2, 0.5]; fill = { field = 'beads', material = 'glass' }",
            "translate = [0.1, -2.4, -2.07]; material = 'glass'",
        ]
        .map(|keys| format!("shape = {{ type = 'mesh', path = {path:?} }}; {keys}")),
    );
    for cut in [None, Some([0.0, 0.0, 1.0, 0.4])] {
        assert_instances_change_nothing(&(SKY.to_owned() + &text), 2048, 0.04, cut);
    }
}

#[test]
fn fine_fills_of_instances_get_their_medium() {
    let text = objects(
        [
            "shape = { type = 'box', size = [9, 1, 9], center = [0, -2, 0] }; material = 'clay'",
            "shape = { type = 'sphere', radius = 2, center = [-2, 0, 0] }; fill = { field = 'grains', material = 'ice' }",
            "shape = { type = 'box', size = 3, center = [2.5, 0.2, 0] }; material = 'ice'; \
             fill = { field = 'grains', material = 'air' }",
            "shape = { type = 'sphere', radius = 0.7, center = [-1, 1, 1] }; material = 'clay'",
        ]
        .map(String::from),
    );
    assert_instances_change_nothing(&(SKY.to_owned() + &text), 2048, 0.05, None);
}

#[test]
fn each_of_many_materials_and_lamps_is_its_own() {
    let lamp = |index: i32| {
        let (x, y) = (f64::from(index % 8) - 3.5, 3.5 - f64::from(index / 8));
        format!(
            "shape = {{ type = 'sphere', radius = 0.4, center = [{x}, {y}, 0] }}; material = {{ type = 'emitter', radiance = {} }}",
            index + 1
        )
    };
    let wall = "shape = { type = 'plane', normal = [0, 0, 1], center = [0, 0, -60] }; material = { type = 'diffuse', color = 0.5 }";
    let scene = scene(&objects((0..64).map(lamp).chain([wall.into()])));
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene, backend);
        assert_near(studio.radiance([1.5, 0.5, 5.0], [1.5, 0.5, 0.0], 1).x, 30.0, 1e-5, backend);
        // Each is a small disc, nearly straight above the wall.
        let truth = 0.5 * (0.4_f64 / 60.0).powi(2) * f64::from(64 * 65 / 2);
        assert_near(
            studio.radiance([1.0, 0.0, -50.0], [0.0, 0.0, -60.0], 64).x,
            truth,
            0.03,
            backend,
        );
    }
}
