//! `rocklab watch`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::messages::say;
use super::operate::{self, Signals};
use super::{Failure, Outcome};
use crate::present::live;

/// Serve a run's live page from its folder, before and after it ends; reads only
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab watch runs/core-7
  rocklab watch runs/core-7 --listen 0.0.0.0:8080")]
pub struct Args {
    /// The run folder
    #[arg(value_name = "RUN")]
    run: PathBuf,
    /// Where to serve; beyond this computer, the printed address holds a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: String,
}

pub fn run(args: Args) -> Outcome {
    let signals = Signals::catch()?;
    let page = live::watch(&args.listen, &args.run).map_err(Failure::usage)?;
    writeln!(io::stdout(), "{}", page.url())?;
    say(&format!("Watching {}; Ctrl-C ends this, and not the run.", args.run.display()));
    Ok(operate::runtime(false)?.block_on(signals.wait()).into())
}
