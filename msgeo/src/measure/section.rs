//! What one statistic adds to the table and to the JSON report.

use serde_json::{Map, Value};

use crate::{Statistic, Volume};
use msgeo_volume::Label;

/// The phases that are reported, with their names, in the order of the table's columns.
pub(super) const PHASES: [(&str, Label); 2] = [("solid", Volume::SOLID), ("pores", Volume::PORE)];

#[derive(Clone, Debug)]
pub(super) struct Section {
    pub(super) statistic: Statistic,
    /// The keys at the top level of the JSON report.
    pub(super) keys: Map<String, Value>,
    /// The keys within each of the [`PHASES`].
    pub(super) phase_keys: [Map<String, Value>; 2],
    /// The table's rows with one value, each with its label.
    pub(super) rows: Vec<(String, String)>,
    /// The rows with a value for each of the [`PHASES`].
    pub(super) phase_rows: Vec<(String, [String; 2])>,
}

impl Section {
    pub(super) fn new(statistic: Statistic) -> Self {
        let (keys, phase_keys, rows, phase_rows) = Default::default();
        Self { statistic, keys, phase_keys, rows, phase_rows }
    }

    pub(super) fn key(&mut self, key: &str, value: impl Into<Value>) {
        self.keys.insert(key.into(), value.into());
    }

    pub(super) fn row(&mut self, label: String, value: String) {
        self.rows.push((label, value));
    }

    pub(super) fn phase_key(&mut self, key: &str, value: impl Fn(Label) -> Value) {
        for (keys, (_, phase)) in self.phase_keys.iter_mut().zip(PHASES) {
            keys.insert(key.into(), value(phase));
        }
    }

    pub(super) fn phase_row(&mut self, label: String, value: impl Fn(Label) -> String) {
        self.phase_rows.push((label, PHASES.map(|(_, phase)| value(phase))));
    }

    /// Adds one number for each phase, as both a key and a row. `show` formats it for the table.
    pub(super) fn phase_number<T: Copy + Into<Value>>(
        &mut self,
        key: &str,
        label: &str,
        show: impl Fn(T) -> String,
        number: impl Fn(Label) -> T,
    ) {
        let numbers = PHASES.map(|(_, phase)| number(phase));
        for (keys, number) in self.phase_keys.iter_mut().zip(numbers) {
            keys.insert(key.into(), number.into());
        }
        self.phase_rows.push((label.into(), numbers.map(show)));
    }
}

/// Four decimal places.
pub(super) fn fraction(value: f64) -> String {
    format!("{value:.4}")
}
