//! `rocklab review`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use super::messages::{say, warn};
use super::{Exit, Failure, Outcome};
use crate::present::own_files::is_result;
use crate::review::{Server, Sources};
use crate::runfolder::find::find;

/// Go through fits in the browser, and keep what you decide in review.csv
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  rocklab review old-sweeps\n  rocklab review runs/urach --listen 127.0.0.1:8080"
)]
pub struct Args {
    /// Run folders, folders that hold runs or archived files, or sample sheets
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// A sample sheet: a CSV or xlsx table that gives each file its sample, size and conditions
    #[arg(long, value_name = "SHEET")]
    samples: Vec<PathBuf>,
    /// A loopback address; port 0 takes a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: String,
    /// Only print the address, and open no browser
    #[arg(long)]
    no_browser: bool,
}

pub fn run(args: Args) -> Outcome {
    let sources =
        Sources::new(find(&args.paths, &args.samples, &is_result), &[args.paths, args.samples].concat());
    let problems = sources.problems.clone();
    if sources.is_empty() {
        super::messages::complain(&problems);
        return Err(Failure::input("there is nothing to review"));
    }
    let server = Server::bind(&args.listen, sources).map_err(Failure::usage)?;
    writeln!(io::stdout(), "{}", server.url())?;
    problems.iter().for_each(|problem| warn(problem));
    say("Each change is saved to review.csv at once. End with Ctrl-C.");
    if !args.no_browser && io::stdout().is_terminal() && open::that_detached(server.url()).is_err() {
        say("No browser could be started; open the address above in one.");
    }
    server.run().map_err(|error| Failure::input(format!("the page could not be served: {error}")))?;
    Ok(Exit::Done)
}
