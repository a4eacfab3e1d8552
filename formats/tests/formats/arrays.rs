use msgeo_formats::npy::{self, Array};

use crate::{Scratch, assert_refused, survive_damage};

fn npy_bytes(dtype: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': '{dtype}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &[text.len() as u8, 0][..], text.as_bytes(), data].concat()
}

#[test]
fn floats_survive_a_round_trip() {
    let scratch = Scratch::new();
    let path = scratch.path("a.npy");
    for shape in [vec![], vec![0, 3], vec![5], vec![100, 70, 3]] {
        let data: Vec<f64> =
            (0..shape.iter().product()).map(|index: usize| index as f64 / 4.0).collect();
        let singles: Vec<f32> = data.iter().map(|&value| value as f32).collect();
        let array = Array { shape, data };
        npy::write_f64(&path, &array.shape, &array.data).unwrap();
        assert_eq!(npy::read(&path).unwrap(), array);
        npy::write_f32(&path, &array.shape, &singles).unwrap();
        assert_eq!(npy::read(&path).unwrap(), array);
    }
    assert_refused(npy::write_f32(&path, &[2], &[1.0]), "shape");
}

#[test]
fn plain_types_are_read() {
    let scratch = Scratch::new();
    for (dtype, bytes, expected) in [
        ("|b1", &[1][..], 1.0),
        ("|i1", &[0xfe], -2.0),
        (">u2", &[1, 2], 258.0),
        ("<i8", &(-7_i64).to_le_bytes(), -7.0),
        ("<f2", &[0, 0x3e], 1.5),
        (">f4", &2.5_f32.to_be_bytes(), 2.5),
        (">f8", &0.1_f64.to_be_bytes(), 0.1),
    ] {
        let path = scratch.file("a.npy", npy_bytes(dtype, "False", "(1,)", bytes));
        assert_eq!(npy::read(&path).unwrap().data, [expected], "{dtype}");
    }
}

#[test]
fn fortran_order_becomes_c_order() {
    let bytes = npy_bytes("|u1", "True", "(2, 3, 2)", &[0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11]);
    let array = npy::read(&Scratch::new().file("a.npy", &bytes)).unwrap();
    assert_eq!(array.data, (0..12).map(f64::from).collect::<Vec<_>>());
    survive_damage("a.npy", &bytes, npy::read);
}

#[test]
fn false_headers_are_refused() {
    let scratch = Scratch::new();
    let read =
        |dtype, shape| npy::read(&scratch.file("a.npy", npy_bytes(dtype, "False", shape, &[0; 8])));
    assert_refused(read("<f8", "(1000000000000, 3)"), "cut short");
    assert_refused(read("<f8", "(4294967296, 4294967296)"), "cut short");
    assert_refused(read("<f8", "(-1,)"), "damaged");
    assert_refused(read("|O", "(1,)"), "astype");
    assert_refused(npy::read(&scratch.file("a.npy", "1,2,3")), "numpy.save");
}

#[test]
fn headers_from_python_2_and_other_writers_are_read() {
    for (dtype, shape) in [("<f8", "(1L,)"), ("=f8", "(1,)"), ("f8", "(1,)")] {
        let bytes = npy_bytes(dtype, "False", shape, &0.5_f64.to_le_bytes());
        assert_eq!(npy::read(&Scratch::new().file("a.npy", bytes)).unwrap().data, [0.5]);
    }
}
