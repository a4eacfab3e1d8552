//! Scans with a header of their own, written here from each format's specification.

use std::io::{Cursor, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use msgeo_formats::scan::{self, Selection};

use crate::scans::{SOLID, segmented};
use crate::{Scratch, assert_refused, survive_damage};

const SPACING: [f64; 3] = [0.5, 0.25, 2.0];

/// Levels that swap their order if their bytes are swapped.
fn words(bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    SOLID.iter().flat_map(|&solid| bytes([2, 256][usize::from(solid)])).collect()
}

fn gzip(data: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

fn zlib(data: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

fn nrrd(sizes: &str, encoding: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "NRRD0004\ntype: ushort\ndimension: 3\nsizes: {sizes}\nspacings: 0.5 0.25 2\n\
         endian: big\nencoding: {encoding}\n\n"
    );
    [header.as_bytes(), data].concat()
}

fn meta_image(sizes: &str, more: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "ObjectType = Image\nNDims = 3\nDimSize = {sizes}\nElementSpacing = 0.5 0.25 2\n\
         ElementType = MET_USHORT\n{more}\n"
    );
    [header.as_bytes(), data].concat()
}

fn nifti([x, y, z]: [u16; 3]) -> Vec<u8> {
    let mut file = vec![0; 352];
    let mut put = |at: usize, bytes: &[u8]| file[at..][..bytes.len()].copy_from_slice(bytes);
    put(0, &348_u32.to_le_bytes());
    put(40, [3, x, y, z, 1, 1, 1, 1].map(u16::to_le_bytes).as_flattened());
    put(70, [512, 16].map(u16::to_le_bytes).as_flattened());
    put(76, [1.0, 0.5, 0.25, 2.0].map(f32::to_le_bytes).as_flattened());
    put(108, &352_f32.to_le_bytes());
    put(344, b"n+1\0");
    [file, words(u16::to_le_bytes)].concat()
}

fn vti(extent: &str) -> Vec<u8> {
    let data =
        BASE64_STANDARD.encode([&24_u32.to_le_bytes(), &words(u16::to_le_bytes)[..]].concat());
    format!(
        r#"<VTKFile type="ImageData" byte_order="LittleEndian">
<ImageData WholeExtent="{extent}" Spacing="0.5 0.25 2"><Piece Extent="{extent}"><CellData>
<DataArray type="UInt16" Name="a" format="binary">{data}</DataArray>
</CellData></Piece></ImageData></VTKFile>"#
    )
    .into()
}

fn npz(arrays: &[(&str, &str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, shape, data) in arrays {
        let header = format!("{{'descr': '|u1', 'fortran_order': False, 'shape': {shape}}}\n");
        archive
            .start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default())
            .unwrap();
        let start = [0x93, b'N', b'U', b'M', b'P', b'Y', 1, 0, header.len() as u8, 0];
        archive.write_all(&[&start, header.as_bytes(), data].concat()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn sound_files() -> Vec<(&'static str, Vec<u8>)> {
    let (big, little) = (words(u16::to_be_bytes), words(u16::to_le_bytes));
    let local = "ElementDataFile = LOCAL";
    vec![
        ("raw.nrrd", nrrd("3 2 2", "raw", &big)),
        ("gzip.nrrd", nrrd("3 2 2", "gzip", &gzip(&big))),
        ("text.nrrd", nrrd("3 2 2", "ascii", b"9 9 1\n1 1 1\n9 1 1\n1 9 1\n")),
        ("raw.mha", meta_image("3 2 2", local, &little)),
        (
            "zlib.mha",
            meta_image("3 2 2", &format!("CompressedData = True\n{local}"), &zlib(&little)),
        ),
        ("raw.nii", nifti([3, 2, 2])),
        ("gzip.nii.gz", gzip(&nifti([3, 2, 2]))),
        ("cells.vti", vti("0 3 0 2 0 2")),
    ]
}

#[test]
fn every_format_gives_the_same_solid_and_spacing() {
    let scratch = Scratch::new();
    scratch.file("the data.raw", words(u16::to_be_bytes));
    let apart =
        meta_image("3 2 2", "ElementByteOrderMSB = True\nElementDataFile = the data.raw", &[]);
    for (name, file) in sound_files().into_iter().chain([("apart.mhd", apart)]) {
        let scan = scan::read(&scratch.file(name, file)).unwrap();
        assert_eq!(scan.calibration().unwrap().spacing, SPACING, "{name}");
        assert_eq!(segmented(scan), ([3, 2, 2], SOLID.to_vec()), "{name}");
    }
}

#[test]
fn an_archive_of_several_arrays_asks_which() {
    let file = npz(&[("rock", "(2, 2, 3)", &SOLID), ("other", "(1, 2)", &[0, 1])]);
    let scratch = Scratch::new();
    let path = scratch.file("a.npz", file);
    assert_refused(scan::read(&path), "`rock`, `other`; name one with the `array` option");
    let mut selection = Selection::default();
    selection.array = Some("rock".into());
    assert_eq!(segmented(scan::read_part(&path, selection).unwrap()), ([3, 2, 2], SOLID.to_vec()));
}

#[test]
fn a_header_is_not_believed_beyond_its_file() {
    let (scratch, data) = (Scratch::new(), words(u16::to_le_bytes));
    for (name, file) in [
        ("a.nrrd", nrrd("1200 1200 1200", "raw", &data)),
        ("b.nrrd", nrrd("1200 1200 1200", "gzip", &gzip(&data))),
        ("a.mha", meta_image("1200 1200 1200", "ElementDataFile = LOCAL", &data)),
        ("a.nii", nifti([1200; 3])),
        ("a.nii.gz", gzip(&nifti([1200; 3]))),
        ("a.vti", vti("0 1200 0 1200 0 1200")),
        ("a.npz", npz(&[("a", "(1200, 1200, 1200)", &SOLID)])),
    ] {
        assert_refused(scan::read(&scratch.file(name, file)), "cut short");
    }
    let absurd = nrrd("60000 60000 60000", "raw", &data);
    assert_refused(scan::read(&scratch.file("c.nrrd", absurd)), "over the limit");
}

#[test]
fn a_file_that_is_cut_short_is_never_read_as_another_solid() {
    let scratch = Scratch::new();
    for (name, file) in sound_files() {
        for length in 0..file.len() {
            match scan::read(&scratch.file(name, &file[..length])) {
                Ok(scan) => assert_eq!(segmented(scan), ([3, 2, 2], SOLID.to_vec()), "{name}"),
                Err(error) => assert!(error.is_bad_input() && error.to_string().contains(name)),
            }
        }
    }
}

#[test]
fn damaged_volumes_never_panic() {
    for (name, file) in sound_files() {
        survive_damage(name, &file, scan::read);
    }
    survive_damage("a.npz", &npz(&[("a", "(2, 2, 3)", &SOLID)]), scan::read);
}
