//! A fault names its line and its remedy.

use msgeo_scene::Scene;

const SOUND: &str = r#"version = 1
[params]
width = 2.0
[materials.glass]
type = "dielectric"
[fields.bubbles]
type = "particles"
cell = "width"
radius = 0.5
[fields.level]
type = "expr"
formula = "sin(x) + y"
[fields.both]
type = "union"
fields = ["bubbles", "level"]
[[objects]]
shape = { type = "box", size = 8 }
fill = { field = "both", material = "glass" }
"#;

#[track_caller]
fn check(sound: &str, faulty: &str, line: usize, advice: &str) {
    assert!(Scene::parse(SOUND, "scene.toml".as_ref()).is_ok());
    let Err(error) = Scene::parse(&SOUND.replacen(sound, faulty, 1), "scene.toml".as_ref()) else {
        panic!("`{faulty}` was accepted");
    };
    let report = error.to_string();
    assert_eq!(error.line(), Some(line), "{report}");
    assert!(report.starts_with(&format!("scene.toml:{line}:")), "{report}");
    assert!(report.contains(advice), "{report}");
}

#[test]
fn a_misspelling_suggests_the_nearest_name() {
    check("radius", "raduis", 9, "did you mean `radius`?");
    check("\"particles\"", "\"particle\"", 7, "did you mean `particles`?");
    check("\"width\"", "\"widht\"", 8, "did you mean `width`?");
    check("sin(x)", "sinn(x)", 12, "did you mean `sin`?");
    check("\"level\"", "\"levle\"", 15, "did you mean `level`?");
    check("\"glass\"", "\"glas\"", 18, "did you mean `glass`?");
    check("[params]", "[parms]", 2, "did you mean `params`?");
}

#[test]
fn a_bad_value_is_refused_at_its_line() {
    check("version = 1", "version = 2", 1, "version");
    check("0.5", "-0.5", 9, "help:");
    check("0.5", "nan", 9, "help:");
    check("0.5", "2.5", 9, "too large for cells of 2");
    check("0.5", "0.5.1", 9, "help:");
    check("sin(x)", "sin(x", 12, "help:");
    check("sin(x)", "1 / x", 12, "help:");
    check("size = 8", "size = [8, 8]", 17, "help:");
}

#[test]
fn circles_are_refused() {
    check("\"level\"", "\"both\"", 15, "both → both");
    check("2.0", "\"width + 1\"", 3, "width");
}

#[test]
fn setting_an_unknown_parameter_suggests_the_nearest() {
    let outcome = Scene::parse_with(SOUND, "scene.toml".as_ref(), &[("widt".into(), 3.0)]);
    let report = outcome.expect_err("there is no such parameter").to_string();
    assert!(report.contains("did you mean `width`?"), "{report}");
}

#[test]
fn a_request_that_cannot_be_met_names_the_remedy() {
    let cloud = "type = \"particles\"\ncell = \"width\"\nradius = 0.5";
    check("0.5", "{ type = \"lognormal\", median = 1, sigma = 0.5 }", 9, "too large for cells");
    check("cell = \"width\"", "volume_fraction = 0.9\nshape = \"torus\"", 8, "ask for less");
    let fibres = "type = \"fibres\"\nvolume_fraction = 0.9\nradius = 1\ndirections = 1";
    check(cloud, fibres, 8, "raise `directions`");
    let sheet = "type = \"tpms\"\ndensity = 1.2\nsurface = \"gyroid\"\ncell = 1";
    check(cloud, sheet, 8, "help:");
    check("sin(x)", "tan(x)", 12, "keep tan from its poles");
    check(cloud, "type = \"shell\"\nfield = \"both\"\nthickness = 1", 8, "both → bubbles → both");
}
