//! `fit` from files, to a file.

use std::fs;

use super::{Folder, exits_with, messages};

fn with_model() -> Folder {
    let folder = Folder::new();
    let model = "version = 1\n[params]\nk = { value = 30, range = [2, 40] } # \
                 waves\n[materials]\nclay = 'diffuse'\n[fields.waves]\ntype = 'expr'\nformula = \
                 'sin(k*x) + sin(k*y) + sin(k*z)'\n[[objects]]\nshape = 'box'\nfill = { field = \
                 'waves', material = 'clay' }\n";
    fs::write(folder.file("model.toml"), model).unwrap();
    folder
}

fn found(folder: &Folder, data: &str) -> f64 {
    let report =
        folder.json(&format!("fit model.toml {data} -o fitted.toml --report report.png --json"));
    assert!(
        fs::read_to_string(folder.file("fitted.toml"))
            .unwrap()
            .contains("range = [2, 40] } # waves")
    );
    assert!(msgeo_formats::picture::read(&folder.file("report.png")).unwrap().width > 500);
    assert_eq!(report["warnings"], serde_json::json!([]));
    report["parameters"]["k"].as_f64().unwrap()
}

#[test]
fn samples_give_the_parameter_back() {
    let folder = with_model();
    for (layout, file) in [("ball", "s.npy"), ("slices", "s.csv")] {
        folder
            .run(&format!("sample model.toml --set k=11 --count 2000 --layout {layout} -o {file}"));
        assert!((found(&folder, &format!("--samples {file}")) - 11.0).abs() < 1e-9);
    }
}

#[test]
fn a_picture_gives_the_parameter_back() {
    let folder = with_model();
    folder.run("render model.toml --set k=11 --size 64x48 -o photo.png");
    assert!((found(&folder, "--image photo.png") - 11.0).abs() < 0.03);
}

#[test]
fn bad_samples_are_refused_and_the_model_is_safe() {
    let folder = with_model();
    fs::write(folder.file("nan.csv"), "x,y,z,value\n0,0,0,nan\n").unwrap();
    fs::write(folder.file("three.csv"), "0,0,0\n1,1,1\n").unwrap();
    folder.run("sample model.toml --count 100 -o good.csv");
    for (line, named) in [
        ("nan.csv -o f.toml", "nan.csv"),
        ("three.csv -o f.toml", "three.csv"),
        ("good.csv -o ./model.toml", "--in-place"),
    ] {
        let message = messages(&exits_with(
            2,
            &mut folder.command(&format!("fit model.toml --samples {line}")),
        ));
        assert!(message.contains(named) && !folder.file("f.toml").exists(), "{message}");
    }
}
