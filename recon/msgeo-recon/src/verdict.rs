//! Whether a fit can be relied on, and why.

use std::fmt;

/// Whether a fit can be relied on. It is displayed as `good` or `poor`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// False if it is poor.
    pub is_good: bool,
    /// What is wrong with a poor fit, or what was checked of a good one.
    pub reasons: Vec<String>,
    /// The figures that it rests on.
    pub comparisons: Vec<Comparison>,
}

/// One figure of the data, and of some parts of the model that are as large.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// Such as `pore conductivity along x`.
    pub name: String,
    /// Its value in the scan or the picture.
    pub data: f64,
    /// Its value in each part of the model.
    pub parts: Vec<f64>,
    /// The greatest difference that is allowed, in the figure's own unit.
    pub tolerance: f64,
    /// Whether that was set as a share of the data's value.
    pub is_relative: bool,
    /// Whether each part must be within it, and not only their mean.
    pub holds_for_each_part: bool,
}

/// How many of their standard deviations from the mean of so many parts a further one lies, on one
/// side, at most one time in twenty. It is Student's t for a prediction, by its Cornish-Fisher series.
fn margin(parts: usize) -> f64 {
    let freedom = parts.max(2) as f64 - 1.0;
    (1.645 + 1.524 / freedom + 1.42 / (freedom * freedom)) * (1.0 + 1.0 / (freedom + 1.0)).sqrt()
}

impl Comparison {
    /// The mean over the model's parts.
    pub fn model(&self) -> f64 {
        self.parts.iter().sum::<f64>() / self.parts.len() as f64
    }

    /// The standard deviation between them, or 0 if there is only one.
    pub fn scatter(&self) -> f64 {
        let squares: f64 = self.parts.iter().map(|it| (it - self.model()).powi(2)).sum();
        (squares / (self.parts.len().max(2) - 1) as f64).sqrt()
    }

    /// How far the model's mean is from the data, in tolerances.
    pub(crate) fn bias(&self) -> f64 {
        (self.model() - self.data).abs() / self.tolerance
    }

    /// How far its furthest part is, likewise, if each must be within the tolerance. Otherwise it is 0.
    pub(crate) fn worst(&self) -> f64 {
        f64::from(self.holds_for_each_part) * self.furthest()
    }

    /// How far its furthest part is, in tolerances.
    pub(crate) fn furthest(&self) -> f64 {
        self.parts.iter().map(|it| (it - self.data).abs()).fold(0.0, f64::max) / self.tolerance
    }

    /// The tolerance as [`Self::amount`] measures it.
    pub(crate) fn allowance(&self) -> f64 {
        self.tolerance / if self.is_relative { self.data } else { 1.0 }
    }

    /// How far a part of the model can be expected to be from the data, in tolerances.
    pub(crate) fn excess(&self) -> f64 {
        // A mean is known better than a further part is.
        let share = if self.holds_for_each_part {
            1.0
        } else {
            (self.parts.len() as f64 + 1.0).sqrt().recip()
        };
        let excess = (self.bias()
            + share * margin(self.parts.len()) * self.scatter() / self.tolerance)
            .max(self.worst());
        if self.bias().is_nan() { f64::INFINITY } else { excess }
    }

    /// Whether it is within the tolerance, with room left for the scatter.
    pub fn is_met(&self) -> bool {
        self.excess() <= 1.0
    }

    /// A difference in this figure, as a percentage of the data if its tolerance is one.
    #[doc(hidden)]
    pub fn amount(&self, difference: f64) -> String {
        match self.is_relative && self.data != 0.0 {
            true => format!("{:.0} %", 100.0 * difference / self.data),
            false => format!("{difference:.3}"),
        }
    }

    /// Says how it is missed.
    pub(crate) fn shortfall(&self) -> String {
        let [data, model] = [self.data, self.model()].map(|it| crate::rounding::rounded(it, 3));
        let (name, allowed) = (&self.name, self.amount(self.tolerance));
        let spread = match self.bias() > 1.0 {
            true => String::new(),
            false => format!(" with a scatter of {} between parts", self.amount(self.scatter())),
        };
        format!("the {name} is {model} against {data}{spread}, where {allowed} is allowed")
    }
}

impl Verdict {
    /// Poor if there are any faults. Otherwise `checked` says what was checked.
    #[doc(hidden)]
    pub fn new(faults: Vec<String>, checked: Vec<String>, comparisons: Vec<Comparison>) -> Self {
        let is_good = faults.is_empty();
        Self { is_good, reasons: if is_good { checked } else { faults }, comparisons }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_good { "good" } else { "poor" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compared(parts: &[f64]) -> Comparison {
        Comparison {
            name: "surface".into(),
            data: 10.0,
            parts: parts.into(),
            tolerance: 1.0,
            is_relative: true,
            holds_for_each_part: true,
        }
    }

    #[test]
    fn the_margin_is_that_of_the_tables() {
        for (parts, t) in [(4, 2.353), (6, 2.015), (16, 1.753)] {
            assert!((margin(parts) / (1.0 + 1.0 / parts as f64).sqrt() / t - 1.0).abs() < 0.02);
        }
    }

    #[test]
    fn a_figure_is_missed_by_its_bias_by_its_scatter_or_by_one_part() {
        assert!(compared(&[10.4, 10.5, 10.6]).is_met());
        assert!(!compared(&[11.1, 11.1, 11.1]).is_met());
        assert!(!compared(&[9.2, 10.0, 10.8]).is_met());
        assert!(!compared(&[&[10.0; 20][..], &[11.2]].concat()).is_met());
        assert!(!compared(&[f64::NAN]).is_met() && !compared(&[]).is_met());
        assert_eq!(
            compared(&[12.0]).shortfall(),
            "the surface is 12 against 10, where 10 % is allowed"
        );
        assert!(compared(&[9.2, 10.0, 10.8]).shortfall().contains("scatter of 8 %"));
    }
}
