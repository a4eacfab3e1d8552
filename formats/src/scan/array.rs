//! Levels along any number of named axes, and the three of them that make a scan.

use std::path::PathBuf;

use msgeo_diagnostic::{Diagnostic, option, text};

use super::calibration::Spacing;
use super::levels::{Levels, View};
use super::{MAX_VOXELS, Selection, Stack, voxel_count};
use crate::error::Parsed;

/// An axis no longer than this may be channels, and not slices.
const FEW: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Axis {
    X,
    Y,
    Z,
    /// Grey or RGB, and perhaps alpha.
    Colour,
    Channel,
    Frame,
}

/// The axes and their lengths, from the slowest to the fastest.
#[derive(Clone, Debug)]
pub(super) struct Shape(pub(super) Vec<(Axis, usize)>);

/// What a reader found.
pub(super) struct Array {
    pub(super) shape: Shape,
    pub(super) levels: Levels,
    pub(super) spacing: Spacing,
    pub(super) notes: Vec<Diagnostic>,
    /// Those that were read besides the one that was named.
    pub(super) files: Vec<PathBuf>,
}

impl Shape {
    /// Slices of rows of pixels, whose samples are of some kind.
    pub(super) fn of_pixels([x, y, z]: [usize; 3], samples: (Axis, usize)) -> Self {
        Self(vec![(Axis::Z, z), (Axis::Y, y), (Axis::X, x), samples])
    }

    /// Guesses the meaning of axes that have no names, from their lengths.
    pub(super) fn guessed(lengths: &[usize], notes: &mut Vec<Diagnostic>) -> Parsed<Self> {
        use Axis::{Channel, Colour, X, Y, Z};
        let mut kept = lengths.to_vec();
        while let Some(unit) =
            kept.iter().position(|&length| length == 1).filter(|_| kept.len() > 3)
        {
            kept.remove(if kept.last() == Some(&1) { kept.len() - 1 } else { unit });
        }
        let axes: &[_] = match kept[..] {
            [_, _] => &[Y, X],
            [y, x, samples @ (3 | 4)] if lengths.len() == 3 && x.min(y) > FEW => {
                notes.push(
                    Diagnostic::new(
                        "axes_assumed",
                        format!("an array of shape {lengths:?} is taken as one colour picture"),
                    )
                    .remedy(format!(
                        "if it is a volume {samples} voxels wide, add a last axis of length 1"
                    )),
                );
                &[Y, X, Colour]
            }
            [_, _, _] => &[Z, Y, X],
            [.., 3 | 4] if kept.len() == 4 => &[Z, Y, X, Colour],
            [a, b, c, d] if d <= a.min(b).min(c) => &[Z, Y, X, Channel],
            [a, b, _, _] if a <= b => &[Channel, Z, Y, X],
            [_, _, _, _] => &[Z, Channel, Y, X],
            _ => {
                return Err(Diagnostic::new(
                    "shape_mismatch",
                    format!("the array's shape is {lengths:?}"),
                )
                .remedy("give one of (z, y, x) or (y, x)"));
            }
        };
        Ok(Self(axes.iter().copied().zip(kept).collect()))
    }

    fn length(&self, axis: Axis) -> usize {
        self.0.iter().filter(|it| it.0 == axis).fold(1, |all, it| all.saturating_mul(it.1))
    }

    fn stride(&self, axis: Axis) -> usize {
        let faster = self.0.iter().rev().take_while(|it| it.0 != axis || it.1 == 1);
        faster.map(|it| it.1).product()
    }

    /// The number of values, if there are any and they are within the limits.
    pub(super) fn count(&self) -> Parsed<usize> {
        voxel_count([Axis::X, Axis::Y, Axis::Z].map(|axis| self.length(axis)))?;
        let count = self.0.iter().fold(1_usize, |all, it| all.saturating_mul(it.1));
        let long = || self.0.iter().filter(|it| it.1 > 1);
        let is_repeated = long().any(|it| self.length(it.0) != it.1);
        if count == 0 || count as u64 > FEW as u64 * MAX_VOXELS || is_repeated {
            let lengths = Vec::from_iter(self.0.iter().map(|it| it.1));
            return Err(Diagnostic::new(
                "unsupported_format",
                format!("an array of shape {lengths:?} is not supported"),
            )
            .remedy("save one channel of one frame"));
        }
        Ok(count)
    }

    /// Where the chosen scan is among the values. It removes from `selection` the choices that it
    /// uses.
    pub(super) fn view(
        &self,
        selection: &mut Selection,
        notes: &mut Vec<Diagnostic>,
    ) -> Parsed<View> {
        self.count()?;
        let (mut depth, mut start, mut colours) = (Axis::Z, 0, None);
        let [slices, channels, frames] =
            [Axis::Z, Axis::Channel, Axis::Frame].map(|axis| self.length(axis));
        for (axis, name) in
            [(Axis::Channel, "channel"), (Axis::Frame, "frame"), (Axis::Colour, "channel")]
        {
            let count = self.length(axis);
            let choice =
                if axis == Axis::Frame { &mut selection.frame } else { &mut selection.channel };
            match choice.take_if(|_| count > 1) {
                Some(number) if (1..=count).contains(&number) => {
                    start += (number - 1) * self.stride(axis)
                }
                Some(number) => {
                    return Err(Diagnostic::new(
                        "invalid_selection",
                        format!("there is no {name} {number}"),
                    )
                    .remedy(text!("give {} a number from 1 to {count}", option(name))));
                }
                None if count == 1 => {}
                None if axis == Axis::Colour => colours = (count > 2).then(|| self.stride(axis)),
                // A lone axis is depth under any name: tifffile calls it channels unless told
                // otherwise.
                None if slices == 1
                    && (axis == Axis::Frame || frames == 1)
                    && self.0.last() != Some(&(axis, count)) =>
                {
                    depth = axis;
                    notes.extend((count <= FEW).then(|| {
                        Diagnostic::new(
                            "axes_assumed",
                            format!("its {count} {name}s are taken as slices"),
                        )
                        .remedy(text!("to pick one, give {}", option(name)))
                    }));
                }
                None => {
                    let times =
                        if frames > 1 { format!(" and {frames} frames") } else { String::new() };
                    let layers = if channels > 1 {
                        format!(" in {channels} channels")
                    } else {
                        String::new()
                    };
                    return Err(Diagnostic::new(
                        "invalid_selection",
                        format!("this has {slices} slices{layers}{times}"),
                    )
                    .remedy(text!("pick one {name}, from 1 to {count}, with {}", option(name))));
                }
            }
        }
        let axes = [Axis::X, Axis::Y, depth];
        let size = axes.map(|axis| self.length(axis));
        voxel_count(size)?;
        Ok(View { size, strides: axes.map(|axis| self.stride(axis)), start, colours })
    }
}

impl Array {
    pub(super) fn plain(shape: Shape, levels: Levels) -> Self {
        Self { shape, levels, spacing: Spacing::default(), notes: Vec::new(), files: Vec::new() }
    }

    pub(super) fn into_stack(self, selection: &mut Selection) -> Parsed<Stack> {
        let Self { shape, levels, spacing, mut notes, files } = self;
        let view = shape.view(selection, &mut notes)?;
        let (levels, colours) = levels.through(&view, &selection.legend)?;
        let calibration = spacing.calibration(view.size, &mut notes);
        Ok(Stack { calibration, notes, files, colours, ..Stack::plain(view.size, levels) })
    }
}
