//! Every scene in `examples/` is sound.

use std::panic::catch_unwind;

use glam::DVec3;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::{BACKENDS, Random, Studio, assert_near, files_in, mean};
use tracer_vk::View;

/// Checks every scene, even after a failure, and then names those that failed.
fn check_gallery(check: fn(&Scene)) {
    let mut paths = files_in("examples", "toml");
    assert!(paths.len() >= 16, "the gallery has only {} scenes", paths.len());
    paths.retain(|path| catch_unwind(|| check(&Scene::load(path).unwrap())).is_err());
    assert!(paths.is_empty(), "these scenes failed: {paths:?}");
}

#[test]
fn a_step_of_the_safe_distance_never_changes_the_sign() {
    check_gallery(|scene| {
        let bounds = scene.bounds().expect("no object has a fill");
        let ([low, high], mut random) = (bounds.map(DVec3::from), Random(12));
        let [value, distance] = [Quantity::Value, Quantity::Distance]
            .map(|quantity| scene.evaluator(Target::Solid, quantity, bounds).unwrap());
        let anywhere = |_| (low.midpoint(high) + random.point(0.55) * (high - low)).into();
        let mut points: Vec<[f64; 3]> = (0..10_000).map(anywhere).collect();
        let inside: Vec<_> = value.at(&points).iter().map(|value| *value < 0.0).collect();
        assert!(inside.contains(&true) && inside.contains(&false), "there is no surface");
        // Such a walk closes in on the surface, where a bound is tightest.
        for _ in 0..8 {
            let (starts, safe) = (points.clone(), distance.at(&points));
            for (point, safe) in points.iter_mut().zip(&safe) {
                *point = (DVec3::from(*point) + random.direction() * safe * 0.9999).into();
            }
            for (i, found) in value.at(&points).into_iter().enumerate() {
                assert_eq!(found < 0.0, inside[i], "a step of {} from {:?}", safe[i], starts[i]);
            }
        }
    });
}

#[test]
fn both_back_ends_finish_their_rays_and_agree() {
    check_gallery(|scene| {
        let camera = scene.camera(1.0);
        let mut studios = BACKENDS.map(|backend| (backend, Studio::new(scene, backend)));
        let mut brightness = |samples| {
            studios.each_mut().map(|(backend, studio)| {
                let film = studio.film(camera, View::Lit, 24, samples);
                let counts = film.statistics();
                assert!(counts.exhausted_rays * 10_000 < counts.rays, "{backend:?}: {counts:?}");
                mean(&film).element_sum()
            })
        };
        // The two compilations may round differently, which sends a few paths elsewhere. In a
        // clear fill that is 3 % of noise at 4 samples, so only more of them can show a bias.
        let [compute, rt] = match brightness(4) {
            [compute, rt] if (rt - compute).abs() > 0.01 * compute => brightness(128),
            alike => alike,
        };
        let [compute_depths, rt_depths] = studios.map(|(_, mut studio)| studio.depths(camera, 24));
        assert!(compute > 0.0 && compute_depths.iter().any(|depth| *depth > 0.0), "it is blank");
        assert_near(rt, compute, 0.03, "brightness");
        let pairs = compute_depths.iter().zip(&rt_depths);
        let unlike = pairs.filter(|(a, b)| (*a - *b).abs() > 1e-3 * *a).count();
        assert!(unlike <= 2, "{unlike} depths differ");
    });
}
