//! A scene whose parameters have changed is the one that reading it afresh would give.

use msgeo_scene::description::{Description, Parameter, Value};
use msgeo_scene::{Error, Quantity, Scene, Target};
use msgeo_tests::{Random, table};

/// Puts a parameter in place of the `skipped`-th number from here on, and gives that number.
fn replace_number(value: &mut Value, skipped: &mut usize) -> Option<f64> {
    match value {
        &mut Value::Number(number) => {
            *skipped = skipped.wrapping_sub(1);
            (*skipped == usize::MAX).then(|| *value = Value::Text("k".into())).map(|()| number)
        }
        Value::List(items) => items.iter_mut().find_map(|item| replace_number(item, skipped)),
        Value::Table(members) => members.values_mut().find_map(|it| replace_number(it, skipped)),
        _ => None,
    }
}

/// All that can be seen of it.
fn observed(
    scene: Result<Scene, Error>,
    points: &[[f64; 3]],
) -> Result<(String, Vec<f64>), String> {
    let scene = scene.map_err(|error| error.to_string())?;
    let (parameters, size) = (scene.parameters(), scene.feature_size().map(|size| size as f32));
    let facts = format!("{parameters:?} {:?} {size:?} {:?}", scene.bounds(), scene.warnings());
    let mut values = Vec::new();
    for target in [Target::Solid, Target::Field("subject")] {
        values.extend(
            scene.evaluate(target, Quantity::Distance, points).map_err(|it| it.to_string())?,
        );
    }
    Ok((facts, values))
}

#[test]
fn any_number_of_any_field_can_change_again_and_again() {
    table::check(table::all(), |row| {
        let (original, points) = (row.scene(), Random(6).points(16, table::HALF_SIDE));
        let Value::Table(root) = original.description().to_value() else { unreachable!() };
        for index in 0..5 {
            let mut root = root.clone();
            let Some(number) = replace_number(&mut root["fields"], &mut { index }) else { break };
            let description = Description::from_value(&Value::Table(root)).unwrap();
            let ends = [0.8, 1.02].map(|factor| number.abs().max(1e-3) * factor);
            let parameter = Parameter::new(number);
            let text = description
                .param("k", if index % 2 == 0 { parameter } else { parameter.range(ends) })
                .to_toml();
            let mut scene = Scene::parse(&text, original.path()).unwrap();
            for factor in [1.0, 0.97, 1.1, 3.0, -1.0, 0.97] {
                let set = [("k".to_owned(), number * factor)];
                let (changed, fresh) =
                    (scene.with_parameters(&set), Scene::parse_with(&text, original.path(), &set));
                scene = changed.clone().unwrap_or(scene);
                match (observed(changed, &points), observed(fresh, &points)) {
                    (Ok(changed), Ok(fresh)) => {
                        // A volume fraction's measurement serves every size, up to rounding.
                        let is_near =
                            |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs() + 1e-12;
                        assert_eq!(changed.0, fresh.0);
                        assert!(changed.1.iter().zip(&fresh.1).all(is_near), "{set:?} in {text}");
                    }
                    (changed, fresh) => assert_eq!(changed, fresh),
                }
            }
        }
    });
}

#[test]
fn ranged_traits_of_grains_need_no_new_shader_and_keep_their_geometry() {
    let scene = |round: &str| {
        let text = format!(
            "version = 1\nparams.round = {round}\n[[objects]]\nshape = {{ type = 'box', size = 6 }}\n\
             fill.material = {{ type = 'diffuse' }}\n\
             fill.field = {{ type = 'grains', cell = 1, volume_fraction = 0.7, roundness = 'round', spread = 'round / 2' }}"
        );
        Scene::parse(&text, "grains.toml".as_ref()).unwrap()
    };
    let ranged = scene("{ value = 0.4, range = [0.1, 1] }");
    let changed = ranged.with_parameters(&[("round".into(), 0.8)]).unwrap();
    let shader = |scene: &Scene| {
        let package = sdf_gpu::Package::new(
            scene,
            &scene.camera(1.0),
            sdf_gpu::Backend::Compute,
            scene.settings().stepping,
        );
        package.unwrap().shaders[0].source.clone()
    };
    assert!(shader(&ranged) == shader(&changed));
    let points = Random(3).points(500, 2.5);
    let [found, fixed] = [changed, scene("0.8")]
        .map(|it| it.evaluate(Target::Solid, Quantity::Value, &points).unwrap());
    assert!(found.iter().zip(fixed).all(|(a, b)| (a - b).abs() < 1e-12));
}
