//! Field soundings.

use super::error::worded;
use super::spelling::Spool;
use super::{Error, Figure, Frame, Keywords, Stop, Value, call};
use crate::cli::{Answer, Asker, ProfileArgs, SoundingArgs, SoundingTask};

pub(super) const PROGRAM: Asker = Asker { worded, keeps_figures: true };

/// What a command about soundings has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sounding {
    /// With the columns of the command's CSV.
    pub frame: Frame,
    /// All that is known, as the command's JSON.
    pub json: String,
    /// The command's table for people.
    pub text: String,
    /// By the names that their files would have.
    pub figures: Vec<(String, Figure)>,
    /// What a reader of the result must know.
    pub warnings: Vec<String>,
    /// The stable code of each warning.
    pub warning_codes: Vec<&'static str>,
    /// What could not be read or written, although there is a result.
    pub errors: Vec<String>,
}

/// As `rocklab sounding` with `process`, `spectrum`, `tensor`, `stack` or `forward`. See also [`invert`](super::invert).
pub fn sounding(
    command: &str,
    sources: &[Value],
    keywords: &Keywords,
    stop: &Stop,
) -> Result<Sounding, Error> {
    let (args, spool) = call::read::<SoundingArgs>("sounding", Some(command), sources, keywords)?;
    let work = || {
        let SoundingTask::Answered(answer, _) = args.task(PROGRAM)? else {
            return Err(Error::Usage("an inversion gives fits; call invert".into()));
        };
        Sounding::of(answer, &spool)
    };
    stop.govern(work).map_err(|error| spool.hide_in(error))
}

/// As `rocklab profile` with `forward`, `invert` or `step`. An inversion that is stopped still writes its best model so
/// far where the keyword `out` says.
pub fn profile(
    command: &str,
    sources: &[Value],
    keywords: &Keywords,
    stop: &Stop,
) -> Result<Sounding, Error> {
    let (args, spool) = call::read::<ProfileArgs>("profile", Some(command), sources, keywords)?;
    let work = || Sounding::of(args.answer(PROGRAM, &|_| (), &|| stop.check().is_err())?.answer, &spool);
    stop.govern(work).map_err(|error| spool.hide_in(error))
}

impl Sounding {
    fn of(answer: Answer, spool: &Spool) -> Result<Self, Error> {
        let without_folder = |(name, figure): (String, crate::present::plot::Figure)| {
            (name, Figure(figure.with_source_changed(|source| spool.hide(source))))
        };
        Ok(Sounding {
            frame: Frame::of_csv(spool.hide(&answer.csv).as_bytes())?,
            json: spool.hide(&answer.json.to_string()),
            text: spool.hide(&answer.text),
            figures: answer.figures.into_iter().map(without_folder).collect(),
            warnings: answer.warnings.iter().map(|warning| spool.hide(&worded(&warning.message))).collect(),
            warning_codes: answer.warnings.iter().map(|warning| warning.code).collect(),
            errors: answer.errors.iter().map(|error| spool.hide(&worded(error))).collect(),
        })
    }
}
