//! The flags that settle what a data file leaves open.

use rocklab_formats::{ColumnChoice, DateOrder, DecimalMark, ImpedanceUnit, ReadOptions};

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading tables")]
pub struct ReadArgs {
    /// Say which column is which, such as pressure=2:bar or imag=-Z2
    ///
    /// A number stands for a position from 1. A minus before the header says that the column holds the
    /// negative. NAME=:UNIT gives only the unit.
    #[arg(long = "column", value_name = "NAME=HEADER[:UNIT]")]
    columns: Vec<ColumnChoice>,
    #[command(flatten)]
    notation: NotationArgs,
    /// Read only this sheet of a workbook, by name or number
    #[arg(long)]
    sheet: Option<String>,
}

/// Those that time series need too.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct NotationArgs {
    /// The decimal mark, where the numbers do not show it
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "ORDER")]
    dates: Option<Dates>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Decimal {
    Point,
    Comma,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Dates {
    DayFirst,
    MonthFirst,
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        ReadOptions { columns: self.columns.clone(), sheet: self.sheet.clone(), ..self.notation.options() }
    }
}

impl NotationArgs {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            decimal: self.decimal.map(|mark| match mark {
                Decimal::Point => DecimalMark::Point,
                Decimal::Comma => DecimalMark::Comma,
            }),
            dates: self.dates.map(|order| match order {
                Dates::DayFirst => DateOrder::DayFirst,
                Dates::MonthFirst => DateOrder::MonthFirst,
            }),
            ..ReadOptions::default()
        }
    }
}

/// The same flags, and one that only soundings need.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct SoundingReadArgs {
    /// The unit of the impedances, whatever the file says [default: field, or what the file shows]
    #[arg(long, value_name = "UNIT", ignore_case = true)]
    impedance_unit: Option<Impedances>,
    #[command(flatten)]
    tables: ReadArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Impedances {
    /// mV/km/nT
    #[value(alias = "mV/km/nT", alias = "km/s")]
    Field,
    /// E over H
    #[value(alias = "ohms")]
    Ohm,
    /// E over B, in V/m/T
    #[value(name = "m/s", alias = "V/m/T")]
    MetresPerSecond,
}

impl SoundingReadArgs {
    pub fn options(&self) -> ReadOptions {
        let impedance_unit = self.impedance_unit.map(|unit| match unit {
            Impedances::Field => ImpedanceUnit::Field,
            Impedances::Ohm => ImpedanceUnit::Ohm,
            Impedances::MetresPerSecond => ImpedanceUnit::MetresPerSecond,
        });
        ReadOptions { impedance_unit, ..self.tables.options() }
    }
}
