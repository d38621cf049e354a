//! `rocklab profile`.

mod forward;
mod invert;
mod inverted;
mod step;
mod survey;

use rocklab_field::profile::Progress;

use super::Outcome;
use super::messages::say;
use super::operate::Signals;
use super::sounding::answer::{Answer, Asker, TERMINAL};
use super::sounding::printing::Format;
use crate::refusal::Refusal;

/// A line of soundings in two dimensions: responses, sections and step responses
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab profile invert line/ --out section
  rocklab profile forward model.csv --periods 0.1s,10s --stations=-5km,0m,5km
  rocklab profile step line/ --plot figures")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Forward(Box<forward::Args>),
    Invert(Box<invert::Args>),
    Step(Box<step::Args>),
}

pub struct Answered {
    pub answer: Answer,
    pub format: Format,
    /// What was chosen and reached. A table and JSON hold it, but a CSV has no place for it.
    remarks: String,
}

impl Args {
    /// Once `is_stopped` says so, an inversion answers with its best model so far.
    pub fn answer(
        &self,
        asker: Asker,
        progress: &(dyn Fn(Progress) + Sync),
        is_stopped: &(dyn Fn() -> bool + Sync),
    ) -> Result<Answered, Refusal> {
        let ((answer, remarks), format) = match &self.command {
            Command::Forward(args) => (forward::answer(args, asker)?, args.output.format),
            Command::Invert(args) => (invert::answer(args, asker, progress, is_stopped)?, args.output.format),
            Command::Step(args) => (step::answer(args, asker)?, args.output.format),
        };
        Ok(Answered { answer, format, remarks })
    }
}

pub fn run(args: Args) -> Outcome {
    // The other commands have nothing to keep, so a signal ends them at once.
    let signals = matches!(args.command, Command::Invert(_)).then(Signals::catch).transpose()?;
    let received = || signals.as_ref().and_then(Signals::received);
    let Answered { answer, format, remarks } =
        args.answer(TERMINAL, &invert::say_progress, &|| received().is_some())?;
    if format == Format::Csv {
        remarks.lines().for_each(say);
    }
    let exit = answer.print(format)?;
    Ok(received().map_or(exit, Into::into))
}
