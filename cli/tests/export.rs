//! `msgeo-vk export`, run as a user would.

use std::fs;
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, Output};

use msgeo_formats::{mesh, npy};
use serde_json::Value;

/// A host of 4 × 3 × 2 with a notch of 1 × 1 × 0.5 out of the corner at +x, -y and +z.
const SCENE: &str = r#"
version = 1
unit = "um"

[params]
depth = 0.5

[fields.notch]
type = "expr"
formula = "max(max(1 - x, y + 0.5), 1 - depth - z)"

[materials.clay]
type = "diffuse"
color = 0.5

[[objects]]
shape = { type = "box", size = [4, 3, 2] }
material = "clay"
fill = { field = "notch", material = "clay" }
"#;

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(scene: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.file("scene.toml"), scene).unwrap();
        folder
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, options: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_msgeo-vk"));
        command.args(["export", "scene.toml"]).args(options.split(' ')).current_dir(self.0.path());
        command
    }

    fn export(&self, options: &str) -> Value {
        let output = self.command(options).arg("--json").output().unwrap();
        assert!(output.status.success(), "{}", messages(&output));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn refuses(&self, options: &str, remedy: &str) {
        let entries = || fs::read_dir(self.0.path()).unwrap().count();
        let (before, output) = (entries(), self.command(options).output().unwrap());
        assert_eq!(output.status.code(), Some(2), "{options}: {}", messages(&output));
        assert!(messages(&output).contains(remedy), "{options}: {}", messages(&output));
        assert_eq!(entries(), before, "{options} left a file");
    }

    /// The signed volume of a mesh.
    fn volume(&self, name: &str) -> f32 {
        let mesh = mesh::read(&self.file(name)).unwrap();
        let at = |index: u32| glam::Vec3::from(mesh.vertices[index as usize]);
        mesh.triangles.iter().map(|&[a, b, c]| at(a).dot(at(b).cross(at(c))) / 6.0).sum()
    }
}

fn messages(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn meshes_keep_volume_axes_and_handedness() {
    let folder = Folder::with(SCENE);
    for name in ["part.stl", "part.ply", "part.obj"] {
        let report = folder.export(&format!("-o {name} --voxel 0.1 --phase fill"));
        let mesh = mesh::read(&folder.file(name)).unwrap();
        assert_eq!(report["triangles"], mesh.triangles.len());
        assert_eq!(report["vertices"], mesh.vertices.len());
        assert!(mesh.vertices.iter().all(|&[x, y, z]| x > 0.99 && y < -0.49 && z > 0.49));
        folder.export(&format!("-o {name} --voxel 0.1 --simplify 0.001"));
        assert!((folder.volume(name) - 23.5).abs() < 0.03);
    }
}

#[test]
fn a_3mf_package_has_its_unit_and_every_triangle() {
    let folder = Folder::with(SCENE);
    let report = folder.export("-o part.3mf --voxel 0.25");
    let mut package = zip::ZipArchive::new(fs::File::open(folder.file("part.3mf")).unwrap());
    let mut model = String::new();
    let mut entry = package.as_mut().unwrap().by_name("3D/3dmodel.model").unwrap();
    entry.read_to_string(&mut model).unwrap();
    assert!(model.contains(r#"unit="micron""#));
    assert_eq!(report["triangles"], model.matches("<triangle ").count());
    let vertices = mesh::read(&folder.file("part.3mf")).unwrap().vertices;
    let lowest = vertices.into_iter().map(glam::Vec3::from).reduce(glam::Vec3::min);
    assert_eq!(lowest, Some(glam::Vec3::ZERO));
}

/// Eight beads of glass in a cube of clay, on a plate.
const COMPOSITE: &str = r#"
version = 1
materials = { clay.type = "diffuse", glass.type = "dielectric", "<a & b>".type = "conductor" }
[[objects]]
shape = { type = "box", size = 4 }
material = "clay"
fill = { material = "glass", field = { type = "particles", cell = 2, jitter = 0.2, radius = 0.7 } }
[[objects]]
shape = { type = "box", size = [4, 1, 4], center = [0, -2.5, 0] }
material = "<a & b>"
solid = true
"#;

#[test]
fn voxels_are_labelled_by_material_or_by_the_row_of_their_particle() {
    let (folder, beads) = (Folder::with(COMPOSITE), 32.0 / 3.0 * std::f64::consts::PI * 0.343);
    let labels = |by: &str| {
        let report = folder.export(&format!("-o part.npy --voxel 0.1 --labels {by}"));
        (npy::read(&folder.file("part.npy")).unwrap().data, report)
    };
    let (materials, report) = labels("material");
    assert_eq!(report["materials"][2], serde_json::json!({ "label": 3, "name": "<a & b>" }));
    for (label, truth) in [(1.0, 64.0 - beads), (2.0, beads), (3.0, 16.0)] {
        let volume = materials.iter().filter(|it| **it == label).count() as f64 / 1e3;
        assert!((volume - truth).abs() < 0.1, "{label}: {volume}");
    }
    folder.export("-o part.csv");
    let list = fs::read_to_string(folder.file("part.csv")).unwrap();
    let centre = |line: &str| {
        glam::DVec3::from_slice(&Vec::from_iter(line.split(',').map(|it| it.parse().unwrap())))
    };
    let centres = Vec::from_iter(list.lines().skip(1).map(centre));
    for (index, label) in labels("particle").0.into_iter().enumerate() {
        let at = glam::DVec3::from([index % 40, index / 40 % 50, index / 2000].map(|it| it as f64))
            * 0.1;
        let row =
            centres.iter().position(|it| it.distance(at - glam::dvec3(1.95, 2.95, 1.95)) < 0.7);
        assert_eq!(label, row.map_or(0.0, |row| row as f64 + 1.0));
    }
    folder.refuses("-o part.stl --labels material", ".3mf");
}

#[test]
fn a_3mf_has_a_body_for_each_material() {
    let folder = Folder::with(COMPOSITE);
    for (flags, bodies, truth) in [("", 2, 68.5), (" --labels material", 3, 80.0)] {
        folder.export(&format!("-o part.3mf --voxel 0.1{flags}"));
        let mut package =
            zip::ZipArchive::new(fs::File::open(folder.file("part.3mf")).unwrap()).unwrap();
        let model = std::io::read_to_string(package.by_name("3D/3dmodel.model").unwrap()).unwrap();
        assert!(model.matches("<mesh>").count() == bodies && model.contains("&lt;a &amp; b&gt;"));
        assert!((folder.volume("part.3mf") - truth).abs() < 0.15, "{}", folder.volume("part.3mf"));
    }
}

#[test]
fn an_object_that_touches_the_solid_is_not_left_out_in_silence() {
    let warnings =
        |scene: &str| Folder::with(scene).export("-o part.npy --voxel 0.1")["warnings"].to_string();
    let loose = COMPOSITE.replace("solid = true", "");
    assert!(warnings(&loose).contains("object 2 touches the solid"));
    assert_eq!([COMPOSITE, &loose.replace("-2.5", "-2.7")].map(warnings), ["[]"; 2]);
}

#[test]
fn crumbs_are_dropped_on_request() {
    let slab_and_crumb = "min(x, length(x - 1, y, z) - 0.25)";
    let folder =
        Folder::with(&SCENE.replace("max(max(1 - x, y + 0.5), 1 - depth - z)", slab_and_crumb));
    for name in ["part.npy", "part.ply"] {
        let pieces = |flags| {
            folder.export(&format!("-o {name} --voxel 0.05 --phase fill{flags}"))["pieces"].as_u64()
        };
        assert_eq!(["", " --drop-crumbs"].map(pieces), [Some(2), Some(1)]);
    }
    assert!((folder.volume("part.ply") - 12.0).abs() < 0.01);
}

#[test]
fn voxels_are_indexed_z_y_x() {
    let folder = Folder::with(SCENE);
    let is_solid = |index: usize| !(index % 8 >= 6 && index / 8 % 6 < 2 && index / 48 == 3);
    let expected = |solid: u8| (0..192).map(move |index| u8::from(is_solid(index)) * solid);
    folder.export("-o part.npy --voxel 0.5");
    let array = npy::read(&folder.file("part.npy")).unwrap();
    assert_eq!(array.shape, [4, 6, 8]);
    assert!(expected(1).map(f64::from).eq(array.data));
    for (name, solid, geometry) in [
        ("part.tif", 255, "unit=micron\nspacing=0.5\n"),
        ("part.vti", 1, r#"WholeExtent="0 7 0 5 0 3" Origin="-1.75 -1.25 -0.75" Spacing="0.5 "#),
    ] {
        folder.export(&format!("-o {name} --voxel 0.5"));
        let bytes = fs::read(folder.file(name)).unwrap();
        assert!(bytes.windows(192).any(|voxels| expected(solid).eq(voxels.iter().copied())));
        assert!(String::from_utf8_lossy(&bytes).contains(geometry));
    }
}

#[test]
fn slices_fill_a_new_folder_and_never_mix_with_old_ones() {
    let folder = Folder::with(SCENE);
    assert_eq!(folder.export("-o layers.png --voxel 0.5")["output"], "layers");
    assert_eq!(fs::read_dir(folder.file("layers")).unwrap().count(), 4);
    let slice = |z: usize| fs::read(folder.file(&format!("layers/0000{z}.png"))).unwrap();
    assert!(slice(0) == slice(2) && slice(2) != slice(3));
    folder.refuses("-o layers.png --voxel 1", "new or empty folder");
}

#[test]
fn thin_walls_and_loose_pieces_are_warned_of() {
    let folder =
        Folder::with(&SCENE.replace("max(max(1 - x, y + 0.5), 1 - depth - z)", "0.9 - cos(6 * x)"));
    let coarse = folder.export("-o part.stl --phase fill --voxel 0.25")["warnings"].to_string();
    assert!(coarse.contains("too thin"), "{coarse}");
    let fine = folder.export("-o part.npy --phase fill --voxel 0.05")["warnings"].to_string();
    assert!(!fine.contains("too thin") && fine.contains("3 pieces"), "{fine}");
    assert_eq!(Folder::with(SCENE).export("-o part.stl --voxel 0.1")["warnings"].to_string(), "[]");
}

#[test]
fn bad_requests_are_refused_and_leave_nothing() {
    let folder = Folder::with(SCENE);
    folder.refuses("-o part.step", ".stl");
    folder.refuses("-o missing/part.stl", "does not exist");
    folder.refuses("-o part.stl --voxel -1", "above 0");
    folder.refuses("-o part.stl --voxel 1e-6", "use --voxel");
    folder.refuses("-o part.tif --voxel 0.0016", "4 GB");
    folder.refuses("-o part.npy --simplify 0.1", ".obj meshes");
    folder.refuses("-o part.csv --voxel 0.1", "--voxel means nothing for a list");
    folder.refuses("-o part.stl --voxel 0.5 --phase fill --set depth=-1", "no voxel is in");
    Folder::with("version = 1").refuses("-o part.stl", "`fill`");
}

#[test]
fn a_mesh_bounds_a_fill_and_is_never_overwritten() {
    let folder = Folder::with(SCENE);
    folder.export("-o shape.stl --voxel 0.1 --simplify 0.001");
    let scene =
        SCENE.replace(r#"type = "box", size = [4, 3, 2]"#, r#"type = "mesh", path = "shape.stl""#);
    fs::write(folder.file("scene.toml"), scene).unwrap();
    folder.refuses("-o shape.stl", "this is the input");
    folder.export("-o part.stl --voxel 0.07 --set depth=-1");
    assert!((folder.volume("part.stl") - folder.volume("shape.stl")).abs() < 0.03);
}

#[cfg(unix)]
#[test]
fn an_interrupted_export_keeps_the_old_file() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let folder = Folder::with(SCENE);
    fs::write(folder.file("part.obj"), "old").unwrap();
    let mut command = folder.command("-o part.obj --voxel 0.004");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.starts_with("Writing")));
    Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap();
    assert!(lines.any(|line| line.contains("interrupted")));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(fs::read(folder.file("part.obj")).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 2);
}
