//! The types of value that options take.

use super::check::{check_count, check_finite, check_positive};
use super::input::{Input, Value};
use super::metadata::Syntax;
use super::parse::{self, Parsed};
use crate::backend::backend_named;
use crate::{Backend, Result, ToneMap, limits};
use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;
use std::rc::Rc;
use std::str::FromStr;
use std::time::Duration;

type Parser<T> = Rc<dyn Fn(&[OsString]) -> Parsed<T>>;
type Converter<T> = Rc<dyn Fn(&dyn Value) -> Parsed<T>>;
type Checker<T> = Rc<dyn Fn(&'static str, &T) -> Result<()>>;

/// How a `T` is parsed from a command line, converted from Python, and checked.
pub(crate) struct ValueType<T> {
    pub(super) syntax: Syntax,
    pub(super) python_type: String,
    parse: Parser<T>,
    convert: Converter<T>,
    pub(super) check: Checker<T>,
}

impl<T> ValueType<T> {
    /// A type whose flag takes one word.
    pub(crate) fn new(
        python_type: impl Into<String>,
        parse: impl Fn(&str) -> Parsed<T> + 'static,
        convert: impl Fn(&dyn Value) -> Parsed<T> + 'static,
    ) -> Self {
        let parse = move |words: &[OsString]| {
            parse(only_word(words)?.to_str().ok_or("give text that is valid UTF-8")?)
        };
        Self::of_words(Syntax::Word, python_type, parse, convert)
    }

    fn of_words(
        syntax: Syntax,
        python_type: impl Into<String>,
        parse: impl Fn(&[OsString]) -> Parsed<T> + 'static,
        convert: impl Fn(&dyn Value) -> Parsed<T> + 'static,
    ) -> Self {
        let (parse, convert) = (Rc::new(parse), Rc::new(convert));
        Self {
            syntax,
            python_type: python_type.into(),
            parse,
            convert,
            check: Rc::new(|_, _| Ok(())),
        }
    }

    fn checked(self, check: impl Fn(&'static str, &T) -> Result<()> + 'static) -> Self {
        Self { check: Rc::new(check), ..self }
    }

    /// For a value that the call checks itself, with a message of its own.
    pub(crate) fn unchecked(self) -> Self {
        self.checked(|_, _| Ok(()))
    }

    pub(super) fn read(&self, input: Input) -> Parsed<T> {
        match input {
            Input::Words(words) => (self.parse)(words),
            Input::Value(value) => (self.convert)(value),
        }
    }
}

fn only_word(words: &[OsString]) -> Parsed<&OsString> {
    if let [word] = words { Ok(word) } else { Err("give one value".into()) }
}

fn literal(words: &[&str]) -> String {
    format!("Literal[\"{}\"]", words.join("\", \""))
}

pub(crate) fn to_text(value: &dyn Value) -> Parsed<String> {
    value.text().ok_or_else(|| "give text".into())
}

pub(crate) fn to_path(value: &dyn Value) -> Parsed<PathBuf> {
    value.path().ok_or_else(|| "give a path".into())
}

fn to_number(value: &dyn Value) -> Parsed<f64> {
    value.number().ok_or_else(|| "give a number".into())
}

fn whole_remedy<T>() -> String {
    let range = if size_of::<T>() == 4 { "not negative and below 2^32" } else { "0 or more" };
    format!("give a whole number, {range}")
}

pub(crate) fn to_whole<T: TryFrom<i128>>(value: &dyn Value) -> Parsed<T> {
    value.integer().and_then(|integer| integer.try_into().ok()).ok_or_else(whole_remedy::<T>)
}

pub(crate) fn to_array<T, const N: usize>(
    value: &dyn Value,
    item: fn(&dyn Value) -> Parsed<T>,
    remedy: &str,
) -> Parsed<[T; N]> {
    let items = value.sequence().filter(|items| items.len() == N).ok_or(remedy)?;
    let items: Vec<T> =
        items.iter().map(|it| item(&**it).ok()).collect::<Option<_>>().ok_or(remedy)?;
    items.try_into().map_err(|_| remedy.into())
}

/// A flag with no value.
pub(crate) fn switch() -> ValueType<bool> {
    let convert = |value: &dyn Value| value.boolean().ok_or_else(|| "give True or False".into());
    ValueType::of_words(Syntax::Switch, "bool", |_| Ok(true), convert)
}

pub(crate) fn string() -> ValueType<String> {
    ValueType::new("str", |text| Ok(text.into()), to_text)
}

pub(crate) fn path() -> ValueType<PathBuf> {
    ValueType::of_words(Syntax::Path, "Path", |words| Ok(only_word(words)?.into()), to_path)
}

/// Any value of an unsigned integer type.
pub(crate) fn whole<T: FromStr + TryFrom<i128> + 'static>() -> ValueType<T> {
    ValueType::new("int", |text| text.parse().map_err(|_| whole_remedy::<T>()), to_whole)
}

/// A whole number from 1 to `most`.
pub(crate) fn count(most: u32) -> ValueType<u32> {
    ValueType::new("int", move |text| parse::count(text, most), to_whole)
        .checked(move |name, count| check_count(name, [*count], most))
}

/// Any finite number.
pub(crate) fn number() -> ValueType<f64> {
    ValueType::new("float", parse::number, to_number)
        .checked(|name, number| check_finite(name, [*number]))
}

/// A number above 0.
pub(crate) fn positive() -> ValueType<f64> {
    ValueType::new("float", parse::positive, to_number)
        .checked(|name, number| check_positive(name, [*number]))
}

pub(crate) fn seconds() -> ValueType<Duration> {
    let duration = |seconds: f64| Duration::from_secs_f64(seconds.clamp(1e-6, 1e12));
    let convert = move |value: &dyn Value| match to_number(value)? {
        seconds if seconds > 0.0 => Ok(duration(seconds)),
        _ => Err("give a number of seconds above 0".into()),
    };
    ValueType::new("float", move |text| parse::positive(text).map(duration), convert)
}

/// A width and a height in pixels.
pub(crate) fn picture_size() -> ValueType<[u32; 2]> {
    let remedy = "give two whole numbers, like (800, 600)";
    ValueType::new("Sequence[int]", parse::picture_size, |value| to_array(value, to_whole, remedy))
        .checked(|name, size| check_count(name, *size, limits::PICTURE_SIDE))
}

/// The number of voxels along x, y and z.
pub(crate) fn volume_size() -> ValueType<[usize; 3]> {
    let remedy = "give three whole numbers, like (512, 512, 200)";
    ValueType::new("Sequence[int]", parse::volume_size, |value| to_array(value, to_whole, remedy))
}

fn to_point(value: &dyn Value) -> Parsed<[f64; 3]> {
    to_array(value, to_number, "give three numbers")
}

pub(crate) fn point() -> ValueType<[f64; 3]> {
    ValueType::new("Sequence[float]", parse::point, to_point)
}

/// A length along each of x, y and z, or one for all three.
pub(crate) fn spacing() -> ValueType<[f64; 3]> {
    let convert = |value: &dyn Value| match value.number().filter(|_| value.sequence().is_none()) {
        Some(side) => Ok([side; 3]),
        None => to_point(value),
    };
    ValueType::new("float | Sequence[float]", parse::spacing, convert)
        .checked(|name, sides| check_positive(name, *sides))
}

/// A path's greatest number of bounces, or `none`.
pub(crate) fn depth_limit() -> ValueType<u32> {
    let convert = |value: &dyn Value| match value.text().as_deref() {
        Some("none") => Ok(limits::NO_DEPTH_LIMIT),
        _ => to_whole(value),
    };
    ValueType::new("int | Literal[\"none\"]", parse::depth_limit, convert).checked(|name, depth| {
        check_count(name, Some(*depth).filter(|it| *it != limits::NO_DEPTH_LIMIT), limits::DEPTH)
    })
}

/// A part of a device's name, or its number.
pub(crate) fn device() -> ValueType<String> {
    let convert = |value: &dyn Value| match value.integer() {
        Some(index) => Ok(index.to_string()),
        None => to_text(value),
    };
    ValueType::new("str | int", |text| Ok(text.into()), convert)
}

/// `auto` is `None`.
pub(crate) fn backend() -> ValueType<Option<Backend>> {
    let parse = |name: &str| {
        let named = backend_named(name);
        if named.is_some() || name == "auto" {
            Ok(named)
        } else {
            Err("use auto, rt or compute".into())
        }
    };
    let choices = [
        ("auto", "compute, unless a long render on a GPU that has both finds rt faster"),
        ("rt", "A ray-tracing pipeline"),
        ("compute", "A compute shader, on any Vulkan 1.2 device"),
    ];
    let python_type = literal(&choices.map(|(word, _)| word));
    ValueType {
        syntax: Syntax::Choice(choices.into()),
        ..ValueType::new(python_type, parse, move |value| parse(&to_text(value)?))
    }
}

pub(crate) fn tone_map() -> ValueType<ToneMap> {
    named(&["linear", "filmic"])
}

/// What `T` parses from text.
pub(crate) fn parsed<T: FromStr<Err: Display> + 'static>() -> ValueType<T> {
    let parse = |text: &str| text.parse().map_err(|error: T::Err| error.to_string());
    ValueType::new("str", parse, move |value| parse(&to_text(value)?))
}

/// Like [`parsed`], with the words that Python's type checkers allow. The help should explain them.
pub(crate) fn named<T: FromStr<Err: Display> + 'static>(words: &[&str]) -> ValueType<T> {
    debug_assert!(words.iter().all(|word| word.parse::<T>().is_ok()), "{words:?}");
    ValueType { python_type: literal(words), ..parsed() }
}

/// Like [`named`], and the command's help and completions list the words too.
pub(crate) fn choice<T: FromStr<Err: Display> + 'static>(words: &[&'static str]) -> ValueType<T> {
    let syntax = Syntax::Choice(words.iter().map(|word| (*word, "")).collect());
    ValueType { syntax, ..named(words) }
}

/// One value or several. `words` are the allowed values, if they are few. In Python, one text may
/// hold several words between commas.
pub(crate) fn list<T: 'static>(item: ValueType<T>, words: Vec<&'static str>) -> ValueType<Vec<T>> {
    let ValueType { python_type, parse, convert, check, .. } = item;
    let (parse_word, is_text) = (parse.clone(), python_type == "str");
    let convert = move |value: &dyn Value| match (value.items(), value.text().filter(|_| is_text)) {
        (Some(items), _) => items.iter().map(|item| convert(&**item)).collect(),
        (None, Some(text)) => text.split(',').map(|word| parse_word(&[word.into()])).collect(),
        (None, None) => Ok(vec![convert(value)?]),
    };
    let parse = move |words: &[OsString]| words.chunks(1).map(&*parse).collect();
    let python_type = format!("{python_type} | Iterable[{python_type}]");
    ValueType::of_words(Syntax::List(words), python_type, parse, convert)
        .checked(move |name, items: &Vec<T>| items.iter().try_for_each(|item| check(name, item)))
}
