//! The temporary files and folders of unfinished outputs, so that a signal need leave none behind.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every temporary file, and then runs `end`, which should end the process. No other is
/// made in the meantime.
pub fn remove_all_then(end: impl FnOnce()) {
    let paths = unfinished();
    paths.iter().for_each(|path| remove(path));
    end();
}

fn remove(path: &Path) {
    // A writer may still be adding to a folder.
    for _ in 0..100 {
        match fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)) {
            Err(cause) if cause.kind() == io::ErrorKind::DirectoryNotEmpty => {}
            _ => return,
        }
    }
}

/// A hidden file or folder, which is removed when this is dropped unless it has been renamed.
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    /// Lets `create` make something under an unused name in a folder.
    pub(crate) fn new<T>(
        folder: &Path,
        create: impl FnMut(&Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let (mut paths, mut builder) = (unfinished(), tempfile::Builder::new());
        let made = builder.prefix(".msgeo-").suffix(".tmp").make_in(folder, create)?;
        let (made, path) = made.keep()?;
        paths.push(path.clone());
        Ok((Self(path), made))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn rename(self, target: &Path) -> io::Result<()> {
        // Or a folder that a signal has half emptied could get the name.
        let _paths = unfinished();
        fs::rename(&self.0, target)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = unfinished();
        remove(&self.0);
        paths.retain(|path| *path != self.0);
    }
}

/// Files that have no name until they are whole, so that not even a killed process leaves one.
#[cfg(target_os = "linux")]
pub(crate) mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn link_to(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    /// `None` if the file system has no such files.
    pub(crate) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        link_to(&file).exists().then_some(file)
    }

    pub(crate) fn name(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, link_to(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub(crate) fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub(crate) fn name(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
