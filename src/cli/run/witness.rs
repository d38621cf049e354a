//! A second process that says what a killed run cannot: that nothing watches its vessel any more.
//!
//! It waits on a pipe from the run. The run writes to it when it ends in order, so a pipe that just closes is a death.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;

use super::hook::{about_run, about_the_end};
use crate::cli::operate::{Notifier, Progress};
use crate::cli::{Exit, Failure, Outcome};
use crate::run::record::Ending;
use crate::runfolder::store::{DIED, Store};

#[derive(clap::Args)]
pub struct Args {
    run: PathBuf,
    /// The rig's `notify` command
    notify: Vec<String>,
}

/// The program and first arguments that start rocklab, where this process is not rocklab's own binary.
static ITSELF: OnceLock<Vec<OsString>> = OnceLock::new();

pub fn start_through(itself: Vec<OsString>) {
    let _ = ITSELF.set(itself);
}

fn rocklab() -> io::Result<Command> {
    let Some([program, first @ ..]) = ITSELF.get().map(Vec::as_slice) else {
        return std::env::current_exe().map(Command::new);
    };
    let mut command = Command::new(program);
    command.args(first);
    Ok(command)
}

pub struct Witness(Child);

impl Witness {
    pub fn start(run: &Path, notify: &[String]) -> io::Result<Self> {
        let mut command = rocklab()?;
        command.args(["witness", "--"]).arg(run).args(notify).stdin(Stdio::piped()).stdout(Stdio::null());
        // A signal to the run's whole group must not take its witness too.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, NEW_PROCESS_GROUP);
        command.spawn().map(Self)
    }

    /// The run has said its own last words.
    pub fn dismiss(mut self) {
        let _ = self.0.stdin.take().map(|mut pipe| pipe.write_all(b"\n"));
        let _ = self.0.wait();
    }
}

#[cfg(windows)]
const NEW_PROCESS_GROUP: u32 = 0x200;

pub fn run(Args { run, notify }: Args) -> Outcome {
    if io::stdin().read_exact(&mut [0]).is_ok() {
        return Ok(Exit::Done);
    }
    let history = Store::open(&run).and_then(|store| store.history());
    let progress = Progress::start(0)?;
    let (ending, reason, verdict) = match &history {
        Ok(history) => {
            (history.ending(), history.end.as_ref().map_or(DIED, |end| &end.reason), history.verdict(false))
        }
        Err(_) => (Ending::Interrupted, DIED, crate::run::verdict::Verdict::unwatched(Default::default())),
    };
    let notifier = Notifier::new(
        notify,
        about_run(&run, history.as_ref().ok().map(|all| all.header())),
        progress.clone(),
    );
    notifier.tell(&about_the_end(ending, reason, &verdict));
    progress.say(format!("Run {}: {reason}.", ending.name()));
    verdict.lines().into_iter().for_each(|line| progress.say(line));
    notifier.finish();
    progress.finish();
    history.map(|_| Exit::Done).map_err(Failure::input)
}
