//! TIFF files of one page or many, and OME's sets of files.

mod codec;
mod description;
mod directory;
mod microscope;
mod page;

use std::path::{Path, PathBuf};

use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_volume::caption::rows_without_caption;
use rayon::prelude::*;

use super::array::{Array, Axis, Shape};
use super::calibration::assumed;
use super::{Context, Levels, Selection, Stack, inversion};
use crate::error::{Parsed, quoted};
use crate::input::{Input, cut_short};
use codec::Codec;
use description::{Description, Source};
use directory::{Directory, File, Tag};
use microscope::Micrograph;
use page::Page;

const CENTIMETRE: usize = 3;
/// Pixels whose sides differ by less than this share are square.
const SQUARE: f64 = 0.01;
/// A data bar is drawn, and so has no noise. This share of the range allows only for rounding.
const SAME_LEVEL: f32 = 1e-5;
const MAX_PLANES: usize = 1 << 22;
/// About how many values are decoded at a time.
const BATCH: usize = 1 << 22;

/// A file, and those of its pages that are not thumbnails.
struct Pages {
    file: File,
    tags: Vec<Directory>,
    name: Option<String>,
}

impl Pages {
    fn open(input: Input, name: Option<String>) -> Parsed<Self> {
        let (mut file, mut tags) = File::open(input)?;
        let is_reduced = tags
            .iter()
            .map(|page| Ok(file.number(page, Tag::NewSubfileType, 0)? & 0b101 != 0))
            .collect::<Parsed<Vec<_>>>()?;
        let mut each = is_reduced.iter();
        if is_reduced.contains(&false) {
            tags.retain(|_| each.next() == Some(&false));
        }
        // Olympus saves a preview, with a scale drawn on it, before the micrograph.
        if tags.iter().skip(1).any(|page| page.has(Tag::OlympusSis))
            && !tags[0].has(Tag::OlympusSis)
        {
            tags.remove(0);
        }
        tags.first().ok_or_else(|| {
            Diagnostic::new("damaged_file", "this TIFF file has no pages")
                .remedy("save or copy it again")
        })?;
        Ok(Self { file, tags, name })
    }

    fn page(&mut self, index: usize) -> Parsed<Page> {
        let tags = self
            .tags
            .get(index)
            .ok_or_else(|| cut_short(self.file.input.length, &format!("page {}", index + 1)))?;
        Page::new(&mut self.file, tags).map_err(|fault| fault.at(format!("page {}", index + 1)))
    }

    /// A page and its bytes, from the file that a source names.
    fn fetch(&mut self, (name, index): &Source) -> Parsed<(Page, Vec<Vec<u8>>)> {
        let mut fetch = || {
            if let Some(other) = name.as_ref().filter(|_| *name != self.name) {
                let path = member_of_set(&self.file.input.path, other);
                *self = Self::open(Input::open(&path)?, name.clone())?;
            }
            let page = self.page(*index)?;
            let chunks = page
                .spans
                .iter()
                .map(|&[start, length]| self.file.bytes(start, length))
                .collect::<Parsed<_>>()?;
            Parsed::Ok((page, chunks))
        };
        fetch().map_err(|fault| match name {
            Some(name) => fault.at(format!("{}, which is part of this OME set", quoted(name))),
            None => fault,
        })
    }
}

fn member_of_set(beside: &Path, name: &str) -> PathBuf {
    beside.with_file_name(name.rsplit(['/', '\\']).next().unwrap_or(name))
}

pub(super) fn read(input: Input, selection: &mut Selection, context: Context) -> Parsed<Stack> {
    let (mut pages, mut notes) = (Pages::open(input, None)?, Vec::new());
    let (first, listed, length) = (pages.page(0)?, pages.tags.len(), pages.file.input.length);
    let (Pages { file, tags, .. }, layout) = (&mut pages, first.layout);
    let description = Description::parse(&crate::text::decode_leniently(
        &file.raw(&tags[0], Tag::ImageDescription)?,
    ));
    let pixel = [Tag::XResolution, Tag::YResolution].map(|tag| {
        match file.numbers(&tags[0], tag).unwrap_or_default()[..] {
            [pixels, length] if pixels * length > 0.0 => Some(length / pixels),
            _ => None,
        }
    });
    let is_metric = file.number(&tags[0], Tag::ResolutionUnit, 0)? == CENTIMETRE;

    let micrograph = Micrograph::find(file, &tags[0], [layout.width, layout.height]);

    // One slice of a stack may still have the whole stack's description, and pages may have been
    // appended.
    let holds = |shape: &Shape| {
        let count = shape.count().unwrap_or(usize::MAX);
        let is_whole = context == Context::Alone
            || (context == Context::FirstOfFolder && description.spans_files());
        (is_whole || listed > 1) && (count >= listed || matches!(description, Description::Ome(..)))
    };
    let shape = description.shape([layout.samples.1, layout.values()], &mut notes).filter(holds);
    let (is_described, shape) = (shape.is_some(), shape.unwrap_or(Shape(vec![(Axis::Z, listed)])));
    let (total, view) = (shape.count()?, shape.view(selection, &mut notes)?);
    let (depth, is_block) =
        (view.size[2], total > listed && description.is_end_to_end() && listed == 1);
    let mut axes = Shape::of_pixels([layout.width, layout.height, depth], layout.samples);
    if layout.is_planar {
        axes.0[1..].rotate_right(1);
    }
    let (count, planes) = (axes.count()?, (0..depth).map(|z| view.start + z * view.strides[2]));
    let is_plain = first.codec == Codec::None && layout.bits >= 8 && layout.bits.is_power_of_two();
    if total > MAX_PLANES
        || (total > listed && !description.spans_files() && !(is_block && is_plain))
    {
        return Err(cut_short(length, &format!("its {total} slices")));
    }
    let uses_palette = !matches!(description, Description::ImageJ(_));
    let mut files = Vec::new();
    let (mut levels, inverted) = if is_block {
        (read_block(file, &first, planes, total)?, if first.is_inverted { depth } else { 0 })
    } else {
        let sources = description.sources(&shape, total).filter(|_| is_described);
        let source =
            |plane: usize| sources.as_ref().map_or(Some((None, plane)), |all| all[plane].clone());
        let sources = planes.map(source).collect::<Option<Vec<_>>>().ok_or_else(|| {
            Diagnostic::new("damaged_file", "its OME description leaves out some slices")
                .remedy("save it again")
        })?;
        files.extend(
            sources.iter().flat_map(|it| Some(member_of_set(&file.input.path, it.0.as_ref()?))),
        );
        read_pages(&mut pages, &sources, (&first, uses_palette), count)?
    };

    // A microscope's palette has a few colours for its annotations.
    notes.extend(match (uses_palette, first.has_reversed_palette()) {
        (true, true) => inversion::note(depth, depth),
        (false, true) => Some(inversion::shown_inverted()),
        (true, false) if !first.has_grey_palette() && micrograph.is_none() => {
            Some(inversion::colour_palette())
        }
        _ => inversion::note(inverted, depth),
    });
    if let Some(coefficients) = description.polynomial(&mut notes) {
        // The calibration is of the stored levels.
        if inverted > 0 {
            first.apply_photometric(&mut levels, false);
            notes.retain(|note| !inversion::is_note(note));
            notes.push(inversion::shown_inverted());
        }
        levels = levels.calibrated(&coefficients)?;
    }
    let mut spacing = description.spacing(pixel, depth > 1);
    if let Some(Micrograph { spacing: own, width, .. }) = &micrograph
        && own.sides[0].is_some()
        && (spacing.sides[0].is_none() || spacing.units[0].is_none())
    {
        spacing = own.clone();
        notes.extend(width.filter(|width| *width != layout.width).map(|width| {
            assumed(format!("it was recorded {width} pixels wide, and is taken to have been cropped and not resized"))
        }));
    }
    let mut stack = Array { shape: axes, levels, spacing, notes, files }.into_stack(selection)?;
    if let (None, true, Some(side)) = (&stack.calibration, is_metric, pixel[0]) {
        stack.notes.push(
            Diagnostic::new("spacing_assumed", "its print resolution is not used")
                .remedy(text!("if pixels are {side} cm, give {}", option("voxel"))),
        );
    } else if let (None, [Some(width), Some(height)]) = (&stack.calibration, pixel)
        && (height / width - 1.0).abs() > SQUARE
    {
        stack.notes.push(assumed(format!(
            "by its print resolution, pixels are {:.3} times as high as wide, but they are taken as square",
            height / width
        )));
    }
    stack.data_bar = micrograph.and_then(|it| data_bar(&it, &stack));
    Ok(stack)
}

/// The first row of a data bar. Where the tags do not give it, it is found from the first slice.
fn data_bar(micrograph: &Micrograph, stack: &Stack) -> Option<usize> {
    let [width, height, _] = stack.size;
    let tagged = micrograph.rows.filter(|_| micrograph.width.is_none_or(|own| own == width));
    let found = || {
        let (mut levels, [low, high]) =
            (stack.levels.floats(0..width * height), stack.levels.range());
        levels.iter_mut().for_each(|level| *level = (*level - low as f32) / (high - low) as f32);
        Some(rows_without_caption(&levels, width, SAME_LEVEL)?.end)
    };
    tagged.or_else(found).filter(|row| (1..height).contains(row))
}

/// ImageJ lists only the first slice in a file of over 4 GB.
fn read_block(
    file: &mut File,
    first: &Page,
    planes: impl ExactSizeIterator<Item = usize>,
    total: usize,
) -> Parsed<Levels> {
    let (scalar, values) = (first.layout.scalar(file.big_endian), first.layout.values());
    let (start, each) = (first.spans[0][0], (values * scalar.size) as u64);
    file.seek(start, each.saturating_mul(total as u64))
        .map_err(|_| cut_short(file.input.length, &format!("its {total} slices")))?;
    let mut levels = Levels::with_room_for(scalar, values * planes.len())?;
    for plane in planes {
        levels.push_bytes(&file.bytes(start + plane as u64 * each, each)?, scalar);
    }
    first.apply_photometric(&mut levels, false);
    Ok(levels)
}

/// The levels of the pages, and how many of the pages are inverted.
fn read_pages(
    pages: &mut Pages,
    sources: &[Source],
    (first, uses_palette): (&Page, bool),
    count: usize,
) -> Parsed<(Levels, usize)> {
    let (mut levels, mut inverted) = (Levels::with_room_for(first.layout.scalar(false), count)?, 0);
    for batch in
        sources.chunks((BATCH / first.layout.values()).max(rayon::current_num_threads().min(8)))
    {
        let fetched = batch.iter().map(|source| pages.fetch(source)).collect::<Parsed<Vec<_>>>()?;
        inverted += fetched.iter().filter(|it| it.0.is_inverted).count();
        let decode = |((page, chunks), (_, index)): ((Page, _), &Source)| {
            if page.layout != first.layout {
                return Err(Diagnostic::new(
                    "inconsistent_slices",
                    format!("page {} differs from the first in size or bit depth", index + 1),
                )
                .remedy("save only the slices"));
            }
            let mut levels =
                page.decode(chunks).map_err(|fault| fault.at(format!("page {}", index + 1)))?;
            page.apply_photometric(&mut levels, uses_palette);
            Ok(levels)
        };
        for own in fetched.into_par_iter().zip(batch).map(decode).collect::<Vec<_>>() {
            levels.append(&own?);
        }
    }
    Ok((levels, inverted))
}
