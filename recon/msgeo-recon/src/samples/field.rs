//! Evaluates a model's field at samples, with its residuals and their derivatives.

use super::data::Samples;
use crate::error::Failure;
use crate::least_squares::Residuals;
use crate::space::ParameterSpace;
use crate::tracker::Tracker;
use msgeo_scene::Scene;
use msgeo_scene::model::{Model, Worker};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// More points than this are shared among threads.
const CHUNK: usize = 1 << 14;
/// The time limit is checked after each batch of this many.
const BATCH: usize = 1 << 11;

/// A model's field, prepared for many evaluations.
pub(crate) struct FieldProblem<'a> {
    scene: &'a Scene,
    /// `None` for the fill of the first filled object.
    name: Option<&'a str>,
    /// The samples' bounding box.
    within: [[f64; 3]; 2],
    pub(crate) model: Model,
    pub(crate) space: &'a ParameterSpace,
    pub(crate) tracker: &'a Tracker<'a>,
    /// Compares only the pattern: the field may be scaled and shifted to fit.
    pub(crate) pattern_only: bool,
}

impl<'a> FieldProblem<'a> {
    pub(crate) fn new(
        scene: &'a Scene,
        name: Option<&'a str>,
        samples: &Samples,
        space: &'a ParameterSpace,
        tracker: &'a Tracker<'a>,
    ) -> Result<Self, Failure> {
        let within = samples.bounds();
        Ok(Self {
            model: Model::new(scene, name, within)?,
            scene,
            name,
            within,
            space,
            tracker,
            pattern_only: false,
        })
    }

    pub(crate) fn compare_with<'b>(&'b self, samples: &'b Samples) -> Comparison<'b> {
        Comparison { field: self, samples, worker: self.model.worker(), evaluations: 0 }
    }
}

/// Compares a field with samples. Each thread has its own.
pub(crate) struct Comparison<'a> {
    field: &'a FieldProblem<'a>,
    samples: &'a Samples,
    pub(crate) worker: Worker<'a>,
    evaluations: u64,
}

impl Drop for Comparison<'_> {
    fn drop(&mut self) {
        self.field.tracker.count_evaluations(self.evaluations);
    }
}

impl Comparison<'_> {
    /// `width` numbers for each sample. They are NaN if the scene refuses the values, and once
    /// the fit must stop, unless the samples fit in one batch.
    fn evaluate(
        &mut self,
        values: &[f64],
        width: usize,
        run: impl Fn(&mut Worker, &[[f64; 3]], &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let (field, points) = (self.field, &self.samples.points);
        let (count, mut rows) = (points.len(), vec![f64::NAN; points.len() * width]);
        let is_late = || field.tracker.must_stop();
        let run = |worker: &mut Worker, points: &[[f64; 3]], rows: &mut [f64]| {
            for (points, rows) in points.chunks(BATCH).zip(rows.chunks_mut(BATCH * width)) {
                if count <= BATCH || !is_late() {
                    run(worker, points, rows);
                }
            }
        };
        let mut share = |model: &Model| {
            let chunks = points.par_chunks(CHUNK).zip(rows.par_chunks_mut(CHUNK * width));
            chunks.for_each_init(
                || model.worker(),
                |worker, (points, rows)| run(worker, points, rows),
            );
        };
        self.evaluations += 1;
        // A frozen model has parameters that shape its graph, so it is rebuilt for each set of values.
        if field.model.frozen {
            let rebuilt = field
                .space
                .apply(field.scene, values)
                .and_then(|scene| Model::new(&scene, field.name, field.within));
            rebuilt.iter().for_each(share);
        } else if points.len() > CHUNK {
            share(&field.model);
        } else {
            run(&mut self.worker, points, &mut rows);
        }
        rows
    }

    pub(crate) fn predict(&mut self, values: &[f64]) -> Vec<f64> {
        self.evaluate(values, 1, |worker, points, rows| worker.values(values, points, rows))
    }

    /// A column for each sample: the prediction, and then its derivatives.
    pub(crate) fn differentiate(&mut self, values: &[f64]) -> DMatrix<f64> {
        let (space, count) = (self.field.space, self.samples.len());
        if !self.field.model.frozen {
            let rows = self.evaluate(values, space.len() + 1, |worker, points, rows| {
                worker.derivatives(values, points, rows)
            });
            return DMatrix::from_vec(space.len() + 1, count, rows);
        }
        let mut rows = vec![self.predict(values)];
        for index in 0..space.len() {
            let step = 1e-5
                * space.width(index)
                * (space.bounds[index].iter().sum::<f64>() / 2.0 - values[index]).signum();
            let mut moved = values.to_vec();
            moved[index] += step;
            let rates = self
                .predict(&moved)
                .iter()
                .zip(&rows[0])
                .map(|(after, before)| (after - before) / step)
                .collect();
            rows.push(rates);
        }
        DMatrix::from_fn(rows.len(), count, |row, column| {
            Some(rows[row][column]).filter(|rate| row == 0 || rate.is_finite()).unwrap_or(0.0)
        })
    }

    pub(crate) fn unexplained(&mut self, values: &[f64]) -> f64 {
        unexplained(&self.predict(values), self.samples)
    }
}

impl Residuals for Comparison<'_> {
    fn cost(&mut self, values: &[f64]) -> f64 {
        if self.field.pattern_only {
            return self.unexplained(values);
        }
        let cost: f64 = self
            .predict(values)
            .iter()
            .zip(&self.samples.values)
            .map(|(predicted, value)| (predicted - value).powi(2))
            .sum();
        if cost.is_nan() { f64::INFINITY } else { cost }
    }

    fn linearise(&mut self, values: &[f64]) -> DMatrix<f64> {
        let mut columns = self.differentiate(values);
        if self.field.pattern_only {
            return project(columns, self.samples);
        }
        columns
            .row_mut(0)
            .iter_mut()
            .zip(&self.samples.values)
            .for_each(|(predicted, value)| *predicted -= value);
        columns
    }
}

/// 1 - R²: the share of the samples' variance that no scale and shift of a prediction explains.
pub(super) fn unexplained(predicted: &[f64], samples: &Samples) -> f64 {
    let count = samples.len() as f64;
    let pairs = predicted
        .iter()
        .zip(&samples.values)
        .map(|(a, b)| (a - predicted[0], b - samples.values[0]));
    let [a, b, aa, bb, ab] = pairs.fold([0.0; 5], |sum, (a, b)| {
        [sum[0] + a, sum[1] + b, sum[2] + a * a, sum[3] + b * b, sum[4] + a * b]
    });
    let explained = (ab - a * b / count).powi(2) / ((aa - a * a / count) * (bb - b * b / count));
    if explained <= 1.0 + 1e-9 { 1.0 - explained } else { 1.0 }
}

/// Variable projection: the residuals of a prediction and their derivatives, with the best scale and shift projected out (Kaufman, 1975).
pub(super) fn project(mut columns: DMatrix<f64>, samples: &Samples) -> DMatrix<f64> {
    let target = nalgebra::RowDVector::from_row_slice(&samples.values)
        .add_scalar(-samples.mean())
        .normalize();
    let means = columns.column_mean();
    columns.column_iter_mut().for_each(|mut column| column -= &means);
    let field = columns.row(0).into_owned();
    let mut along = &columns * field.transpose() / field.norm_squared();
    along[0] = 0.0;
    columns = (columns - along * &field) * (field.dot(&target) / field.norm_squared());
    columns.row_mut(0).zip_apply(&target, |predicted, value| *predicted -= value);
    columns
}
