//! Legendre polynomials, and Gauss's quadrature on their roots.

use std::f64::consts::PI;

/// The polynomials of degree 0 to `degree`, at `x`.
pub(crate) fn polynomials(degree: usize, x: f64) -> Vec<f64> {
    let mut values = vec![1.0, x];
    for last in 1..degree {
        let n = last as f64;
        values.push(((2.0 * n + 1.0) * x * values[last] - n * values[last - 1]) / (n + 1.0));
    }
    values.truncate(degree + 1);
    values
}

/// Nodes and their weights, rising. They integrate polynomials below twice `count`'s degree exactly.
pub(crate) fn quadrature(count: usize, [low, high]: [f64; 2]) -> Vec<[f64; 2]> {
    let value_and_slope = |x: f64| {
        let values = polynomials(count, x);
        (values[count], count as f64 * (values[count - 1] - x * values[count]) / (1.0 - x * x))
    };
    let node = |index: usize| {
        let mut x = -(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..6 {
            let (value, slope) = value_and_slope(x);
            x -= value / slope;
        }
        let weight = (high - low) / ((1.0 - x * x) * value_and_slope(x).1.powi(2));
        [low + (high - low) * (x + 1.0) / 2.0, weight]
    };
    (0..count).map(node).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadrature_integrates_powers_exactly() {
        let nodes = quadrature(5, [0.25, 1.0]);
        for power in 0..10 {
            let sum: f64 = nodes.iter().map(|[x, weight]| weight * x.powi(power)).sum();
            assert!(
                (sum - (1.0 - 0.25_f64.powi(power + 1)) / f64::from(power + 1)).abs() < 1e-12,
                "{power}"
            );
        }
    }
}
