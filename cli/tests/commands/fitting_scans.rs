//! The files that a fit to a scan writes.

use std::fs;

use super::{Folder, exits_with, messages};

/// A random field of 48³ voxels, as `scan.npy`.
fn with_scan() -> Folder {
    let folder = Folder::new();
    let scene = "version = 1\n[[objects]]\nshape = { type = 'box', size = 48 }\nfill.material = { type = 'diffuse' }\n\
                 fill.field = { type = 'spinodoid', wavelength = 7, spread = 0.5, density = 0.45 }";
    fs::write(folder.file("truth.toml"), scene).unwrap();
    folder.run("export truth.toml --voxel 1 -o scan.npy");
    folder
}

#[test]
fn a_field_by_example_keeps_its_tile_beside_its_scene_and_replaces_no_other_file() {
    let folder = with_scan();
    fs::create_dir(folder.file("out")).unwrap();
    let line = "fit --scan scan.npy --family example --voxel 2 --unit um -o out/f.toml --json";
    fs::write(folder.file("out/f.example.safetensors"), "mine").unwrap();
    assert!(messages(&exits_with(2, &mut folder.command(line))).contains("f.example.safetensors"));
    assert_eq!(fs::read(folder.file("out/f.example.safetensors")).unwrap(), b"mine");
    fs::remove_file(folder.file("out/f.example.safetensors")).unwrap();

    let report = folder.json(line);
    assert!(report["family"] == "field by example" && report["verdict"] == "good", "{report}");
    assert!(fs::read(folder.file("out/f.toml")).unwrap().len() < 1000);
    fs::rename(folder.file("out"), folder.file("moved")).unwrap();
    let measured = folder.json("measure moved/f.toml --voxel 2 --only porosity --json");
    assert!((measured["solid_fraction"].as_f64().unwrap() - 0.45).abs() < 0.02, "{measured}");
    assert_eq!(folder.json("check moved/f.toml --json")["bounds"][1][0], 48.0);
}

#[test]
fn runners_up_are_written_beside_the_winner_and_need_no_model() {
    let folder = with_scan();
    let report =
        folder.json("fit --scan scan.npy --family tpms_lattice --runners-up 2 -o f.toml --json");
    for place in 2..=3 {
        let text = fs::read_to_string(folder.file(&format!("f.{place}.toml"))).unwrap();
        assert!(text.contains(report["ranking"][place - 1]["family"].as_str().unwrap()), "{text}");
        folder.run(&format!("check f.{place}.toml"));
    }
    assert!(report["verdict"] == "poor" && !folder.file("f.4.toml").exists());
    let refused =
        exits_with(2, &mut folder.command("fit f.toml --scan scan.npy --family fibres -o g.toml"));
    assert!(messages(&refused).contains("--family"));
}

#[test]
fn a_report_is_whole_after_the_time_limit() {
    let folder = with_scan();
    let report =
        folder.json("fit --scan scan.npy --time-limit 0.001 --report r.png -o f.toml --json");
    assert_eq!(report["verdict"], "poor");
    let conductivity = report["comparisons"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["name"] == "pore conductivity");
    assert!(conductivity.unwrap()["model"].as_f64().unwrap() > 0.1, "{report}");
    // Each of the first row's four panels has the solid's colour, and each of the second has ink.
    let picture = msgeo_formats::picture::read(&folder.file("r.png")).unwrap();
    for panel in 0..8 {
        let rows = picture.data.chunks(3 * picture.width).skip(panel / 4 * 440 + 44).take(350);
        let pixels = rows.flat_map(|row| row[panel % 4 * 3 * 560..][..3 * 560].chunks(3));
        let (is_solid, least) = (
            |it: &&[f32]| it[0] > 1.2 * it[2] && it[0] > 0.05,
            if panel < 4 { 20_000 } else { 500 },
        );
        assert!(
            pixels.filter(|it| if panel < 4 { is_solid(it) } else { it[1] < 0.5 }).count() > least,
            "{panel}"
        );
    }
}
