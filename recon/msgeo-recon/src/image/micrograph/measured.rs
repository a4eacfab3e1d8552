//! What is measured directly in a micrograph, and its comparison with the same in a model's render.

use super::outlines::Outlines;
use super::patch::Patch;
use super::ridges::Ridges;
use crate::families::Choice;
use crate::family::{Powder, Staging, Start, Streaks};
use crate::image::grey::GreyImage;
use crate::image::photo::Photo;
use crate::image::texture::levels;
use crate::verdict::Comparison;

/// Outlines are sought in a picture of at most so many pixels.
const MOST_PIXELS: f64 = 2.5e6;
/// The tolerances of a powder's figures, and of a ridge's width, as shares.
const MEDIAN: f64 = 0.25;
const SAUTER: f64 = 0.1;
const COVERAGE: f64 = 0.2;
/// Spheres stand for a powder only if at least about half of it is round.
const ROUND_SHARE: f64 = 0.5;
const WIDTH: f64 = 0.25;
/// Those of how far ridges run, and of how they line up. Choices, about twice what chance gives.
const PERSISTENCE: f64 = 0.07;
const ALIGNMENT: f64 = 0.12;

pub(super) struct Measured {
    outlines: Outlines,
    /// The size of the picture in which they were found, and the length of its pixels.
    pub(super) size: [usize; 2],
    pub(super) pixel: f64,
    /// In the patch.
    pub(super) ridges: Option<Ridges>,
}

pub(super) fn is_of_fibres(start: &Start) -> bool {
    start.model.staging == Staging::Mat || start.id.family == crate::families::STRAIGHT_FIBRES
}

fn sauter(radii: &[f64]) -> f64 {
    radii.iter().map(|it| it.powi(3)).sum::<f64>() / radii.iter().map(|it| it.powi(2)).sum::<f64>()
}

fn compared(name: &str, [data, model]: [f64; 2], tolerance: f64, is_relative: bool) -> Comparison {
    let tolerance = if is_relative { tolerance * data } else { tolerance };
    Comparison {
        name: name.into(),
        data,
        parts: vec![model],
        tolerance,
        is_relative,
        holds_for_each_part: true,
    }
}

impl Measured {
    pub(super) fn new(photo: &Photo, pixel: f64, patch: &Patch) -> Self {
        let factor = ((photo.size[0] * photo.size[1]) as f64 / MOST_PIXELS).sqrt().ceil() as usize;
        let size = photo.size.map(|side| side / factor);
        let (outlines, ridges) = rayon::join(
            || Outlines::of(&GreyImage::new(size, levels(photo, size))),
            || Ridges::of(&patch.picture),
        );
        Self { outlines, size, pixel: pixel * photo.size[1] as f64 / size[1] as f64, ridges }
    }

    /// If the family `is_asked_for`, a few outlines are enough.
    pub(super) fn powder(&self, is_asked_for: bool) -> Option<Powder> {
        let Outlines { circles, coverage, substrate, .. } = &self.outlines;
        (self.outlines.is_powder() || (is_asked_for && !circles.is_empty())).then(|| Powder {
            radii: self.outlines.radii().into_iter().map(|it| it * self.pixel).collect(),
            coverage: *coverage,
            substrate: substrate.unwrap_or(0.5),
        })
    }

    pub(super) fn streaks(&self, patch: &Patch, is_asked_for: bool) -> Option<Streaks> {
        let ridges = self.ridges.as_ref().filter(|it| is_asked_for || it.may_be_fibres())?;
        Some(Streaks {
            radius: ridges.radius * patch.pixel,
            angle: ridges.angle,
            share_along: ridges.share_along,
            are_sure: is_asked_for || ridges.are_fibres(),
        })
    }

    /// Whether a start is worth trying. A powder or fibres that have been measured rule out the other families.
    pub(super) fn allows(&self, choice: &Choice, start: &Start) -> bool {
        match (choice, start.model.staging) {
            (Choice::Any, staging) if self.outlines.is_powder() => {
                matches!(staging, Staging::Substrate { .. })
            }
            (Choice::Any, _) if self.shows_fibres() => is_of_fibres(start),
            _ => choice.allows(start),
        }
    }

    pub(super) fn shows_fibres(&self) -> bool {
        self.ridges.as_ref().is_some_and(Ridges::are_fibres)
    }

    /// Compares the outlines with those of renders at the same scale, all taken together.
    pub(super) fn compare_outlines(&self, renders: &[GreyImage]) -> Vec<Comparison> {
        let found = Vec::from_iter(renders.iter().map(Outlines::of));
        let mut radii = Vec::from_iter(found.iter().flat_map(Outlines::radii));
        radii.sort_by(f64::total_cmp);
        let both = [self.outlines.radii(), radii];
        let median =
            |radii: &Vec<f64>| radii.get(radii.len() / 2).map_or(f64::NAN, |it| it * self.pixel);
        let mean =
            |of: fn(&Outlines) -> f64| found.iter().map(of).sum::<f64>() / found.len() as f64;
        vec![
            compared("median radius", both.each_ref().map(median), MEDIAN, true),
            compared(
                "Sauter radius",
                both.each_ref().map(|it| sauter(it) * self.pixel),
                SAUTER,
                true,
            ),
            compared(
                "covered share",
                [self.outlines.coverage, mean(|it| it.coverage)],
                COVERAGE,
                true,
            ),
            compared(
                "share of round outlines",
                [self.outlines.round_share, mean(|it| it.round_share)],
                ROUND_SHARE,
                false,
            ),
        ]
    }

    /// Compares the ridges with those of a render at the patch's scale.
    pub(super) fn compare_ridges(&self, render: &GreyImage, patch: &Patch) -> Vec<Comparison> {
        let Some((own, found)) = self.ridges.as_ref().zip(Ridges::of(render)) else {
            return Vec::new();
        };
        let both = |of: fn(&Ridges) -> f64| [own, &found].map(of);
        let mut all =
            vec![compared("persistence of ridges", both(|it| it.persistence), PERSISTENCE, false)];
        // Short ridges are too ill-defined for their widths and directions to mean much.
        if own.may_be_fibres() {
            all.push(compared(
                "half-width of ridges",
                both(|it| it.radius).map(|it| it * patch.pixel),
                WIDTH,
                true,
            ));
            all.push(compared("alignment of ridges", both(|it| it.share_along), ALIGNMENT, false));
        }
        all
    }
}
