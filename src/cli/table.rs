//! `rocklab table`.

use std::fs::Metadata;
use std::io::{BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use rocklab_numerics::message;
use rocklab_numerics::warning::Warning;
use rocklab_properties::kind::Kind;
use rocklab_properties::{choices, specimen};

use super::fit::spectra::SpectraArgs;
use super::messages::{complain, say, warn_of};
use super::{Exit, Failure, Outcome};
use crate::present::own_files::is_result;
use crate::present::table::{self, Choices, Format, View};
use crate::present::text::Width;
use crate::refusal::Refusal;
use crate::runfolder::find::find;
use crate::runfolder::gather::{Gathered, gather_asking};
use crate::runfolder::results::warnings::{fold_files, plain};
use crate::runfolder::results::{keep_the_longer, replace_file};
use crate::settings::{FORMAT, OUT};

const MAX_WARNINGS: usize = 20;

/// Gather runs and archived files into one property table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab table runs
  rocklab table runs --unit bar,bulk_modulus=kbar --out table.tex --out table.xlsx
  rocklab table old-sweeps --samples samples.csv --view points --out points.csv")]
pub struct Args {
    /// Run folders, folders that hold runs or archived files, or sample sheets
    #[arg(required_unless_present = "samples", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// A sample sheet: a CSV or xlsx table that gives each file its sample, size and conditions
    #[arg(long, value_name = "SHEET")]
    samples: Vec<PathBuf>,
    /// Write to a .csv, .xlsx, .md, .tex, .json or .txt file; may be repeated
    #[arg(short, long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// The format, where no file's extension gives it [default: table]
    #[arg(long)]
    format: Option<Format>,
    /// What a row is
    #[arg(long, default_value = "samples")]
    view: View,
    /// The columns to show, in order; * stands for anything
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// UNIT for all columns that it fits, COLUMN=UNIT, or si
    #[arg(long = "unit", visible_alias = "units", value_name = "UNITS", value_delimiter = ',')]
    units: Vec<String>,
    /// Which runs make one row
    #[arg(long, default_value = "sample")]
    merge: Merge,
    /// Give the fits' own errors, without those of instruments, geometry, volumes and fluid
    #[arg(long)]
    fit_errors: bool,
    /// List each number's raw files, model and program version in place of the table
    #[arg(long)]
    provenance: bool,
    #[command(flatten)]
    spectra: SpectraArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Merge {
    /// Runs with the same sample id
    Sample,
    /// Runs with the same borehole, depth and orientation
    Place,
    /// A row for each run
    None,
}

impl From<Merge> for specimen::Merge {
    fn from(merge: Merge) -> Self {
        match merge {
            Merge::Sample => Self::Sample,
            Merge::Place => Self::Place,
            Merge::None => Self::None,
        }
    }
}

pub fn run(args: Args) -> Outcome {
    let files = args.files()?;
    let terminal = std::io::stdout().is_terminal();
    if files.is_empty() && args.format == Some(Format::Xlsx) && terminal {
        return Err(Failure::usage("a workbook cannot be shown in a terminal; add --out table.xlsx"));
    }
    let gathered = args.gather()?;
    tell_warnings(&gathered.warnings);
    complain(&gathered.errors);
    for (path, format) in &files {
        args.write(&gathered, path, *format)?;
        say(&format!("wrote {}", path.display()));
    }
    if files.is_empty() {
        let format = args.format.unwrap_or(Format::Table);
        let mut out = BufWriter::new(std::io::stdout().lock());
        table::render(&args.table(&gathered, format)?, format, Width::of_stdout(), &mut out)?;
        out.flush()?;
    }
    Ok(if gathered.errors.is_empty() { Exit::Done } else { Exit::Input })
}

impl Args {
    /// Those that are to be written. It refuses any that may not be.
    pub fn files(&self) -> Result<Vec<(&Path, Format)>, Refusal> {
        self.out.iter().map(|path| Ok((&**path, self.format_of(path)?))).collect()
    }

    pub fn gather(&self) -> Result<Gathered, Refusal> {
        let of_spectra = self.spectra.decisions();
        choices::Choices::default().decided(Kind::Impedance, &of_spectra).map_err(Refusal::Usage)?;
        Ok(gather_asking(find(&self.paths, &self.samples, &is_result), self.merge.into(), &of_spectra))
    }

    pub fn write(&self, gathered: &Gathered, path: &Path, format: Format) -> Result<(), Refusal> {
        let unwritten = |error: std::io::Error| Refusal::input(error.to_string());
        let mut bytes = Vec::new();
        table::render_file(&self.table(gathered, format)?, format, &mut bytes).map_err(unwritten)?;
        if !gathered.errors.is_empty() {
            keep_the_longer(path, &bytes).map_err(unwritten)?;
        }
        replace_file(path, |out| out.write_all(&bytes)).map_err(unwritten)
    }

    fn format_of(&self, path: &Path) -> Result<Format, Refusal> {
        let is_a_runs_own = path.parent().is_some_and(crate::runfolder::store::is_run_folder)
            && path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("run."));
        let is_taken =
            |found: Metadata| !found.is_file() || (found.len() > 0 && !table::is_earlier_table(path));
        if is_a_runs_own || path.metadata().is_ok_and(is_taken) {
            let path = path.display();
            return Err(Refusal::Usage(message!(
                "{path} is not a table as rocklab wrote it, and is not overwritten; choose another {OUT}, or remove it"
            )));
        }
        let by_extension = Format::of_file(path);
        // Any text may be called .txt.
        by_extension.filter(|format| *format != Format::Table).or(self.format).or(by_extension).ok_or_else(
            || {
                let path = path.display();
                Refusal::Usage(message!(
                    "{path} needs to end in .csv, .xlsx, .md, .tex, .json or .txt, or a {FORMAT}"
                ))
            },
        )
    }

    pub fn table(&self, gathered: &Gathered, format: Format) -> Result<table::PropertyTable, Refusal> {
        if gathered.specimens.is_empty() {
            return Err(Refusal::input("there is nothing to put in a table"));
        }
        let choices = Choices {
            columns: self.columns.clone(),
            units: self.units.clone(),
            fit_errors_only: self.fit_errors,
            for_people: format.is_for_people(),
        };
        let mut table = table::lay_out(&gathered.specimens, self.view, &choices).map_err(Refusal::Usage)?;
        table.rejected.clone_from(&gathered.rejected);
        Ok(if self.provenance { table::provenance(&table) } else { table })
    }
}

/// Of many warnings the gravest come first, so that notes on every file cannot push them out of sight.
fn tell_warnings(all: &[Warning]) {
    let tell = |warning: &Warning| warn_of(warning, &plain(&warning.message));
    if all.len() <= MAX_WARNINGS || tracing::enabled!(tracing::Level::DEBUG) {
        all.iter().for_each(tell);
        return;
    }
    let mut folded = fold_files(all);
    folded.sort_by_key(|warning| std::cmp::Reverse(warning.severity));
    folded.iter().take(MAX_WARNINGS).for_each(tell);
    say(&match folded.len().saturating_sub(MAX_WARNINGS) {
        0 => format!("-v shows all {} warnings, each with its file", all.len()),
        more => format!("and {more} more warnings, which -v shows"),
    });
}

#[cfg(test)]
mod tests;
