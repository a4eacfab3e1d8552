//! No particle is stored, so their number costs no memory.
#![cfg(target_os = "linux")]

use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

const SCENE: &str = r#"
version = 1
params.cell = 4
materials.ice = { type = "dielectric", ior = 1.31 }
materials.air = { type = "dielectric", ior = 1 }
fields.bubbles = { type = "particles", cell = "cell", radius = "0.215 * cell", jitter = 0.5 }

[[objects]]
shape = { type = "box", size = 200 }
material = "ice"
fill = { field = "bubbles", material = "air" }
"#;

/// The kernel's record of a process's peak, which is gone once it has ended.
fn high_water_mark(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

fn peak_kilobytes(backend: &str, cell: f64) -> u64 {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("scene.toml"), SCENE).unwrap();
    let line = format!(
        "render scene.toml -o out.npy --size 32x32 --spp 4 --backend {backend} --set cell={cell}"
    );
    // Both runs start with empty caches, since compiling takes memory.
    let mut render = Command::new(env!("CARGO_BIN_EXE_msgeo-vk"))
        .args(line.split(' '))
        .current_dir(folder.path())
        .env("XDG_CACHE_HOME", folder.path())
        .spawn()
        .unwrap();
    let mut peak = None;
    while render.try_wait().unwrap().is_none() {
        peak = peak.max(high_water_mark(render.id()));
        thread::sleep(Duration::from_millis(1));
    }
    assert!(render.wait().unwrap().success(), "{line}");
    peak.expect("the process was seen running")
}

#[test]
fn a_million_times_more_bubbles_take_the_same_memory() {
    for backend in ["compute", "rt"] {
        let [coarse, fine] = [4.0, 0.04].map(|cell| peak_kilobytes(backend, cell));
        assert!(coarse.abs_diff(fine) * 10 <= coarse, "{backend}: {coarse} kB, then {fine} kB");
    }
}
