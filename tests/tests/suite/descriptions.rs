//! Scenes as typed data, and their way to and from TOML.

use std::path::Path;

use msgeo_scene::description::formula::*;
use msgeo_scene::description::*;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::{Random, files_in, scene, table};

fn values(scene: &Scene) -> Vec<f64> {
    let ([low, high], mut random) = (scene.bounds().unwrap().map(glam::DVec3::from), Random(5));
    let anywhere = |_| (low.midpoint(high) + random.point(0.5) * (high - low)).into();
    let points: Vec<[f64; 3]> = (0..500).map(anywhere).collect();
    scene.evaluate(Target::Solid, Quantity::Value, &points).unwrap()
}

#[track_caller]
fn assert_round_trip(original: &Scene) {
    let (description, path) = (original.description(), original.path());
    assert_eq!(Description::from_value(&description.to_value()).unwrap(), description);
    let built = Scene::new(description.clone(), path).unwrap();
    for copy in [Scene::parse(&description.to_toml(), path).unwrap(), built] {
        assert_eq!(copy.description(), description, "{path:?}");
        assert_eq!(copy.fingerprint(), original.fingerprint(), "{path:?}");
        assert_eq!(values(&copy), values(original), "{path:?}");
    }
}

#[test]
fn every_gallery_scene_and_every_field_goes_to_toml_and_back_unchanged() {
    files_in("examples", "toml")
        .iter()
        .for_each(|path| assert_round_trip(&Scene::load(path).unwrap()));
    table::check(table::all(), |row| assert_round_trip(&row.scene()));
}

#[test]
fn each_way_to_spell_a_thing_keeps_its_fingerprint() {
    let spelled = scene(
        r#"unit = "µm"
        params = { a = 2, b = { value = 1e-9 }, c = "a / 4", "é" = -0.0 }
        materials = { bare = "diffuse", "with space" = { type = "diffuse", color = [1, "c", 0] } }
        camera = {}
        fields.alias = "cloud"
        [fields.cloud]
        type = "particles"
        cell = "a"
        radius = 0.5
        jitter = 1
        seed = 4294967295
        shape = ["sphere", { type = "box" }]
        orientation = { type = "aligned", axis = [0, 1, 0] }
        [[objects]]
        shape = "sphere"
        fill = { field = "alias", material = { type = "conductor" } }"#,
    );
    assert_round_trip(&spelled);
    assert_eq!(spelled.unit().name(), "um");
    // As the first release worked it out.
    let released = Scene::load(&msgeo_tests::scene_file("ice.toml")).unwrap();
    assert_eq!(released.fingerprint(), "aa13a42430b5b5db8ae346b0a4b28578");
}

#[test]
fn a_scene_made_in_code_is_the_one_written_as_text() {
    let beads = Particles::new(Uniform::new(0.1, "largest")).cell(1).shape(Cuboid::new());
    let lattice = Tpms::new(MinimalSurface::Diamond, 3).part(Part::Network).density(0.4 + y() / 50);
    let built = Description::new()
        .param("largest", Parameter::new(0.4).range([0.2, 0.5]))
        .material("glass", Dielectric::new())
        .field("beads", beads)
        .field("both", Difference::new([Ref::from(lattice), "beads".into()]))
        .object(
            Object::new(Sphere::new().radius(4))
                .fill(Fill::new("both", "glass"))
                .rotate([0, 30, 0]),
        );
    let written = scene(
        r#"params.largest = { value = 0.4, range = [0.2, 0.5] }
        materials.glass = { type = "dielectric" }
        [fields.beads]
        type = "particles"
        cell = 1
        radius = { type = "uniform", min = 0.1, max = "largest" }
        shape = { type = "box" }
        [fields.both]
        type = "difference"
        fields = [{ type = "tpms", surface = "diamond", cell = 3, part = "network", density = "0.4 + y / 50" }, "beads"]
        [[objects]]
        shape = { type = "sphere", radius = 4 }
        rotate = [0, 30, 0]
        fill = { field = "both", material = "glass" }"#,
    );
    let built = std::thread::spawn(|| built.build().unwrap()).join().unwrap();
    assert_eq!((built.fingerprint(), values(&built)), (written.fingerprint(), values(&written)));
}

#[test]
fn a_fault_in_code_names_its_key() {
    let refusal = |field: Field| {
        let object = Object::new(Sphere::new()).fill(Fill::new(field, Diffuse::new()));
        Description::new().object(object).build().unwrap_err().to_string()
    };
    let report = refusal(Foam::new(-1).density(0.2).into());
    assert!(
        report.starts_with("<scene>: objects[0].fill.field.cell: `cell` cannot be -1"),
        "{report}"
    );
    let report = refusal(Expr::new(x() + "wobble").into());
    assert!(
        report.contains("unknown name `wobble`") && report.contains("|     ^^^^^^"),
        "{report}"
    );
    assert!(refusal(Expr::new(f64::NAN).into()).contains("comes to NaN"));
}

/// A random formula, with what it comes to at a point.
fn random_formula(random: &mut Random, point: [f64; 3], depth: u32) -> (Formula, f64) {
    let choice = (random.point(0.5).x + 0.5) * if depth == 0 { 4.0 } else { 17.0 };
    let number = (random.point(3.0).x * 4.0).round() / 4.0;
    let mut inner = || random_formula(random, point, depth - 1);
    let truth = |holds: bool| f64::from(u8::from(holds));
    let ((a, u), (b, v)) = match choice as u32 {
        0 => return (x(), point[0]),
        1 => return (number.into(), number),
        2 => return ("y - z".into(), point[1] - point[2]),
        3 => return ("-z^2".into(), -point[2].powi(2)),
        _ => (inner(), inner()),
    };
    match choice as u32 {
        4 => (a + b, u + v),
        5 => (a - b, u - v),
        6 => (a * b, u * v),
        7 => (a / (2 + sin(b)), u / (2.0 + v.sin())),
        8 => (-a, -u),
        9 => (a.pow(2), u * u),
        10 => (Formula::from(2).pow(tanh(a)).pow(cos(b)), 2_f64.powf(u.tanh() * v.cos())),
        11 => (a.lt(b + 0.1), truth(u < v + 0.1)),
        12 => (a.gt(0.1).ge(b.le(0.1)), truth((u > 0.1) >= (v <= 0.1))),
        13 => (!a.lt(0.1).or(b.lt(0.1)), truth(!(u < 0.1 || v < 0.1))),
        14 => ((!a.lt(0.1)).and(b.lt(0.1)), truth(u >= 0.1 && v < 0.1)),
        15 => (1.5 - (a + 0.01) % 2, 1.5 - (u + 0.01).rem_euclid(2.0)),
        _ => (mix(min(&a, &b), max(a, b), 0.25), 0.75 * u.min(v) + 0.25 * u.max(v)),
    }
}

#[test]
fn operators_group_as_they_do_in_rust() {
    let mut random = Random(8);
    for _ in 0..500 {
        let point = random.point(2.0).to_array();
        let (formula, truth) = random_formula(&mut random, point, 3);
        let scene = Description::new().field("it", Expr::new(&formula)).build().unwrap();
        let found = scene.evaluate(Target::Field("it"), Quantity::Value, &[point]).unwrap()[0];
        assert!((found - truth).abs() < 1e-9 * (1.0 + truth.abs()), "{formula}: {found}, {truth}");
    }
}

#[test]
fn an_edit_keeps_the_comments_on_all_that_it_leaves() {
    let text = "# A heading\nversion = 1\n\n[params]\na = 2.0 # why\n\n# About the field\n\
                [fields.wall]\ntype = \"expr\"\nformula = \"x - a\" # here\n\n[camera]\nfov = 20\n";
    let original = Scene::parse(text, Path::new("wall.toml")).unwrap();
    let mut description = original.with_parameters(&[("a".into(), 3.5)]).unwrap().description();
    description.camera = None;
    let wall = description.fields["wall"].clone();
    let edit = description.field("plain", wall).field("wall", Offset::new("plain", 1));
    let edit = edit.param("b", 1).comment(&["params", "b"], "one\nversion = 2");
    let edited = original.with_description(edit.clone()).unwrap();
    for kept in ["# A heading", "a = 3.5 # why", "\"x - a\" # here", "b = 1 # one version = 2"] {
        assert!(edited.text().contains(kept), "{}", edited.text());
    }
    assert_eq!(Scene::parse(edited.text(), edited.path()).unwrap().description(), edit);
}

#[test]
fn comments_follow_their_objects() {
    let object = |radius: u32| {
        format!(
            "[[objects]] # {radius}\nmaterial = {{ type = \"diffuse\" }}\n\
             [objects.shape]\ntype = \"sphere\"\nradius = {radius} # r{radius}\n"
        )
    };
    let text = |radii: &[u32]| {
        "version = 1\n".to_owned() + &String::from_iter(radii.iter().copied().map(object))
    };
    let original = Scene::parse(&text(&[1, 2, 3]), Path::new("balls.toml")).unwrap();
    let mut edit = original.description();
    edit.objects.remove(0);
    edit.objects.reverse();
    assert_eq!(original.with_description(edit).unwrap().text(), text(&[3, 2]));
}

#[test]
fn the_deepest_scenes_need_no_large_stack() {
    let nested = format!("{}x{}", "(".repeat(250), ")".repeat(250));
    let mut description = Description::new().param("p0", &*nested);
    for level in 1..16 {
        let name = format!("p{level}");
        description = description.param(&name, nested.replace('x', &format!("p{}", level - 1)));
        description.params.move_index(level, 0);
    }
    let chain = (0..1000).fold(Formula::from("p15"), |sum, _| sum + y());
    let field =
        (0..14).fold(Field::from(Expr::new(chain)), |field, _| Transform::new(field).into());
    let description =
        description.object(Object::new(Sphere::new()).fill(Fill::new(field, Diffuse::new())));
    let work = || {
        description.build().unwrap().evaluate(Target::Solid, Quantity::Value, &[[0.5, 1e-3, 0.0]])
    };
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap();
    assert!((thread.join().unwrap().unwrap()[0] - 1.5).abs() < 1e-9);
}
