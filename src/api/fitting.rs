//! Fits files, folders, tables and spectra.

use std::path::Path;

use rocklab_analysis::spectrum::Spectrum;
use rocklab_properties::batch::Fits;
use rocklab_properties::kinds;
use rocklab_properties::observation::{Data, Observation, Provenance};

use super::error::worded;
use super::spelling::{ARRAYS, Spool};
use super::{Error, Fit, Keywords, Stop, Value, call};
use crate::cli::{FitArgs, SoundingArgs};
use crate::fits::batch::{Receiver, Request, Work};
use crate::fits::entry::Entry;
use crate::refusal::Refusal;

/// The fits of a call, in the order of its sources.
#[derive(Default)]
#[non_exhaustive]
pub struct Batch {
    /// A file that cannot be read or fitted is among them, with its error.
    pub fits: Vec<Fit>,
    /// About the keywords, the sheets and the files that were passed over. Each fit has its own.
    pub warnings: Vec<String>,
}

/// As `rocklab fit KIND`, on all cores. It obeys the decisions that are kept beside the files.
pub fn fit(kind: &str, sources: &[Value], keywords: &Keywords, stop: &Stop) -> Result<Batch, Error> {
    let (args, spool) = call::read::<FitArgs>("fit", Some(kind), sources, keywords)?;
    stop.govern(|| run(&args.request()?.0, &spool)).map_err(|error| spool.hide_in(error))
}

/// As `rocklab sounding invert`.
pub fn invert(sources: &[Value], keywords: &Keywords, stop: &Stop) -> Result<Batch, Error> {
    let (args, spool) = call::read::<SoundingArgs>("sounding", Some("invert"), sources, keywords)?;
    let work = || match args.task(super::soundings::PROGRAM)? {
        crate::cli::SoundingTask::Fits(request, _) => run(&request, &spool),
        crate::cli::SoundingTask::Answered(..) => Ok(Batch::default()),
    };
    stop.govern(work).map_err(|error| spool.hide_in(error))
}

fn run(request: &Request, spool: &Spool) -> Result<Batch, Error> {
    let mut fits = Vec::new();
    let receiver = Receiver {
        advance: &|| (),
        row: &|entry| Fit::of(Entry { source: spool.hide(&entry.source), ..entry }),
        take: &mut |rows: Vec<Fit>| {
            fits.extend(rows);
            Ok::<_, Refusal>(())
        },
    };
    let tally = request.run(&request.inputs(), receiver)?;
    tally.check()?;
    let mut warnings = Vec::from_iter(request.warnings.iter().chain(&tally.warnings).map(worded));
    warnings.extend(request.errors().into_iter().chain(tally.skipped()));
    Ok(Batch { fits, warnings: warnings.iter().map(|warning| spool.hide(warning)).collect() })
}

/// What the keywords ask of single measurements, and the warnings about them.
pub(super) fn of_single(
    kind: &str,
    path: &Path,
    keywords: &Keywords,
) -> Result<(Box<Fits>, Vec<String>), Error> {
    let (args, _spool) = call::read::<FitArgs>("fit", Some(kind), &[path.into()], keywords)?;
    let (request, _) = args.request()?;
    let mut warnings = request.errors();
    warnings.extend(request.warnings.iter().map(worded));
    match request.work {
        Work::Cores(fits) if !request.drawing.is_wanted() => Ok((fits, warnings)),
        _ => Err(Error::Usage(
            "`plot` and `curves` are for batches; one fit has its figures and curves itself".into(),
        )),
    }
}

/// One sweep of a file, counted from 1, with the file's conditions and kept decisions. It is fitted by itself, and
/// not as a part of any series.
pub fn fit_sweep(path: &Path, sweep: usize, keywords: &Keywords) -> Result<Batch, Error> {
    let (fits, warnings) = of_single("impedance", path, keywords)?;
    let all = fits.observe(path).map_err(|error| Refusal::unread(path, &error))?;
    let Some(observation) = all.get(sweep.wrapping_sub(1)) else {
        return Err(Error::Usage(format!(
            "{} has no sweep {sweep}; the last is {}",
            path.display(),
            all.len()
        )));
    };
    let placed = |fitted| Fit::of(Entry::of(fitted).placed(&path.to_string_lossy(), sweep, all.len()));
    Ok(Batch { fits: kinds::fit(observation, &fits.choices).into_iter().map(placed).collect(), warnings })
}

/// Fits spectra that are in memory, with keywords that are read once.
pub struct SpectrumFitter {
    fits: Box<Fits>,
    warnings: Vec<String>,
}

impl SpectrumFitter {
    /// With the keywords of `fit impedance` that are not about files.
    pub fn new(keywords: &Keywords) -> Result<Self, Error> {
        if keywords.0.iter().any(|(name, value)| name == "samples" && *value != Value::Absent) {
            return Err(Error::Usage(
                "`samples` speaks of files, and arrays are in none; leave it out".into(),
            ));
        }
        let (fits, warnings) = of_single("impedance", Path::new(ARRAYS), keywords)?;
        Ok(Self { fits, warnings })
    }

    /// On the calling thread. `name` stands in place of a file's.
    pub fn fit(&self, spectrum: Spectrum, name: &str, is_simulated: bool) -> Batch {
        let mut observation = Observation {
            data: Data::Impedance(spectrum),
            conditions: self.fits.given.clone(),
            provenance: Provenance { file: name.to_owned(), part: None },
            warnings: Vec::new(),
        };
        observation.conditions.simulated = is_simulated;
        let fitted = kinds::fit(&observation, &self.fits.choices).into_iter();
        let fits = fitted.map(Fit::of_spectrum).collect();
        Batch { fits, warnings: self.warnings.clone() }
    }
}
