//! The step response of each station's tipper, beside that of a model.

use rocklab_field::Station;
use rocklab_field::profile::line::{LineWarning, StrikeChoice, data_of, listed, with_usual_periods};
use rocklab_field::profile::step::{Relaxations, transfer_of};
use rocklab_field::profile::{self, ForwardOptions, Part, Profile, Transfer};
use rocklab_field::settings::STRIKE;
use rocklab_formats::sounding::profile::{read_data, transfer_name};
use rocklab_numerics::curve::extent;
use rocklab_numerics::message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::model::{Model, read_file};
use super::settings::TIMES;
use super::{ModelFiles, Survey, SurveyRequest};
use crate::refusal::Refusal;

/// In each decade.
const USUAL_TIMES: [&str; 6] = ["1", "1.5", "2", "3", "5", "7"];
/// A modelled station is a measured one if their y differ by less than this share of the line.
const SAME_PLACE: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct StepRequest {
    pub survey: SurveyRequest,
    pub transfer: Transfer,
    /// The least error of either part. Without it, it depends on whether the data state errors.
    pub floor: Option<f64>,
    /// In seconds. Without any, round ones within the band.
    pub times: Vec<f64>,
    /// A model, or a table of its responses.
    pub model: Option<ModelFiles>,
}

pub struct StationStep {
    pub name: String,
    /// `None` where the stations form no line.
    pub y: Option<f64>,
    /// Of the part across the strike, which is all that two dimensions have.
    pub across: Option<Relaxations>,
    pub modelled: Option<Relaxations>,
    /// The direction of the file's x axis, and Tx and Ty in its axes.
    pub as_read: Option<(f64, [Option<Relaxations>; 2])>,
}

pub struct Steps {
    /// With all warnings.
    pub survey: Survey,
    pub stations: Vec<StationStep>,
    /// Each is within the band of some station.
    pub times: Vec<f64>,
    has_usual_times: bool,
}

impl Steps {
    /// The times that a table has room for. Of the usual ones it is two in each decade, where most stations have them.
    pub fn main_times(&self) -> Vec<f64> {
        let is_main = |time: &f64| {
            let covers = |station: &&StationStep| station.measured().any(|own| own.step(*time).is_some());
            let is_round = ["1e", "3e"].iter().any(|start| format!("{time:e}").starts_with(start));
            is_round && 2 * self.stations.iter().filter(covers).count() >= self.stations.len()
        };
        let main = Vec::from_iter(self.times.iter().copied().filter(is_main));
        if self.has_usual_times && main.len() > 1 { main } else { self.times.clone() }
    }
}

impl StationStep {
    /// Those of the data.
    pub fn measured(&self) -> impl Iterator<Item = &Relaxations> {
        self.across.iter().chain(self.as_read.iter().flat_map(|(_, parts)| parts.iter().flatten()))
    }

    /// A fault is named by the file's own element, since that is where it can be mended.
    fn warnings(&self) -> Vec<Warning> {
        let parts = self.as_read.iter().flat_map(|(_, parts)| parts.iter().zip(["Tx", "Ty"]));
        let mut warnings = Vec::from_iter(parts.filter_map(|(part, name)| part.as_ref()?.warning(name)));
        if warnings.is_empty() {
            warnings.extend(self.across.as_ref().and_then(|own| own.warning("the tipper")));
        }
        warnings.into_iter().map(|warning| warning.within(&self.name)).collect()
    }
}

pub fn step(request: &StepRequest) -> Result<Steps, Refusal> {
    let mut survey = Survey::read(&request.survey)?;
    let is_on_a_line = match survey.project(request.survey.strike) {
        Ok(()) => true,
        Err(Refusal::Input(why)) if request.model.is_none() => {
            turn_in_place(&mut survey, request.survey.strike, &why.cause());
            false
        }
        Err(refusal) => return Err(refusal),
    };
    let parts = [Part::Real(request.transfer), Part::Imaginary(request.transfer)];
    survey.profile.data.retain(|datum| parts.contains(&datum.part));

    let mut stations = Vec::new();
    for (index, station) in survey.profile.stations.iter().enumerate() {
        let sounding = survey.soundings.get(index).filter(|_| request.transfer == Transfer::Tipper);
        stations.push(StationStep {
            name: station.name.clone(),
            y: is_on_a_line.then_some(station.y),
            across: Relaxations::fit(&transfer_of(&survey.profile, index, request.transfer), request.floor),
            modelled: None,
            as_read: sounding.and_then(|own| as_read(own, request.floor)),
        });
    }
    let lacking = stations.iter().filter(|own| own.measured().next().is_none());
    let lacking = Vec::from_iter(lacking.map(|own| own.name.as_str()));
    let wanted = transfer_name(request.transfer);
    if lacking.len() == stations.len() {
        return Err(Refusal::Input(message!(
            "{}: no station has a {wanted} at three periods or more",
            survey.source.display()
        )));
    }
    if !lacking.is_empty() {
        let said = message!("left out {} for lack of a {wanted} at three periods", listed(&lacking));
        survey.warnings.push(LineWarning::StationLeftOut.says(said));
    }
    if let Some(files) = &request.model {
        add_modelled(&mut stations, &mut survey, files, request)?;
    }
    stations.retain(|own| own.measured().next().is_some());
    survey.warnings.extend(stations.iter().flat_map(StationStep::warnings));
    Ok(Steps {
        times: times(&request.times, &stations)?,
        has_usual_times: request.times.is_empty(),
        survey,
        stations,
    })
}

/// A step response needs no line, so stations that form none keep their axes, or take the strike that is given.
fn turn_in_place(survey: &mut Survey, strike: StrikeChoice, why: &message::Message) {
    for (index, sounding) in survey.soundings.iter().enumerate() {
        let own_axis = sounding.observations.first().map_or(0.0, |own| own.rotation);
        let direction = if let StrikeChoice::Towards(given) = strike { given } else { own_axis };
        let name = sounding.name.clone().unwrap_or_default();
        survey.profile.stations.push(profile::Station { name, y: 0.0, z: 0.0 });
        survey
            .profile
            .data
            .extend(sounding.observations.iter().flat_map(|own| data_of(index, &own.rotated_to(direction))));
    }
    if !matches!(strike, StrikeChoice::Towards(_)) {
        let said =
            message!("{why}; so the step is that of Ty in each file's axes, unless {STRIKE} turns them");
        survey.warnings.push(LineWarning::NoLine.says(said));
    }
}

fn as_read(station: &Station, floor: Option<f64>) -> Option<(f64, [Option<Relaxations>; 2])> {
    let rotation = station.observations.iter().find(|own| own.tipper != [None; 2])?.rotation;
    let of_part = |input: usize| {
        let value =
            |own: &rocklab_field::Observation| Some((own.period, own.rotated_to(rotation).tipper[input]?));
        Relaxations::fit(&Vec::from_iter(station.observations.iter().filter_map(value)), floor)
    };
    Some((rotation, [0, 1].map(of_part)))
}

/// The model's values get the periods and the errors of the data, so that the damping treats both alike.
fn add_modelled(
    stations: &mut [StationStep],
    survey: &mut Survey,
    files: &ModelFiles,
    request: &StepRequest,
) -> Result<(), Refusal> {
    let modelled = match read_file(&files.model, |bytes| read_data(bytes, &files.reading)) {
        Ok(mut tables) => tables.remove(0).profile,
        Err(_) => computed(survey, files)?,
    };
    let (first, last) = extent(survey.profile.stations.iter().map(|own| own.y));
    for station in stations.iter_mut() {
        let (Some(y), Some(measured)) = (station.y, &station.across) else { continue };
        let distance = |index: &usize| (modelled.stations[*index].y - y).abs();
        let other_name = |index: &usize| modelled.stations[*index].name != station.name;
        let near =
            (0..modelled.stations.len()).filter(|index| distance(index) <= SAME_PLACE * (last - first));
        let same =
            near.min_by(|a, b| distance(a).total_cmp(&distance(b)).then(other_name(a).cmp(&other_name(b))));
        let values = same.map(|index| transfer_of(&modelled, index, request.transfer)).unwrap_or_default();
        station.modelled = Relaxations::fit(&values, Some(measured.floor));
    }
    if stations.iter().all(|own| own.modelled.is_none()) {
        let (path, wanted) = (files.model.display(), transfer_name(request.transfer));
        return Err(Refusal::Input(message!("{path}: it has no {wanted} at the y of any station")));
    }
    Ok(())
}

fn computed(survey: &mut Survey, files: &ModelFiles) -> Result<Profile, Refusal> {
    let mut model = Model::read(files)?;
    let mut modelled = survey.profile.clone();
    with_usual_periods(&mut modelled);
    let responses = model.responses_like(&modelled, &ForwardOptions::default())?;
    for (datum, response) in modelled.data.iter_mut().zip(responses) {
        datum.value = response.part(datum.part);
    }
    survey.warnings.extend(model.warnings);
    Ok(modelled)
}

fn times(given: &[f64], stations: &[StationStep]) -> Result<Vec<f64>, Refusal> {
    let (first, last) =
        extent(stations.iter().flat_map(StationStep::measured).flat_map(|own| [own.times.0, own.times.1]));
    if let Some(time) = given.iter().find(|time| !(first..=last).contains(*time)) {
        return Err(Refusal::Usage(message!(
            "{TIMES}: the periods cover {first:.2e} s to {last:.2e} s, and not {time} s"
        )));
    }
    if !given.is_empty() {
        return Ok(given.to_vec());
    }
    let decades = first.log10().floor() as i32..=last.log10().floor() as i32;
    // Read from their digits, the times print as round numbers.
    let round = decades
        .flat_map(|power| USUAL_TIMES.map(|digits| format!("{digits}e{power}").parse().unwrap_or(0.0)));
    let within = Vec::from_iter(round.filter(|time| (first..=last).contains(time)));
    Ok(if within.is_empty() { vec![(first * last).sqrt()] } else { within })
}
