//! The files of a two-dimensional profile: data that are already in the strike's axes, models and the ground.

mod coprod;
mod ground;
mod lists;
mod model;
mod occam;
mod responses;
mod section;

use std::f64::consts::PI;

pub use ground::read_ground;
pub use model::{ModelFile, Structure, read_model};
use num_complex::Complex64;
pub use responses::transfer_name;
use rocklab_field::profile::{Datum, Mode, Part, Profile, Station};
use rocklab_numerics::warning::{Warning, WarningKind};
pub use section::section_as_vtk;

use super::elements::{is_like_xy, mostly, runs_backwards};
use crate::table::{self, Sheet, Table};
use crate::{ReadError, ReadOptions, ReadWarning};

/// No station is further from the origin than this, in metres.
const MAX_DISTANCE: f64 = 1e8;

/// The stations and data of one file.
#[derive(Clone, Debug)]
pub struct ProfileFile {
    /// With the time factor exp(+iωt), and the phases of both modes in the first quadrant.
    pub profile: Profile,
    /// Whether the file says that its data are simulated.
    pub simulated: bool,
    /// What was assumed or left out.
    pub warnings: Vec<Warning>,
}

/// From the content of Occam2DMT's data file, of COPROD2's, or of a table of responses: at least one.
pub fn read_data(bytes: &[u8], options: &ReadOptions) -> Result<Vec<ProfileFile>, ReadError> {
    let read = |sheet: &Sheet| {
        if occam::recognises(&sheet.text) {
            Ok(vec![occam::read(&sheet.text).map_err(|error| error.at("Occam2DMT's data file is broken"))?])
        } else if coprod::recognises(&sheet.text) {
            Ok(vec![coprod::read(&sheet.text).map_err(|error| error.at("the MT2DData file is broken"))?])
        } else if super::is_processed(&sheet.text) {
            Err(ReadError::Unrelated("holds a sounding, and no profile".into()))
        } else {
            responses::read(sheet, options)
        }
    };
    let mut files = table::each_sheet(&table::sheets(bytes, options)?, read, |file| &mut file.warnings)?;
    for file in &mut files {
        file.warnings.extend(usual_signs(&mut file.profile.data));
    }
    Ok(files)
}

/// A station that has no name is called by its number, which counts from 1.
fn station(name: Option<&str>, number: usize, y: f64, z: f64) -> Result<Station, String> {
    if !(y.abs() <= MAX_DISTANCE && z.abs() <= MAX_DISTANCE) {
        return Err("the station's place is no distance on earth".into());
    }
    Ok(Station { name: name.map_or_else(|| format!("s{number:02}"), str::to_owned), y, z })
}

/// Refuses what cannot have been measured. An error that is not above zero counts as not stated.
fn checked(datum: Datum) -> Result<Datum, String> {
    if !(1e-9..1e12).contains(&datum.period) {
        return Err("the period must lie between 1e-9 s and 1e12 s".into());
    }
    if matches!(datum.part, Part::Resistivity(_)) && !(1e-12..1e15).contains(&datum.value) {
        return Err("the apparent resistivity must lie between 1e-12 and 1e15 ohm m".into());
    }
    if !(-1e15..1e15).contains(&datum.value) {
        return Err("the value is no finite number".into());
    }
    Ok(Datum { error: if datum.error > 0.0 && datum.error.is_finite() { datum.error } else { 0.0 }, ..datum })
}

/// Brings a whole file to the usual time factor, and each mode's phases to the first quadrant.
fn usual_signs(data: &mut [Datum]) -> Option<Warning> {
    let direction = |datum: &Datum| Complex64::cis(datum.value);
    let is_phase = |datum: &Datum| matches!(datum.part, Part::Phase(_));
    let is_backwards = mostly(data, |own| is_phase(own).then(|| runs_backwards(direction(own))));
    if is_backwards {
        let has_sign = |datum: &&mut Datum| matches!(datum.part, Part::Phase(_) | Part::Imaginary(_));
        data.iter_mut().filter(has_sign).for_each(|datum| datum.value = -datum.value);
    }
    for part in [Part::Phase(Mode::Te), Part::Phase(Mode::Tm)] {
        let is_turned = mostly(data, |own| (own.part == part).then(|| !is_like_xy(direction(own))));
        for datum in data.iter_mut().filter(|datum| datum.part == part) {
            if is_turned || datum.value.abs() > PI {
                datum.value = Complex64::cis(datum.value + if is_turned { PI } else { 0.0 }).arg();
            }
        }
    }
    let said = "the phases run backwards, so the time factor was taken to be exp(-iwt)";
    is_backwards.then(|| ReadWarning::SignsTurned.says(said))
}

fn fault(table: &Table, row: usize, problem: impl std::fmt::Display) -> ReadError {
    lists::fault(table.lines.get(row).copied().unwrap_or(0), problem)
}

/// The tables of the first sheet that has any. A row or a cell that was left out would change the earth, so it is
/// an error here and no warning.
fn whole_tables(
    bytes: &[u8],
    columns: &[table::Column],
    options: &ReadOptions,
) -> Result<(Vec<Table>, Vec<Warning>), ReadError> {
    use ReadWarning::{ColumnLeftOut, CutOff, Footer, IncompleteRows, SummaryRows, UnreadableCells};
    let mut tables = table::read_bytes(bytes, columns, options)?;
    let (count, first_sheet) =
        (tables.len(), tables.first().and_then(|own| own.remarks.text("sheet")).map(String::from));
    tables.retain(|table| table.remarks.text("sheet") == first_sheet.as_deref());
    let mut warnings = Vec::new();
    for table in &tables {
        let losses = [ColumnLeftOut, CutOff, Footer, IncompleteRows, SummaryRows, UnreadableCells];
        if let Some(line) = table.first_unread_line {
            return Err(lists::fault(line, "the row lacks a place, or has one that is no number"));
        }
        if let Some(loss) = table.warnings.iter().find(|warning| losses.iter().any(|kind| warning.is(*kind)))
        {
            return Err(ReadError::Broken(
                loss.message.without_handling().with_cure("every row counts, so mend it or remove it"),
            ));
        }
        warnings.extend(table.warnings.iter().cloned());
    }
    let said = "only the first of the workbook's sheets was read";
    warnings.extend((tables.len() < count).then(|| ReadWarning::TableLeftOut.says(said)));
    Ok((tables, warnings))
}
