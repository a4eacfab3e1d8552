//! Brings the columns that hold lengths to one unit.

use msgeo_diagnostic::Diagnostic;

use super::columns::Pick;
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
        return Ok(None);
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
