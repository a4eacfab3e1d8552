//! What the binary carries with it, and files as people save them.

use std::fs;

use super::{Folder, SCENE, exits_with};

#[test]
fn every_example_is_whole_away_from_the_checkout() {
    let folder = Folder::new();
    let list = String::from_utf8(folder.run("new").stdout).unwrap();
    assert!(list.lines().count() >= 16);
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        folder.run(&format!("new {name}"));
        let report = folder.json(&format!("check {name}.toml --json"));
        assert!(
            report["bounds"].is_array() && report["warnings"] == serde_json::json!([]),
            "{name}"
        );
    }
    exits_with(2, &mut folder.command("new foam -o scene.toml"));
    assert_eq!(fs::read_to_string(folder.file("scene.toml")).unwrap(), SCENE);
}

#[test]
fn generated_documents_name_what_they_describe() {
    let folder = Folder::new();
    assert!(
        folder.json("generate schema")["definitions"]["tpms"]["properties"]["density"].is_object()
    );
    for document in ["man", "bash", "zsh", "fish", "powershell"] {
        assert!(
            String::from_utf8(folder.run(&format!("generate {document}")).stdout)
                .unwrap()
                .contains("turntable"),
            "{document}"
        );
    }
}

#[test]
fn a_scene_means_the_same_however_it_was_saved() {
    let folder = Folder::new();
    let windows = format!("\u{feff}{}", SCENE.replace('\n', "\r\n").replace("2.0", "2"));
    fs::write(
        folder.file("Scène.TOML"),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    folder.run("export scene.toml -o clean.csv");
    folder.run("export Scène.TOML -o Messy.CSV");
    assert_eq!(
        fs::read(folder.file("clean.csv")).unwrap(),
        fs::read(folder.file("Messy.CSV")).unwrap()
    );
}
