//! `optics`.

use std::fs;

use msgeo_formats::picture;

use super::{Folder, exits_with, messages};

#[test]
fn optics_writes_the_same_medium_in_every_form() {
    let folder = Folder::of_snow();
    let report =
        folder.json("optics scene.toml --json --plot out.png --mitsuba out.xml --pbrt out.pbrt");
    let number = |key: &str| report[key].as_f64().unwrap();
    let transport = number("mean_free_path") / (1.0 - number("anisotropy"));
    assert!((transport / number("transport_mean_free_path") - 1.0).abs() < 1e-9);
    assert!(report["absorption"][0].as_f64().unwrap() > 0.0 && report["absorption"][2] == 0.0);
    assert_eq!(report["phase_function"]["density"].as_array().unwrap().len(), 180);

    assert!(picture::read(&folder.file("out.png")).unwrap().width > 500);
    let text = |name: &str| fs::read_to_string(folder.file(name)).unwrap();
    assert!(text("out.xml").contains(r#"<medium type="homogeneous" id="medium">"#));
    assert!(
        text("out.pbrt").contains(&format!(r#""float g" [ {} ]"#, number("anisotropy") as f32))
    );
}

#[test]
fn optics_says_why_it_cannot_measure() {
    let (opaque, snow) = (Folder::new(), Folder::of_snow());
    for (folder, flags, expected) in [
        (&opaque, "--json", "dielectric"),
        (&snow, "--object 2", "--object"),
        (&snow, "--at 0,99,0", "outside"),
        (&snow, "--thickness -1", "--thickness"),
        (&snow, "--plot scene.toml", ".png"),
    ] {
        let output = exits_with(2, &mut folder.command(&format!("optics scene.toml {flags}")));
        assert!(messages(&output).contains(expected), "{flags}: {}", messages(&output));
    }
}
