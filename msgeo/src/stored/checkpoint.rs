//! An unfinished film: a line of JSON, three little-endian `f32` sums for each pixel, and the
//! CRC-32 of both.

use msgeo_diagnostic::{Diagnostic, Text, option, text};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use msgeo_formats::atomic;
use serde::{Deserialize, Serialize};
use tracer_vk::{Film, Job, Statistics};

use super::PictureId;
use crate::backend::backend_named;
use crate::{Backend, Error, Result};

const FORMAT: &str = "checkpoint";
const LONGEST_HEADER: u64 = 1 << 20;
const CHUNK: usize = 1 << 16;

#[derive(Serialize, Deserialize)]
struct Header {
    picture: PictureId,
    first_sample: u32,
    /// For each run of rows: the row that follows it, and its number of samples.
    rows: Vec<[u32; 2]>,
    paths: u64,
    rays: u64,
    truncated_paths: u64,
    exhausted_rays: u64,
    /// Not in version 1.
    longest_path: Option<u64>,
    /// Whether the render was begun in version 1, which lacks this key.
    #[serde(default = "yes")]
    is_from_version_1: bool,
    /// `rt` or `compute`, which round differently. Not in version 1.
    backend: Option<String>,
}

/// The format version and the back end that a film was traced with.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) is_version_1: bool,
    pub(crate) backend: &'static str,
}

fn start_again() -> Text {
    text!("delete it, or leave out {}, to start again", option("resume"))
}

fn yes() -> bool {
    true
}

pub(crate) fn beside(output: &Path) -> PathBuf {
    output.with_added_extension(FORMAT)
}

pub(crate) fn write(
    path: &Path,
    picture: &PictureId,
    job: &Job,
    film: &Film,
    origin: Origin,
) -> msgeo_formats::Result<()> {
    let Statistics { paths, rays, truncated_paths, exhausted_rays, longest_path, .. } =
        film.statistics();
    let header = Header {
        picture: picture.clone(),
        first_sample: job.samples.start,
        rows: film.samples_by_rows(),
        paths,
        rays,
        truncated_paths,
        exhausted_rays,
        longest_path: Some(longest_path),
        is_from_version_1: origin.is_version_1,
        backend: Some(origin.backend.into()),
    };
    let line = (super::encode(FORMAT, &header) + "\n").into_bytes();
    atomic::write(path, |file| {
        let mut checksum = crc32fast::Hasher::new();
        let sums = film
            .sums()
            .chunks(CHUNK)
            .map(|sums| sums.iter().flat_map(|sum| sum.to_le_bytes()).collect());
        for bytes in std::iter::once(line).chain(sums) {
            checksum.update(&bytes);
            file.write_all(&bytes)?;
        }
        file.write_all(&checksum.finalize().to_le_bytes())
    })
}

fn header(path: &Path) -> Option<Header> {
    let mut line = Vec::new();
    BufReader::new(File::open(path).ok()?)
        .take(LONGEST_HEADER)
        .read_until(b'\n', &mut line)
        .ok()?;
    super::decode(FORMAT, &line, path, start_again()).ok()
}

/// The depth limit of a render begun in version 1, which traced exactly, and had a limit by default.
pub(crate) fn depth_if_from_version_1(path: &Path) -> Option<u32> {
    header(path).filter(|header| header.is_from_version_1).map(|header| header.picture.max_depth)
}

pub(crate) fn backend(path: &Path) -> Option<Backend> {
    backend_named(&header(path)?.backend?)
}

/// Fills an empty film, if the checkpoint is an earlier part of this job.
pub(crate) fn read(path: &Path, picture: &PictureId, job: &Job, film: &mut Film) -> Result<()> {
    let refuse = |error: Diagnostic| Error::in_file(path, error.remedy(start_again()));
    let unreadable = |error: io::Error| {
        let message = format!("cannot read this checkpoint to its end: {error}");
        refuse(Diagnostic::new("damaged_file", message).caused_by(error))
    };
    let (mut file, mut line) = (BufReader::new(File::open(path).map_err(unreadable)?), Vec::new());
    file.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut line).map_err(unreadable)?;
    let header: Header = super::decode(FORMAT, &line, path, start_again())?;
    if let Some(mismatch) = header.picture.mismatch(picture) {
        let mut error = Diagnostic::new(
            "checkpoint_mismatch",
            format!("this checkpoint is of another {mismatch}"),
        );
        if let Some(options) = header.picture.options_for(mismatch) {
            error = error.remedy_after(", and ", text!("goes on with {}", options));
        }
        return Err(refuse(error));
    } else if header.first_sample != job.samples.start
        || header.rows.iter().any(|[_, samples]| *samples as usize > job.samples.len())
    {
        let message = "this checkpoint is of another shard, or has more samples than are asked for";
        return Err(refuse(Diagnostic::new("checkpoint_mismatch", message)));
    }

    let mut statistics = Statistics::default();
    (statistics.paths, statistics.rays) = (header.paths, header.rays);
    (statistics.truncated_paths, statistics.exhausted_rays) =
        (header.truncated_paths, header.exhausted_rays);
    statistics.longest_path = header.longest_path.unwrap_or(picture.max_depth.into());
    let damaged = || refuse(Diagnostic::new("damaged_file", "this checkpoint is damaged"));
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&line);
    for sums in film.restore(job, &header.rows, statistics).ok_or_else(damaged)?.chunks_mut(CHUNK) {
        let mut bytes = vec![[0; 4]; sums.len()];
        file.read_exact(bytes.as_flattened_mut()).map_err(unreadable)?;
        checksum.update(bytes.as_flattened());
        sums.iter_mut().zip(bytes).for_each(|(sum, bytes)| *sum = f32::from_le_bytes(bytes));
    }
    let mut stored = [0; 4];
    file.read_exact(&mut stored).map_err(unreadable)?;
    if stored == checksum.finalize().to_le_bytes() { Ok(()) } else { Err(damaged()) }
}
