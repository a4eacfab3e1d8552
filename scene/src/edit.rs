//! Writes values back into a scene's text, keeping its comments and order.

use crate::{Camera, Scene};
use std::path::Path;
use toml_edit::visit_mut::{VisitMut, visit_table_like_kv_mut};
use toml_edit::{Array, DocumentMut, Item, KeyMut, Table, Value};

/// Replaces a value, or adds it, and keeps the comment beside it.
fn set(slot: &mut Item, value: impl Into<Value>) {
    let mut value = value.into();
    if let Some(old) = slot.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *slot = Item::Value(value);
}

fn section<'a>(document: &'a mut DocumentMut, name: &str) -> &'a mut Item {
    document.entry(name).or_insert_with(|| Table::new().into())
}

/// Puts a folder before each path in a scene.
struct Rebase<'a>(&'a Path);

impl VisitMut for Rebase<'_> {
    fn visit_table_like_kv_mut(&mut self, key: KeyMut<'_>, item: &mut Item) {
        match (key.get(), item.as_str()) {
            ("params", _) => {}
            ("path" | "map", Some(path)) => {
                set(item, self.0.join(path).to_string_lossy().into_owned())
            }
            _ => visit_table_like_kv_mut(self, key, item),
        }
    }
}

impl Scene {
    /// The scene's text with its parameters' present values and, if given, another camera.
    ///
    /// Relative paths are made right for a file at `destination`.
    pub fn to_toml(&self, destination: &Path, camera: Option<&Camera>) -> String {
        let mut document = self.document(camera);
        let folder = |file: &Path| std::path::absolute(file).ok()?.parent()?.canonicalize().ok();
        let way_back = folder(self.path())
            .zip(folder(destination))
            .and_then(|(old, new)| pathdiff::diff_paths(old, new));
        if let Some(way_back) = way_back.filter(|way| !way.as_os_str().is_empty()) {
            Rebase(&way_back).visit_document_mut(&mut document);
        }
        document.to_string()
    }

    fn document(&self, camera: Option<&Camera>) -> DocumentMut {
        let mut document: DocumentMut =
            self.text().parse().expect("the text has been parsed before");
        for parameter in self.parameters() {
            let entry = &mut document["params"][&parameter.name];
            let slot = if entry.is_table_like() { &mut entry["value"] } else { entry };
            if slot.as_float().or(slot.as_integer().map(|whole| whole as f64))
                != Some(parameter.value)
            {
                let stays_whole = slot.is_integer() && parameter.value.fract() == 0.0;
                set(
                    slot,
                    if stays_whole {
                        Value::from(parameter.value as i64)
                    } else {
                        parameter.value.into()
                    },
                );
            }
        }
        if let Some(camera) = camera {
            // Digits beyond a millionth of the view's size are only noise to a reader.
            let scale = 10_f64.powf(6.0 - camera.distance().log10().floor());
            let tidy = |point: [f64; 3]| {
                Array::from_iter(point.map(|value| (value * scale).round() / scale + 0.0))
            };
            let (table, old) = (section(&mut document, "camera"), self.framing.camera);
            set(&mut table["position"], tidy(camera.position));
            set(&mut table["look_at"], tidy(camera.look_at));
            if camera.up != old.up {
                set(&mut table["up"], Array::from_iter(camera.up));
            }
            for (key, new, old) in [
                ("fov", Some(camera.fov), Some(old.fov)),
                ("aperture", Some(camera.aperture), Some(old.aperture)),
                ("focus", camera.focus, old.focus),
            ] {
                match new.filter(|_| new != old) {
                    Some(value) => set(&mut table[key], value),
                    None if new.is_none() => {
                        _ = table.as_table_like_mut().map(|table| table.remove(key))
                    }
                    None => {}
                }
            }
        }
        document
    }

    /// The scene's text with one object: a box of these sides, with the first fill in it.
    #[doc(hidden)]
    pub fn in_box(&self, sides: [f64; 3]) -> Option<String> {
        let mut document = self.document(None);
        let objects = document.remove("objects")?.into_array_of_tables().ok()?;
        let mut object = objects.into_iter().find(|object| object.contains_key("fill"))?;
        object.retain(|key, _| ["shape", "material", "fill"].contains(&key));
        set(
            &mut object["shape"],
            Value::from_iter([
                ("type", Value::from("box")),
                ("size", Array::from_iter(sides).into()),
            ]),
        );
        document["objects"] = Item::ArrayOfTables([object].into_iter().collect());
        document.remove("camera");
        Some(document.to_string())
    }

    /// The scene's text with a field turned and shifted by six new ranged parameters.
    #[doc(hidden)]
    pub fn with_pose(&self, field: &str, farthest: f64) -> String {
        let mut document = self.document(None);
        let mut triple = |name: &str, most: f64| {
            Array::from_iter(["x", "y", "z"].map(|axis| {
                let (name, range) =
                    (format!("{name}_{axis}"), Value::from(Array::from_iter([-most, most])));
                set(
                    &mut section(&mut document, "params")[&name],
                    Value::from_iter([("value", Value::from(0.0)), ("range", range)]),
                );
                name
            }))
        };
        // The angles run past a whole turn, so that no pose lies on a bound.
        let (rotate, translate) = (triple("pose_turn", 270.0), triple("pose_shift", farthest));
        let unposed = format!("{field}_unposed");
        let posed = [
            ("type", Value::from("transform")),
            ("field", Value::from(&unposed)),
            ("rotate", rotate.into()),
            ("translate", translate.into()),
        ];
        if let Some(fields) = document["fields"].as_table_like_mut()
            && let Some(original) = fields.remove(field)
        {
            fields.insert(&unposed, original);
            fields.insert(field, Value::from_iter(posed).into());
        }
        document.to_string()
    }
}
