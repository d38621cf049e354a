//! Scheube's component method: how the vertical field answers a step of the horizontal one.
//!
//! A transfer function is fitted as a0 + Σ a / (1 + iωτ), which is causal whatever the amplitudes are. Its step
//! response is then a0 + Σ a (1 - exp(-t/τ)). Data that no such sum fits are not causal.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rocklab_numerics::curve::extent;
use rocklab_numerics::message;
use rocklab_numerics::warning::{Warning, WarningKind};

use super::{Part, Profile, Transfer};
use crate::Element;
use crate::station::Estimated;

const TIMES_PER_DECADE: f64 = 4.0;
/// The time constants reach this factor past the band at each end.
const REACH: f64 = 4.0;
/// The standard deviation of each amplitude before any data are seen. It is the damping.
const AMPLITUDE_SPREAD: f64 = 0.3;
/// The least error of a measured tipper's part, unless the user says otherwise.
pub const USUAL_FLOOR: f64 = 0.02;
/// Values that state no errors get the first of these that explains their scatter.
const FLOORS_TO_TRY: [f64; 6] = [0.0005, 0.001, 0.002, 0.005, 0.01, USUAL_FLOOR];
/// Smaller errors would leave the equations without enough digits.
const LEAST_ERROR: f64 = 1e-5;
const MIN_PERIODS: usize = 3;
/// No survey has periods outside these, in seconds.
const POSSIBLE_PERIODS: std::ops::Range<f64> = 1e-9..1e12;
/// A tipper with a larger misfit is not causal.
const MAX_CAUSAL_RMS: f64 = 2.0;
/// The conjugate fits better if it has under this share of the RMS, and its chi-square is lower by four sigma.
const CLEARLY_BETTER: (f64, f64) = (0.6, 16.0);

rocklab_numerics::warning_kinds! {
    /// What the test of causality may warn of.
    pub enum StepWarning {
        /// A tipper is causal only with the opposite time factor.
        TimeFactor = ("tipper_time_factor", Check),
        /// No causal response fits a tipper.
        NotCausal = ("tipper_not_causal", Check),
    }
}

/// Whether a transfer function can be the earth's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Causality {
    /// A causal response fits it.
    Causal,
    /// One fits far better with the opposite time factor.
    OnlyConjugated,
    /// None fits.
    NotCausal,
}

/// The causal response that fits a transfer function.
#[derive(Clone, Debug)]
pub struct Relaxations {
    taus: Vec<f64>,
    /// That of the part which follows at once comes first.
    amplitudes: DVector<f64>,
    /// It includes what the data leave open, and not only what their noise does.
    covariance: DMatrix<f64>,
    /// The number of real values.
    values: usize,
    /// What is left of them after the fit.
    freedom: f64,
    /// The shortest and the longest time that the periods cover, each a period over 2π.
    pub times: (f64, f64),
    /// The least error that was given to a value.
    pub floor: f64,
    /// The misfit, in errors.
    pub rms: f64,
    /// The same for the opposite time factor.
    pub conjugated_rms: f64,
}

impl Relaxations {
    /// From periods and their values; `None` if there are under three.
    ///
    /// Without a floor, values with errors get the usual one, and others the least that explains their scatter.
    pub fn fit(data: &[(f64, Element)], floor: Option<f64>) -> Option<Self> {
        let is_sound =
            |(period, own): &&(f64, Element)| POSSIBLE_PERIODS.contains(period) && own.value.norm() < 1e6;
        let data = Vec::from_iter(data.iter().filter(is_sound).copied());
        if data.len() < MIN_PERIODS {
            return None;
        }
        let has_errors = data.iter().any(|(_, own)| own.variance.is_some());
        if floor.is_some() || has_errors {
            return Self::with_floor(&data, floor.unwrap_or(USUAL_FLOOR).max(LEAST_ERROR));
        }
        let explains = |own: &Self| own.rms.powi(2) * own.values as f64 <= own.freedom;
        let mut tried = FLOORS_TO_TRY.into_iter().filter_map(|floor| Self::with_floor(&data, floor));
        tried.find(|own| explains(own) || own.floor == USUAL_FLOOR)
    }

    fn with_floor(data: &[(f64, Element)], floor: f64) -> Option<Self> {
        let times = extent(data.iter().map(|(period, _)| period / TAU));
        let steps = ((times.1 / times.0 * REACH * REACH).log10() * TIMES_PER_DECADE).ceil() as i32;
        let tau = |step| times.0 / REACH * 10_f64.powf(f64::from(step) / TIMES_PER_DECADE);
        let taus = Vec::from_iter((0..=steps).map(tau));
        let (values, unknowns) = (2 * data.len(), taus.len() + 1);

        // Rows take turns as real and imaginary parts, and are divided by their errors.
        let weighted = |row: usize, value: Complex64| {
            let error = data[row / 2].1.stderr().unwrap_or(0.0).max(floor);
            (if row.is_multiple_of(2) { value.re } else { value.im }) / error
        };
        let design = DMatrix::from_fn(values, unknowns, |row, column| {
            let tau = column.checked_sub(1).map_or(0.0, |index| taus[index]);
            weighted(row, Complex64::new(1.0, TAU * tau / data[row / 2].0).inv())
        });
        let damping = DMatrix::identity(unknowns, unknowns) / AMPLITUDE_SPREAD.powi(2);
        let factors = (design.tr_mul(&design) + damping).cholesky()?;
        let explained = |change: fn(Complex64) -> Complex64| {
            let measured = DVector::from_fn(values, |row, _| weighted(row, change(data[row / 2].1.value)));
            let amplitudes = factors.solve(&design.tr_mul(&measured));
            let rms = (&design * &amplitudes - measured).norm() / (values as f64).sqrt();
            (amplitudes, rms)
        };
        let ((amplitudes, rms), (_, conjugated_rms)) = (explained(|own| own), explained(|own| own.conj()));
        let covariance = factors.inverse();
        let freedom = values as f64 - unknowns as f64 + covariance.trace() / AMPLITUDE_SPREAD.powi(2);
        Some(Self { taus, amplitudes, covariance, values, freedom, times, floor, rms, conjugated_rms })
    }

    /// The field this long after a unit step; `None` at a time that the periods do not cover.
    pub fn step(&self, time: f64) -> Option<Estimated> {
        self.at(time, 1.0, |tau| -(-time / tau).exp_m1())
    }

    /// Its rate of change, per second, which is Scheube's g.
    pub fn impulse(&self, time: f64) -> Option<Estimated> {
        self.at(time, 0.0, |tau| (-time / tau).exp() / tau)
    }

    fn at(&self, time: f64, at_once: f64, term: impl Fn(f64) -> f64) -> Option<Estimated> {
        if time < self.times.0 || time > self.times.1 {
            return None;
        }
        let terms = [at_once].into_iter().chain(self.taus.iter().map(|tau| term(*tau)));
        let terms = DVector::from_iterator(self.amplitudes.len(), terms);
        // A misfit above the errors shows that they are too small.
        let stderr = terms.dot(&(&self.covariance * &terms)).max(0.0).sqrt() * self.rms.max(1.0);
        Some(Estimated { value: terms.dot(&self.amplitudes), stderr: Some(stderr) })
    }

    /// The verdict of the two misfits.
    pub fn causality(&self) -> Causality {
        let gain = self.values as f64 * (self.rms.powi(2) - self.conjugated_rms.powi(2));
        let is_better = self.conjugated_rms < CLEARLY_BETTER.0 * self.rms && gain > CLEARLY_BETTER.1;
        if is_better && self.conjugated_rms <= MAX_CAUSAL_RMS {
            Causality::OnlyConjugated
        } else if self.rms > MAX_CAUSAL_RMS {
            Causality::NotCausal
        } else {
            Causality::Causal
        }
    }

    /// Why the transfer function of this name cannot be the earth's, if it cannot.
    pub fn warning(&self, name: &str) -> Option<Warning> {
        let Self { rms, conjugated_rms, .. } = self;
        match self.causality() {
            Causality::Causal => None,
            Causality::OnlyConjugated => Some(StepWarning::TimeFactor.says(message!(
                "{name} is not causal (RMS {rms:.1}) but its conjugate is ({conjugated_rms:.1}), so it has the \
                 wrong time factor"
            ))),
            Causality::NotCausal => Some(StepWarning::NotCausal.says(message!(
                "{name} is not causal (RMS {rms:.1}), so it holds noise or its errors are too small"
            ))),
        }
    }
}

/// A station's values of one transfer function by rising period, where it has both parts.
pub fn transfer_of(profile: &Profile, station: usize, transfer: Transfer) -> Vec<(f64, Element)> {
    let of = |part: Part| profile.data.iter().filter(move |own| own.station == station && own.part == part);
    let imaginary: BTreeMap<_, _> =
        of(Part::Imaginary(transfer)).map(|own| (own.period.to_bits(), own)).collect();
    let mut values = Vec::new();
    for real in of(Part::Real(transfer)) {
        let Some(imaginary) = imaginary.get(&real.period.to_bits()) else { continue };
        let error = Some(real.error.max(imaginary.error)).filter(|error| *error > 0.0);
        values.push((real.period, Element::with_stderr(Complex64::new(real.value, imaginary.value), error)));
    }
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    values
}
