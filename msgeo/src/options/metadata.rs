//! How an option appears on the command line and in Python.

/// The fields from `flag` onwards are the keys of `#[option(..)]` in a declaration.
#[derive(Clone, Debug, Default)]
pub struct Metadata {
    /// The Rust field and the Python keyword.
    pub name: &'static str,
    /// Its documentation comment, on one line.
    pub help: String,
    /// What happens without it, in words.
    pub default: Option<&'static str>,
    pub syntax: Syntax,
    pub python_type: String,

    /// The long flag without its leading hyphens, if it is not the name.
    pub flag: Option<&'static str>,
    pub short: Option<char>,
    /// What stands for its value in the command's help.
    pub value_name: Option<&'static str>,
    /// The section of the command's help that lists it.
    pub heading: Option<&'static str>,
    /// Whether the command needs it.
    pub required: bool,
    /// Whether its value may start with a hyphen, as a list of negative numbers does.
    pub allow_hyphen: bool,
    /// The command accepts it only together with one of these arguments.
    pub requires: Vec<&'static str>,
    /// The command refuses it together with any of these arguments.
    pub conflicts_with: Vec<&'static str>,
    /// The Python calls that take it, if not all that use its struct do.
    pub only_in: Vec<&'static str>,
    /// Python calls that take it although they do not take the rest of an included struct.
    pub also_in: Vec<&'static str>,
}

/// What follows an option's flag.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Syntax {
    /// Nothing.
    Switch,
    /// One word, which the option's type parses.
    #[default]
    Word,
    /// A file's path.
    Path,
    /// One of these words. Each has an explanation, which may be empty.
    Choice(Vec<(&'static str, &'static str)>),
    /// Words between commas, and the flag may be repeated. It holds the allowed words, if they are few.
    List(Vec<&'static str>),
}

impl Metadata {
    /// The long flag, without its leading hyphens.
    pub fn long_flag(&self) -> String {
        self.flag.unwrap_or(self.name).replace('_', "-")
    }

    pub fn is_in_python_call(&self, call: &str) -> bool {
        self.only_in.is_empty() || self.only_in.contains(&call) || self.also_in.contains(&call)
    }
}
