//! The notes about files whose stored levels are not their look, such as those that store white as
//! zero.

use msgeo_diagnostic::{Diagnostic, option, setting, text};

const ALL_PAGES: &str = "inverted_levels";
const SOME_PAGES: &str = "partly_inverted_levels";

/// The note for a file in which `inverted` of the `pages` are so, if any is.
pub(super) fn note(inverted: usize, pages: usize) -> Option<Diagnostic> {
    match inverted {
        0 => None,
        _ if inverted < pages => Some(
            note_about(SOME_PAGES, &format!("{inverted} of its {pages} pages"))
                .remedy("if all store their levels alike, save them again with one tag"),
        ),
        _ => Some(note_about(ALL_PAGES, "this file")),
    }
}

/// Turns a note about one slice's file into one about its folder. Other notes stay as they are.
pub(super) fn for_folder(note: Diagnostic) -> Diagnostic {
    if note.code() == ALL_PAGES { note_about(ALL_PAGES, "some or all of its files") } else { note }
}

pub(super) fn is_note(note: &Diagnostic) -> bool {
    [ALL_PAGES, SOME_PAGES].contains(&note.code())
}

fn note_about(code: &'static str, place: &str) -> Diagnostic {
    let message =
        format!("zero is white in {place}, so levels are inverted there to match their look");
    let dark = setting("solid", "dark");
    Diagnostic::new(code, message)
        .remedy(text!("if the solid looks dark, as a saved `True` does, give {}", dark))
}

/// For levels that are kept as they are, although a viewer shows the higher ones darker.
pub(super) fn shown_inverted() -> Diagnostic {
    Diagnostic::new(
        "shown_inverted",
        "viewers show its higher levels darker, but here they count as bright",
    )
    .remedy(text!("if the solid has the lower levels, give {}", setting("solid", "dark")))
}

pub(super) fn colour_palette() -> Diagnostic {
    Diagnostic::new(
        "colour_palette",
        "its palette is in colour, so the indices are taken as levels",
    )
    .remedy(text!("check {}", option("solid")))
}
