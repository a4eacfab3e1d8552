//! A neural network as a field.
//!
//! The product of its layers' spectral norms is a Lipschitz bound, but too loose to trace with. So
//! each neuron also carries its derivatives. After a step t, with an input derivative r, a sine is
//! within (rt)²/2 of its tangent, and a ReLU at z within (rt)²/4|z|. Both activations are
//! 1-Lipschitz, so a layer's errors reach the output multiplied by at most the later layers' norms.
//! That bounds the field by a parabola about each point.

use super::placed::{Placed, Placement};
use super::{Field, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use msgeo_formats::network::{self, Activation, Layer};
use msgeo_graph::{Sym, Table};
use nalgebra::DMatrix;
use sdf_core::march::{SafeStep, time_to_cover};
use sdf_core::{M3, Point, Real, Sample, V3};
use std::f64::consts::FRAC_PI_2;
use std::rc::Rc;
use std::sync::Arc;

/// A ReLU's input is taken to be at least this far from its kink. The error is less than
/// rounding's.
const NEAREST_CORNER: f64 = 1e-7;

/// A value, followed by its derivative along each direction.
type Jet = Vec<Sym>;

struct Weights {
    network: network::Network,
    /// For each layer, the Lipschitz bound of the layers after it.
    gains: Vec<f64>,
    slope: f64,
    /// The RMS wavenumber of the first layer. Derivatives are divided by it, so that they stay near
    /// 1.
    wavenumber: f64,
    /// A table for each pair of layers: the second and third, the fourth and fifth, and so on. Each
    /// neuron of a pair's first layer has a row: its bias, its input weights and its output
    /// weights.
    pairs: Vec<Table>,
}

/// An upper bound on the spectral norm, from the sum of the singular values' 64th powers.
fn norm(layer: &Layer) -> f64 {
    let weights = layer.weights.iter().map(|it| f64::from(*it));
    let matrix = DMatrix::from_iterator(layer.inputs(), layer.biases.len(), weights);
    let (mut bound, mut power) = (1.0, &matrix * matrix.transpose());
    for root in [2.0, 4.0, 8.0, 16.0, 32.0] {
        let size = power.norm().max(1e-300);
        (bound, power) = (bound * size.powf(1.0 / root), power / size);
        power = &power * &power;
    }
    bound * power.norm().powf(1.0 / 64.0)
}

impl Weights {
    fn new(network: network::Network) -> Self {
        let layers = network.layers();
        let norms = Vec::from_iter(layers.iter().map(norm));
        let squares: f64 = layers[0].weights.iter().map(|it| f64::from(*it).powi(2)).sum();
        let pair = |[own, next]: &[Layer; 2]| {
            let rows =
                own.weights.chunks(own.inputs()).enumerate().flat_map(|(neuron, weights)| {
                    let readers = next.weights.iter().skip(neuron).step_by(next.inputs());
                    [&own.biases[neuron]].into_iter().chain(weights).chain(readers).copied()
                });
            Table::new(Vec::from_iter(rows)).expect("a layer's size is limited")
        };
        Self {
            gains: (1..=norms.len()).map(|next| norms[next..].iter().product()).collect(),
            slope: norms.iter().product(),
            wavenumber: (squares / layers[0].biases.len() as f64).sqrt().max(1e-12),
            pairs: layers[1..].as_chunks().0.iter().map(pair).collect(),
            network,
        }
    }

    /// The field's jet along some orthonormal directions, and a bound on its second derivative
    /// along any line in their span. Lengths are multiplied by the wavenumber.
    fn run(&self, point: Point<Sym>, directions: &[V3<Sym>]) -> (Jet, Sym) {
        let (layers, activation) = (self.network.layers(), self.network.activation());
        let (position, width) = (point.position().to_array(), 1 + directions.len());
        let coordinate = |axis: usize| {
            let rates = directions.iter().map(|it| it.to_array()[axis] / self.wavenumber);
            Jet::from_iter([position[axis]].into_iter().chain(rates))
        };
        let (mut sums, mut curvature) =
            (apply(&layers[0], &[0, 1, 2].map(coordinate)), Sym::from(0.0));
        for index in (0..layers.len() - 1).step_by(2) {
            let own = if index == 0 { Activation::Sine } else { activation };
            let (neurons, errors): (Vec<_>, Vec<_>) =
                sums.iter().map(|sum| activate(own, sum)).unzip();
            curvature = curvature + sum_of_squares(&errors).sqrt() * self.gains[index];
            let Some(table) = self.pairs.get(index / 2) else {
                sums = apply(&layers[index + 1], &neurons);
                break;
            };
            // A graph has no arrays, so a loop over one layer's neurons adds each one's output to
            // all the sums of the next layer.
            let (count, next) = (layers[index + 1].biases.len(), &layers[index + 2]);
            let starts = next.biases.iter().flat_map(|bias| constant(number(bias), width));
            let state = Vec::from_iter([Sym::from(0.0)].into_iter().chain(starts));
            let state = Sym::fold_all(count as u32, &state, |neuron, mut state| {
                let length = 1 + neurons.len() + next.biases.len();
                let row = table.read_run((neuron * length as f64).to_int(), length);
                let (weights, readers) = row[1..].split_at(neurons.len());
                let (output, error) = activate(activation, &weigh(row[0], weights, &neurons));
                state[0] = state[0] + error.square();
                for (sum, weight) in state[1..].chunks_mut(width).zip(readers) {
                    add(sum, *weight, &output);
                }
                state
            });
            curvature = curvature + state[0].sqrt() * self.gains[index + 1];
            sums = state[1..].chunks(width).map(Jet::from).collect();
        }
        (sums.swap_remove(0), curvature)
    }
}

fn number(weight: &f32) -> Sym {
    f64::from(*weight).into()
}

fn constant(value: Sym, width: usize) -> Jet {
    (0..width).map(|at| if at == 0 { value } else { 0.0.into() }).collect()
}

fn sum_of_squares(numbers: &[Sym]) -> Sym {
    numbers.iter().fold(0.0.into(), |sum, it| sum + it.square())
}

fn add(sum: &mut [Sym], weight: Sym, input: &Jet) {
    sum.iter_mut().zip(input).for_each(|(sum, input)| *sum = *sum + weight * *input);
}

fn weigh(bias: Sym, weights: &[Sym], inputs: &[Jet]) -> Jet {
    let mut sum = constant(bias, inputs[0].len());
    weights.iter().zip(inputs).for_each(|(weight, input)| add(&mut sum, *weight, input));
    sum
}

/// Applies a layer with its weights unrolled as constants. That compiles quickly only for few
/// inputs or one output.
fn apply(layer: &Layer, inputs: &[Jet]) -> Vec<Jet> {
    let rows = layer.weights.chunks(inputs.len()).zip(&layer.biases);
    rows.map(|(row, bias)| weigh(number(bias), &Vec::from_iter(row.iter().map(number)), inputs))
        .collect()
}

/// A neuron's output, and the second derivative of a parabola that bounds its tangent's error.
fn activate(activation: Activation, sum: &Jet) -> (Jet, Sym) {
    let (z, speed) = (sum[0], sum_of_squares(&sum[1..]));
    let (value, slope, error) = match activation {
        Activation::Sine => (z.sin(), z.cos(), speed),
        _ => (z.max(0.0), Sym::indicator(z.gt(0.0)), speed * 0.5 / z.abs().max(NEAREST_CORNER)),
    };
    ([value].into_iter().chain(sum[1..].iter().map(|rate| *rate * slope)).collect(), error)
}

impl Field for Arc<Weights> {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (jet, curvature) = self.run(point, &M3::identity().0.to_array());
        let length = time_to_cover(jet[0].abs(), sum_of_squares(&jet[1..]).sqrt(), curvature);
        Sample::global(jet[0], self.slope.into())
            .with_distance((length / self.wavenumber).signed_as(jet[0]))
    }

    fn feature_size(&self) -> Sym {
        (FRAC_PI_2 / self.wavenumber).into()
    }

    fn is_smooth(&self) -> bool {
        // A ReLU's creases are too many and too faint to be edges.
        true
    }

    /// By finite differences at the corners of a tetrahedron, in a loop. That takes a quarter of
    /// the code of exact derivatives.
    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        let step = self.feature_size() * 0.01;
        let sums = Sym::fold(4, [0.0.into(); 3], |corner, sums: [Sym; 3]| {
            let sign = |is_high| Sym::select(is_high, 1.0, -1.0);
            let (x, y) = (sign(corner.gt(1.5)), sign((corner * 0.5).fract().gt(0.25)));
            let towards = V3::new(x, y, x * y);
            (V3::from(sums) + towards * self.run(point.displaced(towards * step), &[]).0[0])
                .to_array()
        });
        sums.into()
    }

    fn step_holds_backwards(&self) -> bool {
        false
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let (jet, curvature) = self.run(point, &[direction]);
        SafeStep::new(
            jet[0],
            SafeStep::of_parabola(jet[0], jet[1], curvature).ahead.abs() / self.wavenumber,
        )
    }
}

pub(super) fn build(table: &At<description::Network>) -> Result<SharedField> {
    let help = |_: &_| "name the weights that a fit wrote; paths start at the scene file's folder";
    let weights =
        table.path().load("network", help, |path| network::read(path).map(Weights::new))?;
    Ok(Rc::new(Placed {
        placement: Placement::shift(table.center().vector()?),
        field: Rc::new(weights),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neurons_parabola_bounds_the_error_of_its_tangent() {
        let mut random = fastrand::Rng::with_seed(1);
        msgeo_graph::record(|| {
            for activation in [Activation::Sine, Activation::Relu] {
                for _ in 0..200 {
                    let [z, rate, t] = [(); 3].map(|()| 4.0 * random.f64() - 2.0);
                    let (jet, curvature) = activate(activation, &vec![z.into(), rate.into()]);
                    let moved = activate(activation, &vec![(z + rate * t).into()]).0[0];
                    let error = (moved - (jet[0] + jet[1] * t)).now().abs();
                    assert!(error <= curvature.now() * t * t / 2.0 + 1e-12, "{z}, {rate}, {t}");
                }
            }
        });
    }
}
