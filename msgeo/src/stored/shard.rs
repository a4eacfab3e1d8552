//! A share of a picture's samples: an EXR of their mean, with JSON in its `msgeo` attribute, and
//! its share of the layers that guide a denoiser.

use msgeo_diagnostic::{Diagnostic, option, text};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use msgeo_denoise::{Guides, guide_samples};
use msgeo_formats::picture::{self, Picture};
use serde::{Deserialize, Serialize};

use super::{Mismatch, PictureId};
use crate::{Error, Result};

const FORMAT: &str = "shard";

/// One of several equal shares of a picture's samples. It is parsed from text such as `0/8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    pub(crate) count: u32,
}

impl FromStr for Shard {
    type Err = &'static str;
    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(index, count)| {
            Self::new(index.trim().parse().ok()?, count.trim().parse().ok()?)
        });
        numbers.ok_or("write it like 0/8; the first number runs from 0 to one less than the second")
    }
}

impl Shard {
    /// `index` counts from 0. `None` unless it is below `count`.
    pub fn new(index: u32, count: u32) -> Option<Self> {
        (index < count).then_some(Self { index, count })
    }

    pub(crate) fn samples(self, spp: u32) -> Range<u32> {
        let edge = |index: u32| (u64::from(index) * u64::from(spp) / u64::from(self.count)) as u32;
        edge(self.index)..edge(self.index + 1)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) picture: PictureId,
    pub(crate) shard: Shard,
    /// The samples per pixel of the whole picture.
    pub(crate) spp: u32,
    /// For a merge to PNG.
    pub(crate) exposure: f64,
    pub(crate) tone_map: String,
    /// The most segments in any of its paths. Not in version 1.
    pub(crate) longest_path: Option<u64>,
}

impl Header {
    /// What keeps two shards from being parts of one picture.
    fn mismatch(&self, other: &Self) -> Option<Mismatch> {
        let mut picture = self.picture.clone();
        // Version 1 had a limit by default. It would have changed no shard whose paths are shorter.
        let (lower, higher) =
            if picture.max_depth < other.picture.max_depth { (self, other) } else { (other, self) };
        if higher.longest_path.is_some_and(|longest| longest <= lower.picture.max_depth.into())
            && lower.longest_path.is_none()
        {
            picture.max_depth = other.picture.max_depth;
        }
        let same_split = (self.spp, self.shard.count) == (other.spp, other.shard.count);
        picture.mismatch(&other.picture).or((!same_split).then_some(Mismatch::Split))
    }

    /// Its share of `total` samples.
    fn weight(&self, total: u32) -> f32 {
        self.shard.samples(total).len() as f32 / total as f32
    }
}

pub(crate) fn write(
    path: &Path,
    header: &Header,
    mean: &Picture,
    guides: Option<&Guides>,
) -> Result<()> {
    let layers = guides.map(Guides::layers).into_iter().flatten().collect::<Vec<_>>();
    Ok(picture::write_exr_layers(path, mean, &layers, Some(&super::encode(FORMAT, header)))?)
}

fn read(path: &Path) -> Result<(Header, Picture)> {
    let (mean, note) = picture::read_exr(path)?;
    let remedy = text!("give only files that a render with {} wrote", option("shard"));
    let header: Header = super::decode(FORMAT, note.unwrap_or_default().as_bytes(), path, remedy)?;
    let fits = header.picture.size.map(|side| side as usize) == [mean.width, mean.height]
        && mean.channels == 3;
    if !fits || header.shard.index >= header.shard.count || header.shard.count > header.spp {
        let error = Diagnostic::new("damaged_file", "this shard has been altered");
        return Err(Error::in_file(path, error.remedy("render it again")));
    }
    Ok((header, mean))
}

fn add(sum: &mut Option<Picture>, mut part: Picture, weight: f32) {
    match sum {
        Some(sum) => {
            sum.data.iter_mut().zip(part.data).for_each(|(sum, part)| *sum += part * weight)
        }
        None => {
            part.data.iter_mut().for_each(|value| *value *= weight);
            *sum = Some(part);
        }
    }
}

/// The guides of the picture that some shards merge to; `None` if a shard of version 1 lacks its share.
pub(crate) fn merge_guides(shards: &[(&PathBuf, Header)]) -> Result<Option<Guides>> {
    let mut sums = [None, None];
    for (path, header) in shards {
        let weight = header.weight(guide_samples(header.spp));
        for (sum, name) in sums.iter_mut().zip(Guides::NAMES).filter(|_| weight > 0.0) {
            let Some(layer) = picture::read_exr_layer(path, name)? else { return Ok(None) };
            add(sum, layer, weight);
        }
    }
    let [albedo, normal] = sums;
    Ok(albedo.zip(normal).map(|(albedo, normal)| Guides { albedo, normal }))
}

/// The whole picture, from each of its shards exactly once. There must be at least one path.
pub(crate) fn merge(paths: &[PathBuf]) -> Result<(Vec<(&PathBuf, Header)>, Picture)> {
    let (mut shards, mut whole) = (Vec::<(&PathBuf, Header)>::new(), None);
    let mut seen = std::collections::BTreeMap::new();
    for path in paths {
        let (header, mean) = read(path)?;
        if let Some((mismatch, (other, other_header))) =
            shards.iter().find_map(|it| Some((header.mismatch(&it.1)?, it)))
        {
            let options =
                other_header.picture.options_for(mismatch).map(|it| text!(" with {}", it));
            let message = format!("this shard is of another {mismatch} than {}", other.display());
            let remedy = text!("leave it out, or render it again{}", options.unwrap_or_default());
            return Err(Error::in_file(
                path,
                Diagnostic::new("shard_mismatch", message).remedy(remedy),
            ));
        } else if let Some(earlier) = seen.insert(header.shard.index, path) {
            let (index, earlier) = (header.shard.index, earlier.display());
            let message = format!("shard {index} is repeated, as {earlier} is the same one");
            return Err(Error::in_file(
                path,
                Diagnostic::new("repeated_shard", message).remedy("give each once"),
            ));
        }
        add(&mut whole, mean, header.weight(header.spp));
        shards.push((path, header));
    }
    let count = shards[0].1.shard.count;
    let missing: Vec<_> = (0..count)
        .filter(|index| !seen.contains_key(index))
        .take(20)
        .map(|index| format!("{index}/{count}"))
        .collect();
    if !missing.is_empty() {
        let message = format!(
            "the picture lacks {} of its {count} shards; missing: {}",
            count as usize - seen.len(),
            missing.join(", ")
        );
        let remedy = text!("render each with {}, and give them all", option("shard"));
        return Err(Error::in_file(
            &paths[0],
            Diagnostic::new("missing_shards", message).remedy(remedy),
        ));
    }
    Ok((shards, whole.expect("there is a shard")))
}
