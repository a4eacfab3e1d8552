//! A fit's verdict as JSON, and in a report.

use crate::text::rounded;
use msgeo_formats::chart::{ROWS, Row, Sheet};
use msgeo_recon::{Comparison, Verdict};
use serde_json::{Value, json};

pub(super) fn add_to(verdict: &Verdict, report: &mut Value) {
    let comparison = |it: &Comparison| {
        json!({
            "name": it.name,
            "data": it.data,
            "model": it.model(),
            "scatter": it.scatter(),
            "parts": it.parts,
            "tolerance": it.tolerance,
            "for_each_part": it.holds_for_each_part,
            "met": it.is_met(),
        })
    };
    (report["verdict"], report["reasons"]) = (json!(verdict.to_string()), json!(verdict.reasons));
    report["comparisons"] = verdict.comparisons.iter().map(comparison).collect();
}

/// Adds a panel of its reasons, and as many of its figures as they need. `data` heads the data's column.
pub(super) fn draw(verdict: &Verdict, data: &str, sheet: &mut Sheet) {
    let sentence = |reason: &String| {
        let mut letters = reason.chars();
        letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .chain(['.'])
            .collect()
    };
    sheet.paragraphs(
        &format!("Verdict: {verdict}"),
        &Vec::from_iter(verdict.reasons.iter().map(sentence)),
    );
    let row = |it: &Comparison| {
        let figure =
            |value: f64| if it.is_relative { rounded(Some(value)) } else { format!("{value:.3}") };
        let scatter = if it.parts.len() > 1 { it.amount(it.scatter()) } else { rounded(None) };
        let cells = vec![
            it.name.clone(),
            figure(it.data),
            figure(it.model()),
            scatter,
            it.amount(it.tolerance),
        ];
        Row { cells, is_marked: !it.is_met() }
    };
    let head = Row {
        cells: ["", data, "Model", "Scatter", "Allowed"].map(String::from).into(),
        is_marked: false,
    };
    let count = verdict.comparisons.len();
    for part in verdict.comparisons.chunks(count.div_ceil(count.div_ceil(ROWS - 1).max(1)).max(1)) {
        sheet.table(
            "Compared figures (red: some parts may miss)",
            &Vec::from_iter([head.clone()].into_iter().chain(part.iter().map(row))),
        );
    }
}
