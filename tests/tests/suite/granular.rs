//! Packings, lists, grains and finite fibres, against brute force.

use glam::DVec3;
use msgeo_optics::{Optics, Options};
use msgeo_scene::{Scene, Target};
use msgeo_tests::{Random, assert_near, scene, scene_file};

fn text(field: &str, side: f64) -> String {
    format!(
        "[[objects]]\nshape = {{ type = 'box', size = {side} }}\n\
         fill = {{ material = {{ type = 'dielectric', ior = 1.3 }}, field = {{ {field} }} }}"
    )
}

fn filled(field: &str, side: f64) -> Scene {
    scene(&text(field, side))
}

fn values(scene: &Scene, points: &[[f64; 3]]) -> Vec<f64> {
    scene.sign_evaluator(Target::Fill).unwrap().at(points)
}

fn fraction(scene: &Scene, side: f64) -> f64 {
    let values = values(scene, &Random(1).points(200_000, side / 2.0));
    values.iter().filter(|value| **value < 0.0).count() as f64 / values.len() as f64
}

fn balls(scene: &Scene) -> Vec<(DVec3, f64)> {
    scene.particles().unwrap().rows().map(|row| (DVec3::from_slice(&row), row[3])).collect()
}

/// For each ball, the gap to the nearest other. Only some axes may count.
fn gaps(balls: &[(DVec3, f64)], across: DVec3) -> Vec<f64> {
    let gap = |at: usize| {
        let others = balls.iter().enumerate().filter(|it| it.0 != at);
        let each =
            others.map(|(_, it)| ((it.0 - balls[at].0) * across).length() - it.1 - balls[at].1);
        each.fold(f64::INFINITY, f64::min)
    };
    let mut gaps = Vec::from_iter((0..balls.len()).map(gap));
    gaps.sort_by(f64::total_cmp);
    gaps
}

#[test]
fn packed_particles_touch_never_overlap_and_fill_what_is_asked() {
    for (keys, wanted, across) in [
        ("radius = 1", 0.63, DVec3::ONE),
        ("radius = 1, period = 14", 0.55, DVec3::ONE),
        ("radius = { type = 'lognormal', median = 1, sigma = 0.25 }", 0.6, DVec3::ONE),
        ("radius = 0.7, axis = [0, 0, 1]", 0.6, DVec3::new(1.0, 1.0, 0.0)),
    ] {
        let scene = filled(&format!("type = 'packing', volume_fraction = {wanted}, {keys}"), 42.0);
        let gaps = gaps(&balls(&scene), across);
        assert!(gaps[0] > 0.0 && gaps[gaps.len() / 2] < 0.02, "{keys}: {:?}", &gaps[..3]);
        assert_near(fraction(&scene, 42.0), wanted, 0.015, keys);
    }
}

#[test]
fn a_dense_packing_is_no_crystal() {
    let balls = balls(&filled("type = 'packing', radius = 0.5, volume_fraction = 0.61", 17.0));
    let inner = Vec::from_iter(balls.iter().filter(|it| it.0.abs().max_element() < 4.0));
    let pair_correlation = |from: f64, to: f64| {
        let pairs = inner
            .iter()
            .flat_map(|a| balls.iter().filter(|b| (from..to).contains(&a.0.distance(b.0))));
        pairs.count() as f64 / inner.len() as f64 / (0.61 * 8.0 * (to.powi(3) - from.powi(3)))
    };
    // Close-packed crystals have a shell at √2, and order far out.
    assert!(pair_correlation(1.38, 1.48) < 0.9);
    for step in 0..10 {
        let from = 3.5 + 0.1 * f64::from(step);
        assert_near(pair_correlation(from, from + 0.1), 1.0, 0.2, from);
    }
}

#[test]
fn a_list_is_its_rows_and_nothing_else() {
    let listed =
        msgeo_formats::table::read(&scene_file("particles.csv"), &["x", "y", "z", "radius"])
            .unwrap();
    let (scene, points) =
        (filled("type = 'list', path = 'particles.csv'", 12.0), Random(2).points(50_000, 5.9));
    for (point, value) in points.iter().zip(values(&scene, &points)) {
        let each =
            listed.chunks(4).map(|row| DVec3::from_slice(row).distance((*point).into()) - row[3]);
        let truth = each.fold(f64::INFINITY, f64::min);
        assert!(if truth < 0.1 { (value - truth).abs() < 1e-5 } else { value > 0.0 }, "{point:?}");
    }
    let written = Vec::from_iter(scene.particles().unwrap().rows().flatten());
    assert!(
        written.len() == listed.len()
            && written.iter().zip(listed).all(|(a, b)| (a - b).abs() < 1e-5)
    );
}

#[test]
fn a_list_of_diameters_is_not_taken_for_radii() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), "id;Diameter (mm);z;y;x\n7;1,5;3;2;1\n").unwrap();
    let text = format!("version = 1\n{}", text("type = 'list', path = 'a.csv'", 12.0));
    let (centre, radius) = balls(&Scene::parse(&text, &folder.path().join("a.toml")).unwrap())[0];
    assert!(centre.distance(DVec3::new(1.0, 2.0, 3.0)) < 1e-6 && (radius - 0.75).abs() < 1e-6);
}

#[test]
fn grains_and_finite_fibres_fill_what_is_asked() {
    for keys in [
        "type = 'grains', cell = 1",
        "type = 'grains', cell = 1, roundness = 0, sphericity = 0, spread = 1, elongation = 3",
        "type = 'grains', cell = 1, sphericity = 1, cement = 1, roughness = 1, period = 3",
        "type = 'fibres', radius = 0.3, length = 12, curl = 0.4, spread = 0.3",
        "type = 'fibres', radius = 0.3, length = 6, alignment = -1, period = 10",
    ] {
        for wanted in [0.2, 0.7] {
            let scene = filled(&format!("{keys}, volume_fraction = {wanted}"), 90.0);
            assert_near(fraction(&scene, 90.0), wanted, 0.03, keys);
        }
    }
    assert_eq!(
        fraction(
            &filled("type = 'grains', cell = 1, volume_fraction = 1, roughness = 1", 30.0),
            30.0
        ),
        1.0
    );
}

#[test]
fn a_point_of_a_polycrystal_belongs_to_the_nearest_site() {
    let scene =
        filled("type = 'grains', cell = 1, volume_fraction = 1, spread = 0, roundness = 0", 6.0);
    let (sites, points) = (balls(&scene), Random(3).points(3000, 3.0));
    let labels = scene.particles().unwrap().numbered(|_| true).unwrap().at(&points);
    for (point, label) in points.into_iter().map(DVec3::from).zip(labels) {
        let nearest = (1..)
            .zip(&sites)
            .min_by(|a, b| a.1.0.distance(point).total_cmp(&b.1.0.distance(point)));
        assert_eq!(label, nearest.unwrap().0, "{point}");
    }
}

#[test]
fn each_fibre_has_its_label_and_its_length_across_tiles() {
    let scene = filled(
        "type = 'fibres', radius = 0.5, length = 9, volume_fraction = 0.1, period = 12",
        30.0,
    );
    let rows = Vec::from_iter(scene.particles().unwrap().rows());
    let mut points = Random(4).points(20_000, 15.0);
    let mut inside = values(&scene, &points).into_iter();
    points.retain(|_| inside.next() < Some(0.0));
    let labels = scene.particles().unwrap().numbered(|_| true).unwrap().at(&points);
    let along = points.into_iter().zip(labels).map(|(point, label)| {
        let row = &rows[label as usize - 1];
        let (offset, axis) =
            (DVec3::from(point) - DVec3::from_slice(row), DVec3::from_slice(&row[6..]));
        assert!(offset.cross(axis).length() < 0.5001);
        offset.dot(axis).abs()
    });
    assert_near(along.fold(0.0, f64::max), 4.45, 0.012, "half a fibre");
}

#[test]
fn a_loose_packing_scatters_as_its_spheres_would_alone() {
    let scene = filled("type = 'packing', radius = 0.5, volume_fraction = 0.02", 1000.0);
    let medium = Optics::measure(&scene, &Options::default()).unwrap().medium;
    assert_near(medium.mean_free_path(), 4.0 * 0.5 / (3.0 * 0.02), 0.1, "free path");
}

#[test]
fn what_cannot_be_made_is_refused_with_the_remedy() {
    for (field, remedy) in [
        ("type = 'packing', radius = 1, volume_fraction = 0.7", "keep it to 0.63"),
        ("type = 'packing', radius = '1 + x / 99', volume_fraction = 0.5", "the same everywhere"),
        ("type = 'packing', radius = 1, volume_fraction = 0.5, period = 3", "six times"),
        (
            "type = 'packing', radius = 1, volume_fraction = 0.5, period = 9, axis = [1, 1, 0]",
            "along x, y or z",
        ),
        (
            "type = 'packing', radius = 1, volume_fraction = 0.5, period = 9, accept = 'x > 0'",
            "remove `period`",
        ),
        ("type = 'fibres', radius = 1, volume_fraction = 0.1, curl = 0.5", "give them a `length`"),
        ("type = 'grains', cell = 2, volume_fraction = 0.8, period = 7", "make it 8"),
        (
            "type = 'offset', by = 0.2, field = { type = 'grains', cell = 2, volume_fraction = 0.8, accept = 0.5 }",
            "remove `accept`",
        ),
        ("type = 'list', path = 'tetrahedron.obj'", "save it as .npy, .csv"),
    ] {
        let error =
            Scene::parse(&format!("version = 1\n{}", text(field, 10.0)), &scene_file("a.toml"))
                .unwrap_err();
        assert!(error.to_string().contains(remedy), "{error}");
    }
}

#[test]
fn a_layer_of_spheres_rests_on_its_plane_and_hides_what_is_asked() {
    let radius = "radius = { type = 'uniform', min = 0.3, max = 1.5 }";
    for (keys, normal) in
        [("layer = [0, 0, 1]", DVec3::Z), ("layer = [0, -2, 0], period = 40", -DVec3::Y)]
    {
        let scene =
            filled(&format!("type = 'packing', {radius}, volume_fraction = 0.6, {keys}"), 80.0);
        let balls = balls(&scene);
        assert!(balls.iter().all(|(centre, radius)| (centre.dot(normal) - radius).abs() < 1e-4));
        assert!(gaps(&balls, DVec3::ONE - normal.abs())[0] > -1e-4);
        let inside = Vec::from_iter(balls.iter().filter(|it| it.0.abs().max_element() < 40.0));
        let sum = |power: i32| {
            inside.iter().map(|it| std::f64::consts::PI * it.1.powi(power)).sum::<f64>()
        };
        assert_near(sum(2) / 6400.0, 0.6, 0.03, keys);
        assert_near(fraction(&scene, 80.0), sum(3) * 4.0 / 3.0 / 512_000.0, 0.08, keys);
    }
}

#[test]
fn fibres_have_the_orientation_tensor_that_they_are_given() {
    let tensor = [[0.25, 0.15, 0.0], [0.15, 0.68, -0.05], [0.0, -0.05, 0.07]];
    for keys in ["length = 60", "directions = 24"] {
        let scene = filled(
            &format!(
                "type = 'fibres', radius = 1, volume_fraction = 0.04, orientation = {tensor:?}, {keys}"
            ),
            400.0,
        );
        // Just outside a fibre the field's gradient is a normal, and normals spread evenly across it.
        let (points, evaluator) = (
            Random(4).points(600_000, 190.0),
            scene
                .evaluator(Target::Fill, msgeo_scene::Quantity::Value, [[-200.0; 3], [200.0; 3]])
                .unwrap(),
        );
        let near = Vec::from_iter(
            points
                .iter()
                .zip(evaluator.at(&points))
                .filter(|it| it.1.abs() < 0.2)
                .map(|it| DVec3::from(*it.0)),
        );
        let [here, x, y, z] = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|step| {
            evaluator.at(&Vec::from_iter(near.iter().map(|it| (*it + step * 1e-3).to_array())))
        });
        let normals = Vec::from_iter(
            (0..near.len()).map(|at| (DVec3::new(x[at], y[at], z[at]) - here[at]).normalize()),
        );
        for (a, b) in (0..9).map(|at| (at / 3, at % 3)) {
            let found = f64::from(a == b)
                - 2.0 * normals.iter().map(|it| it[a] * it[b]).sum::<f64>() / near.len() as f64;
            assert!((found - tensor[a][b]).abs() < 0.035, "{keys}: {found} at {a}, {b}");
        }
    }
    let impossible = text(
        "type = 'fibres', radius = 1, volume_fraction = 0.1, orientation = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]",
        9.0,
    );
    let error = Scene::parse(&format!("version = 1\n{impossible}"), "a.toml".as_ref()).unwrap_err();
    assert!(error.to_string().contains("no directions have"));
}
