//! Reads a call's sources and keywords by the declarations of its command's flags.

use std::error::Error as _;
use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Args, Command};
use rocklab_formats::text::quoted;
use rocklab_formats::units::SI;

use super::spelling::{self, Spool};
use super::{Error, Keywords, Value};
use crate::cli::{FitArgs, ProfileArgs, ReadingArgs, SoundingArgs, StyleArgs, TableArgs};

/// These choose what is printed, and a result holds all of that.
const ABOUT_PRINTING: [&str; 5] = ["format", "rows", "to", "sweep", "help"];
/// These choose among many figures and files.
const NOT_FOR_ONE_FIGURE: [&str; 5] = ["plot-format", "figures", "plot-sweeps", "overlay", "colour-by"];
const FIGURE: &str = "figure";

/// One keyword of a call.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Keyword {
    /// As [`Keywords`] has it.
    pub name: String,
    /// What it does, in one line.
    pub help: String,
    /// The words of which it takes one, if it takes no others.
    pub choices: Vec<String>,
}

/// The keywords of `read`, `table`, `figure`, `fit KIND`, `sounding COMMAND` or `profile COMMAND`.
pub fn keywords_of(call: &str) -> Result<Vec<Keyword>, Error> {
    let words = Vec::from_iter(call.split_whitespace());
    let whole = match words.first().copied().unwrap_or_default() {
        "fit" => declared::<FitArgs>("fit"),
        "read" => declared::<ReadingArgs>("read"),
        "table" => declared::<TableArgs>("table"),
        "sounding" => declared::<SoundingArgs>("sounding"),
        "profile" => declared::<ProfileArgs>("profile"),
        FIGURE => declared::<StyleArgs>(FIGURE),
        other => {
            let known = "read, table, figure, fit KIND, sounding COMMAND or profile COMMAND";
            return Err(Error::Usage(format!("there is no call {}; write {known}", quoted(other))));
        }
    };
    let describe = |flag: &Arg| {
        let choices = if flag.get_action().takes_values() { flag.get_possible_values() } else { Vec::new() };
        Keyword {
            name: keyword(flag.get_long().unwrap_or_default()),
            help: with_keywords(&flag.get_help().map(ToString::to_string).unwrap_or_default()),
            choices: choices.iter().map(|choice| choice.get_name().to_owned()).collect(),
        }
    };
    Ok(offered(part(&whole, words.get(1).copied())?).map(describe).collect())
}

/// `name` is the call's, and `kind` that of its subcommand if it has any. The spool must outlive the work.
pub fn read<A: Args>(
    name: &'static str,
    kind: Option<&str>,
    sources: &[Value],
    keywords: &Keywords,
) -> Result<(A, Spool), Error> {
    let (whole, mut spool) = (declared::<A>(name), Spool::default());
    let command = part(&whole, kind)?;
    let mut words = Vec::from_iter(kind.map(|_| OsString::from(command.get_name())));
    for (keyword, value) in &keywords.0 {
        words.extend(spelling::words(flag(command, keyword)?, keyword, value, &mut spool)?);
    }
    words.push("--".into());
    for source in sources {
        words.push(match source {
            Value::Text(path) if !path.is_empty() => path.clone(),
            Value::Frame(frame) => spool.add(frame)?.into(),
            _ => return Err(Error::Usage("a source is a path or a table".into())),
        });
    }
    let read = whole.try_get_matches_from(words).and_then(|matches| A::from_arg_matches(&matches));
    Ok((read.map_err(|error| Error::Usage(explained(&error)))?, spool))
}

pub fn style(keywords: &Keywords) -> Result<StyleArgs, Error> {
    Ok(read(FIGURE, None, &[], keywords)?.0)
}

fn declared<A: Args>(name: &'static str) -> Command {
    A::augment_args(Command::new(name)).no_binary_name(true)
}

fn part<'a>(whole: &'a Command, kind: Option<&str>) -> Result<&'a Command, Error> {
    if !whole.has_subcommands() {
        return Ok(whole);
    }
    let kind = kind.unwrap_or_default();
    whole.find_subcommand(kind.replace('_', "-")).ok_or_else(|| {
        let known = Vec::from_iter(whole.get_subcommands().map(Command::get_name)).join(", ");
        Error::Usage(format!("{} is no kind of {}; write one of {known}", quoted(kind), whole.get_name()))
    })
}

fn offered(command: &Command) -> impl Iterator<Item = &Arg> {
    let is_one_figure = command.get_name() == FIGURE;
    let is_left_out = move |long: &str| {
        ABOUT_PRINTING.contains(&long) || (is_one_figure && NOT_FOR_ONE_FIGURE.contains(&long))
    };
    command.get_arguments().filter(move |flag| flag.get_long().is_some_and(|long| !is_left_out(long)))
}

fn flag<'a>(command: &'a Command, name: &str) -> Result<&'a Arg, Error> {
    let long = name.replace('_', "-");
    let has_the_name = |flag: &&Arg| {
        flag.get_long() == Some(&long)
            || flag.get_all_aliases().is_some_and(|all| all.contains(&long.as_str()))
    };
    offered(command).find(has_the_name).ok_or_else(|| {
        let known = Vec::from_iter(offered(command).filter_map(Arg::get_long).map(keyword));
        let nearest = known.iter().max_by(|a, b| strsim::jaro(a, name).total_cmp(&strsim::jaro(b, name)));
        let cure = match nearest.filter(|nearest| strsim::jaro(nearest, name) > 0.8) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => format!("there are {}", known.join(", ")),
        };
        Error::Usage(format!("there is no keyword {} here; {cure}", quoted(name)))
    })
}

fn keyword(long: &str) -> String {
    long.replace('-', "_")
}

/// Each flag of a text of ours, such as a line of help, and what follows it up to the next.
fn flags_in(text: &str) -> impl Iterator<Item = (String, &str)> {
    text.split("--").skip(1).map(|rest| {
        let (long, after) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(rest.len()));
        (format!("`{}`", keyword(long)), after)
    })
}

fn with_keywords(help: &str) -> String {
    let start = help.split("--").next().unwrap_or_default().to_owned();
    flags_in(help).fold(start, |text, (keyword, after)| text + &keyword + after)
}

fn explained(error: &clap::Error) -> String {
    let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let named = |kind| Vec::from_iter(flags_in(&context(kind)).map(|(keyword, _)| keyword));
    let (these, those) = (named(ContextKind::InvalidArg), named(ContextKind::PriorArg));
    let value = context(ContextKind::InvalidValue).replace(&format!(" {SI}"), "");
    let this = these.join(" or ");
    match error.kind() {
        ErrorKind::InvalidValue if value.is_empty() => format!("{this} is empty"),
        ErrorKind::InvalidValue => {
            format!("{this} {}: write one of {}", quoted(&value), context(ContextKind::ValidValue))
        }
        ErrorKind::ValueValidation => {
            format!(
                "{this} {}: {}",
                quoted(&value),
                error.source().map(ToString::to_string).unwrap_or_default()
            )
        }
        ErrorKind::ArgumentConflict if these == those => format!("{this} is given twice"),
        ErrorKind::ArgumentConflict => format!("{this} does not go with {}", those.join(" or ")),
        ErrorKind::MissingRequiredArgument if these.is_empty() => "give at least one path or table".into(),
        ErrorKind::MissingRequiredArgument => {
            let all = context(ContextKind::InvalidArg);
            let either =
                |needed: &str| Vec::from_iter(flags_in(needed).map(|(keyword, _)| keyword)).join(" or ");
            let needed = all.split(", ").map(either).filter(|needed| !needed.is_empty());
            format!("also give {}", Vec::from_iter(needed).join(", and "))
        }
        ErrorKind::UnknownArgument | ErrorKind::TooManyValues => "give only one path or table".into(),
        other => format!("the keywords cannot be read: {other}"),
    }
}
