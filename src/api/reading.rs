//! Reads measurements without fitting them.

use std::path::Path;

use rocklab_analysis::spectrum::Spectrum;
use rocklab_properties::kinds;

use super::error::worded;
use super::{Error, Frame, Keywords, call, fitting};
use crate::cli::ReadingArgs;
use crate::refusal::Refusal;

/// One sweep of a file, with what the file says of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileSweep {
    /// The points, and the sample's size if the file gives it.
    pub spectrum: Spectrum,
    /// The name of the file's format.
    pub format: &'static str,
    /// Such as `sample`, `temperature` and `confining`, as texts with their units.
    pub remarks: Vec<(String, String)>,
    /// Whether the file says that its data are simulated.
    pub simulated: bool,
    /// What the reader assumed or left out.
    pub warnings: Vec<String>,
}

/// The sweeps of a file in any supported format, as `rocklab convert` reads them.
pub fn read_sweeps(path: &Path, keywords: &Keywords) -> Result<Vec<FileSweep>, Error> {
    let (args, _) = call::read::<ReadingArgs>("read", None, &[path.into()], keywords)?;
    let sweeps = args.sweeps()?.into_iter().map(|sweep| FileSweep {
        remarks: sweep.remarks.iter().map(|(key, text)| (key.to_owned(), text.to_owned())).collect(),
        simulated: sweep.remarks.simulated(),
        warnings: sweep.warnings.iter().map(|warning| worded(&warning.message)).collect(),
        format: sweep.format,
        spectrum: sweep.spectrum,
    });
    Ok(sweeps.collect())
}

/// Each test of a file as the clean input of `fit KIND`, whose keywords it takes, and what the reader has to say.
/// The conditions are in the remarks, and pore pressures are absolute.
pub fn read_tables(kind: &str, path: &Path, keywords: &Keywords) -> Result<(Vec<Frame>, Vec<String>), Error> {
    let (fits, mut warnings) = fitting::of_single(kind, path, keywords)?;
    let mut frames = Vec::new();
    for observation in fits.observe(path).map_err(|error| Refusal::unread(path, &error))? {
        let mut text = Vec::new();
        kinds::write(&observation, &[], &mut text).map_err(|_| {
            Error::Input(format!(
                "{}: it holds results and no raw data, and can only be fitted",
                path.display()
            ))
        })?;
        frames.push(Frame::of_csv(&text)?);
        let of_reader = observation.warnings.iter().map(|warning| worded(&warning.message));
        warnings.extend(of_reader.map(|warning| format!("{}: {warning}", observation.provenance)));
    }
    Ok((frames, warnings))
}
