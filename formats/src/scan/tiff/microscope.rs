//! What electron microscopes keep in tags of their own: a pixel's size, and the height of a data bar.

use std::collections::HashMap;

use quick_xml::events::Event;

use super::directory::{Directory, File, Tag};
use crate::scalar::{Kind, Scalar};
use crate::scan::calibration::Spacing;
use crate::text::{decode_leniently, decode_marking_faults};
use crate::units::LengthUnit;
use crate::xml::attributes;

/// Zeiss gives a pixel's size as if the picture were this wide.
const ZEISS_WIDTH: f64 = 1024.0;

#[derive(Default)]
pub(super) struct Micrograph {
    pub(super) spacing: Spacing,
    /// The rows above the data bar, if the tags say.
    pub(super) rows: Option<usize>,
    /// The width that the tags describe, if they say. Another one means that it has been edited.
    pub(super) width: Option<usize>,
}

impl Micrograph {
    /// `None` if a page has no microscope's tags. Those that cannot be read are passed over.
    pub(super) fn find(
        file: &mut File,
        page: &Directory,
        [width, height]: [usize; 2],
    ) -> Option<Self> {
        let mut text =
            |tag| file.raw(page, tag).ok().filter(|it| !it.is_empty()).map(|it| decoded(&it));
        if let Some(settings) = text(Tag::FeiHelios).or_else(|| text(Tag::FeiSfeg)) {
            Some(fei(&settings, height))
        } else if let Some(xml) = text(Tag::FeiXml) {
            Some(thermo(&xml, height))
        } else if let Some(settings) = text(Tag::ZeissSem).or_else(|| text(Tag::ZeissSemWide)) {
            let side = zeiss(&settings, width as f64);
            Some(Self::of(Spacing::in_metres([side, side, None])))
        } else if page.has(Tag::OlympusSis) {
            Some(Self::of(olympus(file, page).unwrap_or_default()))
        } else {
            gatan(file, page).map(Self::of)
        }
    }

    fn of(spacing: Spacing) -> Self {
        Self { spacing, ..Self::default() }
    }
}

fn decoded(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => decode_marking_faults(bytes.into()),
        _ => decode_leniently(bytes),
    };
    text.replace('\0', "")
}

fn positive(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0)
}

/// Sections of `key=value`, with lengths in metres.
fn fei(settings: &str, height: usize) -> Micrograph {
    let (mut section, mut values) = ("", HashMap::new());
    for line in settings.lines().map(str::trim) {
        match line.split_once('=') {
            Some((key, value)) => _ = values.insert((section, key.trim()), value),
            None if line.starts_with('[') => section = line.trim_matches(['[', ']']),
            None => {}
        }
    }
    let number = |section, key| positive(values.get(&(section, key))?);
    let side = |[pixel, field, count]: [&'static str; 3]| {
        let scanned =
            ["Scan", "EScan", "IScan"].into_iter().find_map(|section| number(section, pixel));
        // The navigation camera gives only its field of view.
        scanned.or_else(|| Some(number("IRBeam", field)? / number("Image", count)?))
    };
    let sides =
        [["PixelWidth", "HFW", "ResolutionX"], ["PixelHeight", "VFW", "ResolutionY"]].map(side);
    let above_bar = number("PrivateFei", "DatabarHeight").map(|bar| height as f64 - bar);
    Micrograph {
        spacing: Spacing::in_metres([sides[0], sides[1].or(sides[0]), None]),
        rows: number("Image", "ResolutionY").or(above_bar).map(|rows| rows as usize),
        width: number("Image", "ResolutionX").map(|width| width as usize),
    }
}

/// The XML of Thermo's newer microscopes, and of its Phenom.
fn thermo(xml: &str, height: usize) -> Micrograph {
    let (mut reader, mut path, mut found) =
        (quick_xml::Reader::from_str(xml), Vec::new(), Micrograph::default());
    let mut sides = [None; 3];
    while let Some(event) = reader.read_event().ok().filter(|event| *event != Event::Eof) {
        match event {
            Event::Start(element) => {
                path.push((
                    decode_leniently(element.local_name().as_ref()),
                    attributes(&element).remove("unit"),
                ));
            }
            Event::End(_) => _ = path.pop(),
            Event::Text(text) => {
                let (number, [.., (parent, _), (name, unit)]) =
                    (positive(&decode_leniently(&text)), &path[..])
                else {
                    continue;
                };
                let metres =
                    || Some(number? * LengthUnit::named(unit.as_deref().unwrap_or("m"))?.metres);
                match (&**parent, &**name) {
                    ("PixelSize", "X") | (_, "pixelWidth") => sides[0] = sides[0].or(metres()),
                    ("PixelSize", "Y") | (_, "pixelHeight") => sides[1] = sides[1].or(metres()),
                    (_, "databarHeight") => {
                        found.rows = number.map(|bar| height.saturating_sub(bar as usize))
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }
    Micrograph { spacing: Spacing::in_metres([sides[0], sides[1].or(sides[0]), None]), ..found }
}

/// A pixel's side in metres. Some bare numbers come first, and then pairs of lines such as
/// `AP_WIDTH` and `Width = 5.965 µm`.
fn zeiss(settings: &str, width: f64) -> Option<f64> {
    let lines = Vec::from_iter(settings.lines().map(str::trim));
    let length = |key: &str| {
        let (_, value) =
            lines.get(lines.iter().position(|line| *line == key)? + 1)?.split_once('=')?;
        let (number, unit) = value.trim().split_once(' ')?;
        Some(positive(number)? * LengthUnit::named(unit)?.metres)
    };
    let named = length("AP_IMAGE_PIXEL_SIZE").or_else(|| Some(length("AP_WIDTH")? / width));
    // The bare number has more digits.
    let precise =
        lines.get(3).and_then(|line| positive(line)).map(|side| side * ZEISS_WIDTH / width);
    let agrees = |side: &f64| named.is_none_or(|named| (side / named - 1.0).abs() < 2e-3);
    precise.filter(|side| *side < 0.1).filter(agrees).or(named).or_else(|| length("AP_PIXEL_SIZE"))
}

/// A record `SIS0` lists others, of which the first kind has the calibration.
fn olympus(file: &mut File, page: &Directory) -> Option<Spacing> {
    let number =
        |kind, bytes: &[u8]| Scalar { kind, size: bytes.len(), big_endian: false }.decode(bytes);
    let start = file.pointer(page, Tag::OlympusSis)?;
    let head = file.bytes(start, 60).ok().filter(|head| head.starts_with(b"SIS0"))?;
    let list = file.bytes(start + 60, 8 * number(Kind::Unsigned, &head[58..]) as u64).ok()?;
    let entry = list.as_chunks::<8>().0.iter().find(|entry| entry[..2] == [1, 0])?;
    let record = file.bytes(number(Kind::Unsigned, &entry[4..]) as u64, 28).ok()?;
    let power = 10_f64.powf(number(Kind::Signed, &record[10..12]));
    let [x, y] = [12, 20].map(|at| Some(number(Kind::Float, &record[at..at + 8]) * power));
    Some(Spacing::in_metres([x, y, None]))
}

/// DigitalMicrograph has a tag for each axis's scale, and one for its unit.
fn gatan(file: &mut File, page: &Directory) -> Option<Spacing> {
    let sides = [Tag::GatanScaleX, Tag::GatanScaleY, Tag::GatanScaleZ]
        .map(|tag| file.numbers(page, tag).ok().filter(|it| it.len() == 1)?.pop());
    let units = [Tag::GatanUnitX, Tag::GatanUnitY, Tag::GatanUnitZ].map(|tag| {
        Some(decode_leniently(&file.raw(page, tag).ok()?).replace('\0', ""))
            .filter(|it| !it.is_empty())
    });
    // An axis with no unit has not been calibrated.
    let sides = [0, 1, 2].map(|axis| sides[axis].filter(|_| units[axis].is_some()));
    sides[0].map(|_| Spacing { sides, units, directions: None })
}
