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
        "Scan 3\n1.5,2,3\n4,5,-6\n",
        "# Columns: z y x\n3 2 1.5\n-6 5 4\n",
        "id,x,y,z\nTotal,0,0,0\n1,1.5,2,3\n2,4,5,-6\nMean,1,1,1\nTotal: 2 points\n",
        "id,x,y,z\n1,1.5,2,3\n2,4,5,-6\n合計,5.5,7,-3\n",
        "id,x,y,z\na,1.5,2,3\nb,4,5,-6\n,5.5,7,-3\n",
        ",label,x,y,z\n0,\"a, b\",1.5,2,3\n1,,4,5,-6\n",
        "#,x,y,z\n1,1.5,2,3\n2,4,5,-6\n",
        ",x,y,z\n0,1.5,2,3\n1,4,5,-6\nAll,2.75,3.5,-1.5\nÉcart type,1.77,2.12,6.36\n",
        "id,x,y,z\n1,1.5,2,3\n2,4,5,-6\n,2.75,3.5,-1.5\n",
        "id,x,y,z\n1,1.5,2,3\n1b,4,5,-6\n",
        ",x,y,z\n0,1.5,2,3\n1,4,5,-6\ncount,2,2,2\n25%,2.125,2.75,-3.75\n",
        "% Model: a.mph\n% z y x\n3 2 1.5\n-6 5 4\n",
        "ITEM: BOX BOUNDS xy xz yz\n0 9 0\nITEM: ATOMS id zu yu xu vx\n1 3 2 1.5 0\n2 -6 5 4 0\n",
        "pore.coords[1],pore.coords[0],pore.coords[2]\n2,1.5,3\n5,4,-6\n",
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
        ("# the z y x of each\n1 2 3\n", "order of the columns in doubt"),
        ("y,x,height\n1,2,3\n", "no column is clearly z; the header has `y`, `x`, `height`"),
        ("Scan 3\neast,north,up\nmm,mm,mm\n1,2,3\n", "line 2: no column is clearly x, y, z"),
        ("east north up\n1 2 3\n", "`east`, `north`, `up`"),
        ("# east,north,up\n1,2,3\n", "`east`, `north`, `up`"),
        ("kind,name,a,b,c\nu,v,1,2,3\n", "`kind`, `name`"),
        ("0,1,2\n1.5,2.0,3.0\n", "`0`, `1`, `2`"),
        ("centroid-0,centroid-1,centroid-2\n1,2,3\n", "no column is clearly"),
        ("vx,vy,vz\n1,2,3\n", "no column is clearly"),
        ("xmin,ymin,zmin\n1,2,3\n", "no column is clearly"),
        ("velocity_x,velocity_y,velocity_z\n1,2,3\n", "no column is clearly"),
        ("pos_x,pos_y,pos_z,cx\n1,2,3,4\n", "`pos_x`, `cx`"),
        ("x (px),y (px),z (um)\n1,2,3\n", "z is in um, but x in `px`"),
        ("x,y,z,Unit\n1,2,3,um\n4,5,6,mm\n", "line 3: the unit changes from `um` to `mm`"),
        ("x y z\n0 1.5 2 3\n", "even one that numbers the rows"),
        (
            "ITEM: ATOMS x y z\n1 2 3\nITEM: ATOMS x y z\n1 2 4\n",
            "line 3: the particles of a second",
        ),
        ("1,2,3\n2,2,2\n4,1,5\n7,5,10\n", "line 4: this row is the sum"),
    ] {
        assert_refused(read(text), expected);
    }
    assert_refused(table::read(&Scratch::new().file("a.txt", "1,5\n"), &["x"]), "found 2");
    let shift_jis = Scratch::new();
    assert_refused(table::read(&shift_jis.file("a.csv", b"x (\x83\xcam)\n1\n"), &["x"]), "UTF-8");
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

/// The order of the columns is varied with their titles.
#[test]
fn columns_are_found_by_their_usual_names_in_any_order() {
    const SPHERES: &[&str] = &["x", "y", "z", "radius"];
    let axes = [
        "@",
        "@_um",
        "@ [µm]",
        "@/mm",
        "@ in mm",
        "@mm",
        "pos_@",
        "@Pos",
        "Position.@",
        "Position (@)",
        "c@",
        "@c",
        "Centroid @ (px)",
        "BaryCenter@",
        "Location_Center_@",
        "@m",
        "particle_@",
        "tracer_@",
        "@-coordinate",
    ];
    let sizes = [
        ("radius", 4),
        ("R", 4),
        ("Diameter", 8),
        ("d", 8),
        ("EqDiameter", 8),
        ("pore radius", 4),
        ("equivalent_diameter_area", 8),
        ("ESD", 8),
    ];
    let cases = axes.iter().flat_map(|axis| sizes.map(|size| (axis, size)));
    for (number, (axis, (size, value))) in cases.enumerate() {
        let mut columns = Vec::from_iter(
            ["x", "Y", "z"].iter().zip(1..).map(|(it, value)| (axis.replace('@', it), value)),
        );
        columns.extend([(size.into(), value), ("volume".into(), 9), ("vx".into(), 7)]);
        columns.rotate_left(number % 6);
        columns.swap(0, number / 6 % 6);
        let (titles, row): (Vec<_>, Vec<_>) =
            columns.into_iter().map(|it| (it.0, it.1.to_string())).unzip();
        let text = [titles, row].map(|it| it.join([",", ";", "\t"][number % 3])).join("\n");
        let values = table::read(&Scratch::new().file("a.csv", &text), SPHERES);
        assert_eq!(
            values.unwrap_or_else(|it| panic!("{text}: {it}")),
            [1.0, 2.0, 3.0, 4.0],
            "{text}"
        );
    }
    let read = |text: &str, columns| table::read(&Scratch::new().file("a.csv", text), columns);
    assert_eq!(
        read("x,y,z,r\nm,cm,mm,km\n1,200,3000,4\n", SPHERES).unwrap(),
        [1.0, 2.0, 3.0, 4000.0]
    );
    assert_eq!(read("# x y z diameter of each\n1 2 3 8\n", SPHERES).unwrap(), [1.0, 2.0, 3.0, 4.0]);
    for header in ["x,y,z,type", "x,y,z,size", "x,y,z,max_diameter", "x,y,z,r,g,b"] {
        let row = header.split(',').map(|_| "1").collect::<Vec<_>>().join(",");
        assert_refused(read(&format!("{header}\n{row}\n"), SPHERES), "a radius or a diameter");
    }
    let samples = &["x", "y", "z", "value"];
    assert_eq!(read("id,heat,x,y,z\n0,4,1,2,3\n", samples).unwrap(), [1.0, 2.0, 3.0, 4.0]);
    assert_refused(read("heat,cold,x,y,z\n0,4,1,2,3\n", samples), "no column is clearly value");
}

#[test]
fn a_unit_is_found_wherever_it_stands_and_doubts_are_told() {
    let cases: [(&[u8], f64, &[&str]); 7] = [
        (b"x,y,z,Unit,Diameter\n0,0,0,um,3000\n", 1.5, &[]),
        (b"% Length unit: cm\n% x y z diameter\n0 0 0 0.3\n", 1.5, &[]),
        (b"x (\xb5m);y (\xb5m);z (\xb5m);Diam\xe8tre (\xb5m)\r\n0;0;0;3000\r\n", 1.5, &[]),
        (b"x_px,y_px,z_px,r_px\n0,0,0,2\n", 2.0, &["unit_assumed"]),
        (b"x;y;z;r\n0;2.250;500;1.500\n", 1.5, &["decimals_assumed"]),
        (b"x;y;z;r\n0;0.250;500;1.500\n", 1.5, &[]),
        (b"# each bead's centre and diameter\n0 0 0 3\n", 3.0, &["column_assumed"]),
    ];
    for (text, radius, codes) in cases {
        let (scratch, in_mm) = (Scratch::new(), table::Lengths::Converted(1e-3));
        let (path, columns) = (scratch.file("a.txt", text), ["x", "y", "z", "radius"]);
        let rows = table::read_rows(&path, &columns, &table::Columns::new(), in_mm).unwrap();
        assert!((rows.values[3] - radius).abs() < 1e-12, "{}", text.escape_ascii());
        assert_eq!(Vec::from_iter(rows.diagnostics.iter().map(|it| it.code())), codes);
    }
}
