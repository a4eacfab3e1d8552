//! A number in a JSON report, by a name such as `porosity` or `conductivity.xx`.

use crate::PropertyOptions;
use msgeo_diagnostic::{Diagnostic, option, text};
use serde_json::{Value, json};

const AXES: [&str; 3] = ["x", "y", "z"];
const STRAINS: [&str; 6] = ["xx", "yy", "zz", "yz", "xz", "xy"];
/// Keys of `measure` that say how it was done, and are no result.
const SETTINGS: [&str; 9] = [
    "unit",
    "size",
    "spacing",
    "threshold",
    "solid_is_bright",
    "region",
    "warnings",
    "diagnostics",
    "normal_tensor",
];

/// The JSON pointers of the numbers whose mean it is.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ReportKey(Vec<String>);

impl ReportKey {
    pub(super) fn find(name: &str, report: &Value) -> Option<Self> {
        let mut all = Vec::new();
        add_keys(report, ("", ""), &mut all);
        all.into_iter().find(|key| key.0 == name).map(|key| key.1)
    }

    pub(super) fn value(&self, report: &Value) -> Option<f64> {
        let each = self.0.iter().map(|pointer| report.pointer(pointer)?.as_f64());
        Some(each.sum::<Option<f64>>()? / self.0.len() as f64)
    }
}

/// Adds every number at or below a place, which is given as a name and as a pointer.
fn add_keys(value: &Value, (name, pointer): (&str, &str), all: &mut Vec<(String, ReportKey)>) {
    let mut add = |ending: &str, places: Vec<String>| {
        let places = places.iter().map(|place| format!("{pointer}{place}")).collect();
        all.push((format!("{name}{ending}"), ReportKey(places)));
    };
    let is_curve = ["length", "count", "diameter", "share", "weight"]
        .iter()
        .any(|it| name.ends_with(&format!(".{it}")));
    match value {
        Value::Number(_) | Value::Null => add("", vec![String::new()]),
        Value::Object(members) if !["profiles", "two_point"].contains(&name) => {
            if members.keys().eq(AXES) && members.values().all(|it| it.is_number() || it.is_null())
            {
                add("", AXES.map(|axis| format!("/{axis}")).into());
            }
            for (key, member) in members.iter().filter(|it| !SETTINGS.contains(&&**it.0)) {
                let name = if name.is_empty() { key.clone() } else { format!("{name}.{key}") };
                add_keys(member, (&name, &format!("{pointer}/{key}")), all);
            }
        }
        Value::Array(rows) if [3, 6].contains(&rows.len()) && rows[0].is_array() => {
            let names = if rows.len() == 6 { &STRAINS[..] } else { &AXES };
            for (row, column) in
                (0..rows.len() * rows.len()).map(|at| (at / rows.len(), at % rows.len()))
            {
                let place = || vec![format!("/{row}/{column}")];
                if row == column && name == "poissons_ratio" {
                    continue;
                } else if row == column {
                    add(&format!(".{}", names[row]), place());
                }
                add(&format!(".{}{}", names[row], names[column]), place());
                add(&format!(".{}{}", row + 1, column + 1), place());
            }
            let step = usize::from(name == "poissons_ratio");
            if rows.len() == 3 {
                add("", (0..3).map(|row| format!("/{row}/{}", (row + step) % 3)).collect());
            }
        }
        Value::Array(items) if items.len() == 3 && !is_curve => {
            let names = if name == "shear_modulus" { &STRAINS[3..] } else { &AXES };
            for (index, own) in names.iter().enumerate() {
                add(&format!(".{own}"), vec![format!("/{index}")]);
                add(&format!(".{}", index + 1), vec![format!("/{index}")]);
            }
            add("", (0..3).map(|index| format!("/{index}")).collect());
        }
        _ => {}
    }
}

/// The results that `simulate` gives for each of the conductivity, stiffness and permeability.
fn results() -> [(&'static str, Value); 3] {
    let (vector, matrix) = ([0; 3], [[0; 3]; 3]);
    let stiffness = json!({
        "stiffness": vec![[0; 6]; 6], "youngs_modulus": vector, "shear_modulus": vector, "poissons_ratio": matrix,
        "bulk_modulus": 0, "mean_shear_modulus": 0, "anisotropy": 0, "zener_ratio": 0,
    });
    [
        (
            "conductivity",
            json!({ "conductivity": matrix, "tortuosity": vector, "formation_factor": vector }),
        ),
        ("stiffness", stiffness),
        ("permeability", json!({ "permeability": matrix, "permeability_darcy": vector })),
    ]
}

/// A report with the keys that `simulate` gives with these options, and no true values.
pub(super) fn outline(properties: &PropertyOptions) -> Value {
    let given = results().into_iter().zip(properties.given()).filter(|it| it.1.1);
    given.flat_map(|it| it.0.1.as_object().cloned().unwrap_or_default()).collect()
}

/// The error for a name that is in none of the reports.
pub(super) fn unknown<'a>(name: &str, reports: impl Iterator<Item = &'a Value>) -> Diagnostic {
    if let Some((property, _)) = results().iter().find(|it| ReportKey::find(name, &it.1).is_some())
    {
        let fault =
            Diagnostic::new("missing_option", format!("the target `{name}` needs a simulation"));
        return fault.remedy(text!("give {}", option(property)));
    }
    let mut all = Vec::new();
    reports.for_each(|report| add_keys(report, ("", ""), &mut all));
    results().iter().for_each(|it| add_keys(&it.1, ("", ""), &mut all));
    let likeness = |known: &String| strsim::jaro_winkler(known, name);
    let nearest = all.iter().map(|key| &key.0).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    Diagnostic::new("invalid_option", format!("there is no target `{}`", name.escape_debug())).remedy(format!(
        "did you mean `{}`? A target is a number in the JSON of `measure` or `simulate`, such as \
         `porosity`, `conductivity.xx` or `youngs_modulus.y`",
        nearest.map_or("porosity", |it| it)
    ))
}
