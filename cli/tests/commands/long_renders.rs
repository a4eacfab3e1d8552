//! Checkpoints, shards and sequences.

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::{Folder, exits_with, messages};

const SMALL: &str = "render scene.toml --size 16x12 --spp 10";
/// Far more samples than a test waits for.
const ENDLESS: &str = "render scene.toml --size 32x32 --spp 16000000";

fn refusal(folder: &Folder, line: &str) -> String {
    messages(&exits_with(2, &mut folder.command(line)))
}

fn samples_in_checkpoint(folder: &Folder) -> u64 {
    let bytes = fs::read(folder.file("out.npy.checkpoint")).unwrap();
    let header: serde_json::Value =
        serde_json::from_slice(bytes.split(|byte| *byte == b'\n').next().unwrap()).unwrap();
    header["rows"][0][1].as_u64().unwrap()
}

#[test]
#[cfg(unix)]
fn a_stopped_render_resumes_to_the_same_bits() {
    for signal in ["INT", "TERM", "KILL"] {
        let folder = Folder::new();
        let mut child =
            folder.command(&format!("{ENDLESS} -o out.npy")).stderr(Stdio::null()).spawn().unwrap();
        let began = Instant::now();
        while !folder.file("out.npy.checkpoint").exists()
            && began.elapsed() < Duration::from_secs(300)
        {
            std::thread::sleep(Duration::from_millis(10));
        }
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), (signal != "KILL").then_some(1));
        assert!(!folder.file("out.npy").exists());

        let line =
            format!("render scene.toml --size 32x32 --spp {}", samples_in_checkpoint(&folder) + 7);
        assert!(
            messages(&folder.run(&format!("{line} -o out.npy --resume"))).contains("Going on from")
        );
        folder.run(&format!("{line} -o whole.npy"));
        assert!(folder.values("out.npy") == folder.values("whole.npy"), "after {signal}");
        assert!(!folder.file("out.npy.checkpoint").exists());
    }
}

#[test]
fn a_time_limit_leaves_a_picture_and_a_checkpoint_that_fits_nothing_else() {
    let folder = Folder::new();
    let report = folder.json(&format!("{ENDLESS} -o out.npy --time-limit 0.1 --json"));
    assert_eq!(report["spp"], samples_in_checkpoint(&folder));
    assert_eq!(folder.shape_of("out.npy"), [32, 32, 3]);

    let resume = format!("{ENDLESS} -o out.npy --resume --time-limit 0.1");
    assert!(refusal(&folder, &format!("{resume} --set radius=2")).contains("another scene"));
    assert!(refusal(&folder, &format!("{resume} --seed 1")).contains("another seed"));
    fs::write(folder.file("scene.toml"), format!("# A comment changes nothing.{}", super::SCENE))
        .unwrap();
    folder.run(&resume);

    let mut bytes = fs::read(folder.file("out.npy.checkpoint")).unwrap();
    bytes[5000] ^= 1;
    fs::write(folder.file("out.npy.checkpoint"), &bytes).unwrap();
    assert!(refusal(&folder, &resume).contains("damaged"));
    fs::write(folder.file("out.npy.checkpoint"), &bytes[..4000]).unwrap();
    assert!(refusal(&folder, &resume).contains("to its end"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_keeps_the_work() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/dev/full", folder.file("out.npy")).unwrap();
    let message = messages(&exits_with(1, &mut folder.command(&format!("{SMALL} -o out.npy"))));
    assert!(message.contains("10 of 10 samples are kept"), "{message}");
    fs::remove_file(folder.file("out.npy")).unwrap();
    assert!(
        messages(&folder.run(&format!("{SMALL} -o out.npy --resume"))).contains("Going on from 10")
    );
}

#[test]
fn shards_merge_to_the_whole_picture_and_to_nothing_less() {
    let folder = Folder::new();
    (0..3).for_each(|index| _ = folder.run(&format!("{SMALL} --shard {index}/3 -o {index}.exr")));
    folder.run(&format!("{SMALL} -o whole.npy"));
    folder.run("merge 2.exr 0.exr 1.exr -o merged.npy");
    let (whole, merged) = (folder.values("whole.npy"), folder.values("merged.npy"));
    assert!(whole.iter().zip(merged).all(|(whole, merged)| (whole - merged).abs() <= 1e-5 * whole));

    folder.run(&format!("{SMALL} --shard 2/3 -o foreign.exr --set radius=3"));
    folder.run(&format!("{SMALL} -o plain.exr"));
    for (last, fault) in [
        ("", "missing: 2/3"),
        (" 1.exr 2.exr", "repeated"),
        (" foreign.exr", "another scene"),
        (" plain.exr", "not a whole msgeo shard"),
    ] {
        let message = refusal(&folder, &format!("merge 0.exr 1.exr{last} -o bad.npy"));
        assert!(message.contains(fault) && !folder.file("bad.npy").exists(), "{message}");
    }
    assert!(refusal(&folder, &format!("{SMALL} --shard 0/11 -o 0.exr")).contains("raise --spp"));
}

#[test]
fn files_of_version_1_still_open() {
    let folder = Folder::new();
    fs::write(folder.file("out.npy.checkpoint"), include_bytes!("stored/version_1.checkpoint"))
        .unwrap();
    fs::write(folder.file("old.exr"), include_bytes!("stored/version_1_shard.exr")).unwrap();
    let line = "render scene.toml --size 8x8 --spp 2";
    assert!(
        messages(&folder.run(&format!("{line} -o out.npy --resume"))).contains("Going on from 1")
    );
    folder.run(&format!("{line} --shard 1/2 -o new.exr"));
    folder.run("merge old.exr new.exr -o merged.npy");
    assert!(
        folder
            .values("out.npy")
            .iter()
            .zip(folder.values("merged.npy"))
            .all(|(a, b)| (a - b).abs() < 1e-5)
    );
}

#[test]
fn a_medium_resumes_and_merges_exactly() {
    let (folder, line) = (Folder::of_snow(), "render scene.toml --size 8x8");
    let stopped =
        folder.json(&format!("{line} --spp 16000000 --time-limit 0.05 -o out.npy --json"));
    assert_eq!(stopped["transport"], "medium");
    let line = format!("{line} --spp {}", samples_in_checkpoint(&folder) + 5);
    let message = refusal(&folder, &format!("{line} -o out.npy --resume --transport exact"));
    assert!(message.contains("--transport auto"), "{message}");
    folder.run(&format!("{line} -o out.npy --resume"));
    folder.run(&format!("{line} -o whole.npy"));
    assert!(folder.values("out.npy") == folder.values("whole.npy"));

    (0..2).for_each(|index| _ = folder.run(&format!("{line} --shard {index}/2 -o {index}.exr")));
    folder.run("merge 0.exr 1.exr -o merged.npy");
    assert!(are_alike(&folder, "merged.npy", "whole.npy", 1e-4));
}

fn are_alike(folder: &Folder, one: &str, other: &str, share: f64) -> bool {
    folder.values(one).iter().zip(folder.values(other)).all(|(a, b)| (a - b).abs() <= share * b)
}

/// Their paths stopped at a depth of 200, which darkens this snow by a quarter.
#[test]
fn files_of_version_1_keep_their_transport_and_depth() {
    let (folder, line) = (Folder::of_snow(), "render scene.toml --size 16x16 --spp 32");
    let brightness = |name: &str| folder.values(name).iter().sum::<f64>();
    fs::write(
        folder.file("out.npy.checkpoint"),
        include_bytes!("stored/version_1_snow.checkpoint"),
    )
    .unwrap();
    let report = folder.json(&format!("{line} -o out.npy --resume --json"));
    assert!(report["transport"] == "exact" && report["truncated_paths"].as_u64().unwrap() > 100);

    fs::write(folder.file("old.exr"), include_bytes!("stored/version_1_snow_shard.exr")).unwrap();
    folder.run(&format!("{line} --shard 1/2 -o new.exr"));
    let message = refusal(&folder, "merge old.exr new.exr -o merged.npy");
    let flags = "--transport exact --max-depth 200";
    assert!(message.contains(flags), "{message}");
    folder.run(&format!("{line} --shard 1/2 -o new.exr {flags}"));
    folder.run("merge old.exr new.exr -o merged.npy");

    // Another processor may round a long path elsewhere, so only the totals are compared.
    folder.run(&format!("{line} -o whole.npy {flags}"));
    for name in ["out.npy", "merged.npy"] {
        assert!((brightness(name) / brightness("whole.npy") - 1.0).abs() < 0.08, "{name}");
    }
}

#[test]
fn a_sequence_circles_and_nears_what_the_camera_looks_at() {
    let folder = Folder::new();
    let scene = "version = 1\ncamera = { position = [0, 0, 16], look_at = [0, 0, 0] \
                 }\nmaterials.clay = 'diffuse'\n[[objects]]\nshape = { type = 'box', size = [2, \
                 2, 4] }\nmaterial = 'clay'";
    fs::write(folder.file("box.toml"), scene).unwrap();
    let depths = |flags: &str| {
        folder.run(&format!("render box.toml -o depth.npy --aov depth --size 1x1 {flags}"));
        [0, 1, 2].map(|frame| (folder.values(&format!("depth_000{frame}.npy"))[0] * 1000.0).round())
    };
    assert_eq!(depths("--turntable --frames 4"), [14e3, 15e3, 14e3]);
    assert_eq!(depths("--zoom 4 --frames 3"), [14e3, 6e3, 2e3]);
}

#[test]
fn a_resumed_render_keeps_its_back_end() {
    let folder = Folder::new();
    let line = "render scene.toml --size 8x8 --spp 16000000 --time-limit 0.02 -o out.npy --json";
    folder.run(&format!("{line} --backend rt"));
    assert_eq!(folder.json(&format!("{line} --resume"))["backend"], "rt");
    let switched = folder.run(&format!("{line} --resume --backend compute"));
    assert!(messages(&switched).contains("began on the rt back end"));
}
