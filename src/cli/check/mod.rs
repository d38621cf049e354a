//! `rocklab check`.

mod listing;

use std::path::PathBuf;

use super::messages::{print, say};
use super::{Exit, Outcome, operate};

/// Validate an experiment, list its points and estimate its duration; opens no port
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab check lab/experiment.toml
  rocklab check core-7.toml --rig lab.toml")]
pub struct Args {
    /// The experiment file
    #[arg(value_name = "EXP.toml")]
    experiment: PathBuf,
    /// The rig to check against, in place of the experiment's `rig`; with neither, the built-in reference rig
    #[arg(long, value_name = "RIG.toml")]
    rig: Option<PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let (experiment, _) = operate::load(&args.experiment, args.rig.as_deref(), true)?;
    print(&listing::listing(&experiment))?;
    for note in &experiment.notes {
        say(&format!("note: {note}"));
    }
    Ok(Exit::Done)
}
