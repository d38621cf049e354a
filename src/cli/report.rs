//! `rocklab report`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::messages::complain;
use super::style::StyleArgs;
use super::table::Merge;
use super::{Exit, Failure, Outcome};
use crate::present::own_files::is_result;
use crate::present::report::{self, REPORT_FILE, Saving};
use crate::runfolder::find::find;
use crate::runfolder::gather::gather;
use crate::runfolder::store::is_run_folder;

/// Write an HTML report of runs or archived files, and save its figures
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  rocklab report runs/urach\n  rocklab report runs --out campaign.html")]
pub struct Args {
    /// Run folders, folders that hold runs or archived files, or sample sheets
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The file to write [default: report.html, in the run's folder if there is just one]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// A sample sheet: a CSV or xlsx table that gives each file its sample, size and conditions
    #[arg(long, value_name = "SHEET")]
    samples: Vec<PathBuf>,
    /// Which runs make one sample
    #[arg(long, default_value = "sample")]
    merge: Merge,
    /// A style file for the figures that are saved beside the report, as for `rocklab fit`
    #[arg(long, value_name = "FILE")]
    style: Option<PathBuf>,
    /// Write the numbers behind each figure into this folder, as CSV
    #[arg(long, value_name = "DIR")]
    curves: Option<PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let out = match (args.out, args.paths.as_slice()) {
        (Some(out), _) if out.is_dir() => out.join(REPORT_FILE),
        (Some(out), _) => out,
        (None, [run]) if is_run_folder(run) => run.join(REPORT_FILE),
        (None, _) => REPORT_FILE.into(),
    };
    check_out(&out, &args.paths)?;
    let saving = Saving { style: StyleArgs::of_file(args.style).read()?, curves: args.curves };
    let gathered = gather(find(&args.paths, &args.samples, &is_result), args.merge.into());
    complain(&gathered.errors);
    if gathered.specimens.is_empty() && gathered.archived.is_empty() {
        return Err(Failure::input("there is nothing to report"));
    }
    let problems = report::write(&out, &gathered, &saving).map_err(Failure::input)?;
    complain(&problems);
    writeln!(io::stdout(), "{}", out.display())?;
    Ok(if gathered.errors.is_empty() && problems.is_empty() { Exit::Done } else { Exit::Input })
}

fn check_out(out: &Path, paths: &[PathBuf]) -> Result<(), Failure> {
    let refuse = |why: &str| Err(Failure::usage(format!("{} {why}", out.display())));
    let Some(run) = out.parent().filter(|folder| out.ends_with(REPORT_FILE) && is_run_folder(folder)) else {
        report::check_target(out).map_err(Failure::usage)?;
        let extension = out.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        return match &*extension {
            "pdf" => refuse("would hold HTML; write a .html file, and print that to PDF in a browser"),
            "docx" | "odt" | "xlsx" | "csv" | "json" | "md" | "tex" => {
                refuse("would hold HTML; name a .html file")
            }
            _ => Ok(()),
        };
    };
    let whole = |path: &Path| Path::new(".").join(path).canonicalize().ok();
    match paths {
        [only]
            if whole(only) == whole(run)
                || (only.is_file() && only.parent().and_then(whole) == whole(run)) =>
        {
            Ok(())
        }
        _ => refuse("is that run's own report; name another file with --out"),
    }
}
