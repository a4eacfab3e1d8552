//! The files that a scene reads. Each is read once, and the scene then keeps what it held.

use crate::error::Problem;
use sha2::{Digest, Sha256};
use std::any::Any;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

/// A file of up to this size stays in memory, for fingerprints and for copies in other processes.
const MOST_KEPT: u64 = 32 << 20;

type Stamp = Option<(SystemTime, u64)>;

/// A file as it was when a scene read it.
pub struct LoadedFile {
    /// It is absolute, since the working folder may change.
    pub path: PathBuf,
    /// Its SHA-256.
    pub digest: String,
    /// `None` if it is large.
    pub contents: Option<Vec<u8>>,
    stamp: Stamp,
}

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok().filter(|it| it.is_file())?;
    Some((metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH), metadata.len()))
}

/// A file's digest. Each piece of it is also given to `visit`.
fn digest(path: &Path, mut visit: impl FnMut(&[u8])) -> io::Result<String> {
    // Opening a pipe would wait for a writer.
    stamp(path).ok_or(io::ErrorKind::NotFound)?;
    let (mut file, mut hash, mut buffer) = (File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    while let length @ 1.. = file.read(&mut buffer)? {
        hash.update(&buffer[..length]);
        visit(&buffer[..length]);
    }
    Ok(format!("{:x}", hash.finalize()))
}

impl LoadedFile {
    /// From the fields of one that another process read.
    pub fn restored(path: PathBuf, digest: String, contents: Option<Vec<u8>>) -> Self {
        Self { path, digest, contents, stamp: None }
    }

    /// `None` if it no longer has this stamp.
    fn new(path: &Path, earlier: Stamp) -> Option<Self> {
        let mut contents = earlier.filter(|(_, length)| *length <= MOST_KEPT).map(|_| Vec::new());
        let keep = |bytes: &[u8]| contents.iter_mut().for_each(|kept| kept.extend(bytes));
        let digest = digest(path, keep).ok()?;
        (stamp(path) == earlier).then(|| Self {
            path: path.into(),
            digest,
            stamp: earlier,
            contents,
        })
    }

    /// Whether the file is gone, or now holds something else.
    fn is_lost(&self) -> bool {
        let is_untouched = self.stamp.is_some() && stamp(&self.path) == self.stamp;
        !is_untouched && !digest(&self.path, |_| ()).is_ok_and(|it| it == self.digest)
    }

    pub(crate) fn has_changed(&self) -> bool {
        stamp(&self.path).is_some() && self.is_lost()
    }

    /// Runs a reader on a copy of what the file held.
    fn read_kept<T>(&self, read: impl FnOnce(&Path) -> Result<T, Problem>) -> Result<T, Problem> {
        let copy = self.contents.as_ref().and_then(|contents| {
            let folder = tempfile::tempdir().ok()?;
            let path = folder.path().join(self.path.file_name()?);
            std::fs::write(&path, contents).ok().map(|()| (folder, path))
        });
        let (_folder, path) = copy.ok_or_else(|| changed(&self.path))?;
        read(&path)
    }

    /// Adds the bytes that it had to a hash or, if they are gone, their digest.
    pub(crate) fn add_to(&self, hash: &mut Sha256) {
        if let Some(contents) = &self.contents {
            return hash.update(contents);
        }
        let mut extended = hash.clone();
        match digest(&self.path, |bytes| extended.update(bytes)) {
            Ok(digest) if digest == self.digest => *hash = extended,
            _ => hash.update(&self.digest),
        }
    }
}

/// A file, and what it was parsed to in each way that it has been read.
struct Entry {
    file: Arc<LoadedFile>,
    readings: HashMap<String, Arc<dyn Any + Send + Sync>>,
}

/// The files of a scene, which its edits and its variants with other parameters share.
#[derive(Default)]
pub(crate) struct Files(Mutex<HashMap<PathBuf, Entry>>);

impl Files {
    /// For a scene that must be built from the files that another one read.
    pub(crate) fn expecting(files: Vec<LoadedFile>) -> Self {
        let entry = |file: LoadedFile| {
            (file.path.clone(), Entry { file: file.into(), readings: HashMap::new() })
        };
        Self(Mutex::new(files.into_iter().map(entry).collect()))
    }

    /// What `read` makes of a file. `way` names that reader and its settings.
    pub(crate) fn load<T: Any + Send + Sync>(
        &self,
        path: &Path,
        way: &str,
        read: impl FnOnce(&Path) -> Result<T, Problem>,
    ) -> Result<(Arc<T>, Arc<LoadedFile>), Problem> {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known =
            entries().get(&absolute).map(|it| (it.file.clone(), it.readings.get(way).cloned()));
        let (value, file) = match known {
            Some((file, Some(value))) if let Ok(value) = value.clone().downcast() => {
                return Ok((value, file));
            }
            Some((file, _)) if file.is_lost() => (file.read_kept(read)?, file),
            _ => {
                let (before, value) = (stamp(&absolute), read(path)?);
                (value, LoadedFile::new(&absolute, before).ok_or_else(|| changed(path))?.into())
            }
        };
        let mut entries = entries();
        let fresh = || Entry { file: Arc::clone(&file), readings: HashMap::new() };
        let (entry, value) = (entries.entry(absolute).or_insert_with(fresh), Arc::new(value));
        if entry.file.digest != file.digest {
            return Err(changed(path));
        }
        entry.file = file.clone();
        // Another thread may have been first, and what it was given must stay.
        let kept = entry.readings.entry(way.into()).or_insert(value.clone());
        Ok((kept.clone().downcast().unwrap_or(value), file))
    }
}

/// The error for a file that must be read again, and no longer holds what it did.
fn changed(path: &Path) -> Problem {
    Problem::new(
        format!("{} has changed since the scene first read it", path.display()),
        "give each version of the file its own name, or load the scene again",
    )
    .coded("input_changed")
}
