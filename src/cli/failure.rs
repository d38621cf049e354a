//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::io;

use super::flags::worded;
use crate::present::text::terminal_safe;
use crate::refusal::Refusal;

/// The exit codes that labs script against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// Some input could not be read or fitted; the rest was.
    Input = 1,
    Usage = 2,
    Instrument = 3,
    Interlock = 4,
    Hangup = 129,
    Interrupt = 130,
    Terminate = 143,
}

pub type Outcome = Result<Exit, Failure>;

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    /// `None` where there is nothing to say.
    pub report: Option<miette::Report>,
}

impl Failure {
    pub fn new(exit: Exit, message: impl Display) -> Self {
        let message = Vec::from_iter(message.to_string().lines().map(terminal_safe)).join("\n");
        Self { exit, report: Some(miette::Report::msg(message)) }
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(Exit::Usage, message)
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(Exit::Input, message)
    }

    /// A fault in a config file, shown with its line.
    pub fn config(diagnostic: impl miette::Diagnostic + Send + Sync + 'static) -> Self {
        Self { exit: Exit::Usage, report: Some(miette::Report::new(diagnostic)) }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Usage(said) => Self::usage(worded(&said)),
            Refusal::Input(said) => Self::input(worded(&said)),
        }
    }
}

/// For writes to standard output, where a reader that has gone away is no fault.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self { exit: Exit::Done, report: None },
            _ => Self::input(format!("could not write the output: {error}")),
        }
    }
}
