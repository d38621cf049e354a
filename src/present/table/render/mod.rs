//! A table in each of its formats.

mod data;
mod latex;
mod print;
mod signature;
mod symbols;
mod workbook;

use std::io::{self, Write};
use std::path::Path;

pub use print::grids;
pub use signature::is_earlier_table;

use super::PropertyTable;
use crate::present::text::Width;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people, with errors as in 473(4)
    Table,
    /// With all digits, and the units in the header
    Csv,
    /// With the files and the model behind each number
    Json,
    /// A workbook, with a sheet that says where each number came from
    Xlsx,
    /// Markdown
    #[value(alias = "markdown")]
    Md,
    /// LaTeX that needs no package
    #[value(alias = "latex")]
    Tex,
}

impl Format {
    pub fn of_file(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_lowercase() {
            "txt" => Some(Self::Table),
            extension => clap::ValueEnum::from_str(extension, false).ok(),
        }
    }

    /// True where values are rounded by their errors.
    pub fn is_for_people(self) -> bool {
        matches!(self, Self::Table | Self::Md | Self::Tex)
    }
}

/// A terminal table that is wider than `width` is broken into blocks.
pub fn render(table: &PropertyTable, format: Format, width: Width, out: &mut dyn Write) -> io::Result<()> {
    match format {
        Format::Table => out.write_all(print::terminal(table, width).as_bytes()),
        Format::Md => out.write_all(print::markdown(table).as_bytes()),
        Format::Tex => out.write_all(latex::latex(table).as_bytes()),
        Format::Csv => data::csv(table, out),
        Format::Json => data::json(table, out),
        Format::Xlsx => out.write_all(&workbook::bytes(table).map_err(io::Error::other)?),
    }
}

/// As [`render`], in a way that [`is_earlier_table`] knows again.
pub fn render_file(table: &PropertyTable, format: Format, out: &mut dyn Write) -> io::Result<()> {
    if !format.is_for_people() {
        return render(table, format, Width::ANY, out);
    }
    let mut text = Vec::new();
    render(table, format, Width::ANY, &mut text)?;
    out.write_all(&text)?;
    out.write_all(signature::last_line(format, &text).as_bytes())
}
