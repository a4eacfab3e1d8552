use std::fs;

use msgeo_formats::npy;
use msgeo_formats::picture::{self, Picture, srgb_byte};
use png::{BitDepth, ColorType};

use crate::{Scratch, assert_refused, survive_damage};

fn ramp(width: usize, height: usize, channels: usize) -> Picture {
    let count = width * height * channels;
    let data = (0..count).map(|index| index as f32 / count as f32).collect();
    Picture { width, height, channels, data }
}

#[test]
fn every_format_survives_a_round_trip() {
    let scratch = Scratch::new();
    for (name, tolerance) in [("a.PNG", 0.005), ("a.exr", 0.0), ("a.npy", 0.0)] {
        for channels in [1, 3] {
            let (path, written) = (scratch.path(name), ramp(7, 37, channels));
            picture::check_output(&path).unwrap();
            picture::write(&path, &written).unwrap();
            let read = picture::read(&path).unwrap();
            assert_eq!((read.width, read.height, read.data.len()), (7, 37, 7 * 37 * 3));
            for (index, value) in read.data.iter().enumerate() {
                assert!((value - written.data[index * channels / 3]).abs() <= tolerance, "{name}");
            }
        }
    }
    assert_refused(picture::check_output(&scratch.path("a.jpg")), ".png, .exr or .npy");
}

#[test]
fn exr_keeps_the_note_and_the_channels() {
    let scratch = Scratch::new();
    let path = scratch.path("a.exr");
    for (channels, note) in [(1, String::new()), (3, "{\"unit\": \"µm ≈\"}".repeat(500))] {
        let written = ramp(5, 20, channels);
        picture::write_exr(&path, &written, &note).unwrap();
        assert_eq!(picture::read_exr(&path).unwrap(), (written, Some(note)));
    }
    picture::write(&path, &ramp(1, 1, 3)).unwrap();
    assert_eq!(picture::read_exr(&path).unwrap().1, None);
}

#[test]
fn exr_layers_survive_a_round_trip_and_leave_the_picture_alone() {
    let scratch = Scratch::new();
    let path = scratch.path("a.exr");
    let shifted = |channels, shift: f32| {
        let picture = ramp(7, 37, channels);
        Picture { data: picture.data.iter().map(|value| value + shift).collect(), ..picture }
    };
    let (main, normal, albedo) = (shifted(3, 0.0), shifted(3, -1.0), shifted(3, 2.0));
    let layers = [("normal", &normal), ("albedo", &albedo), ("Depth", &shifted(1, 4.0))];
    picture::write_exr_layers(&path, &main, &layers, Some("note")).unwrap();

    assert_eq!(picture::read(&path).unwrap(), main);
    assert_eq!(picture::read_exr(&path).unwrap(), (main, Some("note".into())));
    for (name, layer) in layers {
        assert_eq!(picture::read_exr_layer(&path, name).unwrap().as_ref(), Some(layer));
    }
    for absent in ["", "norm", "µ≈"] {
        assert_eq!(picture::read_exr_layer(&path, absent).unwrap(), None);
    }

    let headers = exr::meta::MetaData::read_from_file(&path, true).unwrap().headers;
    let names: Vec<_> = headers[0].channels.list.iter().map(|one| one.name.to_string()).collect();
    assert_eq!(headers.len(), 1);
    assert_eq!(
        names.join(" "),
        "B Depth.Y G R albedo.B albedo.G albedo.R normal.X normal.Y normal.Z"
    );
}

#[test]
fn unusable_exr_layers_are_refused() {
    let scratch = Scratch::new();
    let (path, main) = (scratch.path("a.exr"), ramp(4, 2, 3));
    let write = |layers: &[(&str, &Picture)]| picture::write_exr_layers(&path, &main, layers, None);
    assert_refused(write(&[("a", &ramp(2, 4, 3))]), "`a` is not the size of the picture");
    assert_refused(write(&[("a", &ramp(4, 2, 2))]), "do not make");
    assert_refused(write(&[("a", &main), ("a", &main)]), "`a` is given twice");
    for name in ["", "≈", "a\0", &"a".repeat(254)] {
        assert_refused(write(&[(name, &main)]), "needs a name");
    }
    assert!(!path.exists());
    write(&[(&"a".repeat(253), &main)]).unwrap();
    assert_eq!(picture::read_exr_layer(&path, &"a".repeat(253)).unwrap(), Some(main));
}

#[test]
fn tiled_half_float_exr_with_alpha_is_read() {
    let scratch = Scratch::new();
    let path = scratch.path("a.exr");
    let half = |value: usize| half::f16::from_f32(value as f32);
    exr::prelude::write_rgba_file(&path, 70, 70, |x, y| (half(x), half(y), half(2), half(1)))
        .unwrap();
    assert_eq!(picture::read(&path).unwrap().data[(68 * 70 + 66) * 3..][..3], [66.0, 68.0, 2.0]);
}

#[test]
fn png_of_any_type_is_read() {
    let scratch = Scratch::new();
    for (colour, depth, pixel, expected) in [
        (ColorType::Grayscale, BitDepth::One, &[0x80][..], [1.0; 3]),
        (ColorType::GrayscaleAlpha, BitDepth::Sixteen, &[0x80, 0, 0, 0], [0.214; 3]),
        (ColorType::Indexed, BitDepth::Four, &[0x10], [0.0, 1.0, 0.0]),
        (ColorType::Rgba, BitDepth::Eight, &[255, 0, 188, 9], [1.0, 0.0, 0.503]),
    ] {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, 1, 1);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        if colour == ColorType::Indexed {
            encoder.set_palette(&[0, 0, 0, 0, 255, 0][..]);
        }
        encoder.write_header().unwrap().write_image_data(pixel).unwrap();
        let read = picture::read(&scratch.file("a.png", bytes)).unwrap();
        assert!(read.data.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{read:?}");
    }
}

#[test]
fn radiance_rows_may_be_flat_or_encoded() {
    let header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 8\n";
    let encoded = [2, 2, 0, 8, 136, 128, 2, 64, 64, 134, 64, 136, 0, 136, 130];
    let bytes = [&header[..], &encoded, &[128, 64, 0, 130].repeat(8)].concat();
    let read = picture::read(&Scratch::new().file("a.hdr", &bytes)).unwrap();
    assert_eq!(read.data, [2.0, 1.0, 0.0].repeat(16));
    survive_damage("a.hdr", &bytes, picture::read);
}

#[test]
fn a_radiance_header_may_have_windows_line_ends() {
    let bytes = b"#?RGBE\r\nFORMAT=32-bit_rle_rgbe\r\n\r\n-Y 1 +X 1\r\n\x80\x40\0\x82";
    assert_eq!(picture::read(&Scratch::new().file("a.hdr", bytes)).unwrap().data, [2.0, 1.0, 0.0]);
}

#[test]
fn radiance_pictures_lose_their_exposure_and_may_lie_any_way() {
    let scratch = Scratch::new();
    for (size, stored) in [
        ("-Y 2 +X 3", [1, 2, 3, 4, 5, 6]),
        ("+Y 2 +X 3", [4, 5, 6, 1, 2, 3]),
        ("-Y 2 -X 3", [3, 2, 1, 6, 5, 4]),
        ("+X 3 -Y 2", [1, 4, 2, 5, 3, 6]),
        ("-X 3 +Y 2", [6, 3, 5, 2, 4, 1]),
    ] {
        let header = format!("#?RADIANCE\nEXPOSURE=4\nEXPOSURE= 2.0e0\n\n{size}\n");
        let pixels = stored.map(|level| [8 * level, 0, 0, 136]);
        let file = scratch.file("a.hdr", [header.as_bytes(), pixels.as_flattened()].concat());
        let read = picture::read(&file).unwrap();
        let reds = Vec::from_iter(read.data.into_iter().step_by(3));
        assert_eq!((read.width, reds), (3, vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), "{size}");
    }
}

#[test]
fn jpeg_and_bmp_are_srgb_and_survive_damage() {
    for (name, format) in [("a.jpg", image::ImageFormat::Jpeg), ("a.bmp", image::ImageFormat::Bmp)]
    {
        let mut file = std::io::Cursor::new(Vec::new());
        image::RgbImage::from_pixel(3, 2, [231, 188, 124].into())
            .write_to(&mut file, format)
            .unwrap();
        let read = picture::read(&Scratch::new().file(name, file.get_ref())).unwrap();
        assert_eq!((read.width, read.height), (3, 2));
        assert!(
            read.data.iter().zip([0.8, 0.5, 0.2]).all(|(a, b)| (a - b).abs() < 0.02),
            "{read:?}"
        );
        survive_damage(name, file.get_ref(), picture::read);
    }
}

#[test]
fn an_array_of_bytes_is_srgb() {
    let header = "{'descr': '|u1', 'fortran_order': False, 'shape': (1, 1, 3)}\n";
    let file = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &[231; 3]];
    let read = picture::read(&Scratch::new().file("a.npy", file.concat())).unwrap();
    assert!(read.data.iter().all(|value| (value - 0.8).abs() < 0.002), "{read:?}");
}

#[test]
fn blenders_combined_pass_is_the_picture_and_an_infinite_sun_is_clamped() {
    use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
    let channel = |name: &str, values: [f32; 2]| {
        let samples = FlatSamples::F16(values.map(half::f16::from_f32).into());
        AnyChannel::new(&*format!("ViewLayer.{name}"), samples)
    };
    let channels = [
        channel("AO.R", [9.0; 2]),
        channel("AO.G", [9.0; 2]),
        channel("AO.B", [9.0; 2]),
        channel("Combined.R", [0.5, f32::INFINITY]),
        channel("Combined.G", [0.25, 1.0]),
        channel("Combined.B", [2.0, 1.0]),
        channel("Depth.Z", [7.0; 2]),
    ];
    let scratch = Scratch::new();
    let image = Image::from_channels((2, 1), AnyChannels::sort(channels.into_iter().collect()));
    image.write().to_file(scratch.path("a.exr")).unwrap();
    let opened = picture::open(&scratch.path("a.exr")).unwrap();
    assert_eq!(opened.picture.data, [0.5, 0.25, 2.0, 65504.0, 1.0, 1.0]);
    assert!(opened.notes[0].contains("clamped"));
}

#[test]
fn unusable_pictures_are_refused() {
    let scratch = Scratch::new();
    let huge = scratch.file("a.hdr", "#?RADIANCE\n\n-Y 60000 +X 60000\n");
    assert_refused(picture::read(&huge), "too large");
    assert_refused(picture::read(&scratch.file("a.png", "GIF89a")), "convert");
    let path = scratch.path("a.npy");
    npy::write_f32(&path, &[2, 1], &[0.0, f32::NAN]).unwrap();
    assert_refused(picture::read(&path), "row 1, column 0");
    npy::write_f32(&path, &[1, 1, 2], &[0.0; 2]).unwrap();
    assert_refused(picture::read(&path), "not a picture");
}

#[test]
fn damaged_pictures_do_not_panic() {
    let scratch = Scratch::new();
    for name in ["a.png", "a.exr", "a.npy"] {
        picture::write(&scratch.path(name), &ramp(2, 18, 3)).unwrap();
        survive_damage(name, &fs::read(scratch.path(name)).unwrap(), picture::read);
    }
}

#[test]
fn the_srgb_table_rounds_as_the_formula_does() {
    for step in 0..=100_000 {
        let linear = step as f32 / 100_000.0;
        let exact = match f64::from(linear) {
            dark @ ..=0.0031308 => 12.92 * dark,
            light => 1.055 * light.powf(1.0 / 2.4) - 0.055,
        };
        assert!((f64::from(srgb_byte(linear)) - 255.0 * exact).abs() < 0.5001);
    }
    assert_eq!([-1.0, f32::NAN, 7.0, f32::INFINITY].map(srgb_byte), [0, 0, 255, 255]);
}

#[test]
fn a_tiff_of_one_page_is_a_picture() {
    use tiff::encoder::{TiffEncoder, colortype};
    let scratch = Scratch::new();
    let path = scratch.path("a.tif");
    let encoder = || TiffEncoder::new(fs::File::create(&path).unwrap()).unwrap();
    let codes = || Vec::from_iter(picture::read(&path).unwrap().data.into_iter().map(srgb_byte));

    encoder().write_image::<colortype::RGB8>(2, 1, &[10, 20, 30, 200, 100, 50]).unwrap();
    assert_eq!(codes(), [10, 20, 30, 200, 100, 50]);
    encoder().write_image::<colortype::Gray16>(1, 2, &[4095, 819]).unwrap();
    assert_eq!(codes(), [255, 255, 255, 51, 51, 51]);
    assert!(picture::open(&path).unwrap().is_for_display);
    encoder().write_image::<colortype::Gray32Float>(2, 1, &[0.25, 7.0]).unwrap();
    assert_eq!(picture::read(&path).unwrap().data, [0.25, 0.25, 0.25, 7.0, 7.0, 7.0]);

    let mut stack = encoder();
    (0..2).for_each(|page| stack.write_image::<colortype::Gray8>(2, 1, &[page, 9]).unwrap());
    assert_refused(picture::read(&path), "save one of them alone");
}
