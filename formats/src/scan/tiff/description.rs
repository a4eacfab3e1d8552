//! What ImageJ, OME and tifffile write in a TIFF file's description: its axes, its voxel size
//! and the calibration of its levels.

use std::collections::HashMap;

use msgeo_diagnostic::Diagnostic;
use quick_xml::events::Event;

use crate::scan::array::{Axis, Shape};
use crate::scan::calibration::Spacing;
use crate::xml::attributes;

type Keys = HashMap<String, String>;

pub(super) enum Description {
    ImageJ(Keys),
    /// The first image's `Pixels`, each of its `TiffData` with the `FileName`, and how many images
    /// there are.
    Ome(Keys, Vec<Keys>, usize),
    /// tifffile's.
    Shaped(serde_json::Value),
    Other,
}

/// Where a plane is: in which file, if not this one, and on which page.
pub(super) type Source = (Option<String>, usize);

fn count(keys: &Keys, name: &str) -> Option<usize> {
    keys.get(name)?.trim().parse().ok()
}

fn axis(letter: char) -> Axis {
    match letter {
        'C' | 'S' | 'E' => Axis::Channel,
        'T' => Axis::Frame,
        _ => Axis::Z,
    }
}

impl Description {
    pub(super) fn parse(text: &str) -> Self {
        let text = text.trim_end_matches('\0');
        if text.starts_with("ImageJ=") || text.starts_with("SCIFIO=") {
            let pairs = text.lines().flat_map(|line| line.split_once('='));
            return Self::ImageJ(
                pairs.map(|(key, value)| (key.into(), value.trim().into())).collect(),
            );
        } else if let Ok(value) = serde_json::from_str(text) {
            return Self::Shaped(value);
        }
        let (mut reader, mut images, mut planes) =
            (quick_xml::Reader::from_str(text), Vec::new(), Vec::<Keys>::new());
        while let Some(event) = reader.read_event().ok().filter(|event| *event != Event::Eof) {
            let (Event::Start(element) | Event::Empty(element)) = event else { continue };
            match (element.local_name().as_ref(), images.len(), planes.last_mut()) {
                (b"Pixels", ..) => images.push(attributes(&element)),
                (b"TiffData", 1, _) => planes.push(attributes(&element)),
                (b"UUID", 1, Some(plane)) => plane.extend(attributes(&element)),
                _ => {}
            }
        }
        let count = images.len();
        images.into_iter().next().map_or(Self::Other, |pixels| Self::Ome(pixels, planes, count))
    }

    /// Whether pages that are not listed may follow the first, end to end.
    pub(super) fn is_end_to_end(&self) -> bool {
        matches!(self, Self::ImageJ(_))
            || matches!(self, Self::Shaped(value) if value["truncated"] == true)
    }

    /// The axes along which pages run, if it says. `page` is a page's samples, and the values in
    /// it.
    pub(super) fn shape(
        &self,
        [samples, values]: [usize; 2],
        notes: &mut Vec<Diagnostic>,
    ) -> Option<Shape> {
        let axes = match self {
            Self::ImageJ(keys) => {
                let axes =
                    [(Axis::Frame, "frames"), (Axis::Z, "slices"), (Axis::Channel, "channels")];
                let axes = axes.map(|(axis, name)| (axis, count(keys, name).unwrap_or(1)));
                let named = axes.iter().fold(1_usize, |all, it| all.saturating_mul(it.1));
                let images = count(keys, "images").or((named > 1).then_some(named))?;
                if named == images { axes.into() } else { vec![(Axis::Z, images)] }
            }
            Self::Ome(pixels, _, images) => {
                notes.extend((*images > 1).then(|| {
                    Diagnostic::new(
                        "data_left_out",
                        format!("only the first of its {images} OME images is read"),
                    )
                }));
                count(pixels, "SizeZ")?;
                let order = pixels.get("DimensionOrder").map_or("XYZCT", String::as_str);
                let length = |letter| {
                    count(pixels, &format!("Size{letter}"))
                        .unwrap_or(1)
                        .div_ceil(if letter == 'C' { samples } else { 1 })
                };
                order
                    .chars()
                    .skip(2)
                    .collect::<String>()
                    .chars()
                    .rev()
                    .map(|letter| (axis(letter), length(letter)))
                    .collect()
            }
            Self::Shaped(value) => {
                let mut lengths = value["shape"]
                    .as_array()?
                    .iter()
                    .map(|it| Some(it.as_u64()? as usize))
                    .collect::<Option<Vec<_>>>()?;
                let mut in_page = 1_usize;
                while in_page < values {
                    in_page = in_page.checked_mul(lengths.pop()?)?;
                }
                let letters = value["axes"].as_str().unwrap_or_default().chars().map(axis);
                let mut axes = Vec::from_iter(
                    letters.chain(std::iter::repeat(Axis::Z)).zip(lengths).filter(|it| it.1 != 1),
                );
                // Of axes that have no telling name, the longest is the depth.
                for spare in [Axis::Channel, Axis::Frame] {
                    if axes.iter().filter(|it| it.0 == Axis::Z).count() > 1
                        && axes.iter().all(|it| it.0 != spare)
                    {
                        axes.iter_mut().filter(|it| it.0 == Axis::Z).min_by_key(|it| it.1)?.0 =
                            spare;
                    }
                }
                (in_page == values).then_some(axes)?
            }
            Self::Other => return None,
        };
        // Channels are last only within a pixel.
        Some(Shape([axes, vec![(Axis::X, 1)]].concat()))
    }

    /// Whether it names several files.
    pub(super) fn spans_files(&self) -> bool {
        matches!(self, Self::Ome(_, planes, _) if planes.iter().any(|it| it.get("FileName") != planes[0].get("FileName")))
    }

    /// Where each of so many planes is, in the order of `shape`, if it says.
    pub(super) fn sources(&self, shape: &Shape, total: usize) -> Option<Vec<Option<Source>>> {
        let Self::Ome(_, planes, _) = self else { return None };
        let (mut sources, spans_files) = (vec![None; total], self.spans_files());
        // Ranges that do not overlap cover no more than all.
        let mut left = total;
        for keys in Some(planes).filter(|it| !it.is_empty())? {
            let first = shape.0.iter().try_fold(0_usize, |index, &(axis, length)| {
                let name =
                    [(Axis::Z, "FirstZ"), (Axis::Channel, "FirstC"), (Axis::Frame, "FirstT")]
                        .into_iter()
                        .find(|it| it.0 == axis);
                (index * length).checked_add(
                    name.and_then(|it| count(keys, it.1)).filter(|at| *at < length).unwrap_or(0),
                )
            })?;
            let (page, file) = (count(keys, "IFD"), keys.get("FileName").filter(|_| spans_files));
            let planes = count(keys, "PlaneCount")
                .unwrap_or(if page.is_some() || spans_files { 1 } else { total })
                .min(left);
            left -= planes;
            for (offset, source) in sources[first..].iter_mut().take(planes).enumerate() {
                *source = Some((file.cloned(), page.unwrap_or(0).saturating_add(offset)));
            }
        }
        Some(sources)
    }

    /// `pixel` is the width and height that the resolution tags give.
    pub(super) fn spacing(&self, pixel: [Option<f64>; 2], is_stack: bool) -> Spacing {
        let length = |keys: &Keys, name: &str| keys.get(name)?.parse().ok();
        match self {
            Self::ImageJ(keys) => {
                // ImageJ leaves out a spacing of 1.
                let [x, y] = [pixel[0], pixel[1].or(pixel[0])].map(|side| side.or(Some(1.0)));
                Spacing {
                    sides: [x, y, length(keys, "spacing").or(is_stack.then_some(1.0))],
                    units: ["unit", "yunit", "zunit"].map(|name| keys.get(name).cloned()),
                    directions: None,
                }
            }
            Self::Ome(keys, ..) => {
                let names = ["X", "Y", "Z"].map(|axis| format!("PhysicalSize{axis}"));
                let unit = |name| {
                    Some(keys.get(&format!("{name}Unit")).map_or("um".into(), String::clone))
                };
                Spacing {
                    sides: names.each_ref().map(|name| length(keys, name)),
                    units: names.each_ref().map(unit),
                    directions: None,
                }
            }
            Self::Shaped(value) => {
                let letters = value["axes"].as_str().unwrap_or_default().chars().rev();
                let mut stored = letters.filter(|letter| !"SCET".contains(*letter));
                let direction =
                    |letter: Option<char>| ['X', 'Y', 'Z'].map(|it| f64::from(letter == Some(it)));
                Spacing::default().along([(); 3].map(|()| direction(stored.next())))
            }
            Self::Other => Spacing::default(),
        }
    }

    /// The coefficients of the polynomial that ImageJ calibrates its levels with, if it does.
    pub(super) fn polynomial(&self, notes: &mut Vec<Diagnostic>) -> Option<Vec<f64>> {
        const NO_FUNCTION: usize = 20;
        let Self::ImageJ(keys) = self else { return None };
        let function = count(keys, "cf").filter(|function| *function != NO_FUNCTION)?;
        let coefficient =
            |power| keys.get(&format!("c{power}"))?.parse().ok().filter(|it: &f64| it.is_finite());
        // The first four functions are the polynomials of degree 1 to 4.
        let coefficients =
            (function < 4).then(|| (0..function + 2).map(coefficient).collect()).flatten();
        if coefficients.is_none() {
            let message = "its ImageJ calibration is no polynomial, so the levels are those stored";
            notes.push(Diagnostic::new("levels_uncalibrated", message));
        }
        coefficients
    }
}
