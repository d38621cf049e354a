//! Soundings with controlled sources: survey tables, DC field sheets, TEM-FAST files and raw transient records.

mod field_sheet;
mod logarithms;
mod records;
mod stacked;
mod table;
mod temfast;

use std::path::Path;
use std::sync::LazyLock;

pub use records::{read_records, read_response};
use rocklab_field::sources::{Chain, Reading};
use rocklab_field::{Measured, Survey};
use rocklab_numerics::message;
use rocklab_numerics::warning::Warning;
pub use stacked::chain_as_remarks;
pub use table::{ALWAYS_WRITTEN, SIGNALS, cells_of, measurand_named, source_named, written};

use crate::table::{Columns, Request, Sheet, Table, each_sheet, sheets};
use crate::{ReadError, ReadOptions, Remarks};

static COLUMNS: LazyLock<Columns> =
    LazyLock::new(|| Columns::new(&[table::COLUMNS, field_sheet::COLUMNS, logarithms::COLUMNS].concat()));

/// One sounding of a file, of any method.
#[derive(Clone, Debug, PartialEq)]
pub struct AnySounding {
    /// What the file calls it.
    pub name: Option<String>,
    /// The data.
    pub measured: Measured,
    /// The least error that is usual for its format, whose own errors leave much out.
    pub usual_floor: Option<f64>,
    /// The lines above a table.
    pub remarks: Remarks,
    /// What was assumed or left out.
    pub warnings: Vec<Warning>,
}

/// Five percent of the apparent resistivity, as is usual for magnetotelluric field data.
const PROCESSED_FLOOR: f64 = 0.025;

/// The soundings of a file in any known format: at least one. `ramp` replaces a guess at a loop's ramp.
pub fn read_any(
    path: &Path,
    options: &ReadOptions,
    ramp: Option<f64>,
) -> Result<Vec<AnySounding>, ReadError> {
    read_any_bytes(&crate::text::read_bytes(path)?, options, ramp)
}

/// As [`read_any`], from a file's content.
pub fn read_any_bytes(
    bytes: &[u8],
    options: &ReadOptions,
    ramp: Option<f64>,
) -> Result<Vec<AnySounding>, ReadError> {
    let of_sheet = |sheet: &Sheet| match temfast::recognises(&sheet.text) {
        true => temfast::read(&sheet.text, ramp).map_err(|error| error.at("the TEM-FAST file is broken")),
        false if super::is_processed(&sheet.text) => Err(ReadError::Unrelated("it is no survey".into())),
        false => tables(sheet, options)?.into_iter().map(of_table).collect(),
    };
    // A survey's table may also have a resistivity and a phase, so it is tried first.
    let error =
        match sheets(bytes, options).and_then(|all| each_sheet(&all, of_sheet, |own| &mut own.warnings)) {
            Err(error @ (ReadError::Unrelated(_) | ReadError::Usage(_))) => error,
            found => return found,
        };
    let natural = super::read_bytes(bytes, options).map_err(|own| own.unless_meant_for(error))?;
    let any = |own: super::Sounding| AnySounding {
        name: own.station.name.clone(),
        measured: Measured::Station(own.station),
        usual_floor: own.is_processed.then_some(PROCESSED_FLOOR),
        remarks: own.remarks,
        warnings: own.warnings,
    };
    Ok(natural.into_iter().map(any).collect())
}

fn tables(sheet: &Sheet, options: &ReadOptions) -> Result<Vec<Table>, ReadError> {
    Ok(sheet
        .tables(&Request::new(&COLUMNS, options)?)?
        .into_iter()
        .flat_map(|table| table.group_by("station"))
        .collect())
}

fn of_table(mut table: Table) -> Result<AnySounding, ReadError> {
    let measured = if logarithms::is_magnetotelluric(&table) {
        Measured::Responses(logarithms::responses(&table)?)
    } else {
        let (mut readings, chain) = (table::readings(&table)?, stacked::chain(&table.remarks)?);
        let (values, stderr) = match table.field("real") {
            Some(_) => table::values(&table, &readings)?,
            None => field_sheet::values(&mut table, &mut readings)?,
        };
        Measured::Survey(Survey { readings, values, stderr, chain })
    };
    let name = table.remarks.text("station").map(str::to_owned);
    Ok(AnySounding { name, measured, usual_floor: None, remarks: table.remarks, warnings: table.warnings })
}

/// What is to be modelled.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    /// None has a fault.
    pub readings: Vec<Reading>,
    /// What a stacked transient has been through.
    pub chain: Option<Chain>,
    /// What was assumed or left out.
    pub warnings: Vec<Warning>,
}

/// The rows of a survey table or of a DC field sheet, whatever values they have.
pub fn read_layout(path: &Path, options: &ReadOptions) -> Result<Layout, ReadError> {
    let bytes = crate::text::read_bytes(path)?;
    let read = |sheet: &Sheet| sheet.tables(&Request::new(&COLUMNS, options)?);
    let mut layout = Layout { readings: Vec::new(), chain: None, warnings: Vec::new() };
    for table in each_sheet(&sheets(&bytes, options)?, read, |table| &mut table.warnings)? {
        // A row that was left out would shift all the results below it.
        if let Some(line) = table.first_unread_line {
            return Err(ReadError::Broken(message!(
                "line {line}: the row lacks its source, its component or its spacing"
            )));
        }
        layout.readings.extend(table::readings(&table)?);
        layout.chain = layout.chain.or(stacked::chain(&table.remarks)?);
        layout.warnings.extend(table.warnings);
    }
    Ok(layout)
}

fn fault(table: &Table, row: usize, problem: impl std::fmt::Display) -> ReadError {
    ReadError::Broken(message!("line {}: {problem}", table.lines.get(row).unwrap_or(&0)))
}
