//! OpenEXR files, a block at a time.

use std::io::{self, Seek, Write};

use exr::block::UncompressedBlock;
use exr::block::lines::LineRef;
use exr::block::reader::ChunksReader;
use exr::block::writer::ChunksWriter;
use exr::error::{Error, UnitResult};
use exr::meta::attribute::{AttributeValue, ChannelDescription, LineOrder, SampleType, Text};
use exr::meta::{BlockDescription, header::Header};
use exr::prelude::{Compression, Vec2, f16};
use msgeo_diagnostic::Diagnostic;

use super::Picture;
use crate::error::Parsed;
use crate::input::{Input, cut_short, with_room_for};
use crate::raster::check_size;

const NOTE: &str = "msgeo";
const RGB: [&str; 3] = ["R", "G", "B"];
const XYZ: [&str; 3] = ["X", "Y", "Z"];
const GREY: [&str; 1] = ["Y"];
const LONGEST_CHANNEL_NAME: usize = 255;

/// One channel of a file, and where its values are.
struct Channel<'a> {
    name: String,
    picture: &'a Picture,
    offset: usize,
}

pub(super) fn is_layer_name(name: &str) -> bool {
    (1..=LONGEST_CHANNEL_NAME - ".R".len()).contains(&name.len())
        && name.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}

fn channels_of<'a>(layer: Option<&str>, picture: &'a Picture) -> impl Iterator<Item = Channel<'a>> {
    let letters: &[&str] = match (picture.channels, layer) {
        (1, _) => &GREY,
        (_, Some("normal")) => &XYZ,
        _ => &RGB,
    };
    letters.iter().enumerate().map(move |(offset, letter)| {
        let name = layer.map_or(letter.to_string(), |layer| format!("{layer}.{letter}"));
        Channel { name, picture, offset }
    })
}

pub(super) fn write(
    writer: &mut (impl Write + Seek),
    picture: &Picture,
    layers: &[(&str, &Picture)],
    note: Option<&str>,
) -> io::Result<()> {
    let of_layers = layers.iter().flat_map(|&(name, layer)| channels_of(Some(name), layer));
    let mut sources: Vec<_> = channels_of(None, picture).chain(of_layers).collect();
    // The format wants channels in alphabetical order.
    sources.sort_by(|a, b| a.name.cmp(&b.name));
    let channels =
        sources.iter().map(|source| ChannelDescription::named(&*source.name, SampleType::F32));
    let mut header =
        Header::new(Text::default(), (picture.width, picture.height), channels.collect())
            .with_encoding(Compression::ZIP16, BlockDescription::ScanLines, LineOrder::Increasing);
    header.own_attributes.layer_name = None;
    if let Some(note) = note {
        let value = AttributeValue::Text(Text::from_slice_unchecked(note.as_bytes()));
        header.own_attributes.other.insert(NOTE.into(), value);
    }

    let written = exr::block::write(writer, vec![header].into(), true, |meta, chunks| {
        let blocks = meta.collect_ordered_blocks(|index| {
            UncompressedBlock::from_lines(&meta.headers[0].channels, index, |line| {
                let Channel { picture, offset, .. } = sources[line.location.channel];
                let first = line.location.position.y() * picture.width * picture.channels + offset;
                line.write_samples(|column| picture.data[first + column * picture.channels])
                    .expect("a line has room for its own samples");
            })
        });
        let mut compressor = chunks.sequential_blocks_compressor(&meta);
        blocks.into_iter().try_for_each(|(index, block)| compressor.compress_block(index, block))
    });
    written.map_err(|cause| match cause {
        Error::Io(cause) => cause,
        other => io::Error::other(other),
    })
}

pub(super) fn read(input: Input) -> Parsed<(Picture, Option<String>)> {
    read_channels(input, colour_channels)?.ok_or_else(|| {
        Diagnostic::new(
            "unsupported_format",
            "no channels of this EXR file are plainly its picture",
        )
        .remedy("save the layer that you want as R, G and B")
    })
}

pub(super) fn read_layer(input: Input, name: &str) -> Parsed<Option<Picture>> {
    let prefix = format!("{name}.");
    let choose = |header: &Header| {
        [&RGB[..], &XYZ, &GREY].iter().find_map(|letters| find_channels(header, &prefix, letters))
    };
    Ok(read_channels(input, choose)?.map(|(picture, _)| picture))
}

/// Reads the first part of the file in which `choose` finds its channels.
fn read_channels(
    input: Input,
    choose: impl Fn(&Header) -> Option<Vec<usize>>,
) -> Parsed<Option<(Picture, Option<String>)>> {
    let reader = exr::block::read(input.reader, false).map_err(damaged)?;
    let mut headers = reader.headers().iter().enumerate();
    let Some((part, sources)) = headers.find_map(|(part, header)| Some((part, choose(header)?)))
    else {
        return Ok(None);
    };
    let header = reader.headers()[part].clone();
    let Vec2(width, height) = header.layer_size;
    check_size(width, height)?;

    let channels = sources.len();
    let count = width * height * channels;
    let mut data = with_room_for(count)?;
    let mut filled = 0;
    let blocks = reader
        .filter_chunks(false, |_, _, block| block.layer == part && block.level == Vec2(0, 0))
        .map_err(damaged)?;
    let decoded = blocks.decompress_sequential(false, |_, block| {
        for line in block.lines(&header.channels) {
            let place = line.location;
            let Some(channel) = sources.iter().position(|&source| source == place.channel) else {
                continue;
            };
            let Vec2(column, row) = place.position;
            if row >= height || column + place.sample_count > width {
                return Err(Error::Invalid("a block lies outside the picture".into()));
            }
            // Memory is touched only as rows arrive, so a false header costs nothing.
            data.resize(data.len().max((row + 1) * width * channels), 0.0);
            let slots = data[(row * width + column) * channels..].iter_mut();
            let sample_type = header.channels.list[place.channel].sample_type;
            copy_line(line, sample_type, slots.skip(channel).step_by(channels))?;
            filled += place.sample_count;
        }
        Ok(())
    });
    decoded.map_err(damaged)?;
    if filled != count || data.len() != count {
        return Err(cut_short(input.length, "its pixels"));
    }
    Ok(Some((Picture { width, height, channels, data }, note_in(&header))))
}

/// Where red, green and blue are in the part's list of channels, or else where grey is.
fn colour_channels(header: &Header) -> Option<Vec<usize>> {
    find_channels(header, "", &RGB)
        .or_else(|| find_channels(header, "", &GREY))
        .or_else(|| (header.channels.list.len() == 1).then(|| vec![0]))
        .or_else(|| find_channels(header, &main_layer(header)?, &RGB))
}

/// The prefix of the finished picture among a renderer's passes, or of the only layer in colour.
fn main_layer(header: &Header) -> Option<String> {
    let names = header.channels.list.iter().map(|channel| channel.name.to_string());
    let layers =
        Vec::from_iter(names.flat_map(|name| Some(name.strip_suffix(".R")?.to_owned() + ".")));
    let is_main = |layer: &&String| {
        ["combined.", "rgba.", "rgb.", "beauty.", "image."]
            .iter()
            .any(|it| layer.to_lowercase().ends_with(it))
    };
    layers.iter().find(is_main).or(layers.first().filter(|_| layers.len() == 1)).cloned()
}

fn find_channels(header: &Header, prefix: &str, letters: &[&str]) -> Option<Vec<usize>> {
    let find = |letter| {
        let name = format!("{prefix}{letter}");
        header.channels.list.iter().position(|channel| channel.name.as_slice() == name.as_bytes())
    };
    letters.iter().map(find).collect()
}

fn copy_line<'a>(
    line: LineRef<'_>,
    sample_type: SampleType,
    slots: impl Iterator<Item = &'a mut f32>,
) -> UnitResult {
    match sample_type {
        SampleType::F16 => copy_samples(line, slots, f16::to_f32),
        SampleType::F32 => copy_samples(line, slots, |sample: f32| sample),
        SampleType::U32 => copy_samples(line, slots, |sample: u32| sample as f32),
    }
}

fn copy_samples<'a, T: exr::io::Data>(
    line: LineRef<'_>,
    slots: impl Iterator<Item = &'a mut f32>,
    cast: impl Fn(T) -> f32,
) -> UnitResult {
    for (sample, slot) in line.read_samples().zip(slots) {
        *slot = cast(sample?);
    }
    Ok(())
}

fn note_in(header: &Header) -> Option<String> {
    match header.own_attributes.other.get(&Text::from(NOTE))? {
        AttributeValue::Text(text) => Some(String::from_utf8_lossy(text.as_slice()).into_owned()),
        _ => None,
    }
}

fn damaged(cause: Error) -> Diagnostic {
    let diagnostic = match &cause {
        Error::NotSupported(what) => Diagnostic::new(
            "unsupported_format",
            format!("cannot read this kind of EXR file ({what})"),
        )
        .remedy("save it as RGB with ZIP compression"),
        _ => Diagnostic::new("damaged_file", format!("this is not a whole EXR file ({cause})"))
            .remedy("save or copy it again"),
    };
    diagnostic.caused_by(cause)
}
