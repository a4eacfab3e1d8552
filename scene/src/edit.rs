//! Writes values back into a scene's text, keeping its comments and order.

use crate::{Camera, Scene};
use msgeo_description::toml::set;
use msgeo_formats::outputs::Outputs;
use std::io::Write;
use std::path::Path;
use toml_edit::visit_mut::{VisitMut, visit_table_like_kv_mut};
use toml_edit::{Array, DocumentMut, Item, KeyMut, Table, Value};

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
        let way_back = folder(self.absolute_path())
            .zip(folder(destination))
            .and_then(|(old, new)| pathdiff::diff_paths(old, new));
        if let Some(way_back) = way_back.filter(|way| !way.as_os_str().is_empty()) {
            Rebase(&way_back).visit_document_mut(&mut document);
        }
        document.to_string()
    }

    /// Writes [`Self::to_toml`] to a file, whole or not at all. That may be the scene's own file,
    /// but none that it refers to.
    pub fn save(&self, path: &Path) -> msgeo_formats::Result<()> {
        Outputs::new([path]).spare(self.inputs().skip(1))?;
        msgeo_formats::atomic::write(path, |file| {
            file.write_all(self.to_toml(path, None).as_bytes())
        })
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
            let (table, old) = (section(&mut document, "camera"), self.properties.framing.camera);
            set(&mut table["position"], tidy(camera.position));
            set(&mut table["look_at"], tidy(camera.look_at));
            if camera.up != old.up {
                set(&mut table["up"], Array::from_iter(camera.up));
            }
            let height = self.properties.framing.height.map(|old| {
                if (camera.height() / old - 1.0).abs() < 1e-9 { old } else { camera.height() }
            });
            for (key, new, old) in [
                ("fov", Some(camera.fov).filter(|_| height.is_none()), Some(old.fov)),
                ("height", height, self.properties.framing.height),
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
}
