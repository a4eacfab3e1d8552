//! A picture as samples of a field.
//!
//! Where an object's boundary cuts its fill, solid looks unlike the holes beside it. So a pixel's
//! brightness correlates with the field at the point where its ray enters the object, and starts
//! can be searched for on the CPU, thousands of times faster than by rendering.

use super::studio::{Studio, detail, grey};
use crate::least_squares::{Residuals, normal_equations};
use crate::samples::diagnose;
use crate::samples::field::Field;
use crate::samples::search::Search;
use crate::{Error, Samples, stream};
use nalgebra::{DMatrix, DVector};

/// A pixel that differs from the whole object's by this share of their sum is surely of a hole.
const UNLIKE: f64 = 0.08;

pub(super) struct Boundary(Samples);

impl Boundary {
    /// `None` if little of the boundary is seen, or no parameter shapes the fill.
    pub(super) fn new(studio: &Studio) -> Result<Option<Self>, Error> {
        Self::of(studio, detail(&grey(&studio.target), studio.size))
    }

    /// The same for a bare fill, by how like the whole object each pixel looks. Holes can be both
    /// brighter and darker than the faces between them, but those are as the whole object's are.
    pub(super) fn of_cut_faces(studio: &Studio) -> Result<Option<Self>, Error> {
        let mut description = studio.model.description();
        let filled = description.objects.iter_mut().find(|it| it.fill.is_some());
        let Some(object) = filled.filter(|it| it.material.is_none()) else { return Ok(None) };
        object.material = object.fill.take().map(|fill| fill.material);
        let whole = studio.model.with_description(description).ok();
        let Some(whole) = whole.and_then(|scene| studio.picture(&scene, 32, 0)) else {
            return Ok(None);
        };
        let unlike =
            |(own, seen): (f64, f64)| ((own - seen).abs() / (own + seen + 1e-3)).min(UNLIKE);
        Self::of(studio, grey(&whole).into_iter().zip(grey(&studio.target)).map(unlike).collect())
    }

    fn of(studio: &Studio, brightness: Vec<f64>) -> Result<Option<Self>, Error> {
        let entries = msgeo_scene::model::entry_points(&studio.model, studio.frame.size)?;
        let entries = studio.frame.crop(&entries).into_iter().zip(brightness);
        let (points, values) = entries.filter_map(|(point, value)| Some((point?, value))).unzip();
        let boundary = Self(Samples { points, values });
        if boundary.0.len() < 100 {
            return Ok(None);
        }
        let field = boundary.field(studio)?;
        let rates = field.against(&boundary.0).differentiate(&studio.space.start).remove_row(0);
        let usable = !field.model.frozen && rates.iter().any(|rate| rate.is_normal());
        drop(field);
        Ok(usable.then_some(boundary))
    }

    /// Whether the object ends within the picture, as one with no usable boundary is taken to.
    pub(super) fn has_outline(boundary: Option<&Self>, studio: &Studio) -> bool {
        boundary
            .is_none_or(|it| (it.0.len() as f64) < 0.98 * (studio.size[0] * studio.size[1]) as f64)
    }

    pub(super) fn field<'a>(&self, studio: &'a Studio) -> Result<Field<'a>, Error> {
        let mut field = Field::new(&studio.model, None, &self.0, studio.space, studio.watch)?;
        field.pattern_only = true;
        Ok(field)
    }

    pub(super) fn search<'a>(&self, field: &'a Field<'a>, seed: u64) -> Search<'a> {
        let windows = [4096, 16_384]
            .map(|count| self.0.thinned(self.0.len(), count, &mut stream(seed, [0, 3])));
        let mut search = Search::over(field, windows.into(), seed, 32);
        search.study_spectrum(std::slice::from_ref(&self.0), 192);
        search
    }

    pub(super) fn samples(&self) -> &Samples {
        &self.0
    }

    /// These values, with each parameter that leaves the pattern alone set across its range.
    pub(super) fn variants(&self, field: &Field, values: &[f64]) -> Vec<Vec<f64>> {
        let (mut comparison, space) = (field.against(&self.0), field.space);
        let (cost, mut variants) = (comparison.cost(values), vec![values.to_vec()]);
        for index in 0..space.len() {
            let spread = [0.06, 0.18, 0.3, 0.43, 0.57, 0.7, 0.82, 0.94].map(|share| {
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

    /// The derivatives of the field over its spread, since a picture cannot see its scale.
    fn shape_derivatives(&self, studio: &Studio, values: &[f64]) -> Option<DMatrix<f64>> {
        let columns = self.field(studio).ok()?.against(&self.0).differentiate(values);
        let field = columns.row(0).into_owned();
        let spread = (field.variance() * field.len() as f64).sqrt();
        let along = &columns * field.transpose() / field.norm_squared();
        Some((columns - along * field) / spread).filter(|columns| columns.sum().is_finite())
    }

    pub(super) fn confounded(&self, studio: &Studio, values: &[f64]) -> Option<String> {
        diagnose::confounded(&self.shape_derivatives(studio, values)?, studio.space)
    }
}

/// Columns of changes to the parameters. Each changes the field by its own spread and is
/// independent of the others, or moves a parameter that the field ignores by half its range.
pub(super) fn axes(boundary: Option<&Boundary>, studio: &Studio, values: &[f64]) -> DMatrix<f64> {
    let (space, count) = (studio.space, studio.space.len());
    let derivatives = boundary.and_then(|boundary| boundary.shape_derivatives(studio, values));
    let mut curvature = derivatives
        .map_or(DMatrix::zeros(count, count), |columns| normal_equations(&columns, space).2);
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
