//! A picture as samples of a field.
//!
//! Where an object's surface cuts its fill, the solid looks unlike the holes beside it. So a pixel's
//! brightness correlates with the field at the point where its ray enters the object, and starts
//! can be searched for on the CPU, thousands of times faster than by rendering.

use super::grey::grey;
use super::problem::{PixelProblem, detail};
use crate::error::Failure;
use crate::least_squares::{NormalEquations, Residuals};
use crate::samples::Samples;
use crate::samples::diagnose;
use crate::samples::field::FieldProblem;
use crate::samples::multistart::Multistart;
use crate::stream;
use msgeo_diagnostic::Diagnostic;
use nalgebra::{DMatrix, DVector};

// These are choices, which `benches/reconstruction.py` measures all together.

/// A pixel is surely of a hole if it differs from the unfilled object's by this share of their sum.
const UNLIKE: f64 = 0.08;
/// Samples a pixel, in the render of that unfilled object.
const UNFILLED_SPP: u32 = 32;
/// With fewer pixels on the surface than this, they are not used.
const FEWEST_SAMPLES: usize = 100;
/// An object that covers more than this share of the picture shows no outline.
const CLOSE_UP: f64 = 0.98;
/// The search fits its starts on a subset of each of these sizes in turn.
const SUBSETS: [usize; 2] = [4096, 16_384];
/// It draws this many starts for each that it fits, and takes the spectrum on a grid of this side.
const SCREENED: usize = 32;
const SPECTRUM_SIDE: usize = 192;
/// The shares of its range at which a parameter that does not change the pattern is tried.
const ACROSS_RANGE: [f64; 8] = [0.06, 0.18, 0.3, 0.43, 0.57, 0.7, 0.82, 0.94];

/// The point at which each pixel's ray enters the object, with the pixel's brightness.
pub(super) struct SurfaceSamples(Samples);

impl SurfaceSamples {
    /// `None` if little of the surface is seen, or no parameter shapes the fill.
    pub(super) fn new(problem: &PixelProblem) -> Result<Option<Self>, Failure> {
        Self::of(problem, detail(&grey(&problem.target), problem.size))
    }

    /// The same for a fill with no host material, from each pixel's difference from a render of the solid
    /// object. Holes can be brighter or darker than the cut faces, but those faces look as the solid object does.
    pub(super) fn of_cut_faces(problem: &PixelProblem) -> Result<Option<Self>, Failure> {
        let mut description = problem.model.description();
        let filled = description.objects.iter_mut().find(|it| it.fill.is_some());
        let Some(object) = filled.filter(|it| it.material.is_none()) else { return Ok(None) };
        object.material = object.fill.take().map(|fill| fill.material);
        let whole = problem.model.with_description(description).ok();
        let Some(whole) = whole.and_then(|scene| problem.render_scene(&scene, UNFILLED_SPP, 0))
        else {
            return Ok(None);
        };
        let unlike =
            |(own, seen): (f64, f64)| ((own - seen).abs() / (own + seen + 1e-3)).min(UNLIKE);
        Self::of(problem, grey(&whole).into_iter().zip(grey(&problem.target)).map(unlike).collect())
    }

    fn of(problem: &PixelProblem, brightness: Vec<f64>) -> Result<Option<Self>, Failure> {
        let entries = msgeo_scene::model::entry_points(&problem.model, problem.frame.size)?;
        let entries = problem.frame.crop(&entries).into_iter().zip(brightness);
        let (points, values) = entries.filter_map(|(point, value)| Some((point?, value))).unzip();
        let surface = Self(Samples { points, values });
        if surface.0.len() < FEWEST_SAMPLES {
            return Ok(None);
        }
        let field = surface.field(problem)?;
        let rates =
            field.compare_with(&surface.0).differentiate(&problem.space.start).remove_row(0);
        let usable = !field.model.frozen && rates.iter().any(|rate| rate.is_normal());
        drop(field);
        Ok(usable.then_some(surface))
    }

    /// Whether the object's outline is in the picture. With no usable surface, it is assumed to be.
    pub(super) fn has_outline(surface: Option<&Self>, problem: &PixelProblem) -> bool {
        surface.is_none_or(|it| {
            (it.0.len() as f64) < CLOSE_UP * (problem.size[0] * problem.size[1]) as f64
        })
    }

    pub(super) fn field<'a>(&self, problem: &'a PixelProblem) -> Result<FieldProblem<'a>, Failure> {
        let mut field =
            FieldProblem::new(&problem.model, None, &self.0, problem.space, problem.tracker)?;
        field.pattern_only = true;
        Ok(field)
    }

    pub(super) fn search<'a>(&self, field: &'a FieldProblem<'a>, seed: u64) -> Multistart<'a> {
        let windows =
            SUBSETS.map(|count| self.0.subsample(self.0.len(), count, &mut stream(seed, [0, 3])));
        let mut search = Multistart::over(field, windows.into(), seed, SCREENED);
        search.find_likely_waves(std::slice::from_ref(&self.0), SPECTRUM_SIDE);
        search
    }

    pub(super) fn samples(&self) -> &Samples {
        &self.0
    }

    /// These values, and copies in which each parameter that hardly changes the pattern is varied over its range.
    pub(super) fn variants(&self, field: &FieldProblem, values: &[f64]) -> Vec<Vec<f64>> {
        let (mut comparison, space) = (field.compare_with(&self.0), field.space);
        let (cost, mut variants) = (comparison.cost(values), vec![values.to_vec()]);
        for index in 0..space.len() {
            let spread = ACROSS_RANGE.map(|share| {
                [
                    &values[..index],
                    &[space.bounds[index][0] + share * space.width(index)],
                    &values[index + 1..],
                ]
                .concat()
            });
            if spread.iter().all(|other| 1.0 - comparison.cost(other) > 0.5 * (1.0 - cost)) {
                variants.extend(spread);
            }
        }
        variants
    }

    /// The derivatives of the field after it is normalised, since a picture cannot show the field's scale.
    fn shape_derivatives(&self, problem: &PixelProblem, values: &[f64]) -> Option<DMatrix<f64>> {
        let columns = self.field(problem).ok()?.compare_with(&self.0).differentiate(values);
        let field = columns.row(0).into_owned();
        let spread = (field.variance() * field.len() as f64).sqrt();
        let along = &columns * field.transpose() / field.norm_squared();
        Some((columns - along * field) / spread).filter(|columns| columns.sum().is_finite())
    }

    pub(super) fn confounded(&self, problem: &PixelProblem, values: &[f64]) -> Option<Diagnostic> {
        diagnose::confounded(&self.shape_derivatives(problem, values)?, problem.space)
    }
}

/// The directions for finite differences, as columns: the eigenvectors of the field's Gauss-Newton matrix.
/// Each changes the field by its standard deviation, or moves the parameters by half their ranges if that is less.
pub(super) fn axes(
    surface: Option<&SurfaceSamples>,
    problem: &PixelProblem,
    values: &[f64],
) -> DMatrix<f64> {
    let (space, count) = (problem.space, problem.space.len());
    let derivatives = surface.and_then(|surface| surface.shape_derivatives(problem, values));
    let mut curvature = derivatives.map_or(DMatrix::zeros(count, count), |columns| {
        NormalEquations::new(&columns, space).curvature
    });
    // A curvature of 4 gives a step of half a range.
    for index in 0..count {
        if curvature[(index, index)] < 1e-12 {
            curvature[(index, index)] = 4.0;
        }
    }
    let (modes, widths) =
        (curvature.symmetric_eigen(), DVector::from_fn(count, |index, _| space.width(index)));
    let seen = (0..count).filter(|&mode| modes.eigenvalues[mode] > 1e-3);
    let columns: Vec<_> = seen
        .map(|mode| {
            modes.eigenvectors.column(mode).component_mul(&widths)
                / modes.eigenvalues[mode].max(4.0).sqrt()
        })
        .collect();
    if columns.is_empty() { DMatrix::zeros(count, 0) } else { DMatrix::from_columns(&columns) }
}
