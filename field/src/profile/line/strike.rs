//! The one strike of a line, from its tensors, its tippers and its own direction.

use std::f64::consts::{FRAC_PI_2, PI};

use rocklab_numerics::curve::mean;
use rocklab_numerics::message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::{LineWarning, listed, name_of};
use crate::settings::STRIKE;
use crate::tensor::{Dimensions, Estimated, Tensor, TensorReading, common_strike, read_tensor};
use crate::{Observation, Station};

/// The tipper shows a direction if it has this many times more power in it than across it.
const CLEAR_TIPPER: f64 = 2.0;
/// A smaller tipper is noise, whatever its error says.
const LEAST_TIPPER: f64 = 0.03;
/// The stations' strikes agree if the mean cosine of four times their departure is over this. It is 0 by chance.
const LEAST_AGREEMENT: f64 = 0.3;
/// A few noisy tensors always pass for two-dimensional, so a strike needs this share of them.
const LEAST_DIRECTED_SHARE: f64 = 0.1;
/// A larger share of three-dimensional tensors is warned of.
const MAX_3D_SHARE: f64 = 0.25;

/// Which strike the user wants.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum StrikeChoice {
    /// That which the data show.
    #[default]
    FromData,
    /// At a right angle to the line.
    AcrossLine,
    /// In radians from north to east.
    Towards(f64),
}

/// What the strike was taken from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The user gave it.
    Given,
    /// The phase tensors, and of their two axes the one that the tipper crosses.
    TensorsAndTipper,
    /// The phase tensors, and of their two axes the one that the line crosses.
    TensorsAndLine,
    /// The tipper alone.
    Tipper,
    /// The files lack diagonals and cannot be turned, so it is one of their axes.
    FileAxes,
    /// It is at a right angle to the line.
    Line,
}

impl Evidence {
    /// Its name in snake case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Given => "given",
            Self::TensorsAndTipper => "tensors_and_tipper",
            Self::TensorsAndLine => "tensors_and_line",
            Self::Tipper => "tipper",
            Self::FileAxes => "file_axes",
            Self::Line => "line",
        }
    }
}

/// The direction in which the earth does not change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strike {
    /// In radians from north to east. A right angle further on, y runs the same way as the line.
    pub direction: Estimated,
    /// What it was taken from.
    pub evidence: Evidence,
}

impl Strike {
    /// The direction of y.
    pub fn across(&self) -> f64 {
        self.direction.value + FRAC_PI_2
    }
}

/// The angle nearest to `wanted`, of those that differ from `angle` by multiples of `step`.
fn nearest(angle: f64, step: f64, wanted: f64) -> f64 {
    angle + step * ((wanted - angle) / step).round()
}

pub(super) fn find(stations: &[Station], azimuth: f64, choice: StrikeChoice) -> (Strike, Vec<Warning>) {
    let read = |station: &Station| Vec::from_iter(station.observations.iter().filter_map(read_tensor));
    let readings = Vec::from_iter(stations.iter().map(read));
    let mut warnings = Vec::from_iter(three_dimensional(stations, &readings));
    let across_line = azimuth - FRAC_PI_2;
    let exactly = |value| Estimated { value, stderr: None };
    let (direction, evidence) = match choice {
        StrikeChoice::Towards(given) => (exactly(given), Evidence::Given),
        StrikeChoice::AcrossLine => (exactly(across_line), Evidence::Line),
        StrikeChoice::FromData => from_data(stations, &readings, across_line).unwrap_or_else(|why| {
            warnings.push(why);
            (exactly(across_line), Evidence::Line)
        }),
    };
    let direction = Estimated { value: nearest(direction.value, PI, across_line), ..direction };
    (Strike { direction, evidence }, warnings)
}

/// The error says why the data give none.
fn from_data(
    stations: &[Station],
    readings: &[Vec<TensorReading>],
    across_line: f64,
) -> Result<(Estimated, Evidence), Warning> {
    let tipper = TipperPower::of(stations);
    let settled = |axis: Estimated| match tipper.strike_of_two(axis.value) {
        Some(value) => (Estimated { value, ..axis }, Evidence::TensorsAndTipper),
        None => (
            Estimated { value: nearest(axis.value, FRAC_PI_2, across_line), ..axis },
            Evidence::TensorsAndLine,
        ),
    };
    if let Some(value) = fixed_axes(stations) {
        return Ok((settled(Estimated { value, stderr: None }).0, Evidence::FileAxes));
    }
    match (shared_axis(readings), tipper.strike()) {
        (Ok(axis), _) => Ok(settled(axis)),
        (Err(_), Some(value)) => Ok((Estimated { value, stderr: None }, Evidence::Tipper)),
        (Err(why), None) => Err(why),
    }
}

/// The direction of the files' x axis, if most impedances lack an element and so cannot be turned.
fn fixed_axes(stations: &[Station]) -> Option<f64> {
    let has_impedance = |own: &&Observation| own.impedance[0][1].or(own.impedance[1][0]).is_some();
    let all = Vec::from_iter(stations.iter().flat_map(|station| &station.observations).filter(has_impedance));
    let mut partial =
        Vec::from_iter(all.iter().filter(|own| Tensor::of(own).is_none()).map(|own| own.rotation));
    partial.sort_by(f64::total_cmp);
    (2 * partial.len() > all.len()).then(|| partial[partial.len() / 2])
}

/// The axis that the phase tensors share, to within a right angle. Its error comes from the scatter of the stations,
/// since the periods of one station do not err independently.
fn shared_axis(readings: &[Vec<TensorReading>]) -> Result<Estimated, Warning> {
    let cure = message!("set it with {STRIKE} if you know it");
    let all = || readings.iter().flatten();
    let directed_share = mean(all().map(|own| f64::from(own.dimensions != Dimensions::One)));
    let Some(axis) = common_strike(all()).filter(|_| directed_share >= LEAST_DIRECTED_SHARE) else {
        let cause = message!("the data show no strike, so it was taken at a right angle to the line");
        return Err(LineWarning::NoStrike.says(cause.with_cure(cure)));
    };
    let departure = |own: Estimated| nearest(own.value, FRAC_PI_2, axis.value) - axis.value;
    let departures = Vec::from_iter(readings.iter().filter_map(common_strike).map(departure));
    let scatter = mean(departures.iter().map(|own| own * own)).sqrt();
    if mean(departures.iter().map(|own| (4.0 * own).cos())) < LEAST_AGREEMENT {
        let cause = message!(
            "the stations share no strike (theirs scatter by {:.0} degrees about {:.0}), so it was taken at a \
             right angle to the line",
            scatter.to_degrees(),
            axis.value.to_degrees()
        );
        return Err(LineWarning::StrikesDisagree.says(cause.with_cure(cure)));
    }
    let of_stations = scatter / (departures.len().max(2) as f64 - 1.0).sqrt();
    Ok(Estimated { value: axis.value, stderr: axis.stderr.map(|stderr| stderr.max(of_stations)) })
}

/// The mean products of the tippers' north and east parts. Each tipper counts by how far it stands above its error,
/// and no more than fully, so that one station at a coast does not decide alone.
#[derive(Default)]
struct TipperPower {
    north: f64,
    east: f64,
    cross: f64,
}

impl TipperPower {
    /// A mean weight under this is that of noise, or of a few outliers.
    const LEAST_WEIGHT: f64 = 0.2;

    fn of(stations: &[Station]) -> Self {
        let (mut sum, mut count) = (Self::default(), 0.0);
        for observation in stations.iter().flat_map(|station| &station.observations) {
            let [Some(north), Some(east)] = observation.rotated_to(0.0).tipper else { continue };
            let noise = north.variance.unwrap_or(0.0) + east.variance.unwrap_or(0.0);
            let power = north.value.norm_sqr() + east.value.norm_sqr();
            let weight = (power + (4.0 * noise).max(LEAST_TIPPER.powi(2))).recip();
            sum.north += weight * north.value.norm_sqr();
            sum.east += weight * east.value.norm_sqr();
            sum.cross += weight * (north.value * east.value.conj()).re;
            count += 1.0;
        }
        if sum.north + sum.east > Self::LEAST_WEIGHT * count { sum } else { Self::default() }
    }

    fn towards(&self, direction: f64) -> f64 {
        let (sin, cos) = direction.sin_cos();
        self.north * cos * cos + self.east * sin * sin + 2.0 * self.cross * sin * cos
    }

    /// Of this axis and the one across it, that along which the tipper is clearly smaller.
    fn strike_of_two(&self, axis: f64) -> Option<f64> {
        let is_strike = |own: &f64| self.towards(own + FRAC_PI_2) > CLEAR_TIPPER * self.towards(*own);
        [axis, axis + FRAC_PI_2].into_iter().find(is_strike)
    }

    fn strike(&self) -> Option<f64> {
        self.strike_of_two(0.5 * (2.0 * self.cross).atan2(self.north - self.east))
    }
}

fn three_dimensional(stations: &[Station], readings: &[Vec<TensorReading>]) -> Option<Warning> {
    let is_3d = |own: &TensorReading| f64::from(own.dimensions == Dimensions::Three);
    let share = mean(readings.iter().flatten().map(is_3d));
    let is_mostly_3d = |(_, own): &(&Station, &Vec<TensorReading>)| mean(own.iter().map(is_3d)) > 0.5;
    let worst =
        Vec::from_iter(stations.iter().zip(readings).filter(is_mostly_3d).map(|(own, _)| name_of(own)));
    if worst.is_empty() && (share.is_nan() || share <= MAX_3D_SHARE) {
        return None;
    }
    let of_worst =
        if worst.is_empty() { String::new() } else { format!(", and over half at {}", listed(&worst)) };
    Some(LineWarning::ThreeDimensional.says(message!(
        "{:.0} % of the tensors are 3-D{of_worst}; a section may then show what lies beside the line",
        100.0 * share
    )))
}
