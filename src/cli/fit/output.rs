//! Prints fits in the format that was asked for.

use std::io::{self, BufWriter, Write};

use crate::cli::flags::worded;
use crate::fits::entry::Entry;
use crate::fits::output::{csv, json, table};
use crate::present::text::Width;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A block for each fit, with errors as in 473(4)
    #[default]
    Table,
    /// A row for each fit, in SI units
    Csv,
    /// One array, in SI units
    Json,
}

/// An entry ready to print. Rows are made in parallel, and printed in order.
pub enum Row {
    Text(String),
    Cells(csv::Cells),
}

impl Format {
    pub fn row(self, entry: &Entry) -> Row {
        match self {
            Self::Table => Row::Text(table::block(entry, worded, Width::of_stdout())),
            Self::Csv => Row::Cells(csv::cells(entry, worded)),
            Self::Json => Row::Text(json(entry, worded)),
        }
    }
}

pub struct Printer<W: Write> {
    format: Format,
    out: BufWriter<W>,
    started: bool,
    spool: csv::Spool,
}

impl<W: Write> Printer<W> {
    pub fn new(format: Format, out: W) -> Self {
        Self { format, out: BufWriter::with_capacity(1 << 16, out), started: false, spool: csv::Spool::new() }
    }

    pub fn print<'a>(&mut self, rows: impl Iterator<Item = &'a Row>) -> io::Result<()> {
        for row in rows {
            let lead = match (self.format, std::mem::replace(&mut self.started, true)) {
                (Format::Json, false) => "[",
                (Format::Json, true) => ",\n ",
                (_, false) => "",
                (_, true) => "\n",
            };
            match row {
                Row::Text(text) => {
                    [lead, text].iter().try_for_each(|part| self.out.write_all(part.as_bytes()))?
                }
                Row::Cells(cells) => self.spool.add(cells)?,
            }
        }
        self.out.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        match self.format {
            Format::Table => {}
            Format::Csv => self.spool.copy_to(&mut self.out)?,
            Format::Json => writeln!(self.out, "{}", if self.started { "]" } else { "[]" })?,
        }
        self.out.flush()
    }
}
