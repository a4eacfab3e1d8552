//! What a signal or a full disk leaves behind.

use std::fs;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::{Folder, exits_with, messages};

/// The command under a shell, which first runs `before`.
fn after(before: &str, folder: &Folder, line: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("{before}; exec \"$0\" {line}");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_msgeo-vk")]).current_dir(folder.0.path());
    command
}

fn names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.0.path()).unwrap();
    entries
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .filter(|it| it != "scene.toml")
        .collect()
}

/// Sends signals to an export of slices, once some are written. Gives what is left.
fn left_after(before: &str, signals: &[&str]) -> Vec<String> {
    let folder = Folder::new();
    let mut command = after(before, &folder, "export scene.toml -o part.png --voxel 0.008");
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    while !names(&folder).iter().any(|name| folder.file(name).join("00000.png").exists()) {
        assert_eq!(child.try_wait().unwrap(), None);
        sleep(Duration::from_millis(1));
    }
    let kills = String::from_iter(signals.iter().map(|it| format!("kill -{it} {};", child.id())));
    Command::new("sh").args(["-c", &kills]).status().unwrap();
    child.wait().unwrap();
    names(&folder)
}

#[test]
fn a_signal_leaves_no_temporary_file() {
    for signals in [&["HUP"][..], &["TERM"], &["QUIT"], &["INT", "TERM", "INT"]] {
        let left = left_after("ulimit -c 0", signals);
        // The export may have been first.
        assert!(left.iter().all(|name| name == "part"), "{signals:?}: {left:?}");
    }
    assert_eq!(left_after("trap '' HUP", &["HUP"]), ["part"]);
}

#[test]
fn a_full_disk_gives_one_line_and_leaves_nothing() {
    let folder = Folder::new();
    let exports =
        ["3mf", "stl", "tif"].map(|it| format!("export scene.toml -q --voxel 0.04 -o a.{it}"));
    for line in
        exports.iter().map(String::as_str).chain(["measure scene.toml --voxel 0.1 --plot a.png"])
    {
        let said = messages(&exits_with(1, &mut after("ulimit -f 8", &folder, line)));
        let mut lines =
            said.lines().filter(|it| !it.starts_with("warning") && !it.starts_with("scene.toml"));
        assert!(
            lines
                .next()
                .is_some_and(|it| it.starts_with("error: a.") && it.contains("disk is full")),
            "{said}"
        );
        assert_eq!((lines.next(), names(&folder)), (None, Vec::new()));
    }
}
