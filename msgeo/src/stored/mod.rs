//! Checkpoints and shards. Both say in a line of JSON which picture they are part of.

pub(crate) mod checkpoint;
pub(crate) mod shard;

use msgeo_diagnostic::{Diagnostic, Text, settings};
use std::fmt;
use std::path::Path;

use crate::{Error, Result};
use msgeo_scene::Transport;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The newest version of both formats.
const VERSION: u64 = 2;

/// All that decides the value of a sample, apart from its pixel and index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PictureId {
    pub(crate) scene: String,
    pub(crate) size: [u32; 2],
    pub(crate) seed: u32,
    pub(crate) max_depth: u32,
    pub(crate) stepping: String,
    /// The method that was used, so never `auto`. Version 1 knew only `exact`.
    #[serde(default = "exact")]
    pub(crate) transport: String,
    /// How the camera was moved, in a sequence.
    pub(crate) frame: Option<String>,
}

fn exact() -> String {
    Transport::Exact.to_string()
}

/// Why two checkpoints or shards cannot be parts of one picture.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mismatch {
    Scene,
    Size,
    Seed,
    Transport,
    DepthLimit,
    Stepping,
    Frame,
    /// Shards that divide the samples in different ways.
    Split,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Scene => "scene, or other parameters",
            Self::Size => "size",
            Self::Seed => "seed",
            Self::Transport => "transport",
            Self::DepthLimit => "depth limit",
            Self::Stepping => "stepping method",
            Self::Frame => "frame",
            Self::Split => "number of samples or shards",
        })
    }
}

impl PictureId {
    /// The first thing in which two pictures differ.
    fn mismatch(&self, other: &Self) -> Option<Mismatch> {
        [
            (self.scene != other.scene, Mismatch::Scene),
            (self.size != other.size, Mismatch::Size),
            (self.seed != other.seed, Mismatch::Seed),
            (self.transport != other.transport, Mismatch::Transport),
            (self.max_depth != other.max_depth, Mismatch::DepthLimit),
            (self.stepping != other.stepping, Mismatch::Stepping),
            (self.frame != other.frame, Mismatch::Frame),
        ]
        .into_iter()
        .find_map(|(differs, mismatch)| differs.then_some(mismatch))
    }

    /// The options that make a render match this picture, if a changed default may be the cause of
    /// the mismatch.
    fn options_for(&self, mismatch: Mismatch) -> Option<Text> {
        let transport = if self.transport == exact() { Transport::Exact } else { Transport::Auto };
        let depth = crate::text::depth_limit(self.max_depth);
        matches!(mismatch, Mismatch::Transport | Mismatch::DepthLimit)
            .then(|| settings([("transport", transport.to_string()), ("max_depth", depth)]))
    }
}

fn encode(format: &str, header: &impl Serialize) -> String {
    let mut value = serde_json::to_value(header).expect("a header is plain data");
    (value["format"], value["version"]) = (format!("msgeo {format}").into(), VERSION.into());
    value.to_string()
}

/// `remedy` says what to do with a file that is damaged or of another kind.
fn decode<T: DeserializeOwned>(format: &str, text: &[u8], path: &Path, remedy: Text) -> Result<T> {
    let damaged = Diagnostic::new("damaged_file", format!("this is not a whole msgeo {format}"))
        .remedy(remedy);
    let unreadable = |cause| Error::in_file(path, damaged.clone().caused_by(cause));
    let value: Value = serde_json::from_slice(text).map_err(unreadable)?;
    match value["version"].as_u64().filter(|_| value["format"] == format!("msgeo {format}")) {
        None => Err(Error::in_file(path, damaged)),
        Some(..=VERSION) => serde_json::from_value(value).map_err(unreadable),
        Some(_) => {
            let error =
                Diagnostic::new("newer_version", format!("a newer msgeo wrote this {format}"));
            Err(Error::in_file(path, error.remedy("upgrade to read it")))
        }
    }
}
