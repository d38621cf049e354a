//! `rocklab sounding`.

pub mod answer;
mod forward;
pub(super) mod invert;
pub(super) mod periods;
pub(super) mod printing;
mod process;
mod rows;
pub(super) mod series;
mod spectrum;
mod stack;
mod tensor;

use super::Outcome;
use super::fit::{batch, output};
use crate::fits::batch::Request;
use crate::refusal::Refusal;
use answer::{Answer, Asker, TERMINAL};

/// Take one station's electromagnetic or DC sounding from raw records to a layered earth
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab sounding process site04/ --remote site99/ --out station.edi
  rocklab sounding forward model.csv --periods 60s,30s
  rocklab sounding invert station.edi --cores properties.csv --plot figures")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Process(Box<process::Args>),
    Spectrum(spectrum::Args),
    Tensor(tensor::Args),
    Stack(Box<stack::Args>),
    Forward(forward::Args),
    Invert(invert::Args),
}

/// With how it is to be printed.
pub enum Task {
    /// An inversion is a batch of fits, which is yet to be run.
    Fits(Request, output::Format),
    Answered(Answer, printing::Format),
}

impl Args {
    pub fn task(self, asker: Asker) -> Result<Task, Refusal> {
        Ok(match self.command {
            Command::Process(args) => Task::Answered(process::answer(&args, asker)?, args.output.format),
            Command::Spectrum(args) => Task::Answered(spectrum::answer(&args, asker)?, args.output.format),
            Command::Tensor(args) => Task::Answered(tensor::answer(&args, asker)?, args.output.format),
            Command::Stack(args) => Task::Answered(stack::answer(&args, asker)?, args.output.format),
            Command::Forward(args) => Task::Answered(forward::answer(&args, asker)?, args.output.format),
            Command::Invert(args) => {
                let (request, format) = invert::request(args)?;
                Task::Fits(request, format)
            }
        })
    }
}

pub fn run(args: Args) -> Outcome {
    match args.task(TERMINAL)? {
        Task::Fits(request, format) => batch::run(&request, format),
        Task::Answered(answer, format) => answer.print(format),
    }
}
