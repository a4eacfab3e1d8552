//! Tests of the public interface, in one binary so that they link once.

mod arrays;
mod atomic;
mod charts;
mod errors;
mod meshes;
mod pictures;
mod scans;
mod slicer_parts;
mod tables;
mod text;
mod volumes;

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use msgeo_formats::Result;

/// A folder that is removed with its files.
struct Scratch(tempfile::TempDir);

impl Scratch {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    fn file_count(&self) -> usize {
        std::fs::read_dir(self.0.path()).unwrap().count()
    }
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, expected: &str) {
    let error = result.expect_err(expected);
    assert!(error.is_bad_input(), "{error}");
    assert!(error.to_string().contains(expected), "`{expected}` is not in `{error}`");
}

/// Runs `read` on every prefix of a sound file, and with each byte spoilt. It must not panic.
fn survive_damage<T>(name: &str, sound: &[u8], read: impl Fn(&Path) -> Result<T>) {
    let scratch = Scratch::new();
    assert!(read(&scratch.file(name, sound)).is_ok());
    for offset in 0..sound.len() {
        let mut versions = vec![sound[..offset].to_vec()];
        for byte in [0, 1, b'9', b'\n', 0x7f, 0xff] {
            versions.push([&sound[..offset], &[byte], &sound[offset + 1..]].concat());
        }
        for version in versions {
            let path = scratch.file(name, version);
            assert!(read(&path).err().is_none_or(|error| error.is_bad_input()));
            std::fs::remove_file(path).unwrap();
        }
    }
}
