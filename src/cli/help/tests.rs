use std::collections::BTreeMap;

use clap::CommandFactory;

use super::*;
use crate::cli::Cli;

/// Each command that the user sees, with the words that call it.
fn all(words: &str, command: &Command) -> Vec<(String, Command)> {
    let shown = command.get_subcommands().filter(|each| !each.is_hide_set());
    let below = shown.flat_map(|each| all(&format!("{words} {}", each.get_name()), each));
    [(words.to_owned(), command.clone())].into_iter().chain(below).collect()
}

#[test]
fn every_command_has_one_job() {
    for each in Cli::command().get_subcommands().filter(|each| !each.is_hide_set()) {
        let jobs = JOBS.iter().filter(|(_, names)| names.contains(&each.get_name()));
        assert_eq!(jobs.count(), 1, "add {} to one of JOBS", each.get_name());
    }
}

#[test]
fn every_page_of_help_fits_and_breaks_no_example() {
    for (words, command) in all("rocklab", &grouped(Cli::command())) {
        for flag in ["-h", "--help"] {
            let asked = grouped(Cli::command()).try_get_matches_from(words.split(' ').chain([flag]));
            let help = asked.unwrap_err().to_string();
            let last_words = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            for line in help.lines().chain(last_words.lines()) {
                assert!(Width::of(WIDEST).holds(line), "{words} {flag}: {line}");
            }
        }
    }
}

#[test]
fn every_example_is_a_valid_command() {
    for (words, command) in all("rocklab", &grouped(Cli::command())) {
        let last_words = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let joined = last_words.replace("\\\n", "");
        let examples = Vec::from_iter(joined.lines().filter(|line| line.starts_with("  rocklab ")));
        assert!(examples.iter().any(|example| example.contains(&words)), "{words} has no example");
        for example in examples {
            let typed = shlex::split(example).unwrap().into_iter().take_while(|word| word != ">");
            if let Err(error) = Cli::command().try_get_matches_from(typed) {
                panic!("{example}\n{error}");
            }
        }
    }
}

#[test]
fn a_flag_has_the_same_short_form_in_every_command() {
    let (mut shorts, mut longs) = (BTreeMap::new(), BTreeMap::new());
    for (words, command) in all("rocklab", &Cli::command()) {
        for flag in command.get_arguments() {
            let Some(long) = flag.get_long().map(str::to_owned) else { continue };
            assert_eq!(
                *shorts.entry(long.clone()).or_insert(flag.get_short()),
                flag.get_short(),
                "{words} --{long}"
            );
            if let Some(short) = flag.get_short() {
                assert_eq!(*longs.entry(short).or_insert(long.clone()), long, "{words} -{short}");
            }
        }
    }
}
