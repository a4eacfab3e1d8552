//! `measure`, run as a user would.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use msgeo::Statistic;
use msgeo_formats::picture;
use serde_json::{Value, json};
use tempfile::TempDir;

/// A ball of radius 2 with a void of radius 1.
const HOLLOW_BALL: &str = r#"
version = 1
unit = "cm"
fields.void = { type = "expr", formula = "sqrt(x^2 + y^2 + z^2) - 1" }
materials.glass = { type = "dielectric", ior = 1.5 }
materials.air = { type = "dielectric", ior = 1.0 }

[[objects]]
shape = { type = "sphere", radius = 2 }
material = "glass"
fill = { field = "void", material = "air" }
"#;

/// The scene, and a raw scan of 6 × 5 × 16 with a bright plate 4 slices thick.
fn inputs() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("ball.toml"), HOLLOW_BALL).unwrap();
    let plate = [&[20; 6 * 30][..], &[200; 4 * 30], &[20; 6 * 30]].concat();
    fs::write(folder.path().join("plate.raw"), plate).unwrap();
    folder
}

fn measure(folder: &Path, line: &str, status: i32) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_msgeo-vk"));
    let output = command.arg("measure").args(line.split(' ')).current_dir(folder).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
    output
}

#[test]
fn a_scene_is_measured_within_its_objects() {
    let folder = inputs();
    let output = measure(folder.path(), "ball.toml --voxel 0.0625 --json --plot ball.png", 0);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([&report["unit"], &report["region"]], ["cm", "objects"]);
    for (key, expected) in
        [("porosity", 0.125), ("specific_surface", 0.375), ("volume", PI * 32.0 / 3.0)]
    {
        assert!(
            (report[key].as_f64().unwrap() / expected - 1.0).abs() < 0.02,
            "{key}: {}",
            report[key]
        );
    }
    assert_eq!(report["pores"]["enclosed_share"], 1.0);
    assert!(picture::read(&folder.path().join("ball.png")).unwrap().width > 1000);
}

#[test]
fn a_scan_is_measured_in_real_units() {
    let folder = inputs();
    let line = "plate.raw --shape 6,5,16 --voxel 1,1,0.5 --unit um --json";
    let output = measure(folder.path(), line, 0);
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("bright, above Otsu's threshold of 20")
    );
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([&report["solid_fraction"], &report["specific_surface"]], [0.25, 0.25]);
    assert_eq!(report["solid"]["chords"]["z"]["mean"], 2.0);
    assert_eq!(report["pores"]["percolates"], json!({ "x": true, "y": true, "z": false }));

    let table = measure(folder.path(), "plate.raw --shape 6,5,16 --solid dark", 0).stdout;
    let table = String::from_utf8(table).unwrap();
    assert!(table.lines().any(|line| line.starts_with("porosity") && line.ends_with("0.2500")));
}

#[test]
fn bad_input_is_refused_and_leaves_no_plot() {
    let folder = inputs();
    for (line, expected) in [
        ("plate.raw", "--shape and --type"),
        ("plate.raw --shape 6,5,17", "has 480 bytes"),
        ("plate.raw --shape 6,5,16 --threshold 200", "only one phase"),
        ("plate.raw --shape 6,5,16 --set a=1", "--set means nothing"),
        ("ball.toml --threshold 3", "--threshold means nothing"),
        ("ball.toml --voxel 1,2,3", "cubes"),
        ("ball.toml --voxel 1e-6", "limit"),
    ] {
        let output = measure(folder.path(), &format!("{line} --plot out.png"), 2);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(expected), "{message}");
        assert!(!folder.path().join("out.png").exists());
    }
}

/// `Statistic` is declared in another crate than its report, so the compiler cannot check this.
#[test]
fn every_statistic_adds_to_the_table_and_to_the_json() {
    let folder = inputs();
    for format in ["", " --json"] {
        let length = |name: &str| {
            let line = format!("plate.raw --shape 6,5,16 --only {name}{format}");
            measure(folder.path(), &line, 0).stdout.len()
        };
        let fractions_alone = length("porosity");
        for (name, _) in Statistic::ALL.iter().filter(|it| it.1 != Statistic::Porosity) {
            assert!(length(name) > fractions_alone, "{name}{format}");
        }
    }
}

#[test]
fn a_warning_about_a_file_has_a_code_until_an_option_settles_it() {
    let folder = inputs();
    // The unit's name is quoted in the warning, and must not affect what becomes of that.
    let header = "NRRD0004\ntype: uchar\nsizes: 6 5 16\nspacings: 0.01 0.01 1\nunits: \"pages\"\n\
                  encoding: raw\ndata file: plate.raw\n";
    fs::write(folder.path().join("plate.nhdr"), header).unwrap();
    let codes = |options: &str| {
        let line = format!("plate.nhdr --only porosity --json{options}");
        let report: Value =
            serde_json::from_slice(&measure(folder.path(), &line, 0).stdout).unwrap();
        let each = report["diagnostics"].as_array().unwrap().iter().map(|it| it["code"].clone());
        Vec::from_iter(each.filter(|code| code == "unknown_unit" || code == "default_spacing"))
    };
    assert_eq!(codes(""), ["unknown_unit", "default_spacing"]);
    assert_eq!(codes(" --unit um"), ["default_spacing"]);
    assert_eq!(codes(" --voxel 1"), ["unknown_unit"]);
}
