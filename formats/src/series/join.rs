//! Joins the files of one station into recordings, and refuses those that do not belong together.

use std::path::{Path, PathBuf};

use rocklab_field::Position;
use rocklab_field::series::{Calibration, Channel, Recording, Run, Trace};
use rocklab_field::settings::{DIPOLE, REMOTE, START_TIME};
use rocklab_numerics::curve::rounded;
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::piece::{Clock, Content, Piece};
use super::{Layout, SeriesReadWarning};
use crate::ReadError;

/// Files from further apart than this, in metres, are of two stations.
const SAME_PLACE: f64 = 500.0;
const METRES_PER_DEGREE: f64 = 111e3;
/// Where two files overlap, this many samples are compared.
const COMPARED_SAMPLES: usize = 256;

type File = (PathBuf, Content);

/// One for each rate, from the highest down.
pub(super) fn recordings(
    mut files: Vec<File>,
    layout: &Layout,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Recording>, ReadError> {
    refuse_other_stations(&files)?;
    let name = files.iter().find_map(|(_, content)| content.station.clone());
    let position = files.iter().find_map(|(_, content)| content.position);
    let is_dated = set_times(&mut files, layout, warnings);
    files.sort_by(|a, b| b.1.rate.total_cmp(&a.1.rate));
    let mut recordings = Vec::new();
    let mut first_files: Vec<&Path> = Vec::new();
    for group in files.chunk_by(|a, b| (a.1.rate / b.1.rate - 1.0).abs() < 1e-6) {
        let rate = group[0].1.rate;
        let mut recording = Recording { name: name.clone(), position, rate, is_dated, traces: Vec::new() };
        for channel in Channel::ALL {
            recording.traces.extend(trace(group, channel, layout, warnings)?);
        }
        if !recording.traces.is_empty() {
            refuse_channels_apart(&recording, &group[0].0)?;
            recordings.push(recording);
            first_files.push(&group[0].0);
        }
    }
    let channels =
        |it: &Recording| Vec::from_iter(it.traces.iter().map(|own| own.channel.to_string())).join(", ");
    let has_a_pair =
        |it: &Recording| it.trace(Channel::Bx).and(it.trace(Channel::By)).is_some() && it.traces.len() > 2;
    let first = recordings
        .first()
        .ok_or_else(|| super::storage::truncated("it has no samples").in_file(&files[0].0))?;
    let is_odd = |it: &Recording| channels(it) != channels(first) && !(has_a_pair(it) && has_a_pair(first));
    if let Some((other, file)) = recordings.iter().zip(&first_files).find(|(it, _)| is_odd(it)) {
        let [one, another] = [first, other].map(|it| format!("{} at {} Hz", channels(it), it.rate));
        return Err(mismatched(
            first_files[0],
            file,
            message!("the sampling rates differ: {one}, but {another}"),
        ));
    }
    warnings.extend(unused_settings(&recordings, layout));
    Ok(recordings)
}

fn mismatched(first: &Path, second: &Path, how: Message) -> ReadError {
    let cause = message!("{} and {} are mismatched: {how}", first.display(), second.display());
    ReadError::Broken(cause.with_cure("give the files of one station and one layout"))
}

fn refuse_other_stations(files: &[File]) -> Result<(), ReadError> {
    let distance = |a: Position, b: Position| {
        let east = ((a.longitude - b.longitude + 540.0) % 360.0 - 180.0) * a.latitude.to_radians().cos();
        (a.latitude - b.latitude).hypot(east) * METRES_PER_DEGREE
    };
    let named = files.iter().find_map(|(path, content)| Some((path, content.station.as_ref()?)));
    let placed = files.iter().find_map(|(path, content)| Some((path, content.position?)));
    for (path, content) in files {
        if let Some(((first, name), own)) =
            named.zip(content.station.as_ref()).filter(|((_, name), own)| name != own)
        {
            let [name, own] = [name, own].map(|it| crate::text::quoted(it));
            return Err(mismatched(first, path, message!("they are from the stations {name} and {own}")));
        }
        if let Some(((first, place), own)) =
            placed.zip(content.position).filter(|((_, a), b)| distance(*a, *b) > SAME_PLACE)
        {
            let apart = rounded(distance(place, own) / 1e3);
            return Err(mismatched(first, path, message!("they were recorded {apart} km apart")));
        }
        if content.clock != files[0].1.clock {
            return Err(mismatched(&files[0].0, path, "only one of them has dates or times".into()));
        }
    }
    Ok(())
}

/// Lets files without times follow each other in their order, and says whether all times are now dates.
fn set_times(files: &mut [File], layout: &Layout, warnings: &mut Vec<Warning>) -> bool {
    let clock = files[0].1.clock;
    if clock == Clock::Dated {
        if layout.start.is_some() && !layout.header_counts_first {
            warnings.push(
                SeriesReadWarning::SettingIgnored
                    .says(message!("the files' own dates count, and not {START_TIME}")),
            );
        }
        return true;
    }
    let mut ends = [0.0; Channel::ALL.len()];
    let mut first_to_follow = None;
    for (path, content) in files.iter_mut().filter(|_| clock == Clock::Absent) {
        if content.pieces.iter().any(|piece| ends[piece.channel as usize] > 0.0) {
            first_to_follow.get_or_insert_with(|| path.display().to_string());
        }
        for piece in &mut content.pieces {
            for run in &mut piece.runs {
                run.start = ends[piece.channel as usize];
                ends[piece.channel as usize] = run.end(content.rate);
            }
        }
    }
    // Nothing else would tell of a second station that lies in the same folder.
    if let Some(second) = first_to_follow {
        let first = files[0].0.display();
        let cause =
            message!("the files have no times, so {second} was taken to continue {first} at one station");
        warnings.push(
            SeriesReadWarning::FilesJoined
                .says(cause.with_cure(message!("give another station with {REMOTE}"))),
        );
    }
    let Some(start) = layout.start else { return false };
    let mut runs =
        Vec::from_iter(files.iter_mut().flat_map(|(_, it)| &mut it.pieces).flat_map(|it| &mut it.runs));
    let first = runs.iter().fold(f64::INFINITY, |first, run| run.start.min(first));
    runs.iter_mut().for_each(|run| run.start += start - first);
    true
}

/// All that the files of one rate hold of a channel.
fn trace(
    files: &[File],
    channel: Channel,
    layout: &Layout,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Trace>, ReadError> {
    let rate = files[0].1.rate;
    let mut found: Vec<(&Run, &Piece, &File)> = Vec::new();
    for file in files {
        for piece in file.1.pieces.iter().filter(|piece| piece.channel == channel) {
            found.extend(
                piece.runs.iter().filter(|run| run.samples.count() > 0).map(|run| (run, piece, file)),
            );
        }
    }
    found.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
    let Some(&(_, first_piece, first_file)) = found.first() else { return Ok(None) };
    let mut runs: Vec<Run> = Vec::new();
    let mut last_file = &first_file.0;
    for (run, piece, (path, _)) in found {
        if let Some(last) = runs.last().filter(|last| (last.end(rate) - run.start) * rate > 0.5) {
            if !agree(last, run, rate)? {
                return Err(mismatched(
                    last_file,
                    path,
                    message!("they hold different {channel} for the same time"),
                ));
            }
            if run.end(rate) <= last.end(rate) {
                continue;
            }
        }
        let is_given = layout.responses.iter().any(|(own, _)| *own == channel);
        let same_sensor =
            piece.sensor == first_piece.sensor && (is_given || piece.calibration == first_piece.calibration);
        if !same_sensor || (piece.azimuth - first_piece.azimuth).abs() > 1e-3 {
            let how = message!("the sensor of {channel}, its direction or its calibration differs");
            return Err(mismatched(&first_file.0, path, how));
        }
        runs.push(run.clone());
        last_file = path;
    }
    let azimuth = given(&layout.azimuths, channel).copied().unwrap_or(first_piece.azimuth);
    let calibration = calibration(first_piece, first_file, layout, warnings)?;
    Ok(Some(Trace { channel, azimuth, calibration, runs }))
}

fn given<T>(settings: &[(Channel, T)], channel: Channel) -> Option<&T> {
    settings.iter().rfind(|(own, _)| *own == channel).map(|(_, value)| value)
}

/// Whether two runs have the same values where they overlap, as a copy has, or a day that ends at 24:00.
fn agree(earlier: &Run, later: &Run, rate: f64) -> Result<bool, ReadError> {
    let offset = (((later.start - earlier.start) * rate).round() as u64).min(earlier.samples.count());
    let count = (earlier.samples.count() - offset).min(later.samples.count()).min(COMPARED_SAMPLES as u64);
    let [mut first, mut second] = [(); 2].map(|()| vec![0.0; count as usize]);
    let read = earlier.samples.read(offset, &mut first).and_then(|()| later.samples.read(0, &mut second));
    read.map_err(|error| ReadError::Broken(error.0))?;
    Ok(!first.iter().zip(&second).any(|(a, b)| (a - b).abs() > 1e-6 * a.abs()))
}

fn calibration(
    piece: &Piece,
    file: &File,
    layout: &Layout,
    warnings: &mut Vec<Warning>,
) -> Result<Calibration, ReadError> {
    let channel = piece.channel;
    let dipole = given(&layout.dipoles, channel);
    if let Some(response) = given(&layout.responses, channel) {
        if dipole.is_some() {
            return Err(ReadError::Usage(message!(
                "the response of {channel} holds its length; leave out {DIPOLE}"
            )));
        }
        return response.calibration(piece, warnings);
    }
    if let Some(length) = dipole {
        let fault = || {
            ReadError::Usage(message!("{channel} holds no voltage, so {DIPOLE} does not apply"))
                .in_file(&file.0)
        };
        return Ok(Calibration::Flat(piece.volt.ok_or_else(fault)? * length));
    }
    match given(&layout.responses_of_plain_columns, channel).filter(|_| file.1.is_plain) {
        Some(response) => {
            let said = "its channels are taken to have the same responses as the station's";
            let warning = SeriesReadWarning::ResponseShared.says(said).within(file.0.display());
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
            response.calibration(piece, &mut Vec::new())
        }
        None => Ok(piece.calibration.clone()),
    }
}

/// Channels that never ran together are from different recordings.
fn refuse_channels_apart(recording: &Recording, file: &Path) -> Result<(), ReadError> {
    let span = |trace: &Trace| Some((trace.runs.first()?.start, trace.runs.last()?.end(recording.rate)));
    let spans =
        Vec::from_iter(recording.traces.iter().filter_map(|trace| Some((trace.channel, span(trace)?))));
    for (channel, (start, _)) in &spans {
        if let Some((other, _)) = spans.iter().find(|(_, (_, end))| end <= start) {
            let cause = message!("the files are mismatched: {other} ends before {channel} begins");
            return Err(ReadError::Broken(cause.with_cure("give the files of one recording")).in_file(file));
        }
    }
    Ok(())
}

fn unused_settings(recordings: &[Recording], layout: &Layout) -> Option<Warning> {
    let of_numbers = layout.dipoles.iter().chain(&layout.azimuths).map(|(channel, _)| *channel);
    let mut channels = layout.responses.iter().map(|(channel, _)| *channel).chain(of_numbers);
    let absent =
        channels.find(|channel| recordings.iter().all(|recording| recording.trace(*channel).is_none()))?;
    Some(
        SeriesReadWarning::SettingIgnored
            .says(message!("there is no {absent}, so what was given for it is not used")),
    )
}
