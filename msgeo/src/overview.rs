//! What is in a scene.

use crate::{Scene, text};
use msgeo_diagnostic::json::add_diagnostics;
use serde_json::{Map, Value, json};
use std::fmt;

/// A scene's objects, fields, parameters, bounds and settings, displayed as indented lines.
#[derive(Clone, Copy, Debug)]
pub struct Overview<'a>(pub &'a Scene);

impl Overview<'_> {
    /// As one JSON object.
    pub fn to_json(self) -> Value {
        as_json(self.0)
    }
}

impl fmt::Display for Overview<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        for (title, section) in sections(self.0) {
            let titles = [title].into_iter().chain(std::iter::repeat(""));
            lines.extend(titles.zip(section).map(|(title, line)| format!("  {title:<12}{line}")));
        }
        f.write_str(&lines.join("\n"))
    }
}

fn sections(scene: &Scene) -> [(&'static str, Vec<String>); 5] {
    let parameters = scene.parameters().iter().map(|parameter| {
        let range = parameter.range.map(|[low, high]| format!(", from {low} to {high}"));
        format!("{} = {}{}", parameter.name, parameter.value, range.unwrap_or_default())
    });
    // Single precision hides the last digits, which are only rounding.
    let corner = |corner: [f64; 3]| corner.map(|value| value as f32);
    let bounds = scene.bounds().map(|[low, high]| {
        format!("{:?} to {:?} {}", corner(low), corner(high), scene.unit().name())
    });
    let settings = scene.settings();
    let render = format!(
        "{}×{}, {} spp, depth limit {}, transport {}, stepping {}",
        settings.size[0],
        settings.size[1],
        settings.spp,
        text::depth_limit(settings.max_depth),
        settings.transport,
        settings.stepping
    );
    [
        ("Objects", abridged(scene.summary())),
        ("Fields", scene.field_names().into_iter().map(str::to_owned).collect()),
        ("Parameters", parameters.collect()),
        ("Bounds", bounds.into_iter().collect()),
        ("Render", vec![render]),
    ]
}

fn abridged(lines: &[String]) -> Vec<String> {
    const MOST: usize = 24;
    let rest = (lines.len() > MOST).then(|| format!("and {} more", lines.len() - MOST));
    lines.iter().take(MOST).cloned().chain(rest).collect()
}

fn as_json(scene: &Scene) -> Value {
    let parameters = scene.parameters().iter().map(|parameter| {
        (parameter.name.clone(), json!({ "value": parameter.value, "range": parameter.range }))
    });
    let settings = scene.settings();
    let mut report = json!({
        "bounds": scene.bounds(),
        "unit": scene.unit().name(),
        "metres_per_unit": scene.unit().metres(),
        "objects": scene.summary(),
        "fields": scene.field_names(),
        "params": parameters.collect::<Map<_, _>>(),
        "render": {
            "size": settings.size,
            "spp": settings.spp,
            "max_depth": settings.max_depth,
            "transport": settings.transport.to_string(),
            "seed": settings.seed,
            "stepping": settings.stepping.to_string(),
        },
    });
    add_diagnostics(&mut report, scene.diagnostics());
    report
}
