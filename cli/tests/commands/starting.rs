//! What happens before the first pixel: the cache, the time limit, and the choice of a node's GPU.

use super::{Folder, exits_with};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

fn kept_results(folder: &Folder) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.file("msgeo/results")).unwrap();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    paths.sort();
    paths
}

#[test]
fn a_cached_medium_gives_the_same_picture_and_a_damaged_one_is_measured_again() {
    let folder = Folder::of_snow();
    let render = || {
        let report = folder.json("render scene.toml -o out.npy --size 8x8 --spp 4 --json");
        assert_eq!(report["transport"], "medium");
        folder.values("out.npy")
    };
    let (measured, kept) = (render(), kept_results(&folder));
    let whole = fs::read(&kept[0]).unwrap();
    assert_eq!((render(), kept_results(&folder)), (measured.clone(), kept.clone()));
    fs::write(&kept[0], &whole[..whole.len() / 2]).unwrap();
    assert_eq!(render(), measured);
    assert_eq!(fs::read(&kept[0]).unwrap(), whole);
}

#[test]
fn cached_packings_and_distances_follow_their_inputs() {
    let folder = Folder::new();
    let asset = |name: &str| Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name);
    let solid_share = |fraction: f64, mesh: &str| {
        fs::copy(asset(mesh), folder.file("part.obj")).unwrap();
        let scene = format!(
            r#"version = 1
            fields.beads = {{ type = "packing", radius = 0.4, volume_fraction = {fraction} }}
            [[objects]]
            shape = {{ type = "mesh", path = "part.obj", size = 10 }}
            fill = {{ field = "beads", material = {{ type = "diffuse" }}, skin = 0.3 }}"#
        );
        fs::write(folder.file("scene.toml"), scene).unwrap();
        folder.run("export scene.toml -o out.npy --voxel 0.3");
        folder.values("out.npy")
    };
    let (chunk, corner) = ("examples/assets/ice_chunk.obj", "tests/scenes/tetrahedron.obj");
    let cases = [(0.6, chunk), (0.58, chunk), (0.6, corner)];
    let made = cases.map(|(fraction, mesh)| solid_share(fraction, mesh));
    assert!(made[0] != made[1] && kept_results(&folder).len() >= 3);
    for ((fraction, mesh), made) in cases.into_iter().zip(made).rev() {
        assert!(solid_share(fraction, mesh) == made, "from the cache");
        fs::remove_dir_all(folder.file("msgeo")).unwrap_or_default();
        assert!(solid_share(fraction, mesh) == made, "afresh");
    }
}

#[test]
fn a_time_limit_that_preparing_uses_up_leaves_one_sample() {
    // Tracing this many would take far less than the limit, and measuring its medium far more.
    let output =
        Folder::of_snow().run("render scene.toml -o out.npy --size 1x1 --spp 4 --time-limit 0.1");
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(
        messages.contains("all of the time limit") && messages.contains("1 of 4"),
        "{messages}"
    );
}

#[test]
fn a_slurm_shard_takes_its_own_gpu_and_the_merge_denoises() {
    let folder = Folder::new();
    let stand_ins = [
        ("msgeo-vk", r#"echo "$*" >>"$(dirname "$0")/calls""#),
        ("nvidia-smi", r#"echo "GPU-of-${1#--id=}""#),
        (
            "sbatch",
            r#"while [[ $1 != *.sbatch ]]; do shift; done; SLURM_ARRAY_TASK_ID=0 bash "$@" >&2; echo 7"#,
        ),
    ];
    for (name, body) in stand_ins {
        fs::write(folder.file(name), format!("#!/usr/bin/env bash\n{body}\n")).unwrap();
        fs::set_permissions(folder.file(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let calls = |visible: &str, flags: &[&str]| {
        fs::write(folder.file("calls"), "").unwrap();
        let path = format!("{}:{}", folder.file("").display(), std::env::var("PATH").unwrap());
        let mut submit =
            Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/slurm/submit"));
        submit.args(["scene.toml", "out.png", "1"]).args(flags).current_dir(folder.file(""));
        submit.envs([("PATH", &*path), ("CUDA_VISIBLE_DEVICES", visible), ("MSGEO_CPUS", "1")]);
        exits_with(0, submit.env_remove("MSGEO_VK"));
        let calls = fs::read_to_string(folder.file("calls")).unwrap();
        [1, 2].map(|line| calls.lines().nth(line).unwrap().to_owned())
    };
    let [shard, merge] = calls("3,4", &["--denoise", "--spp", "9"]);
    assert!(
        shard.contains("--device GPU-of-3 --spp 9 --") && !shard.contains("--denoise"),
        "{shard}"
    );
    assert!(merge.contains("--denoise") && !merge.contains("--spp"), "{merge}");
    assert!(calls("GPU-12ab", &[])[0].contains("--device GPU-12ab"));
    assert!(!calls("", &[])[0].contains("--device"));
    assert!(!calls("3", &["--device=cpu"])[0].contains("GPU-"));
}

#[test]
fn lavapipe_is_widened_for_compute_alone_and_gives_the_same_picture() {
    let folder = Folder::of_snow();
    let render = |flags: &str, width: &str| {
        let line =
            format!("render scene.toml -o out.npy --size 8x8 --spp 4 --device lavapipe {flags}");
        let output = exits_with(0, folder.command(&line).env("LP_NATIVE_VECTOR_WIDTH", width));
        (super::messages(&output).contains("512 bits"), folder.values("out.npy"))
    };
    let (narrow, usual) = (render("--backend compute", "256"), render("--backend auto", ""));
    assert_eq!((narrow.0, usual.0), (false, !msgeo::lavapipe_environment().is_empty()));
    assert_eq!(narrow.1, usual.1);
    assert!(!render("--backend rt", "").0 && !render("--resume", "").0);
}
