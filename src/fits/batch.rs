//! Fits the inputs on all cores, saves their figures, and hands their rows over in order, a slice at a time.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use rocklab_formats::ReadError;
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_properties::batch::inputs::{self, Input, Origin};
use rocklab_properties::batch::{Batch, Fits, Job};
use rocklab_properties::fitted::NotFitted;
use rocklab_properties::kind::PlaceInRun;
use rocklab_properties::sheet::{REVIEW_FILE, SampleSheet};
use rocklab_properties::stop::{self, STOPPED};

use super::entry::Entry;
use super::figures::{Drawing, Figures, Output};
use super::soundings::Soundings;
use crate::present::own_files::{is_of_a_figure, is_result};
use crate::refusal::Refusal;
use crate::runfolder::find::is_unnamed_sheet;
use crate::runfolder::results::warnings::plain;
use crate::settings::SAMPLES;

const SKIPPED_NAMED: usize = 3;

pub struct Request {
    pub paths: Vec<PathBuf>,
    /// How many files are fitted at once; one for each core if absent.
    pub jobs: Option<NonZeroUsize>,
    pub drawing: Drawing,
    pub work: Work,
    /// About the settings and the sample sheet.
    pub warnings: Vec<Message>,
}

pub enum Work {
    Cores(Box<Fits>),
    Soundings(Box<Soundings>),
}

/// What a front end does with the results.
pub struct Receiver<'a, Row, Error> {
    /// Hears of each file once it is fitted.
    pub advance: &'a (dyn Fn() + Sync),
    /// Makes what is kept of an entry, on any core.
    pub row: &'a (dyn Fn(Entry) -> Row + Sync),
    /// Takes the next rows.
    pub take: &'a mut dyn FnMut(Vec<Row>) -> Result<(), Error>,
}

/// How a batch went.
#[derive(Default)]
pub struct Tally {
    pub rows: usize,
    pub failed: usize,
    /// About the reviews and the figures.
    pub warnings: Vec<Message>,
    skipped: Vec<PathBuf>,
    /// What the first fit lacked that lacked a condition, and whether any other had all that it needs.
    first_missing: Option<Message>,
    any_sufficed: bool,
}

/// What is left of a file once it is fitted.
struct Done<Row> {
    rows: Vec<Row>,
    figures: Vec<Output>,
    tally: Tally,
}

impl Request {
    pub fn inputs(&self) -> Vec<Input> {
        let in_run = match &self.work {
            Work::Cores(fits) => fits.kind.place_in_run(),
            Work::Soundings(_) => PlaceInRun::StoreOnly,
        };
        inputs::gather(&self.paths, in_run)
    }

    /// The rows of the sample sheet that cannot be read.
    pub fn errors(&self) -> Vec<String> {
        let Work::Cores(fits) = &self.work else { return Vec::new() };
        fits.sheet.iter().flat_map(|sheet| &sheet.errors).map(plain).collect()
    }

    pub fn run<Row: Send, Error: From<Refusal>>(
        &self,
        inputs: &[Input],
        receiver: Receiver<Row, Error>,
    ) -> Result<Tally, Error> {
        match &self.work {
            Work::Cores(fits) => {
                let mut tally = self.run_job(&**fits, &|fitted, _| Entry::of(fitted), inputs, receiver)?;
                let of_reviews = fits.reviews.warnings();
                tally.warnings.extend(of_reviews.iter().map(|warning| plain(&warning.message).into()));
                if fits.sheet.is_none() {
                    tally.warnings.extend(tally.skipped.iter().find_map(|file| of_unused_sheet(file)));
                }
                Ok(tally)
            }
            Work::Soundings(all) => {
                self.run_job(&**all, &|inverted, path| inverted.entry(&all.cores, path), inputs, receiver)
            }
        }
    }

    fn run_job<J: Job, Row: Send, Error: From<Refusal>>(
        &self,
        job: &J,
        entry: &(dyn Fn(J::Entry, &Path) -> Entry + Sync),
        inputs: &[Input],
        Receiver { advance, row, take }: Receiver<Row, Error>,
    ) -> Result<Tally, Error> {
        let mut figures = Figures::create(&self.drawing, inputs)?;
        let batch = Batch::new(job, inputs, self.jobs).map_err(|error| Refusal::usage(error.to_string()))?;
        let finish = |input: &Input, found: Result<Vec<J::Entry>, ReadError>| {
            let entries = found.map(|found| found.into_iter().map(|each| entry(each, &input.path)).collect());
            let entries = sift(input, entries)?;
            let outputs = entries.iter().flat_map(|entry| self.drawing.outputs(entry, &input.path));
            let (figures, tally) = (outputs.collect(), Tally::of(input, &entries));
            Ok::<_, Refusal>(Done { rows: entries.into_iter().map(row).collect(), figures, tally })
        };
        let mut tally = Tally::default();
        for (slice, results) in batch.slices(advance, &finish) {
            if stop::is_asked() {
                return Err(Refusal::input(STOPPED).into());
            }
            let mut results = results.into_iter().collect::<Result<Vec<Done<Row>>, Refusal>>()?;
            take(results.iter_mut().flat_map(|done| done.rows.drain(..)).collect())?;
            for (input, done) in slice.iter().zip(results) {
                tally.add(done.tally);
                done.figures.into_iter().try_for_each(|output| figures.take(&input.path, output))?;
            }
        }
        tally.warnings.extend(figures.finish(&self.drawing.style)?);
        Ok(tally)
    }
}

/// A file's entries in their places. It has none if it holds something else, and one if it cannot be read.
fn sift(input: &Input, entries: Result<Vec<Entry>, ReadError>) -> Result<Vec<Entry>, Refusal> {
    let source = input.path.to_string_lossy();
    let has_failed = match &entries {
        Ok(entries) => entries.iter().any(Entry::has_failed),
        Err(why) => matches!(why, ReadError::Broken(_) | ReadError::Ambiguous(_)),
    };
    // The tables of figures hold the data once more, and so can be fitted.
    let is_suspect = has_failed || input.path.extension().is_some_and(|extension| extension == "csv");
    let is_ours = if has_failed { is_about_measurements } else { is_of_a_figure };
    if is_suspect && input.origin == Origin::Folder && is_ours(&input.path) {
        return Ok(Vec::new());
    }
    match entries {
        Ok(entries) => {
            let count = entries.len();
            Ok(entries
                .into_iter()
                .zip(1..)
                .map(|(entry, sweep)| entry.placed(&source, sweep, count))
                .collect())
        }
        Err(ReadError::Usage(why)) => Err(Refusal::Usage(why)),
        Err(ReadError::Unrelated(_)) if input.origin != Origin::Named => Ok(Vec::new()),
        Err(why) => Ok(vec![Entry { source: source.into_owned(), ..Entry::new(Err(why.message().clone())) }]),
    }
}

/// A table uses a sheet that lies in its folder, so people expect that of a fit too.
fn of_unused_sheet(file: &Path) -> Option<Message> {
    let is_sheet = !file.ends_with(REVIEW_FILE) && !is_result(file) && is_unnamed_sheet(file);
    is_sheet.then(|| {
        message!(
            "the sample sheet {} was not used; for its sizes and conditions, give it with {SAMPLES}",
            file.display()
        )
    })
}

/// Whether a file holds results or a sample sheet, whose columns may look like those of a measurement.
fn is_about_measurements(path: &Path) -> bool {
    is_result(path) || SampleSheet::is_sheet(path)
}

impl Tally {
    fn of(input: &Input, entries: &[Entry]) -> Self {
        let mut tally = Self { rows: entries.len(), ..Self::default() };
        tally.failed = entries.iter().filter(|entry| entry.has_failed()).count();
        tally.skipped.extend(entries.is_empty().then(|| input.path.clone()));
        for fitted in entries.iter().filter_map(|entry| entry.measured.as_ref()) {
            match &fitted.fit {
                Err(missing @ NotFitted::Missing(_)) => {
                    _ = tally.first_missing.get_or_insert(missing.message())
                }
                _ => tally.any_sufficed = true,
            }
        }
        tally
    }

    fn add(&mut self, later: Self) {
        self.rows += later.rows;
        self.failed += later.failed;
        self.skipped.extend(later.skipped);
        self.first_missing = self.first_missing.take().or(later.first_missing);
        self.any_sufficed |= later.any_sufficed;
    }

    /// Names the files that held something else.
    pub fn skipped(&self) -> Option<String> {
        let count = Some(self.skipped.len()).filter(|count| *count > 0)?;
        let mut names =
            Vec::from_iter(self.skipped.iter().take(SKIPPED_NAMED).map(|path| path.to_string_lossy()));
        names.extend((count > SKIPPED_NAMED).then_some("...".into()));
        let files = if count == 1 { "file" } else { "files" };
        Some(format!("skipped {count} unrelated {files}: {}", names.join(", ")))
    }

    /// Fails where the request as a whole came to nothing.
    pub fn check(&self) -> Result<(), Refusal> {
        match &self.first_missing {
            // Where no file had what it needs, the fault is in the request and not in the files.
            Some(missing) if !self.any_sufficed => Err(Refusal::Usage(missing.clone())),
            _ if self.rows == 0 => Err(Refusal::input(
                "found nothing of this kind to fit; name a file to learn why it is not read",
            )),
            _ => Ok(()),
        }
    }

    pub fn failures(&self) -> Option<String> {
        (self.failed > 0).then(|| format!("{} of {} could not be read or fitted", self.failed, self.rows))
    }
}
