use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use msgeo_formats::{Result, atomic};

use crate::{Scratch, assert_refused};

fn write_new(path: &Path) -> Result<()> {
    atomic::write(path, |writer| writer.write_all(b"new"))
}

#[test]
fn checking_changes_nothing() {
    let scratch = Scratch::new();
    let old = scratch.file("old", "old");
    atomic::check_writable(&old).unwrap();
    atomic::check_writable(&scratch.path("new")).unwrap();
    assert_eq!(fs::read(old).unwrap(), b"old");
    assert_eq!(scratch.file_count(), 1);
}

#[test]
fn unusable_paths_are_bad_input() {
    let scratch = Scratch::new();
    let locked = scratch.file("locked", "");
    let mut permissions = fs::metadata(&locked).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&locked, permissions).unwrap();
    for (name, expected) in [
        ("missing/out", "does not exist"),
        (".", "names a folder"),
        ("new/", "names a folder"),
        ("locked", "read-only"),
        ("locked/out", "folder"),
        (&"long".repeat(100), "cannot write"),
    ] {
        assert_refused(atomic::check_writable(&scratch.path(name)), expected);
        assert_refused(write_new(&scratch.path(name)), expected);
    }
}

#[test]
fn a_full_disk_keeps_the_old_file_and_is_not_bad_input() {
    let scratch = Scratch::new();
    let path = scratch.file("out", "old");
    let error = atomic::write(&path, |writer| {
        writer.write_all(&[0; 100_000])?;
        Err(ErrorKind::StorageFull.into())
    })
    .unwrap_err();
    assert!(!error.is_bad_input());
    assert!(error.to_string().contains("disk is full"));
    assert_eq!(fs::read(path).unwrap(), b"old");
    assert_eq!(scratch.file_count(), 1);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn permissions_are_those_of_a_plain_write() {
        let scratch = Scratch::new();
        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        let path = scratch.path("out");
        write_new(&path).unwrap();
        assert_eq!(mode(&path), mode(&scratch.file("plain", "")));
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        write_new(&path).unwrap();
        assert_eq!(mode(&path), 0o600);
    }

    #[test]
    fn links_are_written_through_even_when_dangling() {
        let scratch = Scratch::new();
        let link = scratch.path("link");
        symlink("target", &link).unwrap();
        for _ in 0..2 {
            write_new(&link).unwrap();
            assert!(link.is_symlink());
            assert_eq!(fs::read(scratch.path("target")).unwrap(), b"new");
        }
    }

    #[test]
    fn a_pipe_is_written_to_but_never_replaced_or_read() {
        let scratch = Scratch::new();
        let pipe = scratch.path("pipe");
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        atomic::check_writable(&pipe).unwrap();
        assert_refused(msgeo_formats::text::read(&pipe, 100), "pipe");
        let far_end = pipe.clone();
        let reader = std::thread::spawn(|| fs::read(far_end).unwrap());
        write_new(&pipe).unwrap();
        assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
        assert_eq!(reader.join().unwrap(), b"new");
    }
}
