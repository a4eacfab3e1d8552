//! The binary, run as a user would: files, messages and exit codes.

mod denoising;
mod fitting;
mod fitting_scans;
mod long_renders;
mod optics;
mod options;
mod shipping;
#[cfg(unix)]
mod starting;
mod tables;
#[cfg(unix)]
mod unfinished_outputs;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use msgeo_formats::{npy, picture};
use serde_json::{Value, json};

const SCENE: &str = r#"
version = 1

[params]
radius = 1.0

[fields.ball]
type = "expr"
formula = "sqrt(x^2 + y^2 + z^2) - radius"

[fields.beads]
type = "particles"
cell = 2.0
radius = 0.25
jitter = 0.0

[materials.clay]
type = "diffuse"
color = 0.5

[[objects]]
shape = { type = "box", size = [4, 4, 4] }
fill = { field = "beads", material = "clay" }
"#;

/// A temporary folder with `scene.toml` in it.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.file("scene.toml"), SCENE).unwrap();
        folder
    }

    /// With a thick, clear fill in place of the usual scene.
    fn of_snow() -> Self {
        let folder = Self::new();
        fs::write(folder.file("scene.toml"), include_str!("stored/snow.toml")).unwrap();
        folder
    }

    fn values(&self, name: &str) -> Vec<f64> {
        npy::read(&self.file(name)).unwrap().data
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_msgeo-vk"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command.env("MSGEO_VALIDATE", "1").env("XDG_CACHE_HOME", self.0.path());
        command
    }

    fn run(&self, line: &str) -> Output {
        exits_with(0, &mut self.command(line))
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_slice(&self.run(line).stdout).unwrap()
    }

    fn shape_of(&self, name: &str) -> Vec<usize> {
        npy::read(&self.file(name)).unwrap().shape
    }
}

fn exits_with(code: i32, command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{command:?}: {}", messages(&output));
    output
}

fn messages(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn render_reports_what_it_did() {
    let folder = Folder::new();
    for backend in ["compute", "rt"] {
        let report = folder.json(&format!(
            "render scene.toml -o out.npy --size 12x9 --spp 2 --json --backend {backend}"
        ));
        assert_eq!(report["backend"], backend);
        assert_eq!((&report["size"], &report["spp"]), (&json!([12, 9]), &json!(2)));
        assert!(report["rays"].as_u64().unwrap() >= 12 * 9 * 2);
        assert_eq!(folder.shape_of("out.npy"), [9, 12, 3]);
    }
}

#[test]
fn render_writes_each_format() {
    let folder = Folder::new();
    folder.run("render scene.toml -o depth.npy --size 12x9 --aov depth");
    assert_eq!(folder.shape_of("depth.npy"), [9, 12]);
    for name in ["out.png", "out.exr"] {
        let output = folder.run(&format!("render scene.toml -o {name} --size 12x9 --spp 1 -q"));
        assert!(output.stdout.is_empty() && !messages(&output).contains("Rendering"));
        assert_eq!(picture::read(&folder.file(name)).unwrap().width, 12);
    }
}

#[test]
fn check_gives_the_bounds() {
    let report = Folder::new().json("check scene.toml --json --set radius=3");
    assert_eq!(report["bounds"], json!([[-2.0, -2.0, -2.0], [2.0, 2.0, 2.0]]));
    assert_eq!(report["params"]["radius"]["value"], 3.0);
}

#[test]
fn eval_writes_a_value_for_each_point() {
    let folder = Folder::new();
    npy::write_f32(&folder.file("in.npy"), &[2, 3], &[0.0, 0.0, 0.0, 3.0, 4.0, 0.0]).unwrap();
    folder.run("eval scene.toml --points in.npy -o out.npy --field ball --set radius=2");
    assert_eq!(npy::read(&folder.file("out.npy")).unwrap().data, [-2.0, 3.0]);

    exits_with(2, &mut folder.command("eval scene.toml --points in.npy -o ./in.npy"));
    assert_eq!(folder.shape_of("in.npy"), [2, 3]);
}

#[test]
fn export_lists_the_particles() {
    let folder = Folder::new();
    folder.run("export scene.toml -o out.csv");
    let table = fs::read_to_string(folder.file("out.csv")).unwrap();
    assert!(table.starts_with("x,y,z,radius"));
    assert_eq!(table.lines().count(), 1 + 8);
}

#[test]
fn bad_input_is_named_and_exits_with_2() {
    let folder = Folder::new();
    for (line, expected) in [
        ("render absent.toml -o out.png", "absent.toml"),
        ("render scene.toml -o out.jpg", ".png, .exr or .npy"),
        ("render scene.toml -o absent/out.png", "absent"),
        ("render scene.toml -o out.png --size 0x4", "800x600"),
        ("render scene.toml -o out.png --spp 0", "from 1 to"),
        ("render scene.toml -o out.png --set radius=nan", "finite"),
        ("render scene.toml -o out.png --device abacus", "abacus"),
        ("check scene.toml --set radios=1", "radius"),
        ("export scene.toml -o out.txt", ".csv"),
    ] {
        let output = exits_with(2, &mut folder.command(line));
        assert!(messages(&output).contains(expected), "{line}: {}", messages(&output));
        assert!(output.stdout.is_empty() && !folder.file("out.png").exists());
    }
}

#[test]
fn with_no_driver_the_remedy_is_given() {
    let folder = Folder::new();
    assert!(String::from_utf8_lossy(&folder.run("doctor").stdout).contains("Renders use"));
    for line in ["doctor", "render scene.toml -o out.png"] {
        let mut command = folder.command(line);
        let absent = folder.file("absent.json");
        command.env("VK_DRIVER_FILES", &absent).env("VK_ICD_FILENAMES", &absent);
        assert!(messages(&exits_with(1, &mut command)).contains("mesa-vulkan-drivers"));
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::new();
    let output = exits_with(0, folder.command("check scene.toml").stdout(writer));
    assert!(!messages(&output).contains("panicked"));
}

#[test]
fn the_benchmark_checks_and_times_both_back_ends() {
    let report = String::from_utf8(Folder::new().run("doctor --benchmark").stdout).unwrap();
    assert_eq!(report.matches("| right |").count(), 6, "{report}");
    assert!(
        report.contains("| graded_lattice | rt | ") && !report.contains("| 0 of 0"),
        "{report}"
    );
}
