//! The documents say what the program does.

use std::fs::read_to_string;

use msgeo_scene::Scene;
use msgeo_tests::{files_in, workspace};

#[test]
fn every_scene_in_them_parses() {
    let mut parsed = 0;
    for page in [files_in("docs", "md"), files_in(".", "md")].concat() {
        let text = read_to_string(&page).unwrap();
        let blocks = text.split("```toml").skip(1).filter_map(|rest| rest.split("```").next());
        for block in blocks.filter(|block| block.lines().any(|line| line.starts_with("version =")))
        {
            if let Err(error) = Scene::parse(block, &workspace().join("examples/block.toml")) {
                panic!("{}: {error}", page.display());
            }
            parsed += 1;
        }
    }
    assert!(parsed > 0, "no page has a scene");
}

#[test]
fn the_key_reference_is_current() {
    let page = read_to_string(workspace().join("docs/keys.md")).unwrap();
    assert!(
        page == msgeo_scene::reference::key_reference(),
        "run `target/release/msgeo-vk generate keys > docs/keys.md`"
    );
}

#[test]
fn the_generated_python_is_current() {
    use msgeo_scene::reference::{python_classes, python_functions};
    for (file, kind, text) in
        [("tables", "classes", python_classes()), ("formula", "functions", python_functions())]
    {
        let path = format!("python/msgeo/{file}.py");
        let is_current = read_to_string(workspace().join(&path)).unwrap() == text;
        assert!(is_current, "run `target/release/msgeo-vk generate python-{kind} > {path}`");
    }
}
