//! A digest of what a scene looks like. Checkpoints and shards store it, so it must never change.

use crate::Scene;
use crate::description::Value;
use crate::error::unhandled;
use msgeo_description::toml;
use sha2::{Digest, Sha256};

/// Keys of `[render]` that are left out: checkpoints record them separately, or they change no sample.
const LEFT_OUT: [&str; 8] =
    ["size", "spp", "max_depth", "transport", "seed", "stepping", "exposure", "tone_map"];

fn add_text(digest: &mut Sha256, text: &str) {
    // Line ends, and the indentation within a formula, mean nothing.
    text.split_whitespace().for_each(|word| digest.update([word, " "].concat()));
    digest.update([0]);
}

#[deny(clippy::wildcard_enum_match_arm)]
fn add(digest: &mut Sha256, value: &Value, skipped: &[&str]) {
    match value {
        Value::Number(number) => digest.update(number.to_le_bytes()),
        Value::Flag(flag) => digest.update([u8::from(*flag)]),
        Value::Text(text) => add_text(digest, text),
        Value::List(items) => items.iter().for_each(|item| add(digest, item, &[])),
        Value::Table(members) => {
            let mut members: Vec<_> =
                members.iter().filter(|(name, _)| !skipped.contains(&&***name)).collect();
            members.sort_by_key(|(name, _)| *name);
            for (name, member) in members {
                add_text(digest, name);
                add(digest, member, &[]);
            }
        }
        other => unhandled(other),
    }
    digest.update([1]);
}

impl Scene {
    /// A digest of the scene's keys, its parameters, and its files as they were when it read them; not
    /// of its comments, its layout, or the settings that a render has options for.
    pub fn fingerprint(&self) -> String {
        // The text also has the empty tables, which a description leaves out.
        let root = &toml::read(self.text(), self.path())
            .unwrap_or_else(|_| self.source.description().to_value());
        let mut digest = Sha256::new();
        add(&mut digest, root, &["render"]);
        match root.get("render") {
            Some(render) => add(&mut digest, render, &LEFT_OUT),
            None => digest.update([1]),
        }
        self.parameters().iter().for_each(|parameter| digest.update(parameter.value.to_le_bytes()));
        self.properties.loaded.iter().for_each(|file| file.add_to(&mut digest));
        digest.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
