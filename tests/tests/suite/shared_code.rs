//! Parts that differ only in their numbers are compiled once, and each keeps its own geometry.

use msgeo_tests::{BACKENDS, Studio, aimed, assert_near, mean, scene};
use tracer_vk::View;

/// Grains, a foam and a packing with its own tables, by turns.
fn field(index: usize) -> String {
    let step = index as f64 * 0.004;
    match index % 3 {
        0 => format!(
            "{{ type = 'grains', cell = {}, volume_fraction = {}, seed = {index} }}",
            0.9 + step,
            0.5 + step
        ),
        1 => format!(
            "{{ type = 'foam', cell = {}, density = {}, open = true, seed = {index} }}",
            1.3 + step,
            0.2 + step
        ),
        _ => format!(
            "{{ type = 'fibres', radius = {}, length = 3, volume_fraction = 0.1, period = 6, seed = {index} }}",
            0.15 + step / 4.0
        ),
    }
}

fn object(index: usize, field: &str) -> String {
    let shape = format!("{{ type = 'box', size = 4, center = [{}, 0.5, 0.25] }}", 5 * index + 1);
    format!(
        "[[objects]]\nshape = {shape}\nfill = {{ field = {field}, material = {{ type = 'diffuse' }} }}\n"
    )
}

fn copies(studio: &Studio) -> usize {
    let source = studio.source();
    let names = source
        .split("void cross_")
        .filter(|rest| rest.starts_with("part_") || rest.starts_with("code_"));
    let names = names.filter_map(|rest| rest.split('(').next());
    std::collections::HashSet::<&str>::from_iter(names).len()
}

#[test]
fn each_object_looks_as_it_does_alone_whether_compiled_in_or_an_instance() {
    let camera = |index: usize| {
        aimed([5.0 * index as f64 + 1.0, 1.0, 12.0], [5.0 * index as f64 + 1.0, 0.5, 0.0], 20.0)
    };
    let alone = [9, 10, 11].map(|index| {
        let mut studio = Studio::new(&scene(&object(index, &field(index))), BACKENDS[0]);
        (index, studio.depths(camera(index), 24))
    });
    for (count, backend) in [(18, BACKENDS[0]), (30, BACKENDS[0]), (18, BACKENDS[1])] {
        let all = String::from_iter((0..count).map(|index| object(index, &field(index))));
        let mut studio = Studio::new(&scene(&all), backend);
        assert!(copies(&studio) <= 5, "{count} objects have {} copies", copies(&studio));
        for (index, truth) in &alone {
            let depths = studio.depths(camera(*index), 24);
            let unlike = depths.iter().zip(truth).filter(|(a, b)| (*a - *b).abs() > 2e-3).count();
            assert!(
                truth.iter().any(|depth| *depth > 0.0) && unlike <= 1,
                "{count}, {backend:?}, {index}: {unlike}"
            );
        }
    }
}

#[test]
fn foams_that_are_graded_over_different_ranges_share_code() {
    let foam = |index: usize| {
        let density =
            format!("{} + {} * y", 0.1 + 0.03 * index as f64, 0.011 + 0.003 * index as f64);
        object(
            index,
            &format!("{{ type = 'foam', cell = 1.3, density = '{density}', open = true }}"),
        )
    };
    let all = String::from_iter((0..6).map(foam));
    assert_eq!(copies(&Studio::new(&scene(&all), BACKENDS[0])), 1);
}

#[test]
fn the_parts_of_one_union_share_code_and_lose_no_light() {
    let foam = |index: usize| {
        format!(
            "{{ type = 'foam', cell = {}, density = 0.05, open = true, seed = {index} }}",
            1.1 + 0.1 * index as f64
        )
    };
    let union =
        format!("{{ type = 'union', fields = [{}] }}", Vec::from_iter((1..6).map(foam)).join(", "));
    let text = object(0, &union).replace("'diffuse'", "'dielectric', ior = 1.3");
    let scene = scene(&format!("environment.color = 1\nrender.transport = 'exact'\n{text}"));
    let mut studio = Studio::new(&scene, BACKENDS[0]);
    assert_eq!(copies(&studio), 1);
    let film = studio.film(aimed([1.0, 1.0, 12.0], [1.0, 0.5, 0.0], 15.0), View::Lit, 16, 16);
    assert_near(mean(&film).x, 1.0, 0.01, "a furnace");
    assert!(film.statistics().rays > 4 * film.statistics().paths, "the fill is met");
}
