//! The JSON Schema.

use crate::spec::{Absent, Kind, Spec};
use serde_json::{Map, Value, json};

/// A JSON Schema (draft 7) for scene files, for editors that complete and check TOML.
pub fn json_schema() -> String {
    let mut definitions = Map::new();
    let mut schema = table_schema(&super::root_table(), false, &mut definitions);
    let fields = kind_schema(&super::any_field(), &mut definitions);
    definitions.insert("any_field".into(), json!({ "anyOf": [{ "type": "string" }, fields] }));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "msgeo scene".into();
    schema["definitions"] = definitions.into();
    format!("{schema:#}\n")
}

fn required(spec: &Spec) -> impl Iterator<Item = &'static str> {
    spec.keys.iter().filter(|key| key.absent == Absent::Refused).map(|key| key.name)
}

fn table_schema(spec: &Spec, tagged: bool, definitions: &mut Map<String, Value>) -> Value {
    let tag = tagged.then_some("type");
    let mut properties: Map<_, _> =
        tag.iter().map(|tag| (tag.to_string(), json!({ "const": spec.name }))).collect();
    for key in &spec.keys {
        let description = match key.absent {
            Absent::Default(text) => format!("{} Default: {text}", key.doc),
            _ => key.doc.into(),
        };
        let kind = kind_schema(&key.kind, definitions);
        properties.insert(key.name.into(), json!({ "description": description, "allOf": [kind] }));
    }
    json!({
        "type": "object",
        "description": spec.doc,
        "properties": properties,
        "required": Vec::from_iter(tag.into_iter().chain(required(spec))),
        "additionalProperties": false,
    })
}

fn kind_schema(kind: &Kind, definitions: &mut Map<String, Value>) -> Value {
    let mut of = |kind| kind_schema(kind, definitions);
    match kind {
        Kind::Number | Kind::Whole | Kind::Formula => json!({ "type": ["number", "string"] }),
        Kind::Text | Kind::Path | Kind::Array | Kind::Rule => json!({ "type": "string" }),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Field => json!({ "$ref": "#/definitions/any_field" }),
        Kind::Choice(names) => json!({ "enum": names }),
        Kind::List(item) => json!({ "type": "array", "items": of(item) }),
        Kind::Exactly(count, item) => {
            json!({ "type": "array", "items": of(item), "minItems": count, "maxItems": count })
        }
        Kind::Table(spec) => table_schema(spec, false, definitions),
        Kind::Named(item) => json!({ "type": "object", "additionalProperties": of(item) }),
        Kind::Either(both) => json!({ "anyOf": [of(&both[0]), of(&both[1])] }),
        Kind::Typed(_, specs) => {
            let bare = specs.iter().filter(|spec| required(spec).next().is_none());
            let mut choices: Vec<_> = bare.map(|spec| json!({ "const": spec.name })).collect();
            for spec in specs {
                let schema = table_schema(spec, true, definitions);
                definitions.insert(spec.name.into(), schema);
                choices.push(json!({ "$ref": format!("#/definitions/{}", spec.name) }));
            }
            json!({ "anyOf": choices })
        }
    }
}
