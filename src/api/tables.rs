//! Property tables over runs and archived files.

use super::{Error, Frame, Keywords, Stop, Value, call};
use crate::cli::TableArgs;
use crate::present::table::{Format, render};
use crate::present::text::Width;
use crate::runfolder::results::warnings::plain;

/// A property table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Properties {
    /// With the columns of the command's CSV.
    pub frame: Frame,
    /// What a reader of the table must know.
    pub warnings: Vec<String>,
    /// What could not be read or fitted, and so is missing from it.
    pub errors: Vec<String>,
}

/// As `rocklab table`. It also writes the files that the keyword `out` names.
pub fn table(sources: &[Value], keywords: &Keywords, stop: &Stop) -> Result<Properties, Error> {
    let (args, spool) = call::read::<TableArgs>("table", None, sources, keywords)?;
    let work = || {
        let files = args.files()?;
        let gathered = args.gather()?;
        // A table of only those files that were fitted in time must not be written.
        stop.check()?;
        if gathered.specimens.is_empty() && !gathered.errors.is_empty() {
            return Err(Error::Input(gathered.errors.join("\n")));
        }
        let mut text = Vec::new();
        render(&args.table(&gathered, Format::Csv)?, Format::Csv, Width::ANY, &mut text)
            .map_err(Error::input)?;
        for (path, format) in files {
            args.write(&gathered, path, format)?;
        }
        Ok(Properties {
            frame: Frame::of_csv(&text)?,
            warnings: gathered.warnings.iter().map(|warning| spool.hide(&plain(&warning.message))).collect(),
            errors: gathered.errors.iter().map(|error| spool.hide(error)).collect(),
        })
    };
    stop.govern(work).map_err(|error| spool.hide_in(error))
}
