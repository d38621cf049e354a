//! A profile's data as they are fitted: logarithms of resistivities, errors with floors, and static shifts.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use rocklab_numerics::curve::{mean, rounded};
use rocklab_numerics::message;
use rocklab_numerics::result::FitError;

use super::data::{Datum, Options, Profile};
use super::earth::distinct_places;
use super::forward::check_request;
use super::response::{Electrodes, Mode, Part, Site, Transfer};
use crate::settings::ERROR_FLOOR;

/// Periods that differ by less than this share one solution.
const SAME_PERIOD: f64 = 1e-3;
/// The spread of the logarithms of static shifts where too few stations show it: a factor of two.
const USUAL_SHIFT_SPREAD: f64 = std::f64::consts::LN_2;
const MIN_SHIFT_SPREAD: f64 = 0.1;
/// Taken where the data hold no apparent resistivity, in ohm m.
const USUAL_RESISTIVITY: f64 = 100.0;

/// How one datum is explained.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fitted {
    /// In the datum's unit, with any static shift.
    pub modelled: f64,
    /// The error that was used, in the sense of the datum's own.
    pub error: f64,
    /// Measured minus modelled, in errors.
    pub residual: f64,
}

/// A factor on one station's apparent resistivities in one mode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StaticShift {
    /// The station's place in the list.
    pub station: usize,
    /// The polarisation.
    pub mode: Mode,
    /// What is measured over what the earth gives.
    pub factor: f64,
}

/// How a model explains a profile.
#[derive(Clone, Debug, PartialEq)]
pub struct Misfit {
    /// The root of the chi-square over the number of real values.
    pub rms: f64,
    /// For each datum.
    pub fitted: Vec<Fitted>,
    /// Empty unless they were asked for.
    pub shifts: Vec<StaticShift>,
}

/// The data that one solution gives.
pub(super) struct Task {
    pub period: f64,
    pub mode: Mode,
    /// The places of the data that are parts of each station's log impedance, or of one of its transfer functions.
    pub quantities: BTreeMap<(usize, Option<Transfer>), Vec<usize>>,
}

/// The data, checked and grouped. Modelled values are in the same form as `values`.
pub(super) struct Observed<'a> {
    pub profile: &'a Profile,
    /// A resistivity is its logarithm.
    values: Vec<f64>,
    pub errors: Vec<f64>,
    pub tasks: Vec<Task>,
    pub electrodes: Electrodes,
    /// The places of the resistivities that share each static shift.
    pub shifted: BTreeMap<(usize, Mode), Vec<usize>>,
    /// That of their logarithms' prior, which is normal (Ogawa and Uchida 1996).
    shift_spread: f64,
}

impl<'a> Observed<'a> {
    pub fn new(profile: &'a Profile, options: &Options) -> Result<Self, FitError> {
        if profile.data.is_empty() {
            return Err(FitError::new("the profile has no value to fit"));
        }
        if ![options.error_floor, options.tipper_floor].iter().all(|floor| (0.0..1e3).contains(floor)) {
            return Err(FitError::new("an error floor must be a number that is not negative"));
        }
        let (mut values, mut errors, mut shifted) = (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (place, datum) in profile.data.iter().enumerate() {
            let station = profile.stations.get(datum.station);
            let station = station.ok_or_else(|| FitError::new("a value belongs to no station"))?;
            let within = |error: FitError| {
                FitError(error.0.within(format_args!("{} at {} s", station.name, rounded(datum.period))))
            };
            check_request(&[Site::on_ground(station.y)], &[datum.period]).map_err(within)?;
            let (value, error) = weighed(datum, options).map_err(within)?;
            values.push(value);
            errors.push(error);
            if let (Part::Resistivity(mode), true) = (datum.part, options.static_shifts) {
                shifted.entry((datum.station, mode)).or_default().push(place);
            }
        }
        let tasks = tasks(&profile.data);
        let shift_spread = shift_spread(profile, &tasks);
        Ok(Self { profile, values, errors, tasks, electrodes: options.electrodes, shifted, shift_spread })
    }

    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// The places of the stations that have data, from left to right and each once.
    pub fn places(&self) -> Vec<f64> {
        distinct_places(
            self.profile.data.iter().map(|datum| self.profile.stations[datum.station].y).collect(),
        )
    }

    /// Each apparent resistivity with its period; a usual one for every datum if there is none.
    pub fn resistivities(&self) -> Vec<(f64, f64)> {
        let measured = self.profile.data.iter().filter(|datum| matches!(datum.part, Part::Resistivity(_)));
        let measured = Vec::from_iter(measured.map(|datum| (datum.value, datum.period)));
        if !measured.is_empty() {
            return measured;
        }
        self.profile.data.iter().map(|datum| (USUAL_RESISTIVITY, datum.period)).collect()
    }

    /// The logarithm of a uniform earth that is near the data.
    pub fn ln_typical(&self) -> f64 {
        mean(self.resistivities().iter().map(|(resistivity, _)| resistivity.ln()))
    }

    /// Measured minus modelled, in errors, before any static shift.
    pub fn residuals(&self, modelled: &[f64]) -> Vec<f64> {
        let residual = |(place, datum): (usize, &Datum)| {
            let off = self.values[place] - modelled[place];
            let is_angle = matches!(datum.part, Part::Phase(_));
            (if is_angle { (off + PI).rem_euclid(TAU) - PI } else { off }) / self.errors[place]
        };
        self.profile.data.iter().enumerate().map(residual).collect()
    }

    /// The sum of a shift's residuals over their errors, and that of the squared weights.
    fn pull(&self, places: &[usize], residuals: &[f64]) -> (f64, f64) {
        let weights = places.iter().map(|place| self.errors[*place].powi(-2));
        (places.iter().map(|place| residuals[*place] / self.errors[*place]).sum(), weights.sum())
    }

    /// Scales down what the static shifts can explain. The sum of squares is then the least, over all shifts, of the
    /// chi-square plus their prior's cost. So no inversion needs the shifts as unknowns.
    pub fn discount_shifts(&self, residuals: &mut [f64]) {
        for places in self.shifted.values() {
            let (pull, weight) = self.pull(places, residuals);
            let taken = pull / weight * (1.0 - (1.0 + self.shift_spread.powi(2) * weight).sqrt().recip());
            places.iter().for_each(|place| residuals[*place] -= taken / self.errors[*place]);
        }
    }

    /// By how much a shift lowers the sum of squares of residuals that pull on it so much.
    pub fn gain_of_shift(&self, places: &[usize], pull: f64) -> f64 {
        let weight: f64 = places.iter().map(|place| self.errors[*place].powi(-2)).sum();
        pull * pull / (weight + self.shift_spread.powi(-2))
    }

    /// The chi-square with the best static shifts, plus their prior's cost.
    pub fn cost(&self, modelled: &[f64]) -> f64 {
        let mut residuals = self.residuals(modelled);
        self.discount_shifts(&mut residuals);
        residuals.iter().map(|residual| residual * residual).sum()
    }

    /// With the best static shifts.
    pub fn misfit(&self, modelled: &[f64]) -> Misfit {
        let (unshifted, mut modelled, mut shifts) = (self.residuals(modelled), modelled.to_vec(), Vec::new());
        for (&(station, mode), places) in &self.shifted {
            let (pull, weight) = self.pull(places, &unshifted);
            let shift = pull / (weight + self.shift_spread.powi(-2));
            places.iter().for_each(|place| modelled[*place] += shift);
            shifts.push(StaticShift { station, mode, factor: shift.exp() });
        }
        let residuals = self.residuals(&modelled);
        let fitted = |(place, datum): (usize, &Datum)| Fitted {
            modelled: if let Part::Resistivity(_) = datum.part {
                modelled[place].exp()
            } else {
                modelled[place]
            },
            error: self.errors[place],
            residual: residuals[place],
        };
        let rms = mean(residuals.iter().map(|residual| residual * residual)).sqrt();
        Misfit { rms, fitted: self.profile.data.iter().enumerate().map(fitted).collect(), shifts }
    }
}

/// A datum's value as it is fitted, and its error with the floor.
fn weighed(datum: &Datum, options: &Options) -> Result<(f64, f64), FitError> {
    let (value, floor) = match datum.part {
        Part::Resistivity(_) => (datum.value.ln(), 2.0 * options.error_floor),
        Part::Phase(_) => (datum.value, options.error_floor),
        Part::Real(_) | Part::Imaginary(_) => (datum.value, options.tipper_floor),
    };
    if !(value.abs() < 1e3 && datum.error >= 0.0 && datum.error.is_finite()) {
        let cause = message!("{} with an error of {} is no usable value", datum.value, datum.error);
        return Err(FitError(cause.with_cure("leave it out")));
    }
    let error = datum.error.max(floor);
    if error < 1e-9 {
        return Err(FitError(
            message!("a value has no error").with_cure(message!("give a floor, as with {ERROR_FLOOR}")),
        ));
    }
    Ok((value, error))
}

/// Static shifts differ from one station to the next, so they scatter no more than neighbours' curves are offset.
/// A wider prior would let the shifts take over broad structure.
fn shift_spread(profile: &Profile, tasks: &[Task]) -> f64 {
    let mut steps = BTreeMap::<_, Vec<f64>>::new();
    for task in tasks {
        let data = task.quantities.values().flatten().map(|place| &profile.data[*place]);
        let mut line = Vec::from_iter(data.filter(|datum| matches!(datum.part, Part::Resistivity(_))));
        line.sort_by(|a, b| profile.stations[a.station].y.total_cmp(&profile.stations[b.station].y));
        for pair in line.windows(2).filter(|pair| pair[0].station != pair[1].station) {
            let step = (pair[1].value / pair[0].value).ln();
            steps.entry((task.mode, pair[0].station, pair[1].station)).or_default().push(step);
        }
    }
    if steps.len() < 5 {
        return USUAL_SHIFT_SPREAD;
    }
    let offsets = steps.values().map(|steps| mean(steps.iter().copied()));
    (0.5 * mean(offsets.map(|offset| offset * offset))).sqrt().max(MIN_SHIFT_SPREAD)
}

/// The long periods come first, since their meshes are the largest.
fn tasks(data: &[Datum]) -> Vec<Task> {
    let mut order = Vec::from_iter(0..data.len());
    order.sort_by(|a, b| data[*b].period.total_cmp(&data[*a].period));
    let (mut tasks, mut rest) = (Vec::new(), &order[..]);
    while let Some(first) = rest.first() {
        let shortest = data[*first].period / (1.0 + SAME_PERIOD);
        let (own, later) = rest.split_at(rest.partition_point(|place| data[*place].period >= shortest));
        let period = mean(own.iter().map(|place| data[*place].period));
        for mode in [Mode::Te, Mode::Tm] {
            let mut quantities = BTreeMap::<_, Vec<_>>::new();
            for place in own.iter().filter(|place| data[**place].part.mode() == mode) {
                let transfer = match data[*place].part {
                    Part::Real(transfer) | Part::Imaginary(transfer) => Some(transfer),
                    Part::Resistivity(_) | Part::Phase(_) => None,
                };
                quantities.entry((data[*place].station, transfer)).or_default().push(*place);
            }
            tasks.extend((!quantities.is_empty()).then_some(Task { period, mode, quantities }));
        }
        rest = later;
    }
    tasks
}
