//! A multilayer perceptron, its gradient, and Adam.

use crate::Random;
use crate::options::Architecture;
use msgeo_formats::network::{Activation, Layer, Network};
use nalgebra::DMatrix;
use rand::RngExt;
use rayon::prelude::*;
use std::f32::consts::{FRAC_PI_2, PI};
use wide::f32x8;

/// About how far one step moves a neuron's input, at the full rate. It and the factors on it below are choices.
/// They were last changed for wide networks, whose frequencies moved too slowly to find a field of many periods.
const RATE: f32 = 0.04;

type Matrix = DMatrix<f32>;

/// Each layer has a row for each output, whose last entry is the bias.
pub(super) struct Perceptron {
    activation: Activation,
    layers: Vec<Matrix>,
    /// Each layer's learning rate.
    rates: Vec<f32>,
}

/// Applies an activation in place, and gives its derivative.
fn activate(activation: Activation, sums: &mut Matrix) -> Matrix {
    if activation == Activation::Relu {
        sums.apply(|sum| *sum = sum.max(0.0));
        return sums.map(|sum| f32::from(sum > 0.0));
    }
    let mut slopes = sums.clone();
    for (sums, slopes) in sums.as_mut_slice().chunks_mut(8).zip(slopes.as_mut_slice().chunks_mut(8))
    {
        let (sines, cosines) = f32x8::from(&*sums).sin_cos();
        sums.copy_from_slice(&sines.to_array()[..slopes.len()]);
        slopes.copy_from_slice(&cosines.to_array()[..sums.len()]);
    }
    slopes
}

impl Perceptron {
    /// For points within `extent` of the origin, and a field whose waves are about 2π long.
    pub(super) fn new(
        architecture: Architecture,
        [width, depth]: [usize; 2],
        extent: f32,
        random: &mut Random,
    ) -> Self {
        let mut drawn = |outputs: usize, inputs: usize, [weight, bias]: [f32; 2]| {
            Matrix::from_fn(outputs, inputs + 1, |_, input| {
                random.random_range(-1.0..1.0) * if input < inputs { weight } else { bias }
            })
        };
        let (activation, first, rate, hidden) = match architecture {
            Architecture::Siren => {
                // Its frequencies have far to travel before they match the field's.
                (Activation::Sine, drawn(width, 3, [0.8, PI]), 2.5 * RATE / extent, depth - 1)
            }
            Architecture::Mlp => {
                // A sine and a cosine along each axis, in octaves from half a turn across the samples.
                let lowest = FRAC_PI_2 / extent;
                let octaves = (1.0 - lowest.log2()).ceil().clamp(2.0, 16.0) as usize;
                let encoding = Matrix::from_fn(6 * octaves, 4, |row, input| match input {
                    3 => FRAC_PI_2 * (row % 2) as f32,
                    axis => f32::from(axis == row / 2 % 3) * lowest * 2_f32.powi(row as i32 / 6),
                });
                (Activation::Relu, encoding, 0.0, depth)
            }
        };
        let (mut layers, mut rates) = (vec![first], vec![rate]);
        for index in 0..=hidden {
            let inputs = layers[index].nrows();
            let (spread, count) = ((6.0 / inputs as f32).sqrt(), inputs as f32);
            // The last layer's steps all move the value the same way, so they add up in full.
            let (outputs, spread, rate) = match index < hidden {
                true => (width, spread, RATE / count.sqrt()),
                false => (1, 0.1 * spread, 0.75 * RATE / count),
            };
            layers.push(drawn(outputs, inputs, [spread; 2]));
            rates.push(rate);
        }
        Self { activation, layers, rates }
    }

    /// Each layer's input with a row of ones, each activation's derivative, and the errors.
    fn forward(&self, samples: &Matrix) -> (Vec<Matrix>, Vec<Matrix>, Matrix) {
        let (mut inputs, mut slopes, mut signal) =
            (Vec::new(), Vec::new(), samples.rows(0, 3).into_owned());
        for (index, layer) in self.layers.iter().enumerate() {
            if index > 0 {
                slopes.push(activate(
                    if index == 1 { Activation::Sine } else { self.activation },
                    &mut signal,
                ));
            }
            inputs.push(signal.insert_row(layer.ncols() - 1, 1.0));
            signal = layer * &inputs[index];
        }
        (inputs, slopes, signal - samples.rows(3, 1))
    }

    /// The mean squared error on columns of x, y, z and the value.
    pub(super) fn loss(&self, samples: &Matrix) -> f32 {
        self.forward(samples).2.norm_squared() / samples.ncols() as f32
    }

    /// The same, with its derivative by each layer.
    pub(super) fn gradient(&self, samples: &Matrix) -> (f32, Vec<Matrix>) {
        let ((inputs, slopes, errors), count) = (self.forward(samples), samples.ncols() as f32);
        let (loss, mut gradient) = (errors.norm_squared() / count, Vec::new());
        // Backpropagation. With a row for each sample, no product needs a layer transposed.
        let mut delta = errors.transpose() * (2.0 / count);
        for (index, layer) in self.layers.iter().enumerate().rev() {
            gradient.push(delta.transpose() * inputs[index].transpose());
            if index > 0 {
                delta = (delta * layer.columns(0, layer.ncols() - 1))
                    .component_mul(&slopes[index - 1].transpose());
            }
        }
        gradient.reverse();
        (loss, gradient)
    }

    /// For points that are not yet multiplied by the wavenumber, and values of a mean and a deviation.
    pub(super) fn into_weights(
        mut self,
        wavenumber: f64,
        [mean, deviation]: [f64; 2],
    ) -> Result<Network, String> {
        self.layers[0].columns_mut(0, 3).scale_mut(wavenumber as f32);
        let last = self.layers.last_mut().expect("it has layers");
        last.scale_mut(deviation as f32);
        last.column_mut(last.ncols() - 1).add_scalar_mut(mean as f32);
        let layer = |matrix: &Matrix| Layer {
            weights: matrix.columns(0, matrix.ncols() - 1).transpose().as_slice().into(),
            biases: matrix.column(matrix.ncols() - 1).iter().copied().collect(),
        };
        Network::new(self.activation, self.layers.iter().map(layer).collect())
    }
}

/// Kingma and Ba's optimiser.
pub(super) struct Adam {
    /// For each weight, the running means of its gradient and of that squared.
    moments: Vec<Vec<[f32; 2]>>,
    steps: i32,
}

impl Adam {
    /// The decay rates β₁ and β₂ of the two running means.
    const DECAY: [f32; 2] = [0.9, 0.99];

    pub(super) fn new(perceptron: &Perceptron) -> Self {
        Self {
            moments: perceptron.layers.iter().map(|it| vec![[0.0; 2]; it.len()]).collect(),
            steps: 0,
        }
    }

    /// One step along the sum of some gradients, at a share of the full learning rate.
    pub(super) fn step(
        &mut self,
        perceptron: &mut Perceptron,
        parts: impl Iterator<Item = Vec<Matrix>>,
        share: f32,
    ) {
        self.steps = self.steps.saturating_add(1);
        let [first, second] = Self::DECAY;
        let correction = (1.0 - second.powi(self.steps)).sqrt() / (1.0 - first.powi(self.steps));
        let parts = Vec::from_iter(parts);
        for (index, (layer, moments)) in
            perceptron.layers.iter_mut().zip(&mut self.moments).enumerate()
        {
            let rate = perceptron.rates[index] * share * correction;
            let chunks =
                layer.as_mut_slice().par_chunks_mut(8192).zip(moments.par_chunks_mut(8192));
            chunks.enumerate().for_each(|(chunk, (weights, moments))| {
                // The floor keeps a dead neuron's means from becoming subnormal, which is slow.
                let mut gradient = vec![1e-15; weights.len()];
                for part in &parts {
                    gradient
                        .iter_mut()
                        .zip(&part[index].as_slice()[chunk * 8192..])
                        .for_each(|(sum, own)| *sum += own);
                }
                for ((weight, [mean, square]), own) in weights.iter_mut().zip(moments).zip(gradient)
                {
                    (*mean, *square) =
                        (own + first * (*mean - own), own * own + second * (*square - own * own));
                    *weight -= rate * *mean / (square.sqrt() + 1e-8);
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_match_differences() {
        for architecture in [Architecture::Siren, Architecture::Mlp] {
            let mut perceptron =
                Perceptron::new(architecture, [5, 3], 3.0, &mut crate::stream(1, [0, 0]));
            let samples =
                Matrix::from_fn(4, 7, |row, column| ((row * 7 + column) as f32).powi(2).sin());
            for (index, gradient) in perceptron.gradient(&samples).1.iter().enumerate() {
                for (at, rate) in gradient.iter().enumerate() {
                    let [above, below, _] = [2e-4, -4e-4, 2e-4].map(|by| {
                        perceptron.layers[index][at] += by;
                        perceptron.loss(&samples)
                    });
                    let found = (above - below) / 4e-4;
                    assert!(
                        (found - rate).abs() < 2e-3,
                        "{architecture}, layer {index}: {found} against {rate}"
                    );
                }
            }
        }
    }
}
