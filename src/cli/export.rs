//! `rocklab export`.

use std::io::Write;
use std::path::PathBuf;

use super::messages::{say, warn};
use super::{Exit, Failure, Outcome};
use crate::present::report;
use crate::present::summary::summary;
use crate::present::text::Width;
use crate::runfolder::results::{self, Published};
use crate::runfolder::store::{STORE_FILE, StoreError};

/// Write a run's CSV files, run.json and report again from its store
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab export runs/urach-2125
  rocklab export /archive/urach-2125 --out refitted")]
pub struct Args {
    /// A run folder; the run may still be going
    run: PathBuf,
    /// Write into this new or empty folder, and leave the run's own files alone
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(Args { mut run, out }: Args) -> Outcome {
    if run.ends_with(STORE_FILE) {
        run.pop();
    }
    let elsewhere =
        out.filter(|out| out.canonicalize().ok().is_none_or(|out| run.canonicalize().ok() != Some(out)));
    let used =
        |out: &&PathBuf| out.exists() && !out.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if let Some(out) = elsewhere.as_ref().filter(used) {
        return Err(Failure::usage(format!(
            "{} is not an empty folder; choose another --out",
            out.display()
        )));
    }
    let folder = elsewhere.as_ref().unwrap_or(&run);
    if elsewhere.is_some()
        && let Err(behind @ StoreError::Behind { .. }) = results::open_current(&run)
    {
        warn(&behind.to_string());
    }
    let Published { analysis, mut problems } = results::export(&run, folder).map_err(Failure::input)?;
    let reported = report::write_one(&run, &analysis, &folder.join(report::REPORT_FILE));
    problems.extend(reported.err().map(|error| error.to_string()));
    let written = write!(std::io::stdout(), "{}", summary(&analysis, Width::of_stdout()));
    analysis.verdict.lines().iter().for_each(|line| say(line));
    if !problems.is_empty() {
        problems.extend(elsewhere.is_none().then(|| "--out DIR writes the files elsewhere".into()));
        return Err(Failure::input(problems.join("\n")));
    }
    written?;
    Ok(Exit::Done)
}
