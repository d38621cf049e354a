//! Prints rows of named values as a table, CSV or JSON, and saves figures.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rocklab_formats::cells::{exact, spreadsheet_safe};
use rocklab_numerics::message;
use rocklab_numerics::result::Grade;
use rocklab_numerics::warning::Warning;
use serde_json::Value;

use crate::cli::flags::worded;
use crate::cli::messages::warn_of;
use crate::cli::style::StyleArgs;
use crate::present::plot::{Figure, FigureStyle, Folder};
use crate::present::text::{Width, Wording, significant, terminal_safe, with_error};
use crate::refusal::Refusal;
use crate::settings::{COLOUR_BY, FIGURES, OVERLAY, PLOT, PLOT_SWEEPS};
use crate::soundings::listing::Record;

#[derive(clap::Args)]
pub struct OutputArgs {
    /// How to print the results
    #[arg(long, default_value = "table")]
    pub format: Format,
    /// Draw figures into this folder
    #[arg(long, value_name = "DIR")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    style: Box<StyleArgs>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people, with errors as in 473(4)
    Table,
    /// One row for each period or frequency
    Csv,
    /// All that is known
    Json,
}

/// Where figures go, if anywhere.
pub struct Figures {
    folder: Option<Folder>,
    style: FigureStyle,
    /// For a program, which shows them itself.
    kept: Option<Vec<(String, Figure)>>,
}

impl OutputArgs {
    pub fn figures(&self) -> Result<Figures, Refusal> {
        self.figures_or_in(None)
    }

    /// `usual` is where they go if the user names no folder for them.
    pub fn figures_or_in(&self, usual: Option<&Path>) -> Result<Figures, Refusal> {
        let folder = self.plot.as_deref().or(usual);
        let style = self.style.read_for(folder)?;
        if style.overlay.is_some() || !style.figures.is_empty() || !style.sweeps.is_empty() {
            return Err(Refusal::Usage(message!(
                "{OVERLAY}, {COLOUR_BY}, {FIGURES} and {PLOT_SWEEPS} are for fits; leave them out"
            )));
        }
        let folder = folder.map(Folder::create).transpose();
        let folder = folder.map_err(|error| Refusal::Usage(message!("{PLOT}: {error}")))?;
        Ok(Figures { folder, style, kept: None })
    }
}

impl Figures {
    /// Also keeps all that is saved, even where there is no folder.
    pub fn keeping(self, keeps: bool) -> Self {
        Self { kept: keeps.then(Vec::new), ..self }
    }

    pub fn into_kept(self) -> Vec<(String, Figure)> {
        self.kept.unwrap_or_default()
    }

    /// `draw` gives each figure with the end of its name.
    pub fn save<Ending: std::fmt::Display>(
        &mut self,
        (name, source, is_simulated): (&str, &Path, bool),
        draw: impl FnOnce() -> Vec<(Ending, Figure)>,
    ) -> Result<(), Refusal> {
        if self.folder.is_none() && self.kept.is_none() {
            return Ok(());
        }
        for (ending, figure) in draw() {
            let figure = figure.simulated(is_simulated).source(&source.to_string_lossy());
            if let Some(kept) = &mut self.kept {
                kept.push((format!("{name}-{ending}"), figure.clone()));
            }
            let Some(folder) = &mut self.folder else { continue };
            let unwritten = |error| Refusal::input(format!("could not write a plot: {error}"));
            for file in self.style.files(figure, Some(source)).map_err(unwritten)? {
                folder.save(&format!("{name}-{ending}"), &file).map_err(unwritten)?;
            }
        }
        Ok(())
    }
}

pub fn say_warnings(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| warn_of(warning, &worded(&warning.message)));
}

pub fn print(text: &str) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    out.write_all(text.as_bytes())?;
    out.flush()
}

/// What every JSON object begins with.
pub fn summary(
    name: &str,
    source: &Path,
    is_simulated: bool,
    warnings: &[Warning],
    worded: Wording,
) -> Record {
    let mut record = Record::default();
    record.set("station", name);
    record.set("source", source.to_string_lossy());
    if is_simulated {
        record.set("simulated", true);
    }
    record.set("grade", Grade::of_warnings(warnings).name());
    record.set("warnings", Value::from_iter(warnings.iter().map(|warning| worded(&warning.message))));
    record.set("warning_codes", Value::from_iter(warnings.iter().map(|warning| warning.code)));
    record
}

pub fn list(records: Vec<Record>) -> Value {
    records.into_iter().map(|record| Value::Object(record.0)).collect()
}

/// The header has every name that any record has, or else those of `header_if_empty`.
pub fn csv(records: &[Record], is_simulated: bool, header_if_empty: &str) -> String {
    let mut header: Vec<&str> = Vec::new();
    for name in records.iter().flat_map(|record| record.0.keys()) {
        if !header.contains(&name.as_str()) {
            header.push(name);
        }
    }
    let mut text = String::from(if is_simulated { "# simulated: true\n" } else { "" });
    text += &if records.is_empty() { header_if_empty.to_owned() } else { header.join(",") };
    for record in records {
        let cell = |name: &&str| match record.0.get(*name) {
            Some(Value::String(words)) if words.contains([',', '"', '\n', '\r']) => {
                format!("\"{}\"", spreadsheet_safe(words).replace('"', "\"\""))
            }
            Some(Value::Bool(holds)) => holds.to_string(),
            // It is a number, which JSON cannot hold.
            Some(Value::String(words)) if words == "-inf" => words.clone(),
            Some(Value::String(words)) => spreadsheet_safe(words).into_owned(),
            value => value.and_then(Value::as_f64).map(exact).unwrap_or_default(),
        };
        text += "\n";
        text += &Vec::from_iter(header.iter().map(cell)).join(",");
    }
    text + "\n"
}

/// What a column of a table for people shows.
#[derive(Clone, Copy)]
pub enum Shown<'a> {
    /// A text, or a number to this many digits.
    Plain(&'a str, usize),
    /// A number with so many decimals.
    Fixed(&'a str, usize),
    /// A number and its standard error.
    WithError(&'a str, &'a str),
    /// The parts of the element of this name, and their standard error.
    Complex(&'a str),
}

impl Shown<'_> {
    fn cell(self, record: &Record) -> Option<String> {
        let number = |name: &str| record.0.get(name)?.as_f64();
        match self {
            Self::Plain(name, digits) => match record.0.get(name)? {
                Value::String(words) => Some(words.clone()),
                value => Some(significant(value.as_f64()?, digits)),
            },
            Self::Fixed(name, decimals) => {
                // Adding zero after the rounding turns -0 into 0.
                let scale = 10_f64.powi(decimals as i32);
                Some(format!("{:.decimals$}", (number(name)? * scale).round() / scale + 0.0))
            }
            Self::WithError(name, error) => Some(with_error(number(name)?, number(error), true)),
            Self::Complex(name) => {
                let [real, imaginary, error] =
                    ["real", "imag", "error"].map(|part| number(&format!("{name}_{part}")));
                Some(format!("{:.3}{:+.3}i ±{:.3}", real?, imaginary?, error? / 2_f64.sqrt()))
            }
        }
    }
}

/// Leaves out the columns that are empty throughout, and is itself empty if only the first is left.
pub fn table(records: &[Record], columns: &[(&str, Shown)]) -> String {
    let is_filled = |(_, shown): &&(&str, Shown)| records.iter().any(|record| shown.cell(record).is_some());
    let columns = Vec::from_iter(columns.iter().filter(is_filled));
    if columns.len() < 2 {
        return String::new();
    }
    let mut rows = vec![Vec::from_iter(columns.iter().map(|(heading, _)| (*heading).to_owned()))];
    for record in records {
        rows.push(
            columns.iter().map(|(_, shown)| shown.cell(record).unwrap_or_else(|| "-".into())).collect(),
        );
    }
    format!("\n{}", Width::of_stdout().grid(&rows, &[], 1))
}

/// The first line of a table for people.
pub fn title(words: &str, is_simulated: bool) -> String {
    format!("{}{}\n", terminal_safe(words), if is_simulated { " (simulated)" } else { "" })
}
