//! The box of values that a model's parameters may take.

use crate::Random;
use crate::error::Failure;
use crate::rounding::rounded;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;
use rand::RngExt;
use rand_distr::StandardNormal;

/// The share of mutations that redraw a run of values; the rest add noise. A choice: redrawing
/// escapes a local minimum, and noise explores around it.
const REDRAWN: f64 = 0.65;
/// A value within this share of its range from a bound is on that bound.
const ON_BOUND: f64 = 1e-6;

/// A model's ranged parameters, in the order of its file.
pub(crate) struct ParameterSpace {
    pub(crate) names: Vec<String>,
    pub(crate) bounds: Vec<[f64; 2]>,
    /// The model's own values.
    pub(crate) start: Vec<f64>,
}

impl ParameterSpace {
    pub(crate) fn of(model: &Scene) -> Result<Self, Failure> {
        let ranged =
            model.parameters().iter().filter_map(|parameter| Some((parameter, parameter.range?)));
        let (names, (bounds, start)): (Vec<_>, _) = ranged
            .map(|(p, [low, high])| (p.name.clone(), ([low, high], p.value.clamp(low, high))))
            .unzip();
        if names.is_empty() {
            return Err(Failure::Model(
                Diagnostic::new("no_ranged_parameters", "the model has nothing to vary")
                    .help("give a parameter a range, as in a = { value = 2.0, range = [1, 5] }")
                    .at(model.path().display()),
            ));
        }
        Ok(Self { names, bounds, start })
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn width(&self, index: usize) -> f64 {
        self.bounds[index][1] - self.bounds[index][0]
    }

    /// Rounds each value, by less than a millionth of itself and of its range.
    pub(crate) fn tidied(&self, values: &[f64]) -> Vec<f64> {
        self.clamp(values.iter().enumerate().map(|(index, &value)| {
            let finer = (value.abs() / self.width(index)).log10().ceil().clamp(0.0, 10.0);
            rounded(value, 7 + finer as usize)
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

    /// A random value in a parameter's range. A range may span orders of magnitude, so `by_scale`
    /// draws log-uniformly from a positive one, and favours small sizes in a symmetric one.
    fn draw_one(&self, index: usize, by_scale: bool, random: &mut Random) -> f64 {
        let ([low, high], share) = (self.bounds[index], random.random::<f64>());
        match by_scale {
            true if low > 0.0 => low * (high / low).powf(share),
            true if low == -high => high * (share * 2.0 - 1.0) * 0.03_f64.powf(random.random()),
            _ => low + (high - low) * share,
        }
    }

    /// Random values, of which none, about half or all are drawn by scale.
    pub(crate) fn draw(&self, random: &mut Random) -> Vec<f64> {
        let chance = [0.0, 0.5, 1.0][random.random_range(0..3)];
        (0..self.len())
            .map(|index| self.draw_one(index, random.random_bool(chance), random))
            .collect()
    }

    /// Changes part of a partial solution. It redraws a run of parameters that are neighbours in the
    /// file, since those tend to belong together, or it adds Gaussian noise to some of the values.
    pub(crate) fn mutate(&self, parent: &[f64], random: &mut Random) -> Vec<f64> {
        let mut values = parent.to_vec();
        if random.random_bool(REDRAWN) {
            let length = random.random_range(1..=(2 * self.len()).div_ceil(3));
            let first = random.random_range(0..self.len());
            for index in (first..first + length).map(|index| index % self.len()) {
                values[index] = self.draw_one(index, false, random);
            }
        } else {
            // The noise is log-uniform in size, from about a thousandth of each range to 0.3 of it.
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

    /// A warning for each value that is on a bound.
    pub(crate) fn bound_warnings(&self, values: &[f64]) -> Vec<Diagnostic> {
        let is_on_bound = |&index: &usize| {
            let margin = ON_BOUND * self.width(index);
            self.bounds[index].iter().any(|bound| (values[index] - bound).abs() <= margin)
        };
        let warning = |index: usize| {
            let message = format!("`{}` sits on its bound, {}", self.names[index], values[index]);
            Diagnostic::new("parameter_at_bound", message).remedy("widen its range")
        };
        (0..self.len()).filter(is_on_bound).map(warning).collect()
    }
}

/// The value of a scene's parameter, or 0 if it has none of that name.
pub(crate) fn value_of(scene: &Scene, name: &str) -> f64 {
    scene.parameters().iter().find(|it| it.name == name).map_or(0.0, |it| it.value)
}

/// The scene with one parameter changed. A ranged one is rounded, and kept within its range.
/// If the scene refuses the value, it stays as it was.
pub(crate) fn with_value(scene: &Scene, name: &str, value: f64) -> Scene {
    let range = scene.parameters().iter().find(|it| it.name == name).and_then(|it| it.range);
    let value = range.map_or(value, |[low, high]| rounded(value, 4).clamp(low, high));
    scene.with_parameters(&[(name.into(), value)]).unwrap_or_else(|_| scene.clone())
}
