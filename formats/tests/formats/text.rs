use msgeo_formats::{extension, text};

use crate::{Scratch, assert_refused};

#[test]
fn every_unicode_form_gives_the_same_text() {
    let scratch = Scratch::new();
    for mark in ["", "\u{feff}"] {
        let source = format!("{mark}unit = \"µm\"\r\nb 🧊\rc\n");
        let utf16 = |bytes: fn(u16) -> [u8; 2]| source.encode_utf16().flat_map(bytes).collect();
        for bytes in [source.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
        {
            let text = text::read(&scratch.file("a", bytes), 100).unwrap();
            assert_eq!(text, "unit = \"µm\"\nb 🧊\nc\n");
        }
    }
}

#[test]
fn what_is_not_text_is_refused() {
    let scratch = Scratch::new();
    let read = |bytes: &[u8]| text::read(&scratch.file("a", bytes), 20);
    assert_refused(read(b"a\r\nb\r\n\xb5m"), "line 3");
    assert_refused(read(b"\xff\xfe\0\0a\0\0\0"), "line 1");
    assert_refused(read(b"\xff\xfea\0\n\0b"), "line 2");
    assert_refused(read(&[b'a'; 21]), "limit of 20 bytes");
    assert_refused(text::read(&scratch.path(""), 20), "folder");
    assert_refused(text::read(&scratch.path("gone"), 20), "gone: no such file");
}

#[test]
fn extensions_are_lower_case() {
    assert_eq!(extension("a.b/C.StL".as_ref()), "stl");
    assert_eq!(extension("a.b/c".as_ref()), "");
}
