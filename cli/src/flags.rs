//! Turns the options that the library declares into clap's arguments.

use std::ffi::{OsStr, OsString};

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Args, Command, FromArgMatches, value_parser};
use msgeo::options::{Input, Metadata, Options, Syntax};

const ALL: u8 = 0;
/// Only those that choose the device.
pub(crate) const ONLY_DEVICE: u8 = 1;
/// All but `--voxel`, for a command that has it from the options for a scan.
pub(crate) const WITHOUT_VOXEL: u8 = 2;

/// A call's options, to flatten into a command's arguments. `WHICH` says which have flags.
pub(crate) struct Flags<O, const WHICH: u8 = ALL>(pub(crate) O);

impl<O: Options, const WHICH: u8> Flags<O, WHICH> {
    fn has(option: &Metadata) -> bool {
        match WHICH {
            ONLY_DEVICE => option.heading == Some("Device"),
            WITHOUT_VOXEL => option.name != "voxel",
            _ => true,
        }
    }
}

impl<O: Options, const WHICH: u8> Args for Flags<O, WHICH> {
    fn augment_args(command: Command) -> Command {
        O::metadata().into_iter().filter(Self::has).fold(command, add_flag::<O>)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<O: Options, const WHICH: u8> FromArgMatches for Flags<O, WHICH> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self(O::default());
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for option in O::declarations().iter().filter(|option| Self::has(&option.metadata)) {
            if let Some(words) = given_words(&option.metadata, matches) {
                option
                    .set(&mut self.0, Input::Words(&words))
                    .map_err(|remedy| clap::Error::raw(ErrorKind::ValueValidation, remedy))?;
            }
        }
        Ok(())
    }
}

/// `None` if the flag was not given.
fn given_words(option: &Metadata, matches: &ArgMatches) -> Option<Vec<OsString>> {
    match option.syntax {
        Syntax::Switch => matches.get_flag(option.name).then(Vec::new),
        _ => Some(matches.get_raw(option.name)?.map(OsStr::to_owned).collect()),
    }
}

fn add_flag<O: Options>(command: Command, option: Metadata) -> Command {
    let flag = Arg::new(option.name)
        .long(option.long_flag())
        .short(option.short)
        .help(help(&option))
        .help_heading(option.heading)
        .required(option.required)
        .conflicts_with_all(&option.conflicts_with);
    let flag = with_value::<O>(flag, &option);
    match option.requires[..] {
        [] => command.arg(flag),
        [other] => command.arg(flag.requires(other)),
        _ => {
            let group = format!("required_by_{}", option.name);
            let any = ArgGroup::new(&group).args(&option.requires).multiple(true);
            command.arg(flag.requires(group)).group(any)
        }
    }
}

fn help(option: &Metadata) -> String {
    let mut help = option.help.trim_end_matches('.').to_owned();
    help.extend(option.default.map(|default| format!(" [default: {default}]")));
    match &option.syntax {
        Syntax::List(words) if !words.is_empty() => {
            format!("{help} [possible values: {}]", words.join(", "))
        }
        _ => help,
    }
}

fn with_value<O: Options>(flag: Arg, option: &Metadata) -> Arg {
    let name = option.name;
    // Each word is tried on spare options, so that clap reports a bad one with its flag.
    let checked = move |word: &str| O::default().set_by_name(name, Input::Words(&[word.into()]));
    let flag = match &option.syntax {
        Syntax::Switch => return flag.action(ArgAction::SetTrue),
        Syntax::Path => flag.value_parser(value_parser!(std::path::PathBuf)),
        Syntax::Choice(choices) => {
            let value = |&(word, help): &(&'static str, &'static str)| match help {
                "" => PossibleValue::new(word),
                _ => PossibleValue::new(word).help(help),
            };
            flag.value_parser(PossibleValuesParser::new(choices.iter().map(value)))
        }
        Syntax::Word => flag.value_parser(checked).allow_negative_numbers(true),
        Syntax::List(_) => {
            flag.value_parser(checked).value_delimiter(',').action(ArgAction::Append)
        }
    };
    flag.value_name(option.value_name.map_or_else(|| name.to_uppercase(), str::to_owned))
        .allow_hyphen_values(option.allow_hyphen)
}

/// The flag that a message shows for an option.
pub(crate) fn flag_for(name: &str) -> String {
    let declared = msgeo::catalog::find(name).map(|option| option.long_flag());
    format!("--{}", declared.unwrap_or_else(|| name.replace('_', "-")))
}
