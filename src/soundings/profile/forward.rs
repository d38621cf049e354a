//! A model's responses at given places, or at a survey's own stations, and with noise if they are to be inverted.

use std::collections::HashSet;
use std::path::PathBuf;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rocklab_field::profile::line::with_usual_periods;
use rocklab_field::profile::{
    Accuracy, Datum, ForwardOptions, Mode, Part, Profile, Response, Site, Station, Transfer,
};
use rocklab_numerics::curve::extent;
use rocklab_numerics::message;
use rocklab_numerics::message::Message;
use rocklab_numerics::warning::Warning;

use super::model::Model;
use super::survey::name_of;
use super::{Checkerboard, ModelFiles, Shape, Survey, SurveyRequest};
use crate::refusal::Refusal;

/// More would take gigabytes to list.
const MAX_ROWS: usize = 500_000;
/// What a magnetotelluric station measures.
const USUAL_PARTS: [Part; 6] = [
    Part::Resistivity(Mode::Te),
    Part::Phase(Mode::Te),
    Part::Resistivity(Mode::Tm),
    Part::Phase(Mode::Tm),
    Part::Real(Transfer::Tipper),
    Part::Imaginary(Transfer::Tipper),
];

/// Where, and at which periods.
#[derive(Clone, Debug)]
pub enum Layout {
    /// Each y at each depth and period.
    Given { ys: Vec<f64>, depths: Vec<f64>, periods: Vec<f64> },
    /// A survey's stations, with their own periods unless others are given.
    Like { survey: SurveyRequest, periods: Vec<f64> },
}

/// The least standard errors. A survey's own hold where they are larger.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    /// As a fraction of the impedance.
    pub impedance: f64,
    pub tipper: f64,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub struct ForwardRequest {
    pub files: ModelFiles,
    pub layout: Layout,
    /// Its memory is that of the machine, whatever stands here.
    pub options: ForwardOptions,
    pub checkerboard: Option<Checkerboard>,
    pub noise: Option<Noise>,
}

pub struct Modelled {
    pub name: String,
    pub source: PathBuf,
    pub shape: Shape,
    /// Period by period, each with the index of its station.
    pub responses: Vec<(usize, Response)>,
    /// The same as data. With noise it has errors, and only what the survey has.
    pub profile: Profile,
    /// The survey whose stations these are.
    pub like: Option<Survey>,
    pub has_noise: bool,
    pub is_simulated: bool,
    pub warnings: Vec<Warning>,
    pub errors: Vec<Message>,
}

impl Modelled {
    /// The worst of all responses.
    pub fn accuracy(&self) -> Accuracy {
        let worst = |part: fn(&Accuracy) -> f64| {
            self.responses.iter().map(|(_, own)| part(&own.accuracy)).fold(0.0, f64::max)
        };
        Accuracy {
            resistivity: worst(|own| own.resistivity),
            phase: worst(|own| own.phase),
            tipper: worst(|own| own.tipper),
        }
    }
}

pub fn forward(request: &ForwardRequest) -> Result<Modelled, Refusal> {
    let mut model = Model::read(&request.files)?;
    let (mut like, periods) = match &request.layout {
        Layout::Given { periods, .. } => (None, periods),
        Layout::Like { survey, periods } => (Some(Survey::on_a_line(survey)?), periods),
    };
    let (mut stations, sites) = places(&request.layout, like.as_ref());
    stations.iter_mut().for_each(|station| station.z = model.shape.ground_at(station.y));
    if sites.len().saturating_mul(periods.len()) > MAX_ROWS {
        return Err(Refusal::Usage(message!(
            "stations times periods are over the limit of {MAX_ROWS}; ask for fewer"
        )));
    }
    if let Some(checkerboard) = request.checkerboard {
        checkerboard.lay_over(&mut model.shape, extent(sites.iter().map(|site| site.y)))?;
    }

    let (responses, mut data) = match like.as_mut().filter(|_| periods.is_empty()) {
        Some(survey) => at_own_periods(&mut model, survey, request)?,
        None => {
            let all = model.responses(&sites, periods, &request.options)?;
            let responses = Vec::from_iter((0..sites.len()).cycle().zip(all));
            let data = as_data(&responses);
            (responses, data)
        }
    };
    request.noise.iter().for_each(|noise| noise.add_to(&mut data));
    let (of_survey, errors) =
        like.iter().map(|own| (own.warnings.clone(), own.errors.clone())).next().unwrap_or_default();
    Ok(Modelled {
        name: name_of(&model.source),
        source: model.source,
        shape: model.shape,
        responses,
        profile: Profile { stations, data },
        like,
        has_noise: request.noise.is_some(),
        is_simulated: model.is_simulated || request.noise.is_some() || request.checkerboard.is_some(),
        warnings: [of_survey, model.warnings].concat(),
        errors,
    })
}

/// A station for each site.
fn places(layout: &Layout, like: Option<&Survey>) -> (Vec<Station>, Vec<Site>) {
    let Layout::Given { ys, depths, .. } = layout else {
        let stations = like.map(|survey| survey.profile.stations.clone()).unwrap_or_default();
        let sites = stations.iter().map(|station| Site::on_ground(station.y)).collect();
        return (stations, sites);
    };
    let all = ys.iter().flat_map(|&y| depths.iter().map(move |&depth| Site { y, depth })).take(MAX_ROWS + 1);
    all.zip(1..)
        .map(|(site, number)| (Station { name: format!("s{number:02}"), y: site.y, z: 0.0 }, site))
        .unzip()
}

type Computed = (Vec<(usize, Response)>, Vec<Datum>);

fn at_own_periods(
    model: &mut Model,
    survey: &mut Survey,
    request: &ForwardRequest,
) -> Result<Computed, Refusal> {
    survey.warnings.extend(with_usual_periods(&mut survey.profile));
    let measured = &survey.profile.data;
    let of_each = model.responses_like(&survey.profile, &request.options)?;
    let mut responses =
        Vec::from_iter(measured.iter().map(|datum| datum.station).zip(of_each.iter().copied()));
    let mut seen = HashSet::new();
    responses.retain(|(station, own)| seen.insert((*station, own.period.to_bits())));
    responses.sort_by(|a, b| a.1.period.total_cmp(&b.1.period).then(a.0.cmp(&b.0)));
    let data = if request.noise.is_some() {
        measured
            .iter()
            .zip(of_each)
            .map(|(datum, own)| Datum { value: own.part(datum.part), ..*datum })
            .collect()
    } else {
        as_data(&responses)
    };
    Ok((responses, data))
}

fn as_data(responses: &[(usize, Response)]) -> Vec<Datum> {
    let of_one = |&(station, own): &(usize, Response)| {
        USUAL_PARTS.map(|part| Datum { station, period: own.period, part, value: own.part(part), error: 0.0 })
    };
    responses.iter().flat_map(of_one).collect()
}

impl Noise {
    fn add_to(&self, data: &mut [Datum]) {
        let mut dice = StdRng::seed_from_u64(self.seed);
        for datum in data {
            let least = match datum.part {
                Part::Resistivity(_) => 2.0 * self.impedance,
                Part::Phase(_) => self.impedance,
                Part::Real(_) | Part::Imaginary(_) => self.tipper,
            };
            // A survey may mark a useless value by a huge error, which would carry a resistivity out of all range.
            datum.error = datum.error.clamp(least, least.max(2.0));
            let noise = datum.error * dice.sample::<f64, _>(StandardNormal);
            datum.value = if matches!(datum.part, Part::Resistivity(_)) {
                datum.value * noise.exp()
            } else {
                datum.value + noise
            };
        }
    }
}
