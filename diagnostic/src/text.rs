//! Words that may name options.

use std::cell::RefCell;
use std::fmt::{self, Display, Write};

/// Words for a user, in which the options that are named remain data.
///
/// It does not implement `Display`, so that `format!` cannot flatten it by accident. Put one text
/// into another with [`text!`](crate::text).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text(Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Words(String),
    Option(&'static str),
    /// The same without its article.
    BareOption(&'static str),
    Settings(Vec<(&'static str, String)>),
}

/// Names an option: "the `voxel` option", or on a command line its flag.
pub fn option(name: &'static str) -> Text {
    Text(vec![Piece::Option(name)])
}

/// Names an option after other words than "the": "a smaller `voxel` option", or those words and its flag.
pub fn option_after(words: &str, name: &'static str) -> Text {
    Text(vec![Piece::Words(format!("{words} ")), Piece::BareOption(name)])
}

/// Names an option with a value: "the `voxel` option at 0.5", or its flag and the value.
pub fn setting(name: &'static str, value: impl Display) -> Text {
    settings([(name, value.to_string())])
}

/// Several [`setting`]s, joined by "and". As flags they stand side by side, ready to be copied.
pub fn settings(each: impl IntoIterator<Item = (&'static str, String)>) -> Text {
    Text(vec![Piece::Settings(each.into_iter().collect())])
}

impl Text {
    /// As a program in Rust or Python shows it.
    pub fn plain(&self) -> String {
        self.written(&|name| format!("`{name}` option"), ["the ", " at ", " and "])
    }

    /// As a command line shows it. `flag` gives the flag for an option's name.
    pub fn with_flags(&self, flag: &dyn Fn(&str) -> String) -> String {
        self.written(flag, ["", " ", " "])
    }

    /// The texts one after another, with a separator between them.
    pub fn join(texts: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        let texts: Vec<_> = texts.into_iter().map(|text| text.0).collect();
        Self(texts.join(&Piece::Words(separator.into())))
    }

    pub(crate) fn capitalised(&self) -> Self {
        let mut text = self.clone();
        if let Some(Piece::Words(words)) = text.0.first_mut()
            && let Some(first) = words.get_mut(..1)
        {
            first.make_ascii_uppercase();
        }
        text
    }

    fn written(
        &self,
        named: &dyn Fn(&str) -> String,
        [article, before_value, between]: [&str; 3],
    ) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Words(words) => words.clone(),
            Piece::Option(name) => format!("{article}{}", named(name)),
            Piece::BareOption(name) => named(name),
            Piece::Settings(each) => {
                let each = each
                    .iter()
                    .map(|(name, value)| format!("{article}{}{before_value}{value}", named(name)));
                Vec::from_iter(each).join(between)
            }
        };
        self.0.iter().map(piece).collect()
    }
}

impl From<String> for Text {
    fn from(words: String) -> Self {
        Self(vec![Piece::Words(words)])
    }
}

impl From<&str> for Text {
    fn from(words: &str) -> Self {
        words.to_owned().into()
    }
}

/// Like `format!`, but it makes a [`Text`], and its positional arguments may be texts.
#[macro_export]
macro_rules! text {
    ($template:literal $(, $argument:expr)* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::Argument as _;
        let builder = $crate::Builder::default();
        builder.write(format_args!($template $(, $argument.written_to(&builder))*));
        builder.finish()
    }};
}

/// Gathers the pieces of a [`text!`](crate::text) in the order in which they are formatted.
#[doc(hidden)]
#[derive(Default)]
pub struct Builder(RefCell<Vec<Piece>>);

impl Builder {
    pub fn write(mut self: &Self, arguments: fmt::Arguments) {
        // Only an argument's own `Display` can fail, and then the words so far are still of use.
        let _ = self.write_fmt(arguments);
    }

    pub fn finish(self) -> Text {
        Text(self.0.into_inner())
    }
}

impl Write for &Builder {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        let mut pieces = self.0.borrow_mut();
        match pieces.last_mut() {
            Some(Piece::Words(words)) => words.push_str(more),
            _ => pieces.push(Piece::Words(more.into())),
        }
        Ok(())
    }
}

/// A positional argument of [`text!`](crate::text).
#[doc(hidden)]
pub trait Argument {
    fn written_to<'a>(&'a self, builder: &'a Builder) -> impl Display + 'a;
}

impl<T: Display + ?Sized> Argument for T {
    fn written_to<'a>(&'a self, _: &'a Builder) -> impl Display + 'a {
        self
    }
}

impl Argument for Text {
    fn written_to<'a>(&'a self, builder: &'a Builder) -> impl Display + 'a {
        fmt::from_fn(|_| {
            builder.0.borrow_mut().extend_from_slice(&self.0);
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flag(name: &str) -> String {
        format!("+{name}")
    }

    #[test]
    fn options_survive_being_put_into_other_texts() {
        let both = settings([("crop", "0:9".to_owned()), ("mask", "auto".to_owned())]);
        let inner = text!("give {}, or {}", option("voxel"), both);
        let outer = text!("{:.1} is too coarse: {}.", 1.0 / 3.0, &inner);
        assert_eq!(
            outer.plain(),
            "0.3 is too coarse: give the `voxel` option, or the `crop` option at 0:9 and the \
             `mask` option at auto."
        );
        assert_eq!(
            outer.with_flags(&flag),
            "0.3 is too coarse: give +voxel, or +crop 0:9 +mask auto."
        );
    }

    #[test]
    fn other_words_can_replace_the_article() {
        let text = option_after("a smaller", "voxel");
        assert_eq!(
            [text.plain(), text.with_flags(&flag)],
            ["a smaller `voxel` option", "a smaller +voxel"]
        );
    }

    #[test]
    fn a_users_words_are_never_taken_for_an_option() {
        let name = "the `voxel` option.tif";
        let text = Text::join([text!("{name}"), option("raw")], ": ");
        assert_eq!(text.with_flags(&flag), "the `voxel` option.tif: +raw");
    }
}
