//! How far the instruments may be off, as their makers or the user state it.
//!
//! No fit can see these errors. They are common to a run, so they go into a value's total error and never into
//! the weights of a law.

use std::collections::BTreeMap;
use std::fmt;

use rocklab_analysis::impedance::Figure;
use rocklab_formats::text::quoted;
use rocklab_formats::units::{self, Dimension, show_digits};
use rocklab_numerics::result::{Fit, InstrumentError};
use rocklab_numerics::warning::{Warning, WarningKind};
use serde::{Deserialize, Serialize};

use crate::sample::{Cell, State};
use crate::warnings::ConditionsWarning;

/// The name of the line above a file's table, and of a sheet's column.
pub const KEY: &str = "accuracy";
/// A larger share of the reading is a slip of the pen.
const MAX_SHARE: f64 = 0.5;

/// What an instrument reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measurand {
    /// The magnitude.
    Impedance,
    /// Of an impedance.
    Phase,
    Confining,
    Axial,
    /// By the gauges at either end of the core.
    Pore,
    Flow,
    Temperature,
    /// The travel of the length gauge.
    Length,
    /// The zero of a strain gauge and its amplifier.
    Strain,
}

impl Measurand {
    pub const ALL: [Self; 9] = [
        Self::Impedance,
        Self::Phase,
        Self::Confining,
        Self::Axial,
        Self::Pore,
        Self::Flow,
        Self::Temperature,
        Self::Length,
        Self::Strain,
    ];

    pub fn name(self) -> &'static str {
        self.facts().0
    }

    fn takes_a_share(self) -> bool {
        !matches!(self, Self::Phase | Self::Temperature | Self::Strain)
    }

    /// Its name, the dimension of a fixed limit if it can have one, and an example.
    fn facts(self) -> (&'static str, Option<Dimension>, &'static str) {
        match self {
            Self::Impedance => ("impedance", None, "0.5 %"),
            Self::Phase => ("phase", Some(Dimension::Angle), "0.1 deg"),
            Self::Confining => ("confining", Some(Dimension::Pressure), "0.1 % + 0.2 MPa"),
            Self::Axial => ("axial", Some(Dimension::Pressure), "0.5 % + 1 MPa"),
            Self::Pore => ("pore", Some(Dimension::Pressure), "0.05 % + 10 kPa"),
            Self::Flow => ("flow", Some(Dimension::Flow), "0.5 %"),
            Self::Temperature => ("temperature", Some(Dimension::TemperatureDifference), "0.5 K"),
            Self::Length => ("length", Some(Dimension::Length), "0.2 % + 1 um"),
            Self::Strain => ("strain", Some(Dimension::Strain), "5 microstrain"),
        }
    }
}

/// A limit, as a data sheet gives it: the reading is off by no more than the sum of the two parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    /// Of the reading.
    pub share: f64,
    /// In the reading's SI unit.
    pub fixed: f64,
}

impl Accuracy {
    /// From `0.5 %`, `10 kPa` or `0.05 % + 10 kPa`.
    pub fn parse(text: &str, measurand: Measurand) -> Result<Self, String> {
        let (name, dimension, example) = measurand.facts();
        let refusal =
            || format!("{} is no accuracy of the {name}; write it as in {example}", quoted(text.trim()));
        let limit = text.trim().trim_start_matches("+-").trim_start_matches('±');
        let (share, fixed) = match limit.split_once('%') {
            Some((share, rest)) => (Some(share), rest.trim().trim_start_matches('+')),
            None => (None, limit),
        };
        let mut accuracy = Self::default();
        if let Some(share) = share {
            let share = units::parse(&format!("{} %", share.trim()), Dimension::Fraction).ok();
            let is_sound = |share: &f64| measurand.takes_a_share() && (0.0..MAX_SHARE).contains(share);
            accuracy.share = share.filter(is_sound).ok_or_else(refusal)?;
        }
        if share.is_none() || !fixed.is_empty() {
            let fixed = dimension.and_then(|dimension| units::parse(fixed.trim(), dimension).ok());
            accuracy.fixed =
                fixed.filter(|fixed| (0.0..f64::INFINITY).contains(fixed)).ok_or_else(refusal)?;
        }
        Ok(accuracy)
    }

    /// The worse of two in each part.
    #[must_use]
    pub fn or_worse(self, other: Self) -> Self {
        Self { share: self.share.max(other.share), fixed: self.fixed.max(other.fixed) }
    }

    fn words(self, measurand: Measurand) -> String {
        let share = show_digits(self.share, Dimension::Fraction, 6);
        let Some(dimension) = measurand.facts().1 else { return share };
        let fixed = match measurand {
            // In per cent it would be read back as a share of the reading.
            Measurand::Strain => {
                format!("{} microstrain", show_digits(1e6 * self.fixed, Dimension::Number, 6))
            }
            _ => show_digits(self.fixed, dimension, 6),
        };
        match (self.share > 0.0, self.fixed > 0.0) {
            (true, true) => format!("{share} + {fixed}"),
            (true, false) => share,
            (false, _) => fixed,
        }
    }
}

/// An instrument of which nothing is stated counts as exact.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Accuracies {
    limits: BTreeMap<Measurand, Accuracy>,
    /// Why a statement could not be read.
    #[serde(skip)]
    unreadable: Option<String>,
}

impl Accuracies {
    /// From `impedance 0.5 %; phase 0.1 deg`. A share with no name holds for impedance, pressures and flow.
    pub fn parse(list: &str) -> Result<Self, String> {
        let mut all = Self::default();
        for text in list.split(';').map(str::trim).filter(|text| !text.is_empty()) {
            let (name, limit) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
            let limit = limit.trim_start_matches([' ', '=', ':']);
            let named = Measurand::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name));
            match (named, Accuracy::parse(limit, Measurand::Impedance)) {
                (Some(measurand), _) => all.set(measurand, Accuracy::parse(limit, measurand)?),
                (None, Ok(share)) if name.is_empty() => {
                    use Measurand::{Axial, Confining, Flow, Impedance, Pore};
                    for measurand in [Impedance, Confining, Axial, Pore, Flow] {
                        all.limits.entry(measurand).or_insert(share);
                    }
                }
                (None, _) => {
                    let names = Measurand::ALL.map(Measurand::name).join(", ");
                    let text = quoted(text);
                    return Err(format!("{text} is no accuracy; write 1 %, or one of {names} and its limit"));
                }
            }
        }
        Ok(all)
    }

    /// As [`Self::parse`], for a file or a sheet, where the word may mean something else.
    pub(crate) fn read(list: &str) -> Self {
        Self::parse(list).unwrap_or_else(|why| Self { unreadable: Some(why), ..Self::default() })
    }

    pub(crate) fn warning(&self) -> Option<Warning> {
        let why = self.unreadable.as_ref()?;
        Some(ConditionsWarning::AccuracyUnreadable.says(format!("the stated accuracy is ignored: {why}")))
    }

    pub fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    pub fn get(&self, measurand: Measurand) -> Option<Accuracy> {
        self.limits.get(&measurand).copied()
    }

    pub fn set(&mut self, measurand: Measurand, accuracy: Accuracy) {
        self.limits.insert(measurand, accuracy);
    }

    /// States this, unless something worse is stated.
    pub fn allow_for(&mut self, measurand: Measurand, accuracy: Accuracy) {
        self.set(measurand, self.get(measurand).unwrap_or_default().or_worse(accuracy));
    }

    /// Puts `given` over these, instrument by instrument.
    pub fn overlay(&mut self, given: &Self) {
        self.limits.extend(&given.limits);
        if *given != Self::default() {
            self.unreadable.clone_from(&given.unreadable);
        }
    }

    /// Any error within a limit is taken to be as likely as any other, so the standard error is the limit over √3.
    pub fn error(&self, measurand: Measurand) -> InstrumentError {
        let Accuracy { share, fixed } = self.get(measurand).unwrap_or_default();
        InstrumentError { gain: share / 3_f64.sqrt(), zero: fixed / 3_f64.sqrt() }
    }

    /// The standard error of the effective pressure. A pressure that is not applied has none.
    pub fn of_effective(&self, state: &State) -> f64 {
        let of = |measurand, pascal: f64| if pascal > 0.0 { self.error(measurand).at(pascal) } else { 0.0 };
        let axial = if state.cell == Cell::PistonCylinder { state.pressure.axial } else { 0.0 };
        of(Measurand::Confining, state.pressure.confining)
            .hypot(of(Measurand::Axial, axial))
            .hypot(of(Measurand::Pore, state.pressure.pore))
    }

    /// Gives the error of the instrument's gain to all that is in proportion to the impedance or to its inverse.
    /// Times, exponents and chargeabilities are ratios of readings, in which a gain cancels.
    pub(crate) fn add_to_spectrum(&self, fit: &mut Fit) {
        let gain = self.error(Measurand::Impedance).gain;
        for (name, parameter) in &mut fit.parameters {
            let is_electrical =
                matches!(parameter.unit.split([' ', '/']).next(), Some("ohm" | "S" | "F" | "H"));
            if is_electrical || name.starts_with("permittivity") {
                parameter.add_common_error(gain * parameter.value);
            }
        }
        self.add_phase_error(fit);
    }

    /// An error of the phase turns a share of the real conductivity into imaginary.
    fn add_phase_error(&self, fit: &mut Fit) {
        let radians = self.error(Measurand::Phase).zero;
        let mut errors = Vec::new();
        for (name, parameter) in fit.parameters.iter().filter(|_| radians > 0.0) {
            match Figure::named(name) {
                Some(Figure::Phase(_)) => errors.push((name.clone(), 1e3 * radians)),
                Some(Figure::RealConductivity(at)) => {
                    errors.push((Figure::ImaginaryConductivity(at).to_string(), radians * parameter.value));
                }
                _ => {}
            }
        }
        for (name, error) in errors {
            fit.parameters.get_mut(&name).into_iter().for_each(|figure| figure.add_common_error(error));
        }
    }
}

/// What [`Accuracies::parse`] reads back.
impl fmt::Display for Accuracies {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.limits.iter().map(|(of, limit)| format!("{} {}", of.name(), limit.words(*of)));
        out.write_str(&Vec::from_iter(each).join("; "))
    }
}

#[cfg(test)]
mod tests;
