//! Errors have a code, remedies and a source.

use std::error::Error;
use std::io;

use msgeo_formats::{mesh, scan};

use super::Scratch;

#[test]
fn a_missing_file_keeps_the_systems_error() {
    let error = scan::read(&Scratch::new().path("none.tif")).unwrap_err();
    assert_eq!(error.diagnostic().code(), "file_not_found");
    let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
    assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::NotFound));
}

#[test]
fn the_place_is_in_the_message_and_the_remedy_is_apart() {
    let scratch = Scratch::new();
    let path = scratch.file("a.obj", "v 0 0 0\nv 1 one 0\n");
    let diagnostic = mesh::read(&path).unwrap_err().diagnostic();
    assert_eq!(diagnostic.code(), "damaged_file");
    let message = format!("{}: line 2: `one` is not a number", path.display());
    assert_eq!(diagnostic.message().plain(), message);
    assert_eq!(
        Vec::from_iter(diagnostic.remedies().map(|it| it.plain())),
        ["export the mesh again"]
    );
}
