//! Which frames of which files make one volume, in what order, and how far apart they are.

use std::collections::BTreeMap;
use std::path::Path;

use glam::DVec3;
use msgeo_diagnostic::{Diagnostic, option, text};

use super::elements::tag;
use super::image::{Image, PixelFormat};
use crate::error::{Parsed, quoted};
use crate::scan::Selection;
use crate::scan::calibration::{Spacing, assumed};
use crate::scan::series::{evenly, name};

/// Steps that differ from their mean by more than this share get a warning.
const UNEVEN: f64 = 0.05;
/// Rounding may move positions over this share of a step.
const ROUNDED: f64 = 0.75;
/// In millimetres. Positions that are closer are the same.
const SAME_PLACE: f64 = 1e-7;

/// One frame, without its pixels.
#[derive(Clone)]
pub(super) struct Slice<'a> {
    pub(super) path: &'a Path,
    /// Its index, and the number of frames in its file.
    pub(super) frame: [usize; 2],
    pub(super) format: PixelFormat,
    /// Of the stored values.
    pub(super) range: [f64; 2],
    /// The slope and the intercept.
    pub(super) rescale: [f64; 2],
    pub(super) has_lookup_table: bool,
    /// Its identifier, number and description.
    series: [String; 3],
    instance: Option<f64>,
    position: Option<DVec3>,
    /// The directions of a row and of a column.
    orientation: Option<[DVec3; 2]>,
    /// Between rows, and between columns.
    pixel: Option<[f64; 2]>,
    spacing: Option<f64>,
    thickness: Option<f64>,
}

impl<'a> Slice<'a> {
    pub(super) fn all_of(image: &Image, path: &'a Path) -> Vec<Self> {
        let set = &image.set;
        let slice = |index: usize| {
            let frame = Some(index);
            let number = |tag| set.decimals(frame, tag).map(|[number]| number);
            let directions = |[a, b, c, d, e, f]: [f64; 6]| {
                Some([DVec3::new(a, b, c).try_normalize()?, DVec3::new(d, e, f).try_normalize()?])
            };
            let slope = number(tag::RESCALE_SLOPE).filter(|slope| *slope != 0.0);
            Self {
                path,
                frame: [index, image.frames],
                format: image.format.clone(),
                range: image.range(),
                rescale: [slope.unwrap_or(1.0), number(tag::RESCALE_INTERCEPT).unwrap_or(0.0)],
                has_lookup_table: set.shared.contains_key(&tag::MODALITY_LUT),
                series: [tag::SERIES_UID, tag::SERIES_NUMBER, tag::SERIES_DESCRIPTION]
                    .map(|tag| set.text(None, tag).unwrap_or_default()),
                instance: number(tag::INSTANCE_NUMBER),
                position: set.decimals(frame, tag::POSITION).map(DVec3::from),
                orientation: set.decimals(frame, tag::ORIENTATION).and_then(directions),
                pixel: set
                    .decimals(frame, tag::PIXEL_SPACING)
                    .or(set.decimals(frame, tag::IMAGER_PIXEL_SPACING)),
                spacing: number(tag::SPACING_BETWEEN_SLICES).filter(|it| *it != 0.0),
                thickness: number(tag::SLICE_THICKNESS).filter(|it| *it > 0.0),
            }
        };
        (0..image.frames).map(slice).collect()
    }

    pub(super) fn name(&self) -> String {
        match self.frame {
            [_, 1] => name(self.path),
            [index, _] => format!("frame {} of {}", index + 1, name(self.path)),
        }
    }

    fn axes(&self) -> [DVec3; 3] {
        let [row, column] = self.orientation.unwrap_or([DVec3::X, DVec3::Y]);
        [row, column, row.cross(column)]
    }

    fn is_parallel_to(&self, other: &Self) -> bool {
        self.axes().iter().zip(other.axes()).all(|(own, other)| own.abs_diff_eq(other, 1e-2))
    }
}

/// The series that the selection names, or else the only one with several slices.
pub(super) fn choose_series<'a>(
    slices: Vec<Slice<'a>>,
    selection: &mut Selection,
    notes: &mut Vec<Diagnostic>,
) -> Parsed<Vec<Slice<'a>>> {
    let (count, first) = (slices.len(), slices[0].series[1].clone());
    let has_one_number = slices.iter().all(|slice| slice.series[1] == first);
    let mut by_identifier = BTreeMap::<_, Vec<_>>::new();
    slices
        .into_iter()
        .for_each(|it| by_identifier.entry(it.series[0].clone()).or_default().push(it));
    let mut all = Vec::from_iter(by_identifier.into_values());
    // Some scripts give each slice an identifier of its own.
    if all.len() == count && has_one_number {
        all = vec![all.concat()];
    }
    let shares_number =
        |own: &Slice| all.iter().filter(|it| it[0].series[1] == own.series[1]).count() > 1;
    let labels = Vec::from_iter(all.iter().map(|series| {
        let is_numbered = !series[0].series[1].is_empty() && !shares_number(&series[0]);
        series[0].series[usize::from(is_numbered)].clone()
    }));
    let wanted = selection.array.take();
    let is_wanted = |index: &usize| match &wanted {
        Some(wanted) => all[*index][0].series.contains(wanted),
        None => all.len() == 1 || all[*index].len() > 1,
    };
    let [index] = Vec::from_iter((0..all.len()).filter(is_wanted))[..] else {
        let describe = |(series, label): (&Vec<Slice>, &String)| {
            let description = Some(&series[0].series[2]).filter(|it| !it.is_empty());
            let description = description.map(|it| format!(", {}", quoted(it))).unwrap_or_default();
            format!("`{}` ({} slices{description})", label.escape_debug(), series.len())
        };
        let listed = Vec::from_iter(all.iter().zip(&labels).take(20).map(describe)).join(", ");
        return Err(Diagnostic::new(
            "invalid_selection",
            format!("this holds the DICOM series {listed}"),
        )
        .remedy(text!("name one with {}", option("array"))));
    };
    let (mut series, others) = (all.swap_remove(index), all.concat());
    // A scout view may be part of a series, and lies across its slices.
    let usual = series[series.len() / 2].clone();
    let mut left_out = Vec::from_iter(series.extract_if(.., |it| !it.is_parallel_to(&usual)));
    if left_out.len() >= series.len() {
        let message = format!("{} and {} are not parallel", usual.name(), left_out[0].name());
        return Err(Diagnostic::new("inconsistent_slices", message)
            .remedy("keep one stack of slices in a folder"));
    }
    left_out.extend(others.into_iter().filter(|_| wanted.is_none()));
    notes.extend(left_out.first().map(|example| {
        let (count, example) = (left_out.len(), example.name());
        Diagnostic::new(
            "data_left_out",
            format!("left out {count} of another series or direction, such as {example}"),
        )
    }));
    Ok(series)
}

/// The order of slices whose heights step unevenly only because they were rounded, as their
/// closeness to a stated spacing shows. A missing slice would shift the rest by a whole step.
fn rounded_order(heights: &[f64], step: f64) -> Option<Vec<usize>> {
    let mut order = Vec::from_iter(0..heights.len());
    order.sort_by(|&a, &b| heights[a].total_cmp(&heights[b]));
    let spread = |values: Vec<f64>| {
        let [low, high] = [f64::min, f64::max].map(|it| values.iter().copied().fold(values[0], it));
        (high - low) / step
    };
    let steps = order.windows(2).map(|it| heights[it[1]] - heights[it[0]]).collect();
    let offsets = (0..).zip(&order).map(|(at, &it)| heights[it] - f64::from(at) * step).collect();
    (spread(steps) > UNEVEN && spread(offsets) < ROUNDED).then_some(order)
}

/// Sorts slices along their normal, and gives their spacing and the directions of their axes.
pub(super) fn arrange(slices: &mut Vec<Slice>, notes: &mut Vec<Diagnostic>) -> Parsed<Spacing> {
    let first = slices[0].clone();
    let mut axes = first.axes();
    let heights: Option<Vec<_>> = slices.iter().map(|it| Some(it.position?.dot(axes[2]))).collect();
    let varies = |values: &Vec<f64>| values.iter().any(|it| (it - values[0]).abs() > SAME_PLACE);
    let sort = |slices: &mut Vec<Slice>, keys: Vec<f64>| {
        evenly(slices, keys, Slice::name).map(|sorted| *slices = sorted)
    };
    let (heights, stated) = (heights.filter(varies), first.spacing.or(first.thickness));
    let rounded = heights.as_deref().zip(stated).and_then(|it| rounded_order(it.0, it.1.abs()));
    let step = if let Some(order) = rounded {
        *slices = order.into_iter().map(|index| slices[index].clone()).collect();
        stated
    } else if let Some(heights) = heights {
        sort(slices, heights).map_err(|fault| fault.at("by their positions"))?;
        let places = Vec::from_iter(slices.iter().flat_map(|it| it.position));
        let stride = (places[places.len() - 1] - places[0]) / (places.len() - 1) as f64;
        let step = stride.dot(axes[2]);
        if places.windows(2).any(|it| ((it[1] - it[0]).dot(axes[2]) / step - 1.0).abs() > UNEVEN) {
            notes.push(assumed("its slices are unevenly spaced, so their mean spacing is taken"));
        }
        axes[2] = stride;
        Some(step)
    } else {
        if slices.iter().any(|it| it.path != first.path) {
            let numbers: Option<Vec<_>> =
                slices.iter().map(|it| it.instance.filter(|_| it.frame[1] == 1)).collect();
            let numbers = numbers.filter(varies).ok_or_else(|| {
                Diagnostic::new(
                    "inconsistent_slices",
                    "its slices have no positions or numbers to order them by",
                )
                .remedy("export them again, or as numbered TIFF files")
            })?;
            sort(slices, numbers).map_err(|fault| fault.at("by their instance numbers"))?;
        }
        if slices.len() > 1 && first.spacing.is_none() && first.thickness.is_some() {
            notes.push(assumed(
                "its slices have no positions, so their thickness is taken as their spacing",
            ));
        }
        stated
    };
    let [down, across] = first.pixel.map_or([None; 2], |pixel| pixel.map(Some));
    let spacing = Spacing::new([across, down, step.filter(|_| across.is_some())], Some("mm"));
    Ok(spacing.along(axes.map(Into::into)))
}
