//! What the title of a column says: a quantity's name, words that qualify it, and a unit.

use crate::units::{LengthUnit, UNCALIBRATED, UNITS};

/// No usual name is longer, and this bounds the work of matching one.
const MAX_LETTERS: usize = 64;

/// What a row describes, or fillers. They may stand beside any quantity's name.
const SUBJECTS: &str = "particle particles sphere spheres ball grain bubble pore void droplet drop \
    bead atom spot cell object inclusion point points node vertex sample of the";
const OF_POSITIONS: &str = "position pos centre center centroid centroids cent cen ctr coordinate \
    coordinates coords coord location loc barycenter barycentre bary com mass gravity world global \
    c p";
const OF_SIZES: &str =
    "equivalent equiv equi eqv eq effective eff spherical volume vol area mean average avg";

/// One quantity's names, and the words that leave its meaning as it is.
#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    names: &'a str,
    qualifiers: &'a str,
    /// Turns a number under such a title into the wanted quantity.
    pub(super) factor: f64,
}

impl<'a> Names<'a> {
    /// The ways to name a wanted column, with the clearest first.
    pub(super) fn of(column: &'a str) -> Vec<Self> {
        let names = |names, qualifiers, factor| Self { names, qualifiers, factor };
        match column {
            "x" | "y" | "z" => vec![names(column, OF_POSITIONS, 1.0)],
            "radius" => vec![
                names("radius radii rayon raggio", OF_SIZES, 1.0),
                names(
                    "diameter diameters durchmesser diamètre diametre diámetro diametro",
                    OF_SIZES,
                    0.5,
                ),
                names("r rad", OF_SIZES, 1.0),
                names("diam dia d esd ecd", OF_SIZES, 0.5),
            ],
            "value" => vec![
                names("value values", "field function scalar", 1.0),
                names("sdf distance dist levelset field phi val f", "signed", 1.0),
            ],
            _ => vec![names(column, "", 1.0)],
        }
    }

    /// Whether the letters are one of the names, with nothing else.
    pub(super) fn is_bare(self, letters: &str) -> bool {
        letters == letters_of(self.names) || self.names.split(' ').any(|name| name == letters)
    }

    /// Whether they are one of the names between qualifiers, as in `centroidx` or `eqdiameter`.
    pub(super) fn is_qualified(self, letters: &str) -> bool {
        // The names of ImageJ, ParaView, OpenPNM and LAMMPS.
        let special = [
            ["x", "xm", "points0", "porecoords0", "xu"],
            ["y", "ym", "points1", "porecoords1", "yu"],
            ["z", "zm", "points2", "porecoords2", "zu"],
        ];
        special.iter().any(|it| it[0] == self.names && it.contains(&letters))
            || self.names.split(' ').any(|name| {
                letters.match_indices(name).any(|(at, _)| {
                    self.are_qualifiers(&letters[..at])
                        && self.are_qualifiers(&letters[at + name.len()..])
                })
            })
    }

    fn are_qualifiers(self, letters: &str) -> bool {
        let mut words = self.qualifiers.split_whitespace().chain(SUBJECTS.split_whitespace());
        letters.is_empty()
            || words
                .any(|word| letters.strip_prefix(word).is_some_and(|it| self.are_qualifiers(it)))
    }
}

#[derive(Clone)]
pub(super) struct Title {
    /// As it is written.
    pub(super) text: String,
    /// Its letters and digits in lower case, without the unit.
    pub(super) letters: String,
    /// It need not be a known one.
    pub(super) unit: Option<String>,
}

impl Title {
    pub(super) fn new(text: &str) -> Self {
        let lower = String::from_iter(text.chars().take(4 * MAX_LETTERS)).to_lowercase();
        let (mut name, mut unit) = (String::new(), None);
        // Pieces lie outside and inside brackets in turn.
        for (index, piece) in lower.split(['(', '[', '{', ')', ']', '}']).enumerate() {
            let piece = piece.trim();
            if index % 2 == 1 && !is_part_of_name(piece) && !unit.as_deref().is_some_and(is_unit) {
                name.extend(unit.replace(piece.trim_start_matches("in ").to_owned()));
            } else {
                name = format!("{name} {piece}");
            }
        }
        let mut words = Vec::from_iter(
            name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()),
        );
        if let [_, .., last] = words[..]
            && unit.is_none()
            && is_unit(last)
        {
            unit = words.pop().map(String::from);
            words.pop_if(|word| *word == "in");
        }
        let mut letters = String::from_iter(words.concat().chars().take(MAX_LETTERS));
        if let Some(glued) = glued_unit(&letters).filter(|_| unit.is_none()) {
            unit = Some(letters.split_off(letters.len() - glued.len()));
        }
        Self { text: text.into(), letters, unit }
    }

    /// Whether a user could mean this title by `name`, which may leave out the unit.
    pub(super) fn is_called(&self, name: &str) -> bool {
        let name = Self::new(name);
        !name.letters.is_empty()
            && name.letters == self.letters
            && (name.unit.is_none() || name.unit == self.unit)
    }
}

pub(super) fn letters_of(text: &str) -> String {
    text.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "")
}

pub(super) fn is_unit(word: &str) -> bool {
    LengthUnit::named(word).is_some() || UNCALIBRATED.contains(&word)
}

/// For what stands in brackets, as in `Position (X)` or `Diameter (equivalent)`.
fn is_part_of_name(piece: &str) -> bool {
    let words = Names { names: "", qualifiers: OF_SIZES, factor: 1.0 };
    ["x", "y", "z", "0", "1", "2"].contains(&piece) || words.are_qualifiers(&letters_of(piece))
}

/// The unit that ends a name such as `xmm` or `RadiusMicrons`.
fn glued_unit(letters: &str) -> Option<&str> {
    let is_known = |name: &str| {
        let mut all = ["x", "y", "z", "radius"].into_iter().flat_map(Names::of);
        all.any(|names| names.is_qualified(name))
    };
    // Too many words end in `m` or `in`, as `xmin` does.
    let spellings = UNITS.iter().flat_map(|unit| unit.spellings).chain(&UNCALIBRATED);
    spellings.filter(|it| !["m", "in"].contains(it)).find_map(|spelling| {
        let name = letters.strip_suffix('s').unwrap_or(letters).strip_suffix(spelling)?;
        (is_known(name) && !is_known(letters)).then(|| &letters[name.len()..])
    })
}
