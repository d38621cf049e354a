//! Magnetotelluric soundings from processing programs' files and from tables, and the layers and cores that go with them.

mod edi;
mod egbert;
mod elements;
mod emtf;
mod fortran;
mod jones;
mod layers;
mod layout;
mod position;
pub mod profile;
mod recorded;
pub mod survey;
mod tabulated;
mod tensor;

use std::path::Path;

pub use edi::{EdiNotes, edi_text};
pub use layers::{Cores, Model, read_cores, read_model};
use rocklab_field::Station;
use rocklab_numerics::warning::Warning;

use self::recorded::Recorded;
use crate::{ReadError, ReadOptions, Remarks, table};

/// One station of a file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sounding {
    /// What was measured.
    pub station: Station,
    /// Whether a processing program wrote it, whose errors say only how well the spectra were averaged.
    pub is_processed: bool,
    /// The lines above a table.
    pub remarks: Remarks,
    /// What was assumed or left out.
    pub warnings: Vec<Warning>,
}

/// A processing program's format.
struct Format {
    name: &'static str,
    recognises: fn(&str) -> bool,
    read: fn(&str) -> Result<Vec<Recorded>, ReadError>,
}

const FORMATS: [Format; 4] = [edi::FORMAT, emtf::FORMAT, egbert::FORMAT, jones::FORMAT];

/// The stations of a file in any known format, a text table or a workbook: at least one.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Vec<Sounding>, ReadError> {
    read_bytes(&crate::text::read_bytes(path)?, options)
}

/// As [`read`], from a file's content.
pub fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Sounding>, ReadError> {
    let request = table::Request::new(&tabulated::ALL, options)?;
    let read = |sheet: &table::Sheet| match FORMATS.iter().find(|format| (format.recognises)(&sheet.text)) {
        Some(format) => format.soundings(&sheet.text, options),
        None => tabulated::read(sheet, &request),
    };
    table::each_sheet(&table::sheets(bytes, options)?, read, |sounding| &mut sounding.warnings)
}

/// Whether a text is in a processing program's format.
fn is_processed(text: &str) -> bool {
    FORMATS.iter().any(|format| (format.recognises)(text))
}

impl Format {
    fn soundings(&self, text: &str, options: &ReadOptions) -> Result<Vec<Sounding>, ReadError> {
        let soundings: Result<_, _> =
            (self.read)(text).and_then(|all| all.into_iter().map(|own| own.into_sounding(options)).collect());
        soundings.map_err(|error| error.at(&format!("the {} is broken", self.name)))
    }
}
