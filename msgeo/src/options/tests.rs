use super::types::*;
use super::{Included, Input, Options, RustOnly};
use std::ffi::OsString;

options! {
    /// A part of another struct.
    Inner {
        /// A length.
        #[option(also_in = ["other"])]
        side: Option<f64> = positive(),
    }
}

options! {
    /// A struct with each kind of field.
    Outer {
        /// A count, on
        /// two lines.
        #[default = "3"]
        #[option(flag = "how_many")]
        count: Option<u32> = count(9),
        /// A list.
        levels: Vec<f64> = list(number(), Vec::new()),
        /// Not declared.
        hidden: bool = RustOnly,
        /// More options.
        #[option(heading = "Inside", only_in = ["one"])]
        inner: Inner = Included,
    }
}

fn set(options: &mut Outer, name: &str, words: &[&str]) -> Result<(), String> {
    options.set_by_name(name, Input::Words(&Vec::from_iter(words.iter().map(OsString::from))))
}

#[test]
fn one_declaration_gives_the_name_the_help_and_the_flag() {
    let [count, levels, side] = &Outer::metadata()[..] else { panic!("there are three options") };
    assert_eq!((&*count.help, count.default), ("A count, on two lines.", Some("3")));
    assert_eq!([count.long_flag(), levels.long_flag()], ["how-many", "levels"]);
    assert_eq!(levels.python_type, "float | Iterable[float]");
    assert_eq!(side.heading, Some("Inside"));
    let calls = ["one", "other", "third"].map(|call| side.is_in_python_call(call));
    assert_eq!(calls, [true, true, false]);
}

#[test]
fn words_set_the_field_of_that_name_or_give_the_remedy() {
    let mut options = Outer::new();
    set(&mut options, "count", &["7"]).unwrap();
    set(&mut options, "levels", &["-1", "2.5"]).unwrap();
    set(&mut options, "side", &["0.5"]).unwrap();
    assert_eq!((options.count, options.inner.side), (Some(7), Some(0.5)));
    assert_eq!(options.levels, [-1.0, 2.5]);
    assert_eq!(set(&mut options, "count", &["10"]).unwrap_err(), "give a whole number from 1 to 9");
    assert!(set(&mut options, "hidden", &[]).is_err() && !options.hidden);
}

#[test]
fn the_declared_range_also_holds_for_values_set_in_rust() {
    Outer::new().count(9).hidden(true).check_ranges().unwrap();
    for (options, message) in [
        (Outer::new().count(10), "the `count` option cannot be 10"),
        (Outer::new().levels(vec![1.0, f64::NAN]), "the `levels` option cannot be NaN"),
        (Outer::new().inner(Inner::new().side(0.0)), "the `side` option cannot be 0"),
    ] {
        let error = options.check_ranges().unwrap_err();
        assert_eq!(error.code(), "invalid_option");
        assert_eq!(error.diagnostic().message().plain(), message);
    }
}
