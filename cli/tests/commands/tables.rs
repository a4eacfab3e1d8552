//! Lists and points, under the headers that users give them.

use std::fs;

use msgeo_formats::table;
use serde_json::Value;

use crate::{Folder, exits_with, messages};

const EXPORT: &str = "export scene.toml -o out.csv --json";

fn listing(table: &str, root_keys: &str, field_keys: &str) -> Folder {
    let folder = Folder::new();
    let scene = format!(
        "version = 1\n{root_keys}\n[[objects]]\nshape = {{ type = 'box', size = 20 }}\n\
         fill = {{ field = {{ type = 'list', path = 'a.csv'{field_keys} }}, material = {{ type = 'diffuse' }} }}"
    );
    fs::write(folder.file("scene.toml"), scene).unwrap();
    fs::write(folder.file("a.csv"), table).unwrap();
    folder
}

fn codes(report: &Value) -> Vec<&str> {
    report["diagnostics"].as_array().unwrap().iter().flat_map(|it| it["code"].as_str()).collect()
}

#[test]
fn a_list_is_read_as_its_header_says() {
    let (in_cm, assumed) = ("unit = 'cm'", &["unit_assumed"][..]);
    let named = ", columns = { x = 'c', y = 'b', z = 'a', diameter = 'size' }";
    for (header, root_keys, field_keys, expected, warnings) in [
        ("x,y,z,diameter_mm", "", "", [1.0, 2.0, 3.0, 2.0], &[][..]),
        ("X_um,Y_um,Z_um,Diameter", "", "", [1.0, 2.0, 3.0, 2.0], assumed),
        ("radius_um,x_um,y_um,z_um", "", "", [2.0, 3.0, 4.0, 1.0], assumed),
        ("x (mm),y (mm),z (mm),radius (um)", "", "", [1.0, 2.0, 3.0, 0.004], &[]),
        ("x_mm,y_mm,z_mm,r_mm", in_cm, "", [0.1, 0.2, 0.3, 0.4], &[]),
        ("x,y,z,r_mm", in_cm, "", [0.1, 0.2, 0.3, 0.4], assumed),
        ("x_mm,y_mm,z_mm,r_mm", in_cm, ", scale = 0.1", [0.1, 0.2, 0.3, 0.4], &[]),
        ("a,b,c,Size (mm)", "", named, [3.0, 2.0, 1.0, 2.0], &[]),
        ("x,y,z,type", "", ", radius = 1", [1.0, 2.0, 3.0, 1.0], &[]),
    ] {
        let folder = listing(&format!("{header}\n1,2,3,4\n"), root_keys, field_keys);
        assert_eq!(codes(&folder.json(EXPORT)), warnings, "{header}");
        let found = table::read(&folder.file("out.csv"), &["x", "y", "z", "radius"]).unwrap();
        let is_right =
            found.iter().zip(expected).all(|(found, it)| (found / it - 1.0).abs() < 1e-5);
        assert!(is_right && found.len() == 4, "{header}: {found:?}");
    }
}

#[test]
fn a_list_with_no_size_is_refused_and_a_row_of_totals_is_left_out() {
    let refusal = exits_with(2, &mut listing("x,y,z,type\n1,2,3,4\n", "", "").command(EXPORT));
    assert!(
        ["`x`, `y`, `z`, `type`", "`columns`"].iter().all(|it| messages(&refusal).contains(it))
    );
    let report =
        listing("id,x,y,z,radius\n1,1,1,1,0.5\n2,3,1,1,0.5\nTotal,4,2,2,1\n", "", "").json(EXPORT);
    assert_eq!((report["particles"].as_u64(), codes(&report)), (Some(2), vec!["summary_row"]));
}

#[test]
fn points_are_read_as_their_header_says() {
    let folder = Folder::new();
    let eval = "eval x.toml --field f --points a.csv -o a.npy --json";
    for (unit, header, flags, expected) in [
        ("", "z_um,y_um,x_um", "", 3.0),
        ("unit = 'mm'", "z_um,y_um,x_um", "", 0.003),
        ("", "up,east,north", " --columns x=east,y=north,z=up", 2.0),
        ("", "", " --columns x=3,z=1", 3.0),
    ] {
        let scene = format!("version = 1\n{unit}\nfields.f = {{ type = 'expr', formula = 'x' }}");
        fs::write(folder.file("x.toml"), scene).unwrap();
        fs::write(folder.file("a.csv"), format!("{header}\n1,2,3\n")).unwrap();
        folder.run(&format!("{eval}{flags}"));
        assert!((folder.values("a.npy")[0] - expected).abs() < 1e-12, "{header}");
    }
    fs::write(folder.file("a.csv"), "up,east,north\n1,2,3\n").unwrap();
    assert!(messages(&exits_with(2, &mut folder.command(eval))).contains("--columns x=TITLE"));
}
