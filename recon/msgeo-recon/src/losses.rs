//! How far predicted values are from their targets.

use crate::options::Loss;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Keeps the logarithm finite.
const FLOOR: f64 = 1e-24;

/// One kind of loss, prepared for one target.
pub(crate) struct LossFunction {
    loss: Loss,
    target: Vec<f64>,
    spectrum: Vec<Complex64>,
    /// The FFTs along rows, and down columns.
    transforms: [Arc<dyn Fft<f64>>; 2],
    /// Gives the target's spectrum a mean power of 1, so that amplitude and phase weigh alike.
    scale: f64,
}

impl LossFunction {
    /// The target is a table of `[columns, rows]`, row by row.
    pub(crate) fn new(loss: Loss, target: &[f64], size: [usize; 2]) -> Self {
        let transforms = size.map(|side| {
            FftPlanner::new().plan_fft_forward(if loss == Loss::LeastSquares { 1 } else { side })
        });
        let scale = target.iter().map(|value| value * value).sum::<f64>().sqrt().recip();
        let mut measure =
            Self { loss, target: target.to_vec(), spectrum: Vec::new(), transforms, scale };
        measure.spectrum = measure.transform(target.iter().map(Complex64::from).collect());
        measure
    }

    fn transform(&self, mut table: Vec<Complex64>) -> Vec<Complex64> {
        for transform in &self.transforms {
            transform.process(&mut table);
            let (columns, rows) = (transform.len(), table.len() / transform.len());
            table = (0..table.len())
                .map(|index| table[index % rows * columns + index / rows])
                .collect();
        }
        table.iter().map(|value| value * self.scale).collect()
    }

    /// Each coefficient's squared error, and its derivative by the real and imaginary parts.
    fn errors(&self, predicted: &[f64]) -> impl Iterator<Item = (f64, Complex64)> {
        self.transform(predicted.iter().map(Complex64::from).collect())
            .into_iter()
            .zip(&self.spectrum)
            .map(|(own, target)| {
                let (length, wanted) =
                    (own.norm_sqr().sqrt().max(1e-150), target.norm_sqr().sqrt());
                let (heading, excess) = (own / length, length - wanted);
                if self.loss == Loss::FourierAmplitude {
                    return (excess * excess, heading * (2.0 * excess));
                }
                // The wrapped difference of phase, which is only noise where the amplitude is small.
                let (turn, weight) = ((own * target.conj()).arg(), (wanted * wanted).min(1.0));
                (
                    (excess * excess + weight * turn * turn) / 2.0,
                    heading * Complex64::new(excess, weight * turn / length),
                )
            })
    }

    pub(crate) fn of(&self, predicted: &[f64]) -> f64 {
        let count = predicted.len() as f64;
        match self.loss {
            Loss::LeastSquares => {
                predicted
                    .iter()
                    .zip(&self.target)
                    .map(|(own, target)| (own - target).powi(2))
                    .sum::<f64>()
                    / count
            }
            _ => (self.errors(predicted).map(|error| error.0).sum::<f64>() / count + FLOOR).ln(),
        }
    }

    /// The loss, and its derivative by each prediction.
    pub(crate) fn with_gradient(&self, predicted: &[f64]) -> (f64, Vec<f64>) {
        let count = predicted.len() as f64;
        if self.loss == Loss::LeastSquares {
            return (
                self.of(predicted),
                predicted
                    .iter()
                    .zip(&self.target)
                    .map(|(own, target)| 2.0 * (own - target) / count)
                    .collect(),
            );
        }
        let (errors, rates): (Vec<_>, Vec<_>) =
            self.errors(predicted).map(|(error, rate)| (error, rate.conj())).unzip();
        let mean = errors.iter().sum::<f64>() / count + FLOOR;
        (mean.ln(), self.transform(rates).iter().map(|rate| rate.re / (count * mean)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(pace: f64) -> Vec<f64> {
        (0..24).map(|index| (f64::from(index * index) * pace).sin()).collect()
    }

    #[test]
    fn gradients_match_differences() {
        for loss in [Loss::LeastSquares, Loss::Fourier, Loss::FourierAmplitude] {
            let (measure, predicted) = (LossFunction::new(loss, &table(0.37), [6, 4]), table(0.91));
            let (value, gradient) = measure.with_gradient(&predicted);
            for (index, rate) in gradient.into_iter().enumerate() {
                let mut moved = predicted.clone();
                moved[index] += 1e-7;
                assert!(
                    ((measure.of(&moved) - value) / 1e-7 - rate).abs() < 1e-4,
                    "{loss} at {index}"
                );
            }
        }
    }

    #[test]
    fn only_the_amplitude_loss_ignores_a_shift() {
        let target = table(0.37);
        let shifted: Vec<_> =
            (0..24).map(|index| target[(index / 6 + 1) % 4 * 6 + (index + 2) % 6]).collect();
        assert!(LossFunction::new(Loss::FourierAmplitude, &target, [6, 4]).of(&shifted) < -50.0);
        assert!(LossFunction::new(Loss::Fourier, &target, [6, 4]).of(&shifted) > -3.0);
    }
}
