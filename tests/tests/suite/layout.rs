//! The code keeps to the design.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use msgeo_tests::imports::circles;
use msgeo_tests::workspace;

/// Each Rust file under a folder, with its text.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let each = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| match path.extension() {
        _ if path.is_dir() => sources(&path),
        Some(ending) if ending == "rs" => vec![(path.clone(), fs::read_to_string(path).unwrap())],
        _ => Vec::new(),
    };
    each.flat_map(read).collect()
}

fn code(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.trim_start().starts_with("//"))
}

/// The folder of each crate.
fn crates() -> Vec<PathBuf> {
    let manifest = fs::read_to_string(workspace().join("Cargo.toml")).unwrap();
    let members = manifest.lines().find(|line| line.starts_with("members")).unwrap();
    members.split('"').skip(1).step_by(2).map(|member| workspace().join(member)).collect()
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let mut roots = Vec::from_iter(crates().iter().map(|folder| folder.join("src/lib.rs")));
    roots.push(workspace().join("benches/src/bin/experiments/main.rs"));
    roots.retain(|root| root.exists());
    assert!(roots.len() > 15, "{roots:?}");
    let mut found = BTreeMap::from_iter(roots.iter().map(|root| (root, circles(root))));
    found.retain(|_, circles| !circles.is_empty());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn circles_are_found_through_groups_re_exports_globs_and_macros() {
    let circles_in = |a: &str| {
        let folder = tempfile::tempdir().unwrap();
        let root = "mod a; mod b { mod inner { pub struct B(crate::a::A); } pub use inner::*; }
                    pub use b::B as Renamed; pub struct Root;";
        fs::write(folder.path().join("lib.rs"), root).unwrap();
        fs::write(folder.path().join("a.rs"), format!("pub struct A; {a}")).unwrap();
        circles(&folder.path().join("lib.rs"))
    };
    for a in [
        "use crate::{Root, b::{self, B}};",
        "use crate::{\n    Renamed,\n    Root,\n};",
        "use super::b::*;",
        "fn f() { println!(\"{}\", size_of::<crate::b::B>()); }",
        "fn f(_: super::Renamed) {}",
    ] {
        assert_eq!(circles_in(a), ["a -> b", "b -> a"], "{a}");
    }
    assert!(circles_in("use crate::Root; #[cfg(test)] mod tests { use crate::b::B; }").is_empty());
}

/// The code of every crate that users run, without comments or unit tests.
fn shipped_code() -> Vec<(PathBuf, String)> {
    let mut folders = crates();
    folders.retain(|it| {
        it.join("src").exists()
            && !["tests", "benches", "diagnostic"].iter().any(|name| it.ends_with(name))
    });
    let files = folders.iter().flat_map(|folder| sources(&folder.join("src")));
    let shipped = |(path, text): (PathBuf, String)| {
        (
            path,
            Vec::from_iter(code(text.split("#[cfg(test)]\nmod tests {").next().unwrap()))
                .join("\n"),
        )
    };
    files.filter(|(path, _)| !path.ends_with("tests.rs")).map(shipped).collect()
}

#[test]
fn messages_hold_options_as_data() {
    for (path, text) in shipped_code() {
        let is_command = path.starts_with(workspace().join("cli"));
        let is_flag =
            |rest: &str| !is_command && rest.starts_with(|c: char| c.is_ascii_lowercase());
        let line = text
            .lines()
            .find(|line| line.contains("` option") || line.split("--").skip(1).any(is_flag));
        assert_eq!(line, None, "{path:?}: name an option with `option(\"voxel\")`");
    }
}

#[test]
fn every_code_is_in_the_manual() {
    let (page, mut codes) =
        (fs::read_to_string(workspace().join("docs/messages.md")).unwrap(), Vec::new());
    for (_, text) in shipped_code() {
        let calls =
            ["Diagnostic::new(", ".coded("].into_iter().flat_map(|call| text.split(call).skip(1));
        let literals =
            calls.filter_map(|rest| rest.trim_start().strip_prefix('"')?.split('"').next());
        codes.extend(literals.map(str::to_owned));
    }
    assert!(codes.len() > 200, "only {} were found", codes.len());
    codes.retain(|code| !page.contains(&format!("`{code}`")));
    assert!(codes.is_empty(), "add these to docs/messages.md: {codes:?}");
}
