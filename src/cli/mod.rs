//! The command line: a thin file for each command.

mod calibrate;
mod check;
mod command;
mod convert;
mod export;
mod failure;
mod fit;
mod flags;
mod help;
mod init;
mod messages;
mod operate;
mod probe;
mod profile;
mod reading;
mod report;
mod review;
mod run;
mod safe;
mod schema;
mod sim;
mod sounding;
mod spectrum;
mod style;
mod table;
mod watch;
mod wire_log;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use failure::{Exit, Failure, Outcome};

// The library reads its keywords by these declarations, so that an option is declared once.
pub use convert::Args as ReadingArgs;
pub use fit::Args as FitArgs;
pub use profile::Args as ProfileArgs;
pub use sounding::answer::{Answer, Asker};
pub use sounding::{Args as SoundingArgs, Task as SoundingTask};
pub use style::StyleArgs;
pub use table::Args as TableArgs;

/// Autoclave experiments, fits and property tables for rock physics, and field soundings
#[derive(Parser)]
#[command(name = "rocklab", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Say more on standard error; twice for every exchange with an instrument
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Args),
    Check(check::Args),
    Probe(probe::Args),
    Calibrate(calibrate::Args),
    Run(run::Args),
    #[command(hide = true)]
    Witness(run::witness::Args),
    #[command(flatten)]
    ToRun(command::Command),
    Watch(watch::Args),
    Safe(safe::Args),
    Sim(sim::Args),
    Fit(Box<fit::Args>),
    Convert(convert::Args),
    Spectrum(spectrum::Args),
    Export(export::Args),
    Table(table::Args),
    Report(report::Args),
    Review(review::Args),
    Sounding(sounding::Args),
    Profile(profile::Args),
    Schema(schema::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  rocklab completions bash > ~/.local/share/bash-completion/completions/rocklab"
    )]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

/// Runs the command on the process's command line.
pub fn main() -> ExitCode {
    ExitCode::from(execute(std::env::args_os()))
}

/// The same inside another program, such as Python, in which `itself` starts the command anew.
pub fn hosted(arguments: Vec<OsString>, itself: Vec<OsString>) -> u8 {
    run::witness::start_through(itself);
    let code = execute(std::iter::once("rocklab".into()).chain(arguments));
    // Only a Rust program does this by itself when it ends.
    let _ = std::io::stdout().flush();
    code
}

fn execute(arguments: impl Iterator<Item = OsString>) -> u8 {
    let matches = help::grouped(Cli::command()).get_matches_from(arguments);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let log = messages::start(cli.verbose);
    let outcome = dispatch(cli.command);
    log.finish();
    let exit = outcome.unwrap_or_else(|Failure { exit, report }| {
        if let Some(report) = report {
            let _ = writeln!(std::io::stderr(), "{report:?}");
        }
        exit
    });
    exit as u8
}

fn dispatch(command: Command) -> Outcome {
    match command {
        Command::Init(args) => init::run(args),
        Command::Check(args) => check::run(args),
        Command::Probe(args) => probe::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Run(args) => run::run(args),
        Command::Witness(args) => run::witness::run(args),
        Command::ToRun(command) => command::run(command),
        Command::Watch(args) => watch::run(args),
        Command::Safe(args) => safe::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Fit(args) => fit::run(*args),
        Command::Convert(args) => convert::run(args),
        Command::Spectrum(args) => spectrum::run(args),
        Command::Export(args) => export::run(args),
        Command::Table(args) => table::run(args),
        Command::Report(args) => report::run(args),
        Command::Review(args) => review::run(args),
        Command::Sounding(args) => sounding::run(args),
        Command::Profile(args) => profile::run(args),
        Command::Schema(args) => schema::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rocklab", &mut script);
            std::io::stdout().write_all(&script)?;
            Ok(Exit::Done)
        }
    }
}
