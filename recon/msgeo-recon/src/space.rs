//! The box of values that a model's parameters may take.

use crate::{Error, Random};
use msgeo_scene::Scene;
use rand::RngExt;
use rand_distr::StandardNormal;

pub(crate) struct Space {
    pub(crate) names: Vec<String>,
    pub(crate) bounds: Vec<[f64; 2]>,
    pub(crate) start: Vec<f64>,
}

impl Space {
    pub(crate) fn of(model: &Scene) -> Result<Self, Error> {
        let ranged =
            model.parameters().iter().filter_map(|parameter| Some((parameter, parameter.range?)));
        let (names, (bounds, start)): (Vec<_>, _) = ranged
            .map(|(p, [low, high])| (p.name.clone(), ([low, high], p.value.clamp(low, high))))
            .unzip();
        if names.is_empty() {
            let path = model.path().display();
            return Err(Error::Model(format!(
                "{path}: the model has nothing to vary\n  help: give a parameter a range, as in a \
                 = {{ value = 2.0, range = [1, 5] }}"
            )));
        }
        Ok(Self { names, bounds, start })
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn width(&self, index: usize) -> f64 {
        self.bounds[index][1] - self.bounds[index][0]
    }

    /// Without the digits that are under a millionth of their ranges, and of themselves.
    pub(crate) fn tidied(&self, values: &[f64]) -> Vec<f64> {
        self.clamp(values.iter().enumerate().map(|(index, &value)| {
            let finer = (value.abs() / self.width(index)).log10().ceil().clamp(0.0, 10.0);
            crate::families::rounded(value, 7 + finer as usize)
        }))
    }

    pub(crate) fn clamp(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        values
            .into_iter()
            .zip(&self.bounds)
            .map(|(value, &[low, high])| value.max(low).min(high))
            .collect()
    }

    pub(crate) fn apply(&self, model: &Scene, values: &[f64]) -> Result<Scene, msgeo_scene::Error> {
        model.with_parameters(
            &self.names.iter().cloned().zip(values.iter().copied()).collect::<Vec<_>>(),
        )
    }

    /// Anywhere in the range. A range may span orders of magnitude, so `by_scale` draws the
    /// logarithm evenly.
    fn draw_one(&self, index: usize, by_scale: bool, random: &mut Random) -> f64 {
        let ([low, high], share) = (self.bounds[index], random.random::<f64>());
        match by_scale {
            true if low > 0.0 => low * (high / low).powf(share),
            true if low == -high => high * (share * 2.0 - 1.0) * 0.03_f64.powf(random.random()),
            _ => low + (high - low) * share,
        }
    }

    pub(crate) fn draw(&self, random: &mut Random) -> Vec<f64> {
        let chance = [0.0, 0.5, 1.0][random.random_range(0..3)];
        (0..self.len())
            .map(|index| self.draw_one(index, random.random_bool(chance), random))
            .collect()
    }

    /// Keeps some of a partial answer: it redraws a run of neighbours in the file, which tend to
    /// belong together, or it shakes some values.
    pub(crate) fn mutate(&self, parent: &[f64], random: &mut Random) -> Vec<f64> {
        let mut values = parent.to_vec();
        if random.random_bool(0.65) {
            let length = random.random_range(1..=(2 * self.len()).div_ceil(3));
            let first = random.random_range(0..self.len());
            for index in (first..first + length).map(|index| index % self.len()) {
                values[index] = self.draw_one(index, false, random);
            }
        } else {
            let (size, chance) =
                (0.3 * 0.003_f64.powf(random.random()), random.random_range(0.2..1.0));
            for (index, value) in values.iter_mut().enumerate() {
                *value += f64::from(random.random_bool(chance))
                    * size
                    * self.width(index)
                    * random.sample::<f64, _>(StandardNormal);
            }
        }
        self.clamp(values)
    }

    pub(crate) fn warn_of_bounds(&self, values: &[f64]) -> Vec<String> {
        let on_bound = |&index: &usize| {
            self.bounds[index]
                .iter()
                .any(|bound| (values[index] - bound).abs() <= 1e-6 * self.width(index))
        };
        (0..self.len())
            .filter(on_bound)
            .map(|index| {
                format!(
                    "`{}` sits on its bound, {}; widen its range",
                    self.names[index], values[index]
                )
            })
            .collect()
    }
}
