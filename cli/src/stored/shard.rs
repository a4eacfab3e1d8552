//! A share of a picture's samples: an EXR of their mean, with JSON in its `msgeo` attribute.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use msgeo_formats::picture::{self, Picture};
use msgeo_formats::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Identity;

const FORMAT: &str = "shard";
const REMEDY: &str = "give only files that `msgeo-vk render --shard I/N` wrote";

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Shard {
    index: u32,
    pub(crate) count: u32,
}

impl FromStr for Shard {
    type Err = &'static str;
    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(index, count)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        });
        numbers
            .filter(|shard| shard.index < shard.count)
            .ok_or("write it like 0/8; the first number runs from 0 to one less than the second")
    }
}

impl Shard {
    pub(crate) fn samples(self, spp: u32) -> Range<u32> {
        let edge = |index: u32| (u64::from(index) * u64::from(spp) / u64::from(self.count)) as u32;
        edge(self.index)..edge(self.index + 1)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) picture: Identity,
    pub(crate) shard: Shard,
    /// Of the whole picture.
    pub(crate) spp: u32,
    /// For a merge to PNG.
    pub(crate) exposure: f64,
    pub(crate) tone_map: String,
}

pub(crate) fn write(path: &Path, header: &Header, mean: &Picture) -> Result<()> {
    picture::write_exr(path, mean, &super::encode(FORMAT, header))
}

fn read(path: &Path) -> Result<(Header, Picture)> {
    let (mean, note) = picture::read_exr(path)?;
    let header: Header = super::decode(FORMAT, note.unwrap_or_default().as_bytes(), path, REMEDY)?;
    let fits = header.picture.size.map(|side| side as usize) == [mean.width, mean.height]
        && mean.channels == 3;
    if !fits || header.shard.index >= header.shard.count || header.shard.count > header.spp {
        return Err(Error::input(path, "this shard has been altered; render it again"));
    }
    Ok((header, mean))
}

/// The whole picture, from each of its shards exactly once. There must be at least one path.
pub(crate) fn merge(paths: &[PathBuf]) -> Result<(Header, Picture)> {
    let weight =
        |header: &Header| header.shard.samples(header.spp).len() as f32 / header.spp as f32;
    let (first, mut whole) = read(&paths[0])?;
    whole.data.iter_mut().for_each(|value| *value *= weight(&first));
    let mut seen = std::collections::BTreeMap::from([(first.shard.index, &paths[0])]);
    for path in &paths[1..] {
        let (header, mean) = read(path)?;
        let same_split = (header.spp, header.shard.count) == (first.spp, first.shard.count);
        if let Some(what) = header
            .picture
            .difference(&first.picture)
            .or((!same_split).then_some("number of samples or shards"))
        {
            return Err(Error::input(
                path,
                format!(
                    "this shard is of another {what} than {}; leave it out, or render it again",
                    paths[0].display()
                ),
            ));
        } else if let Some(twin) = seen.insert(header.shard.index, path) {
            return Err(Error::input(
                path,
                format!(
                    "shard {} is repeated, as {} is the same one; give each once",
                    header.shard.index,
                    twin.display()
                ),
            ));
        }
        whole
            .data
            .iter_mut()
            .zip(mean.data)
            .for_each(|(value, part)| *value += part * weight(&header));
    }
    let count = first.shard.count;
    let missing: Vec<_> = (0..count)
        .filter(|index| !seen.contains_key(index))
        .take(20)
        .map(|index| format!("{index}/{count}"))
        .collect();
    if !missing.is_empty() {
        let message = format!(
            "the picture lacks {} of its {count} shards; missing: {}; render each with --shard, \
             and give them all",
            count as usize - seen.len(),
            missing.join(", ")
        );
        return Err(Error::input(&paths[0], message));
    }
    Ok((first, whole))
}
