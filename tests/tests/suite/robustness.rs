//! No scene or formula may panic, and none of its text may reach a shader.

use msgeo_scene::{Quantity, Scene, Stepping, Target};
use msgeo_tests::{Random, table};
use sdf_gpu::{Backend, Package};

fn pick<'a>(random: &mut Random, choices: &[&'a str]) -> &'a str {
    choices[((random.signed() + 1.0) / 2.0 * choices.len() as f64) as usize]
}

fn package(scene: &Scene) -> Result<Package, msgeo_scene::Error> {
    Package::new(scene, &scene.camera(1.0), Backend::Compute, Stepping::Auto)
}

/// Whether the text is a scene. If so it must work, and if not the error must help.
fn is_accepted(text: &str) -> bool {
    let outcome = std::panic::catch_unwind(|| match Scene::parse(text, "s.toml".as_ref()) {
        Ok(scene) => {
            let points = Random(0).points(8, 3.0);
            let values = scene.evaluate(Target::Solid, Quantity::Distance, &points).unwrap();
            assert!(values.len() == points.len() && values.iter().all(|value| !value.is_nan()));
            package(&scene).unwrap();
            true
        }
        Err(error) => {
            assert!(
                error.to_string().starts_with("s.toml") && error.to_string().contains("help: ")
            );
            false
        }
    });
    outcome.unwrap_or_else(|_| panic!("this scene panicked:\n{text}"))
}

fn filled(field: &str) -> String {
    format!(
        "version = 1\nmaterials.m = 'diffuse'\nfields.f = {field}\n[[objects]]\nshape = \
         'box'\nfill = {{ field = 'f', material = 'm' }}"
    )
}

#[test]
fn no_odd_value_makes_a_field_panic() {
    let odd = [
        "0", "-1", "1e-12", "1e12", "1e300", "nan", "inf", "0.999", "7", "[]", "[1]", "{}", "true",
        "'x'", "'1/0'", "'é'", "''",
    ];
    let (mut random, mut accepted) = (Random(1), 0);
    for row in table::all() {
        let words: Vec<_> = row.field.split_inclusive([' ', ',', '[']).collect();
        for (index, word) in words
            .iter()
            .enumerate()
            .filter(|(_, word)| word.trim_end_matches([' ', ',']).parse::<f64>().is_ok())
        {
            let changed = format!(
                "{}{}{}{}",
                words[..index].concat(),
                pick(&mut random, &odd),
                &word[word.len() - 1..],
                words[index + 1..].concat()
            );
            accepted += usize::from(is_accepted(&filled(&changed)));
        }
    }
    assert!(accepted > 20, "{accepted}");
}

fn formula(random: &mut Random, depth: u32) -> String {
    let forms = [
        "(@+@)",
        "@-@",
        "@*@",
        "@/@",
        "@^@",
        "-@",
        "(@<@)",
        "sin(@)",
        "tan(@)",
        "sqrt(@)",
        "log(@)",
        "exp(@)",
        "floor(@)",
        "mod(@,@)",
        "min(@,@)",
        "perlin(@,@,@)",
        "smoothstep(@,@,@)",
        "@ and @",
        "@)",
    ];
    let form = if depth == 0 {
        pick(random, &["x", "y", "z", "x", "0", "2", "0.5", "1e9", "pi"])
    } else {
        pick(random, &forms)
    };
    form.chars().map(|c| if c == '@' { formula(random, depth - 1) } else { c.into() }).collect()
}

#[test]
fn no_formula_panics() {
    let mut random = Random(2);
    let accepted = (0..400).filter(|round| {
        let formula = formula(&mut random, 1 + round % 3);
        let rule =
            formula.replace("exp", "abs").replace('x', "qx").replace('y', "qy").replace('z', "qz");
        is_accepted(&filled(&format!(
            "{{ type = 'agglomerate', cell = 1, radius = 0.5, rule = '{rule}' }}"
        )));
        is_accepted(&filled(&format!("{{ type = 'expr', formula = '{formula}' }}")))
    });
    assert!((100..350).contains(&accepted.count()));
}

#[test]
fn what_would_take_for_ever_is_refused() {
    let expr = |formula: &str| filled(&format!("{{ type = 'expr', formula = '{formula}' }}"));
    assert!(!is_accepted(&expr(&format!("{}x{}", "(".repeat(100_000), ")".repeat(100_000)))));
    assert!(!is_accepted(&expr(&"x+".repeat(100_000))));
    assert!(!is_accepted(&format!("version = 1\na = {}", "[".repeat(100_000))));
    let doubling = |table: &str, line: fn(u32) -> String| {
        format!("\n[{table}]\n{}", (1..60).map(line).collect::<String>())
    };
    assert!(!is_accepted(
        &(expr("p59")
            + &doubling("params", |n| format!("p{n} = 'sin(p{0}) + cos(p{0})'\n", n - 1))
            + "p0 = 'x'")
    ));
    let unions = doubling("fields", |n| {
        format!("f{n} = {{ type = 'union', fields = ['f{0}', 'f{0}'] }}\n", n - 1)
    });
    assert!(!is_accepted(&format!("version = 1{unions}f0 = {{ type = 'expr', formula = 'x' }}")));
}

#[test]
fn names_never_reach_a_shader() {
    let shaders = |name: &str, parameter: &str| {
        let text = format!(
            "params.{parameter} = 0.5\nmaterials.\"{name}\" = 'diffuse'\nfields.\"{name}\" = {{ \
             type = 'expr', formula = 'x - {parameter}' }}\n[[objects]]\nshape = 'box'\nfill = {{ \
             field = \"{name}\", material = \"{name}\" }}"
        );
        package(&msgeo_tests::scene(&text)).unwrap().shaders.clone()
    };
    let (mut random, plain) = (Random(3), shaders("plain", "plain"));
    for _ in 0..30 {
        let name = [(); 4]
            .map(|()| {
                pick(
                    &mut random,
                    &["*/", "\\n#define FAR 0", "; }", "void main() {", "//", "é", "\\\\"],
                )
            })
            .concat();
        assert!(
            shaders(
                &name,
                pick(&mut random, &["main", "float", "gl_LaunchIDEXT", "v0", "discard"])
            ) == plain,
            "{name}"
        );
    }
}
