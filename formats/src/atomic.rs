//! Writing a file so that a failure or a crash never leaves half of it.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{self, Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use msgeo_diagnostic::Diagnostic;

use crate::error::is_disk_full;
use crate::temporary::{Temporary, unnamed};
use crate::{Error, Result};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;
const SYNC_INTERVAL: Duration = Duration::from_millis(100);

/// Checks that [`write()`] could start, so that a bad path is found before long work.
///
/// It leaves nothing behind, and does not touch a file that is already there.
pub fn check_writable(path: &Path) -> Result<()> {
    Destination::prepare(path).map(drop)
}

/// Writes `contents` to a temporary file beside `path`, syncs it, and renames it to `path`.
///
/// A symbolic link is followed and kept. A replaced file keeps its permissions, and a new one gets
/// the umask's. A device or a pipe is written to directly and never replaced.
pub fn write(
    path: &Path,
    contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let written = match Destination::prepare(path)? {
        Destination::Stream => {
            let stream = File::options().write(true).open(path);
            fill(stream.map_err(|cause| unusable(path, cause))?, contents).map(drop)
        }
        Destination::File { file, name, target } => {
            fill_syncing(file, contents).and_then(|file| commit(file, name, &target))
        }
    };
    written.map_err(|cause| Error::writing(path, cause))
}

enum Destination {
    Stream,
    /// The file has no name, if the file system allows that.
    File {
        file: File,
        name: Option<Temporary>,
        target: PathBuf,
    },
}

impl Destination {
    fn prepare(path: &Path) -> Result<Self> {
        let refuse = |diagnostic| Err(Error::in_file(path, diagnostic));
        let names_folder = path.to_string_lossy().ends_with(path::is_separator);
        if names_folder || path.file_name().is_none() || path.is_dir() {
            return refuse(
                Diagnostic::new("unusable_output", "this names a folder").remedy("add a file name"),
            );
        }
        let permissions = match fs::metadata(path) {
            Ok(existing) if !existing.is_file() => return Ok(Self::Stream),
            // A rename would succeed, but whoever protected the file does not want it replaced.
            Ok(existing) if existing.permissions().readonly() => {
                return refuse(
                    Diagnostic::new("unusable_output", "this file is read-only")
                        .remedy("make it writable, or choose another name"),
                );
            }
            Ok(existing) => Some(existing.permissions()),
            Err(cause) if cause.kind() == ErrorKind::NotFound => None,
            Err(cause) => return Err(unusable(path, cause)),
        };
        let target = follow_links(path);
        let (name, file) =
            create_beside(&target, permissions).map_err(|cause| unusable(path, cause))?;
        Ok(Self::File { file, name, target })
    }
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut target = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(link) = fs::read_link(&target) else {
            break;
        };
        target = folder_of(&target).join(link);
    }
    target
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

fn create_beside(
    target: &Path,
    permissions: Option<Permissions>,
) -> io::Result<(Option<Temporary>, File)> {
    let folder = folder_of(target);
    let (name, file) = match unnamed::create(folder) {
        Some(file) => (None, file),
        None => {
            Temporary::new(folder, |name| File::create_new(name)).map(|it| (Some(it.0), it.1))?
        }
    };
    if let Some(permissions) = permissions {
        // Some file systems have no modes, which is no reason to lose the output.
        let _ = file.set_permissions(permissions);
    }
    Ok((name, file))
}

fn fill(
    file: File,
    contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<File> {
    let mut writer = BufWriter::with_capacity(1 << 16, file);
    contents(&mut writer)?;
    writer.flush()?;
    Ok(writer.into_parts().0)
}

/// The disk works while the contents are still being made, which leaves little for the last sync.
fn fill_syncing(
    file: File,
    contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<File> {
    let (copy, (running, ended)) = (file.try_clone()?, mpsc::channel::<()>());
    let mut copy = &copy;
    let filled = thread::scope(|scope| {
        let syncing = scope.spawn(move || {
            while ended.recv_timeout(SYNC_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                copy.sync_data()?;
            }
            Ok(())
        });
        let filled = fill(file, contents);
        drop(running);
        syncing.join().unwrap_or(Ok(())).and(filled)
    });
    // Some encoders keep only the words of an error, so the disk is asked whether it is full.
    filled
        .map_err(|cause| copy.write_all(&[0; 1 << 16]).err().filter(is_disk_full).unwrap_or(cause))
}

fn commit(file: File, name: Option<Temporary>, target: &Path) -> io::Result<()> {
    file.sync_all()?;
    // A link cannot replace a file, so it is renamed too.
    let name = match name {
        Some(name) => name,
        None => Temporary::new(folder_of(target), |name| unnamed::name(&file, name))?.0,
    };
    drop(file);
    name.rename(target)
}

fn unusable(path: &Path, cause: io::Error) -> Error {
    if is_disk_full(&cause) {
        return Error::writing(path, cause);
    }
    let target = follow_links(path);
    let folder = folder_of(&target).display();
    let diagnostic = match cause.kind() {
        ErrorKind::NotFound if !folder_of(&target).exists() => {
            Diagnostic::new("unusable_output", format!("the folder {folder} does not exist"))
                .remedy("create it, or choose another")
        }
        ErrorKind::NotADirectory => {
            Diagnostic::new("unusable_output", format!("{folder} is not a folder"))
                .remedy("choose another path")
        }
        ErrorKind::PermissionDenied => {
            Diagnostic::new("unusable_output", format!("no permission to write in {folder}"))
                .remedy("choose another folder")
        }
        ErrorKind::ReadOnlyFilesystem => {
            Diagnostic::new("unusable_output", format!("{folder} is on a read-only file system"))
                .remedy("choose another folder")
        }
        _ => Diagnostic::new("unusable_output", format!("cannot write here: {cause}"))
            .remedy("choose another path"),
    };
    Error::in_file(path, diagnostic.caused_by(cause))
}
