//! `rocklab convert`.

use std::collections::HashSet;
use std::io::{BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;

use rocklab_formats::spectra::{self, Sweep};
use rocklab_formats::units::{self, Dimension, UnitError};
use rocklab_formats::{ReadOptions, clean};

use super::flags::worded;
use super::messages::{say, warn_of};
use super::reading::ReadArgs;
use super::{Exit, Failure, Outcome};
use crate::refusal::Refusal;

/// Print a spectrum from any readable file as clean CSV
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rocklab convert core.mpr --sweep all > core.csv
  rocklab convert sheet.xlsx --column phase=3:mrad --to zview > core.z")]
pub struct Args {
    /// A vendor's file, a table or a workbook
    file: PathBuf,
    /// The sweep's number from 1, or `all`, which adds a `sweep` column [default: 1]
    #[arg(long, value_name = "N|all")]
    sweep: Option<Selection>,
    /// The layout to print
    #[arg(long, visible_alias = "format", value_name = "LAYOUT", default_value = "csv")]
    to: Layout,
    /// The core's length, for a table of permittivities that does not give it
    #[arg(long, value_parser = size)]
    length: Option<f64>,
    /// The core's diameter, for such a table and for values in ohm cm2
    #[arg(long, value_parser = size)]
    diameter: Option<f64>,
    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(Clone, Copy)]
enum Selection {
    One(NonZeroUsize),
    All,
}

impl FromStr for Selection {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "all" => Ok(Self::All),
            _ => text.parse().map(Self::One).map_err(|_| "write a number from 1, or all"),
        }
    }
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Layout {
    /// The clean input of `rocklab fit impedance`
    Csv,
    /// ZView's and ZPlot's `.z`
    #[value(alias = "zplot", alias = "z")]
    Zview,
}

fn size(text: &str) -> Result<f64, UnitError> {
    units::parse_positive(text, Dimension::Length)
}

impl Args {
    /// All of the file's.
    pub fn sweeps(&self) -> Result<Vec<Sweep>, Refusal> {
        let options = ReadOptions { length: self.length, diameter: self.diameter, ..self.reading.options() };
        spectra::read(&self.file, &options).map_err(|error| Refusal::unread(&self.file, &error))
    }
}

pub fn run(args: Args) -> Outcome {
    let (name, sweeps) = (args.file.display(), args.sweeps()?);
    let selection = args.sweep.unwrap_or(Selection::One(NonZeroUsize::MIN));
    let chosen = select(&sweeps, selection, args.to)
        .map_err(|problem| Failure::usage(format!("{name}: {problem}")))?;

    let mut said = HashSet::new();
    for warning in chosen.iter().flat_map(|sweep| &sweep.warnings).filter(|warning| said.insert(*warning)) {
        warn_of(warning, &format!("{name}: {}", worded(&warning.message)));
    }
    if args.sweep.is_none() && sweeps.len() > 1 {
        say(&format!("{name}: this is the first of {} sweeps; see --sweep", sweeps.len()));
    }

    let mut out = BufWriter::new(std::io::stdout().lock());
    match (chosen, args.to, selection) {
        ([sweep], Layout::Zview, _) => spectra::write_zview(&mut out, sweep)?,
        ([sweep], _, Selection::One(_)) => clean::write_spectrum(&mut out, &sweep.spectrum, &sweep.remarks)?,
        _ => clean::write_sweeps(&mut out, chosen)?,
    }
    out.flush()?;
    Ok(Exit::Done)
}

fn select(sweeps: &[Sweep], selection: Selection, layout: Layout) -> Result<&[Sweep], String> {
    let units_differ =
        sweeps.iter().zip(sweeps.iter().skip(1)).any(|(a, b)| a.spectrum.unit != b.spectrum.unit);
    match selection {
        Selection::One(number) => sweeps
            .get(number.get() - 1..number.get())
            .ok_or_else(|| format!("there is no sweep {number}; the last is {}", sweeps.len())),
        Selection::All if layout == Layout::Zview && sweeps.len() > 1 => {
            Err(format!("a ZView file holds one sweep; choose one of the {} with --sweep N", sweeps.len()))
        }
        Selection::All if units_differ => {
            Err("some sweeps are in ohm and others in ohm m; convert them one by one with --sweep N".into())
        }
        Selection::All => Ok(sweeps),
    }
}
