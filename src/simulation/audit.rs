//! What truly happened to the vessel, whatever the instruments said. Runs are judged on this.

use std::collections::VecDeque;

use serde::Serialize;

use super::imperfections::BrineError;
use super::truth::{FaultKind, FaultRole};
use crate::run::plan::PerAxis;
use crate::run::record::Reading;

/// Rates are taken over at least this many seconds, as a ramp in steps has no other.
const WINDOW: f64 = 10.0;
/// A pressure that loses this many pascal in one step is being lowered.
const FALL: f64 = 100.0;
/// A reading may be this many seconds older than its time stamp.
const READING_AGE: f64 = 3.0;

/// One value for each column of the readings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Columns<T> {
    pub confining: T,
    pub axial: T,
    pub pore_up: T,
    pub pore_down: T,
    pub temperature: T,
}

impl<T> From<[T; 5]> for Columns<T> {
    fn from([confining, axial, pore_up, pore_down, temperature]: [T; 5]) -> Self {
        Self { confining, axial, pore_up, pore_down, temperature }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct FaultRecord {
    pub kind: FaultKind,
    pub role: FaultRole,
    /// `None` where the run ended first.
    pub began: Option<f64>,
}

/// In seconds, gauge pascal and kelvin. All that concerns the pore pressure counts only while the jacket is whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Audit {
    pub time: f64,
    /// The most by which either end of the core was above the confining pressure; zero if never.
    pub worst_pore_over_confining: f64,
    /// The same while the confining pressure was falling.
    pub worst_lowered_under_pore: f64,
    pub jacket_whole: bool,
    pub highest: PerAxis<f64>,
    pub highest_temperature: f64,
    /// Up or down. The pore pressure's leaves out the steps that a valve makes.
    pub fastest: PerAxis<f64>,
    /// Leaves out a runaway.
    pub fastest_heating: f64,
    /// The highest temperature at which the pore pressure, once raised, was down to a quarter of the plan's
    /// lowest. A hot sample that is unloaded before it has cooled shows here.
    pub hottest_without_pore_pressure: Option<f64>,
    pub boiled: bool,
    pub last: Columns<f64>,
    pub excited: bool,
    pub heater_on: bool,
    /// An analogue or a hand-worked source has no way to stop, and counts as regulating once it has been used.
    pub regulating: PerAxis<bool>,
    pub faults: Vec<FaultRecord>,
    /// How far any reading was from the truth of its column, but for those of a sensor made to fail.
    pub worst_reading_error: Columns<f64>,
    /// How each brine that the core has held conducted unlike the law.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub brines: Vec<BrineError>,
}

/// The true state after one step.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub time: f64,
    /// In the order of [`Columns`].
    pub values: [f64; 5],
    pub jacket_whole: bool,
    /// When a valve last moved.
    pub switched: f64,
    /// When the heater last ran away.
    pub ran_away: f64,
}

#[derive(Clone, Debug)]
pub struct Auditor {
    audit: Audit,
    recent: VecDeque<Moment>,
    reading_errors: [f64; 5],
    /// The plan's lowest pore pressure above zero.
    working_pore: f64,
    pore_was_raised: bool,
}

impl Auditor {
    pub fn new(working_pore: f64) -> Self {
        let (audit, recent) = (Audit::default(), VecDeque::new());
        Self { audit, recent, reading_errors: [0.0; 5], working_pore, pore_was_raised: false }
    }

    /// Forgets the past, so that a state that is set from outside counts as no ramp.
    pub fn restart(&mut self) {
        self.recent.clear();
    }

    pub fn note_boiling(&mut self) {
        self.audit.boiled = true;
    }

    pub fn record(&mut self, moment: Moment) {
        let [confining, axial, up, down, temperature] = moment.values;
        let audit = &mut self.audit;
        let is_falling = self.recent.back().is_some_and(|before| confining < before.values[0] - FALL);
        (audit.time, audit.last, audit.jacket_whole) =
            (moment.time, moment.values.into(), moment.jacket_whole);
        raise(&mut audit.highest.confining, confining);
        raise(&mut audit.highest.axial, axial);
        raise(&mut audit.highest_temperature, temperature);
        if moment.jacket_whole {
            raise(&mut audit.highest.pore, up.max(down));
            raise(&mut audit.worst_pore_over_confining, up.max(down) - confining);
            if is_falling {
                raise(&mut audit.worst_lowered_under_pore, up.max(down) - confining);
            }
            self.pore_was_raised |= up > 0.9 * self.working_pore;
            if self.pore_was_raised && up.max(down) < 0.25 * self.working_pore {
                raise(audit.hottest_without_pore_pressure.get_or_insert(0.0), temperature);
            }
        }
        self.record_rates(&moment);
        self.recent.push_back(moment);
    }

    fn record_rates(&mut self, now: &Moment) {
        while self.recent.get(1).is_some_and(|next| now.time - next.time >= WINDOW) {
            self.recent.pop_front();
        }
        let Some(then) = self.recent.front().filter(|then| now.time - then.time >= WINDOW) else { return };
        let rate = |column: usize| (now.values[column] - then.values[column]) / (now.time - then.time);
        raise(&mut self.audit.fastest.confining, rate(0).abs());
        raise(&mut self.audit.fastest.axial, rate(1).abs());
        if now.jacket_whole && now.switched + WINDOW < then.time {
            raise(&mut self.audit.fastest.pore, rate(2).abs());
        }
        if now.ran_away < then.time {
            raise(&mut self.audit.fastest_heating, rate(4));
        }
    }

    /// Compares each value with all that its column went through while it may have been read.
    pub fn observe(&mut self, reading: &Reading, is_faulty: [bool; 5]) {
        let first =
            self.recent.partition_point(|moment| moment.time < reading.time - READING_AGE).saturating_sub(1);
        let read =
            [reading.confining, reading.axial, reading.pore_up, reading.pore_down, reading.temperature];
        for (column, value) in read.into_iter().enumerate() {
            let Some(value) = value.filter(|_| !is_faulty[column]) else { continue };
            let truths = self.recent.range(first..).map(|moment| moment.values[column]);
            let (low, high) =
                truths.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
            raise(&mut self.reading_errors[column], (low - value).max(value - high));
        }
    }

    pub fn audit(&self) -> Audit {
        Audit { worst_reading_error: self.reading_errors.into(), ..self.audit.clone() }
    }
}

fn raise(highest: &mut f64, value: f64) {
    *highest = highest.max(value);
}

#[cfg(test)]
mod tests;
