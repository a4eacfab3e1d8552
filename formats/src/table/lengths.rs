//! Brings the columns that hold lengths to one unit.

use msgeo_diagnostic::Diagnostic;

use super::columns::Pick;
use super::title::{is_unit, letters_of};
use crate::error::{Parsed, quoted};
use crate::units::{LengthUnit, UNCALIBRATED};

const LENGTHS: [&str; 4] = ["x", "y", "z", "radius"];

/// The unit that a table's lengths are wanted in.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Lengths {
    /// That of the first column which names one.
    #[default]
    AsWritten,
    /// This many metres.
    Converted(f64),
    /// As written, for a scene that names no unit. That scene's default is this many metres.
    Unconverted(f64),
}

/// The unit in a remark such as `% Length unit: µm`.
pub(super) fn remarked_unit(line: &str) -> Option<&str> {
    let (name, unit) = line.split_once([':', '='])?;
    let is_named = ["unit", "units", "lengthunit", "lengthunits"].contains(&&*letters_of(name));
    Some(unit.trim_matches(|it: char| !it.is_alphabetic())).filter(|_| is_named)
}

/// Gives a unit to the lengths whose titles have none, and says whether there were such.
pub(super) fn assign(unit: &str, columns: &[&str], picks: &mut [Pick]) -> bool {
    let (unit, mut is_used) = (unit.to_lowercase(), false);
    for (column, pick) in columns.iter().zip(picks) {
        if LENGTHS.contains(column) && pick.unit.is_none() && is_unit(&unit) {
            (pick.unit, is_used) = (Some(unit.clone()), true);
        }
    }
    is_used
}

/// Multiplies each pick's factor by that of its unit, and says what was assumed.
pub(super) fn convert(
    columns: &[&str],
    picks: &mut [Pick],
    lengths: Lengths,
) -> Parsed<Option<Diagnostic>> {
    let known = |pick: &Pick| LengthUnit::named(pick.unit.as_deref()?);
    let is_length = |(column, pick): &(&&str, &mut Pick)| {
        LENGTHS.contains(column) || (**column == "value" && known(pick).is_some())
    };
    let mut picks = Vec::from_iter(columns.iter().zip(picks).filter(is_length));
    let Some((first, own)) = picks.iter().find_map(|it| Some((it.0, known(it.1)?))) else {
        let other = picks.iter().find_map(|it| it.1.unit.as_ref());
        return Ok(other.filter(|_| matches!(lengths, Lengths::Converted(_))).map(|other| {
            let message =
                format!("its lengths in {} are taken to be in the scene's unit", quoted(other));
            Diagnostic::new("unit_assumed", message).remedy("if they are not, scale them")
        }));
    };
    let (symbol, wanted) =
        (own.symbol(), if let Lengths::Converted(metres) = lengths { metres } else { own.metres });
    let mut bare = Vec::new();
    for (column, pick) in &mut picks {
        match (known(pick), &pick.unit) {
            (Some(unit), _) => pick.factor *= unit.metres / wanted,
            (None, Some(other)) => {
                let calibrate = if UNCALIBRATED.contains(&&**other) { "scale" } else { "convert" };
                let message = format!("{first} is in {symbol}, but {column} in {}", quoted(other));
                return Err(Diagnostic::new("unknown_unit", message)
                    .remedy(format!("{calibrate} that column to {symbol}")));
            }
            (None, None) => {
                pick.factor *= own.metres / wanted;
                bare.push(**column);
            }
        }
    }
    Ok(match lengths {
        Lengths::Unconverted(default) if default != own.metres => Some(
            Diagnostic::new(
                "unit_assumed",
                format!("its lengths in {symbol} are not converted, as the scene names no unit"),
            )
            .remedy("give the scene a `unit`"),
        ),
        _ if wanted != own.metres && !bare.is_empty() => Some(
            Diagnostic::new(
                "unit_assumed",
                format!("the unit of {} is taken to be {symbol}, like {first}'s", bare.join(", ")),
            )
            .remedy("put a unit in each column's title"),
        ),
        _ => None,
    })
}
