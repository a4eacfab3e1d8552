use msgeo_formats::{Result, npy, table};

use crate::{Scratch, assert_refused, survive_damage};

const XYZ: &[&str] = &["x", "y", "z"];

fn read(text: &str) -> Result<Vec<f64>> {
    table::read(&Scratch::new().file("a.CSV", text), XYZ)
}

#[test]
fn tables_are_read_as_people_save_them() {
    for text in [
        "1.5,2,3\n4,5,-6",
        "1.5, 2, 3,\r\n\r\n,,,\r\n4, 5, -6,\r\n",
        "  1.5   2\t3 # first\n# between\n4 5 -6e0\n",
        "1,5;2;3\n4;5;\u{2212}6\n",
        "1,5\t2\t3\n4\t5\t-6\n",
        "1,5 2 3\n4 5 -6\n",
        "\"1,5\",\"2\",\"3\"\n\"4\",\"5\",\"-6\"\n",
        "\"1,5\", \"2,0\", 3\n'4', '5', '-6'\n",
        "\"Survey\n1.5,2,3\n4,5,-6\n",
        "sep=;\nx;y;z\n1.5;2;3\n4;5;-6\n",
        "sep=|\n1.5|2|3\n4|5|-6\n",
        "Z,\"X\",y\n3,1.5,2\n-6,4,5\n",
        "# z y x\n3 2 1.5\n-6 5 4\n",
        "# the x y z of each point\n1.5 2 3\n4 5 -6\n",
        "The x y z of each point\nz,y,x\n3,2,1.5\n-6,5,4\n",
        "2024 survey;;\n\nx (mm);y (mm);z [mm]\n1,5;2;3\n4;5;-6\n",
        "x,y,z\nmm,mm,mm\n1.5,2,3\n4,5,-6\n",
        "Scan 3\neast,north,up\n1.5,2,3\n4,5,-6\n",
        ",label,x,y,z\n0,\"a, b\",1.5,2,3\n1,,4,5,-6\n",
        "#,x,y,z\n1,1.5,2,3\n2,4,5,-6\n",
    ] {
        let values = read(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(values, [1.5, 2.0, 3.0, 4.0, 5.0, -6.0], "{text:?}");
    }
}

#[test]
fn faults_and_ambiguities_are_named() {
    for (text, expected) in [
        ("", "no rows"),
        ("x,y,z\n", "no rows"),
        ("1,2,3\n4,5\n", "line 2: expected 3 columns but found 2"),
        ("1,2,3\n4,,6\n", "line 2: y is empty"),
        ("1,2,3\n\n4,NaN,6\n", "line 3: y is `NaN`"),
        ("1 2 1e999\n", "line 1: z is"),
        ("l,2,3\n4,5,6\n", "line 1: x is `l`"),
        ("1,2,3\n#N/A,5,6\n", "line 2: x is `#N/A`"),
        ("1,5,2,5,3,5\n", "decimal commas"),
        ("1,234\t2\t3\n", "decimals or thousands"),
        ("1,5;2;3\n1.234;5;6\n", "on line 2 has a point"),
        ("x,y,z,X\n1,2,3,4\n", "more than one column is named x"),
        ("# columns: z y x\n1 2 3\n", "order of the columns in doubt"),
        ("y,x,height\n1,2,3\n", "out of order"),
    ] {
        assert_refused(read(text), expected);
    }
    assert_refused(table::read(&Scratch::new().file("a.txt", "1,5\n"), &["x"]), "found 2");
    let sound = b"sep=;\nTitle\n\"z\";y;x (mm)\n1,5;2;3 # note\n4;5;6\n";
    survive_damage("a.csv", sound, |path| table::read(path, XYZ));
}

#[test]
fn arrays_need_the_right_shape_and_finite_values() {
    let scratch = Scratch::new();
    let read = |shape: &[usize], data: &[f64]| {
        npy::write_f64(&scratch.path("a.npy"), shape, data).unwrap();
        table::read(&scratch.path("a.npy"), XYZ)
    };
    assert_eq!(read(&[2, 3], &[1.0; 6]).unwrap(), [1.0; 6]);
    assert_refused(read(&[3, 2], &[1.0; 6]), "transpose");
    assert_refused(read(&[0, 3], &[]), "no rows");
    assert_refused(read(&[2, 3], &[0.0, 0.0, 0.0, 0.0, f64::INFINITY, 0.0]), "row 1 (from 0): y");
}

#[test]
fn csv_is_short_and_exact() {
    let scratch = Scratch::new();
    let path = scratch.path("a.csv");
    let rows = [vec![0.1, -2.0, 1e300], vec![0.0, 1.0 / 3.0, 5e-324]];
    table::write_csv(&path, XYZ, rows.iter().cloned()).unwrap();
    assert!(std::fs::read_to_string(&path).unwrap().starts_with("x,y,z\n0.1,-2,1e300\n"));
    assert_eq!(table::read(&path, XYZ).unwrap(), rows.concat());
}
