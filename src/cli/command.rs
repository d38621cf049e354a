//! `rocklab note`, `pause`, `continue`, `skip` and `reload`.

use std::path::{Path, PathBuf};

use super::messages::print;
use super::{Exit, Failure, Outcome};
use crate::present::text::terminal_safe;
use crate::run::engine::Reach;
use crate::runfolder::mailbox::{self, Letter};

/// In characters.
const LONGEST_NOTE: usize = 10_000;

#[derive(clap::Args)]
pub struct Target {
    /// The folder of the run that is going
    #[arg(value_name = "RUN")]
    run: PathBuf,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Put a note on the record of a run that is going
    #[command(after_help = "Example:\n  rocklab note runs/core-7 \"Topped up the oil\"")]
    Note {
        #[command(flatten)]
        target: Target,
        /// What to note
        #[arg(required = true, allow_hyphen_values = true)]
        text: Vec<String>,
    },
    /// Pause a run where it is; the vessel stays regulated
    ///
    /// Ramps and waits stop at once. A measurement that is under way is finished first.
    #[command(after_help = "Example:\n  rocklab pause runs/core-7")]
    Pause(Target),
    /// Go on after a pause or a prompt
    #[command(after_help = "Example:\n  rocklab continue runs/core-7")]
    Continue(Target),
    /// Leave out the step that a run is at
    ///
    /// That is a ramp together with its point, the rest of a wait or a hold, or a measurement.
    #[command(after_help = "Examples:\n  rocklab skip runs/core-7\n  rocklab skip runs/core-7 --stage")]
    Skip {
        #[command(flatten)]
        target: Target,
        /// Leave out all that is left of the point
        #[arg(long)]
        point: bool,
        /// Leave out all that is left of the stage
        #[arg(long, conflicts_with = "point")]
        stage: bool,
    },
    /// Have a run read its experiment file again; what is not yet begun may change
    #[command(after_help = "Example:\n  rocklab reload runs/core-7")]
    Reload(Target),
}

pub fn run(command: Command) -> Outcome {
    let (target, letter) = match command {
        Command::Note { target, text } => (target, note(&text.join(" "))?),
        Command::Pause(target) => (target, Letter::Pause),
        Command::Continue(target) => (target, Letter::Continue),
        Command::Skip { target, stage: true, .. } => (target, Letter::Skip(Reach::Stage)),
        Command::Skip { target, point: true, .. } => (target, Letter::Skip(Reach::Point)),
        Command::Skip { target, .. } => (target, Letter::Skip(Reach::Step)),
        Command::Reload(target) => (target, Letter::Reload),
    };
    send(&target.run, &letter)
}

fn note(text: &str) -> Result<Letter, Failure> {
    if text.trim().is_empty() || text.chars().count() > LONGEST_NOTE {
        return Err(Failure::usage(format!("a note has from 1 to {LONGEST_NOTE} characters")));
    }
    Ok(Letter::Note(text.to_owned()))
}

fn send(run: &Path, letter: &Letter) -> Outcome {
    let done = mailbox::send(run, letter).map_err(Failure::usage)?.map_err(Failure::usage)?;
    for line in done.lines() {
        print(&terminal_safe(line))?;
    }
    Ok(Exit::Done)
}
