//! Which of a table's columns hold the wanted quantities.

use std::str::FromStr;

use msgeo_diagnostic::Diagnostic;

use super::title::{Names, Title};
use crate::error::{Parsed, quoted};

const AXES: [&str; 3] = ["x", "y", "z"];
const MOST_LISTED: usize = 40;
/// Three columns whose titles share one of these are a vector, but not a position.
const NOT_POSITIONS: &str = "vel speed force norm dir axis side size length width extent box min \
    max rot angle omega spin scale std err delta disp grad mom acc orient dim bound stress flux";
/// Such a column is not taken for the value, even if there is no other.
const NOT_VALUES: &str =
    "id index idx i n no nr num number row label name type kind class unnamed0";

/// The titles of the columns that hold some quantities, for a table whose header leaves that
/// unclear.
///
/// It is parsed from text like `x=east,y=north`. In a table with no header, a column's title is its
/// number, from 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns(Vec<(String, String)>);

impl Columns {
    /// No titles, so that each column is found by its usual names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says that a quantity, such as `x`, is in the column of this title.
    #[must_use]
    pub fn with(mut self, quantity: &str, title: &str) -> Self {
        self.0.push((quantity.trim().to_lowercase(), title.trim().into()));
        self
    }

    /// The title that is given for a wanted column, and the factor on its numbers.
    fn title_of(&self, column: &str) -> Option<(&str, f64)> {
        self.0.iter().find_map(|(quantity, title)| Some((&**title, factor(quantity, column)?)))
    }
}

fn factor(quantity: &str, column: &str) -> Option<f64> {
    match (quantity, column) {
        ("diameter", "radius") => Some(0.5),
        _ => quantity.eq_ignore_ascii_case(column).then_some(1.0),
    }
}

impl FromStr for Columns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.split(',').try_fold(Self::new(), |columns, pair| match pair.split_once('=') {
            Some((quantity, title)) => Ok(columns.with(quantity, title)),
            None => Err("give quantities with their columns' titles, like x=east,y=north".into()),
        })
    }
}

/// Where a wanted quantity is.
#[derive(Clone, Debug)]
pub(super) struct Pick {
    pub(super) index: usize,
    pub(super) factor: f64,
    pub(super) unit: Option<String>,
    /// Its title, if it was taken only because no other column was left.
    pub(super) guessed_from: Option<String>,
}

impl Pick {
    fn of(index: usize, factor: f64) -> Self {
        Self { index, factor, unit: None, guessed_from: None }
    }
}

/// The quantities to read, and the titles that the user gave for some.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub(super) columns: &'a [&'a str],
    pub(super) named: &'a Columns,
}

impl Wanted<'_> {
    pub(super) fn check(self) -> Parsed<()> {
        let mut given = Vec::new();
        for (quantity, _) in &self.named.0 {
            let fault = match self.columns.iter().find(|it| factor(quantity, it).is_some()) {
                Some(column) if given.contains(&column) => format!("{column} is given two columns"),
                Some(column) => {
                    given.push(column);
                    continue;
                }
                None => format!("no column is needed for {}", quoted(quantity)),
            };
            let remedy = format!("name one each for any of {}", self.columns.join(", "));
            return Err(Diagnostic::new("invalid_option", fault).remedy(remedy));
        }
        Ok(())
    }

    /// Whether the user has chosen any column.
    pub(super) fn is_chosen(self) -> bool {
        !self.named.0.is_empty()
    }

    /// The columns of a table that has no header: in order, unless their numbers are given.
    pub(super) fn by_position(self, width: usize) -> Parsed<Vec<Pick>> {
        let pick = |(index, column): (usize, &&str)| {
            let (title, factor) = match self.named.title_of(column) {
                Some((title, factor)) => (title.to_owned(), factor),
                None => ((index + 1).to_string(), 1.0),
            };
            let number = title.parse().ok().filter(|number| (1..=width).contains(number));
            number.map(|number: usize| Pick::of(number - 1, factor)).ok_or_else(|| {
                let message = format!("it has no header, and no column {}", quoted(&title));
                Diagnostic::new("unclear_columns", message)
                    .remedy(format!("give {column} a column's number, from 1 to {width}"))
            })
        };
        self.distinct(self.columns.iter().enumerate().map(pick).collect::<Parsed<_>>()?)
    }

    /// For each quantity, the columns that name it most clearly.
    pub(super) fn candidates(self, titles: &[Title]) -> Vec<Vec<Pick>> {
        let given = Vec::from_iter(self.columns.iter().map(|column| {
            let (name, factor) = self.named.title_of(column)?;
            let such = |is_it: &dyn Fn(&Title) -> bool| {
                let indices = (0..titles.len()).filter(|&index| is_it(&titles[index]));
                Some(Vec::from_iter(indices.map(|index| Pick::of(index, factor))))
            };
            such(&|it| it.text == name)
                .filter(|it| !it.is_empty())
                .or(such(&|it| it.is_called(name)))
        }));
        let mut letters = Vec::from_iter(titles.iter().map(|title| &*title.letters));
        given.iter().flatten().flatten().for_each(|pick| letters[pick.index] = "");
        if ["r", "g", "b"].iter().all(|colour| letters.contains(colour)) {
            letters.iter_mut().filter(|it| **it == "r").for_each(|red| *red = "");
        }
        let shared = shared_affix(&letters);
        let usual = |column: &str| {
            let direct = clearest(column, &letters);
            shared.as_ref().filter(|_| direct.is_empty()).map_or(direct, |it| clearest(column, it))
        };
        let each = self.columns.iter().zip(given);
        let mut all = Vec::from_iter(each.map(|(it, given)| given.unwrap_or_else(|| usual(it))));
        if let Some(value) = self.columns.iter().position(|it| *it == "value")
            && all[value].is_empty()
            && self.named.title_of("value").is_none()
        {
            all[value] = Vec::from_iter(only_other_column(titles, &all));
        }
        all.iter_mut().flatten().for_each(|pick| pick.unit.clone_from(&titles[pick.index].unit));
        all
    }

    /// The one column of each quantity, or an error that lists the titles.
    pub(super) fn by_title(self, titles: &[Title]) -> Parsed<Vec<Pick>> {
        let list = |titles: &mut dyn Iterator<Item = &Title>| {
            Vec::from_iter(titles.take(MOST_LISTED).map(|it| quoted(&it.text))).join(", ")
        };
        let (mut picks, mut missing) = (Vec::new(), Vec::new());
        for (column, mut candidates) in self.columns.iter().zip(self.candidates(titles)) {
            if candidates.len() > 1 {
                let rivals = list(&mut candidates.iter().map(|it| &titles[it.index]));
                let message = format!("more than one column is named {column}: {rivals}");
                return Err(Diagnostic::new("unclear_columns", message).remedy("rename the others"));
            }
            match (candidates.pop(), self.named.title_of(column)) {
                (Some(pick), _) => picks.push(pick),
                (None, Some((title, _))) => missing.push(quoted(title)),
                (None, None) => missing.push(column.replace("radius", "a radius or a diameter")),
            }
        }
        if missing.is_empty() {
            return self.distinct(picks);
        }
        let (missing, all) = (missing.join(", "), list(&mut titles.iter()));
        let message = format!("no column is clearly {missing}; the header has {all}");
        Err(Diagnostic::new("unclear_columns", message)
            .remedy(format!("title the columns {}", self.columns.join(", "))))
    }

    fn distinct(self, picks: Vec<Pick>) -> Parsed<Vec<Pick>> {
        for (later, pick) in picks.iter().enumerate() {
            if let Some(earlier) = picks[..later].iter().position(|it| it.index == pick.index) {
                let [a, b] = [earlier, later].map(|at| self.columns[at]);
                let message = format!("{a} and {b} would both be column {}", pick.index + 1);
                return Err(Diagnostic::new("unclear_columns", message).remedy("give each its own"));
            }
        }
        Ok(picks)
    }
}

/// A bare name is clearer than one with qualifiers, and a word than its abbreviation.
fn clearest(column: &str, letters: &[&str]) -> Vec<Pick> {
    let column = column.to_lowercase();
    let ways = Names::of(&column);
    let each =
        [true, false].into_iter().flat_map(|is_bare| ways.iter().map(move |it| (is_bare, it)));
    let mut found = each.map(|(is_bare, names)| {
        let is_it = |it: &str| if is_bare { names.is_bare(it) } else { names.is_qualified(it) };
        let indices = (0..letters.len()).filter(|&index| is_it(letters[index]));
        Vec::from_iter(indices.map(|index| Pick::of(index, names.factor)))
    });
    found.find(|picks| !picks.is_empty()).unwrap_or_default()
}

/// The titles without a prefix or a suffix of the user's own, such as `tracer_`, if x, y and z are
/// named in just one such way and in no usual one.
fn shared_affix<'a>(letters: &[&'a str]) -> Option<Vec<&'a str>> {
    AXES.iter().all(|axis| clearest(axis, letters).is_empty()).then_some(())?;
    let affixes = letters.iter().flat_map(|it| {
        [it.strip_suffix('x').map(|it| (it, "")), it.strip_prefix('x').map(|it| ("", it))]
    });
    let is_plausible = |(before, after): &(&str, &str)| {
        let affix = [*before, *after].concat();
        affix.len() > 2 && !NOT_POSITIONS.split_whitespace().any(|word| affix.contains(word))
    };
    let stripped =
        affixes.flatten().filter(is_plausible).take(MOST_LISTED).map(|(before, after)| {
            let strip = |it: &&'a str| it.strip_prefix(before)?.strip_suffix(after);
            Vec::from_iter(letters.iter().map(|it| strip(it).unwrap_or("")))
        });
    let mut whole = stripped.filter(|letters| AXES.iter().all(|axis| letters.contains(axis)));
    whole.next().filter(|_| whole.next().is_none())
}

/// A field's value may have any name, so a sole column beside the coordinates is taken for it.
fn only_other_column(titles: &[Title], taken: &[Vec<Pick>]) -> Option<Pick> {
    let is_free = |&index: &usize| {
        let letters = &*titles[index].letters;
        !taken.iter().flatten().any(|pick| pick.index == index)
            && !letters.is_empty()
            && !NOT_VALUES.split(' ').any(|word| word == letters)
    };
    let mut free = (0..titles.len()).filter(is_free);
    let are_others_found = taken.iter().filter(|picks| picks.is_empty()).count() == 1;
    let index = free.next().filter(|_| are_others_found && free.next().is_none())?;
    Some(Pick { guessed_from: Some(titles[index].text.clone()), ..Pick::of(index, 1.0) })
}
