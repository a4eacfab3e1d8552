//! Which families a search may try.

use super::{ALL, for_micrograph, for_scan, refinements};
use crate::error::Failure;
use crate::family::{MicrographClues, STRETCHED, ScanClues, Start, UNBROKEN};
use msgeo_diagnostic::{Diagnostic, option, text};

/// The field by example, as it is asked for and as a ranking shows it.
const EXAMPLE_ID: &str = "example";
pub(crate) const EXAMPLE_NAME: &str = "field by example";

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Choice {
    Any,
    /// Every form of the family with this identifier.
    Family(&'static str),
    /// The one form that a ranking shows by this name, as [`plain`] writes it.
    Form(String),
    Example,
}

/// A name in snake case, without what a ranking adds to it.
fn plain(name: &str) -> String {
    let additions = [STRETCHED, UNBROKEN, ", with a coat or binder", ", of two interwoven solids"];
    let name = additions
        .iter()
        .fold(name.to_lowercase(), |name, it| name.replace(it, ""))
        .replace("fiber", "fibre");
    Vec::from_iter(name.split(|it: char| !it.is_alphanumeric()).filter(|word| !word.is_empty()))
        .join("_")
}

impl Choice {
    pub(crate) fn for_scan(name: Option<&str>, is_section: bool) -> Result<Self, Failure> {
        let Some(name) = name else { return Ok(Self::Any) };
        if [EXAMPLE_ID, EXAMPLE_NAME].map(plain).contains(&plain(name)) {
            let fault = Diagnostic::new(
                "no_family_applies",
                "a field by example needs a volume, and this is one section",
            );
            return if is_section {
                Err(Failure::Data(fault.remedy(text!("leave out {}", option("family")))))
            } else {
                Ok(Self::Example)
            };
        }
        let ids = ALL.iter().filter(|it| it.scan.is_some()).map(|it| it.id);
        Self::named(name, ids.chain([EXAMPLE_ID]).collect(), every_scan_start(), "a scan")
    }

    pub(crate) fn for_micrograph(name: Option<&str>) -> Result<Self, Failure> {
        let Some(name) = name else { return Ok(Self::Any) };
        let ids = ALL.iter().filter(|it| it.micrograph.is_some()).map(|it| it.id);
        Self::named(
            name,
            ids.collect(),
            for_micrograph(&MicrographClues::typical()),
            "a micrograph",
        )
    }

    fn named(
        name: &str,
        mut ids: Vec<&'static str>,
        starts: Vec<Start>,
        data: &str,
    ) -> Result<Self, Failure> {
        let wanted = plain(name);
        if let Some(id) = ids.iter().find(|id| **id == wanted) {
            return Ok(Self::Family(id));
        } else if starts.iter().any(|start| plain(&start.model.name) == wanted) {
            return Ok(Self::Form(wanted));
        }
        ids.sort_unstable();
        let message = text!("{} names no family for {data}: {name:?}", option("family"));
        Err(Failure::Model(
            Diagnostic::new("invalid_option", message)
                .remedy(format!("use one of: {}", ids.join(", "))),
        ))
    }

    pub(crate) fn allows(&self, start: &Start) -> bool {
        match self {
            Self::Any => true,
            Self::Family(id) => start.id.family == *id,
            Self::Form(name) => plain(&start.model.name) == *name,
            Self::Example => false,
        }
    }
}

/// The starts and refinements for a sparse scan, and a dense and stretched one.
pub(super) fn every_scan_start() -> Vec<Start> {
    let mut all = Vec::new();
    for clues in [ScanClues::typical(0.3, false), ScanClues::typical(0.72, true)] {
        for start in for_scan(&clues) {
            all.extend(refinements(&start.id, &clues).into_iter().map(|(start, _)| start));
            all.push(start);
        }
    }
    all
}
