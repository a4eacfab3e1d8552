//! Checkpoints and shards. Both say in a line of JSON which picture they are part of.

pub(crate) mod checkpoint;
pub(crate) mod shard;

use std::path::Path;

use msgeo_formats::{Error, Result};
use msgeo_scene::Transport;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The newest version of both formats.
const VERSION: u64 = 2;

/// All that decides the value of a sample, apart from its pixel and index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) scene: String,
    pub(crate) size: [u32; 2],
    pub(crate) seed: u32,
    pub(crate) max_depth: u32,
    pub(crate) stepping: String,
    /// As resolved. Version 1 knew only `exact`.
    #[serde(default = "exact")]
    pub(crate) transport: String,
    /// How the camera was moved, in a sequence.
    pub(crate) frame: Option<String>,
}

fn exact() -> String {
    Transport::Exact.to_string()
}

impl Identity {
    /// The first thing in which two pictures differ.
    fn difference(&self, other: &Self) -> Option<&'static str> {
        [
            (self.scene != other.scene, "scene, or other parameters"),
            (self.size != other.size, "size"),
            (self.seed != other.seed, "seed"),
            (self.transport != other.transport, "transport"),
            (self.max_depth != other.max_depth, "depth limit"),
            (self.stepping != other.stepping, "stepping method"),
            (self.frame != other.frame, "frame"),
        ]
        .into_iter()
        .find_map(|(differs, what)| differs.then_some(what))
    }

    /// The options that would mend a [`difference`](Self::difference), if a default may have caused it.
    fn options_for(&self, difference: &str) -> Option<String> {
        let transport = if self.transport == exact() { Transport::Exact } else { Transport::Auto };
        let depth = crate::text::depth_limit(self.max_depth);
        matches!(difference, "transport" | "depth limit").then(|| {
            format!("the `transport` option at {transport} and the `max_depth` option at {depth}")
        })
    }
}

fn encode(format: &str, header: &impl Serialize) -> String {
    let mut value = serde_json::to_value(header).expect("a header is plain data");
    (value["format"], value["version"]) = (format!("msgeo {format}").into(), VERSION.into());
    value.to_string()
}

/// `remedy` says what to do with a file that is damaged or of another kind.
fn decode<T: DeserializeOwned>(format: &str, text: &[u8], path: &Path, remedy: &str) -> Result<T> {
    let foreign = || Error::input(path, format!("this is not a whole msgeo {format}; {remedy}"));
    let value: Value = serde_json::from_slice(text).map_err(|_| foreign())?;
    match value["version"].as_u64().filter(|_| value["format"] == format!("msgeo {format}")) {
        None => Err(foreign()),
        Some(..=VERSION) => serde_json::from_value(value).map_err(|_| foreign()),
        Some(_) => Err(Error::input(
            path,
            format!("a newer msgeo wrote this {format}; upgrade to read it"),
        )),
    }
}
