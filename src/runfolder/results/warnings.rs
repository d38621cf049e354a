//! A run's warnings, with repeats folded into one line.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::{Severity, Warning, WarningKind};
use rocklab_properties::point::PointResult;
use rocklab_properties::warnings::SampleWarning;

use super::RunMeasurement;
use crate::run::record::NoteKind;
use crate::run::text::megapascals;
use crate::run::warnings::MeasuringWarning;
use crate::runfolder::store::{History, Note, Whole};

rocklab_numerics::warning_kinds! {
    /// About the course of a run.
    pub enum RunWarning {
        /// Something went wrong, and the run went on.
        Incident = ("run_incident", Check),
        /// Nothing was read for a while.
        Gap = ("run_gap", Check),
        /// An interlock tripped.
        Interlock = ("run_interlock", Check),
        /// An attempt at a measurement was interrupted.
        Partial = ("run_partial_attempt", Note),
        /// The vessel was unloaded between two points.
        Unloaded = ("run_unloaded_on_the_way", Check),
        /// The operator left something out.
        Skipped = ("run_skipped", Note),
        /// A run has warnings or did not complete, as its own report says in full.
        SeeReport = ("run_see_report", Check),
    }
}

/// A message for a run or a table, where no option could cure anything.
pub fn plain(message: &Message) -> String {
    message.cause().to_string()
}

/// In two units, as in `3 h 05 min`.
pub fn duration(seconds: f64) -> String {
    let seconds = seconds.round() as u64;
    match (seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60) {
        (0, 0, 0, seconds) => format!("{seconds} s"),
        (0, 0, minutes, seconds) => format!("{minutes} min {seconds:02} s"),
        (0, hours, minutes, _) => format!("{hours} h {minutes:02} min"),
        (days, hours, ..) => format!("{days} d {hours} h"),
    }
}

pub(super) fn of_measuring(whole: &Whole) -> impl Iterator<Item = Warning> {
    whole.warnings.iter().enumerate().map(|(place, text)| {
        let has_its_code =
            |kind: &&MeasuringWarning| whole.warning_codes.get(place).is_some_and(|code| code == kind.code());
        MeasuringWarning::ALL
            .iter()
            .find(has_its_code)
            .unwrap_or(&MeasuringWarning::Other)
            .says(text.as_str())
    })
}

pub(super) fn of_notes(notes: &[Note]) -> Vec<Warning> {
    let mut times: IndexMap<(RunWarning, &str), (f64, usize)> = IndexMap::new();
    for note in notes {
        let kind = match note.kind {
            NoteKind::Warning => RunWarning::Incident,
            NoteKind::Gap => RunWarning::Gap,
            NoteKind::Interlock => RunWarning::Interlock,
            NoteKind::Info | NoteKind::Operator | NoteKind::Remark | NoteKind::Command => continue,
        };
        times.entry((kind, &note.text)).or_insert((note.time, 0)).1 += 1;
    }
    let line = |((kind, text), (time, count)): ((RunWarning, &str), _)| match (duration(time), count) {
        (time, 1) => kind.says(format!("{time} into the run: {text}")),
        (time, count) => kind.says(format!("{count} times, first {time} into the run: {text}")),
    };
    times.into_iter().map(line).collect()
}

/// Where the run did not go as its plan says.
pub(super) fn of_course(history: &History, points: &[PointResult]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for point in points {
        let Some((pressure, cycle)) = point.past.unloaded_to.zip(point.past.cycle) else { continue };
        warnings.push(RunWarning::Unloaded.says(format!(
            "the vessel was unloaded to {} before point {} was complete, so load cycle {cycle} begins there",
            megapascals(pressure),
            point.number
        )));
    }
    let skipped =
        history.skipped_slots.iter().map(|slot| slot.point).chain(history.skipped_points.iter().copied());
    let skipped = Vec::from_iter(BTreeSet::from_iter(skipped));
    if !skipped.is_empty() {
        warnings.push(
            RunWarning::Skipped.says(format!("skipped, in whole or in part: point {}", listed(&skipped))),
        );
    }
    warnings
}

/// Failed fits come first.
pub(super) fn of_measurements(measurements: &[RunMeasurement]) -> Vec<Warning> {
    let partial =
        RunWarning::Partial.says("an attempt is not whole; it is kept, marked partial, and not fitted");
    let errors =
        measurements.iter().filter_map(|each| Some((each, SampleWarning::NotFitted.says(each.error()?))));
    let others = measurements.iter().flat_map(|each| {
        each.fitted
            .all_warnings()
            .chain(each.partial.then_some(&partial))
            .map(move |warning| (each, warning.clone()))
    });
    let all =
        Vec::from_iter(errors.chain(others).map(|(each, warning)| (each, plain(&warning.message), warning)));
    let mut alike: IndexMap<_, (Vec<usize>, Vec<&str>)> = IndexMap::new();
    for (each, text, Warning { code, severity, .. }) in &all {
        let (points, texts) =
            alike.entry((each.fitted.kind.name(), *code, *severity, wording(text))).or_default();
        points.push(each.slot.point);
        texts.push(text);
    }
    let line = |((kind, code, severity, _), (mut points, texts)): (_, (Vec<usize>, Vec<&str>))| {
        points.dedup();
        let noun = if points.len() == 1 { "point" } else { "points" };
        let message = format!("{noun} {}, {kind}: {}", listed(&points), with_ranges(&texts)).into();
        Warning { code, severity, message }
    };
    alike.into_iter().map(line).collect()
}

/// Numbers of points, with four or more in a row as `2 to 34`.
fn listed(points: &[usize]) -> String {
    let words = |row: &[usize]| match row {
        [first, _, _, .., last] => format!("{first} to {last}"),
        few => Vec::from_iter(few.iter().map(usize::to_string)).join(", "),
    };
    Vec::from_iter(points.chunk_by(|one, next| one + 1 == *next).map(words)).join(", ")
}

/// Warnings that begin with their file. Notes of one wording become one; what lowers a grade stays with its file.
pub fn fold_files(warnings: &[Warning]) -> Vec<Warning> {
    let all = Vec::from_iter(warnings.iter().map(|warning| (warning, plain(&warning.message))));
    let mut folded = Vec::new();
    let mut alike: IndexMap<_, (&Warning, &str, Vec<&str>)> = IndexMap::new();
    for (warning, whole) in &all {
        match whole.split_once(": ").filter(|_| warning.severity == Severity::Note) {
            Some((file, text)) => {
                let (.., texts) =
                    alike.entry((warning.code, wording(text))).or_insert((warning, file, vec![]));
                texts.push(text);
            }
            None => folded.push((*warning).clone()),
        }
    }
    for (first, file, texts) in alike.into_values() {
        let others = if texts.len() > 1 { format!(" and {} more", texts.len() - 1) } else { String::new() };
        folded.push(Warning {
            message: format!("{file}{others}: {}", with_ranges(&texts)).into(),
            ..first.clone()
        });
    }
    folded
}

/// The words that are no numbers.
fn wording(text: &str) -> Vec<Option<&str>> {
    text.split(' ').map(|word| word.parse::<f64>().is_err().then_some(word)).collect()
}

/// Texts of one wording as one, with the range of each number.
fn with_ranges(texts: &[&str]) -> String {
    let texts = Vec::from_iter(texts.iter().map(|text| Vec::from_iter(text.split(' '))));
    let word = |(place, first): (usize, &&str)| {
        let words = texts.iter().filter_map(|words| words.get(place));
        let numbers = words.filter_map(|word| Some((word.parse::<f64>().ok()?, *word)));
        let by_size = |a: &(f64, &str), b: &(f64, &str)| a.0.total_cmp(&b.0);
        match numbers.clone().min_by(by_size).zip(numbers.max_by(by_size)) {
            Some((least, most)) if least.0 < most.0 => format!("{} to {}", least.1, most.1),
            _ => (*first).to_owned(),
        }
    };
    Vec::from_iter(texts.first().into_iter().flatten().enumerate().map(word)).join(" ")
}

#[cfg(test)]
mod tests;
