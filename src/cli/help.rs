//! The first page of help, with the commands grouped by job. clap itself can only list them all in one.

use clap::Command;

use crate::present::text::{WIDEST, Width};

/// The laboratory comes first.
const JOBS: [(&str, &[&str]); 6] = [
    ("Plan an experiment, and set up a rig", &["init", "check", "probe", "calibrate", "sim", "schema"]),
    ("Run it", &["run", "watch", "note", "pause", "continue", "skip", "reload", "safe"]),
    ("Fit measurements", &["fit", "review", "convert", "spectrum"]),
    ("Make the tables and figures", &["table", "report", "export"]),
    ("Process field recordings", &["sounding", "profile"]),
    ("Other", &["completions"]),
];

const LAST_WORDS: &str = "\
`rocklab help COMMAND` explains a command and gives examples. To try a simulated run:
  rocklab init lab
  rocklab run lab/experiment.toml --simulate";

pub fn grouped(command: Command) -> Command {
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n{}{}\n{{options}}{{after-help}}",
        list(&command),
        heading(&command, "Options"),
    );
    command.max_term_width(WIDEST).help_template(template).after_help(LAST_WORDS)
}

fn heading(command: &Command, words: &str) -> String {
    let style = command.get_styles().get_header();
    format!("{style}{words}:{style:#}")
}

fn list(command: &Command) -> String {
    let width = Width::of(Width::of_stdout().columns().unwrap_or(WIDEST));
    let longest = command.get_subcommands().map(|each| each.get_name().len()).max().unwrap_or(0);
    let mut text = String::new();
    for (job, names) in JOBS {
        text += &heading(command, job);
        for each in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let about = each.get_about().map(ToString::to_string).unwrap_or_default();
            text += "\n";
            text += &width.hang(&format!("  {:longest$}  {about}", each.get_name()), longest + 4);
        }
        text += "\n\n";
    }
    text
}

#[cfg(test)]
mod tests;
