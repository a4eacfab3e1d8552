use std::io::Cursor;

use msgeo_formats::picture::{self, Picture};
use msgeo_formats::{npy, scan};
use tiff::encoder::colortype::{ColorType, Gray8, Gray16, Gray32Float, GrayI32};
use tiff::encoder::{Compression, DeflateLevel, Rational, TiffEncoder, TiffValue};
use tiff::tags::Tag;

use crate::{Scratch, assert_refused, survive_damage};

/// 3 × 2 × 2, with no symmetry.
pub(crate) const SOLID: [u8; 12] = [1, 1, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0];
const CALIBRATED: &str = "ImageJ=1.54\nimages=2\nslices=2\nunit=\\u00B5m\nspacing=2.5\n";

fn encoded<C: ColorType<Inner: Copy>>(
    levels: [C::Inner; 2],
    compression: Compression,
    description: &str,
) -> Vec<u8>
where
    [C::Inner]: TiffValue,
{
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap().with_compression(compression);
    for slice in SOLID.map(|solid| levels[usize::from(solid)]).chunks(6) {
        let mut page = encoder.new_image::<C>(3, 2).unwrap();
        page.encoder().write_tag(Tag::ImageDescription, description).unwrap();
        page.x_resolution(Rational { n: 2, d: 1 });
        page.y_resolution(Rational { n: 4, d: 1 });
        page.write_data(slice).unwrap();
    }
    file.into_inner()
}

/// Big-endian, with only the first slice listed, as ImageJ writes its largest stacks.
fn unlisted(bits: u32, photometric: u32, slices: usize, data: &[u8]) -> Vec<u8> {
    let text = format!("ImageJ=1.54\nimages={slices}\n\0");
    let text_start = 8 + 2 + 8 * 12 + 4;
    let data_start = text_start + text.len() as u32;
    let numbers = [
        (256, 3),
        (257, 2),
        (258, bits),
        (262, photometric),
        (273, data_start),
        (278, 2),
        (279, 2 * (3 * bits).div_ceil(8)),
    ];
    let mut entries = numbers.map(|(tag, value)| [tag << 16 | 3, 1, value << 16]).to_vec();
    entries.insert(4, [270 << 16 | 2, text.len() as u32, text_start]);
    let entries: Vec<u8> =
        entries.as_flattened().iter().flat_map(|word| word.to_be_bytes()).collect();
    [b"MM\0*\0\0\0\x08\0\x08", &entries[..], &[0; 4], text.as_bytes(), data].concat()
}

pub(crate) fn segmented(scan: scan::Scan) -> ([usize; 3], Vec<u8>) {
    let (size, threshold) = (scan.size(), scan.otsu_threshold());
    (size, scan.segment(threshold, true))
}

#[test]
fn every_kind_of_tiff_gives_the_same_solid() {
    let scratch = Scratch::new();
    let words = SOLID.map(|solid| [2, 256][usize::from(solid)]).map(u16::to_be_bytes);
    for file in [
        encoded::<Gray8>([10, 200], Compression::Packbits, "plain"),
        encoded::<Gray16>([255, 40_000], Compression::Lzw, "plain"),
        encoded::<GrayI32>([-70_000, -5], Compression::Uncompressed, "plain"),
        encoded::<Gray32Float>([-0.5, 0.25], Compression::Deflate(DeflateLevel::Fast), "plain"),
        unlisted(16, 1, 2, words.as_flattened()),
        unlisted(8, 0, 2, &SOLID.map(|solid| 9 - solid)),
        unlisted(8, 3, 2, &SOLID),
    ] {
        let scan = scan::read(&scratch.file("Béton 1.TIF", file)).unwrap();
        assert_eq!(scan.calibration(), None);
        assert_eq!(segmented(scan), ([3, 2, 2], SOLID.to_vec()));
    }
    let bilevel = scratch.file("bits.tif", unlisted(1, 0, 1, &[0b0010_0000, 0b1110_0000]));
    assert_eq!(segmented(scan::read(&bilevel).unwrap()), ([3, 2, 1], SOLID[..6].to_vec()));
}

#[test]
fn imagej_and_ome_give_the_voxel_size() {
    let scratch = Scratch::new();
    let ome =
        r#"<OME><Pixels PhysicalSizeX="0.5" PhysicalSizeY="0.25" PhysicalSizeZ="2.5"/></OME>"#;
    for description in [CALIBRATED, ome] {
        let file = encoded::<Gray8>([0, 1], Compression::Uncompressed, description);
        let scan = scan::read(&scratch.file("a.tif", file)).unwrap();
        let calibration = scan.calibration().unwrap();
        assert_eq!((calibration.spacing, calibration.unit), ([0.5, 0.25, 2.5], Some("um")));
    }
}

#[test]
fn otsu_uses_a_bin_for_each_integer_and_256_for_floats() {
    let scratch = Scratch::new();
    let levels = [0, 10, 20, 30, 150, 200, 250, 255];
    let bytes = scan::read_raw(&scratch.file("a.raw", levels), [2; 3], "u8".parse().unwrap());
    let bytes = bytes.unwrap();
    assert_eq!(bytes.otsu_threshold(), 30.0);
    assert_eq!(scan::Histogram::of(&bytes, None).unwrap().thresholds(2), [30.0]);
    npy::write_f32(&scratch.path("a.npy"), &[2, 4], &levels.map(f32::from)).unwrap();
    let floats = scan::read(&scratch.path("a.npy")).unwrap();
    assert_eq!((floats.size(), floats.otsu_threshold()), ([4, 2, 1], 30.5 * 255.0 / 256.0));
}

#[test]
fn raw_voxels_must_fit_their_shape() {
    let scratch = Scratch::new();
    let words = SOLID.map(|solid| [-2, 256][usize::from(solid)]).map(i16::to_be_bytes);
    let path = scratch.file("a.raw", words.as_flattened());
    let read = |size| scan::read_raw(&path, size, "int16be".parse().unwrap());
    assert_eq!(segmented(read([3, 2, 2]).unwrap()).1, SOLID);
    assert_refused(read([3, 2, 1]), "has 24 bytes");
    assert_refused(read([5000; 3]), "over the limit");
    assert_refused(scan::read(&path), "`shape` option");
    assert!("f8".parse::<scan::RawType>().is_err());
}

#[test]
fn a_folder_is_read_in_natural_order_and_must_be_whole() {
    let scratch = Scratch::new();
    let folder = scratch.path("");
    assert_refused(scan::read(&folder), "no TIFF, PNG, BMP, JPEG or NPY");
    let write = |name: &str, slice: &[u8]| {
        let data = slice.iter().copied().map(f32::from).collect();
        let picture = Picture { width: 3, height: slice.len() / 3, channels: 1, data };
        picture::write(&scratch.path(name), &picture).unwrap();
    };
    write("scan2_9.png", &SOLID[..6]);
    write("scan2_10.PNG", &SOLID[6..]);
    write("scan2_preview.png", &SOLID);
    scratch.file("._scan2_9.png", "left by another system");
    let scan = scan::read(&folder).unwrap();
    assert!(scan.notes()[0].contains("scan2_preview.png"));
    assert_eq!(segmented(scan), ([3, 2, 2], SOLID.to_vec()));
    write("scan2_12.png", &SOLID[..6]);
    assert_refused(scan::read(&folder), "missing between `scan2_10.PNG` and `scan2_12.png`");
    write("scan2_11.png", &SOLID);
    assert_refused(scan::read(&folder), "scan2_11.png: this slice is 3 × 4");
}

#[test]
fn unusable_scans_are_refused() {
    let scratch = Scratch::new();
    let read = |file| scan::read(&scratch.file("a.tif", file));
    let plain = Compression::Uncompressed;
    assert_refused(read(encoded::<Gray8>([7, 7], plain, "plain")), "every level is 7");
    assert_refused(
        read(encoded::<Gray32Float>([f32::INFINITY, 1.0], plain, "plain")),
        "x = 2, y = 0",
    );
    assert_refused(read(encoded::<Gray32Float>([f32::NAN; 2], plain, "plain")), "is NaN");
    assert_refused(read(unlisted(8, 1, 3, &SOLID)), "cut short");
    assert_refused(read(unlisted(8, 1, 1 << 40, &SOLID)), "over the limit");
    assert_refused(read(encoded::<Gray8>([0, 1], plain, "ImageJ=1\nimages=3")), "its 3 slices");
    let lone = read(encoded::<Gray8>([0, 1], plain, "ImageJ=1\nimages=2\nchannels=2")).unwrap();
    assert!(lone.notes()[0].contains("`channel` option"));
    let hyperstack = "ImageJ=1\nchannels=2\nslices=2";
    assert_refused(read(encoded::<Gray8>([0, 1], plain, hyperstack)), "channel");
}

#[test]
fn a_damaged_tiff_never_panics() {
    survive_damage("a.tif", &encoded::<Gray16>([0, 9], Compression::Lzw, CALIBRATED), scan::read);
    survive_damage("a.tif", &unlisted(8, 1, 2, &SOLID), scan::read);
}
