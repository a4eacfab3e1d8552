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
    assert_eq!([&report["warnings"], &report["diagnostics"]], [&serde_json::json!([]); 2]);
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
fn a_camera_that_is_off_is_refined_unless_it_is_fixed() {
    let folder = with_model();
    let model = fs::read_to_string(folder.file("model.toml")).unwrap();
    for (file, x) in [("truth.toml", 2.4), ("model.toml", 2.0)] {
        fs::write(folder.file(file), format!("{model}[camera]\nposition = [{x}, 2, 6]\n")).unwrap();
    }
    folder.run("render truth.toml --set k=11 --size 64x64 -o photo.png");
    let report = folder.json("fit model.toml --image photo.png -o fitted.toml --json");
    let [x, _, z] = msgeo::Scene::load(&folder.file("fitted.toml")).unwrap().camera(1.0).position;
    assert!(
        (report["parameters"]["k"].as_f64().unwrap() - 11.0).abs() < 0.1
            && (x / z - 0.4).abs() < 0.015,
        "{report}"
    );
    assert_eq!(report["diagnostics"][0]["code"], "camera_moved", "{report}");
    assert!(report["warnings"][0].as_str().unwrap().ends_with("--fixed-camera prevents that"));

    folder.run("fit model.toml --image photo.png -o fitted.toml --fixed-camera --time-limit 2");
    assert!(
        fs::read_to_string(folder.file("fitted.toml")).unwrap().contains("position = [2, 2, 6]")
    );
}

/// A picture of beads from above, with less contrast and a caption bar.
fn with_micrograph() -> Folder {
    let folder = Folder::new();
    let model = "version = 1\nunit = 'um'\nelectron = {}\nparams.r = { value = 8, range = [1, 10] }\n\
                 [[objects]]\nshape = { type = 'box', size = [200, 200, 40] }\nfill.material = { type = 'diffuse' }\n\
                 fill.field = { type = 'particles', radius = 'r', volume_fraction = 0.3 }\n";
    fs::write(folder.file("model.toml"), model).unwrap();
    let camera = "[camera]\nprojection = 'orthographic'\nposition = [0, 0, 99]\nheight = 96";
    fs::write(folder.file("truth.toml"), model.replace("0.3 }", "0.3, seed = 7 }") + camera)
        .unwrap();
    folder.run("render truth.toml --set r=3 --size 96x96 --spp 16 -o photo.png");
    let mut picture = msgeo_formats::picture::read(&folder.file("photo.png")).unwrap();
    picture.data.iter_mut().for_each(|level| *level = 0.1 + 0.6 * *level);
    picture.data.extend((0..96 * 12 * 3).map(|at| f32::from(at / 288 == 5 && at % 288 < 60)));
    picture.height += 12;
    msgeo_formats::picture::write(&folder.file("photo.png"), &picture).unwrap();
    folder
}

#[test]
fn the_statistics_of_another_seed_give_the_parameter_back() {
    let flags = "--loss statistics --crop :,:-12 --pixel 1000 --unit nm";
    let report = with_micrograph()
        .json(&format!("fit model.toml --image photo.png {flags} -o f.toml --json"));
    assert!((report["parameters"]["r"].as_f64().unwrap() - 3.0).abs() < 0.3, "{report}");
}

#[test]
fn a_micrograph_gives_its_family_and_its_size() {
    let report =
        with_micrograph().json("fit --image photo.png --pixel 0.5 --unit um -o f.toml --json");
    assert_eq!(report["family"], "round grains, evenly spaced", "{report}");
    // The beads' radius is 3 pixels. The model's radii are uniform between `smallest` × `size` and `size`.
    let value = |name: &str| report["parameters"][name].as_f64().unwrap();
    let mean_radius = value("size") * (1.0 + value("smallest")) / 2.0;
    assert!((mean_radius / 1.5 - 1.0).abs() < 0.15, "{report}");
    assert_eq!(report["ending"], "finished");
}

#[test]
fn a_micrograph_that_is_cut_short_says_so_and_still_loses_its_caption() {
    let folder = with_micrograph();
    let flags = "--pixel 0.5 --unit um --time-limit 0.5 -o f.toml --report r.png --json";
    let report = folder.json(&format!("fit --image photo.png {flags}"));
    let last = report["diagnostics"].as_array().unwrap().last().unwrap();
    assert_eq!(last["code"], "fit_cut_short", "{report}");
    assert_eq!(last["remedies"], serde_json::json!(["raise --time-limit"]));
    let scene = msgeo::Scene::load(&folder.file("f.toml")).unwrap();
    assert!(scene.has_electron_view() && (scene.camera(1.0).height() - 48.0).abs() < 1e-6);
    assert_eq!((scene.settings().size, scene.unit()), ([96, 96], msgeo::Unit::UM));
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

#[test]
fn a_camera_that_is_aimed_aside_is_found() {
    let folder = with_model();
    let model = fs::read_to_string(folder.file("model.toml")).unwrap();
    for (file, x) in [("truth.toml", 0.35), ("model.toml", 0.0)] {
        let camera = format!("[camera]\nposition = [2, 2, 6]\nlook_at = [{x}, 0, 0]\n");
        fs::write(folder.file(file), format!("{model}{camera}")).unwrap();
    }
    folder.run("render truth.toml --set k=11 --size 64x64 -o photo.png");
    let report = folder.json("fit model.toml --image photo.png -o fitted.toml --json");
    assert!((report["parameters"]["k"].as_f64().unwrap() - 11.0).abs() < 0.1, "{report}");
    // The line of sight must pass through the true `look_at`.
    let camera = msgeo::Scene::load(&folder.file("fitted.toml")).unwrap().camera(1.0);
    let ([x, _, z], [_, _, ahead]) = (camera.position, camera.axes());
    let aim = x - z * ahead[0] / ahead[2];
    assert!((aim - 0.35).abs() < 0.05, "{aim}");
}
