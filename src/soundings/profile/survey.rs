//! Reads the files of a survey, and brings them on one line.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use rocklab_field::Station;
use rocklab_field::profile::line::{Line, LineWarning, StrikeChoice, listed};
use rocklab_field::profile::{Datum, Profile};
use rocklab_formats::sounding::profile::{ProfileFile, read_data};
use rocklab_formats::sounding::{self, Sounding};
use rocklab_formats::text::{quoted, read_bytes};
use rocklab_formats::{ReadError, ReadOptions};
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::{Warning, WarningKind};
use rocklab_properties::batch::inputs::{self, Input, Origin};
use rocklab_properties::kind::PlaceInRun;

use super::settings::EXCLUDE;
use crate::refusal::Refusal;
use crate::settings::BAND;

/// A period this near to an end of the band lies within it, since files round their frequencies.
const BAND_ROUNDING: f64 = 1.001;

#[derive(Clone, Debug, Default)]
pub struct SurveyRequest {
    /// Files and folders.
    pub paths: Vec<PathBuf>,
    pub reading: ReadOptions,
    pub strike: StrikeChoice,
    /// The shortest and the longest period that count.
    pub band: Option<(f64, f64)>,
    /// The names of stations to leave out.
    pub exclude: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// That of its first path.
    pub name: String,
    pub source: PathBuf,
    /// In the strike's axes, with the stations by rising y.
    pub profile: Profile,
    /// `None` for data that came with their y.
    pub line: Option<Line>,
    /// The same stations in their own axes; none for data that came with their y.
    pub soundings: Vec<Station>,
    pub is_simulated: bool,
    pub warnings: Vec<Warning>,
    /// Of the files that could not be read.
    pub errors: Vec<Message>,
}

enum Content {
    Profiles(Vec<ProfileFile>),
    Soundings(Vec<Sounding>),
}

fn content(input: &Input, options: &ReadOptions) -> Result<Content, ReadError> {
    if let Origin::Failed(why) = &input.origin {
        return Err(ReadError::Broken(why.as_str().into()));
    }
    let bytes = read_bytes(&input.path)?;
    let as_profile = match read_data(&bytes, options) {
        Ok(files) => return Ok(Content::Profiles(files)),
        Err(error) => error,
    };
    match sounding::read_bytes(&bytes, options) {
        Ok(soundings) => Ok(Content::Soundings(soundings)),
        Err(error) if as_profile.is_unrelated() && !error.is_unrelated() => Err(error),
        Err(error) => Err(as_profile.unless_meant_for(error)),
    }
}

/// What a path is called in titles and in the names of figures.
pub(super) fn name_of(path: &Path) -> String {
    let whole = path.canonicalize().unwrap_or(path.to_owned());
    path.file_stem().or(whole.file_stem()).unwrap_or_default().to_string_lossy().into_owned()
}

impl Survey {
    /// Refuses stations that are no line.
    pub(super) fn on_a_line(request: &SurveyRequest) -> Result<Self, Refusal> {
        let mut survey = Self::read(request)?;
        survey.leave_out_unplaced()?;
        survey.project(request.strike)?;
        Ok(survey)
    }

    /// Gives either a profile, or soundings that are yet to be projected.
    pub(super) fn read(request: &SurveyRequest) -> Result<Self, Refusal> {
        let source = request.paths.first().cloned().unwrap_or_default();
        let mut survey = Self { name: name_of(&source), source, ..Self::default() };
        let (mut profiles, mut said) = (Vec::new(), IndexMap::<Warning, Vec<String>>::new());
        let mut seen = std::collections::HashSet::new();
        for input in inputs::gather(&request.paths, PlaceInRun::StoreOnly) {
            // A file that is named twice would count twice in the fit.
            if !seen.insert(input.path.canonicalize().unwrap_or(input.path.clone())) {
                continue;
            }
            match content(&input, &request.reading) {
                Ok(Content::Profiles(files)) => profiles.push((input, files)),
                Ok(Content::Soundings(soundings)) => {
                    for Sounding { mut station, remarks, warnings, .. } in soundings {
                        let name = station.name.get_or_insert_with(|| name_of(&input.path));
                        warnings.into_iter().for_each(|own| said.entry(own).or_default().push(name.clone()));
                        survey.is_simulated |= remarks.simulated();
                        survey.soundings.push(station);
                    }
                }
                Err(ReadError::Unrelated(_)) if input.origin != Origin::Named => {}
                Err(ReadError::Usage(said)) => return Err(Refusal::Usage(said)),
                Err(error) => survey.errors.push(error.message().clone().within(input.path.display())),
            }
        }
        // All the files of a survey often share a habit, which is said once.
        for (warning, mut names) in said {
            names.retain(|name| !request.exclude.iter().any(|other| other.eq_ignore_ascii_case(name)));
            let names = Vec::from_iter(names.iter().map(String::as_str));
            survey.warnings.extend((!names.is_empty()).then(|| warning.within(listed(&names))));
        }
        survey.take_profiles(profiles)?;
        if survey.soundings.is_empty() && survey.profile.stations.is_empty() {
            return Err(
                survey.refusal("found no sounding and no profile; name a file to learn why it is not read")
            );
        }
        if !survey.errors.is_empty() {
            let said =
                message!("the result lacks {} of the files, which could not be read", survey.errors.len());
            survey.warnings.push(LineWarning::StationLeftOut.says(said));
        }
        survey.select(request)?;
        Ok(survey)
    }

    /// The errors of the files, if there are any, since they are then the cause.
    fn refusal(&self, otherwise: &str) -> Refusal {
        let all = self.errors.iter().cloned().reduce(|all, next| message!("{all}\n{next}"));
        Refusal::Input(all.unwrap_or_else(|| message!("{}: {otherwise}", self.source.display())))
    }

    /// A survey's folder often holds another program's input, or our own results, beside its soundings.
    fn take_profiles(&mut self, profiles: Vec<(Input, Vec<ProfileFile>)>) -> Result<(), Refusal> {
        let in_folders = profiles.iter().filter(|(input, _)| input.origin != Origin::Named).count();
        let paths = Vec::from_iter(profiles.iter().map(|(input, _)| input.path.to_string_lossy()));
        let paths = listed(&Vec::from_iter(paths.iter().map(AsRef::as_ref)));
        if !self.soundings.is_empty() && in_folders < profiles.len() {
            let cause =
                message!("{paths}: its stations have a y and no position, so they cannot join soundings");
            return Err(Refusal::Usage(cause.with_cure("give either the one or the other")));
        }
        if !self.soundings.is_empty() {
            let said = message!("passed over {paths}, since the folder has soundings");
            self.warnings.extend((in_folders > 0).then(|| LineWarning::FilePassedOver.says(said)));
            return Ok(());
        }
        if in_folders > 1 {
            let cause = message!("{paths} each hold a whole profile");
            return Err(Refusal::Usage(
                cause.with_cure("name the one that is meant, or all that belong together"),
            ));
        }
        for (input, files) in profiles {
            for ProfileFile { profile, simulated, warnings } in files {
                self.is_simulated |= simulated;
                self.warnings.extend(warnings.into_iter().map(|own| own.within(input.path.display())));
                self.join(profile);
            }
        }
        Ok(())
    }

    fn join(&mut self, Profile { stations, data }: Profile) {
        let known = &mut self.profile.stations;
        let earlier = known.len();
        let mut places = Vec::new();
        for station in stations {
            let same = known[..earlier].iter().position(|own| *own == station);
            places.push(same.unwrap_or(known.len()));
            known.extend(same.is_none().then_some(station));
        }
        self.profile.data.extend(data.into_iter().map(|own| Datum { station: places[own.station], ..own }));
    }

    fn select(&mut self, request: &SurveyRequest) -> Result<(), Refusal> {
        let of_soundings = self.soundings.iter().filter_map(|own| own.name.as_deref());
        let names =
            Vec::from_iter(of_soundings.chain(self.profile.stations.iter().map(|own| own.name.as_str())));
        let is_unknown = |name: &&String| !names.iter().any(|known| known.eq_ignore_ascii_case(name));
        if let Some(name) = request.exclude.iter().find(is_unknown) {
            return Err(Refusal::Usage(message!(
                "{EXCLUDE}: there is no station {}, only {}",
                quoted(name),
                listed(&names)
            )));
        }
        let is_wanted = |name: &str| !request.exclude.iter().any(|other| other.eq_ignore_ascii_case(name));
        let (shortest, longest) = request.band.unwrap_or((0.0, f64::INFINITY));
        let band = shortest / BAND_ROUNDING..=longest * BAND_ROUNDING;

        for station in &mut self.soundings {
            station.observations.retain(|own| band.contains(&own.period));
        }
        self.soundings
            .retain(|own| !own.observations.is_empty() && own.name.as_deref().is_none_or(is_wanted));
        let Profile { stations, data } = &mut self.profile;
        data.retain(|own| band.contains(&own.period) && is_wanted(&stations[own.station].name));
        tidy(&mut self.profile);
        if self.soundings.is_empty() && self.profile.data.is_empty() {
            return Err(Refusal::Usage(message!("{BAND} and {EXCLUDE} leave no data")));
        }
        Ok(())
    }

    fn leave_out_unplaced(&mut self) -> Result<(), Refusal> {
        let unplaced = self.soundings.iter().filter(|own| own.position.is_none());
        let unplaced = Vec::from_iter(unplaced.filter_map(|own| own.name.as_deref()));
        if unplaced.is_empty() {
            return Ok(());
        }
        let said = message!("{}: no position is given", listed(&unplaced))
            .with_cure("a station needs its latitude and longitude, and a table of a profile its y_m");
        if unplaced.len() == self.soundings.len() {
            return Err(Refusal::Input(said));
        }
        self.warnings.push(LineWarning::StationLeftOut.says(message!("left out {}", listed(&unplaced))));
        self.errors.push(said);
        self.soundings.retain(|own| own.position.is_some());
        Ok(())
    }

    /// Turns the soundings to the strike, and moves them along it on to the line.
    pub(super) fn project(&mut self, strike: StrikeChoice) -> Result<(), Refusal> {
        if self.soundings.is_empty() {
            if matches!(strike, StrikeChoice::Towards(_)) {
                let cause =
                    message!("{}: these data are in the strike's axes already", self.source.display());
                let cure = message!("leave out {}", rocklab_field::settings::STRIKE);
                return Err(Refusal::Usage(cause.with_cure(cure)));
            }
            return Ok(());
        }
        let mut line =
            Line::through(&self.soundings, strike).map_err(|error| Refusal::about(&self.source, error))?;
        let mut all =
            Vec::from_iter(line.ys().into_iter().zip(line.places.drain(..).zip(self.soundings.drain(..))));
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        (line.places, self.soundings) = all.into_iter().map(|(_, own)| own).unzip();
        let (profile, lost) = line.project(&self.soundings);
        self.warnings.extend(line.warnings.iter().cloned().chain(lost));
        (self.profile, self.line) = (profile, Some(line));
        Ok(())
    }
}

/// Leaves out the stations that have no data, and sorts the others by y.
pub(super) fn tidy(profile: &mut Profile) {
    let mut order = Vec::from_iter(profile.data.iter().map(|datum| datum.station));
    order.sort_by(|a, b| profile.stations[*a].y.total_cmp(&profile.stations[*b].y).then(a.cmp(b)));
    order.dedup();
    let mut places = vec![0; profile.stations.len()];
    for (new, old) in order.iter().enumerate() {
        places[*old] = new;
    }
    profile.data.iter_mut().for_each(|datum| datum.station = places[datum.station]);
    profile.stations = order.into_iter().map(|old| profile.stations[old].clone()).collect();
}
