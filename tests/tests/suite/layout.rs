//! The code keeps to the design.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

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

#[test]
fn the_modules_of_the_scene_crate_import_in_no_circle() {
    let root = workspace().join("scene/src");
    let mut uses = BTreeMap::<String, BTreeSet<String>>::new();
    for (path, text) in sources(&root) {
        let module = path.strip_prefix(&root).unwrap().iter().next().unwrap();
        let named = code(&text).flat_map(|line| line.split("crate::").skip(1));
        let first_words = named.filter_map(|rest| rest.split(|c: char| !c.is_alphabetic()).next());
        let entry = uses.entry(module.to_string_lossy().replace(".rs", "")).or_default();
        entry.extend(first_words.map(str::to_lowercase));
    }
    assert!(uses["world"].contains("fields"), "{uses:?}");
    let is_leaf = |uses: &BTreeMap<_, BTreeSet<_>>, module: &String| {
        uses[module].iter().all(|used| used == module || !uses.contains_key(used))
    };
    while let Some(leaf) = uses.keys().find(|module| is_leaf(&uses, module)).cloned() {
        uses.remove(&leaf);
    }
    assert!(uses.is_empty(), "these import each other, or a module that does: {uses:#?}");
}

#[test]
fn no_library_names_a_flag() {
    let libraries = [
        "formats",
        "scene",
        "solid",
        "optics",
        "denoise",
        "tracer-vk",
        "preview",
        "msgeo",
        "recon/msgeo-recon",
    ];
    for (path, text) in libraries.iter().flat_map(|it| sources(&workspace().join(it).join("src"))) {
        let is_flag = |rest: &str| rest.starts_with(|c: char| c.is_ascii_lowercase());
        let line = code(&text).find(|line| line.split("--").skip(1).any(is_flag));
        assert_eq!(line, None, "{path:?}: write it like \"the `voxel` option\"");
    }
}
