//! Points with a field's value at each.

use crate::Random;
use crate::error::{Error, Failure};
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::{Quantity, Scene, Target};

/// Points with a field's value at each, in any arrangement.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    pub(crate) points: Vec<[f64; 3]>,
    pub(crate) values: Vec<f64>,
}

impl Samples {
    /// From rows of x, y, z and the value, all of which must be finite.
    pub fn from_rows(rows: &[[f64; 4]]) -> Result<Self, Error> {
        Ok(Self::from_rows_diagnosed(rows)?)
    }

    /// Like [`Self::from_rows`], with an error that keeps its code.
    #[doc(hidden)]
    pub fn from_rows_diagnosed(rows: &[[f64; 4]]) -> Result<Self, Failure> {
        if let Some(row) = rows
            .iter()
            .position(|row| row.iter().any(|number| number.is_nan() || number.abs() > 1e100))
        {
            let message = format!("sample {} (from 1) is not finite", row + 1);
            return Err(Failure::Data(
                Diagnostic::new("non_finite_value", message).remedy("remove it"),
            ));
        }
        Ok(Self {
            points: rows.iter().map(|&[x, y, z, _]| [x, y, z]).collect(),
            values: rows.iter().map(|row| row[3]).collect(),
        })
    }

    /// A scene's field at these points.
    pub fn of(scene: &Scene, field: &str, points: Vec<[f64; 3]>) -> Result<Self, Error> {
        Ok(Self { values: scene.evaluate(Target::Field(field), Quantity::Value, &points)?, points })
    }

    /// Where they are.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The value at each point.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.len() as f64
    }

    pub(crate) fn variance(&self) -> f64 {
        let mean = self.mean();
        self.values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / self.len() as f64
    }

    /// The corners of their bounding box.
    pub(crate) fn bounds(&self) -> [[f64; 3]; 2] {
        [(f64::MAX, f64::min as fn(f64, f64) -> f64), (f64::MIN, f64::max)].map(|(none, pick)| {
            self.points.iter().fold([none; 3], |corner, point| {
                [0, 1, 2].map(|axis| pick(corner[axis], point[axis]))
            })
        })
    }

    pub(crate) fn pick(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        let (points, values) =
            indices.into_iter().map(|index| (self.points[index], self.values[index])).unzip();
        Self { points, values }
    }

    /// At most `count` of the first `among`, chosen at random.
    pub(crate) fn subsample(&self, among: usize, count: usize, random: &mut Random) -> Self {
        if among <= count {
            self.pick(0..among)
        } else {
            self.pick(rand::seq::index::sample(random, among, count))
        }
    }

    /// In order of distance from a point.
    pub(crate) fn outward_from(&self, centre: [f64; 3]) -> Self {
        use rayon::slice::ParallelSliceMut;
        let distance = |point: &[f64; 3]| {
            (0..3).map(|axis| (point[axis] - centre[axis]).powi(2)).sum::<f64>().to_bits()
        };
        let mut order: Vec<_> = self.points.iter().map(distance).zip(0..).collect();
        order.par_sort_unstable();
        self.pick(order.into_iter().map(|entry| entry.1))
    }
}
