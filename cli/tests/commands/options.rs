//! The flags that follow from the library's declarations, and the codes in `--json`.

use serde_json::{Value, json};

use super::{Folder, exits_with, messages};

fn printed(folder: &Folder, line: &str) -> String {
    String::from_utf8(folder.run(line).stdout).unwrap()
}

#[test]
fn every_declared_option_is_a_flag_of_its_command() {
    let folder = Folder::new();
    for entry in msgeo::catalog::ENTRIES {
        let help = printed(&folder, &format!("{} --help", entry.command));
        for option in (entry.options)() {
            let flag = format!("--{}", option.long_flag());
            let is_listed = |line: &str| line.split_whitespace().take(2).any(|word| word == flag);
            assert!(help.lines().any(is_listed), "{} lacks {flag}", entry.command);
        }
    }
}

#[test]
fn the_python_keywords_are_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../python/msgeo/_options.py");
    assert!(
        std::fs::read_to_string(path).unwrap()
            == printed(&Folder::new(), "generate python-options"),
        "run `target/release/msgeo-vk generate python-options > python/msgeo/_options.py`"
    );
}

#[test]
fn a_failure_is_one_object_and_leaves_standard_error_as_it_is() {
    let folder = Folder::new();
    for (line, code) in [
        ("render scene.toml -o a.png --spp 0", "invalid_option"),
        ("render scene.toml -o a.png --aov colour", "invalid_option"),
        ("render scene.toml -o a.exr --aov depth --denoise", "inapplicable_option"),
        ("render scene.toml -o a.exr --zoom 2 --shard 0/2", "inapplicable_option"),
        ("render scene.toml -o a.png --frames 2", "missing_option"),
        ("render scene.toml -o a.png --spp 2 --spp 3", "invalid_arguments"),
        ("render scene.toml -o a.png --shard 0/2", "unsupported_format"),
        ("render scene.toml -o a.jpg", "unsupported_format"),
        ("export scene.toml -o a.toml", "unsupported_format"),
        ("optics scene.toml --object 3", "invalid_option"),
        ("measure a.tif --threshold 200,1", "invalid_option"),
        ("render scene.toml -o a.png --layers", "unsupported_format"),
        ("export scene.toml -o a.npy --bevel", "inapplicable_option"),
        ("measure scene.toml --type u8", "missing_option"),
        ("fit scene.toml --samples a.npy", "missing_option"),
    ] {
        let plain = exits_with(2, &mut folder.command(line));
        let output = exits_with(2, &mut folder.command(&format!("{line} --json")));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["error"]["code"], code, "{line}");
        assert!(report["error"]["remedies"][0].is_string() && plain.stdout.is_empty(), "{line}");
        // Clap repeats the given flags in a line of usage.
        assert_eq!(messages(&output).replace(" --json", ""), messages(&plain), "{line}");
    }
}

#[test]
fn an_error_shows_flags_but_leaves_a_files_name_alone() {
    let folder = Folder::new();
    let mut command = folder.command("export scene.toml --json --bevel -o");
    let output = exits_with(2, command.arg("the `a` option.npy"));
    let expected = json!({ "error": {
        "code": "inapplicable_option",
        "message": "the `a` option.npy: --bevel is for .stl, .3mf, .ply or .obj meshes",
        "remedies": ["leave it out"],
    }});
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap(), expected);
}

#[test]
fn reports_give_a_code_beside_each_warning() {
    let folder = Folder::new();
    for (line, code, flag) in [
        ("render scene.toml -o a.npy --size 4x4 --spp 1 --exposure 1", "option_ignored", "--aov"),
        ("export scene.toml -o a.npy --voxel 0.1", "disconnected_solid", "--drop-crumbs"),
    ] {
        let output = folder.run(&format!("{line} --json"));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let [warning, diagnostic] = ["warnings", "diagnostics"].map(|key| &report[key][0]);
        let (warning, message) =
            (warning.as_str().unwrap(), diagnostic["message"].as_str().unwrap());
        assert_eq!(diagnostic["code"], code, "{report}");
        assert!(warning.starts_with(message) && warning.contains(flag), "{report}");
        assert!(messages(&output).contains(warning), "{report}");
    }
    assert_eq!(folder.json("check scene.toml --json")["diagnostics"], json!([]));
}

#[test]
fn every_report_holds_the_scenes_own_warnings_once() {
    let folder = Folder::new();
    let ranged = super::SCENE.replace("radius = 1.0", "radius = { value = 1.0, range = [0.5, 2] }");
    std::fs::write(folder.file("scene.toml"), ranged).unwrap();
    for line in [
        "check scene.toml",
        "render scene.toml -o a.npy --size 4x4 --spp 1",
        "export scene.toml -o a.npy --voxel 0.1",
        "measure scene.toml --voxel 0.1",
    ] {
        let report = folder.json(&format!("{line} --set radius=3 --json"));
        let warnings = report["diagnostics"].as_array().unwrap().iter();
        assert_eq!(
            warnings.filter(|it| it["code"] == "parameter_out_of_range").count(),
            1,
            "{line}"
        );
    }
}

#[test]
fn a_scan_fit_with_no_time_says_so_and_not_that_it_is_poor() {
    let folder = Folder::new();
    folder.run("export scene.toml -o scan.npy --voxel 0.1");
    let report = folder.json("fit --scan scan.npy -o f.toml --time-limit 1e-6 --set a=1 --json");
    let codes =
        Vec::from_iter(report["diagnostics"].as_array().unwrap().iter().map(|it| &it["code"]));
    let has = |code| codes.contains(&&json!(code));
    assert!(has("fit_cut_short") && has("option_ignored") && !has("poor_fit"), "{report}");
}
