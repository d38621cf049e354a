//! From stations on a map to a profile: the line, its strike, and the data in the strike's axes.

mod periods;
mod places;
mod screening;
mod strike;
#[cfg(test)]
mod tests;
mod warnings;

use std::f64::consts::FRAC_PI_2;

pub use periods::{on_common_periods, with_usual_periods};
pub use places::Place;
use rocklab_numerics::curve::{extent, rounded};
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;
use rocklab_numerics::warning::{Warning, WarningKind};
pub use screening::{screen_phases, screen_tippers};
pub use strike::{Evidence, Strike, StrikeChoice};
pub use warnings::LineWarning;

use super::{Datum, Mode, Part, Profile, Transfer};
use crate::settings::STRIKE;
use crate::station::OHM;
use crate::{Element, Observation, Station};

/// A line is crooked if a station is further off it than this share of its length.
const MAX_OFFSET: f64 = 0.05;
/// The cosines of the angle between the line and y under which it is oblique, and under which it is no profile.
const OBLIQUE: f64 = 0.75;
const ALONG_STRIKE: f64 = 0.2;

/// How a survey lies, and how it was turned and projected. Directions are in radians from north to east.
#[derive(Clone, Debug)]
pub struct Line {
    /// Of the straight line through the stations.
    pub azimuth: f64,
    /// The direction of x.
    pub strike: Strike,
    /// From the first station to the last, in metres.
    pub length: f64,
    /// The same after the stations were moved along the strike.
    pub projected_length: f64,
    /// Where each station stands, in the order in which they were given.
    pub places: Vec<Place>,
    /// What speaks against two dimensions.
    pub warnings: Vec<Warning>,
}

impl Line {
    /// Refuses stations that lack a position, or are no line.
    pub fn through(stations: &[Station], choice: StrikeChoice) -> Result<Self, FitError> {
        let position = |station: &Station| {
            station.position.ok_or_else(|| FitError(message!("{} has no position", name_of(station))))
        };
        let places = places::on_a_map(&stations.iter().map(position).collect::<Result<Vec<_>, _>>()?);
        let azimuth = places::azimuth(&places)?;
        let (strike, warnings) = strike::find(stations, azimuth, choice);
        let [length, projected_length] =
            [azimuth, strike.across()].map(|direction| places::length_towards(&places, direction));
        let mut line = Self { azimuth, strike, length, projected_length, places, warnings };
        let of_shape = [line.crooked(stations), line.oblique()];
        line.warnings.extend(of_shape.into_iter().flatten());
        Ok(line)
    }

    /// Each station's y, from 0 at the first.
    pub fn ys(&self) -> Vec<f64> {
        let ys = self.places.iter().map(|place| place.towards(self.strike.across()));
        let (first, _) = extent(ys.clone());
        // A position is never known to better than a millimetre, and the digits beyond would only fill the tables.
        ys.map(|y| ((y - first) * 1e3).round() / 1e3).collect()
    }

    /// The stations in the same order, with their data in the strike's axes, and a warning of what was lost.
    pub fn project(&self, stations: &[Station]) -> (Profile, Option<Warning>) {
        let elevation = |station: &Station| station.position?.elevation;
        let has_elevations = stations.iter().all(|station| elevation(station).is_some());
        let mut profile = Profile { stations: Vec::new(), data: Vec::new() };
        let (mut lost, mut losers) = (0, Vec::new());
        for (index, (station, y)) in stations.iter().zip(self.ys()).enumerate() {
            let z = 0.0 - elevation(station).filter(|_| has_elevations).unwrap_or(0.0);
            profile.stations.push(super::Station { name: name_of(station).to_owned(), y, z });
            let lost_before = lost;
            for observation in &station.observations {
                let turned = data_of(index, &observation.rotated_to(self.strike.direction.value));
                lost += data_of(index, observation).len().saturating_sub(turned.len());
                profile.data.extend(turned);
            }
            if lost > lost_before {
                losers.push(name_of(station));
            }
        }
        let warning = (lost > 0).then(|| {
            LineWarning::NotTurned.says(message!(
                "left out {lost} values of {}, which lack the elements to be turned to the strike",
                listed(&losers)
            ))
        });
        (profile, warning)
    }

    /// Refuses a line that runs along the strike, where all stations fall on one place.
    pub fn require_crossing(&self) -> Result<(), FitError> {
        if (self.azimuth - self.strike.across()).cos() >= ALONG_STRIKE {
            return Ok(());
        }
        let cause = message!("the line runs along the strike, so it is no profile: {}", self.shortening());
        Err(FitError(cause.with_cure(message!("if the strike is wrong, set it with {STRIKE}"))))
    }

    fn shortening(&self) -> String {
        format!(
            "it heads {:.0} degrees and the strike is {:.0}, which shortens it from {} km to {} km",
            self.azimuth.to_degrees(),
            self.strike.direction.value.to_degrees(),
            rounded(self.length / 1e3),
            rounded(self.projected_length / 1e3)
        )
    }

    fn oblique(&self) -> Option<Warning> {
        ((self.azimuth - self.strike.across()).cos() < OBLIQUE).then(|| {
            let cause = message!("the line is oblique to the strike: {}", self.shortening());
            LineWarning::Oblique
                .says(cause.with_cure(message!("if the strike is wrong, set it with {STRIKE}")))
        })
    }

    fn crooked(&self, stations: &[Station]) -> Option<Warning> {
        let offsets = self.places.iter().map(|place| place.towards(self.azimuth + FRAC_PI_2).abs());
        let (offset, station) = offsets.zip(stations).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (offset > MAX_OFFSET * self.length).then(|| {
            LineWarning::Crooked.says(message!(
                "the line is crooked: {} lies {} km off it, so its place in the section hangs on the strike",
                name_of(station),
                rounded(offset / 1e3)
            ))
        })
    }
}

/// The values of an observation whose x axis is the strike.
pub fn data_of(station: usize, observation: &Observation) -> Vec<Datum> {
    let period = observation.period;
    let mut data = Vec::new();
    let [[_, xy], [yx, _]] = observation.impedance;
    for (mode, element, sign) in [(Mode::Te, xy, 1.0), (Mode::Tm, yx, -1.0)] {
        let in_ohm = element.map(|own| own.times(sign / OHM)).filter(|own| own.value.norm_sqr().is_normal());
        if let Some(own) = in_ohm {
            data.extend(Datum::of_impedance(station, period, mode, own.value, own.stderr().unwrap_or(0.0)));
        }
    }
    if let Some(tipper @ Element { value, .. }) = observation.tipper[1] {
        let error = tipper.stderr().unwrap_or(0.0);
        let parts = [(Part::Real(Transfer::Tipper), value.re), (Part::Imaginary(Transfer::Tipper), value.im)];
        data.extend(parts.map(|(part, value)| Datum { station, period, part, value, error }));
    }
    data
}

fn name_of(station: &Station) -> &str {
    station.name.as_deref().unwrap_or("a station")
}

/// Some names for a message, with the number of the others.
pub fn listed(names: &[&str]) -> String {
    const MAX_LISTED: usize = 4;
    match names {
        [] => String::new(),
        [only] => (*only).to_owned(),
        [first @ .., last] if names.len() <= MAX_LISTED => format!("{} and {last}", first.join(", ")),
        _ => format!("{} and {} more", names[..MAX_LISTED - 1].join(", "), names.len() + 1 - MAX_LISTED),
    }
}
