//! The coordinates along which a material may be graded, and linear regression on them.

use crate::rounding::rounded;

/// A function of position, such as z or the distance from an axis.
pub(super) struct Coordinate {
    /// As it is shown to a user, as in "along z".
    pub(super) name: String,
    /// As a scene writes it.
    formula: String,
    /// Its mean over the probes.
    mean: f64,
    /// Its value at each probe, minus that mean.
    values: Vec<f64>,
}

impl Coordinate {
    fn new(name: String, formula: String, mut values: Vec<f64>) -> Self {
        let mean = rounded(mean(&values), 3);
        values.iter_mut().for_each(|value| *value -= mean);
        Self { name, formula, mean, values }
    }

    /// Its formula less its mean, held within the range that the probes span.
    pub(super) fn centred_formula(&self) -> String {
        let [low, high] = [f64::min, f64::max]
            .map(|pick| rounded(self.values.iter().copied().fold(0.0, pick), 3));
        format!("clamp({} - {}, {low}, {high})", self.formula, self.mean).replace("- -", "+ ")
    }

    /// Its standard deviation over the probes.
    pub(super) fn deviation(&self) -> f64 {
        (self.values.iter().map(|value| value * value).sum::<f64>() / self.values.len() as f64)
            .sqrt()
    }

    /// The least-squares slope of some observations, one at each probe, times [`Self::deviation`].
    pub(super) fn trend(&self, observed: &[f64]) -> f64 {
        let middle = mean(observed);
        self.values.iter().zip(observed).map(|(value, it)| value * (it - middle)).sum::<f64>()
            / (observed.len() as f64 * self.deviation()).max(1e-300)
    }

    /// The observations with their linear trend removed.
    pub(super) fn detrended(&self, observed: &[f64]) -> Vec<f64> {
        let slope = self.trend(observed) / self.deviation();
        observed.iter().zip(&self.values).map(|(it, value)| it - slope * value).collect()
    }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Every coordinate that is tested, at some probes in a box of these sides. `axes` is 2 for a section.
/// In a masked scan, distances are measured from the specimen's centroid, and not from the box's centre.
pub(super) fn all(
    points: &[[f64; 3]],
    sides: [f64; 3],
    axes: usize,
    is_masked: bool,
) -> Vec<Coordinate> {
    let middle = |axis: usize| rounded(mean(&Vec::from_iter(points.iter().map(|it| it[axis]))), 3);
    let (centre, names) =
        ([0, 1, 2].map(|axis| if is_masked { middle(axis) } else { 0.0 }), ["x", "y", "z"]);
    let of = |name: String, formula: String, at: &dyn Fn(&[f64; 3]) -> f64| {
        Coordinate::new(name, formula, points.iter().map(at).collect())
    };
    let radius = |name: String, across: Vec<usize>| {
        let term = |&axis: &usize| {
            if is_masked {
                format!("{} - ({})", names[axis], centre[axis])
            } else {
                names[axis].into()
            }
        };
        let formula = format!(
            "{}({})",
            if across.len() == 1 { "abs" } else { "length" },
            Vec::from_iter(across.iter().map(term)).join(", ")
        );
        of(name, formula, &|point| {
            across.iter().map(|&axis| (point[axis] - centre[axis]).powi(2)).sum::<f64>().sqrt()
        })
    };
    let mut all = Vec::new();
    for (axis, name) in names.into_iter().enumerate() {
        if axis < axes {
            all.push(of(format!("along {name}"), name.into(), &|point| point[axis]));
            all.push(radius(format!("from the middle along {name}"), vec![axis]));
        }
        if axes == 3 || axis == 2 {
            all.push(radius(
                format!("with the radius about {name}"),
                (0..3).filter(|other| *other != axis).collect(),
            ));
        }
    }
    if axes == 3 {
        all.push(radius("with the radius".into(), vec![0, 1, 2]));
        let depth = |point: &[f64; 3]| {
            (0..3).map(|axis| sides[axis] / 2.0 - point[axis].abs()).fold(f64::MAX, f64::min)
        };
        all.extend((!is_masked).then(|| of("with the depth".into(), "depth".into(), &depth)));
    }
    all
}
