//! `msgeo-vk check`.

use clap::Args;
use msgeo_scene::Scene;
use serde_json::{Map, Value, json};

use crate::arguments::{self, SceneArguments};
use crate::console;
use crate::failure::Result;

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Print the bounds, parameters, fields and settings as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let scene = arguments.scene.load()?;
    if arguments.json {
        return console::print(as_json(&scene));
    }
    console::print(format_args!("{} is a valid scene.", arguments.scene.path.display()))?;
    for (title, lines) in sections(&scene) {
        for (index, line) in lines.iter().enumerate() {
            console::print(format_args!("  {:<12}{line}", if index == 0 { title } else { "" }))?;
        }
    }
    Ok(())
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
        arguments::depth_name(settings.max_depth),
        settings.transport,
        settings.stepping
    );
    [
        ("Objects", scene.summary().to_vec()),
        ("Fields", scene.field_names().into_iter().map(str::to_owned).collect()),
        ("Parameters", parameters.collect()),
        ("Bounds", bounds.into_iter().collect()),
        ("Render", vec![render]),
    ]
}

fn as_json(scene: &Scene) -> Value {
    let parameters = scene.parameters().iter().map(|parameter| {
        (parameter.name.clone(), json!({ "value": parameter.value, "range": parameter.range }))
    });
    let settings = scene.settings();
    json!({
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
        "warnings": scene.warnings(),
    })
}
