//! `--denoise` and `--layers`.

use std::fs;

use msgeo_formats::picture;

use super::{Folder, exits_with, messages};

const GYROID: &str = r#"
version = 1
camera = { position = [6, 5, 24], look_at = [0, 0, 0], fov = 20 }
materials.gold = { type = "conductor", color = [0.96, 0.74, 0.36], roughness = 0.4 }
fields.sheet = { type = "tpms", surface = "gyroid", cell = 5, density = 0.3 }
objects = [{ shape = { type = "box", size = 20 }, fill = { field = "sheet", material = "gold" } }]
"#;

fn squared_gap(folder: &Folder, one: &str, other: &str) -> f64 {
    folder.values(one).iter().zip(folder.values(other)).map(|(a, b)| (a - b).powi(2)).sum()
}

#[test]
fn denoising_divides_the_error_of_a_render_and_of_its_shards() {
    let (folder, line) = (Folder::new(), "render scene.toml --size 128x128");
    fs::write(folder.file("scene.toml"), GYROID).unwrap();
    folder.run(&format!("{line} --spp 256 --seed 1 -o truth.npy"));
    folder.run(&format!("{line} --spp 8 -o noisy.npy"));
    folder.run(&format!("{line} --spp 8 -o clean.npy --denoise"));
    let error = squared_gap(&folder, "clean.npy", "truth.npy");
    let gain = squared_gap(&folder, "noisy.npy", "truth.npy") / error;
    assert!(gain > 5.0, "the error fell only {gain} times");

    (0..2).for_each(|index| {
        _ = folder.run(&format!("{line} --spp 8 --shard {index}/2 -o {index}.exr"))
    });
    folder.run("merge 0.exr 1.exr -o merged.npy --denoise");
    assert!(squared_gap(&folder, "merged.npy", "clean.npy") < 1e-3 * error);
}

#[test]
fn layers_hold_the_albedo_and_normal_averaged_over_each_pixel() {
    let folder = Folder::new();
    // The box's edge runs down the middle of the second pixel.
    let scene = r#"version = 1
        camera = { position = [0, 0, 100], look_at = [0, 0, 0], fov = 1 }
        environment.color = 0.1
        materials.clay = { type = "diffuse", color = 0.7 }
        objects = [{ shape = { type = "box", center = [-5, 0, 0], size = 10 }, material = "clay" }]"#;
    fs::write(folder.file("scene.toml"), scene).unwrap();
    folder.run("render scene.toml --size 3x1 --spp 16 --layers -o out.exr");
    for (name, truth) in [("albedo", [0.7, 0.4, 0.1]), ("normal", [1.0, 0.5, 0.0])] {
        let layer = picture::read_exr_layer(&folder.file("out.exr"), name).unwrap().unwrap();
        let blue: Vec<_> = layer.data.iter().skip(2).step_by(3).collect();
        assert!(blue.iter().zip(truth).all(|(a, b)| (*a - b).abs() < 0.01), "{name}: {blue:?}");
    }
    exits_with(2, &mut folder.command("render scene.toml --layers -o out.png"));
}

#[test]
fn without_the_library_the_remedy_comes_before_any_tracing() {
    let folder = Folder::new();
    assert!(String::from_utf8_lossy(&folder.run("doctor").stdout).contains("Open Image Denoise"));
    let mut command = folder.command("render scene.toml -o out.png --spp 16000000 --denoise");
    let message = messages(&exits_with(1, command.env("MSGEO_OIDN", folder.file("absent"))));
    assert!(message.contains("scripts/setup") && !message.contains("Rendering"), "{message}");
}
